import type { Vector3 } from '../../gnss/frames.js';

/** The upper median; NaN of nothing. */
export function median(values: readonly number[]): number {
  if (values.length > 40) return values.toSorted((a, b) => a - b)[values.length >> 1];
  // Insertion is quicker for a sky's worth.
  const sorted: number[] = [];
  for (const value of values) {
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
