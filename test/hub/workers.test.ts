// Solving by station, in workers that may die.
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { norm, subtract } from '../../src/gnss/frames.ts';
import { formatGpsTime } from '../../src/gnss/time.ts';
import { Passes } from '../../src/hub/solving/passes.ts';
import { Store } from '../../src/hub/store/store.ts';
import { encodeRecord } from '../../src/link/records.ts';
import { step } from '../../src/sim/motion.ts';
import { Engine } from '../../src/solver/engine.ts';
import { scratch, until } from '../support/cli.ts';
import { withHubProcess, workersOf } from './field.ts';
import { assertSameSeries, sessionsInOrder, simulate, solvedInOrder, withHub, writeNetwork } from './rig.ts';
import {
  assertStepRaised,
  epochs,
  ids,
  lastMs,
  STEP_AT,
  STEP_RULE,
  simulated,
  without,
  writeScenario,
} from './scenario.ts';

test('killed workers are replaced: each live solution goes out once, and the series is that of one pass', () =>
  withHubProcess(writeScenario(), async (hub) => {
    const kill = async (priority) =>
      process.kill(await until('the worker', () => workersOf(hub.child, priority)[0]), 'SIGKILL');
    hub.sites.send(epochs.slice(0, 33), { only: without('HKKT') });
    await hub.settled(epochs[32].gpsMs);
    await kill('normal');
    hub.sites.send(epochs.slice(0, 33), { only: ['HKKT'], live: false });
    await kill('low');
    hub.sites.send(epochs.slice(33));
    await hub.settled(lastMs);
    await assertStepRaised(hub);
    assert.equal(
      hub.heard.on('solution/HKLT').map(({ gpsTime }) => gpsTime),
      epochs.map(({ gpsMs }) => formatGpsTime(gpsMs)),
    );
    const [series, expected] = [await hub.series('HKKT'), solvedInOrder(simulated, epochs, 'HKKT')];
    assert.equal(
      series.map(({ status }) => status),
      expected.map(({ status }) => status),
    );
    for (const [at, { position }] of expected.entries())
      assert.ok(Math.abs((series[at].eastM ?? 0) - (position?.enuM[0] ?? 0)) < 0.00006);
    for (const work of ['live epochs', 'late data']) assert.match(hub.output.stderr, `solves ${work} was lost`);
  }));

test("an exception on one station's data costs no other station an epoch", () => {
  const store = Store.open(scratch(), 'net');
  store.stations.register(ids);
  store.transaction(() => {
    for (const { gpsMs, stations, ephemerides } of epochs) {
      for (const ephemeris of ephemerides) store.orbits.add(ephemeris, 'HKKY');
      for (const [id, epoch] of stations)
        store.observations.addEpoch(id, gpsMs, encodeRecord({ kind: 'epoch', epoch }));
    }
  });
  const { network } = simulated;
  const monitor = { alarms: [], events: [], zero: { all: {}, stations: new Map() } };
  const expected = solvedInOrder(simulated, epochs, 'HKLT');
  const { solve } = Engine.prototype;
  Engine.prototype.solve = function (epoch) {
    const result = solve.call(this, epoch);
    if (epoch.stations.has('HKKT') && epoch.gpsMs >= epochs[12].gpsMs && epoch.gpsMs < epochs[16].gpsMs)
      throw new Error('a bug');
    return result;
  };
  try {
    const warnings = [];
    const passes = new Passes(store, (warning) => warnings.push(warning));
    passes.open(0, { network, watched: network, solver: {}, monitor }, { role: 'live' }, 0, false);
    const solutions = passes
      .solve({ toMs: lastMs + 1, checkpointsMs: [] })
      .epochs.flatMap(({ result }) => result.solutions);
    // HKKT takes no part in the joint adjustment while it is left out, and starts afresh after it.
    assertSameSeries(
      solutions.filter(({ station }) => station === 'HKLT'),
      expected,
      0.003,
    );
    assert.is(solutions.filter(({ station }) => station === 'HKKT').length, epochs.length - 8);
    assert.equal(
      warnings.map((warning) => /failed on the data of HKKT, and went on.*a bug/.test(warning)),
      [true, true],
    );
  } finally {
    Engine.prototype.solve = solve;
  }
});

test('late data are solved newest first and by station; sessions and the final series follow them', async () => {
  const long = simulate({
    durationS: 3 * 3600 + 600,
    innerCount: 3,
    motion: { S002: step(3 * 3600 + 120, [0.08, 0, 0]) },
  });
  const others = (...absent) => long.ids.filter((id) => !absent.includes(id));
  const [old, recent] = [long.epochs[10], long.epochs.slice(-20)];
  await withHub(writeNetwork(long.simulated, { alarms: [STEP_RULE], hub: { deadlineSeconds: 0.5 } }), async (rig) => {
    for (const epoch of long.epochs)
      rig.sites.send([epoch], { only: others(epoch === old && 'S001', recent.includes(epoch) && 'S002') });
    await rig.settled(long.epochs.at(-1).gpsMs);
    const { counts } = rig.hub.loop;
    const before = counts.late;
    rig.sites.send([old], { only: ['S001'], live: false });
    rig.sites.send(recent, { only: ['S002'], live: false });
    await until('the alarm', () => rig.heard.on('alarm/S002').length > 0);
    await rig.settled(long.epochs.at(-1).gpsMs);
    assert.equal(
      rig.heard
        .on('late')
        .slice(-21)
        .map(({ station }) => station),
      [...Array(20).fill('S002'), 'S001'],
    );
    assert.is(counts.late - before, recent.length + long.epochs.length);
    assertSameSeries(rig.solutions('S003'), solvedInOrder(long.simulated, long.epochs, 'S003'));

    const { sessions, finals } = sessionsInOrder(long.simulated, long.epochs);
    assert.is(sessions.length, 3 * long.ids.length);
    for (const { station, span, gpsMs, enuM, status, epochs: count } of sessions) {
      const [stored] = rig.store.results.firstSessions(station, span, gpsMs, gpsMs + 1, 1);
      assert.equal([stored.status, stored.epochs], [status, count]);
      assert.ok(Math.hypot(...enuM.map((valueM, axis) => valueM - stored.enuM[axis])) < 0.0001, station);
    }
    const own = finals.filter(({ station }) => station === 'S001');
    assertSameSeries([...rig.store.results.solutions('S001', 0, Infinity, 'final')], own, 0.0001);
    assert.ok(rig.heard.on('session/HKFN/hourly').length > 0 && rig.heard.on('session/S001/hourly').at(-1).fromZero);
  });
});

test('a session that contradicts the live integers has them searched anew, and later results solved again', async () => {
  const { simulated, epochs } = simulate({ durationS: 4200, intervalS: 60 });
  const closingMs = epochs[60].gpsMs;
  const atFirst = epochs.with(0, {
    ...epochs[0],
    stations: new Map([...epochs[0].stations].filter(([id]) => id !== 'HKFN')),
  });
  const engine = new Engine(simulated.network, simulated.navigation());
  const expected = atFirst.flatMap((epoch) => {
    const { solutions } = engine.solve(epoch);
    if (epoch.gpsMs === closingMs) engine.overrule('HKKT');
    return solutions.filter(({ station }) => station === 'HKKT');
  });
  const plainM = solvedInOrder(simulated, atFirst, 'HKKT')[61].position.enuM;
  assert.ok(norm(subtract(plainM, expected[61].position.enuM)) > 0.0001, 'the overruling shows in the series');
  const path = writeNetwork(simulated, { hub: { deadlineSeconds: 0.5 } });
  const assertHolds = (series) => {
    const store = Store.read(join(dirname(path), 'data'));
    assertSameSeries([...store.results.solutions('HKKT', 0, Infinity)], series);
    store.close();
  };
  const env = { ...process.env, NODE_OPTIONS: `--import ${new URL('contradicting.mjs', import.meta.url)}` };
  const first = async (hub) => {
    hub.sites.send(atFirst);
    await hub.settled(epochs.at(-1).gpsMs);
    assert.match(hub.output.stderr, /HKKT: the live fixes lie about 0.30 m from the final series/);
  };
  await withHubProcess(path, first, { env });
  assertHolds(expected);
  // With other data the session no longer contradicts them.
  await withHubProcess(path, async (hub) => {
    hub.sites.send([epochs[0]], { only: ['HKFN'], live: false });
    await hub.settled(epochs.at(-1).gpsMs);
  });
  assertHolds(solvedInOrder(simulated, epochs, 'HKKT'));
});

test('an alarm that late data find earlier is logged once; a new zero and an event hold at once, and after a restart', async () => {
  const path = writeScenario();
  const movedM = async ({ hub }) => (await hub.loop.look()).movements.get('HKLT').displacement.enu[0];
  const early = simulate({ durationS: 3000, motion: { HKLT: step(1200, [0.1, 0, 0]) } }).epochs;
  await withHub(path, async (rig) => {
    const missed = early.slice(38, 80);
    for (const epoch of early) rig.sites.send([epoch], { only: missed.includes(epoch) ? without('HKLT') : ids });
    await until('the alarm', () => rig.heard.on('alarm').length > 0);
    rig.sites.send(missed, { only: ['HKLT'], live: false });
    await rig.settled(early.at(-1).gpsMs);
    rig.hub.loop.flush();
    assert.equal(
      rig.store.alarms.list(0, Infinity, 10).map(({ state, live }) => [state, live]),
      [['raised', true]],
    );
    assert.is(rig.heard.on('alarm').length, 1);

    assert.ok((await movedM(rig)) > 0.08);
    rig.hub.operations.act({ kind: 'zero', station: 'HKLT', fromMs: early[STEP_AT].gpsMs, by: 'duty' });
    await until('the new zero', async () => Math.abs(await movedM(rig)) < 0.02);
    rig.hub.operations.act({
      kind: 'event',
      station: 'HKLT',
      atMs: early[85].gpsMs,
      offsetEnuM: [0.5, 0, 0],
      by: 'duty',
    });
    await until('the event', async () => (await movedM(rig)) < -0.4);
  });
  await withHub(path, async (rig) => {
    await until('the settings', async () => Math.abs((await movedM(rig)) + 0.5) < 0.05);
    assert.equal(
      rig.store.actions.list().map(({ kind, by }) => `${kind} ${by}`),
      ['zero duty', 'event duty'],
    );
  });
});

test.run();
