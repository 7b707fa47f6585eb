import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatGpsTime, toGpsMs } from '../../../src/gnss/time.js';
import {
  decode,
  epochLine2,
  field,
  hatanaka1,
  header2,
  header3,
  labelled,
  plain2,
  records,
  TYPES,
  typesLine,
} from '../../support/rinex.js';

const timeOf = ({ time }) => formatGpsTime(toGpsMs(time));
const record2 = (seconds, id, fields, flag = 0) => `${epochLine2(seconds, [id], flag)}\n${fields.join('')}\n`;
const record3 = (id, fields) => `> 2021 01 01 00 00  0.0000000  0  1\n${id}${fields.join('')}\n`;
const event2 = (flag, ...lines) => `${' '.repeat(28)}${flag}${String(lines.length).padStart(3)}\n${lines.join('')}`;
const PAIR = [field(2.2e7), field(1e8)];

test('RINEX 2 gives each value to its signal, over wrapped lines and lists', () => {
  const list = records(12);
  const { epochs, stations, warnings } = decode(plain2(list));
  assert.equal(warnings, []);
  assert.equal(stations, [{ name: 'TEST', markerEcefM: [4201577.209, 189859.856, 4779064.567] }]);
  assert.is(timeOf(epochs[11]), '2021-01-01T00:05:30');
  for (const [index, { rows }] of list.entries()) {
    const wanted = rows.flatMap(({ id, values, slip }) => [
      [id, ...values.slice(0, 3), slip],
      ...(values[3] ? [[id, ...values.slice(3), false]] : []),
    ]);
    const { signals } = epochs[index];
    assert.equal(
      signals.map((one) => [one.satellite, one.rangeM, one.phaseCycles, one.cn0DbHz, one.slip]),
      wanted,
    );
  }
});

test('Hatanaka gives what the plain file gives, also for an epoch written twice', () => {
  const list = records(30);
  list.splice(10, 0, list[10]);
  assert.equal(decode(`${hatanaka1(list)}\n\n`).items, decode(plain2(list)).items);
});

test('unwanted systems are left out, and the rest is unchanged', () => {
  for (const text of [plain2(records(8)), hatanaka1(records(8))]) {
    const gps = decode(text).epochs.map(({ signals }) => signals.filter(({ satellite }) => satellite[0] === 'G'));
    assert.equal(
      decode(text, { systems: 'GE' }).epochs.map(({ signals }) => signals),
      gps,
    );
  }
});

test('files joined end to end are read as one', () => {
  const { epochs } = decode(plain2(records(3)) + hatanaka1(records(3, 90)) + plain2(records(3, 180)));
  assert.equal(epochs.map(timeOf), decode(plain2(records(9))).epochs.map(timeOf));
});

test('loss-of-lock digits: a slip, half a cycle, and anti-spoofing, which is neither', () => {
  const body = ['1', '2', '4', '7'].map((flag, index) => record2(index, 'G05', [field(2.2e7), field(1e8, flag)]));
  const { epochs } = decode(header2(['C1', 'L1']) + body.join(''));
  const flags = epochs.map(({ signals: [{ slip, halfCycle }] }) => [slip, halfCycle]);
  assert.equal(flags, [
    [true, false],
    [false, true],
    [false, false],
    [true, true],
  ]);
});

test('a slip flagged on a missing phase, and a power failure, mark the next phase', () => {
  const body = [
    record2(0, 'G05', [field(2.2e7), field(0, '1')]),
    record2(1, 'G05', PAIR),
    record2(2, 'G05', PAIR),
    record2(3, 'G05', PAIR, 1),
  ];
  const { epochs } = decode(header2(['C1', 'L1']) + body.join(''));
  assert.equal(
    epochs.map(({ signals }) => signals[0].slip),
    [false, true, false, true],
  );
});

test("a squaring receiver's L2 is half a cycle in doubt", () => {
  const header = header2(['L1', 'L2'], labelled('     1     2', 'WAVELENGTH FACT L1/2'));
  const { signals } = decode(header + record2(0, '  5', PAIR)).epochs[0];
  assert.equal(
    signals.map(({ satellite, halfCycle }) => [satellite, halfCycle]),
    [
      ['G05', false],
      ['G05', true],
    ],
  );
});

test('event records change the types and the antenna, and repaired slips are no epoch', () => {
  const { epochs, stations, warnings } = decode(
    header2(['C1', 'L1']) +
      record2(0, 'G05', PAIR) +
      event2(
        4,
        typesLine(['L1', 'C1']),
        labelled('        1.2500        0.0100        0.0200', 'ANTENNA: DELTA H/E/N'),
      ) +
      event2(5) +
      record2(30, 'G05', ['           1.0'], 6) +
      record2(30, 'G05', PAIR.toReversed()),
  );
  assert.equal(
    epochs.map(({ signals: [one] }) => [one.rangeM, one.phaseCycles]),
    [
      [2.2e7, 1e8],
      [2.2e7, 1e8],
    ],
  );
  assert.equal(stations[1].antennaOffsetEnuM, [0.01, 0.02, 1.25]);
  assert.equal(warnings, ["line 10: an event record changes the station's name, position or equipment"]);
});

test('BeiDou time and UTC become GPS time', () => {
  for (const [name, wanted] of [
    ['GPS', '00'],
    ['GAL', '00'],
    ['BDT', '14'],
    ['GLO', '18'],
  ]) {
    const first = labelled(`  2021     1     1     0     0    0.0000000     ${name}`, 'TIME OF FIRST OBS');
    const { epochs } = decode(header3('3.04', { G: ['C1C', 'L1C'] }, first) + record3('G05', PAIR));
    assert.is(timeOf(epochs[0]), `2021-01-01T00:00:${wanted}`);
  }
});

test("BeiDou's B1I is 2I in every version, and B1C stays in band 1", () => {
  const codeOf = (version, name) =>
    decode(header3(version, { C: [`C${name}`, `L${name}`] }) + record3('C07', PAIR)).epochs[0].signals[0].code;
  const codes = [codeOf('3.02', '1I'), codeOf('3.02', '1X'), codeOf('3.04', '2I'), codeOf('4.02', '1X')];
  assert.equal(codes, ['2I', '2X', '2I', '1X']);
});

test('scale factors are divided out', () => {
  const header = header3('3.05', { G: ['C1C', 'L1C'] }, labelled('G   10   1 L1C', 'SYS / SCALE FACTOR'));
  const [signal] = decode(header + record3('G05', PAIR)).epochs[0].signals;
  assert.equal([signal.rangeM, signal.phaseCycles], [2.2e7, 1e7]);
});

test('a damaged record costs that epoch alone, and its line is named', () => {
  const clean = plain2(records(5));
  const lines = clean.split('\n');
  for (const damaged of [lines.with(41, lines[41].replace(/\d\./, 'x.')), lines.toSpliced(41, 2)]) {
    const { epochs, warnings } = decode(damaged.join('\n'));
    assert.equal(epochs, decode(clean).epochs.toSpliced(1, 1));
    assert.match(warnings.join(), /^line \d+: a damaged record is left out$/);
  }
});

test('a header that cannot be used is refused with its line and cause', () => {
  const good = header2(TYPES);
  const cases = [
    [good.replace('2.11', '5.00'), /line 1: RINEX version "5.00" is not supported/],
    [good.replace('OBSERVATION DATA   ', 'METEOROLOGICAL DATA'), /line 1: this is RINEX of type "METEO/],
    [good.replace(typesLine(TYPES), ''), /lists no observation types/],
    [good.replace('     6    C1', '     7    C1'), /announces 7 observation types but names 6/],
    [good.replace('END OF HEADER', 'COMMENT'), /truncated.*before "END OF HEADER"/],
    [good.replace('END OF HEADER', 'x\n'.repeat(20_000)), /no "END OF HEADER" within the limit/],
    [good + 'x'.repeat(20_000), /line 6 is longer than the limit of 16384 bytes/],
  ];
  for (const [text, wanted] of cases) {
    assert.match(decode(text).error.message, wanted);
  }
});

test('damage to Hatanaka ends the reading, since all that follows builds on it', () => {
  const lines = hatanaka1(records(5)).split('\n');
  assert.match(decode(lines.with(30, 'x').join('\n')).error.message, /line 31: the Hatanaka compression is damaged/);
});

test.run();
