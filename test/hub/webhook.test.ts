import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Webhook } from '../../src/hub/webhook.js';
import { START_MS } from '../monitor/series.js';
import { scratch, until } from '../support/cli.js';

const alarm = (station) => ({
  gpsMs: START_MS,
  station,
  rule: 'step',
  state: 'raised',
  level: 'warning',
  kind: 'displacement',
  live: true,
  message: 'it moved',
  unit: 'mm',
});

/** `answer` gives the status for the nth request, or nothing to leave it hanging. */
async function withReceiver(answer, body) {
  const [posts, warnings, hooks] = [[], [], []];
  const server = createServer(async (request, response) => {
    const status = answer(posts.push({ ...(await json(request)), authorization: request.headers.authorization }));
    if (status) response.writeHead(status, { location: '/elsewhere' }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const [address, path] = [`127.0.0.1:${server.address().port}`, join(scratch(), 'webhook.json')];
  const open = (options = {}) => {
    const config = { url: `http://${address}/secret-path`, token: 'secret-token' };
    hooks.push(
      new Webhook({ config, network: 'hill', path, retryMs: 2, warn: (text) => warnings.push(text), ...options }),
    );
    return hooks.at(-1);
  };
  try {
    await body({ open, posts, warnings, address, path });
  } finally {
    await Promise.all(hooks.map((hook) => hook.stop()));
    server.close().closeAllConnections();
  }
}

const drained = (hook) => until('the webhook', () => hook.waiting === 0);

test('alarms are tried again until they are taken, in order and under the same id, and no secret is logged', () =>
  withReceiver(
    (count) => [500, 302, 401][count - 1] ?? 204,
    async ({ open, posts, warnings }) => {
      const hook = open();
      hook.send([alarm('A'), alarm('B')]);
      await drained(hook);
      assert.equal(
        posts.map(({ station }) => station),
        ['A', 'A', 'A', 'A', 'B'],
      );
      assert.is(new Set(posts.map(({ id }) => id)).size, 2);
      assert.is(posts[0].text, 'hill A: step (warning) raised: it moved, at 2024-10-10T23:59:42Z');
      assert.equal([posts[0].gpsTime, posts[0].authorization], ['2024-10-11T00:00:00', 'Bearer secret-token']);
      assert.equal([warnings.length, warnings.filter((text) => text.includes('secret'))], [3, []]);
    },
  ));

test('a receiver that never answers is given up on, and what waits outlasts a restart', () => {
  let isUp = false;
  return withReceiver(
    () => isUp && 200,
    async ({ open, posts, warnings }) => {
      const first = open({ timeoutMs: 50 });
      first.send([alarm('A')]);
      await until('a time-out', () => posts.length > 0 && warnings.some((text) => text.includes('no answer in time')));
      await first.stop();
      isUp = true;
      const second = open();
      assert.is(second.waiting, 1);
      await drained(second);
      assert.equal([posts.at(-1).id, open().waiting], [posts[0].id, 0]);
    },
  );
});

test('a message that is rejected five times makes way for the next', () =>
  withReceiver(
    (count) => (count <= 5 ? 400 : 200),
    async ({ open, posts, warnings }) => {
      const hook = open();
      hook.send([alarm('A'), alarm('B')]);
      await drained(hook);
      assert.is(posts.map(({ station }) => station).join(''), 'AAAAAB');
      assert.match(warnings.at(-1), /given up: hill A/);
    },
  ));

test('a login in the address is sent as one, and a damaged or unwritable outbox stops no alarm', () =>
  withReceiver(
    () => 200,
    async ({ open, posts, warnings, address, path }) => {
      writeFileSync(path, '{"version":1,"mess');
      for (const place of [path, join(path, 'beneath-a-file')]) {
        const hook = open({ config: { url: `http://duty:p%40ss@${address}/` }, path: place });
        hook.send([alarm('A')]);
        await drained(hook);
      }
      assert.equal(
        posts.map(({ authorization }) => atob(authorization.slice(6))),
        ['duty:p@ss', 'duty:p@ss'],
      );
      assert.ok(/cannot read/.test(warnings[0]) && /cannot write/.test(warnings.at(-1)));
      writeFileSync(path, '{"version":2}');
      assert.throws(() => open(), /newer groundwatch/);
    },
  ));

test.run();
