import type { Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';
import { invert, mixed, times } from '../solver/algebra/covariance.js';
import type { Covariance, Position } from '../solver/results.js';
import type { Stretch } from './noise.js';

/** One position for a stretch of epochs, which may be a single one. */
export interface Mean extends Stretch {
  enuM: Vector3;
  /** That of a typical epoch in the stretch. `noise.ts` says how much of it the mean keeps. */
  epochCovarianceM2: Covariance;
  epochs: number;
}

/** A residual of this many deviations has half weight. Cauchy's weights then lose about 2 % on Gaussian errors. */
const HALF_WEIGHT_SIGMAS: number = 4;
const ITERATIONS: number = 2;
/** Where no part is weighted below this, all fit, and another round would change nothing. */
export const FITTING_WEIGHT: number = 0.6;
/** The median of χ² with three degrees of freedom. */
const MEDIAN_CHI_SQUARE: number = 2.366;

export function epochMean(gpsMs: GpsMs, { enuM, covarianceM2 }: Position): Mean {
  return { firstMs: gpsMs, lastMs: gpsMs, enuM, epochCovarianceM2: covarianceM2, epochs: 1 };
}

export function median(values: readonly number[]): number {
  // An insertion sort: the lists are short, and it takes a fraction of the time that making a typed array does.
  const sorted = values.slice();
  for (let end = 1; end < sorted.length; end++) {
    const value = sorted[end];
    let at = end;
    for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
    sorted[at] = value;
  }
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Robust weights for squared residuals in units of their variance. Where most are too large, the scale gives way. */
export function robustWeights(chiSquares: readonly number[]): number[] {
  const large = chiSquares.reduce((count, square) => count + Number(square > MEDIAN_CHI_SQUARE), 0);
  const scale = 2 * large < chiSquares.length ? 1 : Math.max(1, median(chiSquares) / MEDIAN_CHI_SQUARE);
  const halfWeight = HALF_WEIGHT_SIGMAS ** 2 * scale;
  return chiSquares.map((square) => 1 / (1 + square / halfWeight));
}

/**
 * Adjusts one position to the parts of a window, given in order. Each epoch's solution with its full covariance is that
 * epoch's normal equations, so their sum is the static adjustment of the window's observations with the same integers.
 * It starts from the median and weights down what does not fit.
 */
export function adjust(parts: readonly Mean[]): Mean {
  if (parts.length === 1) return parts[0];
  const normals = normalsOf(parts);
  const values = new Array<number>(parts.length).fill(0.5);
  let enuM: Vector3 = [medianOn(parts, 0, values), medianOn(parts, 1, values), medianOn(parts, 2, values)];
  for (let iteration = 1; ; iteration++) {
    for (let index = 0; index < parts.length; index++)
      values[index] = chiSquare(parts[index].enuM, enuM, normals[index]);
    const weights = robustWeights(values);
    const mean = stack(parts, normals, weights);
    if (iteration === ITERATIONS || parts.length === 2 || weights.every(isFitting)) return mean;
    enuM = mean.enuM;
  }
}

/** As `adjust`, with no test of the parts: for adding to a running mean. */
export function merge(parts: readonly Mean[]): Mean {
  return stack(parts, normalsOf(parts), new Array(parts.length).fill(1));
}

function medianOn(parts: readonly Mean[], axis: number, values: number[]): number {
  for (let index = 0; index < parts.length; index++) values[index] = parts[index].enuM[axis];
  return median(values);
}

function isFitting(weight: number): boolean {
  return weight > FITTING_WEIGHT;
}

function normalsOf(parts: readonly Mean[]): Covariance[] {
  const normals: Covariance[] = [];
  for (const part of parts) normals.push(invert(part.epochCovarianceM2));
  return normals;
}

function chiSquare(a: Vector3, b: Vector3, n: Covariance): number {
  const east = a[0] - b[0];
  const north = a[1] - b[1];
  const up = a[2] - b[2];
  return (
    n[0] * east * east +
    n[1] * north * north +
    n[2] * up * up +
    2 * (n[3] * east * north + n[4] * east * up + n[5] * north * up)
  );
}

function stack(parts: readonly Mean[], normals: readonly Covariance[], weights: readonly number[]): Mean {
  // Negative noughts make arrays of doubles from the start, which is several times faster here.
  const normal: [number, number, number, number, number, number] = [-0, -0, -0, -0, -0, -0];
  const right: [number, number, number] = [-0, -0, -0];
  let epochs = 0;
  let totalWeight = 0;
  for (let index = 0; index < parts.length; index++) {
    const weight = weights[index] * parts[index].epochs;
    const term = times(normals[index], parts[index].enuM);
    for (let k = 0; k < 6; k++) normal[k] += weight * normals[index][k];
    for (let k = 0; k < 3; k++) right[k] += weight * term[k];
    epochs += parts[index].epochs;
    totalWeight += weight;
  }
  const inverse = invert(normal);
  return {
    firstMs: parts[0].firstMs,
    lastMs: parts[parts.length - 1].lastMs,
    enuM: times(inverse, right),
    epochCovarianceM2: mixed(inverse, totalWeight),
    epochs,
  };
}
