import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { fromCalendar, MS_PER_DAY, toGpsMs } from '../../src/gnss/time.ts';
import { NetworkClock } from '../../src/hub/admission/network-clock.ts';
import { Aligner } from '../../src/hub/aligner.ts';

const START_MS = toGpsMs(fromCalendar(2024, 3, 1));
const DEADLINE_MS = 2000;

/** An aligner with the hub's clock, which hears all that it does. */
function alignerOf(stations, deadlineMs, clock) {
  const time = new NetworkClock(
    stations.map(({ id }) => id),
    START_MS,
    clock,
  );
  const aligner = new Aligner(stations, deadlineMs, time, clock);
  const heard = aligner.heard.bind(aligner);
  aligner.heard = (id, gpsMs, live, solvedBeforeMs) => {
    time.heard(id, gpsMs, live);
    time.review();
    heard(id, gpsMs, live, solvedBeforeMs);
  };
  return aligner;
}

/**
 * Plays a network through an aligner on a clock of its own, and gives for each second how long after that second its
 * epoch was solved. `lagOf(station, second)` is undefined where a station sends nothing.
 */
function play(seconds, lagOf) {
  let nowMs = 0;
  const ids = ['BASE', 'A', 'B'];
  const aligner = alignerOf(
    ids.map((id) => ({ id, base: id === 'BASE' })),
    DEADLINE_MS,
    () => nowMs,
  );
  const arrivals = Array.from({ length: seconds }, (_, second) =>
    ids.map((id) => ({ id, second, atMs: 1000 * second + (lagOf(id, second) ?? Infinity) })),
  ).flat();
  const stored = new Set();
  const delaysMs = [];
  for (; nowMs < 1000 * (seconds + 60); nowMs += 100) {
    for (const { id, second } of arrivals.filter(({ atMs }) => atMs === nowMs)) {
      aligner.heard(id, START_MS + 1000 * second, true, START_MS + 1000 * delaysMs.length - 999);
      stored.add(second);
    }
    while (stored.has(delaysMs.length) && aligner.waitMs(START_MS + 1000 * delaysMs.length) === 0) {
      aligner.release(START_MS + 1000 * delaysMs.length);
      delaysMs.push(nowMs - 1000 * delaysMs.length);
    }
  }
  return delaysMs;
}

test('a station that first comes back with old data holds up no epoch', () => {
  let nowMs = 0;
  const ids = ['BASE', 'A', 'B', 'C'];
  const stations = ids.map((id) => ({
    id,
    base: id === 'BASE',
    lastMs: id === 'C' ? START_MS - MS_PER_DAY : undefined,
  }));
  const aligner = alignerOf(stations, DEADLINE_MS, () => nowMs);
  for (; nowMs <= 30_000; nowMs += 1000) {
    const gpsMs = START_MS + nowMs;
    for (const id of nowMs < 30_000 ? ids.slice(0, 3) : ids) aligner.heard(id, gpsMs, true, gpsMs - 999);
    if (nowMs > 20_000) assert.is(aligner.waitMs(gpsMs), 0);
    aligner.release(gpsMs);
  }
});

test('an epoch is solved the moment that its last station has sent it', () => {
  assert.equal(play(8, (id) => (id === 'B' ? 300 : 0)).slice(2), Array(6).fill(300));
});

test('a station that falls silent costs one deadline, and is awaited again when it is back', () => {
  const delaysMs = play(30, (id, second) => (id !== 'B' ? 0 : second < 10 || second >= 20 ? 100 : undefined));
  assert.equal(delaysMs.slice(9, 20), [100, DEADLINE_MS + 100, 1100, 100, 0, 0, 0, 0, 0, 0, 0]);
  assert.equal(delaysMs.slice(21), Array(9).fill(100));
});

test('a station that never comes delays only the first epochs', () => {
  assert.equal(play(10, (id) => (id === 'B' ? undefined : 0)).slice(2), Array(8).fill(0));
});

test('a base that always comes later than the deadline is waited for', () => {
  assert.equal(play(60, (id) => (id === 'BASE' ? 8000 : 0)).slice(20), Array(40).fill(8000));
});

test('an inner station that is always far too late delays nobody', () => {
  assert.equal(play(60, (id) => (id === 'B' ? 20_000 : 0)).slice(5), Array(55).fill(0));
});

test('a station that runs 18 s ahead of the others delays nobody, and hurries nobody', () => {
  assert.equal(
    play(60, (id, second) => (id === 'A' ? 300 : id === 'B' && second >= 20 ? -18_000 : 0)).slice(20),
    Array(40).fill(300),
  );
});

test('a base with an epoch every 30 s is awaited at those epochs alone', () => {
  const delaysMs = play(125, (id, second) => (id !== 'BASE' ? 0 : second % 30 === 0 ? 900 : undefined));
  const late = delaysMs.flatMap((delayMs, second) => (second > 35 && delayMs > 0 ? [[second, delayMs]] : []));
  assert.equal(late, [
    [60, 900],
    [90, 900],
    [120, 900],
  ]);
});

test("one station's wrong date is never solved, and the station is believed again", () => {
  let nowMs = 0;
  const aligner = alignerOf(
    [
      { id: 'BASE', base: true },
      { id: 'A', base: false },
    ],
    DEADLINE_MS,
    () => nowMs,
  );
  const wrongMs = START_MS + 7168 * MS_PER_DAY;
  for (const id of ['BASE', 'A']) aligner.heard(id, START_MS, true, 0);
  aligner.heard('BASE', wrongMs, true, START_MS + 1);
  nowMs = 30_000;
  assert.ok(aligner.waitMs(wrongMs) > 7000 * MS_PER_DAY);
  assert.is(aligner.firstLive(START_MS + 1), undefined);
  aligner.heard('A', START_MS + 1000, true, START_MS + 1);
  aligner.heard('BASE', START_MS + 1000, true, START_MS + 1);
  nowMs += DEADLINE_MS;
  assert.is(aligner.waitMs(START_MS + 1000), 0);
});

test('after a restart, the first live epoch waits for the stations to return and for the gap to fill', () => {
  let nowMs = 0;
  const stations = ['BASE', 'A', 'B'].map((id) => ({ id, base: id === 'BASE', lastMs: START_MS }));
  const aligner = alignerOf(stations, DEADLINE_MS, () => nowMs);
  const liveMs = START_MS + 20_000;
  for (const id of ['A', 'B']) aligner.heard(id, liveMs, true, START_MS + 1);
  nowMs = 4000;
  assert.ok(aligner.waitMs(liveMs) > 0, 'BASE may still reconnect');
  aligner.heard('BASE', liveMs, true, START_MS + 1);
  assert.ok(aligner.waitMs(liveMs) > 0, 'its backlog may still come');
  for (; nowMs < 14_000; nowMs += 100) aligner.heard('BASE', START_MS + 1000, false, START_MS + 1);
  assert.is(aligner.waitMs(START_MS + 1000), 0, 'a backlog that never ends holds nothing up for ever');
  assert.is(aligner.isLive(liveMs), true);
  assert.is(aligner.isLive(START_MS + 1000), false);
});

test.run();
