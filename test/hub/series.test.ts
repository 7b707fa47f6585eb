// Whenever and in whatever order the data come, the stored series ends up as that of one pass over all of them.
import { cpSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { baselineEnu, displaced, norm } from '../../src/gnss/frames.ts';
import { addSeconds, formatGpsTime } from '../../src/gnss/time.ts';
import { encodeRecord } from '../../src/link/records.ts';
import { scratch, until } from '../support/cli.ts';
import { assertSameSeries, simulate, solvedInOrder, withHub, writeNetwork } from './rig.ts';

const { simulated, epochs, ids } = simulate();
const lastMs = epochs.at(-1).gpsMs;
const expected = Object.fromEntries(['HKKT', 'HKLT'].map((id) => [id, solvedInOrder(simulated, epochs, id)]));
const without = (id) => ids.filter((other) => other !== id);
const hasty = { hub: { deadlineSeconds: 0.1 } };

function assertAsProcess(rig) {
  for (const id of ['HKKT', 'HKLT']) assertSameSeries(rig.solutions(id), expected[id]);
}

test('each live solution goes out once, in order, as JSON', () =>
  withHub(writeNetwork(simulated), async (rig) => {
    rig.sites.send(epochs);
    await until('the solutions', () => rig.heard.on('solution/HKLT').length === epochs.length);
    const heard = rig.heard.on('solution/HKLT');
    assert.equal(
      heard.map(({ gpsTime }) => gpsTime),
      epochs.map(({ gpsMs }) => formatGpsTime(gpsMs)),
    );
    const { station, status, eastM, sdUpM } = heard.at(-1);
    assert.equal([station, status], ['HKLT', 'fixed']);
    assert.ok(Math.abs(eastM - expected.HKLT.at(-1).position.enuM[0]) < 0.00006 && sdUpM > 0);
    assertAsProcess(rig);
    assert.is(rig.hub.loop.counts.late, 0);
  }));

test('a checkpoint is packed before its epoch comes, and late data are solved from it', () =>
  withHub(writeNetwork(simulated, hasty), async (rig) => {
    const { live } = rig.hub.loop.workers;
    const [call, asked] = [live.call.bind(live), []];
    live.call = (method, ...values) => {
      if (method === 'checkpoint' || values[0]?.checkpointsMs?.length > 0) asked.push(method);
      return call(method, ...values);
    };
    rig.sites.send(epochs.slice(0, 20));
    await until('the packing', () => asked.length > 0);
    rig.sites.send(epochs.slice(20, 30), { only: without('HKLT') });
    await rig.settled(epochs[29].gpsMs);
    assert.equal(asked, ['checkpoint']);
    await until('the checkpoint', () => rig.store.checkpoints.times().includes(epochs[20].gpsMs));
    rig.sites.send(epochs.slice(20, 30), { only: ['HKLT'], live: false });
    await rig.settled(epochs[29].gpsMs);
    rig.sites.send(epochs.slice(30));
    await rig.settled(lastMs);
    assertAsProcess(rig);
  }));

for (const absent of ['HKLT', 'HKFN', 'HKKY']) {
  test(`while ${absent} is silent the others go on, and its backlog is solved again`, () =>
    withHub(writeNetwork(simulated, hasty), async (rig) => {
      rig.sites.send(epochs.slice(0, 25));
      rig.sites.send(epochs.slice(25, 50), { only: without(absent) });
      await rig.settled(epochs[49].gpsMs);
      assert.is(rig.solutions('HKKT').length, 50);
      rig.sites.send(epochs.slice(25, 50).reverse(), { only: [absent], live: false });
      await rig.settled(epochs[49].gpsMs);
      // These depend on the late data too, through the integers that are carried on.
      rig.sites.send(epochs.slice(50));
      await rig.settled(lastMs);
      assertAsProcess(rig);
      const late = new Set(rig.heard.on('late/HKLT').map(({ gpsTime }) => gpsTime));
      assert.ok(epochs.slice(25, 50).every(({ gpsMs }) => late.has(formatGpsTime(gpsMs))));
    }));
}

test('ephemerides that come after their epochs are solved again too', () =>
  withHub(writeNetwork(simulated), async (rig) => {
    rig.sites.send(epochs.map((epoch) => ({ ...epoch, ephemerides: [] })));
    await rig.settled(lastMs);
    assert.equal(new Set(rig.solutions('HKKT').map(({ reason }) => reason)), new Set(['no ephemerides']));
    rig.sites.sendBytes(
      'HKFN',
      [...simulated.ephemerides()].map((ephemeris) => encodeRecord({ kind: 'ephemeris', ephemeris })),
    );
    await rig.settled(lastMs);
    assertAsProcess(rig);
  }));

test('a receiver with a wrong date, past or future, disturbs nothing', () =>
  withHub(writeNetwork(simulated, hasty), async (rig) => {
    rig.sites.send(epochs.slice(0, 30));
    await rig.settled(epochs[29].gpsMs);
    const { late } = rig.hub.loop.counts;
    const epoch = epochs[30].stations.get('HKKY');
    for (const weeks of [1024, -1024]) {
      rig.sites.sendBytes('HKKY', [
        encodeRecord({ kind: 'epoch', epoch: { ...epoch, time: addSeconds(epoch.time, weeks * 604_800) } }),
      ]);
    }
    await rig.settled(epochs[29].gpsMs);
    assert.is(rig.hub.loop.counts.late, late);
    rig.sites.send(epochs.slice(30));
    await rig.settled(lastMs);
    assert.is(rig.hub.loop.solvedBeforeMs, lastMs + 1);
    for (const id of ['HKKT', 'HKLT']) assertSameSeries(rig.solutions(id), expected[id]);
  }));

test('a restart makes no gap and no step, after a stop or a crash, also with late data still unsolved', async () => {
  // Enough stations for a checkpoint in several parts.
  const { simulated, epochs, ids } = simulate({ innerCount: 9 });
  const path = writeNetwork(simulated, hasty);
  const crashed = writeNetwork(simulated, hasty);
  await withHub(path, async (rig) => {
    rig.sites.send(epochs.slice(0, 10), { only: ids.slice(0, -1) });
    rig.sites.send(epochs.slice(10, 33));
    await rig.settled(epochs[32].gpsMs);
    rig.sites.send(epochs.slice(0, 10), { only: ['S009'], live: false });
    await rig.sites.acknowledged();
    // The files as a power cut would leave them at this instant.
    mkdirSync(join(dirname(crashed), 'data'));
    for (const name of ['hub.db', 'hub.db-wal'])
      cpSync(join(dirname(path), 'data', name), join(dirname(crashed), 'data', name));
  });
  for (const each of [path, crashed]) {
    await withHub(each, async (rig) => {
      rig.sites.send(epochs.slice(33));
      await rig.settled(lastMs);
      for (const id of ['S001', 'S009']) assertSameSeries(rig.solutions(id), solvedInOrder(simulated, epochs, id));
    });
  }
});

test('live epochs do not queue behind a long backlog', async () => {
  const long = simulate({ durationS: 1500, intervalS: 1, stations: simulated.stations.slice(3) });
  await withHub(writeNetwork(long.simulated, { hub: { deadlineSeconds: 3 } }), async (rig) => {
    const [backlog, live] = [long.epochs.slice(0, -5), long.epochs.slice(-5)];
    rig.sites.send(backlog, { live: false });
    rig.sites.send(live);
    await rig.settled(live.at(-1).gpsMs);
    assert.is(rig.heard.on('HKLT')[0].gpsTime, formatGpsTime(live[0].gpsMs));
    assertSameSeries(rig.solutions('HKLT'), solvedInOrder(long.simulated, long.epochs, 'HKLT'));
  });
});

test('a position that is changed in the configuration moves the whole series, and raises no alarm', async () => {
  const folder = scratch();
  const alarms = [{ name: 'step', displacement: { horizontalMm: 20 } }];
  await withHub(writeNetwork(simulated, { alarms }, folder), async (rig) => {
    rig.sites.send(epochs.slice(0, 45));
    await rig.settled(epochs[44].gpsMs);
  });
  const stations = simulated.network.stations.map((station) =>
    station.id === 'HKLT' ? { ...station, markerEcefM: displaced(station.markerEcefM, [0.1, 0, 0]) } : station,
  );
  const network = { ...simulated.network, stations };
  await withHub(writeNetwork({ network }, { alarms }, folder), async (rig) => {
    rig.sites.send(epochs.slice(45));
    await rig.settled(lastMs);
    assertSameSeries(rig.solutions('HKLT'), solvedInOrder(simulated, epochs, 'HKLT', network));
    assert.equal(rig.heard.on('alarm'), []);
  });
});

test('a station with no position is surveyed, solved from its first epoch, and keeps that position', async () => {
  const long = simulate({ durationS: 3.2 * 3600, intervalS: 120 });
  const path = writeNetwork(long.simulated, { stations: { HKLT: { xyz: undefined } } });
  const trueEcefM = long.simulated.stations.at(-1).markerEcefM;
  const surveyed = await withHub(path, async (rig) => {
    assert.match((await rig.get('/api/status')).problems.join(), /no position yet for HKLT/);
    rig.sites.send(long.epochs.slice(0, 20));
    await until('a first position', () => rig.solutions('HKLT').length === 20);
    assert.equal(rig.hub.positions.open, { unknown: [], provisional: ['HKLT'] });
    rig.sites.send(long.epochs.slice(20));
    await until('the last position', () => rig.hub.positions.open.provisional.length === 0);
    await rig.settled(long.epochs.at(-1).gpsMs);
    const { network } = rig.hub.loop;
    assert.ok(norm(baselineEnu(trueEcefM, network.stations.at(-1).markerEcefM)) < 0.02);
    for (const id of ['HKKT', 'HKLT'])
      assertSameSeries(rig.solutions(id), solvedInOrder(long.simulated, long.epochs, id, network));
    return network;
  });
  await withHub(path, async ({ hub }) => {
    assert.equal(hub.loop.network, surveyed);
    assert.equal([hub.positions.open, hub.loop.pendingFromMs], [{ unknown: [], provisional: [] }, undefined]);
  });
  const copied = { HKLT: { xyz: surveyed.stations.at(-1).markerEcefM.map((valueM) => Number(valueM.toFixed(4))) } };
  await withHub(writeNetwork(long.simulated, { stations: copied }, dirname(path)), async ({ hub }) => {
    assert.equal(hub.loop.network.stations.at(-1).markerEcefM, surveyed.stations.at(-1).markerEcefM);
    assert.ok(
      await until('the zero', async () => (await hub.loop.look()).movements.get('HKLT').zeroEnuM),
      'copying the position into the configuration keeps the zero',
    );
  });
});

test.run();
