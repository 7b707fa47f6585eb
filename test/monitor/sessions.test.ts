import { inverse, Matrix } from 'ml-matrix';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { geodeticToEcef } from '../../src/gnss/frames.js';
import { forecastFailure, lengthChange } from '../../src/monitor/motion.js';
import { combinedVariance, sharedVariance } from '../../src/monitor/noise.js';
import { creep, slide } from '../../src/sim/motion.js';
import { at, DAY, HOUR, monitorWith, results, watch } from './series.js';

function sessionsOf(seconds, options, span = 'hourly') {
  const monitor = monitorWith('');
  const { sessions } = watch(monitor, results(seconds, { stations: ['SLIP'], ...options }));
  return [...sessions, ...monitor.finish().sessions].filter((session) => session.span === span);
}

const rms = (values) => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);
const near = (actual, expected, tolerance) =>
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not within ${tolerance} of ${expected}`);
const moveTo = (solution, position) => ({ ...solution, position: { ...solution.position, ...position } });

test('an hour is the least-squares adjustment of its epochs with their full covariances, not their average', () => {
  const epochs = [];
  const change = (solution, elapsedS) => {
    const turn = Math.sin(elapsedS / 500);
    const covarianceM2 = [4 + 3 * turn, 4 - 3 * turn, 9, 2 * turn, 1, -turn].map((value) => value * 1e-4);
    return epochs[epochs.push(moveTo(solution, { covarianceM2 })) - 1];
  };
  const [session] = sessionsOf(HOUR, { change });
  const [normal, right] = [Matrix.zeros(3, 3), Matrix.zeros(3, 1)];
  for (const {
    position: { enuM, covarianceM2: c },
  } of epochs) {
    const weight = inverse(
      new Matrix([
        [c[0], c[3], c[4]],
        [c[3], c[1], c[5]],
        [c[4], c[5], c[2]],
      ]),
    );
    normal.add(weight);
    right.add(weight.mmul(Matrix.columnVector(enuM)));
  }
  const expected = inverse(normal).mmul(right).to1DArray();
  const average = [0, 1, 2].map((axis) => epochs.reduce((sum, each) => sum + each.position.enuM[axis], 0) / 120);
  for (const axis of [0, 1, 2]) near(session.enuM[axis], expected[axis], 5e-5);
  assert.ok(rms(average.map((valueM, axis) => valueM - expected[axis])) > 2e-4);
  assert.equal([session.gpsMs, session.epochs, session.status], [at(0), 120, 'fixed']);
});

test('wrong fixes for five minutes do not pull the hour, and show in its extremes', () => {
  const [clean] = sessionsOf(HOUR, {});
  const [spoilt] = sessionsOf(HOUR, { motion: (elapsedS) => (elapsedS < 300 ? [0.2, 0, 0] : undefined) });
  near(spoilt.enuM[0], clean.enuM[0], 0.001);
  near(spoilt.highestEnuM[0], 0.2, 0.01);
});

test('float epochs count only in an hour that has no fixed ones, and an empty hour has no session', () => {
  const change = (solution, elapsedS) => {
    if (elapsedS >= 2 * HOUR && elapsedS < 3 * HOUR) return { ...solution, status: 'none', position: undefined };
    return elapsedS >= HOUR / 2 && elapsedS < 2 * HOUR ? { ...solution, status: 'float' } : solution;
  };
  const outline = (span) => sessionsOf(4 * HOUR, { change }, span).map(({ status, epochs }) => `${status} ${epochs}`);
  assert.equal([outline('hourly'), outline('daily')], [['fixed 60', 'float 120', 'fixed 120'], ['fixed 180']]);
});

test('stated deviations of hours, days and velocities match their real scatter, and a faster rate does not shrink them', () => {
  for (const span of ['hourly', 'daily']) {
    const sessions = sessionsOf(40 * DAY, { intervalS: 300 }, span);
    const misses = sessions.flatMap(({ enuM, covarianceM2 }) =>
      enuM.map((m, axis) => m / Math.sqrt(covarianceM2[axis])),
    );
    const speeds = sessions.flatMap(
      ({ velocity: v }) => v?.enu.map((m, axis) => m / Math.sqrt(v.covariance[axis])) ?? [],
    );
    for (const ratio of [rms(misses), rms(speeds)]) near(Math.log(ratio), 0, Math.log(1.5));
  }
  const [slow, fast] = [30, 1].map((intervalS) => Math.sqrt(sessionsOf(HOUR, { intervalS })[0].covarianceM2[0]));
  near(fast / slow, 1, 0.25);
});

test('the running sum for correlated errors equals the double sum', () => {
  const stretches = [0, 70, 400, 5000, 90_000].map((seconds) => ({
    firstMs: 1000 * seconds,
    lastMs: 1000 * seconds + 59_000,
  }));
  const terms = [1, -2, 0.5, 3, -1];
  const pairs = stretches.flatMap((a, i) => stretches.map((b, j) => terms[i] * terms[j] * sharedVariance(a, b)));
  near(
    combinedVariance(stretches, terms),
    pairs.reduce((sum, value) => sum + value),
    1e-6,
  );
});

test('the hour of a fast slide is its place at the middle, however the weights lean, and gives its velocity', () => {
  const lean = (solution, elapsedS) =>
    moveTo(solution, {
      covarianceM2: solution.position.covarianceM2.map((value) => value * (1 + (elapsedS % HOUR) / 1200)),
    });
  const motion = slide(0, [5, 0, -1]);
  const last = sessionsOf(6 * HOUR, { motion, change: lean }).at(-1);
  near(last.enuM[0], motion(5.5 * HOUR - 15)[0], 0.005);
  assert.ok(last.covarianceM2[0] < 0.005 ** 2);
  near(last.velocity.enu[0], 5, 0.1);
  near(last.inverseVelocity.daysPerM, 1 / Math.hypot(5, 1), 0.005);
});

test('inverse velocity forecasts a failure to within hours, and none for a steady slide or a still station', () => {
  const forecast = (motion) => forecastFailure(sessionsOf(4 * DAY, { intervalS: 120, motion }));
  near(forecast(creep(0, [0.1, 0, 0], 5 * DAY)), at(5 * DAY), 6 * HOUR * 1000);
  assert.equal([forecast(slide(0, [0.1, 0, 0])), forecast(undefined)], [undefined, undefined]);
  assert.equal(
    sessionsOf(2 * DAY, { intervalS: 120 }).filter((session) => session.inverseVelocity),
    [],
  );
});

test('each window closes once on GPS time, across gaps and repeated epochs', () => {
  const epochs = [...results(3 * DAY, { intervalS: 600, stations: ['SLIP'] })];
  const kept = epochs.filter(({ gpsMs }) => gpsMs < at(20 * HOUR) || gpsMs >= at(50 * HOUR));
  const monitor = monitorWith('');
  const sessions = [
    ...watch(
      monitor,
      kept.flatMap((each) => [each, each]),
    ).sessions,
    ...monitor.finish().sessions,
  ];
  const hoursOf = (span) => sessions.filter((each) => each.span === span).map(({ gpsMs }) => (gpsMs - at(0)) / 3.6e6);
  assert.equal(hoursOf('daily'), [0, 48]);
  assert.equal(
    hoursOf('hourly'),
    [...Array(72).keys()].filter((hour) => hour < 20 || hour >= 50),
  );
});

test('a length changes by the movement along its line, and not by that across it', () => {
  const place = (longitudeRad) => geodeticToEcef({ latitudeRad: 0, longitudeRad, heightM: 0 });
  const covarianceM2 = [9e-6, 1e-4, 1e-4, 0, 0, 0];
  const line = lengthChange(
    { markerEcefM: place(0), displacementEnuM: [-0.01, 0, 0], covarianceM2 },
    { markerEcefM: place(1e-4), displacementEnuM: [0.02, 0.05, 0], covarianceM2 },
  );
  near(line.lengthM, 637.8137, 1e-4);
  near(line.changeM, 0.03, 1e-5);
  near(line.sdM, 0.003 * Math.SQRT2, 1e-5);
});

test.run();
