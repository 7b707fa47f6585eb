import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ObservationWriter } from '../../src/formats/rinex/observation-writer.js';
import { Rtcm3Encoder } from '../../src/formats/rtcm3/encoder.js';
import { UbxEncoder } from '../../src/formats/ubx/encoder.js';
import { displaced, norm, subtract } from '../../src/gnss/frames.js';
import { addSeconds, nominalMs } from '../../src/gnss/time.js';
import { Engine, loadNetworkConfig, Navigation, NetworkReader } from '../../src/index.js';
import { stationAt } from '../../src/sim/layouts.js';
import { scratch } from '../support/cli.js';
import { needs, sharedData } from '../support/needs.js';
import { editedConfig, itemsOf, simulatedFolder, withFiles } from '../support/networks.js';

const stations = [stationAt('BASE', 'fiducial', 46.5, 8.2, 900), stationAt('ROVR', 'inner', 46.51, 8.21, 950)];
const { folder, config } = await simulatedFolder({ stations, systems: 'GE' });
const base = await itemsOf(join(folder, 'BASE.obs'), 'epoch');
const [OWN] = await itemsOf(join(folder, 'BASE.obs'), 'station');

function bytesOf(format, epochs, description = {}) {
  if (format === 'rinex') {
    const writer = new ObservationWriter();
    const body = epochs.map((epoch) => writer.epoch(epoch)).join('');
    return Buffer.from(writer.header(description) + body);
  }
  const encoder = format === 'ubx' ? new UbxEncoder() : new Rtcm3Encoder();
  const head = format === 'ubx' ? [] : [encoder.station(description)];
  return Buffer.concat([...head, ...epochs.map((epoch) => encoder.epoch(epoch))]);
}

/** Each file is a list of pieces, which are joined end to end. */
function saved(files) {
  const into = scratch();
  const paths = files.map((_, index) => join(into, `part${index}`));
  for (const [index, pieces] of files.entries()) {
    writeFileSync(paths[index], Buffer.concat(pieces.map((piece) => bytesOf(...piece))));
  }
  return paths;
}

async function solve(path, id, files, edit = (text) => text) {
  const edited = editedConfig(path, (text) => edit(files ? withFiles(id, ...saved(files))(text) : text));
  const found = { epochs: [], solutions: [], warnings: [] };
  const reader = await NetworkReader.open(loadNetworkConfig(edited), {
    onWarning: (text) => found.warnings.push(text),
  });
  const navigation = new Navigation();
  const engine = new Engine((await reader.survey()).network, navigation);
  for await (const epoch of reader.epochs(navigation)) {
    if (epoch.stations.has(id)) found.epochs.push(epoch.stations.get(id));
    found.solutions.push(...engine.solve(epoch).solutions);
  }
  reader.finish();
  return { ...found, text: found.warnings.join('\n'), times: found.epochs.map(({ time }) => nominalMs(time)) };
}

const withBase = (...files) => solve(config, 'BASE', files);
const timesOf = (epochs) => epochs.map(({ time }) => nominalMs(time));
const clean = await solve(config, 'BASE');

/** As another program would have counted the phases, with the flags that it sets at its start. */
const recounted = (epochs, cyclesOf, flagged = false) =>
  epochs.map(({ time, signals }, at) => ({
    time,
    signals: signals.map((signal) => ({
      ...signal,
      phaseCycles: signal.phaseCycles && signal.phaseCycles + cyclesOf(Number(signal.satellite.slice(1)), signal.code),
      slip: signal.slip || (flagged && at === 0),
    })),
  }));

function assertSame({ solutions }, expected = clean) {
  assert.equal(...[solutions, expected.solutions].map((each) => each.map(({ status }) => status)));
  for (const [at, { status, position }] of solutions.entries()) {
    const offM = status === 'fixed' ? norm(subtract(position.enuM, expected.solutions[at].position.enuM)) : 0;
    assert.ok(offM < 0.001, `epoch ${at} is ${offM} m off`);
  }
}

const PIECES = fc.array(
  fc.record({
    cut: fc.double({ min: 0.05, max: 0.95, noNaN: true }),
    overlap: fc.integer({ min: 1, max: 12 }),
    format: fc.constantFrom('rinex', 'ubx', 'rtcm3'),
    step: fc.constantFrom(0, 1, 7, -113, 1_000_003),
    quarter: fc.boolean(),
    flagged: fc.boolean(),
  }),
  { minLength: 2, maxLength: 5 },
);

/** Pieces that cover the epochs, each reaching into the next. */
function cutUp(epochs, pieces) {
  const starts = [0, ...pieces.slice(1).map(({ cut }) => Math.floor(cut * epochs.length))].sort((a, b) => a - b);
  return pieces.map(({ overlap, format, step, quarter, flagged }, at) => {
    const own = epochs.slice(starts[at], (starts[at + 1] ?? epochs.length) + overlap);
    const cyclesOf = (number, code) => step * number + (quarter && code[0] !== '1' ? 0.25 : 0);
    return [format, at === 0 ? own : recounted(own, cyclesOf, flagged)];
  });
}

async function holdsForPieces(path, id, epochs, description, numRuns) {
  // UBX has no place for the antenna's height.
  const edit = (text) => text.replace(`${id}: {`, `${id}: { antennaHeight: ${description.antennaOffsetEnuM[2]},`);
  const expected = await solve(path, id);
  assert.ok(expected.solutions.filter(({ status }) => status === 'fixed').length > 0.8 * epochs.length);
  const holds = async (pieces) => {
    const found = await solve(
      path,
      id,
      cutUp(epochs, pieces).map((piece) => [[...piece, description]]),
      edit,
    );
    assert.equal(found.times, timesOf(epochs));
    assertSame(found, expected);
  };
  await fc.assert(fc.asyncProperty(PIECES, holds), {
    seed: 15,
    numRuns,
    endOnFailure: true,
    includeErrorInReport: true,
  });
}

test('overlapping pieces of mixed formats and phase origins give the clean result', () =>
  holdsForPieces(config, 'BASE', base, OWN, 12));

needs(test, 'data')('so do the pieces of a real recording, at the reference and at the inner station', async () => {
  for (const id of ['CT54', 'MLVL']) {
    const file = sharedData('faults', `${id}.rnx.gz`);
    const [epochs, [description]] = [await itemsOf(file, 'epoch'), await itemsOf(file, 'station')];
    const path = sharedData('faults/clean.yaml');
    await holdsForPieces(path, id, epochs, description, Number(process.env.JOIN_RUNS ?? 5));
  }
});

test('overlapping pieces that were joined end to end give the clean result, in any one format', async () => {
  for (const format of ['rinex', 'ubx', 'rtcm3']) {
    const parts = [
      base.slice(0, 22),
      recounted(base.slice(18, 30), (number) => 9 * number),
      recounted(base.slice(28), (number) => -number),
    ];
    const found = await withBase(parts.map((epochs) => [format, epochs]));
    assert.equal([found.times, found.text], [clean.times, ''], format);
    assertSame(found);
  }
});

test('a fast file that starts and ends between the epochs of a slow one is aligned with it', async () => {
  const slow = base.filter((_, at) => at % 3 === 0);
  const fast = recounted(base.slice(10, 26), (number) => 3 * number, true);
  const whole = await withBase([['rinex', base.filter((_, at) => at % 3 === 0 || (at >= 10 && at < 26))]]);
  assertSame(await withBase([['rinex', slow]], [['ubx', fast]]), whole);
});

test('a file that follows with phases counted afresh starts with slips, and one that runs on does not', async () => {
  const slipsAt = ({ epochs }, at) => epochs[at].signals.filter(({ slip }) => slip).length;
  const afresh = recounted(base.slice(15), (number) => 1000 * number);
  for (const files of [
    [[['rinex', base.slice(0, 15)]], [['rinex', afresh.slice(0, 10)]], [['ubx', afresh.slice(10)]]],
    [
      [
        ['rinex', base.slice(0, 15)],
        ['rinex', afresh],
      ],
    ],
  ]) {
    const found = await withBase(...files);
    assert.equal(
      [15, 16, 25].map((at) => slipsAt(found, at)),
      [base[15].signals.length, slipsAt(clean, 16), slipsAt(clean, 25)],
    );
  }
  assert.equal((await withBase([['rinex', base.slice(0, 15)]], [['rinex', base.slice(15)]])).epochs, clean.epochs);
});

test('an epoch that is written as several records, by satellite or by band, is one', async () => {
  for (const isFirst of [(_, at) => at < 9, ({ code }) => code[0] === '1']) {
    const halves = base.flatMap(({ time, signals }) => [
      { time, signals: signals.filter(isFirst) },
      { time, signals: signals.filter((signal, at) => !isFirst(signal, at)) },
    ]);
    for (const format of ['rinex', 'ubx']) assertSame(await withBase([[format, halves]]));
    assertSame(await withBase(...[0, 1].map((half) => [['rinex', halves.filter((_, at) => at % 2 === half)]])));
  }
});

test('stray epochs cost only themselves, wherever they are and however many', async () => {
  const strays = fc.record({
    from: fc.integer({ min: 0, max: 39 }),
    count: fc.integer({ min: 1, max: 5 }),
    seconds: fc.constantFrom(7200, 86_400, -86_400, 2 * 86_400, -1024 * 604_800),
    format: fc.constantFrom('rinex', 'ubx', 'rtcm3'),
  });
  const holds = async ({ from, count, seconds, format }) => {
    fc.pre(format !== 'rtcm3' || seconds % 604_800 !== 0);
    const isStray = (_, at) => at >= from && at < from + count;
    const epochs = base.map((epoch, at) =>
      isStray(epoch, at) ? { ...epoch, time: addSeconds(epoch.time, seconds) } : epoch,
    );
    const found = await withBase([[format, epochs]]);
    assert.equal(found.times, timesOf(base.filter((epoch, at) => !isStray(epoch, at))));
    assert.match(found.text, /out of order/);
  };
  const examples = [0, 37].flatMap((from) =>
    [86_400, -86_400].map((seconds) => [{ from, count: 3, seconds, format: 'ubx' }]),
  );
  await fc.assert(fc.asyncProperty(strays, holds), {
    seed: 15,
    numRuns: 20,
    examples,
    endOnFailure: true,
    includeErrorInReport: true,
  });
  for (const seconds of [-30, 30, 120]) {
    const found = await withBase([['ubx', base.with(20, { ...base[20], time: addSeconds(base[20].time, seconds) })]]);
    assert.equal(
      found.epochs.map(({ signals }) => signals[0].rangeM),
      base.toSpliced(20, 1).map(({ signals }) => signals[0].rangeM),
    );
  }
});

test('another antenna inside a file is told with its time and size, and another station is left out', async () => {
  const rover = await itemsOf(join(folder, 'ROVR.obs'), 'epoch');
  const other = { name: 'ROVR', markerEcefM: displaced(OWN.markerEcefM, [770, 1100, 50]) };
  for (const format of ['rinex', 'rtcm3']) {
    const raised = { ...OWN, antennaOffsetEnuM: [0, 0, 0.1] };
    const { text } = await withBase([
      [format, base.slice(0, 20), OWN],
      [format, base.slice(20), raised],
    ]);
    assert.match(text, /gives BASE another antenna .* 2024-10-11T00:10:00 GPS on \(moved by 0\/0\/100 mm/);
    const mixed = await withBase([
      [format, base.slice(0, 20), OWN],
      [format, rover.slice(20, 30), other],
      [format, base.slice(30), OWN],
    ]);
    assert.equal(mixed.times, timesOf(base.toSpliced(20, 10)));
    assert.match(mixed.text, /holds another station from 2024-10-11T00:10:00 GPS on \((ROVR, )?1.3 km from BASE\)/);
  }
  assertSame(await withBase([['rinex', rover, other]], [['rinex', base, OWN]]));
  const nameless = await withBase([['ubx', base]], [['ubx', rover.slice(5)]]);
  assert.match(nameless.text, /part1 has other measurements for 2024-10-11T00:02:30 GPS/);
  assertSame(nameless);
});

test.run();
