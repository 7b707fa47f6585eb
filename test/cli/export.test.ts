import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { RAD_PER_DEG } from '../../src/gnss/constants.js';
import { baselineEnu, displaced, geodeticToEcef, norm, subtract } from '../../src/gnss/frames.js';
import { nominalMs } from '../../src/gnss/time.js';
import { Store } from '../../src/hub/store/store.js';
import { encodeRecord } from '../../src/link/records.js';
import { Engine } from '../../src/solver/engine.js';
import { runCli, scratch, start } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { csvRows, itemsOf, runProcess, simulatedFolder } from '../support/networks.js';

const { folder, config, simulated } = await simulatedFolder({}, 'ubx');
const run = await runProcess(config);
const exported = (...args) => runCli(['export', ...args]);
const enuOf = (row) => [row.east_m, row.north_m, row.up_m].map(Number);

test('CSV holds the chosen stations and range, in GPS time and in UTC', async () => {
  const range = ['--from', '2024-10-11 00:10', '--to', '2024-10-11T00:10:42Z'];
  const { stdout, stderr } = await exported(run.out, '--station', 'hklt', ...range);
  assert.equal(csvRows(stdout), [
    { ...run.rows('HKLT.csv')[20], station: 'HKLT', utc_time: '2024-10-11T00:09:42Z' },
    { ...run.rows('HKLT.csv')[21], station: 'HKLT', utc_time: '2024-10-11T00:10:12Z' },
  ]);
  assert.match(stderr, /2 epoch rows; gps_time is GPS time and utc_time is UTC/);
});

test("the final series and a fiducial's hours are exported when they are asked for", async () => {
  const [final, hours] = await Promise.all([
    exported(run.out, '--span', 'final', '--station', 'HKLT'),
    exported(run.out, '--span', 'hourly', '--station', 'HKFN'),
  ]);
  assert.equal(
    [final, hours].map(({ stdout }) => csvRows(stdout).map(enuOf)),
    ['HKLT.final.csv', 'HKFN.hourly.csv'].map((name) => run.rows(name).map(enuOf)),
  );
});

test('GeoJSON, tenv3 and InfluxDB each hold every station', async () => {
  const [geojson, tenv3, influx] = await Promise.all([
    exported(run.out, '--format', 'GeoJSON'),
    exported(run.out, '--format', 'tenv3'),
    exported(run.out, '--format', 'influx', '--span', 'hourly'),
  ]);
  const { features } = JSON.parse(geojson.stdout);
  assert.equal(
    features.map(({ properties }) => [properties.station, enuOf(properties)]),
    ['HKKT', 'HKLT'].map((id) => [id, enuOf(run.rows(`${id}.daily.csv`)[0])]),
  );
  assert.match(tenv3.stdout, /^site YYMMMDD .*\nHKKT 24OCT11 .*\nHKLT 24OCT11 .*\n$/);
  assert.equal(influx.stdout.match(/span=hourly,station=\w+/g), [
    'span=hourly,station=HKKT',
    'span=hourly,station=HKLT',
  ]);
});

needs(test, 'pos2kml')("RTKLIB's pos2kml reads the .pos of process and of export, to the same places", async () => {
  const path = join(scratch(), 'new', 'exported.pos');
  await exported(run.out, '--format', 'pos', '--station', 'HKLT', '--out', path);
  for (const pos of [path, join(run.out, 'HKLT.pos')]) {
    const kml = join(scratch(), 'track.kml');
    await start('pos2kml', ['-a', '-tg', '-c', '0', '-o', kml, pos]).exited;
    const text = readFileSync(kml, 'utf8');
    const points = [...text.matchAll(/<coordinates>(.*?)<\/coordinates>/g)].map(([, point]) =>
      point.split(',').map(Number),
    );
    for (const [index, row] of run.rows('HKLT.csv').entries()) {
      const [longitude, latitude, heightM] = points[index];
      const ecefM = geodeticToEcef({
        latitudeRad: latitude * RAD_PER_DEG,
        longitudeRad: longitude * RAD_PER_DEG,
        heightM,
      });
      assert.ok(norm(subtract(baselineEnu(simulated.stations[4].markerEcefM, ecefM), enuOf(row))) < 0.001);
    }
    assert.match(text, '2024-10-11T00:19:30');
  }
});

test('--length gives the distance between two stations, moving or held', async () => {
  const placeOf = (id, index) => {
    const { markerEcefM } = simulated.stations.find((station) => station.id === id);
    return id === 'HKFN' ? markerEcefM : displaced(markerEcefM, enuOf(run.rows(`${id}.csv`)[index]));
  };
  for (const from of ['HKFN', 'HKKT']) {
    const rows = csvRows((await exported(run.out, '--length', `${from},HKLT`)).stdout);
    assert.is(rows.length, 40);
    for (const [index, { length_m }] of rows.entries()) {
      assert.ok(Math.abs(length_m - norm(subtract(placeOf(from, index), placeOf('HKLT', index)))) < 1e-4);
    }
  }
});

test('a capture becomes RINEX, thinned and on round epochs', async () => {
  const out = scratch();
  const flags = ['--format', 'rinex', '--round', '--interval', '60', '--out', out];
  const { code } = await exported(join(folder, 'HKLT.ubx'), ...flags);
  assert.equal([code, readdirSync(out).sort()], [0, ['HKLT.nav', 'HKLT.obs']]);
  const epochs = await itemsOf(join(out, 'HKLT.obs'), 'epoch');
  assert.equal([epochs.length, epochs.every(({ time }) => time.towS % 60 === 0)], [20, true]);
  const again = await exported(join(out, 'HKLT.obs'), ...flags);
  assert.equal([again.code, /would replace a source/.test(again.stderr)], [2, true]);
});

test("a hub's store gives its solutions, and RINEX that solves to the same, while the hub holds it", async () => {
  const store = Store.open(join(folder, 'data'), 'simulated');
  const engine = new Engine(simulated.network, simulated.navigation());
  store.transaction(() => {
    store.setFact('network', simulated.network);
    store.stations.register(simulated.stations.map(({ id }) => id));
    for (const epoch of simulated.epochs()) {
      for (const ephemeris of epoch.ephemerides) store.orbits.add(ephemeris, '*');
      for (const [id, own] of epoch.stations) {
        store.observations.addEpoch(id, nominalMs(own.time), encodeRecord({ kind: 'epoch', epoch: own }));
      }
      for (const solution of engine.solve(epoch).solutions) store.results.addSolution(solution);
    }
  });
  const out = scratch();
  const [csv, rinex] = await Promise.all([
    exported(config, '--station', 'HKKT'),
    exported(join(folder, 'data'), '--format', 'rinex', '--out', out),
  ]);
  store.close();
  assert.is(rinex.code, 0, rinex.stderr);
  const text = readFileSync(config, 'utf8').replaceAll('.ubx', '.obs');
  writeFileSync(join(out, 'network.yaml'), `${text}navigation: broadcast.nav\n`);
  const again = (await runProcess(join(out, 'network.yaml'))).rows('HKKT.csv');
  const stored = csvRows(csv.stdout);
  assert.equal([stored.length, again.length], [40, 40]);
  for (let index = 20; index < 40; index++)
    assert.ok(norm(subtract(enuOf(stored[index]), enuOf(again[index]))) < 0.001);
});

test('what cannot be exported is refused, with the mend', async () => {
  const changed = (name, edit) => {
    const copy = scratch();
    cpSync(run.out, copy, { recursive: true });
    writeFileSync(join(copy, name), edit(run.text(name)));
    return copy;
  };
  const cases = [
    [[run.out, '--format', 'pos'], /one station; choose one of HKKT, HKLT/],
    [[run.out, '--station', 'HKKTT'], /did you mean "HKKT"/],
    [[run.out, '--from', '2030-01-01'], /no epoch rows .* from 2030-01-01T00:00:00 GPS/],
    [[run.out, '--format', 'rinex', '--out', scratch()], /results and no observations/],
    [[changed('HKKT.csv', (text) => text.replaceAll(',', ';'))], /HKKT\.csv, line 1: .*spreadsheet/],
    [[changed('summary.json', (text) => text.replace('"version": 1', '"version": 2'))], /newer groundwatch/],
  ];
  for (const [args, message] of cases) {
    const { code, stdout, stderr } = await exported(...args);
    assert.equal([code, stdout], [2, '']);
    assert.match(stderr, message);
  }
});

test.run();
