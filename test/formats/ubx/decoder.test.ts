import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { UbxDecoder } from '../../../src/formats/ubx/decoder.js';
import { UbxEncoder } from '../../../src/formats/ubx/encoder.js';
import { encodeFrame, RXM_RAWX, UbxFramer } from '../../../src/formats/ubx/frame.js';
import { toGpsMs } from '../../../src/gnss/time.js';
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

/** A RAWX frame with one signal, laid out here from the protocol's offsets and not by the encoder. */
function rawx(towS, { week = 2200, version = 1, gnssId = 0, svId = 5, sigId = 0, lockMs = 64_500, ...rest } = {}) {
  const { status = 7, phase = 1e8, deviation = 1 } = rest;
  const payload = Buffer.alloc(48);
  payload.writeDoubleLE(towS, 0);
  payload.writeUInt16LE(week, 8);
  payload.set([1, 0, version], 11);
  payload.writeDoubleLE(2e7, 16);
  payload.writeDoubleLE(phase, 24);
  payload.set([gnssId, svId, sigId], 36);
  payload.writeUInt16LE(lockMs, 40);
  payload.set([45, 0, deviation, 0, status], 42);
  return encodeFrame(RXM_RAWX, payload);
}

const read = (...frames) => epochsIn(decodeAll(new UbxDecoder(), ...frames)).map(({ signals }) => signals[0]);
const slips = (...states) =>
  read(...states.map(([towS, state]) => rawx(towS, state)))
    .map(({ slip }) => Number(slip))
    .join('');

test('a slip is a lock time that is zero, has fallen, or is shorter than the gap', () => {
  assert.is(slips([0], [1], [2, { lockMs: 0 }], [3, { lockMs: 1000 }], [4, { lockMs: 300 }]), '00101');
  assert.is(slips([0, { lockMs: 2000 }], [30, { lockMs: 20_000 }], [60, { lockMs: 50_000 }], [360]), '1100');
});

test('a change in the half cycle subtracted is a slip, and an unresolved one is flagged', () => {
  assert.is(slips([0, { status: 3 }], [1, { status: 15 }], [2, { status: 15 }]), '010');
  assert.equal(
    read(rawx(0, { status: 3 }), rawx(1)).map(({ halfCycle }) => halfCycle),
    [true, false],
  );
});

test('a slip waits for the next valid phase', () => {
  assert.is(slips([0], [1, { lockMs: 0, status: 1 }], [100], [101]), '0010');
  assert.is(slips([0], [1, { deviation: 15 }], [2]), '001');
});

test('what the receiver marks invalid is absent', () => {
  for (const state of [{ status: 1 }, { phase: -0.5 }, { deviation: 0xff }, { phase: Number.NaN }]) {
    assert.is(read(rawx(0, state))[0].phaseCycles, undefined);
  }
  assert.is(read(rawx(0, { deviation: 0xf1 }))[0].phaseCycles, 1e8);
  assert.is(read(rawx(0, { status: 6 }))[0].rangeM, undefined);
  const decoder = new UbxDecoder();
  assert.equal(decodeAll(decoder, rawx(0, { week: 0 }), rawx(1, { gnssId: 6, svId: 255 }), rawx(2, { status: 0 })), []);
  assert.is(decoder.counts.emptyEpochs, 3);
});

test('version 0 has no sigId, QZSS and SBAS get their RINEX numbers, and BeiDou GEO its half cycle', () => {
  assert.is(read(rawx(0, { version: 0, sigId: 3 }))[0].code, '1C');
  const signals = read(
    rawx(0, { gnssId: 5, svId: 2 }),
    rawx(1, { gnssId: 1, svId: 123 }),
    rawx(2, { gnssId: 3, sigId: 1 }),
  );
  assert.equal(
    signals.map(({ satellite, phaseCycles }) => `${satellite} ${phaseCycles}`),
    ['J02 100000000', 'S23 100000000', 'C05 100000000.5'],
  );
});

test('a tag keeps its milliseconds off the epoch, also just before the week starts', () => {
  const [{ time }] = epochsIn(decodeAll(new UbxDecoder(), rawx(-0.008)));
  assert.equal(time, { week: 2199, towS: 604_799.992 });
});

test('frames and items come from one pass', () => {
  const types = [];
  const decoder = new UbxDecoder({ onFrame: ({ type }) => types.push(type) });
  assert.is(decoder.push(Buffer.concat([encodeFrame(0x0501, [6, 1]), rawx(0)])).length, 1);
  assert.equal(types, [0x0501, RXM_RAWX]);
});

const encoder = new UbxEncoder();
const { epochs, ephemerides } = simulated();

test('any RINEX code, slip and half-cycle flag comes back, at any interval', () => {
  for (const intervalS of [0.1, 1, 30, 900]) {
    const sent = Array.from({ length: 12 }, (_, step) => ({
      time: { week: 2200, towS: 100.003 + step * intervalS },
      signals: ['G05 1C', 'G05 2W', 'G05 2L', 'G05 5X', 'E11 8Q', 'C02 2I', 'C02 6X', 'J01 6L'].map((id, index) => ({
        satellite: id.slice(0, 3),
        code: id.slice(4),
        rangeM: 2e7 + step / 7,
        phaseCycles: 1e8 + index / 3,
        dopplerHz: -12.5,
        cn0DbHz: 41,
        slip: (step + index) % 5 < 2,
        halfCycle: (step * index) % 3 === 1,
      })),
    }));
    assert.equal(epochsIn(decodeAll(new UbxDecoder(), ...sent.map((epoch) => encoder.epoch(epoch)))), sent);
  }
});

test('ephemerides come back once, from pages in any order, with the week of the data', () => {
  const unhealthyE5a = {
    ...ephemerides.find(({ satellite }) => satellite[0] === 'E'),
    satellite: 'E36',
    health: 0b010000,
  };
  const sent = [...ephemerides, unhealthyE5a];
  const pages = sent.flatMap((ephemeris) => new UbxFramer().push(encoder.ephemeris(ephemeris)).reverse());
  const bytes = pages.map(({ type, payload }) => encodeFrame(type, payload));
  const found = ephemeridesIn(decodeAll(new UbxDecoder(), ...bytes, ...bytes));
  assert.is(found.length, sent.length);
  for (const ephemeris of sent)
    assert.ok(
      found.some((other) => sameEphemeris(ephemeris, other)),
      ephemeris.satellite,
    );
});

test('a GPS ephemeris waits for the full week', () => {
  const gps = ephemerides.find(({ satellite }) => satellite[0] === 'G');
  const decoder = new UbxDecoder();
  assert.equal(decoder.push(encoder.ephemeris(gps)), []);
  assert.is(ephemeridesIn(decoder.push(rawx(0, { week: gps.toe.week + 1024 })))[0].toe.week, gps.toe.week + 1024);
});

test('pages of two issues are never joined', () => {
  for (const system of 'GEC') {
    const one = ephemerides.find(({ satellite }) => satellite[0] === system);
    const later = { ...one.toe, towS: one.toe.towS + 3600 };
    const [first, second] = [one, { ...one, issue: one.issue + 1, toe: later, toc: later }].map((ephemeris) =>
      new UbxFramer().push(encoder.ephemeris(ephemeris)).map(({ type, payload }) => encodeFrame(type, payload)),
    );
    assert.equal(ephemeridesIn(decodeAll(new UbxDecoder(), rawx(0), ...first.slice(0, 2), ...second.slice(2))), []);
  }
});

needs(test, 'convbin')('RTKLIB reads the same from the encoder, BeiDou GEO included', async () => {
  const parts = [...epochs.map((epoch) => encoder.epoch(epoch)), ...ephemerides.map((each) => encoder.ephemeris(each))];
  const theirs = await convbin('ubx', Buffer.concat(parts), toGpsMs(epochs[0].time));
  // RTKLIB 2.4.3 completes a ten-bit week by the computer's clock.
  const inWeek = ({ toe, toc, ...rest }) => ({ ...rest, toe: [toe.week % 1024, toe.towS], toc: toc.towS });
  for (const ephemeris of ephemerides) {
    assert.ok(
      theirs.ephemerides.some((other) => sameEphemeris(inWeek(ephemeris), inWeek(other))),
      ephemeris.satellite,
    );
  }
  const found = signalsIn(theirs.epochs);
  assert.ok([...found.keys()].some((key) => / C0[1-5] 2I/.test(key)));
  for (const [key, { code, rangeM, phaseCycles }] of signalsIn(epochs)) {
    // It does not know B3I.
    if (code === '6I' || phaseCycles === undefined) continue;
    assertNear(found.get(key)?.rangeM, rangeM, 0.001, key);
    assertNear(found.get(key)?.phaseCycles, phaseCycles, 0.001, key);
  }
});

test.run();
