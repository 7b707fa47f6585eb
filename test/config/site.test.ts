import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { siteSchema } from '../../src/config/site.ts';
import { parseYaml } from '../../src/config/yaml.ts';

const CLEAN = `network: paris
station: 0759
dataDir: ./data
receiver: { port: /dev/serial0, baud: auto, configure: true, intervalSeconds: 1 }
broker: { url: "mqtt://127.0.0.1:1883" }
`;
const read = (text) => parseYaml(text, 'site.yaml', siteSchema('/etc/gw/site.yaml'));
const changed = (from, to) => read(CLEAN.replace(from, to));

test('a site is read with its defaults, and the same as people type it', () => {
  const config = read(CLEAN);
  assert.equal(
    [config.station, config.dataDir, config.spool],
    ['0759', '/etc/gw/data', { maxMb: 2000, keepHours: 48 }],
  );
  const typed =
    'Network: paris\r\nSTATION: 0759\r\nreceiver:\r\n  Port: /dev/serial0\r\n  baud: AUTO\r\n  configure: yes\r\n';
  assert.equal(read(`${typed}broker: { URL: "127.0.0.1:1883" }`), config);
  for (const baud of ['115200', '"115,200"', '115 200']) assert.is(changed('auto', baud).receiver.baud, 115_200);
});

test('a pipe, or a receiver that is left alone, is not thinned unless asked', () => {
  assert.equal(changed(/receiver.*/, 'receiver: { port: "-" }').receiver, {
    port: '-',
    baud: 'auto',
    configure: false,
  });
  assert.is(changed(/true.*1/, 'false').receiver.intervalSeconds, undefined);
});

test('a login in the URL is taken out of it, so that logs cannot show it', () => {
  const { url, username, password } = changed('mqtt://', 'mqtts://me:p%40ss@').broker;
  assert.equal([url, username, password], ['mqtts://127.0.0.1:1883', 'me', 'p@ss']);
});

test('each mistake is named with its line and its mend', () => {
  const cases = [
    ['auto', '11520', /line 4: receiver.baud: give auto, or one of 4800, 9600/],
    ['Seconds: 1', 'Seconds: 7', /line 4: receiver.intervalSeconds: .*divide an hour/],
    ['intervalSeconds', 'interval', /line 4: .*did you mean "intervalSeconds"/],
    ['mqtt:', 'http:', /line 5: broker.url: give mqtt:/],
    ['url:', 'ca: ca.pem, url:', /line 5: broker.ca: this URL uses no TLS/],
    ['url:', 'password: secret, url:', /line 5: broker.password: give a username/],
    ['0759', 'a/#', /line 2: station: a name has/],
  ];
  for (const [from, to, words] of cases) assert.throws(() => changed(from, to), words);
});

test('bursts and bands are read as people type them, and 0 turns bursts off', () => {
  const read = (minutes) =>
    parseYaml(
      `network: n\nstation: S\nburst_minutes: ${minutes}\nreceiver: { port: gnss, bands: l1 }\nbroker: { url: hub }`,
      'site.yaml',
      siteSchema('site.yaml'),
    );
  assert.equal([read('7,5').burstMinutes, read(0).burstMinutes, read(0).receiver.bands], [7.5, undefined, 'L1']);
  for (const minutes of [-1, 0.01, 1441]) assert.throws(() => read(minutes), /line 3: .*give 0.1 to 1440/);
});

test.run();
