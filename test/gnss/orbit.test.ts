import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readRecording } from '../../src/files/recordings/recording.js';
import { writeRinexObservations } from '../../src/files/rinex/write.js';
import { SPEED_OF_LIGHT_M_S } from '../../src/gnss/constants.js';
import { norm, subtract } from '../../src/gnss/frames.js';
import { satelliteState } from '../../src/gnss/orbit.js';
import { isBeidouGeo } from '../../src/gnss/signals.js';
import { fromCalendar, fromGpsMs, secondsBetween } from '../../src/gnss/time.js';
import { broadcastEphemeris, messageNumber } from '../../src/sim/broadcast.js';
import { constellation, inertialPosition, relativityM, steadyClock } from '../../src/sim/constellation.js';
import { scratch, start } from '../support/cli.js';
import { needs, sharedData } from '../support/needs.js';

const REAL_DAY = 'formats/rinex/ESBC00DNK_R_20201770000_01D_MN.rnx.gz';
const TRACED = /^4 (\d+)\/(\d+)\/(\d+) (\d+):(\d+):([\d.]+) sat=\s*\d+ rs=\s*(\S+)\s+(\S+)\s+(\S+) dts=\s*(\S+)/gm;

/** RTKLIB's trace holds the state of each satellite that an observation file names, whatever the range is. */
async function statesOfRtklib(epochs) {
  const folder = scratch();
  await writeRinexObservations(join(folder, 'a.obs'), epochs, {});
  writeFileSync(join(folder, 'a.nav'), gunzipSync(readFileSync(sharedData(REAL_DAY))));
  await start('rnx2rtkp', '-p 0 -sys G,E,C,J -x 4 -o a.pos a.obs a.nav'.split(' '), { cwd: folder }).exited;
  return [...readFileSync(join(folder, 'a.pos.trace'), 'utf8').matchAll(TRACED)]
    .map((match) => match.slice(1).map(Number))
    .map((cells) => ({ time: fromCalendar(...cells.slice(0, 6)), ecefM: cells.slice(6, 9), clockS: cells[9] * 1e-9 }))
    .filter(({ ecefM }) => norm(ecefM) > 0);
}

needs(
  test,
  'data',
  'rnx2rtkp',
)("real orbits and clocks of all four systems agree with RTKLIB's to 3 mm", async () => {
  const ephemerides = [];
  for await (const items of readRecording(sharedData(REAL_DAY)))
    ephemerides.push(...items.flatMap((item) => item.ephemeris ?? []));
  const satellites = [...new Set(ephemerides.map(({ satellite }) => satellite))];
  const epochs = [...'GECJGECJGECJ'].map((system, index) => ({
    time: fromCalendar(2020, 6, 25, 2 * index, 17),
    signals: satellites
      .filter((satellite) => satellite[0] === system)
      .map((satellite) => ({ satellite, code: system === 'C' ? '2I' : '1C', rangeM: 2.4e7 })),
  }));
  const kinds = new Set();
  const states = await statesOfRtklib(epochs);
  for (const { time, ecefM, clockS } of states) {
    // RTKLIB has its own rule for which message to use. Its trace rounds time to 1 µs, in which a satellite goes 2 mm.
    const match = ephemerides.find((ephemeris) => {
      if (Math.abs(secondsBetween(time, ephemeris.toe)) > 7 * 3600) return false;
      const ours = satelliteState(ephemeris, time);
      return norm(subtract(ours.ecefM, ecefM)) < 0.003 && Math.abs(ours.clockS - clockS) * SPEED_OF_LIGHT_M_S < 0.003;
    });
    assert.ok(match, `no ephemeris gives ${ecefM} at ${time.towS}`);
    kinds.add(isBeidouGeo(match.satellite) ? 'GEO' : match.satellite[0]);
  }
  assert.ok(states.length > 100, `${states.length} states`);
  assert.is([...kinds].sort().join(), 'C,E,G,GEO,J');
});

test("the simulator's orbits, which share no code with these, come back from their messages across a week's end", () => {
  const weekEndS = 2336 * 604_800;
  for (const orbit of constellation('GECJ', 1)) {
    for (const gpsS of [weekEndS - 1800, weekEndS - 5, weekEndS + 5, weekEndS + 20, weekEndS + 300_000]) {
      const ephemeris = broadcastEphemeris(orbit, messageNumber(orbit, gpsS), 0);
      const { ecefM, clockS } = satelliteState(ephemeris, fromGpsMs(gpsS * 1000));
      const trueClockM = steadyClock(orbit, gpsS).biasS * SPEED_OF_LIGHT_M_S + relativityM(orbit, gpsS);
      // A message holds its values in steps, and BeiDou's rate for the Earth moves a GEO satellite by 0.2 m an hour.
      const toleranceM = isBeidouGeo(orbit.satellite) ? 0.35 : 0.12;
      assert.ok(
        norm(subtract(ecefM, inertialPosition(orbit, gpsS, 0))) < toleranceM,
        `the orbit of ${orbit.satellite}`,
      );
      assert.ok(Math.abs(clockS * SPEED_OF_LIGHT_M_S - trueClockM) < 0.25, `the clock of ${orbit.satellite}`);
    }
  }
});

test.run();
