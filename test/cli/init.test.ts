import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadNetworkConfig } from '../../src/config/network.js';
import { gather } from '../../src/files/init/gather.js';
import { weaknesses } from '../../src/files/init/geometry.js';
import { chooseRoles } from '../../src/files/init/roles.js';
import { groupStations } from '../../src/files/init/stations.js';
import { writeRinexNavigation, writeRinexObservations } from '../../src/files/rinex/write.js';
import { Rtcm3Encoder } from '../../src/formats/rtcm3/encoder.js';
import { UbxEncoder } from '../../src/formats/ubx/encoder.js';
import { displaced, norm, subtract } from '../../src/gnss/frames.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { runCli, scratch } from '../support/cli.js';
import { needs, sharedData } from '../support/needs.js';

const simulated = new SimulatedNetwork({ durationS: 600, intervalS: 30, systems: 'G' });
const all = [...simulated.epochs()];
const epochsOf = (id, from = 0, to = all.length) => all.slice(from, to).map(({ stations }) => stations.get(id));

function saveUbx(path, epochs) {
  const encoder = new UbxEncoder();
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, Buffer.concat(epochs.map((epoch) => encoder.epoch(epoch))));
}

test('a folder of mixed files becomes a network that process solves', async () => {
  const cwd = scratch();
  const folder = join(cwd, 'Piton #1, été');
  saveUbx(join(folder, 'hkkt_20240101.ubx'), epochsOf('HKKT'));
  for (const id of ['HKKY', 'HKFN', 'HKSL'])
    await writeRinexObservations(join(folder, `${id}.gz`), epochsOf(id), { name: id });
  await writeRinexObservations(join(folder, 'a [1].obs'), epochsOf('HKLT', 0, 10), { name: '0759' });
  await writeRinexObservations(join(folder, 'b "2".obs'), epochsOf('HKLT', 10), { name: '0759' });
  await writeRinexNavigation(join(folder, 'orbits'), simulated.navigation().all());
  writeFileSync(join(folder, 'notes.txt'), 'The gate key is under the stone.');
  const { code, stdout, stderr } = await runCli(['init', folder], { cwd });
  assert.is(code, 0, stderr);
  assert.match(stderr, /left out .*notes.txt: it is not RINEX/);
  assert.is(readFileSync(join(cwd, 'network.yaml'), 'utf8'), stdout);
  const { name, stations, navigation } = loadNetworkConfig(join(cwd, 'network.yaml'));
  assert.equal([name, navigation], ['Piton_1_ete', [join(folder, 'orbits')]]);
  assert.equal(stations.map(({ id, role, files }) => `${id} ${role} ${files.length}`).sort(), [
    '0759 inner 2',
    'HKFN fiducial 1',
    'HKKT inner 1',
    'HKKY fiducial 1',
    'HKSL fiducial 1',
  ]);
  assert.match(stdout, /#\s+HKKT(\s+0\.\d{3}){3}/);
  const solved = await runCli(['process', 'network.yaml', '--out', 'results'], { cwd });
  assert.is(solved.code, 0, solved.stderr);
  assert.match(readFileSync(join(cwd, 'results', '0759.csv'), 'utf8'), /,(fixed|float),/);
  const again = await runCli(['init', folder], { cwd });
  assert.is(again.code, 2);
  assert.match(again.stderr, /network.yaml is there already; give --force/);
});

async function grouped(files) {
  const folder = scratch();
  for (const [name, epochs] of Object.entries(files)) saveUbx(join(folder, name), epochs);
  const { observations } = await gather([folder], undefined, assert.unreachable);
  return Object.fromEntries(
    groupStations(observations).map(({ id, scans }) => [id, scans.map(({ path }) => basename(path))]),
  );
}

test('captures are grouped by name, and parted where they were made at once', async () => {
  const [early, late] = [epochsOf('HKKT', 0, 10), epochsOf('HKKT', 10)];
  assert.equal(await grouped({ 'dam-20240101.ubx': early, 'dam-20240102.ubx': late }), {
    DAM: ['dam-20240101.ubx', 'dam-20240102.ubx'],
  });
  assert.equal(await grouped({ 'log1.ubx': early, 'log2.ubx': late }), { LOG1: ['log1.ubx', 'log2.ubx'] });
  assert.equal(await grouped({ 'p1.ubx': early, 'p2.ubx': epochsOf('HKLT') }), { P1: ['p1.ubx'], P2: ['p2.ubx'] });
  assert.equal(await grouped({ 'toe/raw.ubx': early, 'head/raw.ubx': epochsOf('HKLT') }), {
    HEAD: ['raw.ubx'],
    TOE: ['raw.ubx'],
  });
});

test('files named by the hour, in folders named by the date, belong to the folder above', async () => {
  const pieces = [0, 4, 8, 12, 16];
  for (const pathOf of [
    (id, at) => `${id}/2024-10-1${at < 3 ? 1 : 2}/0${at}.ubx`,
    (id, at) => `${id}/2024/285/${'abcde'[at]}.ubx`,
    (id, at) => `2024/10/11/${id}/0${at}.ubx`,
    (id, at) => `${id}/raw/20241011/log_0${at}.ubx`,
    (id, at) => `${id}/20241011T0${at}/raw.ubx`,
    (id, at) => `20241011/${id}_0${at}.ubx`,
  ]) {
    // Each lacks an hour that the other has.
    const files = pieces.flatMap((from, at) => [
      ...(at === 0 ? [] : [[pathOf('toe', at), epochsOf('HKKT', from, from + 4)]]),
      ...(at === 1 ? [] : [[pathOf('head', at), epochsOf('HKLT', from, from + 4)]]),
    ]);
    const counts = Object.entries(await grouped(Object.fromEntries(files))).map(
      ([id, { length }]) => `${id} ${length}`,
    );
    assert.equal(counts, ['HEAD 4', 'TOE 4'], pathOf('x', 0));
  }
});

test('hourly RTCM folders and a table of stations become a network whose reference covers the period', async () => {
  const cwd = scratch();
  const rows = ['Survey of 11 October;;;', 'NAME;X;Y;Z'];
  for (const { id, markerEcefM } of simulated.network.stations) {
    rows.push([id.toLowerCase(), ...markerEcefM.map((valueM) => valueM.toFixed(4).replace('.', ','))].join(';'));
    mkdirSync(join(cwd, 'data', id, '2024-10-11'), { recursive: true });
    // HKSL is the fiducial nearest to the inner stations.
    for (const hour of id === 'HKSL' ? [0, 1, 2] : [0, 1, 2, 3, 4]) {
      const encoder = new Rtcm3Encoder();
      const bytes = epochsOf(id, 4 * hour, 4 * hour + 4).map((epoch) => encoder.epoch(epoch));
      writeFileSync(join(cwd, 'data', id, '2024-10-11', `0${hour}.rtcm3`), Buffer.concat(bytes));
    }
  }
  writeFileSync(join(cwd, 'data', 'stations.csv'), rows.join('\r\n'));
  await writeRinexNavigation(join(cwd, 'data', 'orbits'), simulated.navigation().all());
  const { code, stdout, stderr } = await runCli(['init', 'data'], { cwd });
  assert.is(code, 0, stderr);
  assert.match(stdout, /Chosen against:[\s\S]*HKSL as the reference: it has data for 6\d % of the period/);
  assert.match(stdout, 'files: ["data/HKKT/2024-10-11/*.rtcm3"]');
  const { stations, reference } = loadNetworkConfig(join(cwd, 'network.yaml'));
  assert.equal([ids(stations), reference === 'HKSL'], [ids(simulated.network.stations), false]);
  for (const { id, markerEcefM } of simulated.network.stations) {
    assert.ok(norm(subtract(markerEcefM, stations.find((each) => each.id === id).markerEcefM)) < 1e-4);
  }
  const solved = await runCli(['process', 'network.yaml', '--out', 'results'], { cwd });
  assert.is(solved.code, 0, solved.stderr);
  assert.match(readFileSync(join(cwd, 'results', 'HKKT.csv'), 'utf8'), /T00:09:30,.*,(fixed|float),/);
});

const SPAN = { fromMs: 0, toMs: 1000 };
const at = (id, eastKm, northKm, twoBands = true, upM = 0) => ({
  id,
  twoBands,
  span: SPAN,
  scans: [{ station: {}, span: SPAN, quality: { epochs: 2, intervalSeconds: 1, gaps: { missingEpochs: 0 } } }],
  ecefM: displaced(simulated.network.stations[0].markerEcefM, [1000 * eastKm, 1000 * northKm, upM]),
});
const ids = (stations) => stations.map(({ id }) => id).sort();

test('the fiducials are the triangle that holds the most stations, however many there are', () => {
  const crowd = Array.from({ length: 500 }, (_, index) => at(`P${index}`, Math.sin(index), Math.cos(3 * index)));
  const stations = [...crowd, at('A', -10, -5), at('B', 10, -5), at('C', 0, 10), at('FAR', 40, -30, false)];
  assert.equal(ids(chooseRoles(stations).fiducials), ['A', 'B', 'C']);
  assert.equal(ids(chooseRoles(stations, ['a', 'P1']).fiducials), ['A', 'P1']);
  assert.throws(() => chooseRoles(stations, ['FAR']), /FAR has one band/);
  assert.throws(() => chooseRoles(stations, ['Z']), /there is no station "Z"/);
});

test('weaknesses of the geometry and the data are named', () => {
  const late = { ...at('LATE', 1, 0.2, false), span: { fromMs: 5000, toMs: 6000 } };
  const stations = [at('A', -10, 0), at('B', 10, 0), at('C', 0, 1), at('TOP', 0, 5, false, 900), late];
  const text = weaknesses(chooseRoles(stations), [{ ephemerisSpan: SPAN }]).join('\n');
  for (const wanted of [
    /too thin/,
    /TOP lies outside/,
    /TOP: more than 300 m/,
    /LATE do not overlap/,
    /no ephemerides cover the data of LATE;/,
  ]) {
    assert.match(text, wanted);
  }
});

test('one station, or a missing file, is refused with the cause', async () => {
  const cwd = scratch();
  saveUbx(join(cwd, 'only.ubx'), epochsOf('HKKT'));
  const { code, stderr } = await runCli(['init', 'only.ubx'], { cwd });
  assert.is(code, 2);
  assert.match(stderr, /only one station, ONLY/);
  assert.match(
    await gather([join(cwd, 'absent')], undefined, assert.unreachable).catch(String),
    /absent: there is no such file/,
  );
});

needs(test, 'data')('the real networks get the roles of their own network.yaml', async () => {
  for (const name of ['paris', 'netherlands', 'hawaii', 'milan', 'galway', 'sichuan']) {
    const { observations } = await gather([sharedData('networks', name)], undefined, assert.unreachable);
    const { fiducials, inner } = chooseRoles(groupStations(observations));
    const { stations } = loadNetworkConfig(sharedData('networks', name, 'network.yaml'));
    const wanted = (role) =>
      stations
        .filter((one) => one.role === role)
        .map(({ files }) => files[0])
        .sort();
    const found = (list) => list.map(({ scans }) => scans[0].path).sort();
    assert.equal([found(fiducials), found(inner)], [wanted('fiducial'), wanted('inner')], name);
  }
});

test("the README's first steps work, though the simulation's folder holds a series of displacements", async () => {
  const cwd = scratch();
  const steps = ['simulate --out recordings --hours 0.1', 'init recordings/', 'process network.yaml --out results'];
  for (const step of steps) {
    const { code, stderr } = await runCli(step.split(' '), { cwd });
    assert.is(code, 0, stderr);
  }
  assert.not.match(readFileSync(join(cwd, 'network.yaml'), 'utf8'), 'truth.csv');
  assert.match(readFileSync(join(cwd, 'results', 'HKLT.csv'), 'utf8'), ',fixed,');
});

test.run();
