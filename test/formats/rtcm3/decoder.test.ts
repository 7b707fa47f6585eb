import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BitWriter } from '../../../src/formats/binary/bits.js';
import { shiftWeeks } from '../../../src/formats/binary/broadcast.js';
import { Rtcm3Decoder } from '../../../src/formats/rtcm3/decoder.js';
import { Rtcm3Encoder } from '../../../src/formats/rtcm3/encoder.js';
import { encodeFrame, Rtcm3Framer } from '../../../src/formats/rtcm3/frame.js';
import { addSeconds, MS_PER_DAY, toGpsMs } from '../../../src/gnss/time.js';
import { needs } from '../../support/needs.js';
import {
  assertNear,
  convbin,
  decodeAll,
  ephemeridesIn,
  epochsIn,
  sameEphemeris,
  signalsIn,
  simulated,
} from '../binary/support.js';

const { epochs, ephemerides } = simulated();
const date = toGpsMs(epochs[0].time);
const WEEK_MS = 7 * MS_PER_DAY;
const encoder = new Rtcm3Encoder();
const of = (system) => ephemerides.filter(({ satellite }) => satellite[0] === system);
const stream = (...parts) =>
  Buffer.concat(parts.flat().map((part) => (part.signals ? encoder.epoch(part) : encoder.ephemeris(part))));
const timesOf = (items) => epochsIn(items).map(({ time }) => toGpsMs(time));
const times = epochs.map(({ time }) => toGpsMs(time));
const at = (week, towS) => ({ time: { week, towS }, signals: epochs[0].signals });

function assertSameSignals(actual, expected, msm) {
  const found = signalsIn(actual);
  assert.is(found.size, signalsIn(expected).size);
  for (const [key, signal] of signalsIn(expected)) {
    assertNear(found.get(key).rangeM, signal.rangeM, msm < 6 ? 0.01 : 0.001, key);
    if (msm % 2 === 1) assertNear(found.get(key).dopplerHz, signal.dopplerHz, 0.001, key);
    if (signal.phaseCycles === undefined) continue;
    const cycles = found.get(key).phaseCycles - signal.phaseCycles;
    assertNear(cycles, Math.round(cycles), msm < 6 ? 0.002 : 0.001, key);
    assert.is(found.get(key).halfCycle, signal.halfCycle);
  }
}

for (const msm of [4, 5, 6, 7]) {
  const writer = new Rtcm3Encoder(msm);
  const bytes = Buffer.concat([stream(ephemerides), ...epochs.map((epoch) => writer.epoch(epoch))]);

  test(`MSM${msm} and the ephemerides of four systems come back`, () => {
    const items = decodeAll(new Rtcm3Decoder(), bytes);
    assertSameSignals(epochsIn(items), epochs, msm);
    assert.is(ephemeridesIn(items).length, ephemerides.length);
    assert.ok(ephemeridesIn(items).every((ephemeris, index) => sameEphemeris(ephemeris, ephemerides[index])));
  });

  needs(test, 'convbin')(`RTKLIB reads the same from the encoder's MSM${msm}`, async () => {
    const theirs = await convbin('rtcm3', bytes, date);
    assertSameSignals(theirs.epochs, epochs, msm);
    for (const one of ephemerides)
      assert.ok(theirs.ephemerides.some((other) => sameEphemeris(one, other, ['toe', 'toc'])));
  });
}

test('a system with more than 64 cells is split over frames and joined again', () => {
  const signals = Array.from({ length: 30 }, (_, index) => `C${index + 11}`).flatMap((satellite) =>
    ['2I', '6I', '7I', '5P', '1P'].map((code) => ({ ...epochs[0].signals[0], satellite, code })),
  );
  const sent = [{ time: epochs[0].time, signals }];
  assert.is(new Rtcm3Framer().push(stream(sent)).length, 3);
  assertSameSignals(epochsIn(decodeAll(new Rtcm3Decoder({ date }), stream(sent))), sent, 6);
});

test('after the first, an epoch comes out with its last frame', () => {
  const decoder = new Rtcm3Decoder({ clocks: () => [date + 40 * MS_PER_DAY, date] });
  assert.equal(
    epochs.map((epoch) => epochsIn(decoder.push(stream(epoch))).length),
    [0, 2, 1, 1],
  );
});

test('a stream that ends the epoch after each system, or repeats itself, still gives whole epochs once', () => {
  const bySystem = epochs.flatMap(({ time, signals }) =>
    [...'GECJJ'].map((system) => ({ time, signals: signals.filter(({ satellite }) => satellite[0] === system) })),
  );
  const found = epochsIn(decodeAll(new Rtcm3Decoder({ date }), stream(bySystem)));
  assert.is(found.length, epochs.length);
  assertSameSignals(found, epochs, 7);
});

test('with no week in the data a date serves, and without one the message asks for it', () => {
  for (const days of [-3, 0, 3]) {
    assert.equal(timesOf(decodeAll(new Rtcm3Decoder({ date: date + days * MS_PER_DAY }), stream(epochs))), times);
  }
  assert.throws(() => decodeAll(new Rtcm3Decoder(), stream(epochs)), /give the day on which it was recorded/);
});

test('what waited for the week comes out in small batches', () => {
  const decoder = new Rtcm3Decoder({ date });
  const sent = Array.from({ length: 100 }, (_, seconds) => ({
    ...epochs[0],
    time: addSeconds(epochs[0].time, seconds),
  }));
  assert.equal(decoder.push(stream(sent)), []);
  assert.equal(
    [...decoder.batches(undefined)].map(({ length }) => length),
    [32, 32, 32, 4],
  );
});

test('an endless stream with no week is refused before it fills the memory', () => {
  const decoder = new Rtcm3Decoder();
  const bytes = stream(epochs);
  assert.throws(() => {
    for (let sent = 0; sent < 9 * 1024 * 1024; sent += bytes.length) decoder.push(bytes);
  }, /which week/);
});

test('ephemerides of any system date the epochs before them, and outweigh a wrong date and a stale one', () => {
  for (const system of 'GECJ') {
    const bytes = stream(epochs, shiftWeeks(of(system)[0], -1), of(system).slice(1, 4));
    assert.equal(timesOf(decodeAll(new Rtcm3Decoder({ date: date + 5 * WEEK_MS }), bytes)), times, system);
  }
});

test("GPS's ten-bit week is the latest that is not in the future", () => {
  const decoder = new Rtcm3Decoder({ today: date + 1100 * WEEK_MS });
  assert.is(timesOf(decodeAll(decoder, stream(of('G'), epochs)))[0], date + 1024 * WEEK_MS);
});

test("the week turns, also for an ephemeris sent with the old week's number", () => {
  const early = (week) =>
    of('G')
      .slice(0, 3)
      .map((each) => ({ ...each, toe: { week, towS: 0 }, toc: { week, towS: 0 } }));
  const sent = [at(2200, 604_790), at(2201, 0), at(2201, 10), at(2201, 20)];
  const items = decodeAll(new Rtcm3Decoder({ date: 2201 * WEEK_MS }), stream(sent[0], early(2200), sent.slice(1)));
  assert.equal(
    epochsIn(items).map(({ time }) => time),
    sent.map(({ time }) => time),
  );
  assert.equal(
    ephemeridesIn(items).map(({ toe }) => toe.week),
    [2201, 2201, 2201],
  );
});

test('after a gap of days the week is found again', () => {
  const gapS = 12 * 86_400;
  const later = epochs.map(({ time, signals }) => ({ time: addSeconds(time, gapS), signals }));
  const fresh = of('C').map((each) => ({ ...each, toe: addSeconds(each.toe, gapS), toc: addSeconds(each.toc, gapS) }));
  const found = timesOf(decodeAll(new Rtcm3Decoder(), stream(ephemerides, epochs, later, fresh)));
  assert.equal(found, [...times, ...times.map((gpsMs) => gpsMs + gapS * 1000)]);
});

test('a live stream trusts a clock that agrees with it, and waits for its ephemerides if not', () => {
  const decoder = new Rtcm3Decoder({ clocks: () => [date + 40 * MS_PER_DAY] });
  assert.equal(decoder.push(stream(epochs)), []);
  assert.equal(timesOf(decoder.push(stream(of('E')))), times);
});

test('a live stream with no week believes the first clock in the end, until enough ephemerides say otherwise', () => {
  const decoder = new Rtcm3Decoder({ clocks: () => [date + 20 * MS_PER_DAY] });
  const later = (seconds) => ({ ...epochs[0], time: addSeconds(epochs[0].time, seconds) });
  const weeksOff = (...parts) => timesOf(decoder.push(stream(...parts))).map((ms) => Math.round((ms - date) / WEEK_MS));
  assert.equal(weeksOff(later(0), later(200)), []);
  assert.equal(weeksOff(later(400)), [3, 3, 3]);
  assert.equal(weeksOff(of('E').slice(0, 2), later(430)), [3]);
  assert.equal(weeksOff(of('C'), later(460)), [0]);
});

/** A 1004 with G05 alone, laid out here field by field. */
function legacy(towS, leadM, lock, type = 1004) {
  const writer = new BitWriter(24)
    .put(12, type)
    .put(12, 0)
    .put(30, towS * 1000)
    .put(1, 0)
    .put(5, 1)
    .put(4, 0);
  writer
    .put(6, 5)
    .put(1, 0)
    .put(24, 5_000_000)
    .put(20, Math.round(leadM / 0.0005))
    .put(7, lock)
    .put(8, 70)
    .put(8, 180);
  return encodeFrame(writer.put(2, 3).put(14, -8192).put(20, -524_288).put(7, 0).put(8, 0).bytes);
}

test("a legacy phase's wrap of 1500 cycles is undone, and its lock time tells slips", () => {
  const cycleM = 299_792_458 / 1575.42e6;
  const frames = [
    legacy(0, 142, 127),
    legacy(30, 143 - 1500 * cycleM, 127),
    legacy(60, 0, 10),
    legacy(90, 0, 20),
    legacy(120, 0, 37),
  ];
  const signals = epochsIn(decodeAll(new Rtcm3Decoder({ date }), ...frames)).flatMap((epoch) => epoch.signals);
  assertNear(signals[0].rangeM, 70 * 299_792.458 + 100_000, 1e-6, 'range');
  assertNear((signals[1].phaseCycles - signals[0].phaseCycles) * cycleM, 1, 0.0005, 'phase');
  assert.equal(
    signals.map(({ slip }) => slip),
    [false, false, true, true, false],
  );
});

test('a stream without whole ranges says so', () => {
  assert.throws(() => decodeAll(new Rtcm3Decoder({ date }), legacy(0, 0, 0, 1003)), /record MSM4 to MSM7/);
});

test('a station is described once, with its marker below the antenna', () => {
  const station = {
    markerEcefM: [4213337.127, 192345.208, 4768687.774],
    antennaOffsetEnuM: [0, 0, 1.5],
    antennaType: 'TRM55971.00     NONE',
    receiverType: 'TRIMBLE NETR9',
  };
  const bytes = encoder.station(station);
  const items = decodeAll(new Rtcm3Decoder(), bytes, bytes);
  assert.is(items.length, 2);
  const { markerEcefM, ...rest } = items[1].station;
  assert.equal({ ...rest, markerEcefM: station.markerEcefM }, station);
  for (const axis of [0, 1, 2]) assertNear(markerEcefM[axis], station.markerEcefM[axis], 1e-4, 'marker');
});

test.run();
