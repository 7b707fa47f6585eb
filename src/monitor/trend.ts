import { dot, norm, scale, subtract, type Vector3 } from '../gnss/frames.js';
import { MS_PER_DAY } from '../gnss/time.js';
import { eachAxis, invert, mixed, times } from '../solver/algebra/covariance.js';
import type { Covariance } from '../solver/results.js';
import { FITTING_WEIGHT, type Mean, robustWeights } from './mean.js';
import { combinedVariance, middleMs } from './noise.js';

/** East, north and up with their covariance: metres, metres a day or metres a day². */
export interface Estimate {
  enu: Vector3;
  covariance: Covariance;
}

/** The velocity reported with a session is fitted to at most this many windows of its length: a day of hours, a week of days. */
export const VELOCITY_WINDOWS: Readonly<Record<'hourly' | 'daily', number>> = { hourly: 24, daily: 7 };

/** A bad part at a window's end tilts the first fit, and takes a few rounds to lose its hold. */
const MOST_ITERATIONS: number = 5;

/** The reciprocal of a speed that could be noise says nothing of a failure. */
const INVERSE_VELOCITY_SIGMAS: number = 4;

/**
 * The velocity (order 1) or acceleration (order 2) of means given in order, by a weighted polynomial fit that weights
 * down what does not fit. Its covariance allows for correlation in time.
 */
export function fitTrend(means: readonly Mean[], order: 1 | 2): Estimate | undefined {
  if (means.length < order + 2) return undefined;
  const days = means.map((mean) => (middleMs(mean) - means[0].firstMs) / MS_PER_DAY);
  const variances = means.map(({ epochCovarianceM2: c }) => c[0] + c[1] + c[2]);
  const { enu, gains } = fitRobustly(means, days, order);
  // The covariance takes the mean shape of the parts' covariances, and its size from the noise model.
  const shape = means.reduce(
    (sum: Covariance, mean, index) => mixed(sum, 1, mean.epochCovarianceM2, 1 / (variances[index] * means.length)),
    [0, 0, 0, 0, 0, 0],
  );
  const terms = gains.map((gain, index) => gain * Math.sqrt(variances[index]));
  return { enu, covariance: mixed(shape, combinedVariance(means, terms)) };
}

/** The velocity or acceleration of means that lie at these times. It is Σ gainᵢ·positionᵢ. */
export function fitRobustly(
  means: readonly Mean[],
  days: readonly number[],
  order: 1 | 2,
): { enu: Vector3; gains: number[] } {
  const weights = means.map(({ epochs, epochCovarianceM2: c }) => epochs / (c[0] + c[1] + c[2]));
  const normals = means.map((mean) => invert(mean.epochCovarianceM2));
  let fit = fitPolynomial(means, days, weights, order);
  for (let iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    const robust = robustWeights(
      fit.residuals.map((residual, index) => dot(residual, times(normals[index], residual))),
    );
    if (robust.every((weight) => weight > FITTING_WEIGHT)) break;
    fit = fitPolynomial(
      means,
      days,
      weights.map((weight, index) => weight * robust[index]),
      order,
    );
  }
  return { enu: scale(fit.leading, order), gains: fit.gains.map((gain) => order * gain) };
}

/** Least squares by Forsythe's orthogonal polynomials. The leading coefficient is Σ gainᵢ·positionᵢ. */
function fitPolynomial(
  means: readonly Mean[],
  days: readonly number[],
  weights: readonly number[],
  order: number,
): { leading: Vector3; gains: number[]; residuals: Vector3[] } {
  let residuals = means.map((mean) => mean.enuM);
  let [previous, basis] = [days.map(() => 0), days.map(() => 1)];
  let previousSquare = 1;
  for (let degree = 0; ; degree++) {
    const square = basis.reduce((sum, value, i) => sum + weights[i] * value * value, 0);
    const gains = basis.map((value, i) => (weights[i] * value) / square);
    const leading = eachAxis((axis) => gains.reduce((sum, gain, i) => sum + gain * residuals[i][axis], 0));
    residuals = residuals.map((residual, i) => subtract(residual, scale(leading, basis[i])));
    if (degree === order) return { leading, gains, residuals };
    const centre = gains.reduce((sum, gain, i) => sum + gain * basis[i] * days[i], 0);
    const next = basis.map((value, i) => (days[i] - centre) * value - (square / previousSquare) * previous[i]);
    [previous, basis, previousSquare] = [basis, next, square];
  }
}

/** The Mahalanobis distance from no movement. */
export function sigmasOf({ enu, covariance }: Estimate): number {
  return Math.sqrt(dot(enu, times(invert(covariance), enu)));
}

/**
 * One over the speed, which falls in a straight line to nought at the time of failure (Fukuzono's method). Undefined
 * while the speed could be noise.
 */
export function inverseVelocity(velocity: Estimate): { daysPerM: number; sdDaysPerM: number } | undefined {
  const { enu, covariance } = velocity;
  const speed = norm(enu);
  const sd = Math.sqrt(dot(enu, times(covariance, enu))) / speed;
  return sigmasOf(velocity) > INVERSE_VELOCITY_SIGMAS
    ? { daysPerM: 1 / speed, sdDaysPerM: sd / speed ** 2 }
    : undefined;
}
