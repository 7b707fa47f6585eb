import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readRecording } from '../../src/files/recordings/recording.js';
import { exportCapture, writeRinexDay } from '../../src/files/rinex/export.js';
import { writeRinexObservations } from '../../src/files/rinex/write.js';
import { norm, subtract } from '../../src/gnss/frames.js';
import { nominalMs, parseGpsTime } from '../../src/gnss/time.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { scratch } from '../support/cli.js';
import { needs, sharedData } from '../support/needs.js';
import { read } from '../support/rinex.js';

const MIDNIGHT_MS = parseGpsTime('2024-03-02');
const simulated = new SimulatedNetwork({ startMs: MIDNIGHT_MS - 300_000, durationS: 600, intervalS: 10 });
const stored = [...simulated.epochs()].map(({ stations }) => stations.get('HKKT'));

const archive = {
  stations: [{ name: 'HKKT' }, { name: 'SILENT' }],
  epochs: (id, fromMs, toMs) =>
    stored.filter(({ time }) => id === 'HKKT' && nominalMs(time) >= fromMs && nominalMs(time) < toMs),
  ephemerides: () => simulated.navigation().all(),
};

test("a day's files hold that day, and are written once unless late data came", async () => {
  const folder = scratch();
  const day = async (gpsMs, options) =>
    (await writeRinexDay(folder, archive, gpsMs, options)).map((path) => relative(folder, path));
  const paths = ['HKKT.obs.gz', 'broadcast.nav.gz'].map((name) => join('2024-03-01', name));
  assert.equal(await day(MIDNIGHT_MS - 1, { intervalS: 30 }), paths);
  const { epochs, description } = await read(join(folder, paths[0]));
  assert.is(description, 'RINEX 3.04, gzip');
  assert.equal(
    epochs.map(({ time }) => (nominalMs(time) - MIDNIGHT_MS) / 30_000),
    [-10, -9, -8, -7, -6, -5, -4, -3, -2, -1],
  );
  assert.equal(await day(MIDNIGHT_MS - 1), []);
  assert.equal(await day(MIDNIGHT_MS - 1, { again: () => true }), paths);
  assert.equal(await day(MIDNIGHT_MS + 5 * 86_400_000), []);
  assert.equal(readdirSync(folder, { recursive: true }).sort(), ['2024-03-01', ...paths]);
});

test('a source that fails leaves no file behind', async () => {
  const folder = scratch();
  function* failing() {
    yield* stored;
    throw new Error('the store is gone');
  }
  const message = await writeRinexObservations(join(folder, 'a.obs'), failing(), {}).catch((error) => error.message);
  assert.equal([message, readdirSync(folder)], ['the store is gone', []]);
});

/** The median east, north and up of RTKLIB's fixed solutions for `PREFIXrover.obs` and `PREFIXbase.obs`. */
function rtklibBaselineM(cwd, prefix, navigation) {
  const options = ['-p', '2', '-f', '1', '-h', '-a', '-l', '53.280449957', '-9.057836328', '66.8'];
  const files = [`${prefix}rover.obs`, `${prefix}base.obs`, navigation];
  const lines = String(execFileSync('rnx2rtkp', [...options, ...files], { cwd, stdio: 'pipe' })).split('\n');
  const fixed = lines
    .filter((line) => /^\d/.test(line))
    .map((line) => line.split(/ +/).map(Number))
    .filter((row) => row[5] === 1);
  assert.ok(fixed.length > 600, `${fixed.length} fixed`);
  return [2, 3, 4].map((column) => fixed.map((row) => row[column]).sort((a, b) => a - b)[fixed.length >> 1]);
}

function assertNear(foundM, wantedM, tolerancesMm) {
  assert.ok(
    foundM.every((value, axis) => 1000 * Math.abs(value - wantedM[axis]) < tolerancesMm[axis]),
    `${foundM} against ${wantedM}`,
  );
}

needs(
  test,
  'data',
  'rnx2rtkp',
  'convbin',
)('RTKLIB solves exported galway as it solves its own conversion', async () => {
  const cwd = scratch();
  for (const name of ['base-20181004-1236', 'rover-20181004-1237']) {
    const [path, station] = [sharedData('networks', 'galway', `${name}.ubx.gz`), name.split('-')[0]];
    await exportCapture(join(cwd, station), readRecording(path));
    await exportCapture(join(cwd, `round-${station}`), readRecording(path), { roundEpochs: true });
    writeFileSync(join(cwd, 'raw.ubx'), gunzipSync(readFileSync(path)));
    const outputs = ['-o', `own-${station}.obs`, '-n', `own-${station}.nav`];
    execFileSync('convbin', ['-r', 'ubx', '-v', '3.04', ...outputs, 'raw.ubx'], { cwd, stdio: 'ignore' });
  }
  const { epochs, stations } = await read(join(cwd, 'round-base.obs'));
  assert.is(epochs.filter(({ time }) => Number.isInteger(time.towS)).length, 321);
  assert.ok(norm(subtract(stations[0].markerEcefM, [3774088, -601663, 5089319])) < 15);
  const publishedM = [-0.236, 0.226, 0.001];
  const exportedM = rtklibBaselineM(cwd, '', 'rover.nav');
  assertNear(exportedM, rtklibBaselineM(cwd, 'own-', 'rover.nav'), [1, 1, 2]);
  assertNear(rtklibBaselineM(cwd, 'round-', 'rover.nav'), exportedM, [0.5, 0.5, 0.5]);
  // The published baseline used GLONASS too, whose ephemerides only RTKLIB's own conversion holds.
  assertNear(exportedM, publishedM, [5, 5, 10]);
  assertNear(rtklibBaselineM(cwd, '', 'own-rover.nav'), publishedM, [1.5, 1.5, 2]);
});

test.run();
