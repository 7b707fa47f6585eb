// `process` on several cores gives the numbers of one plain loop.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { coresFor } from '../../src/batch/cores.js';
import { EpochReader, EpochWriter } from '../../src/batch/packed-epochs.js';
import { Pipeline } from '../../src/batch/pipeline.js';
import { SessionThreads } from '../../src/batch/session-threads.js';
import { loadNetworkConfig } from '../../src/config/network.js';
import { packItems, unpackItems } from '../../src/files/network/packed-items.js';
import { NetworkReader } from '../../src/files/network/reader.js';
import { Navigation } from '../../src/gnss/navigation.js';
import { Engine } from '../../src/solver/engine.js';
import { overruledStations } from '../../src/solver/sessions/overruling.js';
import { SessionSolver } from '../../src/solver/sessions/solver.js';
import { PROJECT } from '../support/built.js';
import { scratch, start } from '../support/cli.js';
import { editedConfig, runProcess, simulatedFolder, withFiles } from '../support/networks.js';

const { folder, config, simulated } = await simulatedFolder({ durationS: 7800, intervalS: 60 });
const { network } = simulated;

/** As if each hour's session of HKKT contradicted its live integers. */
function contradicting(closed) {
  const hours = closed.sessions.filter(({ station, span }) => station === 'HKKT' && span === 'hourly');
  return { ...closed, overruled: hours.map(({ station }) => ({ station, ongoing: true })) };
}

async function plainLoop(judge) {
  const navigation = new Navigation();
  const engine = new Engine(network, navigation, { baselines: true });
  const sessions = new SessionSolver(network);
  const written = [];
  for await (const epoch of (await NetworkReader.open(loadNetworkConfig(config))).epochs(navigation)) {
    const result = engine.solve(epoch);
    const closed = judge(sessions.add(result));
    for (const id of overruledStations(closed)) engine.overrule(id);
    written.push(structuredClone([{ ...result, baselines: undefined }, closed]));
  }
  return [...written, sessions.finish()];
}

async function pipelined(judge, count) {
  const navigation = new Navigation();
  const sessions = new SessionThreads(network, {}, count);
  const solve = sessions.solve.bind(sessions);
  sessions.solve = () => solve().then(judge);
  const written = [];
  const write = (result, closed) => written.push(structuredClone([result, closed]));
  try {
    const pipeline = new Pipeline({ network, navigation, options: {}, sessions, write });
    const reader = await NetworkReader.open(loadNetworkConfig(config));
    for await (const epoch of reader.epochs(navigation, () => pipeline.confirm())) await pipeline.add(epoch);
    const { closed } = await pipeline.finish();
    return [...written, closed];
  } finally {
    await sessions.stop();
  }
}

const firstDifference = (one, other) => one.findIndex((each, at) => !isDeepStrictEqual(each, other[at]));

test('a session overrules the live integers from the epoch after its hour, however many threads there are', async () => {
  const expected = await plainLoop(contradicting);
  const solutionsOf = (written) => written.slice(0, -1).map(([{ solutions }]) => solutions);
  assert.is(firstDifference(solutionsOf(expected), solutionsOf(await plainLoop((closed) => closed))), 61);
  for (const count of [0, 3]) {
    const written = await pipelined(contradicting, count);
    assert.equal([written.length, firstDifference(written, expected)], [131, -1]);
  }
});

const filesIn = (out) =>
  Object.fromEntries(readdirSync(out).map((name) => [name, readFileSync(join(out, name), 'utf8')]));

test('one core, two and eight write the same bytes, and say the same of a damaged and a cut file', async () => {
  const [cut, damaged] = ['cut.obs', 'damaged.obs'].map((name) => join(scratch(), name));
  const textOf = (id) => readFileSync(join(folder, `${id}.obs`), 'latin1');
  writeFileSync(cut, textOf('HKLT').slice(0, -5010));
  writeFileSync(damaged, textOf('HKFN').replace(/^> 2024 10 11 01 [12]0.*/gm, '> no epoch'));
  const edited = editedConfig(config, (text) => withFiles('HKFN', damaged)(withFiles('HKLT', cut)(text)));
  const one = await runProcess(edited, '--cores', '1');
  assert.is(one.code, 2);
  assert.match(one.stderr, /warning: .*damaged\.obs: line \d+.*cut\.obs: the file is truncated/s);
  assert.is(one.rows('HKKT.hourly.csv').length, 3);
  for (const cores of ['2', '8']) {
    const { code, stderr, out } = await runProcess(edited, '--cores', cores);
    assert.equal([code, stderr], [one.code, one.stderr]);
    assert.ok(isDeepStrictEqual(filesIn(out), filesIn(one.out)), `on ${cores} cores`);
  }
});

test('the threads start from the sources too, and read streams that carry their own ephemerides', async () => {
  const streams = (await simulatedFolder({ durationS: 600 }, 'ubx')).config;
  const out = scratch();
  const args = ['--import', 'tsx', 'src/cli/main.ts', 'process', streams, '--out', out, '--cores', '2'];
  const { code, stderr } = await start(process.execPath, args, { cwd: PROJECT }).exited;
  assert.is(code, 0, stderr);
  assert.is(filesIn(out)['HKKT.final.csv'], (await runProcess(streams, '--cores', '1')).text('HKKT.final.csv'));
});

test('short recordings start no thread, and a count of cores must be whole', async () => {
  assert.is(coresFor(loadNetworkConfig(config)), 1);
  const { code, stderr } = await runProcess(config, '--cores', '1.5');
  assert.is(code, 2);
  assert.match(stderr, /--cores.*whole number/);
});

test('a thread that fails makes its caller fail, with the cause', async () => {
  const sessions = new SessionThreads({ reference: 'HKKY', stations: network.stations }, { events: {} as never }, 1);
  sessions.add({ gpsMs: simulated.startMs, solutions: [] });
  void sessions.solve();
  const outcome = await sessions.finish().catch((error) => error);
  await sessions.stop();
  assert.match(String(outcome), /TypeError: .*events/);
});

test('epochs and links cross between threads with every field', () => {
  const [epoch] = simulated.epochs();
  const signal = {
    satellite: 'R07',
    code: '1C',
    rangeM: undefined,
    phaseCycles: -0.25,
    dopplerHz: 0,
    cn0DbHz: undefined,
  };
  const glonass = {
    time: { week: 2335, towS: 0.001 },
    signals: [{ ...signal, slip: true, halfCycle: true, glonassChannel: -7 }],
  };
  const items = [
    { kind: 'station', station: { name: 'HKKY' } },
    ...[glonass, ...epoch.stations.values()].map((each) => ({ kind: 'epoch', epoch: each })),
    { kind: 'ephemeris', ephemeris: epoch.ephemerides[0] },
  ];
  assert.equal(unpackItems(structuredClone(packItems(items as never, true))), items);

  const { gpsMs, solutions, baselines } = new Engine(network, simulated.navigation(), { baselines: true }).solve(epoch);
  const ids = network.stations.map(({ id }) => id);
  const writer = new EpochWriter(ids);
  for (let count = 0; count < 2; count++) writer.write({ gpsMs, solutions, baselines });
  const reader = new EpochReader(ids, writer.take());
  assert.ok(solutions.length === 2 && baselines.length === 4 && baselines.every(({ links }) => links.length > 4));
  const whole = JSON.parse(JSON.stringify({ gpsMs, solutions, baselines }));
  for (let count = 0; count < 2; count++) assert.equal(JSON.parse(JSON.stringify(reader.read())), whole);
  assert.is(reader.read(), undefined);
});

test.run();
