import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { prepareBaseline, runRtklib } from '../../scripts/bench/rtklib.js';
import { score } from '../../scripts/bench/score.js';
import { loadNetworkConfig } from '../../src/config/network.js';
import { readRecording } from '../../src/files/recordings/recording.js';
import { baselineEnu, displaced, norm, subtract } from '../../src/gnss/frames.js';
import { parseGpsTime } from '../../src/gnss/time.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { runCli, scratch } from '../support/cli.js';
import { needs } from '../support/needs.js';

async function simulate(flags) {
  const folder = join(scratch(), 'réseau simulé');
  const { code, stdout, stderr } = await runCli(['simulate', '--out', folder, ...flags.split(' ')]);
  assert.is(code, 0, stderr);
  assert.is(stdout.trim(), join(folder, 'network.yaml'));
  return folder;
}

/** RTKLIB's rows for a station, less the truth as the written files give it. */
async function missesOfRtklib(folder, rover) {
  const baseline = await prepareBaseline(join(folder, 'network.yaml'), scratch(), { rover });
  const lines = readFileSync(join(folder, 'truth.csv'), 'utf8').split('\n');
  const cells = lines.map((line) => line.split(',')).filter(([, station]) => station === rover);
  const movedM = new Map(cells.map(([time, , ...enuM]) => [parseGpsTime(time), enuM.map(Number)]));
  const trueM = (gpsMs) =>
    baselineEnu(baseline.base.markerEcefM, displaced(baseline.rover.markerEcefM, movedM.get(gpsMs)));
  const { rows } = await runRtklib(baseline, { tides: true });
  const misses = rows.map((row) => ({ ...row, enuM: subtract(row.enuM, trueM(row.gpsMs)) }));
  return score(misses, { epochsMs: baseline.rover.epochsMs, trueEnuM: [0, 0, 0] });
}

const withRtklib = needs(test, 'rnx2rtkp', 'convbin');

for (const [format, systems] of [
  ['rinex', 'G'],
  ['rinex', 'E'],
  ['rinex', 'C'],
  ['rinex', 'GECJ'],
  ['ubx', 'G'],
]) {
  withRtklib(`RTKLIB follows a step and a slide to 6 mm in error-free ${format} of ${systems}`, async () => {
    // RTKLIB leaves out water vapour, which costs 0.3 mm for each metre of height. HKKT is 7 m below its base.
    const motion = '--step HKKT,1500,0.1,-0.2,-0.4 --slide hkkt,900,3,4,0';
    const folder = await simulate(`--preset ideal --format ${format} --systems ${systems} ${motion}`);
    const { epochs, fixed, worstM } = await missesOfRtklib(folder, 'HKKT');
    assert.equal([epochs, fixed], [100, 100]);
    assert.ok(worstM < 0.006, `${worstM} m`);
  });
}

withRtklib('RTKLIB solves the default network to the truth, with all its errors', async () => {
  const folder = await simulate('--hours 2');
  for (const rover of ['HKKT', 'HKLT']) {
    const { epochs, fixed, wrong, medianEnuM, fixedScatterM } = await missesOfRtklib(folder, rover);
    assert.ok(fixed > 0.95 * epochs && wrong === 0, `${fixed} of ${epochs} fixed, ${wrong} wrongly`);
    assert.ok(norm(medianEnuM) < 0.015 && norm(fixedScatterM) < 0.015, `${medianEnuM} ± ${fixedScatterM}`);
  }
});

for (const format of ['rinex', 'ubx']) {
  test(`${format} files hold every signal, flag and ephemeris of the simulation`, async () => {
    const folder = await simulate(
      `--format ${format} --preset Equatorial --bands all --seed 7 --start 2024-10-11T13:00:07`,
    );
    const simulated = new SimulatedNetwork({
      preset: 'equatorial',
      seed: 7,
      startMs: parseGpsTime('2024-10-11T13:00:07'),
      overrides: { HKKT: { bands: 'all' } },
    });
    const { stations, navigation } = loadNetworkConfig(join(folder, 'network.yaml'));
    assert.equal(
      stations.map(({ id, bands }) => `${id} ${bands}`),
      simulated.stations.map(({ id }) => `${id} all`),
    );
    assert.ok(norm(subtract(stations[3].markerEcefM, simulated.stations[3].markerEcefM)) < 1e-5);
    const items = [];
    for (const file of [...navigation, ...stations[3].files])
      for await (const batch of readRecording(file)) items.push(...batch);
    const names = (ephemerides) =>
      ephemerides.map(({ satellite, toe }) => `${satellite} ${toe.week} ${toe.towS}`).sort();
    const heard = [...simulated.epochs({ only: [] })].flatMap(({ ephemerides }) => ephemerides);
    const sent = format === 'ubx' ? heard : [...simulated.ephemerides()];
    assert.equal(names(items.flatMap(({ ephemeris }) => ephemeris ?? [])), names(sent));
    const read = items.flatMap(({ epoch }) => epoch ?? []);
    const made = [...simulated.epochs({ only: ['HKKT'] })].flatMap(({ stations }) => stations.get('HKKT') ?? []);
    assert.is(read.length, made.length);
    made.forEach(({ time, signals }, index) => {
      assert.ok(Math.abs(read[index].time.towS - time.towS) < 1e-7);
      assert.is(read[index].signals.length, signals.length);
      for (const signal of signals) {
        const back = read[index].signals.find(
          ({ satellite, code }) => satellite === signal.satellite && code === signal.code,
        );
        assert.equal([back.slip, back.halfCycle], [signal.slip, signal.halfCycle]);
        assert.ok(Math.abs(back.rangeM - signal.rangeM) < 0.001);
        assert.ok(Math.abs((back.phaseCycles ?? 0) - (signal.phaseCycles ?? 0)) < 0.001);
      }
    });
  });
}

test("it writes over an earlier simulation, but never over a real network's files", async () => {
  const folder = await simulate('--hours 0.1 --layout volcano --inner 2');
  assert.is((await runCli(['simulate', '--out', folder, '--hours', '0.1'])).code, 0);
  writeFileSync(join(folder, 'network.yaml'), 'name: etna\n');
  const { code, stderr } = await runCli(['simulate', '--out', folder]);
  assert.is(code, 2);
  assert.match(stderr, 'is not from an earlier simulation');
  assert.is(readFileSync(join(folder, 'network.yaml'), 'utf8'), 'name: etna\n');
});

test('each bad flag exits 2 with its mend', async () => {
  const file = join(scratch(), 'file');
  writeFileSync(file, '');
  for (const [flags, message] of [
    [['--step', 'HKLX,0,1,0,0'], 'no station "HKLX"'],
    [['--slide', 'HKLT,0,1,0'], 'as in HKLT,600'],
    [['--interval', '0.13'], 'a multiple of 0.1'],
    [['--preset', 'stormy'], 'one of ideal, calm'],
    [['--start', '2000-10-11'], 'from 2007'],
    [['--hours', '8000', '--interval', '1'], 'over the limit'],
    [['--out', file], `cannot write to ${file}`],
  ]) {
    const { code, stderr } = await runCli(['simulate', '--out', scratch(), ...flags]);
    assert.is(code, 2, stderr);
    assert.match(stderr, message);
  }
});

test.run();
