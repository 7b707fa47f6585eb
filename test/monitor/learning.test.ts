// The noise that a station learns, and what it then says that it can detect.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CORRELATION_TIMES_MS, contrastOf } from '../../src/monitor/contrast.js';
import { refit, usualSpectrum, varianceOf } from '../../src/monitor/spectrum.js';
import { slide, step } from '../../src/sim/motion.js';
import { DAY, HOUR, MINUTE, monitorWith, results, watch } from './series.js';

const RULE = 'alarms: [{ name: step, displacement: { horizontalMm: 3 } }]';
const alone = (seconds, options?) => results(seconds, { intervalS: 60, stations: ['SLIP'], ...options });
const standing = (monitor) => monitor.overview().movements.get('SLIP').rules[0];

function learnt(seconds, options?) {
  const monitor = monitorWith(RULE);
  watch(monitor, alone(seconds, options));
  return standing(monitor);
}

const usual = learnt(3 * DAY);
const [{ hour: usualMm }] = usual.detectable;

test("a sum's response to each component is what adding up the correlation of every pair of seconds gives", () => {
  const stretches = [
    [0, 59],
    [60, 299],
    [900, 1099],
  ];
  const weights = [-0.3, -0.7, 1];
  const parts = stretches.map(([from, to]) => ({
    firstMs: 1000 * from,
    lastMs: 1000 * to,
    epochs: to - from + 1,
    epochCovarianceM2: [1, 1, 1, 0, 0, 0],
  }));
  const seconds = stretches.flatMap(([from], at) =>
    Array.from({ length: parts[at].epochs }, (_, s) => [from + s, weights[at] / parts[at].epochs]),
  );
  for (const [k, response] of contrastOf([0, 0, 0], parts, weights).response.entries()) {
    let sum = 0;
    for (const [a, p] of seconds)
      for (const [b, q] of seconds)
        sum += a === b ? p * q : p * q * Math.exp((-1000 * Math.abs(a - b)) / CORRELATION_TIMES_MS[k]);
    assert.ok(Math.abs(response / sum - 1) < 0.01, `component ${k}: ${response} and ${sum}`);
  }
});

test('the fit finds a spectrum far from the usual one', () => {
  const truth = [2, 0.5, 0.1, 0.05, 0.3, 3, 1, 0.02];
  const observed = truth.map((_, level) => {
    const response = truth.map((__, k) => 4 ** -Math.abs(k - level));
    return { degreesOfFreedom: 500, square: varianceOf(truth, response), response };
  });
  const spectrum = usualSpectrum(0);
  for (let round = 0; round < 5; round++) refit(spectrum, 0, observed);
  for (const { square, response } of observed)
    assert.ok(Math.abs(varianceOf(spectrum.variances, response) / square - 1) < 0.1);
});

test("what can be detected follows the station's real noise, whatever the solver states", () => {
  for (const factor of [0.3, 3]) {
    const ratio = learnt(3 * DAY, { noise: () => factor }).detectable[0].hour / usualMm / factor;
    assert.ok(ratio > 0.8 && ratio < 1.25, `noise times ${factor}: ${ratio}`);
  }
});

test('a new station is cautious, and says so', () => {
  const young = learnt(15 * MINUTE);
  assert.equal([young.learning, usual.learning], [true, false]);
  assert.ok(young.detectable[0].day > 2 * usual.detectable[0].day);
  assert.match(
    young.detectable[0].warning,
    /^at SLIP, the horizontal limit of "step" \(3 mm\) lies inside the noise: .* learning/,
  );
});

test('steps and creep are not learnt as noise', () => {
  const stairs = (elapsedS) => [0.06 * Math.floor(elapsedS / (10.1 * HOUR)), 0, 0];
  for (const motion of [stairs, slide(HOUR, [0.2, 0.1, 0])]) {
    const ratio = learnt(3 * DAY, { motion }).detectable[0].hour / usualMm;
    assert.ok(ratio > 0.75 && ratio < 1.25, String(ratio));
  }
});

test('a step of half as much again as stated is found within the time, and one of two thirds mostly is not', () => {
  const found = (factor) =>
    [1, 2, 3, 4].filter((seed) => {
      const monitor = monitorWith(RULE);
      const epochs = [...alone(DAY + HOUR, { seed })];
      watch(monitor, epochs.slice(0, -60));
      const sizeM = (factor * standing(monitor).detectable[0].hour) / 1000;
      const moved = [
        ...alone(DAY + HOUR, { seed, motion: step(DAY, [sizeM * Math.sin(seed), sizeM * Math.cos(seed), 0]) }),
      ];
      return watch(monitor, moved.slice(-60)).changes.length > 0;
    }).length;
  assert.is(found(1.5), 4);
  assert.ok(found(1 / 1.5) <= 1, `${found(1 / 1.5)} are found`);
});

test('an hour that was stormy on earlier days is met with wider thresholds from its start', () => {
  const noise = (elapsedS) => (elapsedS % DAY >= 12 * HOUR && elapsedS % DAY < 15 * HOUR ? 3 : 1);
  const monitor = monitorWith(RULE);
  const epochs = [...alone(4 * DAY + 12 * HOUR + 120, { noise })];
  watch(monitor, epochs.slice(0, -360));
  const morningMm = standing(monitor).detectable[0].tenMinutes;
  watch(monitor, epochs.slice(-360));
  assert.ok(standing(monitor).detectable[0].tenMinutes > 1.2 * morningMm);
});

test('an excursion that came back widens the thresholds, but a large step is still found at once', () => {
  const pulse = (elapsedS) => (elapsedS >= 10 * HOUR && elapsedS < 10 * HOUR + 300 ? [0.2, 0, 0] : undefined);
  assert.ok(learnt(DAY, { motion: pulse }).detectable[0].tenMinutes > 1.5 * learnt(DAY).detectable[0].tenMinutes);
  const { timesS } = watch(
    monitorWith(RULE),
    alone(DAY, { motion: (s) => pulse(s) ?? step(20 * HOUR, [0.08, 0, 0])(s) }),
  );
  assert.is(timesS.at(-1), 20 * HOUR + 120);
});

test.run();
