import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Credentials, formatAccounts, hashPassword } from '../../src/link/credentials.js';
import { runCli, scratch, startCli, until } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { logIn, provisioned, startMosquitto } from '../support/secured.js';

const ROOT = 'groundwatch/v1';

/** Each topic, who may write to it, and who may hear it. */
const RIGHTS = {
  'net/site/ROVR/data': ['site hub', 'hub operator viewer'],
  'net/site/ROVR/health': ['site hub', 'hub operator viewer'],
  'net/site/ROVR/ack/net': ['hub', 'site hub operator viewer'],
  'net/site/ROVR/command/c1': ['site operator', 'site operator'],
  'net/site/ROVR/report/c1': ['site operator', 'operator'],
  'net/site/BASE/data': ['hub', 'hub operator viewer'],
  'net/site/BASE/command/c1': ['operator', 'operator'],
  'net/update/blob/0': ['operator', 'site operator'],
  'net/alarm/ROVR/step': ['hub', 'hub operator viewer'],
  'other/site/ROVR/data': ['', ''],
};

/** The same checks for both brokers. */
async function checkRules(net) {
  await runCli(['provision', net.network, '--viewer', 'wall']);
  const site = net.yaml('sites/ROVR').broker;
  const hubPassword = readFileSync(net.path('net/hub.password'), 'utf8').trim();
  const logins = {
    site,
    hub: { ...site, username: 'hub.net.main', password: hubPassword },
    operator: net.yaml('operators/main').broker,
    viewer: net.yaml('viewers/wall').broker,
  };
  const broker = await net.start();
  const listeners = {};
  for (const [role, login] of Object.entries(logins)) {
    listeners[role] = await until('a login', () => logIn(login));
    await listeners[role].subscribeAsync('#');
  }
  for (const [role, login] of Object.entries(logins)) {
    for (const topic of Object.keys(RIGHTS)) {
      // A broker may drop a client that oversteps, so each try has a connection of its own.
      const client = await logIn(login);
      await new Promise((resolve) =>
        client.on('close', resolve).publish(`${ROOT}/${topic}`, `from ${role}`, { qos: 1 }, resolve),
      );
      client.end(true);
    }
  }
  const last = await logIn(logins.hub);
  await last.publishAsync(`${ROOT}/net/site/ROVR/ack/last`, 'last', { qos: 1 });
  for (const [role, listener] of Object.entries(listeners)) {
    await until('the last message', () => listener.heard.some(({ text }) => text === 'last'));
    const heard = listener.heard
      .filter(({ text }) => text.startsWith('from '))
      .map(({ topic, text }) => `${topic} ${text}`);
    const wanted = Object.entries(RIGHTS).flatMap(([topic, [writers, readers]]) =>
      readers.includes(role) ? writers.split(' ').map((writer) => `${ROOT}/${topic} from ${writer}`) : [],
    );
    assert.equal(heard.sort(), wanted.sort(), role);
  }
  const refusal = (login) =>
    logIn(login).then(
      (client) => client.end(true) && 'admitted',
      (error) => error.message,
    );
  assert.match(await refusal({ ...site, password: hubPassword }), /Connection refused/);
  assert.match(await refusal({ url: site.url, ca: site.ca }), /Connection refused/);
  assert.match(await refusal({ ...site, ca: undefined }), /certificate/);

  const oversized = await logIn(site);
  oversized.publish(`${ROOT}/net/site/ROVR/data`, Buffer.alloc(1_000_000));
  await until('the sender of an oversized message to be dropped', () => !oversized.connected);
  assert.ok(Object.values(listeners).every((listener) => listener.connected));
  for (const client of [last, oversized, ...Object.values(listeners)]) client.end(true);
  await broker.stop();
}

needs(test, 'mosquitto')('Mosquitto, on the files from provision, confines each account to its topics', async () => {
  const net = await provisioned('mosquitto');
  await checkRules({ ...net, start: () => startMosquitto(net.path('mosquitto')) });
});

test('the embedded broker keeps the same rules', async () => {
  const net = await provisioned('embedded');
  await checkRules({ ...net, start: () => startCli(['hub', net.network]) });
});

test('a changed credentials file counts at once, and a damaged one locks nobody out', () => {
  const path = join(scratch(), 'credentials.json');
  const file = (password) =>
    formatAccounts([{ role: 'site', network: 'n', name: 'A', passwordHash: hashPassword(password) }]);
  writeFileSync(path, file('first'));
  const complaints = [];
  const credentials = new Credentials(path, (message) => complaints.push(message));
  const account = credentials.authenticate('site.n.A', 'first');
  writeFileSync(path, file('second').slice(0, -20));
  assert.ok(credentials.holds(account) && credentials.holds(account));
  assert.is(complaints.length, 1);
  assert.not.match(complaints[0], '$7$');
  writeFileSync(path, file('second'));
  assert.not.ok(credentials.holds(account) || credentials.authenticate('site.n.A', 'first'));
  assert.ok(credentials.authenticate('site.n.A', 'second'));
  writeFileSync(path, file('second').replace('"version": 1', '"version": 2'));
  assert.throws(() => new Credentials(path), /install a newer one/);
});

test.run();
