// `process` on real receivers' data, against what RTKLIB gets from the same files.
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatMm, readSeries, score } from '../../scripts/bench/score.js';
import { add, baselineEnu, norm, subtract } from '../../src/gnss/frames.js';
import { nominalMs, parseGpsTime } from '../../src/gnss/time.js';
import { needs, sharedData } from '../support/needs.js';
import { itemsOf, movedParis, realNetwork, runProcess } from '../support/networks.js';

const real = needs(test, 'data');

async function solved(config, station, ...flags) {
  const run = await runProcess(config, ...flags);
  assert.is(run.code, 0, run.stderr);
  const epochsMs = run.rows(`${station}.csv`).map(({ gps_time }) => parseGpsTime(gps_time));
  return { run, epochsMs, rows: readSeries(join(run.out, `${station}.csv`)) };
}

/** Rover minus base, from the surveyed positions and a displacement. */
function baselineOf(run, enuM) {
  const [base, rover] = run.summary().stations;
  return add(baselineEnu(base.xyz, rover.xyz), enuM);
}

const runs = {};
const still = () => {
  runs.paris ??= solved(realNetwork('paris'), 'MLVL');
  return runs.paris;
};

real('paris: 98 % of epochs are fixed, with no more scatter than RTKLIB has', async () => {
  const { rows, epochsMs, run } = await still();
  const { epochs, fixed, scatterM } = score(rows, { epochsMs });
  assert.ok(epochs === 100 && fixed >= 98, `${fixed} of ${epochs}`);
  assert.ok(scatterM[0] <= 0.0026 && scatterM[1] <= 0.0039 && scatterM[2] <= 0.0071, formatMm(scatterM));
  assert.ok(norm(subtract(run.summary().baselines[0].scatterEnuM, scatterM)) < 1e-4);
});

real('paris: the corrections take 40 % off the scatter', async () => {
  const [corrected, bare] = await Promise.all([still(), solved(realNetwork('paris'), 'MLVL', '--no-corrections')]);
  const [withM, withoutM] = [corrected, bare].map(({ rows }) => norm(score(rows).scatterM));
  assert.ok(withM <= 0.6 * withoutM, formatMm([withM, withoutM]));
});

real("paris: a motion added to MLVL's observations, different in every epoch, comes out at that epoch", async () => {
  const motionAt = (index) => [
    0.05 * Math.sin(index),
    0.002 * index + 0.03 * Math.cos(2.3 * index),
    -0.04 * (index % 3),
  ];
  const [before, after] = await Promise.all([still(), solved(await movedParis(motionAt), 'MLVL')]);
  assert.equal([before.rows.length, after.rows.length], [120, 120]);
  for (let index = 20; index < 120; index++) {
    const missM = norm(subtract(subtract(after.rows[index].enuM, before.rows[index].enuM), motionAt(index)));
    assert.is(after.rows[index].status, before.rows[index].status);
    assert.ok(missM <= 0.002, `epoch ${index} misses by ${missM} m`);
  }
});

real("galway: raw UBX with no fiducial is fixed, never wrongly, on RTKLIB's baseline", async () => {
  const { rows, run } = await solved(realNetwork('galway'), 'ROVR');
  const baseEpochs = await itemsOf(sharedData('networks/galway/base-20181004-1236.ubx.gz'), 'epoch');
  const common = new Set(baseEpochs.map(({ time }) => nominalMs(time)));
  const shared = rows.filter(({ gpsMs }) => common.has(gpsMs));
  const { fixed, medianEnuM } = score(shared, { warmUpMs: 0 });
  assert.ok(fixed >= 240, `${fixed} fixed`);
  // On 0.33 m there is no atmosphere to blame: a right fix lies within a quarter of a wavelength.
  const { worstM } = score(rows, { warmUpMs: 0 });
  assert.ok(worstM < 0.048, `a fixed epoch is ${worstM} m off`);
  const missM = subtract(baselineOf(run, medianEnuM), [-0.236, 0.226, 0.001]).map(Math.abs);
  assert.ok(missM[0] <= 0.005 && missM[1] <= 0.005 && missM[2] <= 0.01, formatMm(missM));
});

real("sichuan: BeiDou in RTCM 3 is fixed more often than RTKLIB's 68 %, never wrongly", async () => {
  const { rows, epochsMs, run } = await solved(realNetwork('sichuan'), 'ROVR');
  const { epochs, fixed, medianEnuM } = score(rows, { epochsMs });
  assert.ok(epochs > 5600 && fixed > 0.68 * epochs, `${fixed} of ${epochs}`);
  assert.is(score(rows, { warmUpMs: 0 }).wrong, 0);
  const missM = subtract(baselineOf(run, medianEnuM), [72.424, -204.305, -4.95]);
  assert.ok(norm(missM) < 0.04, formatMm(missM));
});

test.run();
