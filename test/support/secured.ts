import { chmodSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connectAsync } from 'mqtt';
import * as assert from 'uvu/assert';
import { parse } from 'yaml';
import { freePort, runCli, scratch, start, until } from './cli.js';
import { findProgram } from './needs.js';

export const STATIONS = `stations:
  BASE: { role: inner, llh: [22.3, 114.1, 50] }
  ROVR: { role: inner, llh: [22.31, 114.1, 60] }
`;

/** A network `net` that `provision` has prepared for TLS on a free port. */
export async function provisioned(kind: 'embedded' | 'mosquitto') {
  const folder = scratch();
  const port = await freePort();
  const url = `mqtts://127.0.0.1:${port}`;
  const mqtt =
    kind === 'embedded'
      ? `{ listen: "127.0.0.1:${port}", credentials: secrets/broker/credentials.json, tls: { cert: secrets/broker/cert.pem, key: secrets/broker/key.pem } }`
      : `{ url: "${url}", username: hub.net.main, passwordFile: secrets/net/hub.password, ca: secrets/broker/ca.pem }`;
  const network = join(folder, 'network.yaml');
  writeFileSync(network, `name: net\n${STATIONS}hub:\n  mqtt: ${mqtt}\n  http: { listen: "127.0.0.1:0" }\n`);
  const result = await runCli(['provision', network]);
  assert.is(result.code, 0, result.stderr);
  const path = (name) => join(folder, 'secrets', name);
  return { folder, port, url, network, path, yaml: (name) => parse(readFileSync(path(`net/${name}.yaml`), 'utf8')) };
}

/** Debian's Mosquitto on the files that `provision` wrote, with a scratch folder in place of /etc/mosquitto. */
export async function startMosquitto(provisionedFiles) {
  const etc = scratch();
  cpSync(provisionedFiles, etc, { recursive: true });
  const included = join(etc, 'conf.d/groundwatch.conf');
  writeFileSync(included, readFileSync(included, 'utf8').replaceAll('/etc/mosquitto', etc));
  // Started by root it becomes another user, which must read all this and write its store.
  for (const name of ['', ...readdirSync(etc, { recursive: true })]) chmodSync(join(etc, name), 0o777);
  writeFileSync(
    join(etc, 'mosquitto.conf'),
    `persistence true\npersistence_location ${etc}/\ninclude_dir ${etc}/conf.d\n`,
  );
  const broker = start(findProgram('mosquitto'), ['-c', join(etc, 'mosquitto.conf')]);
  await until('Mosquitto', () => / running/.test(broker.output.stderr));
  return broker;
}

/** A plain client with an account's `broker` settings, which keeps what it hears. */
export async function logIn({ url, ...login }, options = {}) {
  const client = await connectAsync(url, { ...login, protocolVersion: 4, reconnectPeriod: 0, ...options }, false);
  const heard = [];
  client.on('message', (topic, payload) => heard.push({ topic, text: payload.toString() })).on('error', () => {});
  return Object.assign(client, { heard });
}
