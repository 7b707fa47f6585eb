// The ways in which a solver comes to call a wrong position fixed.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { displaced, norm } from '../../src/gnss/frames.js';
import { GORGE, HONG_KONG } from '../../src/sim/layouts.js';
import { step } from '../../src/sim/motion.js';
import { DEFAULT_START_MS } from '../../src/sim/network.js';
import { resetState } from '../../src/solver/algebra/kalman.js';
import { logStudent, studentTail } from '../../src/solver/algebra/statistics.js';
import { newPlace } from '../../src/solver/baseline/place.js';
import { HELD, newBaseline } from '../../src/solver/baseline/state.js';
import { watchPlace } from '../../src/solver/baseline/witness.js';
import { Engine } from '../../src/solver/engine.js';
import { against, assertFixed, outcomeOf, rmsMm, run, simulate, within, worstMm } from './runs.js';

const [base, , , inner] = HONG_KONG;
const PAIR = [base, { ...inner, markerEcefM: displaced(base.markerEcefM, [100, 80, 5]) }];
const fixedOf = (series) => series.filter(({ status }) => status === 'fixed');
const signalsOf = (epoch, id) => epoch.stations.get(id)?.signals ?? [];
const plain = run({ stations: PAIR, durationS: 1800 });

test("Student's density and tail agree with the tables", () => {
  // t = 2.228 leaves 5 % in both tails at 10 degrees of freedom, F(4, 12) = 5.412 leaves 1 %, and Cauchy's peak is 1/π.
  within(Math.abs(studentTail(2.228 ** 2, 1, 10) - 0.05), 1e-4);
  within(Math.abs(studentTail(4 * 5.412, 4, 12) - 0.01), 1e-5);
  within(Math.abs(studentTail(1, 1, 1) - 0.5), 1e-5);
  within(Math.abs(Math.exp(logStudent(0, 1, 1)) - 1 / Math.PI), 1e-6);
});

test('a station that moves in every gap, by a wavelength too, is never fixed where it stood', () => {
  const places = [
    [0, 0, 0],
    [0.19, 0, 0],
    [0.19, 0.12, -0.19],
    [0.02, 0.3, 0.1],
    [0.3, 0.35, 0.1],
    [0.15, 0.1, 0.3],
  ];
  const outages = places.map((_, at) => ({ station: 'HKKT', fromS: 1800 * at + 1200, toS: 1800 * (at + 1) }));
  const motion = { HKKT: (seconds) => places[Math.floor(seconds / 1800)] };
  const series = run({ stations: PAIR, systems: 'G', durationS: 1800 * places.length, outages, motion }).series('HKKT');
  assert.ok(fixedOf(series).length > 0.5 * series.length, `${fixedOf(series).length} of ${series.length} are fixed`);
  within(worstMm(fixedOf(series)), 60);
});

test('a shaded station is fixed, never wrongly, and a drop of 0.4 m comes out at its epoch', () => {
  const options = { preset: 'shaded', stations: GORGE, systems: 'GEC', durationS: 7200 };
  const [still, dropped] = [run(options), run({ ...options, motion: { ROVR: step(5400, [0, 0, -0.4]) } })];
  const series = dropped.series('ROVR', 3600);
  assert.ok(fixedOf(series).length > 0.9 * series.length, `${fixedOf(series).length} of ${series.length} are fixed`);
  within(worstMm(fixedOf(series)), 150);
  within(worstMm(against(dropped.series('ROVR', 5400, 5430), still.series('ROVR'))), 10);
});

test('codes that are 100 m off do not move a fixed station', () => {
  const edit = (epoch, seconds) => {
    if (seconds >= 600) for (const signal of signalsOf(epoch, 'HKKT').slice(0, 5)) signal.rangeM += 100;
  };
  const series = run({ stations: PAIR, durationS: 1800, edit }).series('HKKT', 600);
  assertFixed(series);
  within(worstMm(against(series, plain.series('HKKT'))), 2);
});

/** A fixed baseline that stands `eastM` from its place, by twelve phases whose fractions say `trueEastM`. */
function watched(eastM, trueEastM, shadedShare, seemsJumped) {
  const gpsMs = DEFAULT_START_MS;
  const place = { ...newPlace([0, 0, 0], 0.005 ** 2, gpsMs - 15_000), shadedShare };
  const baseline = newBaseline({ dual: false, still: false }, place);
  for (const axis of [0, 1, 2]) resetState(baseline.estimate, axis, axis === 0 ? eastM : 0, 0.012 ** 2);
  const views = Array.from({ length: 12 }, (_, at) => ({
    link: { sighting: { partials: [Math.sin(at), 0, 0], wetMapping: 1 }, obliquity: 1 },
    satellite: { common: { priorM2: 0.012 ** 2 } },
    tracks: [{ state: HELD, key: at, band: { index: 0, wavelengthM: 0.19 }, biasM: 0, hazard: 0 }],
    phases: [{ phaseM: Math.sin(at) * trueEastM }],
  }));
  watchPlace(baseline, views, gpsMs, seemsJumped);
  return baseline;
}

test('in shade, only a plain jump that the fractions bear out gives a station a new place at once', () => {
  const cases = [
    [0.08, 0.08, 0.9],
    [0.4, 0.4, 0.9],
    [0.4, 0, 0.9],
    [0.08, 0.08, 0.1],
  ];
  assert.equal(
    cases.map((each) => watched(...each, true).place.enuM[0]),
    [0, 0.4, 0, 0.08],
  );
});

test('a gradual departure of 10 cm is no fix until phases bear it out, which clear ones do as it goes', () => {
  assert.equal(
    [
      [0.05, 0],
      [0.1, 0],
      [0.1, 0.1],
    ].map(([eastM, trueEastM]) => watched(eastM, trueEastM, 0, false).contested),
    [false, true, false],
  );
  for (const mmPerMinute of [2, 10, 40]) {
    const motion = { HKKT: (seconds) => [(Math.max(0, seconds - 600) * mmPerMinute) / 60_000, 0, 0] };
    for (const stations of [PAIR, HONG_KONG]) {
      const series = run({ stations, durationS: 1800, motion }).series('HKKT', 600);
      assert.ok(
        fixedOf(series).length >= 0.9 * series.length,
        `${mmPerMinute} mm/min: ${fixedOf(series).length} fixed`,
      );
      within(worstMm(series), 40);
    }
  }
});

/** Each of Galileo's phases is off by its satellite's number times this part of a cycle. */
function withFractions(cycles) {
  const edit = (epoch) => {
    for (const signal of signalsOf(epoch, 'HKKT')) {
      if (signal.satellite[0] === 'E') signal.phaseCycles += (Number(signal.satellite.slice(1)) * cycles) % 1;
    }
  };
  return run({ stations: PAIR, durationS: 1800, edit });
}

test('a system whose phases are no whole cycles is named, and does not keep the other from fixing', () => {
  for (const cycles of [0.13, 0.29, 0.77]) {
    const outcome = withFractions(cycles);
    assertFixed(outcome.series('HKKT', 600));
    within(worstMm(outcome.series('HKKT', 600)), 40);
    assert.is(outcome.warnings.length, 1);
    assert.match(outcome.warnings[0], /^between HKKY and HKKT, the phases of E\d\d(, E\d\d)* and E\d\d on 1575.42 MHz/);
  }
});

test('fractions so alike that they pass for multipath widen the stated deviations', () => {
  // The satellites in view then lie within a fifth of a cycle of each other's mean.
  for (const { errorM, position } of withFractions(0.618).series('HKKT', 600)) {
    for (const axis of [0, 1, 2]) within(Math.abs(errorM[axis]) / Math.sqrt(position.covarianceM2[axis]), 3.5);
  }
});

test('a fiducial that hears some satellites on one band fixes again within half an hour of an outage in a storm', () => {
  const startMs = DEFAULT_START_MS + 8.5 * 3_600_000;
  const outages = [{ station: 'HKSL', fromS: 300, toS: 900 }];
  const outcome = run({ preset: 'equatorial', receivers: 'zed-f9p', startMs, seed: 3, durationS: 2730, outages });
  const { fixedSatellites } = outcome.at(2700).fiducials.find(({ station }) => station === 'HKSL');
  assert.ok(fixedSatellites >= 8, `${fixedSatellites} satellites are fixed`);
});

test('a second band, which only some satellites send, lessens the scatter on a short baseline', () => {
  const dual = run({ stations: PAIR, durationS: 1800, overrides: { HKKT: { bands: 'all' } } }).series('HKKT', 300);
  assertFixed(dual);
  within(rmsMm(dual), rmsMm(plain.series('HKKT', 300)));
});

test('the reference is the base again after one missed epoch, unremarked, and after a long silence', () => {
  const mastersOf = (outcome, times) => times.map((seconds) => outcome.at(seconds).corrections[0].from);
  const brief = run({ durationS: 900, outages: [{ station: 'HKKY', fromS: 600, toS: 630 }] });
  assert.equal([mastersOf(brief, [570, 630]), brief.warnings], [['HKKY', 'HKKY'], []]);
  const long = run({ durationS: 2400, outages: [{ station: 'HKKY', fromS: 600, toS: 1200 }] });
  assert.equal(
    mastersOf(long, [900, 2370]).map((id) => id === 'HKKY'),
    [false, true],
  );
  assert.equal(
    long.warnings.map((text) => text.slice(0, 28)),
    ['the reference HKKY is silent'],
  );
  for (const outcome of [brief, long]) assertFixed(outcome.series('HKLT', 300));
});

test('a station that is overruled gives up its integers, and finds them again', () => {
  const simulated = simulate({ stations: PAIR, durationS: 1200 });
  const engine = new Engine(simulated.network, simulated.navigation());
  const results = [];
  for (const epoch of simulated.epochs()) {
    if (epoch.gpsMs === simulated.startMs + 600_000) {
      engine.overrule('HKKT');
      assert.is(engine.checkpoint().stations.get('HKKT').inner.baseline.tracks.size, 0);
    }
    results.push(engine.solve(epoch));
  }
  const series = outcomeOf(simulated, results).series('HKKT', 900);
  assertFixed(series);
  within(1000 * Math.max(...against(series, plain.series('HKKT')).map(({ errorM }) => norm(errorM))), 3);
});

test.run();
