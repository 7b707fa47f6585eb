import { once } from 'node:events';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Store } from '../../src/hub/store/store.ts';
import { step } from '../../src/sim/motion.ts';
import { until } from '../support/cli.ts';
import { listen, NETWORK, simulate, withHub, writeNetwork } from './rig.ts';

const STEP = { name: 'step', displacement: { horizontalMm: 20 } };
const states = (events) => events.map(({ station, state, live }) => `${station} ${state} ${live ? 'live' : 'late'}`);
const FIDUCIALS_AND_HKKT = ['HKKY', 'HKFN', 'HKSL', 'HKKT'];

test('a real step is told once, over MQTT and the webhook; it stays raised and acknowledged across a restart', async () => {
  const { simulated, epochs } = simulate({ durationS: 2400, motion: { HKLT: step(1500, [0.05, 0, 0]) } });
  const posted = [];
  const server = createServer(async (request, response) => response.end(String(posted.push(await json(request)))));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const hub = { webhook: `http://127.0.0.1:${server.address().port}/`, deadlineSeconds: 0.1 };
  const path = writeNetwork(simulated, { alarms: [STEP], hub });
  await withHub(path, async (rig) => {
    rig.sites.send(epochs.slice(0, 60), { only: ['HKKY', 'HKFN', 'HKSL', 'HKLT'] });
    await until('the alarm', () => rig.heard.on('alarm/HKLT/step').length > 0 && posted.length > 0);
    const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"by":"duty"}' };
    assert.is((await rig.get('/api/alarms/HKLT/step/acknowledge', init)).acknowledged.by, 'duty');
    // Late data set the monitor back to before the alarm.
    rig.sites.send(epochs.slice(0, 60), { only: ['HKKT'], live: false });
    await rig.settled(epochs[59].gpsMs);
    rig.sites.send(epochs.slice(60, 70));
    await rig.settled(epochs[69].gpsMs);
    await until('the webhook', () => posted.length === 2);
    assert.equal(states(rig.heard.on('alarm')), ['HKLT raised live', 'HKLT raised live']);
  });
  await withHub(path, async (rig) => {
    rig.sites.send(epochs.slice(70));
    await rig.settled(epochs.at(-1).gpsMs);
    const newcomer = await listen(rig.brokerUrl);
    const [retained] = await until('the retained alarm', () => newcomer.on('alarm').length > 0 && newcomer.on('alarm'));
    await newcomer.close();
    assert.equal([retained.retain, retained.state, retained.acknowledged.by], [true, 'raised', 'duty']);
    assert.equal(states(rig.store.alarms.list(0, Infinity, 10)), ['HKLT raised live']);
  });
  server.close();
  assert.equal(
    posted.map(({ acknowledged }) => acknowledged?.by),
    [undefined, 'duty'],
  );
});

test('a movement that began and ended within a backlog is logged, and told to nobody', async () => {
  const bump = (elapsedS) => [elapsedS >= 1500 && elapsedS < 1800 ? 0.06 : 0, 0, 0];
  const { simulated, epochs } = simulate({ durationS: 3600, motion: { HKLT: bump } });
  await withHub(writeNetwork(simulated, { alarms: [STEP], hub: { deadlineSeconds: 0.1 } }), async (rig) => {
    rig.sites.send(epochs.slice(0, 110), { only: FIDUCIALS_AND_HKKT });
    await rig.settled(epochs[109].gpsMs);
    rig.sites.send(epochs.slice(0, 110), { only: ['HKLT'], live: false });
    await rig.settled(epochs[109].gpsMs);
    rig.sites.send(epochs.slice(110));
    await rig.settled(epochs.at(-1).gpsMs);
    rig.hub.loop.flush();
    assert.equal(states(rig.store.alarms.list(0, Infinity, 10)), ['HKLT raised late', 'HKLT cleared late']);
    assert.equal(rig.heard.on('alarm'), []);
  });
});

test('a movement in a backlog that still holds is told, as one that was not seen live', async () => {
  const { simulated, epochs } = simulate({ durationS: 2400, motion: { HKLT: step(1500, [0.05, 0, 0]) } });
  await withHub(writeNetwork(simulated, { alarms: [STEP], hub: { deadlineSeconds: 1 } }), async (rig) => {
    rig.sites.send(epochs, { live: false });
    await until('the alarm', () => rig.heard.on('alarm').length > 0);
    assert.equal(states(rig.heard.on('alarm')), ['HKLT raised late']);
    assert.equal(rig.heard.on('solution'), []);
  });
});

test('the silence of a whole network is noticed by the clock, and an alarm whose rule is gone is cleared', async () => {
  const { simulated, epochs } = simulate({ durationS: 10, intervalS: 1 });
  const path = writeNetwork(simulated, { alarms: [{ name: 'mute', silence: '3s', stations: ['HKKT'] }] });
  await withHub(path, async (rig) => {
    rig.sites.send(epochs);
    await until('the alarm', () => rig.heard.on('alarm').length > 0);
    assert.equal(states(rig.heard.on('alarm')), ['HKKT raised live']);
  });
  await withHub(writeNetwork(simulated, {}, path.replace(/network.yaml$/, '')), async (rig) => {
    await until('the all-clear', () => rig.heard.on('alarm/HKKT/mute').at(-1)?.state === 'cleared');
  });
});

/** A crash leaves no checkpoint after the last round one. */
function dropLastCheckpoint(path) {
  const store = Store.open(join(dirname(path), 'data'), NETWORK);
  const lastMs = store.checkpoints.times().at(-1);
  store.checkpoints.remove(lastMs - 1, lastMs);
  store.close();
}

/** Until the restarted hub has solved all again and then looked at the time; by then nothing may have been said. */
async function assertStillRaised({ hub }, told) {
  let reviews = 0;
  const review = hub.announcer.review.bind(hub.announcer);
  hub.announcer.review = (...values) => [review(...values), reviews++];
  await until('a review of the alarms', () => reviews > 0 && hub.loop.pendingFromMs === undefined);
  assert.equal(hub.announcer.all(), told);
}

test('a crash withdraws no alarm while the epochs that raised it wait for a station to return', async () => {
  const { simulated, epochs } = simulate({ durationS: 1700, motion: { HKLT: step(1500, [0.05, 0, 0]) } });
  const told = await withHub(
    writeNetwork(simulated, { alarms: [STEP], hub: { deadlineSeconds: 0.7 } }),
    async (rig) => {
      rig.sites.send(epochs.slice(0, 30));
      rig.sites.send(epochs.slice(30), { only: ['HKKY', 'HKFN', 'HKSL', 'HKLT'] });
      await rig.settled(epochs.at(-1).gpsMs);
      await until('the alarm', () => rig.hub.announcer.acknowledge('HKLT', 'step', 'duty', 0));
      return { path: rig.hub.parts.config.path, alarms: rig.hub.announcer.all() };
    },
  );
  dropLastCheckpoint(told.path);
  await withHub(told.path, (rig) => assertStillRaised(rig, told.alarms));
});

test("a crash does not withdraw the alarm of a network's silence", async () => {
  const { simulated, epochs } = simulate({ durationS: 10, intervalS: 1 });
  const path = writeNetwork(simulated, { alarms: [{ name: 'mute', silence: '3s', stations: ['HKKT'] }] });
  const told = await withHub(path, async (rig) => {
    rig.sites.send(epochs);
    await until('the alarm', () => rig.hub.announcer.acknowledge('HKKT', 'mute', 'duty', 0));
    return rig.hub.announcer.all();
  });
  dropLastCheckpoint(path);
  await withHub(path, (rig) => assertStillRaised(rig, told));
});

test('a hub too slow for its live data tells of a movement before it has caught up', async () => {
  const { simulated, epochs, ids } = simulate({ durationS: 2400, motion: { HKLT: step(1500, [0.05, 0, 0]) } });
  const now = performance.now.bind(performance);
  let lostMs = 0;
  performance.now = () => now() + lostMs;
  try {
    await withHub(writeNetwork(simulated, { alarms: [STEP], hub: { deadlineSeconds: 1 } }), async (rig) => {
      const { loop, aligner, announcer } = rig.hub;
      const release = aligner.release.bind(aligner);
      let toldBeforeLast = [];
      // Each epoch takes 70 s, and meanwhile a newer one is heard of.
      aligner.release = (gpsMs) => {
        if (gpsMs === epochs.at(-1).gpsMs) toldBeforeLast = announcer.all();
        lostMs += 70_000;
        const newestMs = epochs.at(-1).gpsMs + lostMs;
        for (const id of ids) aligner.heard(id, newestMs, true, newestMs);
        release(gpsMs);
      };
      rig.sites.send(epochs, { live: false });
      while (loop.solvedBeforeMs <= epochs.at(-1).gpsMs) await sleep(20);
      assert.equal(states(toldBeforeLast), ['HKLT raised late']);
    });
  } finally {
    delete performance.now;
  }
});

test.run();
