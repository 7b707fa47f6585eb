// Every real UBX and RTCM 3 capture against its counts in files.tsv and against RTKLIB's conversions of it.
// The conversions are by `convbin` of 2.4.3 b34 and of RTKLIB-EX 2.5.1. These differences are allowed:
// - More epochs in damaged streams: `convbin` skips the length that a false header claims.
// - More signals: b34 knows no L5, E6, B3I or BeiDou-3 signal in UBX and no BeiDou-3 signal in MSM, drops phases with a
//   deviation index above 5, and loses some GLONASS ranges in merging 1012 with MSM.
// - More slips: a lock time shorter than a gap shows a slip even if it has not fallen.
// - More Galileo ephemerides: pages are joined in any order, and b34 reads no page of 8 words.
// - RTKLIB-EX derives BeiDou's issue number from the reference time, and disregards the half-cycle flag of SBAS.
// - GMSD7 has GPS time in its BeiDou messages, so RTKLIB dates it 14 s late and keeps only BeiDou.
// - STR24 lacks 344 GLONASS phases here: their channels come later, and `convbin` reads a file twice.
// No capture has a BeiDou D2 message or an MSM5, so those are checked on simulated data only.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Rtcm3Decoder } from '../../../src/formats/rtcm3/decoder.js';
import { UbxDecoder } from '../../../src/formats/ubx/decoder.js';
import { parseGpsTime } from '../../../src/gnss/time.js';
import { needs, sharedData } from '../../support/needs.js';
import {
  assertNear,
  bytesOf,
  decodeAll,
  ephemeridesIn,
  epochsIn,
  readItems,
  sameEphemeris,
  signalsIn,
} from './support.js';

const real = needs(test, 'data');
const nameOf = (file) => basename(file, '.gz');
const DATES = { 'mixed-msm-legacy.rtcm': '2018-06-14' };
/** Ephemerides that neither version of RTKLIB puts together. */
const MORE_GALILEO = { '20230919-114418.ubx': 1, 'gnss_1730.ubx': 2, 'ublox-x20p.log': 3 };

function captures() {
  const [names, ...rows] = readFileSync(sharedData('formats/files.tsv'), 'utf8')
    .split('\n')
    .map((line) => line.split('\t'));
  const listed = rows.map((row) => Object.fromEntries(names.map((name, index) => [name, row[index]])));
  return listed.filter(({ file }) => /^(ubx|rtcm3)\//.test(file));
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const numbersAfter = (pattern, text) => [...text.matchAll(pattern)].map((match) => Number(match[1]));
const read = (file) => readItems(sharedData('formats', file), { nearGpsMs: parseGpsTime(DATES[nameOf(file)] ?? '') });

real('the counts of frames, epochs, signals and ephemerides are those listed', async () => {
  assert.is(
    captures().length,
    sum(['ubx', 'rtcm3'].map((folder) => readdirSync(sharedData('formats', folder)).length)),
  );
  for (const { file, epochs, systems_signals, ephemerides, frames, other_references } of captures()) {
    const items = await read(file);
    const best = (pattern, text) => Math.max(0, ...numbersAfter(pattern, `${text} ${other_references}`));
    assert.is(epochsIn(items).length, best(/(\d+) epochs/g, `${epochs} epochs`), `${file}: epochs`);
    for (const system of 'GECJ') {
      const more = (system === 'E' && MORE_GALILEO[nameOf(file)]) || 0;
      const found = ephemeridesIn(items).filter(({ satellite }) => satellite[0] === system).length;
      assert.is(found, best(new RegExp(`${system}=(\\d+)`, 'g'), ephemerides) + more, `${file}: ${system} ephemerides`);
    }
    const seen = new Set(
      epochsIn(items).flatMap(({ signals }) => signals.map((each) => each.satellite[0] + each.code)),
    );
    for (const [, system, codes] of `${systems_signals} ${other_references}`.matchAll(/\b([A-Z]):(\d[\w,]+)/g)) {
      for (const code of codes.split(',')) assert.ok(seen.has(system + code), `${file}: ${system}${code}`);
    }
    const isUbx = file.startsWith('ubx');
    const decoder = isUbx ? new UbxDecoder() : new Rtcm3Decoder({ date: 0 });
    decoder.push(bytesOf(sharedData('formats', file)));
    const listed = sum(numbersAfter(isUbx ? /-\w+=(\d+)/g : /RTCM\d+=(\d+)/g, frames));
    assert.is(decoder.counts.frames, listed, `${file}: frames`);
  }
});

function compareSignals(reference, name, ours, theirs) {
  /** By signal: whether we flagged a slip since the reference's last phase. */
  const slipped = new Map();
  let lacking = 0;
  for (const [key, signal] of ours) {
    const id = key.slice(key.indexOf(' '));
    if (signal.slip && slipped.has(id)) slipped.set(id, true);
    const expected = theirs.get(key);
    if (!expected) continue;
    theirs.delete(key);
    const what = `${reference} ${key}`;
    for (const field of ['rangeM', 'phaseCycles', 'dopplerHz', 'cn0DbHz']) {
      if (expected[field] === undefined) continue;
      if (field === 'phaseCycles' && signal[field] === undefined && signal.satellite[0] === 'R') lacking++;
      else assertNear(signal[field], expected[field], 0.001, `${what} ${field}`);
    }
    if (expected.phaseCycles === undefined || signal.phaseCycles === undefined) continue;
    if (expected.slip && slipped.get(id) === false) assert.unreachable(`${what}: a slip is lost`);
    slipped.set(id, false);
    if (signal.satellite[0] !== 'S' && signal.halfCycle !== expected.halfCycle)
      assert.unreachable(`${what}: half cycle`);
  }
  assert.equal([...theirs.keys()], [], `${reference}: signals that were not read`);
  assert.is(lacking, name === 'week-rollover-STR24.rtcm3' ? 344 : 0, `${reference}: GLONASS phases with no channel`);
}

real('every value of every reference is met to 1 mm and 0.001 cycle, and no slip is lost', async () => {
  const totals = { signals: 0, ephemerides: 0 };
  for (const reference of readdirSync(sharedData('formats/reference'))) {
    const name = reference.replace(/(\.ex|\.frames-only|\.as-rtcm3)?\.(obs|nav)\.gz$/, '');
    const file = [`ubx/${name}`, `ubx/${name}.gz`, `rtcm3/${name}`].find((path) =>
      existsSync(sharedData('formats', path)),
    );
    const ours = reference.includes('as-rtcm3')
      ? decodeAll(
          new Rtcm3Decoder({ date: parseGpsTime(name.replace(/.*(2018)(..)(..)-.*/, '$1-$2-$3')) }),
          bytesOf(sharedData('formats', file)),
        )
      : await read(file);
    const theirs = await readItems(sharedData('formats/reference', reference));
    for (const expected of ephemeridesIn(theirs)) {
      const ignored = reference.includes('.ex.') && expected.satellite[0] === 'C' ? ['issue'] : [];
      const found = ephemeridesIn(ours).some((ephemeris) => sameEphemeris(expected, ephemeris, ignored));
      assert.ok(found, `${reference}: ${expected.satellite}`);
      totals.ephemerides++;
    }
    const expected = signalsIn(epochsIn(theirs), name.startsWith('GMSD') ? -14_000 : 0);
    totals.signals += expected.size;
    if (expected.size > 0) compareSignals(reference, name, signalsIn(epochsIn(ours)), expected);
  }
  assert.ok(totals.signals > 490_000 && totals.ephemerides > 500, JSON.stringify(totals));
});

real('a lossy log gives every epoch whose frame is whole, and a day of BeiDou finds its own date', async () => {
  const [lossy] = readdirSync(sharedData('networks/galway')).filter((file) => file.startsWith('base'));
  assert.is(epochsIn(await readItems(sharedData('networks/galway', lossy))).length, 321);
  const day = await readItems(sharedData('networks/sichuan/base_all.rtcm3'));
  assert.is(epochsIn(day).length, 5734);
  assert.equal(epochsIn(day)[0].time, { week: 2424, towS: 489_615 });
});

test.run();
