import { deepStrictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { fromCalendar, toGpsMs } from '../../../src/gnss/time.js';
import { scratch } from '../../support/cli.js';
import { needs, sharedData } from '../../support/needs.js';
import { read } from '../../support/rinex.js';

const real = needs(test, 'data');
const rinex = (name) => sharedData('formats', 'rinex', name);
const textOf = (path) =>
  (path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path)).toString('latin1');

function listed() {
  const [names, ...rows] = readFileSync(sharedData('formats', 'files.tsv'), 'utf8')
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => line.split('\t'));
  const files = rows.map((row) => Object.fromEntries(row.map((cell, index) => [names[index], cell])));
  return files.filter(({ file }) => file.startsWith('rinex/'));
}

/** Sums `G=4 EPH:E:INAV=2 EPH:E:FNAV=3` by system. */
function bySystem(text) {
  const sums = {};
  for (const [, system, count] of text.matchAll(/\b([GRECJSI])(?::\w+)?=(\d+)/g))
    sums[system] = (sums[system] ?? 0) + +count;
  return sums;
}

function timeOf(text) {
  const [year, ...rest] = text.trim().split(/ +/).map(Number);
  return fromCalendar(year > 99 ? year : year + (year < 80 ? 2000 : 1900), ...rest);
}

real('every RINEX file has the epochs, span, satellites, events and ephemerides of files.tsv', async () => {
  assert.ok(listed().length >= 30);
  for (const { file, epochs: count, span, systems_signals: signals, ephemerides, special } of listed()) {
    const { epochs, error, counts } = await read(sharedData('formats', file));
    assert.is(error, undefined, file);
    assert.is(counts.damagedRecords, undefined, file);
    assert.is(epochs.length, Number(count), file);
    for (const [system, wanted] of Object.entries(bySystem(ephemerides ?? ''))) {
      assert.is(counts[`ephemerides${system}`], wanted, file);
    }
    for (const [, flag, wanted] of special.matchAll(/ (\d)=(\d+)/g))
      assert.is(counts[`eventFlag${flag}`], +wanted, file);
    if (epochs.length === 0) continue;
    assert.equal([epochs[0].time, epochs.at(-1).time], span.split('..').map(timeOf), file);
    const seen = new Set(epochs.flatMap((epoch) => epoch.signals.map(({ satellite }) => satellite)));
    assert.equal(bySystem([...seen].map((id) => `${id[0]}=1`).join(' ')), bySystem(signals.split('|')[1]), file);
  }
});

real('each Hatanaka file gives exactly what its plain twin gives', async () => {
  const acor = 'ACOR00ESP_R_20213550000_01D_30S_MO';
  const twins = [
    ['AJAC3550.21D', 'AJAC3550.21O'],
    ['delf0010.21d', 'delf0010.21o'],
    ['VLNS0010.22D', 'VLNS0010.22O'],
    [`${acor}.crx`, `${acor}.rnx`],
    ['sample.crx.Z', 'sample.rnx'],
  ].map((pair) => pair.map(rinex));
  twins.push(['d', 'o'].map((ending) => sharedData('networks', 'paris', `mlvl021v.18${ending}`)));
  for (const [compact, plain] of twins) {
    const { epochs } = await read(compact);
    assert.ok(epochs.length > 0);
    deepStrictEqual(epochs, (await read(plain)).epochs);
  }
});

/** The ranges and phases of RINEX 3 text by plain slicing: for each epoch, a map from `G05 L1C` to the value. */
function sliced(text) {
  const [header, body] = text.split(/END OF HEADER.*\r?\n/);
  const typeWords = header
    .split('\n')
    .flatMap((line) => (line.includes('OBS TYPES') ? line.slice(0, 60) : []))
    .join(' ');
  const types = Object.fromEntries(
    [...typeWords.matchAll(/\b([A-Z]) +\d+((?: +\w{3}\b)+)/g)].map(([, system, list]) => [
      system,
      list.trim().split(/ +/),
    ]),
  );
  return body
    .split(/^>/m)
    .slice(1)
    .filter((record) => record[30] === '0')
    .map((record) => {
      const [first, ...lines] = record.trimEnd().split('\n');
      const values = lines.flatMap((line) =>
        types[line[0]].flatMap((type, at) => {
          const value = Number(line.slice(3 + 16 * at, 17 + 16 * at));
          return value && 'CL'.includes(type[0]) ? [[`${line.slice(0, 3).replace(' ', '0')} ${type}`, value]] : [];
        }),
      );
      return { gpsMs: toGpsMs(timeOf(first.slice(0, 28))), values: new Map(values) };
    })
    .filter(({ values }) => values.size > 0);
}

function valuesOf({ time, signals }) {
  const pairs = signals.flatMap(({ satellite, code, rangeM, phaseCycles }) => [
    [`${satellite} C${code}`, rangeM],
    [`${satellite} L${code}`, phaseCycles],
  ]);
  return { gpsMs: toGpsMs(time), values: new Map(pairs.filter(([, value]) => value)) };
}

const references = (ending) =>
  readdirSync(sharedData('formats', 'reference'))
    .filter((name) => name.endsWith(ending))
    .map((name) => sharedData('formats', 'reference', name));

real("every range and phase of RTKLIB's conversions is read to the last digit", async () => {
  assert.ok(references('.obs.gz').length > 25);
  for (const path of references('.obs.gz')) {
    const { epochs, error } = await read(path);
    const wanted = sliced(textOf(path));
    assert.is(error, undefined);
    assert.is(epochs.length, wanted.length, path);
    for (const [index, epoch] of epochs.entries()) deepStrictEqual(valuesOf(epoch), wanted[index]);
  }
});

needs(
  test,
  'data',
  'convbin',
)("RINEX 2 gives the phases that RTKLIB's convbin finds in it", async () => {
  const phases = ({ values }) =>
    [...values]
      .filter(([key]) => /^G.. L[12]/.test(key))
      .map(([key, value]) => key.slice(0, 6) + value)
      .sort();
  for (const name of [
    '07590920.05o',
    '30400920.05o',
    'AJAC3550.21O',
    'delf0010.21o',
    'aopr0010.17o',
    'KOSG0010.95O',
    'yamatogawa_rover.obs',
  ]) {
    const folder = scratch();
    copyFileSync(rinex(name), join(folder, 'in.obs'));
    execFileSync('convbin', ['-r', 'rinex', '-v', '3.04', '-o', 'out.obs', 'in.obs'], { cwd: folder, stdio: 'ignore' });
    const wanted = sliced(textOf(join(folder, 'out.obs')));
    assert.equal((await read(rinex(name))).epochs.map(valuesOf).map(phases), wanted.map(phases), name);
  }
});

real('every Keplerian ephemeris has the numbers of its text', async () => {
  const own = listed()
    .filter(({ ephemerides }) => /[GECJ]/.test(ephemerides ?? ''))
    .map(({ file }) => sharedData('formats', file));
  for (const path of [...own, ...references('.nav.gz')]) {
    const body = textOf(path).split('END OF HEADER')[1];
    const wanted = [...body.matchAll(/^(?:[GECJ][ \d]\d|[ \d]\d) \d.*(?:\r?\n {3}.*){7}/gm)].map(([record]) => {
      const numbers = record.match(/-?\d?\.\d+[de][-+]\d\d/gi).map((number) => Number(number.replace(/d/i, 'e')));
      return [0, 3, 6, 8, 10, 13, 15, 17, 19].map((place) => numbers[place]);
    });
    const { ephemerides, error } = await read(path);
    assert.is(error, undefined);
    assert.is(ephemerides.length, wanted.length, path);
    for (const [index, one] of ephemerides.entries()) {
      const numbers = [
        one.af0S,
        one.issue,
        one.m0Rad,
        one.eccentricity,
        one.sqrtA,
        one.omega0Rad,
        one.i0Rad,
        one.perigeeRad,
        one.iDotRadS,
      ];
      assert.ok(
        numbers.every((value, at) => Math.abs(value - wanted[index][at]) <= 1e-15 * Math.abs(value)),
        path,
      );
    }
  }
});

test.run();
