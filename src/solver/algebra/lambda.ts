// Integer least squares by the LAMBDA method (Teunissen 1995, J. Geodesy 70), with the shrinking search of Chang, Yang
// and Zhou (2005, J. Geodesy 79). The covariance is factored as Q = L D Lᵀ with L unit lower triangular, so that D[i]
// is the variance of ambiguity i given those before it. Matrices are row-major, n × n.

import { Scratch } from './linear.js';

export interface IntegerSolution {
  best: number[];
  /** Squared distances of the best and the second-best integer vector from the floats, in the metric of Q. */
  bestDistance: number;
  secondDistance: number;
  /** The natural logarithm of the determinant of Q. */
  logDeterminant: number;
  /** An upper bound on the chance that rounding one by one fails, which bounds that of the search. */
  failureBound: number;
}

interface Problem {
  n: number;
  l: Float64Array;
  d: Float64Array;
  floats: Float64Array;
  /** Carries transformed integers back: original = back × transformed. */
  back: Float64Array;
}

const [L, D, BACK, FRACTIONS]: Scratch[] = [new Scratch(), new Scratch(), new Scratch(), new Scratch()];
const MAX_SWAPS: number = 20_000;
const MAX_SEARCH_STEPS: number = 20_000;

/** Undefined if Q is not positive definite, is weaker than `maxFailure` allows, or the search passes its bound. */
export function searchIntegers(
  floats: readonly number[],
  q: ArrayLike<number>,
  maxFailure = Infinity,
): IntegerSolution | undefined {
  const problem = factor(floats, q);
  if (!problem) return undefined;
  const { n, d, back } = problem;
  let logDeterminant = 0;
  for (let i = 0; i < n; i++) logDeterminant += Math.log(d[i]);
  // No decorrelation can do better than to make all variances equal.
  if (n * roundingFailure(Math.exp(logDeterminant / n)) > maxFailure) return undefined;
  decorrelate(problem);
  let failureBound = 0;
  for (let i = 0; i < n; i++) failureBound += roundingFailure(d[i]);
  const found = failureBound <= maxFailure ? search(problem) : undefined;
  if (!found) return undefined;
  const best = floats.map((value, i) => found.best.reduce((sum, z, j) => sum + back[i * n + j] * z, Math.round(value)));
  return { best, bestDistance: found.distances[0], secondDistance: found.distances[1], logDeterminant, failureBound };
}

/** Bounds erfc(x) by 2 exp(-x²) / (√π (x + √(x² + 4/π))): Abramowitz and Stegun 7.1.13. */
function roundingFailure(variance: number): number {
  const x = 0.5 / Math.sqrt(2 * variance);
  return (2 * Math.exp(-x * x)) / (Math.sqrt(Math.PI) * (x + Math.sqrt(x * x + 4 / Math.PI)));
}

function factor(floats: readonly number[], q: ArrayLike<number>): Problem | undefined {
  const n = floats.length;
  const [l, d, back, fractions] = [L.zeros(n * n), D.zeros(n), BACK.zeros(n * n), FRACTIONS.zeros(n)];
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = q[i * n + j];
      for (let k = 0; k < j; k++) sum -= l[i * n + k] * l[j * n + k] * d[k];
      if (j === i) d[i] = sum;
      l[i * n + j] = sum / d[j];
    }
    if (!(d[i] > 0)) return undefined;
    back[i * n + i] = 1;
    fractions[i] = floats[i] - Math.round(floats[i]);
  }
  return { n, l, d, floats: fractions, back };
}

/** Integer Gauss transformations and swaps, until the conditional variances are as even as they get. */
function decorrelate(problem: Problem): void {
  const { n, l, d } = problem;
  for (let i = 1, swaps = 0; i < n && swaps < MAX_SWAPS; ) {
    subtractMultiple(problem, i, i - 1);
    const ahead = d[i] + l[i * n + i - 1] ** 2 * d[i - 1];
    if (ahead < 0.999 * d[i - 1]) {
      swap(problem, i, ahead);
      swaps++;
      i = Math.max(1, i - 1);
    } else {
      for (let j = i - 2; j >= 0; j--) subtractMultiple(problem, i, j);
      i++;
    }
  }
}

/** Takes from ambiguity i the whole multiple of the earlier j that best decorrelates them. */
function subtractMultiple({ n, l, floats, back }: Problem, i: number, j: number): void {
  const multiple = Math.round(l[i * n + j]);
  if (multiple === 0) return;
  for (let k = 0; k <= j; k++) l[i * n + k] -= multiple * l[j * n + k];
  for (let k = 0; k < n; k++) back[k * n + j] += multiple * back[k * n + i];
  floats[i] -= multiple * floats[j];
}

/** Puts ambiguity i before i - 1; `ahead` is its conditional variance there. */
function swap({ n, l, d, floats, back }: Problem, i: number, ahead: number): void {
  const h = i - 1;
  const old = l[i * n + h];
  const fresh = (old * d[h]) / ahead;
  const share = d[i] / ahead;
  d[i] = share * d[h];
  d[h] = ahead;
  for (let k = 0; k < h; k++) exchange(l, h * n + k, i * n + k);
  l[i * n + h] = fresh;
  for (let k = i + 1; k < n; k++) {
    const onH = l[k * n + h];
    const onI = l[k * n + i];
    l[k * n + h] = fresh * onH + share * onI;
    l[k * n + i] = onH - old * onI;
  }
  for (let k = 0; k < n; k++) exchange(back, k * n + h, k * n + i);
  exchange(floats, h, i);
}

function exchange(values: Float64Array, a: number, b: number): void {
  const kept = values[a];
  values[a] = values[b];
  values[b] = kept;
}

/** Depth first, nearest integers first, inside an ellipsoid that shrinks to the second-best vector found. */
function search({ n, l, d, floats }: Problem): { best: number[]; distances: [number, number] } | undefined {
  const [centre, z, step, before] = [0, 0, 0, 0].map(() => new Array<number>(n).fill(0));
  const distances: [number, number] = [Infinity, Infinity];
  let best: number[] = [];
  const enter = (level: number): void => {
    let value = floats[level];
    for (let k = 0; k < level; k++) value -= l[level * n + k] * (centre[k] - z[k]);
    centre[level] = value;
    z[level] = Math.round(value);
    step[level] = value >= z[level] ? 1 : -1;
  };
  enter(0);
  for (let level = 0, count = 0; count < MAX_SEARCH_STEPS; count++) {
    const distance = before[level] + (centre[level] - z[level]) ** 2 / d[level];
    if (distance >= distances[1]) {
      if (level-- === 0) return { best, distances };
    } else if (level < n - 1) {
      before[++level] = distance;
      enter(level);
      continue;
    } else {
      distances[1] = Math.max(distance, distances[0]);
      if (distance < distances[0]) [best, distances[0]] = [[...z], distance];
    }
    z[level] += step[level];
    step[level] = -step[level] - Math.sign(step[level]);
  }
  return undefined;
}
