import type { Vector3 } from '../../gnss/frames.js';
import type { Covariance } from '../results.js';

export function invert(matrix: Covariance): Covariance {
  const [a, b, c, d, e, f] = [matrix[0], matrix[1], matrix[2], matrix[3], matrix[4], matrix[5]];
  const k = 1 / determinant(matrix);
  return [
    k * (b * c - f * f),
    k * (a * c - e * e),
    k * (a * b - d * d),
    k * (e * f - d * c),
    k * (d * f - e * b),
    k * (d * e - a * f),
  ];
}

function determinant(m: Covariance): number {
  return m[0] * (m[1] * m[2] - m[5] * m[5]) - m[3] * (m[3] * m[2] - m[5] * m[4]) + m[4] * (m[3] * m[5] - m[1] * m[4]);
}

/** Sylvester's criterion. False too when an element is not a number. */
export function isPositiveDefinite(m: Covariance): boolean {
  return m[0] > 0 && m[0] * m[1] > m[3] * m[3] && determinant(m) > 0;
}

export function times(m: Covariance, v: Vector3): Vector3 {
  return [
    m[0] * v[0] + m[3] * v[1] + m[4] * v[2],
    m[3] * v[0] + m[1] * v[1] + m[5] * v[2],
    m[4] * v[0] + m[5] * v[1] + m[2] * v[2],
  ];
}

/** `p·a + q·b`. */
export function mixed(a: Covariance, p: number, b: Covariance = a, q = 0): Covariance {
  return [
    p * a[0] + q * b[0],
    p * a[1] + q * b[1],
    p * a[2] + q * b[2],
    p * a[3] + q * b[3],
    p * a[4] + q * b[4],
    p * a[5] + q * b[5],
  ];
}

/** Multiplies each axis's variance by its factor, and keeps the correlations. */
export function stretched(m: Covariance, [e, n, u]: Vector3): Covariance {
  return [m[0] * e, m[1] * n, m[2] * u, m[3] * Math.sqrt(e * n), m[4] * Math.sqrt(e * u), m[5] * Math.sqrt(n * u)];
}

export function eachAxis(value: (axis: number) => number): Vector3 {
  return [value(0), value(1), value(2)];
}
