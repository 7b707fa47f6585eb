import type { Vector3 } from '../../gnss/frames.js';

/** The upper median; NaN of nothing. */
export function median(values: readonly number[]): number {
  if (values.length > 40) return values.toSorted((a, b) => a - b)[values.length >> 1];
  // Insertion is quicker for a sky's worth.
  const sorted: number[] = [];
  for (let next = 0; next < values.length; next++) {
    const value = values[next];
    let at = sorted.push(value) - 1;
    for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
    sorted[at] = value;
  }
  return sorted.length > 0 ? sorted[sorted.length >> 1] : Number.NaN;
}

/** The χ² value that is as rare as `sigmas` standard deviations of a normal variable (Wilson and Hilferty, 1931). */
export function chiSquareBound(degrees: number, sigmas: number): number {
  const spread = 2 / (9 * degrees);
  return degrees * (1 - spread + sigmas * Math.sqrt(spread)) ** 3;
}

export function clamp(value: number, low: number, high: number): number {
  return Math.max(low, Math.min(high, value));
}

/** Axis by axis. */
export function medianOf(points: readonly Vector3[]): Vector3 {
  const [x, y, z] = [0, 1, 2].map((axis) => median(points.map((point) => point[axis])));
  return [x, y, z];
}

/** Stirling's series, after a shift that makes it good to 1e-7. */
function logGamma(argument: number): number {
  let x = argument;
  let product = 1;
  for (; x < 7; x++) product *= x;
  return (
    (x - 0.5) * Math.log(x) - x + Math.log(Math.sqrt(2 * Math.PI) / product) + 1 / (12 * x) - 1 / (360 * x * x * x)
  );
}

/** The logarithm of Student's density in n dimensions, at a squared distance from its centre and for a unit scale. */
export function logStudent(distance: number, n: number, freedom: number): number {
  const scale = logGamma((freedom + n) / 2) - logGamma(freedom / 2) - (n / 2) * Math.log(freedom * Math.PI);
  return scale - ((freedom + n) / 2) * Math.log1p(distance / freedom);
}

/** The share of that distribution beyond the squared distance: an incomplete beta function (DLMF 8.17.8). */
export function studentTail(distance: number, n: number, freedom: number): number {
  const series = (x: number, a: number, b: number): number => {
    let sum = 1;
    for (let k = 0, term = 1; k < 200 && term > 1e-6 * sum; k++) {
      term *= (x * (a + b + k)) / (a + 1 + k);
      sum += term;
    }
    return (sum / a) * Math.exp(a * Math.log(x) + b * Math.log1p(-x) + logGamma(a + b) - logGamma(a) - logGamma(b));
  };
  const [x, a, b] = [freedom / (freedom + distance), freedom / 2, n / 2];
  return x < a / (a + b) ? series(x, a, b) : 1 - series(1 - x, b, a);
}
