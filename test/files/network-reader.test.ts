import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadNetworkConfig } from '../../src/config/network.js';
import { InputError } from '../../src/errors.js';
import { NetworkReader } from '../../src/files/network/reader.js';
import { writeRinexNavigation, writeRinexObservations } from '../../src/files/rinex/write.js';
import { Rtcm3Encoder } from '../../src/formats/rtcm3/encoder.js';
import { UbxEncoder } from '../../src/formats/ubx/encoder.js';
import { ecefToGeodetic } from '../../src/gnss/frames.js';
import { Navigation } from '../../src/gnss/navigation.js';
import { addSeconds, MS_PER_DAY, nominalMs } from '../../src/gnss/time.js';
import { stationAt } from '../../src/sim/layouts.js';
import { DEFAULT_START_MS } from '../../src/sim/network.js';
import { scratch } from '../support/cli.js';
import { needs, sharedData } from '../support/needs.js';
import { editedConfig, itemsOf, simulatedFolder, withFiles } from '../support/networks.js';

const stations = [stationAt('BASE', 'fiducial', 46.5, 8.2, 900), stationAt('ROVR', 'inner', 46.51, 8.21, 950)];
const { folder, config, simulated } = await simulatedFolder({ stations, systems: 'GE' });
const later = await simulatedFolder({ stations, startMs: DEFAULT_START_MS + 2 * MS_PER_DAY });
const rover = await itemsOf(join(folder, 'ROVR.obs'), 'epoch');

/** Reads a whole network. `fault` is the message that the command would end with. */
async function read(path) {
  const found = { epochs: [], warnings: [], fault: '' };
  try {
    const reader = await NetworkReader.open(loadNetworkConfig(path), {
      onWarning: (text) => found.warnings.push(text),
    });
    for await (const epoch of reader.epochs()) found.epochs.push(epoch);
    reader.finish();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    found.fault = error.message;
  }
  return { ...found, rover: found.epochs.flatMap((epoch) => epoch.stations.get('ROVR') ?? []) };
}

const readWith = (...paths) => read(editedConfig(config, withFiles('ROVR', ...paths)));

async function written(epochs, description = {}, path = join(scratch(), 'part.obs')) {
  await writeRinexObservations(path, epochs, description);
  return path;
}

function saved(content) {
  const path = join(scratch(), 'file');
  writeFileSync(path, content);
  return path;
}

const ubxOf = (epochs) => saved(Buffer.concat(epochs.map((epoch) => new UbxEncoder().epoch(epoch))));

test('epochs are paired by rounding, though a cheap receiver tags off the second', async () => {
  const { epochs, warnings, fault } = await read(config);
  assert.ok(rover.some(({ time }) => time.towS % 30 !== 0));
  assert.equal(
    epochs.map(({ gpsMs, stations }) => [gpsMs, stations.size]),
    Array.from({ length: 40 }, (_, index) => [DEFAULT_START_MS + index * 30_000, 2]),
  );
  assert.equal([warnings, fault], [[], '']);
});

test("files in any order, overlapping or nested give the one file's epochs", async () => {
  const cuts = [rover.slice(25), rover.slice(5, 9), rover.slice(0, 15), rover.slice(10, 30), rover.slice(39)];
  const found = await readWith(...(await Promise.all(cuts.map((epochs) => written(epochs)))));
  assert.equal([found.rover, found.warnings, found.fault], [rover, [], '']);
});

test('a gap in one file is filled from another, and files of one system each are joined', async () => {
  const gappy = await readWith(await written(rover.toSpliced(10, 5)), await written(rover.slice(8, 20)));
  assert.equal(gappy.rover, rover);
  const only = (system) =>
    rover.map(({ time, signals }) => ({ time, signals: signals.filter(({ satellite }) => satellite[0] === system) }));
  const joined = await readWith(await written(only('G')), await written(only('E')));
  const sizes = (epochs) => epochs.map(({ signals }) => signals.length);
  assert.equal(sizes(joined.rover), sizes(rover));
});

test('a wildcard may find navigation files and strays among the observations', async () => {
  const mixed = scratch();
  await written(rover, {}, join(mixed, 'rovr.obs'));
  writeFileSync(join(mixed, 'rovr.md5'), 'd41d8cd98f00b204e9800998ecf8427e  rovr.obs\n');
  await writeRinexNavigation(join(mixed, 'rovr.nav'), simulated.ephemerides());
  const edit = (text) => withFiles('ROVR', join(mixed, 'rovr*'))(text).replace(/^navigation.*/m, '');
  const found = await read(editedConfig(config, edit));
  assert.equal([found.rover, found.fault, found.warnings.length], [rover, '', 1]);
  assert.match(found.warnings[0], /skipped .*rovr\.md5/);
});

test('an epoch with a stray time costs only itself', async () => {
  for (const [index, seconds] of [
    [0, 86_400],
    [10, 86_400],
    [10, -86_400],
  ]) {
    const stray = { ...rover[index], time: addSeconds(rover[index].time, seconds) };
    const found = await readWith(ubxOf(rover.with(index, stray)));
    const times = (epochs) => epochs.map(({ time }) => nominalMs(time));
    assert.equal(times(found.rover), times(rover.toSpliced(index, 1)));
    assert.match(found.warnings.join(), /out of order/);
  }
});

test('ephemerides that a capture holds only at its end serve its first epoch', async () => {
  const encoder = new UbxEncoder();
  const tail = [...simulated.ephemerides()].map((ephemeris) => encoder.ephemeris(ephemeris));
  const capture = saved(Buffer.concat([readFileSync(ubxOf(rover)), ...tail]));
  const edit = (text) => withFiles('ROVR', capture)(text).replace(/^navigation.*/m, '');
  const { epochs, fault } = await read(editedConfig(config, edit));
  const known = new Set(epochs[0].ephemerides.map(({ satellite }) => satellite));
  assert.is(fault, '');
  assert.ok(rover[0].signals.every(({ satellite }) => known.has(satellite)));
});

test('over days, every epoch gets the orbits that all the files would give, and old ones are let go', async () => {
  const days = await simulatedFolder({ stations, durationS: 3 * 86_400, intervalS: 3000 });
  const all = new Navigation();
  for (const ephemeris of await itemsOf(join(days.folder, 'broadcast.nav'), 'ephemeris')) all.add(ephemeris);
  const navigation = new Navigation();
  const reader = await NetworkReader.open(loadNetworkConfig(days.config));
  for await (const { gpsMs, stations } of reader.epochs(navigation)) {
    for (const { satellite } of stations.get('ROVR').signals) {
      assert.equal(navigation.select(satellite, gpsMs), all.select(satellite, gpsMs));
    }
    assert.ok(navigation.all().length < all.all().length / 4);
  }
});

test('RTCM 3 with no date takes it from the other files', async () => {
  const encoder = new Rtcm3Encoder();
  const found = await readWith(saved(Buffer.concat(rover.map((epoch) => encoder.epoch(epoch)))));
  assert.equal([found.fault, found.epochs.length, found.rover.length], ['', 40, 40]);
});

test('undated RTCM 3 files that run over weeks are each dated from the one before', async () => {
  const parts = scratch();
  const daysOn = Array.from({ length: 7 }, (_, index) => 2 * index);
  for (const days of daysOn) {
    const encoder = new Rtcm3Encoder();
    const bytes = rover.map(({ time, signals }) => encoder.epoch({ time: addSeconds(time, days * 86_400), signals }));
    writeFileSync(join(parts, `day${days}.rtcm3`), Buffer.concat(bytes));
  }
  const found = await readWith(join(parts, '*'));
  assert.equal(
    found.rover.filter((_, index) => index % 40 === 0).map(({ time }) => nominalMs(time)),
    daysOn.map((days) => DEFAULT_START_MS + days * MS_PER_DAY),
  );
  assert.match(found.warnings.join(), /no ephemerides.* from 2024-10-13T00:00:00 to 2024-10-23/);
});

test('a pass that ends early leaves no file open', async () => {
  const reader = await NetworkReader.open(loadNetworkConfig(config));
  const before = readdirSync('/dev/fd').length;
  for await (const _ of reader.epochs()) break;
  assert.is(readdirSync('/dev/fd').length, before);
});

test('antenna height comes from the header unless it is configured, and a later change is told', async () => {
  const first = await written(rover.slice(0, 20), { antennaOffsetEnuM: [0, 0, 1.25] });
  const second = await written(rover.slice(20), { antennaOffsetEnuM: [0, 0, 1.5] });
  const offsetOf = async (edit) => {
    const path = editedConfig(config, (text) => edit(withFiles('ROVR', second, first)(text)));
    const { network } = await (await NetworkReader.open(loadNetworkConfig(path))).survey();
    return network.stations[1].antennaOffsetEnuM;
  };
  assert.equal(await offsetOf((text) => text), [0, 0, 1.25]);
  assert.equal(await offsetOf((text) => text.replace('role: inner', 'role: inner, antennaHeight: 0')), [0, 0, 0]);
  assert.match((await readWith(first, second)).warnings.join(), /ROVR another antenna .* 2024-10-11T00:10:00 GPS/);
});

needs(test, 'data')("the header's antenna is looked up in ANTEX, and a station without one is warned of", async () => {
  const path = await written(rover, { antennaType: 'TROSAR25.R4     LEIT' });
  const antex = sharedData('formats/other/TROSAR25.R4__LEIT_2020_09_23.atx');
  const edited = editedConfig(config, (text) => `${withFiles('ROVR', path)(text)}antex: ${antex}\n`);
  const warnings = [];
  const reader = await NetworkReader.open(loadNetworkConfig(edited), { onWarning: (text) => warnings.push(text) });
  const [base, own] = (await reader.survey()).network.stations;
  assert.ok(!base.antenna && own.antenna.patterns.length > 1);
  assert.match(warnings.join('\n'), /^BASE goes without an antenna calibration.*$/);
});

test('a truncated file gives what it holds, and is named', async () => {
  const bytes = readFileSync(join(folder, 'ROVR.obs'));
  const path = saved(bytes.subarray(0, bytes.length - 200));
  const found = await readWith(path);
  assert.equal(found.rover, rover.slice(0, 39));
  assert.ok(found.fault.startsWith(path) && found.fault.includes('truncated'), found.fault);
  assert.match((await readWith(saved(bytes.subarray(0, 300)))).fault, /truncated/);
});

test('a missing or wrong file is named, with the cause', async () => {
  assert.match((await readWith(join(folder, 'gone.obs'))).fault, /station ROVR: there is no such file as .*gone\.obs/);
  assert.match((await readWith()).fault, /station ROVR has no recordings/);
  assert.match((await readWith(saved('<!DOCTYPE html><title>404</title>'))).fault, /file: .*(web page|HTML)/);
  assert.match((await readWith(saved(''))).fault, /file: .*empty/);
  assert.match((await readWith(join(folder, 'broadcast.nav'))).fault, /ROVR has no observations.*is navigation data/);
  const swapped = await read(editedConfig(config, (text) => text.replace('broadcast.nav', 'ROVR.obs')));
  assert.match(swapped.fault, /no ephemerides/);
  assert.match((await readWith(join(folder, 'BASE.obs'))).warnings.join(), /is given for both BASE and ROVR/);
});

test('files that do not overlap are told with both spans', async () => {
  const { fault } = await readWith(join(later.folder, 'ROVR.obs'));
  assert.match(fault, /do not overlap in time/);
  assert.match(fault, /2024-10-11T00:00:00 to 2024-10-11T00:19:30.*2024-10-13T00:00:00 to 2024-10-13T00:19:30/);
  const offbeat = await simulatedFolder({ stations, startMs: DEFAULT_START_MS + 15_000 });
  assert.match((await readWith(join(offbeat.folder, 'ROVR.obs'))).fault, /never at the same instant/);
});

test("absent ephemerides, or another day's, are told", async () => {
  const none = await read(editedConfig(config, (text) => text.replace(/^navigation.*/m, '')));
  assert.match(none.fault, /no ephemerides.*"navigation"/);
  const edit = (text) => text.replace(/^navigation.*/m, `navigation: ${join(later.folder, 'broadcast.nav')}`);
  assert.match(
    (await read(editedConfig(config, edit))).fault,
    /no ephemerides.*from 2024-10-11T00:00:00.*2024-10-1[23]/,
  );
});

test('a position far from what the receiver sees is refused, with the likely slip', async () => {
  const faultAt = async (llh) =>
    (await read(editedConfig(config, (text) => text.replace(/(ROVR.*)xyz: \[.*?\]/, `$1llh: [${llh}]`)))).fault;
  assert.is(Math.round(ecefToGeodetic(stations[1].markerEcefM).heightM), 950);
  assert.match(await faultAt('8.21, 46.51, 950'), /station ROVR: .*llh \[46\.5\d+, 8\.2\d+, .*swapped/);
  assert.match(await faultAt('46.51, -8.21, 950'), /longitude has the wrong sign/);
  assert.match(await faultAt('-46.51, 8.21, 950'), /latitude has the wrong sign/);
  assert.match(await faultAt('46.51, 8.21, 3117'), /height is wrong/);
  assert.match(await faultAt('46.52, 8.21, 950'), /1\.1 km from where its receiver sees itself/);
  assert.is(await faultAt('46.51001, 8.21, 952'), '');
});

test.run();
