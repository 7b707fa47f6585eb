import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { generatePrivateKey } from '../../src/link/signatures.ts';
import { SITE, span, startBroker, startHub, startLink, ubxOf, writeSite } from '../site/rig.ts';
import { runCli, scratch, start, startCli, until } from '../support/cli.ts';

const preload = new URL('../site/slow-link.mjs', import.meta.url);
const over = (roundTripMs, more = {}) => ({
  env: { ...process.env, NODE_OPTIONS: `--import=${preload}`, HANDSHAKE_MS: String(roundTripMs), ...more },
});

async function listen(onSocket) {
  const server = createServer((socket) => onSocket(socket.on('error', () => {}))).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return server;
}

test("with Node's own settings, nothing connects over this link", async () => {
  const server = await listen((socket) => socket.end());
  const program = `require('net').connect(${server.address().port}, 'far.test')`;
  const { code, stderr } = await start(process.execPath, ['-e', program], over(300)).exited;
  server.close();
  assert.is(code, 1);
  assert.match(stderr, 'ETIMEDOUT');
});

test('a site delivers, and ctl and doctor connect, at round trips of 300 ms and 2 s with one route of two', async () => {
  const check = async ([roundTripMs, more]) => {
    const broker = await startBroker();
    const [hub, link] = [await startHub(broker), await startLink(broker, roundTripMs)];
    const [url, options] = [`mqtt://far.test:${link.port}`, over(roundTripMs, more)];
    const [path, operator] = [writeSite(url, { port: '-' }), join(scratch(), 'operator.yaml')];
    writeFileSync(operator, JSON.stringify({ network: SITE.network, broker: { url }, key: generatePrivateKey() }));
    const site = startCli(['site', path], { ...options, stdio: 'pipe' });
    site.child.stdin.end(ubxOf(span(0, 500)));
    const others = more
      ? [
          ['ctl', '--as', operator, 'status'],
          ['doctor', writeSite(url, { port: '-' })],
        ]
      : [];
    const results = await Promise.all([site.exited, ...others.map((args) => runCli(args, options))]);
    await hub.close();
    for (const each of [link, broker]) each.close();
    for (const { code, stdout, stderr } of results) assert.is(code, 0, stdout + stderr);
    assert.equal([hub.store.seconds, link.connections], [span(0, 500), results.length]);
  };
  await Promise.all([[300], [2000, { DEAD_FIRST: '1' }]].map(check));
});

test('a hub reaches its NTRIP caster over such a link', async () => {
  let request = '';
  const caster = await listen((socket) => socket.on('data', (chunk) => (request += chunk)));
  const path = join(scratch(), 'network.yaml');
  const stations = {
    BASE: { role: 'inner', llh: [22.3, 114.1, 50], source: `ntrip://far.test:${caster.address().port}/BASE` },
    ROVR: { role: 'inner', llh: [22.31, 114.1, 60] },
  };
  const listeners = { mqtt: { listen: '127.0.0.1:0' }, http: { listen: '127.0.0.1:0' } };
  writeFileSync(path, JSON.stringify({ name: 'net', stations, hub: listeners }));
  const hub = startCli(['hub', path], over(2000));
  await until('the request', () => request.startsWith('GET /BASE')).finally(() =>
    hub.stop().then(() => caster.close()),
  );
});

test.run();
