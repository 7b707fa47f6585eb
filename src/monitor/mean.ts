import { dot, subtract, type Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';
import type { Covariance, Position } from '../solver/results.js';
import { eachAxis, invert, mixed, times } from './covariance.js';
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
  const large = chiSquares.reduce((count, chiSquare) => count + Number(chiSquare > MEDIAN_CHI_SQUARE), 0);
  const scale = 2 * large < chiSquares.length ? 1 : Math.max(1, median(chiSquares) / MEDIAN_CHI_SQUARE);
  const halfWeight = HALF_WEIGHT_SIGMAS ** 2 * scale;
  return chiSquares.map((chiSquare) => 1 / (1 + chiSquare / halfWeight));
}

/**
 * Adjusts one position to the parts of a window, given in order. Each epoch's solution with its full covariance is that
 * epoch's normal equations, so their sum is the static adjustment of the window's observations with the same integers.
 * It starts from the median and weights down what does not fit.
 */
export function adjust(parts: readonly Mean[]): Mean {
  if (parts.length === 1) return parts[0];
  const normals = parts.map((part) => invert(part.epochCovarianceM2));
  let mean = { ...parts[0], enuM: eachAxis((axis) => median(parts.map((part) => part.enuM[axis]))) };
  for (let iteration = 0; iteration < (parts.length > 2 ? ITERATIONS : 1); iteration++) {
    const residuals = parts.map((part) => subtract(part.enuM, mean.enuM));
    const chiSquares = residuals.map((residual, index) => dot(residual, times(normals[index], residual)));
    mean = stack(parts, normals, robustWeights(chiSquares));
  }
  return mean;
}

/** As `adjust`, with no test of the parts: for adding to a running mean. */
export function merge(parts: readonly Mean[]): Mean {
  const normals = parts.map((part) => invert(part.epochCovarianceM2));
  return stack(parts, normals, new Array(parts.length).fill(1));
}

function stack(parts: readonly Mean[], normals: readonly Covariance[], weights: readonly number[]): Mean {
  const normal: [number, number, number, number, number, number] = [0, 0, 0, 0, 0, 0];
  const right: [number, number, number] = [0, 0, 0];
  let [epochs, totalWeight] = [0, 0];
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
