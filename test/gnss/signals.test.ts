import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { selectSignals } from '../../src/gnss/selection.js';
import { carrierHz, isUpperBand, wavelengthM } from '../../src/gnss/signals.js';

test('carriers are the multiples of 1.023 MHz that the interface specifications give', () => {
  const multiples = {
    1540: 'G1C E1C J1C C1P S1C',
    1526: 'C2I',
    1250: 'E6C J6L',
    1240: 'C6I',
    1200: 'G2W J2L',
    1180: 'E7Q C7I',
    1165: 'E8Q C8P',
    1150: 'G5Q E5Q J5Q C5P I5A',
  };
  for (const [multiple, names] of Object.entries(multiples)) {
    for (const name of names.split(' ')) {
      assert.is(carrierHz(name[0], name.slice(1)), multiple * 1_023_000, name);
      assert.is(isUpperBand(name[0], name.slice(1)), multiple > 1500, name);
    }
  }
  assert.equal([carrierHz('R', '1C', -7), carrierHz('R', '2C', 6)], [1598.0625e6, 1248.625e6]);
  assert.is(wavelengthM('G', '1C').toFixed(9), '0.190293673');
  assert.is(wavelengthM('E', '2C'), undefined);
});

/** `count` satellites of a system on one code. */
const tracked = (system, code, count, rest) =>
  Array.from({ length: count }, (_, index) => ({
    satellite: `${system}0${index + 1}`,
    code,
    rangeM: 2e7,
    phaseCycles: 1e8,
    ...rest,
  }));
const kept = (choice, ...signals) =>
  [...new Set(selectSignals({ signals: signals.flat() }, choice).map(({ satellite, code }) => satellite[0] + code))]
    .sort()
    .join();

test('one code is kept for each system and band, and nothing that cannot be solved', () => {
  const gps = [tracked('G', '1C', 8), tracked('G', '2L', 5), tracked('G', '2W', 8), tracked('G', '7Q', 8)];
  assert.is(
    kept(new Map(), ...gps, tracked('J', '2L', 1), tracked('R', '1C', 6), tracked('S', '1C', 2)),
    'G1C,G2W,J2L',
  );
});

test('a code with phases beats one with ranges alone, and a tie does not depend on order', () => {
  assert.is(kept(new Map(), tracked('G', '1C', 9, { phaseCycles: undefined }), tracked('G', '1W', 1)), 'G1W');
  const pair = [tracked('G', '2L', 6), tracked('G', '2W', 6)];
  assert.equal([kept(new Map(), ...pair), kept(new Map(), ...pair.toReversed())], ['G2W', 'G2W']);
});

test('the choice holds until another code has half as many phases again', () => {
  const choice = new Map();
  const sequence = [
    [6, 5],
    [6, 8],
    [6, 10],
    [8, 6],
    [8, 0],
  ].map(([civil, encrypted]) => kept(choice, tracked('G', '2L', civil), tracked('G', '2W', encrypted)));
  assert.equal(sequence, ['G2L', 'G2L', 'G2W', 'G2W', 'G2L']);
});

test.run();
