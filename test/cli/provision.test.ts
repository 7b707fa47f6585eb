import { createPrivateKey } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parse } from 'yaml';
import { loadNetworkConfig } from '../../src/config/network.js';
import { loadSiteConfig } from '../../src/config/site.js';
import { covers } from '../../src/link/certificates.js';
import { Credentials } from '../../src/link/credentials.js';
import { publicKeyOf } from '../../src/link/signatures.js';
import { runCli, scratch, start } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { STATIONS } from '../support/secured.js';

function network(text = `name: net\n${STATIONS}  0759: { role: inner }\n`) {
  const folder = scratch();
  const file = join(folder, 'network.yaml');
  writeFileSync(file, text);
  const path = (name) => join(folder, 'secrets', name);
  return {
    file,
    path,
    read: (name) => readFileSync(path(name), 'utf8'),
    site: (name) => loadSiteConfig(path(`net/sites/${name}.yaml`)),
    logsIn: ({ username, password }) =>
      new Credentials(path('broker/credentials.json')).authenticate(username, password) !== undefined,
    provision: (...args) => runCli(['provision', file, ...args]),
  };
}
const BROKER = ['--broker', 'mqtts://hub.example.org'];

test('one run equips every site, the hub and an operator; a second changes nothing', async () => {
  const net = network();
  const first = await net.provision(...BROKER);
  assert.is(first.code, 0, first.stderr);
  const site = net.site('0759');
  const operator = parse(net.read('net/operators/main.yaml'));
  assert.equal([site.network, site.station, site.broker.url], ['net', '0759', 'mqtts://hub.example.org:8883']);
  assert.is(site.broker.ca, net.read('broker/ca.pem').trim());
  assert.equal(site.maintenance.operatorKeys, [publicKeyOf(createPrivateKey(operator.key))]);
  assert.ok(net.logsIn(site.broker) && net.logsIn(operator.broker));
  assert.not.ok(net.logsIn({ ...site.broker, password: net.site('BASE').broker.password }));
  for (const text of [first.stdout, first.stderr, net.read('broker/credentials.json')]) {
    assert.not.ok(text.includes(site.broker.password) || text.includes('PRIVATE'));
  }
  for (const name of ['', ...readdirSync(net.path(''), { recursive: true })]) {
    assert.is(statSync(net.path(name)).mode & 0o077, 0, name);
  }
  assert.match(
    first.stderr,
    /Next:\n.*main.yaml to .*\n.*install-hub.sh.*\n.*install-site.sh.*\n.*ctl status --check\n$/,
  );

  writeFileSync(net.file, first.stderr.slice(first.stderr.indexOf('\nhub:')), { flag: 'a' });
  const { mqtt } = loadNetworkConfig(net.file).hub;
  assert.equal([mqtt.listen, mqtt.tls.key], [{ host: '0.0.0.0', port: 8883 }, net.path('broker/key.pem')]);
  assert.equal(await net.provision(), { code: 0, stdout: '', stderr: 'Nothing has changed.\n' });
});

test("a password is replaced only when asked, and the user's own changes to a site's file stay", async () => {
  const net = network();
  await net.provision(...BROKER);
  const [base, rover] = [net.site('BASE'), net.site('ROVR')];
  const edited = net
    .read('net/sites/ROVR.yaml')
    .replace('intervalSeconds: 1', 'intervalSeconds: 30')
    .replace('broker:', 'Broker:');
  writeFileSync(net.path('net/sites/ROVR.yaml'), `\ufeff${edited.replaceAll('\n', '\r\n')}`);
  rmSync(net.path('net/sites/BASE.yaml'));
  assert.match((await net.provision()).stderr, /site\.net\.BASE keeps its password.*--renew/);
  await net.provision('rovr', '--renew', '--port', '/dev/serial0');
  const renewed = net.site('ROVR');
  assert.equal([renewed.receiver.intervalSeconds, renewed.receiver.port], [30, '/dev/serial0']);
  assert.equal(
    [base, rover, renewed].map(({ broker }) => net.logsIn(broker)),
    [true, false, true],
  );

  await net.provision('ROVR', '--revoke');
  assert.not.ok(net.logsIn(renewed.broker) || existsSync(net.path('net/sites/ROVR.yaml')));
  assert.not.match(net.read('mosquitto/groundwatch.passwords'), 'ROVR');
});

test('a second operator is trusted by the sites, and a second network shares the broker and a site', async () => {
  const net = network();
  await net.provision(...BROKER);
  const added = await net.provision('--operator', 'duty');
  const keys = net.site('BASE').maintenance.operatorKeys;
  assert.is(keys.length, 2);
  assert.match(added.stderr, `maintenance.operatorKeys=[${keys.join(', ')}]`);

  const other = network(`name: other\n${STATIONS}hub: { shares: { BASE: net } }\n`);
  assert.is((await other.provision('--out', net.path(''))).code, 0);
  assert.equal(readdirSync(net.path('other/sites')), ['ROVR.yaml']);
  assert.equal([net.site('BASE').alsoServes, net.site('ROVR').alsoServes], [['other'], []]);
  assert.match(net.read('mosquitto/groundwatch.acl'), 'topic write groundwatch/v1/net/site/BASE/ack/other');
});

needs(test, 'openssl')(
  'OpenSSL accepts the certificate in 1970 and in 2100, for each name the broker has had',
  async () => {
    const net = network();
    await net.provision('--broker', 'mqtts://[2001:db8::7]:8884');
    const authority = net.read('broker/ca.pem');
    await net.provision(...BROKER);
    assert.is(net.read('broker/ca.pem'), authority);
    const hosts = ['2001:db8::7', 'hub.example.org', '127.0.0.1', 'other.example.org'];
    assert.equal(
      hosts.map((host) => covers(net.read('broker/cert.pem'), host)),
      [true, true, true, false],
    );
    for (const unixS of ['1', '4102444800']) {
      const args = ['verify', '-purpose', 'sslserver', '-attime', unixS, '-CAfile', net.path('broker/ca.pem')];
      const { code, stderr } = await start('openssl', [...args, net.path('broker/cert.pem')]).exited;
      assert.is(code, 0, stderr);
    }
  },
);

test('bad input is refused with its mend, before anything is written', async () => {
  const net = network();
  const cases = [
    [['RVOR'], /no site "RVOR"; did you mean "ROVR"/],
    [['--broker', 'https://user:secret@hub.example.org'], /give --broker/],
    [['--renew'], /name the stations/],
    [['--operator', '../x'], /a name has 1 to 32/],
    [[...BROKER, '--ca', net.file], /no PEM certificate/],
  ];
  for (const [args, message] of cases) {
    const { code, stderr } = await net.provision(...args);
    assert.is(code, 2);
    assert.match(stderr, message);
    assert.not.match(stderr, 'secret');
  }
  assert.not.ok(existsSync(net.path('')));
});

test.run();
