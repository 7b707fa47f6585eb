import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../../src/errors.js';
import { BitReader, BitWriter } from '../../../src/formats/binary/bits.js';
import { Rtcm3Decoder } from '../../../src/formats/rtcm3/decoder.js';
import { Rtcm3Encoder } from '../../../src/formats/rtcm3/encoder.js';
import { Rtcm3Framer, encodeFrame as rtcmFrame } from '../../../src/formats/rtcm3/frame.js';
import { UbxDecoder } from '../../../src/formats/ubx/decoder.js';
import { UbxEncoder } from '../../../src/formats/ubx/encoder.js';
import { UbxFramer, encodeFrame as ubxFrame } from '../../../src/formats/ubx/frame.js';
import { toGpsMs } from '../../../src/gnss/time.js';
import { decodeAll, ephemeridesIn, epochsIn, signalsIn, simulated } from './support.js';

const check = (property, numRuns = 150) => fc.assert(property, { seed: 6, numRuns });
const { epochs, ephemerides } = simulated({ count: 5 });
const fewEphemerides = [...'GECJ'].map((system) => ephemerides.find(({ satellite }) => satellite[0] === system));
const NMEA = Buffer.from('$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n');
const json = (value) => JSON.stringify(value);

const PROTOCOLS = {
  UBX: {
    encoder: new UbxEncoder(),
    decoder: () => new UbxDecoder({ date: toGpsMs(epochs[0].time) }),
    split: (bytes) => new UbxFramer().push(bytes),
    frame: ({ type, payload }) => ubxFrame(type, payload),
    falseHeader: [0xb5, 0x62, 0x02, 0x15, 0xf0, 0x0f],
  },
  'RTCM 3': {
    encoder: new Rtcm3Encoder(),
    decoder: () => new Rtcm3Decoder({ date: toGpsMs(epochs[0].time) }),
    split: (bytes) => new Rtcm3Framer().push(bytes),
    frame: ({ payload }) => rtcmFrame(payload),
    falseHeader: [0xd3, 0x03, 0xf0, 0x43, 0x50],
  },
};

function cut(bytes, sizes) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length) {
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]));
  }
  return chunks;
}

/** All that a stream says, but for slips, which depend on what came before. */
function facts(items) {
  const signals = [...signalsIn(epochsIn(items))].map(([key, signal]) => key + json({ ...signal, slip: undefined }));
  return [...signals, ...ephemeridesIn(items).map(json)];
}

for (const [name, { encoder, decoder, split, frame, falseHeader }] of Object.entries(PROTOCOLS)) {
  const parts = epochs.flatMap((epoch, index) => [
    encoder.epoch(epoch),
    ...fewEphemerides.slice(index, index + 1).map((ephemeris) => encoder.ephemeris(ephemeris)),
  ]);
  const messages = split(Buffer.concat(parts));
  const frames = messages.map(frame);
  const clean = Buffer.concat(frames);
  const whole = decodeAll(decoder(), clean);
  const sizes = fc.array(fc.integer({ min: 1, max: 1500 }), { minLength: 1, maxLength: 6 });
  const someFrame = fc.nat(frames.length - 1);

  test(`${name}: chunking, a reused buffer and other bytes between frames change nothing`, () => {
    assert.is(epochsIn(whole).length, 5);
    assert.is(ephemeridesIn(whole).length, 4);
    const junk = fc.oneof(fc.constant(NMEA), fc.constant(Buffer.from(falseHeader)), fc.uint8Array({ maxLength: 40 }));
    check(
      fc.property(sizes, fc.array(junk, { minLength: 1 }), (chunkSizes, between) => {
        const bytes = Buffer.concat(frames.flatMap((each, index) => [between[index % between.length], each]));
        const reader = decoder();
        const items = cut(bytes, chunkSizes).flatMap((chunk) => {
          const found = reader.push(chunk);
          chunk.fill(0);
          return found;
        });
        assert.is(json([...items, ...reader.end()]), json(whole));
        assert.is(reader.counts.unframedBytes, bytes.length - clean.length);
      }),
    );
  });

  test(`${name}: a stream cut at both ends gives just what its whole frames hold`, () => {
    const starts = frames.map((_, index) => Buffer.concat(frames.slice(0, index)).length);
    check(
      fc.property(fc.nat(clean.length), fc.nat(clean.length), (one, other) => {
        const [from, to] = [Math.min(one, other), Math.max(one, other)];
        const kept = frames.filter((each, index) => starts[index] >= from && starts[index] + each.length <= to);
        assert.is(json(decodeAll(decoder(), clean.subarray(from, to))), json(decodeAll(decoder(), ...kept)));
      }),
    );
  });

  test(`${name}: flipped, lost or added bytes cost their frame, and invent nothing`, () => {
    const known = new Set(facts(whole));
    const harm = fc.tuple(
      someFrame,
      fc.nat(),
      fc.integer({ min: 1, max: 255 }),
      fc.constantFrom('flip', 'drop', 'add'),
    );
    check(
      fc.property(
        fc.uniqueArray(harm, { selector: ([index]) => index, minLength: 1, maxLength: 5 }),
        sizes,
        (harms, chunkSizes) => {
          const damaged = frames.map((each) => [...each]);
          for (const [index, place, byte, kind] of harms) {
            const bytes = damaged[index];
            if (kind === 'flip') bytes[place % bytes.length] ^= byte;
            else bytes.splice(2 + (place % (bytes.length - 4)), ...(kind === 'drop' ? [1] : [0, byte]));
          }
          const items = decodeAll(decoder(), ...cut(Buffer.from(damaged.flat()), chunkSizes));
          const intact = frames.filter((_, index) => !harms.some(([harmed]) => harmed === index));
          assert.is(json(items), json(decodeAll(decoder(), ...intact)));
          assert.ok(facts(items).every((fact) => known.has(fact)));
        },
      ),
      300,
    );
  });

  test(`${name}: nonsense under a good checksum gives finite numbers or nothing`, () => {
    const change = fc.tuple(someFrame, fc.nat(), fc.uint8Array({ minLength: 1, maxLength: 12 }), fc.boolean());
    check(
      fc.property(fc.array(change, { minLength: 1, maxLength: 12 }), (changes) => {
        const changed = messages.map(({ type, payload }) => ({ type, payload: payload.slice() }));
        for (const [index, place, bytes, shorten] of changes) {
          const { payload } = changed[index];
          const at = place % (payload.length + 1);
          if (shorten) changed[index].payload = payload.subarray(0, at);
          else payload.set(bytes.subarray(0, payload.length - at), at);
        }
        JSON.stringify(decodeAll(decoder(), ...changed.map(frame)), (key, value) => {
          if (typeof value === 'number' && !Number.isFinite(value)) assert.unreachable(`${key} is ${value}`);
          return value;
        });
      }),
      300,
    );
  });

  test(`${name}: a false header delays no frame behind it`, () => {
    const reader = decoder();
    reader.push(Buffer.concat(parts.slice(0, -1)));
    assert.is(epochsIn(reader.push(Buffer.concat([Buffer.from(falseHeader), parts.at(-1)]))).length, 1);
  });
}

test('RTCM 3: any message of any known number is read or refused by name', () => {
  const numbers = [1002, 1004, 1005, 1006, 1008, 1010, 1012, 1013, 1019, 1020, 1033, 1042, 1044, 1045, 1046];
  const type = fc.oneof(fc.constantFrom(...numbers), fc.integer({ min: 1070, max: 1140 }));
  const message = fc.tuple(type, fc.uint8Array({ maxLength: 400, size: 'max' }));
  check(
    fc.property(fc.array(message, { maxLength: 8 }), (made) => {
      const frames = made.map(([number, rest]) => rtcmFrame(Uint8Array.of(number >> 4, number << 4, ...rest)));
      try {
        assert.not.match(json(decodeAll(new Rtcm3Decoder(), ...frames)), 'null');
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }),
    500,
  );
});

test('bit fields of every width come back as written', () => {
  const field = fc.integer({ min: 1, max: 52 }).chain((width) => {
    return fc.tuple(fc.constant(width), fc.integer({ min: -(2 ** (width - 1)), max: 2 ** (width - 1) - 1 }));
  });
  check(
    fc.property(fc.array(field, { maxLength: 12 }), (fields) => {
      const writer = new BitWriter(80);
      for (const [width, value] of fields) writer.put(width, value);
      const reader = new BitReader(writer.written);
      assert.equal(
        fields.map(([width]) => [width, reader.signed(width)]),
        fields,
      );
      assert.not.ok(reader.overrun);
    }),
  );
});

test.run();
