import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { fromCalendar, MS_PER_DAY, toGpsMs } from '../../src/gnss/time.ts';
import { NetworkClock } from '../../src/hub/admission/network-clock.ts';

const START_MS = toGpsMs(fromCalendar(2024, 3, 1));
const WEEK_MS = 7 * MS_PER_DAY;

/** A hub that has just restarted. `play` sends an epoch a second from each station that `offsets` names. */
function restarted(ids, systemOffsetMs = -START_MS) {
  let nowMs = 0;
  const clock = new NetworkClock(
    [...ids],
    START_MS,
    () => nowMs,
    () => START_MS + nowMs + systemOffsetMs,
  );
  const play = (seconds, offsets) => {
    for (let second = 0; second < seconds; second++) {
      nowMs += 1000;
      for (const [id, offsetMs] of Object.entries(offsets)) clock.heard(id, START_MS + nowMs + offsetMs, true);
      clock.review();
    }
    return clock.nowMs - START_MS - nowMs;
  };
  return { clock, play };
}

test('two stations that keep to a wrong date do not move the time while any other is heard', () => {
  assert.is(restarted('ABCDE').play(600, { A: WEEK_MS, B: WEEK_MS, C: 0 }), 0);
  assert.is(restarted('ABC').play(600, { A: WEEK_MS, B: WEEK_MS, C: 0 }), 0);
});

test('even in a network of two, it takes three epochs in a row', () => {
  const { play } = restarted('AB');
  assert.is(play(2, { A: WEEK_MS, B: WEEK_MS }), 0);
  assert.is(play(1, { A: 0, B: 0 }), 0);
  assert.is(play(3, { A: WEEK_MS, B: WEEK_MS }), WEEK_MS);
});

test('after a long stop the time follows a majority at once, or the few that are left after a minute', () => {
  assert.is(restarted('ABCDE').play(3, { A: WEEK_MS, B: WEEK_MS, C: WEEK_MS }), WEEK_MS);
  const { play } = restarted('ABCDE');
  assert.is(play(60, { A: WEEK_MS, B: WEEK_MS }), 0);
  assert.is(play(10, { A: WEEK_MS, B: WEEK_MS }), WEEK_MS);
  assert.is(restarted('ABCDE').play(600, { A: WEEK_MS }), 0);
});

test("the system's clock is a witness for a station that agrees with it, and moves nothing by itself", () => {
  assert.is(restarted('ABCDE', WEEK_MS).play(1, { A: WEEK_MS }), WEEK_MS);
  assert.is(restarted('ABCDE', WEEK_MS).play(100, { A: 0, B: 0, C: 0 }), 0);
});

test('a majority at an earlier time is found, a minority is not, and a station that leads is named', () => {
  const { clock, play } = restarted('ABCDE');
  play(5, { A: -WEEK_MS, B: -WEEK_MS, C: 0, D: 0, E: 18_500 });
  assert.is(clock.earlierTime(), undefined);
  play(80, { A: 0, B: 0, C: 0, D: 0, E: 18_500 });
  assert.equal(clock.leaders(), [['E', 18_500]]);
  play(3, { A: -WEEK_MS, B: -WEEK_MS, C: -WEEK_MS });
  assert.is(clock.earlierTime().gpsMs, START_MS + 88_000 - WEEK_MS);
});

test('where data come faster than real time, a station that is a moment before the others is not named', () => {
  let atMs = 0;
  const clock = new NetworkClock(
    [...'ABC'],
    START_MS,
    () => atMs,
    () => 0,
  );
  for (let epoch = 1; epoch < 40; epoch++, atMs += 250) {
    clock.heard('A', START_MS + 30_000 * epoch, true);
    clock.review();
    assert.equal(clock.leaders(), []);
    for (const id of 'BC') clock.heard(id, START_MS + 30_000 * epoch, true);
    clock.review();
  }
});

test.run();
