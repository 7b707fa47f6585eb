import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { webhook } from '../../../src/hub/notify/channels/chat.js';
import { Notices } from '../../../src/hub/notify/notice.js';
import { Route, USUAL_PACE } from '../../../src/hub/notify/route.js';
import { START_MS } from '../../monitor/series.js';
import { scratch, until } from '../../support/cli.js';

const notices = new Notices({ name: 'hill', stations: [] });
const alarm = (station) =>
  notices.alarm({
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
  const usual = { url: `http://${address}/secret-path`, token: 'secret-token' };
  const open = ({ config = usual, ...options } = {}) => {
    const pace = { ...USUAL_PACE, retryMs: 2, ...options };
    hooks.push(new Route(webhook(config), options.path ?? path, (text) => warnings.push(text), pace));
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
      const first = open({ timeoutMs: 200 });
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
      assert.match(open().loss, /answered 400.*hill A/, 'the loss outlasts a restart');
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

test('a message that is rejected is kept for as long as no later one is taken', () => {
  let status = 400;
  return withReceiver(
    () => status,
    async ({ open, posts }) => {
      const hook = open({ retryMs: 1 });
      hook.send([alarm('A'), alarm('B')]);
      await until('both to be refused, and the first again', () => posts.length > 10);
      assert.equal([hook.waiting, hook.failure, hook.loss], [2, 'it answered 400', undefined]);
      status = 200;
      await drained(hook);
      assert.equal(
        [posts.at(-2).station, posts.at(-1).station, hook.failure, hook.loss],
        ['A', 'B', undefined, undefined],
      );
    },
  );
});

test('the queue of release ad47961 is delivered whole, and an alarm has the same body as it had there', () =>
  withReceiver(
    () => 200,
    async ({ open, posts, path }) => {
      const fixture = new URL('../../fixtures/ad47961/webhook.json', import.meta.url);
      copyFileSync(fixture, path);
      const { messages } = JSON.parse(readFileSync(fixture, 'utf8'));
      const { station, rule, state, level, kind, live, message, unit, value, sd, limit } = messages[0];
      const hook = open();
      const reading = { value, sd, limit };
      hook.send([notices.alarm({ gpsMs: START_MS, station, rule, state, level, kind, live, message, unit, reading })]);
      await drained(hook);
      const bodies = posts.map(({ authorization: _, ...body }) => body);
      assert.equal(bodies, [...messages, { ...messages[0], id: bodies[3].id }]);
    },
  ));

test.run();
