import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { RinexDecoder } from '../../../src/formats/rinex/decoder.js';
import { navigationHeader, navigationRecord } from '../../../src/formats/rinex/navigation-writer.js';
import { ObservationWriter } from '../../../src/formats/rinex/observation-writer.js';
import { SimulatedNetwork } from '../../../src/sim/network.js';

const simulated = new SimulatedNetwork({ systems: 'G', durationS: 900 });
const writer = new ObservationWriter();
const records = [...simulated.epochs({ only: ['HKKY'] })].map(({ stations }) => writer.epoch(stations.get('HKKY')));
const HEADER = writer.header({ name: 'HKKY', antennaOffsetEnuM: [0, 0, 0.075], antennaType: 'TRM55971.00     NONE' });
const TEXT = HEADER + records.join('');

function read(text, chunkBytes = 4096) {
  const warnings = [];
  const decoder = new RinexDecoder({ onWarning: (message) => warnings.push(message) });
  const bytes = Buffer.from(text, 'latin1');
  const items = [];
  for (let at = 0; at < bytes.length; at += chunkBytes)
    items.push(...decoder.push(bytes.subarray(at, at + chunkBytes)));
  items.push(...decoder.end());
  const of = (kind) => items.flatMap((item) => item[kind] ?? []);
  return { epochs: of('epoch'), stations: of('station'), ephemerides: of('ephemeris'), warnings };
}

const clean = read(TEXT);
const lineAt = (offset) => TEXT.slice(0, offset).split('\n').length;

/** The records that a change of these bytes of the body leaves whole. */
function untouched(parts, items, from, to) {
  let end = 0;
  return items.filter((_, index) => {
    end += parts[index].length;
    return end <= from || end - parts[index].length >= to;
  });
}

test('a block of NULs costs only the records that it touches, written over them or between them', () => {
  const ephemerides = [...simulated.ephemerides()].map(navigationRecord);
  const kinds = [
    [HEADER, records, 'epochs'],
    [navigationHeader(), ephemerides, 'ephemerides'],
  ];
  const holds = ([header, parts, kind], share, length, overwrites, chunkBytes) => {
    const body = parts.join('');
    const from = Math.floor(share * body.length);
    const to = overwrites ? from + Math.min(length, 2000) : from;
    const found = read(header + body.slice(0, from) + '\0'.repeat(length) + body.slice(to), chunkBytes);
    assert.equal(found[kind], untouched(parts, read(header + body)[kind], from, to));
    assert.match(found.warnings[0], new RegExp(`^line \\d+: a block of ${length} NUL bytes`));
  };
  const share = fc.double({ min: 0, max: 0.5, noNaN: true }).map((value) => (value * 1e9) % 0.5);
  const sizes = [fc.constantFrom(61, 512, 4096, 70_000), fc.boolean(), fc.constantFrom(100, 32_768)];
  fc.assert(fc.property(fc.constantFrom(...kinds), share, ...sizes, holds), {
    seed: 15,
    numRuns: 60,
    includeErrorInReport: true,
  });
  assert.equal(read(TEXT + '\0'.repeat(100_000)).epochs, clean.epochs);
  assert.throws(
    () => read(`${HEADER.slice(0, 300)}${'\0'.repeat(512)}${TEXT.slice(812)}`),
    /line \d+: the header has a block/,
  );
});

test('a header that starts in the middle of a record is read as one', () => {
  const cut = records[9].split('\n').slice(0, 3).join('\n');
  const found = read(
    `${HEADER}${records.slice(0, 9).join('')}${cut}\n${HEADER.replace('0.0750', '0.1750')}${records.slice(10).join('')}`,
  );
  assert.equal(found.epochs, clean.epochs.toSpliced(9, 1));
  assert.equal(
    found.stations.map(({ antennaOffsetEnuM }) => antennaOffsetEnuM[2]),
    [0.075, 0.175],
  );
});

test('a header line whose label has moved is read, and its number is given', () => {
  for (const [label, edit] of [
    ['ANTENNA: DELTA H/E/N', (line) => line.slice(2)],
    ['ANTENNA: DELTA H/E/N', (line) => line.replace(/ +/g, '\t')],
    ['ANTENNA: DELTA H/E/N', (line) => line.replace(': D', ':D')],
    ['ANTENNA: DELTA H/E/N', (line) => line.slice(0, -2)],
    ['ANT # / TYPE', (line) => line.replace('   ANT #', 'ANT #')],
    ['SYS / # / OBS TYPES', (line) => line.replace('  SYS /', 'SYS /')],
    ['END OF HEADER', (line) => line.trim()],
  ]) {
    const line = HEADER.split('\n').find((each) => each.endsWith(label));
    const found = read(TEXT.replace(line, edit(line)));
    assert.equal([found.epochs, found.stations], [clean.epochs, clean.stations], edit(line));
    assert.match(found.warnings.join(), `line ${lineAt(TEXT.indexOf(line))}: the label "${label}"`);
  }
  assert.match(
    read(TEXT.replace('ANTENNA: DELTA H/E/N', '')).warnings.join(),
    /^line \d+: these three numbers have no label/,
  );
});

test('epoch lines with too few or too many blanks are read by their order', () => {
  for (const edit of [
    (line) => line.replace('0000  0', '0000 0'),
    (line) => line.replace('0000  0', '0000   0'),
    (line) => line.replace('0000  0', '0000    0'),
    (line) => line.replace(/ +/g, ' '),
    (line) => line.replace('> ', '>'),
  ]) {
    const found = read(TEXT.replace(/^>.*/gm, edit));
    assert.equal(found.epochs, clean.epochs, String(edit));
    assert.equal(
      found.warnings.map((text) => text.split(':')[0]),
      [`line ${lineAt(HEADER.length)}`],
    );
  }
});

test('values that have slid out of their columns are not misread, and every damaged line is given', () => {
  for (const edit of [
    (line) => `${line.slice(0, 3)}${line.slice(4)} `,
    (line) => `${line.slice(0, 19)} ${line.slice(19)}  `,
  ]) {
    const isDamaged = (_, at) => at % 5 === 1;
    const damaged = records.map((record, at) => (isDamaged(record, at) ? record.replace(/^G.*/m, edit) : record));
    const found = read(HEADER + damaged.join(''));
    assert.equal(
      found.epochs,
      clean.epochs.filter((epoch, at) => !isDamaged(epoch, at)),
    );
    const lines = records.filter(isDamaged).map((record) => lineAt(TEXT.indexOf(record)) + 1);
    assert.equal(found.warnings.join().match(/\d+/g).map(Number), lines);
  }
});

test.run();
