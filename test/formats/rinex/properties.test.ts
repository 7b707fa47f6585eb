import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../../src/errors.js';
import { navigationHeader, navigationRecord } from '../../../src/formats/rinex/navigation-writer.js';
import { ObservationWriter } from '../../../src/formats/rinex/observation-writer.js';
import { SimulatedNetwork } from '../../../src/sim/network.js';
import { decode, hatanaka1, plain2, records } from '../../support/rinex.js';

const writer = new ObservationWriter();
const body = decode(plain2(records(5))).epochs.map((epoch) => writer.epoch(epoch));
const ephemerides = new SimulatedNetwork({ durationS: 60 }).navigation().all();
const SAMPLES = {
  'RINEX 2': plain2(records(5)),
  'RINEX 2 with CRLF': plain2(records(3)).replaceAll('\n', '\r\n'),
  'RINEX 3': writer.header({ name: 'TEST' }) + body.join(''),
  Hatanaka: hatanaka1(records(8)),
  navigation:
    navigationHeader() +
    ephemerides
      .filter((_, index) => index % 2 === 0)
      .slice(0, 6)
      .map(navigationRecord)
      .join(''),
};
const RUNS = { seed: 20_210_101, numRuns: 400 };

for (const [name, text] of Object.entries(SAMPLES)) {
  const whole = decode(text);
  const place = fc.noBias(fc.nat(text.length - 1));

  test(`${name}: the items do not depend on the chunks`, () => {
    assert.ok(whole.items.length > 3);
    const property = fc.property(fc.array(place, { maxLength: 60, size: 'max' }), (cuts) => {
      deepStrictEqual(decode(text, { cuts }), whole);
    });
    fc.assert(property, { ...RUNS, numRuns: 100 });
    deepStrictEqual(decode(text, { cuts: [...Array(text.length).keys()] }), whole);
  });

  test(`${name}: a cut file gives a start of the whole, and a cut inside a record is told`, () => {
    const property = fc.property(place, (length) => {
      const { items, error, warnings } = decode(text.slice(0, length));
      if (error) assert.is(error.name, 'TruncatedError', error.message);
      // A last line that stops between two values looks the same as one that an editor left without its line end.
      const sure = warnings.length > 0 ? items.slice(0, -1) : items;
      deepStrictEqual(sure, whole.items.slice(0, sure.length));
      if (!error && warnings.length === 0 && name !== 'navigation')
        assert.match(text.slice(length - 1, length + 1), /[\r\n]/);
    });
    fc.assert(property, RUNS);
  });

  test(`${name}: flipped bytes give finite numbers or a message, and never a crash`, () => {
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from(' \n&>-.0939DE')));
    const property = fc.property(fc.array(fc.tuple(place, byte), { minLength: 1 }), (flips) => {
      const bytes = Buffer.from(text);
      for (const [at, value] of flips) bytes[at] = value;
      const { items, error } = decode(bytes);
      if (error) assert.instance(error, InputError, error.stack);
      JSON.stringify(items, (key, value) => {
        assert.ok(typeof value !== 'number' || Number.isFinite(value), key);
        return value;
      });
    });
    fc.assert(property, RUNS);
  });
}

test.run();
