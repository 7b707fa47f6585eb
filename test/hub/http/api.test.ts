import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../../src/errors.js';
import { serveHttp } from '../../../src/hub/http/server.js';
import { slide, step } from '../../../src/sim/motion.js';
import { at, DAY, HOUR, results } from '../../monitor/series.js';
import { RULES, serveResults, withServer } from './rig.js';

// SLIP goes north at 100 mm a day for two days and six hours. BASE lies due south of it.
const hub = await serveResults(results(54 * HOUR, { motion: slide(0, [0, 0.1, 0]) }));
test.after(() => hub.close());

const near = (actual, expected, tolerance) =>
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not within ${tolerance} of ${expected}`);
const post = (body, type = 'application/json') => ({ method: 'POST', headers: { 'content-type': type }, body });

test('/api/stations gives each station with its displacement, velocity and alarms', async () => {
  const stations = await hub.get('/api/stations');
  assert.equal(
    stations.map(({ id, epochsStored, stale }) => [id, epochsStored, stale]),
    ['BASE', 'WEST', 'EAST', 'SLIP', 'ROCK'].map((id) => [id, 6480, false]),
  );
  const slip = await hub.get('/api/stations/slip/');
  assert.equal(slip, stations[3]);
  assert.equal([slip.alarms, slip.position.latitudeDeg, slip.solution.status], [['step'], 22.4, 'fixed']);
  assert.equal(slip.lastEpoch, { gpsTime: '2024-10-13T05:59:30', utcTime: '2024-10-13T05:59:12Z' });
  near(slip.displacement.northM, 0.225, 0.015);
  near(slip.velocity.enuMmPerDay[1], 100, 3 * slip.velocity.sdEnuMmPerDay[1]);
});

test('a range holds its start and not its end, in GPS time or UTC, and pages join with nothing lost', async () => {
  const gps = await hub.get('/api/stations/SLIP/solutions?from=2024-10-11T01:00&to=2024-10-11T01:02');
  assert.equal(
    [gps.rows.map(({ gpsTime }) => gpsTime.slice(11)), gps.next],
    [['01:00:00', '01:00:30', '01:01:00', '01:01:30'], null],
  );
  assert.equal(await hub.get('/api/stations/SLIP/solutions?from=2024-10-11T00:59:42Z&to=2024-10-11T01:01:42Z'), gps);
  const times = [];
  for (let next = '2024-10-01'; next; ) {
    const page = await hub.get(`/api/stations/SLIP/solutions?limit=2160&from=${next}`);
    times.push(...page.rows.map(({ gpsTime }) => gpsTime));
    next = page.next;
  }
  assert.equal([times.length, new Set(times).size], [6480, 6480]);
});

test('a session has the same velocity whichever range it is asked in', async () => {
  const [all, part] = await Promise.all(
    ['', '?from=2024-10-12T12:00&limit=1'].map((query) => hub.get(`/api/stations/SLIP/hourly${query}`)),
  );
  assert.equal([all.rows.length, part.rows[0], part.next], [53, all.rows[36], '2024-10-12T13:00:00']);
  near(part.rows[0].inverseVelocity.daysPerMm, 0.01, 3 * part.rows[0].inverseVelocity.sdDaysPerMm);
  const { rows } = await hub.get('/api/stations/SLIP/daily');
  assert.equal(
    rows.map(({ gpsTime, epochs }) => [gpsTime, epochs]),
    [
      ['2024-10-11T00:00:00', 2880],
      ['2024-10-12T00:00:00', 2880],
    ],
  );
  near(rows[1].northM, 0.15, 0.003);
});

test('a length grows by the movement along its line, between any two stations', async () => {
  near((await hub.get('/api/lengths/BASE/SLIP?span=daily')).rows[1].changeM, 0.15, 0.01);
  const across = await hub.get('/api/lengths/SLIP/ROCK?span=epochs&from=2024-10-13&limit=100');
  assert.equal([across.rows.length, across.next], [100, '2024-10-13T00:49:30.001']);
  near(across.rows[0].changeM, 0, 0.02);
  near(across.rows[0].lengthM, 4118, 2);
});

test('corrections are given by baseline and satellite', async () => {
  const { rows } = await hub.get('/api/corrections?limit=1');
  assert.equal(rows[0].baselines[0].satellites[0], {
    satellite: 'G07',
    elevationDeg: 30,
    valueM: 0.5,
    sdM: 0.003,
    fixed: true,
  });
});

test('an alarm is listed, logged and acknowledged', async () => {
  const [{ now, ...alarm }] = await hub.get('/api/alarms');
  near(now.value, 225, 15);
  assert.equal(
    [alarm.station, alarm.state, alarm.level, alarm.limit, alarm.unit],
    ['SLIP', 'raised', 'critical', 20, 'mm'],
  );
  assert.equal(await hub.get('/api/alarms/log'), [alarm]);
  assert.equal(await hub.get('/api/alarms/log?from=2024-10-12'), []);
  assert.is((await hub.get('/api/alarms/slip/STEP/acknowledge', post('{"by":" Zoë "}'))).acknowledged.by, 'Zoë');
});

test('a bad request is answered with its cause and mend', async () => {
  const acknowledge = '/api/alarms/SLIP/step/acknowledge';
  for (const [route, status, expected, init] of [
    ['/api/stations/SLIB', 404, /did you mean "SLIP"/],
    ['/api/stations/BASE/solutions', 404, /held fixed/],
    ['/api/stations/SLIP/solutions?from=yesterday', 400, /from: cannot read "yesterday"; give a date/],
    ['/api/stations/SLIP/solutions?form=2024-10-11', 400, /did you mean "from"/],
    ['/api/stations/SLIP/solutions?from=2025-01-01&to=2024-01-01', 400, /swap/],
    ['/api/stations/SLIP/solutions?limit=1e9', 400, /from 1 to 20000/],
    ['/api/lengths/BASE/WEST', 400, /both stations are held/],
    ['/api/lengths/BASE/SLIP?span=weekly', 400, /epochs, hourly or daily/],
    ['/nothing', 404, /no such route/],
    [acknowledge, 415, /application\/json/, post('by=me', 'text/plain')],
    [acknowledge, 400, /your name/, post('{')],
    [acknowledge, 413, /4096 bytes/, post(JSON.stringify({ by: 'x'.repeat(5000) }))],
    ['/api/alarms/ROCK/step/acknowledge', 409, /not raised/, post('{"by":"me"}')],
  ]) {
    const response = await fetch(hub.url + route, init);
    assert.is(response.status, status, route);
    assert.match((await response.json()).error, expected);
  }
  assert.equal(hub.failures, []);
});

test('/metrics speaks Prometheus', async () => {
  const response = await fetch(`${hub.url}/metrics`);
  const text = await response.text();
  assert.match(response.headers.get('content-type'), 'text/plain; version=0.0.4');
  for (const line of [
    'groundwatch_alarm_raised{station="SLIP",rule="step",level="critical",network="hill"} 1',
    'groundwatch_alarm_raised{station="ROCK",rule="step",level="critical",network="hill"} 0',
    '# TYPE groundwatch_epochs_solved_total counter',
    `groundwatch_latest_epoch_timestamp_seconds{network="hill"} ${Date.parse('2024-10-13T05:59:12Z') / 1000}`,
  ]) {
    assert.ok(text.split('\n').includes(line), line);
  }
  near(Number(/displacement_meters\{station="SLIP",axis="north".* (\S+)/.exec(text)[1]), 0.225, 0.015);
});

test('a plot is small at any zoom, ends at the present, keeps a single wild epoch and shows a gap', async () => {
  const change = (solution, elapsedS) => (elapsedS > 2 * HOUR && elapsedS < 4 * HOUR ? undefined : solution);
  const motion = (elapsedS) => (elapsedS === 5 * HOUR ? [0.5, 0, 0] : undefined);
  await withServer(results(DAY + 1.5 * HOUR, { motion, change }), {}, async ({ get: ask, store }) => {
    const plot = (from) => ask(`/plot/displacement/SLIP?from=${from}&to=2024-10-12T01:30`);
    for (const [from, resolution] of [
      ['2024-10-11', 'epochs'],
      ['2024-09-11', 'hourly'],
      ['2014-10-11', 'daily'],
    ]) {
      const { seconds, axes, ...rest } = await plot(from);
      assert.ok(rest.resolution === resolution && seconds.length < 750);
      near(Math.max(...axes[0].high), 500, 15);
      if (resolution !== 'daily') near(seconds.at(-1), Date.parse('2024-10-12T01:30Z') / 1000, HOUR);
      if (resolution === 'epochs') assert.is(axes[0].fixed.filter((value) => value === null).length, 1);
    }
    store.results.removeSolutions('SLIP', at(12 * HOUR), 1e6);
    near((await plot('2024-10-11')).seconds[0], Date.parse('2024-10-11T00:30Z') / 1000, 60);
  });
});

test("an event's offset leaves the stored solution, and is out of all that counts from the zero", async () => {
  const lines = `${RULES}\nevents: [{ station: SLIP, time: 2024-10-11T01:30, offsetMm: [0, 0, 500] }]`;
  await withServer(results(3 * HOUR, { motion: step(1.5 * HOUR, [0, 0, 0.5]) }), { lines }, async (rig) => {
    const { solution } = await rig.get('/api/stations/SLIP');
    near(solution.upM, 0.5, 0.04);
    near(solution.fromZero.upM, 0, 0.04);
    const { axes } = await rig.get('/plot/displacement/SLIP?from=2024-09-11&to=2024-10-12');
    assert.ok(Math.max(...axes[2].high) < 50);
  });
});

test('a station is stale when it lags, and all are when results stop or come from a backlog', async () => {
  const change = (solution, elapsedS) => (elapsedS < 1800 ? solution : undefined);
  await withServer(results(HOUR, { change }), {}, async (rig) => {
    const stale = async () => (await rig.get('/api/stations')).filter((each) => each.stale).length;
    assert.equal([await stale(), (await rig.get('/api/status')).stale], [1, false]);
    for (const condition of [{ ageS: 101 }, { ageS: 1, live: false }]) {
      Object.assign(rig.state, condition);
      assert.equal([await stale(), (await rig.get('/api/status')).stale], [5, true]);
    }
  });
});

test('with a token, nothing is served without it; the page turns it into a cookie', async () => {
  const token = 'correct+horse/battery';
  await withServer([], { token }, async ({ url }) => {
    const status = async (route, headers = {}) => (await fetch(url + route, { headers, redirect: 'manual' })).status;
    for (const route of ['/', '/api/stations', '/metrics', '/assets/main.js', '/plot/corrections']) {
      assert.equal([await status(route), await status(route, { authorization: 'Bearer wrong' })], [401, 401], route);
    }
    assert.is(await status('/metrics', { authorization: `Bearer ${token}` }), 200);
    const opened = await fetch(`${url}/?token=${encodeURIComponent(token)}`, { redirect: 'manual' });
    assert.match(opened.headers.get('set-cookie'), /HttpOnly/);
    assert.is(await status('/api/stations', { cookie: opened.headers.get('set-cookie').split(';')[0] }), 200);
  });
});

test('without a token it stays on loopback, and answers to no other name', async () => {
  const start = (options) => serveHttp({ view: hub.view, onError() {}, ...options }).catch((error) => error);
  const [open, busy] = [
    await start({ host: '0.0.0.0', port: 0 }),
    await start({ host: '127.0.0.1', port: Number(new URL(hub.url).port) }),
  ];
  assert.ok(open instanceof InputError && /needs a token/.test(open.message));
  assert.ok(busy instanceof InputError && /the port is in use/.test(busy.message));
  const [response] = await once(get(`${hub.url}/api/stations`, { headers: { host: 'hub.example' } }), 'response');
  assert.is(response.resume().statusCode, 403);
});

test('a client that stops reading holds up no other, nor the stop', async () => {
  await withServer(results(DAY), {}, async (rig) => {
    const frozen = connect(Number(new URL(rig.url).port), '127.0.0.1')
      .on('error', () => {})
      .unref();
    frozen.write('GET /api/stations/SLIP/solutions HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(12));
    await once(frozen, 'readable');
    assert.is((await rig.get('/api/stations')).length, 5);
  });
});

test.run();
