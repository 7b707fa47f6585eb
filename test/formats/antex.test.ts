import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../src/errors.js';
import { readAntex } from '../../src/files/recordings/antex.js';
import { AntexReader } from '../../src/formats/antex.js';
import { antennaDelayM } from '../../src/gnss/antenna.js';
import { L1_HZ } from '../../src/gnss/signals.js';
import { scratch } from '../support/cli.js';
import { needs, sharedData } from '../support/needs.js';
import { labelled, read } from '../support/rinex.js';

const row = (name, valuesMm) =>
  `${name.padStart(8)}${valuesMm.map((value) => value.toFixed(2).padStart(8)).join('')}\n`;

/** The variation at the horizon is 1, 2, 3 and 4 mm to the north, east, south and west. */
const antenna = (name, upMm) =>
  labelled('', 'START OF ANTENNA') +
  labelled(name, 'TYPE / SERIAL NO') +
  labelled('    90.0', 'DAZI') +
  labelled('     0.0  90.0  45.0', 'ZEN1 / ZEN2 / DZEN') +
  labelled('   G01', 'START OF FREQUENCY') +
  labelled(`     10.00     20.00${upMm.toFixed(2).padStart(10)}`, 'NORTH / EAST / UP') +
  row('NOAZI', [0, -1, 2.5]) +
  [1, 2, 3, 4, 1].map((horizonMm, index) => row((90 * index).toFixed(1), [0, -1, horizonMm])).join('') +
  labelled('   G01', 'END OF FREQUENCY') +
  labelled('', 'END OF ANTENNA');

const TEXT =
  labelled('     1.4            M', 'ANTEX VERSION / SYST') +
  labelled('A', 'PCV TYPE / REFANT') +
  labelled('', 'END OF HEADER') +
  antenna('PATCH1          NONE12345', 55) +
  antenna('PATCH1          NONE', 60) +
  antenna('PATCH1          DOME', 70);

function find(content, type = 'PATCH1', cuts = []) {
  const [reader, bytes] = [new AntexReader([type]), Buffer.from(content)];
  const ends = [...cuts.toSorted((a, b) => a - b), bytes.length];
  for (const [index, end] of ends.entries()) reader.push(bytes.subarray(ends[index - 1] ?? 0, end));
  reader.end();
  return reader.find(type);
}

test('offsets and variations reach the range with the right axis and sign', () => {
  const delayMm = (towardsEnu) => +(1000 * antennaDelayM(find(TEXT), L1_HZ, towardsEnu)).toFixed(6);
  assert.equal(
    [
      [0, 0, 1],
      [0, 1, 0],
      [1, 0, 0],
      [-1, 0, 0],
    ].map(delayMm),
    [-60, 1 - 10, 2 - 20, 4 + 20],
  );
});

test('names are found however typed, and an unknown radome gives the bare antenna', () => {
  assert.is(find(TEXT, ' patch1 dome').patterns[0].offsetEnuM[2], 0.07);
  assert.is(find(TEXT, 'PATCH1          SNOW').type, 'PATCH1          NONE');
  assert.is(find(TEXT, 'PATCH2'), undefined);
});

test('a compressed UTF-16 file gives the same, and a wrong one is refused by name', async () => {
  const path = join(scratch(), 'antennas');
  writeFileSync(path, gzipSync(Buffer.from(`\ufeff${TEXT}`, 'utf16le')));
  assert.equal((await readAntex([path], ['patch1'])).get('patch1'), find(TEXT));
  writeFileSync(path, 'name: paris\n');
  assert.match(await readAntex([path], []).catch(({ message }) => message), `${path}: it is not ANTEX`);
});

test('relative calibrations, cuts and damaged tables are refused', () => {
  assert.throws(() => find(TEXT.replace('\nA ', '\nR ')), /line 2: the calibrations are relative/);
  assert.throws(() => find(TEXT.slice(0, -200)), /truncated/);
  assert.throws(() => find(TEXT.replace('2.50', '2.x0')), /line 10: 3 numbers are due/);
});

test('chunks change nothing, and cuts and flipped bytes give no crash', () => {
  const place = fc.noBias(fc.nat(TEXT.length));
  const property = fc.property(fc.array(place), place, fc.nat(255), (cuts, at, byte) => {
    assert.equal(find(TEXT, 'PATCH1', cuts), find(TEXT));
    for (const damaged of [TEXT.slice(0, at), Buffer.from(TEXT).map((old, index) => (index === at ? byte : old))]) {
      try {
        const found = find(damaged);
        if (found) assert.ok(Number.isFinite(antennaDelayM(found, L1_HZ, [0.6, 0, 0.8])));
      } catch (error) {
        assert.instance(error, InputError, error.stack);
      }
    }
  });
  fc.assert(property, { seed: 14, numRuns: 400 });
});

needs(test, 'data')('real files give their calibrations, and are not taken for recordings', async () => {
  const paths = ['igs14_small.atx.gz', 'TROSAR25.R4__LEIT_2020_09_23.atx', 'AS-ANT2BCAL.atx'].map((name) =>
    sharedData('formats', 'other', name),
  );
  const types = ['AS-ANT2BCAL', 'TROSAR25.R4 LEIT', 'EML_REACH_RS2', 'JPSLEGANT_E', 'JPSODYSSEY_I'];
  const found = await readAntex(paths, types);
  assert.equal([...found.keys()], types);
  const [first, second] = found.get('AS-ANT2BCAL').patterns;
  assert.equal(
    [first.carrierHz, second.carrierHz, first.variationM.length, first.variationM[0].length],
    [1575.42e6, 1227.6e6, 1, 17],
  );
  assert.equal(
    first.offsetEnuM.map((value) => +(1000 * value).toFixed(2)),
    [0.07, 1.26, 58.44],
  );
  assert.is(found.get('TROSAR25.R4 LEIT').patterns[0].variationM.length, 73);
  assert.match((await read(paths[0])).error.message, /it is an ANTEX file/);
  assert.match((await read(sharedData('formats', 'other', 'ntrip_sourcetable.log'))).error.message, /source table/);
});

test.run();
