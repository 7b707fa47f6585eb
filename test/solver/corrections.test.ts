import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { wavelengthM } from '../../src/gnss/signals.js';
import { HONG_KONG, stationAt, VOLCANO } from '../../src/sim/layouts.js';
import { L5_BANDS } from '../../src/sim/signals.js';
import { against, assertFixed, biasMm, levelsOf, rmsMm, run, within, worstMm } from './runs.js';

const SHORT = { durationS: 1800 };
const plain = run(SHORT);

test('with no errors in the signals, positions are the truth', () => {
  const series = run({ durationS: 600, preset: 'ideal' }).series('HKLT', 120);
  assertFixed(series);
  within(worstMm(series), 1);
});

test('under an active ionosphere, corrections take out most of the error', () => {
  const series = run({ ...SHORT, preset: 'active' }).series('HKLT', 600);
  assertFixed(series);
  const uncorrected = series.map(({ position }) => ({ errorM: position.uncorrectedEnuM }));
  within(rmsMm(series), Math.min(20, 0.6 * rmsMm(uncorrected)));
});

test('any second band serves, and receivers may differ in their codes and in some of their bands', () => {
  const mixed = { HKFN: { secondBands: { G: '2W', E: '5Q' } }, HKSL: { secondBands: { G: '2X', E: '7I' } } };
  const l5 = Object.fromEntries(['HKKY', 'HKFN', 'HKSL'].map((id) => [id, { secondBands: L5_BANDS }]));
  const edit = ({ stations }) => {
    for (const signal of stations.get('HKLT').signals) if (signal.satellite[0] === 'E') signal.code = '1X';
  };
  // Galileo has only its first band in common at HKFN, and so is not fixed there.
  // Simulated satellites give each code a fraction of its own, so L2 does not fit between unlike codes, and is named.
  for (const [overrides, level, misfits] of [
    [mixed, 'partial', ['HKFN']],
    [l5, 'full', []],
  ]) {
    const outcome = run({ ...SHORT, overrides, edit });
    const series = outcome.series('HKLT', 600);
    assertFixed(series);
    const named = outcome.warnings.map((text) => text.match(/^between HKKY and (\w+), .* on 1227.60 MHz/)?.[1] ?? text);
    assert.equal([levelsOf(series), named.sort()], [[level], misfits]);
    const usualMm = rmsMm(plain.series('HKLT', 600));
    within(rmsMm(against(series, plain.series('HKLT'))), usualMm);
    within(rmsMm(series), 1.2 * usualMm);
  }
});

test('a fiducial that shares no second band with the others is named, and harms no fix', () => {
  const outcome = run({ ...SHORT, overrides: { HKFN: { secondBands: L5_BANDS } } });
  assert.is(outcome.warnings.length, 1);
  assert.match(outcome.warnings[0], /^fiducials HKFN and HKKY have no second band in common/);
  assertFixed(outcome.series('HKLT', 600));
  within(worstMm(against(outcome.series('HKLT', 600), plain.series('HKLT'))), 16);
});

test('a fiducial with one band is named', () => {
  const { warnings } = run({ durationS: 120, overrides: { HKFN: { secondBands: {} } } });
  assert.is(warnings.length, 1);
  assert.match(warnings[0], /^fiducial HKFN has only one band/);
});

const FIVE = [
  ...HONG_KONG,
  stationAt('EAST', 'fiducial', 22.38, 114.19, 60),
  stationAt('NRTH', 'fiducial', 22.5, 113.98, 20),
];

test('five fiducials keep corrections full when two are lost, the reference among them', () => {
  const outages = [
    { station: 'HKKY', fromS: 600, toS: 1800 },
    { station: 'NRTH', fromS: 1200, toS: 1800 },
  ];
  const series = run({ ...SHORT, stations: FIVE, outages }).series('HKLT', 300);
  assertFixed(series);
  assert.equal(levelsOf(series), ['full']);
  within(rmsMm(series), 15);
});

test("the plane's misfit needs four fiducials, and measures how far they are from a plane", () => {
  assert.is(plain.at(900).planeMisfitM, undefined);
  const flat = { durationS: 900, stations: FIVE, preset: 'ideal', effects: { electronsTecu: 15 } };
  within(1000 * run(flat).at(870).planeMisfitM, 1, 'the misfit of a smooth sky');
  // A patch of ionosphere over one fiducial, growing to 30 mm on every other satellite.
  const edit = ({ stations }, seconds) => {
    for (const signal of stations.get('EAST').signals) {
      const [own, first] = [signal.code, '1C'].map((code) => wavelengthM(signal.satellite[0], code));
      if (signal.satellite.slice(1) % 2) signal.phaseCycles -= (0.03 * (seconds / 900) * (own / first) ** 2) / own;
    }
  };
  const misfitMm = 1000 * run({ ...flat, edit }).at(870).planeMisfitM;
  assert.ok(misfitMm > 4 && misfitMm < 15, `the misfit is ${misfitMm} mm`);
});

test('a summit 2 km above the fiducials is fixed, and its height is right', () => {
  const outcome = run({ stations: VOLCANO, durationS: 7200, intervalS: 60, effects: { weather: 1 } });
  for (const id of ['FLNK', 'PEAK']) {
    assertFixed(outcome.series(id, 900));
    within(biasMm(outcome.series(id, 3600)), 20, `${id}'s bias`);
    within(rmsMm(outcome.series(id, 3600)), 30, id);
  }
});

const FAST = { durationS: 420, intervalS: 1, stations: HONG_KONG.filter(({ id }) => id !== 'HKKT') };
const fast = run(FAST).series('HKLT');
for (const [name, slow] of [
  ['all fiducials', { HKKY: 30, HKFN: 30, HKSL: 30 }],
  ['fiducials at mixed rates', { HKKY: 1, HKFN: 30, HKSL: 15 }],
]) {
  test(`1 Hz inner stations stay fixed between the 30 s epochs of ${name}`, () => {
    const edit = ({ stations }, seconds) => {
      for (const [id, everyS] of Object.entries(slow)) if (seconds % everyS !== 0) stations.delete(id);
    };
    const series = run({ ...FAST, edit }).series('HKLT', 240);
    assert.is(series.length, 180);
    assertFixed(series);
    assert.equal(levelsOf(series), ['full']);
    within(rmsMm(against(series, fast)), 15, 'the cost of the slower rate');
  });
}

test('corrections from α agree with those that an inner station finds from its own two bands', () => {
  const overrides = { HKLT: { secondBands: { G: '2L', E: '7Q' } } };
  const { corrections } = run({ ...SHORT, overrides, solver: { innerCorrections: true } }).at(1770);
  const [alpha, direct] = ['alpha', 'direct'].map((kind) => {
    const { satellites } = corrections.find((each) => each.kind === kind && each.to === 'HKLT');
    const high = satellites.filter(({ satellite, elevationRad }) => satellite[0] === 'G' && elevationRad > 0.4);
    return high.map(({ valueM }) => valueM - high[0].valueM);
  });
  assert.ok(alpha.length >= 4 && alpha.length === direct.length);
  within(1000 * Math.max(...alpha.map((valueM, at) => Math.abs(valueM - direct[at]))), 15);
});

test.run();
