import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  addSeconds,
  BEIDOU_FIRST_WEEK,
  formatGpsTime,
  fromCalendar,
  fromGpsMs,
  GALILEO_FIRST_WEEK,
  gpsTime,
  gpsToUnixMs,
  leapSeconds,
  nominalMs,
  parseGpsTime,
  secondsBetween,
  toGpsMs,
  unixMsToGps,
} from '../../src/gnss/time.js';

test("the calendar gives the published weeks: both roll-overs, and Galileo's and BeiDou's origins", () => {
  assert.equal(fromCalendar(1980, 1, 6), { week: 0, towS: 0 });
  assert.equal(fromCalendar(1999, 8, 22), { week: GALILEO_FIRST_WEEK, towS: 0 });
  assert.equal(fromCalendar(2006, 1, 1), { week: BEIDOU_FIRST_WEEK, towS: 0 });
  assert.equal(fromCalendar(2019, 4, 6, 23, 59, 59.5), { week: 2047, towS: 604_799.5 });
  assert.equal(fromCalendar(2038, 11, 21), { week: 3072, towS: 0 });
  // As rnx2rtkp prints it.
  assert.equal(fromCalendar(2026, 7, 3, 16, 0, 30), { week: 2425, towS: 489_630 });
});

test('seconds carry across the end of a week both ways, and keep a nanosecond', () => {
  assert.equal(gpsTime(2000, -1), { week: 1999, towS: 604_799 });
  const before = { week: 2000, towS: 604_799.999999999 };
  const after = addSeconds(before, 2e-9);
  assert.is(after.week, 2001);
  assert.ok(Math.abs(secondsBetween(after, before) - 2e-9) < 2e-10);
});

test('GPS time leads UTC as IERS Bulletin C has it, on both sides of a leap', () => {
  for (const [utc, seconds] of [
    ['1981-06-30T23:59:59Z', 0],
    ['1981-07-01T00:00:00Z', 1],
    ['1990-06-01T00:00:00Z', 6],
    ['1996-06-01T00:00:00Z', 11],
    ['2000-10-11T00:00:00Z', 13],
    ['2006-01-01T00:00:00Z', 14],
    ['2012-06-30T23:59:59Z', 15],
    ['2012-10-28T00:00:00Z', 16],
    ['2016-12-31T23:59:59Z', 17],
    ['2017-01-01T00:00:00Z', 18],
  ]) {
    const gpsMs = unixMsToGps(Date.parse(utc));
    assert.is(gpsMs - parseGpsTime(utc.slice(0, -1)), seconds * 1000, utc);
    assert.is(leapSeconds(gpsMs), seconds, utc);
    assert.is(gpsToUnixMs(gpsMs), Date.parse(utc));
    assert.is(parseGpsTime(utc), gpsMs);
  }
});

test('any millisecond comes back from its text and from its week and seconds', () => {
  const roundTrip = (gpsMs) => parseGpsTime(formatGpsTime(gpsMs)) === gpsMs && toGpsMs(fromGpsMs(gpsMs)) === gpsMs;
  fc.assert(fc.property(fc.integer({ min: 0, max: 3e12 }), roundTrip), { seed: 1, numRuns: 2000 });
  assert.is(formatGpsTime(toGpsMs(fromCalendar(2018, 1, 21, 21, 0, 30))), '2018-01-21T21:00:30');
});

test('a date or time that does not exist is not read as another', () => {
  for (const text of [
    '2023-02-29',
    '2024-13-01',
    '2024-04-31',
    '2024-01-00',
    '2024-01-01T24:00',
    '2024-01-01T10:60',
    '01/02/2024',
    '',
  ])
    assert.is(parseGpsTime(text), undefined, text);
  assert.is(parseGpsTime(' 2024-02-29 7:05 '), toGpsMs(fromCalendar(2024, 2, 29, 7, 5)));
});

test('tags up to 20 ms off name the round epoch at 1, 4, 5 and 10 Hz, also across the end of a week', () => {
  const weekMs = toGpsMs({ week: 2300, towS: 0 });
  for (const stepMs of [1000, 250, 200, 100])
    for (let gpsMs = weekMs - 2000; gpsMs <= weekMs + 2000; gpsMs += stepMs)
      for (const offS of [-0.02, -0.001, 0, 0.008, 0.02])
        assert.is(nominalMs(addSeconds(fromGpsMs(gpsMs), offS)), gpsMs);
});

test('a time with an offset is civil time, however the offset is written', () => {
  const utc = parseGpsTime('2024-10-11T00:30Z');
  const same = ['2024-10-11T01:30+01:00', '2024-10-11 08:30:00 UTC+8', '2024-10-10T21:00-0330', '2024-10-10T19:30−05'];
  for (const text of [...same, '2024-10-11T06:15+05:45', '2024-10-11T00:30-00:00'])
    assert.is(parseGpsTime(text), utc, text);
  for (const text of ['2024-10-11T00:30+15:00', '2024-10-11T00:30+01:60', '2024-10-11T00:30 CET', '2024-10-11-05']) {
    assert.is(parseGpsTime(text), undefined, text);
  }
});

test.run();
