// How one axis's noise is shared among the components of contrast.ts, fitted to its scatter at each averaging time.
import { backward, cholesky, forward } from '../solver/algebra/linear.js';
import { clamp } from '../solver/algebra/statistics.js';

/** Plain data. Variances are multiples of the one that the solver states for an epoch. */
export interface Spectrum {
  variances: number[];
  /** The Cholesky factor of the normal matrix of their logarithms, which says how well they are known. */
  factor: Float64Array;
}

/** What is known of the scatter at one averaging time. */
export interface Observed {
  degreesOfFreedom: number;
  /** The mean square of its samples, and their mean response to each component. */
  square: number;
  response: readonly number[];
}

/**
 * What a station is taken to have until it shows otherwise: flicker noise, as is usual in GNSS series, of about the
 * stated size. In height more of it is slow, from the troposphere and the antennas.
 */
export const USUAL_VARIANCES: readonly number[] = [0.1, 0.1, 0.15, 0.15, 0.15, 0.1, 0.04, 0.015];
const USUAL_IN_HEIGHT: readonly number[] = [0.08, 0.08, 0.1, 0.15, 0.3, 0.4, 0.2, 0.05];
const SIZE: number = USUAL_VARIANCES.length;

/**
 * How far stations differ from that, as standard deviations of a variance's logarithm: in all components together, and
 * in each, whose neighbours follow it in part. So scatter seen over minutes says something of hours, and little of days.
 */
const COMMON_SD: number = 0.5;
const OWN_SD: number = 1.2;
const NEIGHBOUR_CORRELATION: number = 0.6;
const PRIOR_NORMAL: Float64Array = priorNormal();

const ITERATIONS: number = 3;
const LONGEST_STEP: number = 1;
const SETTLED_STEP: number = 0.1;

function priorNormal(): Float64Array {
  const covariance = Float64Array.from({ length: SIZE * SIZE }, (_, at) => {
    const apart = Math.abs(Math.floor(at / SIZE) - (at % SIZE));
    return COMMON_SD ** 2 + OWN_SD ** 2 * NEIGHBOUR_CORRELATION ** apart;
  });
  cholesky(covariance, SIZE);
  const normal = new Float64Array(SIZE * SIZE);
  for (let row = 0; row < SIZE; row++) {
    const column = normal.subarray(row * SIZE, (row + 1) * SIZE);
    column[row] = 1;
    forward(covariance, SIZE, column);
    backward(covariance, SIZE, column);
  }
  return normal;
}

function usualOn(axis: number): readonly number[] {
  return axis === 2 ? USUAL_IN_HEIGHT : USUAL_VARIANCES;
}

export function usualSpectrum(axis: number): Spectrum {
  const factor = PRIOR_NORMAL.slice();
  cholesky(factor, SIZE);
  return { variances: [...usualOn(axis)], factor };
}

export function varianceOf(variances: readonly number[], response: readonly number[]): number {
  let sum = 0;
  for (let k = 0; k < SIZE; k++) sum += variances[k] * response[k];
  return sum;
}

const WORK: Float64Array = new Float64Array(SIZE);

/** The variance of the logarithm of `varianceOf`: about 2 over its degrees of freedom. */
export function doubtOf({ variances, factor }: Spectrum, response: readonly number[]): number {
  const total = varianceOf(variances, response);
  for (let k = 0; k < SIZE; k++) WORK[k] = (variances[k] * response[k]) / total;
  forward(factor, SIZE, WORK);
  let sum = 0;
  for (let k = 0; k < SIZE; k++) sum += WORK[k] ** 2;
  return sum;
}

/** Moves the spectrum to the most probable one, by Fisher scoring on the logarithms. Each mean square is a scaled χ². */
export function refit({ variances, factor }: Spectrum, axis: number, observed: readonly Observed[]): void {
  const step = WORK;
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    factor.set(PRIOR_NORMAL);
    step.fill(0);
    for (let k = 0; k < SIZE; k++) {
      const away = Math.log(variances[k] / usualOn(axis)[k]);
      for (let row = 0; row < SIZE; row++) step[row] -= PRIOR_NORMAL[row * SIZE + k] * away;
    }
    for (const { degreesOfFreedom, square, response } of observed) {
      const expected = varianceOf(variances, response);
      const ratio = square / expected;
      for (let row = 0; row < SIZE; row++) {
        const weight = (degreesOfFreedom * variances[row] * response[row]) / (2 * expected);
        step[row] += weight * (ratio - 1);
        // Where the scatter exceeds the model the likelihood curves more than expected, and a plain step would overshoot.
        const curvature = (weight * Math.max(1, ratio)) / expected;
        for (let k = 0; k < SIZE; k++) factor[row * SIZE + k] += curvature * variances[k] * response[k];
      }
    }
    cholesky(factor, SIZE);
    forward(factor, SIZE, step);
    backward(factor, SIZE, step);
    for (let k = 0; k < SIZE; k++) variances[k] *= Math.exp(clamp(step[k], -LONGEST_STEP, LONGEST_STEP));
    if (step.every((each) => Math.abs(each) < SETTLED_STEP)) return;
  }
}
