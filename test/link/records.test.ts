import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { satelliteId, wavelengthM } from '../../src/gnss/signals.ts';
import { BitReader, BitWriter, WireError } from '../../src/link/bits.ts';
import { crc32, portableCrc32 } from '../../src/link/crc32.ts';
import { decodeRecord, encodeRecord, epochMsOf } from '../../src/link/records.ts';
import { SimulatedNetwork } from '../../src/sim/network.ts';
import { epochAt, START_MS } from '../site/rig.ts';

const SEEDED = { seed: 4, numRuns: 300 };
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const signals = fc.record({
  satellite: fc.tuple(fc.constantFrom(...'GECJRSI'), fc.integer({ min: 1, max: 99 })).map((id) => satelliteId(...id)),
  code: fc.tuple(fc.constantFrom(...'125678'), fc.constantFrom(...'CWILQ')).map((parts) => parts.join('')),
  rangeM: maybe(fc.double({ min: 1.8e7, max: 4.5e7, noNaN: true })),
  phaseCycles: maybe(fc.double({ min: -1e10, max: 1e10, noNaN: true })),
  cn0DbHz: maybe(fc.integer({ min: 0, max: 63 })),
  slip: fc.boolean(),
  halfCycle: fc.boolean(),
});
const times = fc.record({
  week: fc.integer({ min: 1, max: 16_383 }),
  towS: fc.double({ min: 0, max: 604_799.9, noNaN: true }),
});

test('whole numbers of every width come back', () => {
  const fields = fc
    .integer({ min: 0, max: 53 })
    .chain((width) => fc.tuple(fc.bigInt(0n, 2n ** BigInt(width) - 1n).map(Number), fc.constant(width)));
  const check = (list) => {
    const writer = new BitWriter();
    for (const [value, width] of list) writer.unsigned(value, width);
    const reader = new BitReader(writer.written());
    for (const [value, width] of list) assert.is(reader.unsigned(width), value);
    assert.ok(reader.done);
  };
  fc.assert(fc.property(fc.array(fields, { maxLength: 600, size: 'max' }), check), { ...SEEDED, numRuns: 50 });
});

test('both CRCs give the check value of IEEE 802.3', () => {
  for (const sum of [crc32, portableCrc32]) assert.is(sum(Buffer.from('123456789')), 0xcbf43926);
});

test('any epoch keeps its phase to 0.1 mm, its range to 5 mm, its time to 1 ns, and every flag', () => {
  const near = (got, wanted, tolerance) => assert.ok(got === wanted || Math.abs(got - wanted) <= tolerance);
  const check = (time, list) => {
    const { epoch } = decodeRecord(encodeRecord({ kind: 'epoch', epoch: { time, signals: list } }));
    assert.is(epoch.time.week, time.week);
    near(epoch.time.towS, time.towS, 1e-9);
    assert.is(epoch.signals.length, list.length);
    for (const [index, { rangeM, phaseCycles, ...rest }] of list.entries()) {
      const got = epoch.signals[index];
      near(got.rangeM, rangeM, 0.005001);
      near(got.phaseCycles, phaseCycles, 1e-4 / wavelengthM('G', '5Q'));
      for (const [key, value] of Object.entries(rest)) assert.is(got[key], value);
    }
  };
  fc.assert(fc.property(times, fc.array(signals, { maxLength: 60, size: 'max' }), check), SEEDED);
});

test('an ephemeris and a loss come back exactly', () => {
  const records = new SimulatedNetwork().broadcast(START_MS).map((ephemeris) => ({ kind: 'ephemeris', ephemeris }));
  assert.ok(records.length > 30);
  records.push({ kind: 'loss', loss: { firstGpsMs: START_MS, lastGpsMs: START_MS + 9e8, epochs: 900_000 } });
  for (const record of records) assert.equal(decodeRecord(encodeRecord(record)), record);
});

test('the layout of an epoch record never changes', () => {
  const bytes = Buffer.from(encodeRecord({ kind: 'epoch', epoch: epochAt(1, 2) }));
  assert.is(bytes.toString('hex'), '0124cdee62be8008042da755d9e5c28082d989e3fbbd0e2920');
  assert.is(epochMsOf(bytes), START_MS + 1000);
});

test('damaged bytes give a record or a WireError, and nothing else', () => {
  const whole = encodeRecord({ kind: 'epoch', epoch: epochAt(0) });
  const check = (at, byte) => {
    try {
      assert.ok(decodeRecord(Uint8Array.from(whole).fill(byte, at, at + 1)).kind);
    } catch (error) {
      assert.instance(error, WireError);
    }
    assert.throws(
      () => decodeRecord(whole.subarray(0, at)),
      (error) => error instanceof WireError,
    );
  };
  fc.assert(fc.property(fc.nat(whole.length - 1), fc.nat(255), check), SEEDED);
  assert.throws(() => decodeRecord(Uint8Array.of(9)), /layout 9 is unknown: update/);
});

test.run();
