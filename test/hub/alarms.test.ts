import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { step } from '../../src/sim/motion.ts';
import { until } from '../support/cli.ts';
import { listen, simulate, withHub, writeNetwork } from './rig.ts';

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
    assert.equal(states(rig.store.results.alarms(0, Infinity, 10)), ['HKLT raised live']);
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
    rig.hub.series.buffer.flush();
    assert.equal(states(rig.store.results.alarms(0, Infinity, 10)), ['HKLT raised late', 'HKLT cleared late']);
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

test.run();
