import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accountsOf } from '../../../src/hub/http/access.js';
import { step } from '../../../src/sim/motion.js';
import { at, HOUR, results } from '../../monitor/series.js';
import { RULES, serveResults } from './rig.js';

const [ANNA, GUEST, SHARED] = ['0123456789abcdef', 'fedcba9876543210', 'secret'];
const lines = `${RULES}\nhub: { http: { token: ${SHARED}, tokens: { Anna: { role: act, token: ${ANNA} }, guest: { token: ${GUEST} } } } }`;
const hub = await serveResults(results(HOUR, { motion: step(1800, [0.1, 0, 0]) }), { lines });
test.after(() => hub.close());

async function ask(token, route, body?) {
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  const response = await fetch(`${hub.url}/api/${route}`, {
    headers,
    method: body ? 'POST' : 'GET',
    body: JSON.stringify(body),
  });
  return { status: response.status, json: await response.json() };
}

test('a token that reads can do nothing else', async () => {
  const routes = [
    'alarms/SLIP/step/acknowledge',
    'mute',
    'unmute',
    ...['zero', 'events', 'mute', 'unmute'].map((each) => `stations/SLIP/${each}`),
  ];
  for (const route of routes) assert.is((await ask(GUEST, route, { by: 'me' })).status, 403, route);
  assert.equal(await ask(GUEST, 'actions'), { status: 200, json: [] });
});

test('a bad action is refused with its cause, and leaves no record', async () => {
  for (const [route, body, status, cause] of [
    ['stations/BASE/zero', {}, 409, /held fixed/],
    ['stations/SLIP/zero', { from: '2024-10-11T02:00' }, 400, /lies after the newest result.*\+01:00/],
    ['stations/SLIP/zero', { form: '2024-10-11' }, 400, /form/],
    ['stations/SLIP/events', { time: '2024-10-11', offsetMm: [1, 2] }, 400, /east, north, up/],
    ['stations/SLIP/mute', {}, 400, /until or duration/],
    ['stations/SLIP/mute', { until: '2020-01-01' }, 400, /has passed/],
    ['mute', { duration: '31d' }, 400, /from 1s to 30d/],
    ['stations/SLIB/unmute', {}, 404, /did you mean "SLIP"/],
  ]) {
    const answer = await ask(ANNA, route, body);
    assert.is(answer.status, status, route);
    assert.match(answer.json.error, cause);
  }
  assert.equal([(await ask(ANNA, 'actions')).json, hub.failures], [[], []]);
});

test("each action is a record of who and when, under the token's name whatever is typed", async () => {
  await ask(ANNA, 'alarms/SLIP/step/acknowledge', { by: 'Bruno', comment: 'on my way' });
  await ask(ANNA, 'stations/slip/events', { time: '2024-10-11T02:29:42+02:00', offsetMm: [100, 0, 0] });
  await ask(SHARED, 'stations/ROCK/zero', { by: 'Carla', duration: '10min' });
  await ask(ANNA, 'mute', { duration: '2h' });
  await ask(ANNA, 'stations/ROCK/unmute', {});
  const { json: actions } = await ask(GUEST, 'actions');
  assert.equal(
    actions.map(({ kind, by }) => `${kind} ${by}`),
    ['acknowledge Bruno (Anna)', 'event Anna', 'zero Carla', 'mute Anna', 'unmute Anna'],
  );
  assert.ok(Math.abs(Date.parse(actions[0].utcTime) - Date.now()) < 120_000 && actions[0].comment === 'on my way');
  assert.is(hub.view.settings.events[0].gpsMs, at(1800));
  const { json: stations } = await ask(GUEST, 'stations');
  assert.equal(
    stations.filter(({ muted }) => !muted).map(({ id }) => id),
    ['ROCK'],
  );
});

test('a time with an offset is read in a query, with its + encoded or not', async () => {
  for (const from of ['2024-10-11T01:29:42%2B01:00', '2024-10-11T01:29:42+01:00', '2024-10-10T19:29:42-05:00']) {
    assert.is(
      (await ask(GUEST, `stations/SLIP/solutions?limit=1&from=${from}`)).json.rows[0].gpsTime,
      '2024-10-11T00:30:00',
    );
  }
});

test('the cookie is not the token and has its role; an old cookie is replaced; a forged one is refused', async () => {
  const cookieOf = (response) => response.headers.get('set-cookie').split(';')[0];
  const visit = (cookie) => fetch(`${hub.url}/plot/now`, { headers: { cookie } });
  const cookie = cookieOf(await fetch(hub.url, { method: 'POST', body: `token=${GUEST}`, redirect: 'manual' }));
  assert.not.match(cookie, GUEST);
  assert.equal((await (await visit(cookie)).json()).visitor, {
    name: 'guest',
    role: 'read',
    signedIn: true,
    weakToken: false,
  });
  assert.is((await ask(cookie.split('=')[1], 'status')).status, 401);
  assert.is((await visit(cookie.replace('=1', '=2'))).status, 401);
  const old = await visit(`groundwatch-hill=${SHARED}`);
  assert.equal([old.status, cookieOf(old).includes(SHARED), (await old.json()).visitor.weakToken], [200, false, true]);
});

test('a weak token is warned of without being quoted, and two names may not share one', () => {
  assert.equal(hub.warnings, ['hub.http.token is weak; make a long one, as with "openssl rand -hex 16"']);
  const tokens = ['a', 'b'].map((name) => ({ name, role: 'read', token: { text: ANNA } }));
  assert.throws(() => accountsOf({ tokens }, () => {}), /tokens\.b is the same as hub\.http\.tokens\.a/);
});

test.run();
