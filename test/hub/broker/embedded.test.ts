import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect as connectTcp } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadNetworkConfig } from '../../../src/config/network.ts';
import { encodeHealth } from '../../../src/link/health.ts';
import { until } from '../../support/cli.ts';
import { needs } from '../../support/needs.ts';
import { logIn, provisioned } from '../../support/secured.ts';
import { connectSites, simulate, withHub, writeNetwork } from '../rig.ts';

const { simulated, epochs } = simulate({ durationS: 300 });
const ROOT = 'groundwatch/v1/net';
const closed = (client) => new Promise((resolve) => client.once('close', resolve));
const refused = ({ hub }, kind) => hub.parts.refusals.counts.get(kind) ?? 0;
const fails = (promise) =>
  promise.then(
    () => assert.unreachable('it was let in'),
    (error) => error,
  );

needs(test, 'openssl')(
  'over TLS, only accounts get in, each site stays in its own topics, and a revoked one is dropped',
  async () => {
    const secured = await provisioned('embedded');
    const [base, rover, operator] = ['sites/BASE', 'sites/ROVR', 'operators/main'].map(
      (name) => secured.yaml(name).broker,
    );
    await withHub(secured.network, async (rig) => {
      assert.is((await fails(logIn({ url: base.url, ca: base.ca }))).code, 4);
      assert.is((await fails(logIn({ ...base, password: rover.password }))).code, 4);
      await fails(logIn({ ...base, url: base.url.replace('mqtts', 'mqtt') }));
      assert.is(refused(rig, 'login'), 2);

      const watcher = await logIn(operator);
      await watcher.subscribeAsync(`${ROOT}/site/#`);
      const own = await logIn(base, { clientId: 'same' });
      const will = { topic: `${ROOT}/site/BASE/health`, payload: 'forged' };
      const other = await logIn(rover, { clientId: 'same', will });
      await other.subscribeAsync('#');
      await fails(other.subscribeAsync(`${ROOT}/site/BASE/ack/+`));
      await watcher.publishAsync(`${ROOT}/site/BASE/command/abcdefgh`, 'for BASE', { qos: 1 });
      await watcher.publishAsync(`${ROOT}/site/ROVR/command/abcdefgh`, 'for ROVR', { qos: 1 });
      await until('its own command', () => other.heard.length > 0);
      other.publish(`${ROOT}/site/BASE/data`, 'forged');
      await closed(other);
      await own.publishAsync(`${ROOT}/site/BASE/data`, 'true', { qos: 1 });
      await until('the true message', () => watcher.heard.length >= 3);
      assert.equal(
        other.heard.map(({ text }) => text),
        ['for ROVR'],
      );
      assert.equal(
        watcher.heard.map(({ text }) => text),
        ['for BASE', 'for ROVR', 'true'],
      );

      const path = secured.path('broker/credentials.json');
      const file = JSON.parse(readFileSync(path, 'utf8'));
      writeFileSync(path, JSON.stringify({ ...file, accounts: file.accounts.filter(({ name }) => name !== 'BASE') }));
      await closed(own);
      assert.is(watcher.connected, true);
      await watcher.endAsync(true);
      for (const { password } of [base, rover]) assert.not.ok(rig.lines.join().includes(password));
    });
  },
);

test('beyond loopback, the broker needs credentials and the dashboard a token', () => {
  const load = (hub) => () => loadNetworkConfig(writeNetwork(simulated, { hub }));
  for (const listen of ['0.0.0.0:1883', '[::]:1883', 'hub.example.org:1883', '127.0.0.1.example.org:1883']) {
    assert.throws(load({ mqtt: { listen } }), /line \d+: hub\.mqtt: beyond loopback the broker needs "credentials"/);
    assert.throws(load({ http: { listen } }), /hub\.http: beyond loopback the dashboard needs a token/);
  }
  assert.equal(load({ mqtt: { listen: '[::1]:1884' } })().hub.mqtt.listen, { host: '::1', port: 1884 });
});

test('waiting commands outlast a restart, cleared ones do not, and no site is green until it is back', async () => {
  const path = writeNetwork(simulated);
  const site = `${ROOT}/site/HKLT`;
  await withHub(path, async ({ brokerUrl }) => {
    const client = await logIn({ url: brokerUrl });
    const health = encodeHealth({ v: 1, state: 'ok', problems: [] });
    const messages = [
      ['command/a', 'waits'],
      ['command/b', 'done'],
      ['command/b', ''],
      ['health', health],
    ];
    for (const [levels, text] of messages)
      await client.publishAsync(`${site}/${levels}`, text, { retain: true, qos: 1 });
    await client.endAsync();
  });
  await withHub(path, async ({ brokerUrl, hub }) => {
    const client = await logIn({ url: brokerUrl });
    await client.subscribeAsync(`${site}/#`);
    await until('the retained messages', () => client.heard.length >= 2);
    await client.endAsync();
    const byTopic = Object.fromEntries(client.heard.map(({ topic, text }) => [topic.slice(site.length + 1), text]));
    assert.equal(Object.keys(byTopic).sort(), ['command/a', 'health']);
    assert.equal(
      [byTopic['command/a'], JSON.parse(byTopic.health).state, hub.healths.of('HKLT').state],
      ['waits', 'offline', 'offline'],
    );
  });
});

test('a huge packet, a flood, a hoard of retained messages and a frozen subscriber harm no station', () =>
  withHub(writeNetwork(simulated), async (rig) => {
    const url = rig.brokerUrl;
    const huge = await logIn({ url });
    // A PUBLISH that announces 256 MB.
    huge.stream.write(Buffer.from([0x30, 0xff, 0xff, 0xff, 0x7f]));
    await closed(huge);
    const stranger = connectTcp(Number(new URL(url).port), '127.0.0.1')
      .on('error', () => {})
      .resume();
    stranger.write('GET / HTTP/1.1\r\n'.repeat(20));
    await once(stranger, 'close');
    assert.ok(refused(rig, 'oversized') >= 1);

    const hoarder = await logIn({ url });
    for (let at = 0; at < 30; at++)
      hoarder.publish(`${ROOT}/site/HKLT/report/${at}`, Buffer.alloc(200_000), { retain: true });
    await closed(hoarder);
    assert.is(rig.store.database.value('SELECT count(*) FROM retained'), 20);

    const frozen = await logIn({ url });
    await frozen.subscribeAsync(['bulk', `${ROOT}/solution/#`]);
    frozen.stream.unpipe();
    frozen.stream.pause();
    for (let at = 0; at < 50; at++) rig.hub.parts.bus.publish('bulk', Buffer.alloc(200_000));
    const flooder = await connectSites(url);
    const before = refused(rig, 'flooding');
    flooder.client.stream.write(Buffer.from('\x30\x03\x00\x01x'.repeat(13_000), 'latin1'));
    await until('the flood to be slowed', () => refused(rig, 'flooding') > before);

    rig.sites.send(epochs);
    await until('the solutions', () => rig.heard.on('solution/HKLT').length === epochs.length);
    for (let at = 0; at < 200; at++) rig.hub.parts.bus.publish('bulk', Buffer.alloc(200_000));
    await until('the frozen subscriber to be dropped', () => refused(rig, 'slow reader') > 0);
    for (const client of [frozen, flooder.client]) client.stream.destroy();
  }));

test.run();
