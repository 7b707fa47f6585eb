import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { networkSchema } from '../../src/config/network.js';
import { siteSchema } from '../../src/config/site.js';
import { parseYaml } from '../../src/config/yaml.js';

const site = (broker) => [siteSchema, `network: n\nstation: A\nreceiver: { port: "-" }\nbroker: ${broker}`];
const network = (rest) => [networkSchema, `name: n\nstations:\n  A: { role: fiducial }\n  B: { role: inner }\n${rest}`];

const SLIPS = [
  [site('{ url: h, username: u, password: ab,SECRET,SECRET2 }'), /line 4: broker.password: .* in quotes/],
  [site('{ url: h, username: u, password:SECRET }'), /line 4: broker.password: put a space/],
  [site('\n  url: h\n  password: |SECRET'), /line 6: not valid YAML/],
  [site('{ url: "mqtt://u:1234/SECRET@h" }'), /line 4: broker.url: /],
  [network('  C: { role: inner, source: ntrip://u:ab,SECRET@h/M }'), /line 5: stations.C.source: .* in quotes/],
  [network('hub: { http: { token:SECRET } }'), /line 5: hub.http.token: put a space/],
];

test('a mistyped secret is refused at its line, and is not quoted', () => {
  for (const [[schemaOf, text], wanted] of SLIPS) {
    assert.throws(
      () => parseYaml(text, 'a.yaml', schemaOf('a.yaml')),
      ({ message }) => wanted.test(message) && !message.includes('SECRET'),
      text,
    );
  }
});

test.run();
