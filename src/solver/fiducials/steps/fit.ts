// The step of a station, and of the clocks, that best explains a change in each satellite's range.
import { dot, subtract, type Vector3 } from '../../../gnss/frames.js';

export interface RangeStep {
  partials: Vector3;
  valueM: number;
  weightPerM2: number;
}

export interface StepFit {
  enuM: Vector3;
  clockM: number;
  /** The inverse of the step's covariance, with the clock free, and less where the satellites disagree. Row-major. */
  weightPerM2: number[];
  /** Those that fit no step. */
  outliers: RangeStep[];
}

const OUTLIER_SIGMAS: number = 5;
/** The learnt noise counts as this many residuals beside those of the fit. */
const PRIOR_DEGREES: number = 6;
const LEAST_SATELLITES: number = 6;

export function fitStep(all: readonly RangeStep[]): StepFit | undefined {
  const outliers: RangeStep[] = [];
  for (let rows = all; rows.length >= LEAST_SATELLITES; rows = rows.filter((row) => !outliers.includes(row))) {
    // With the weighted means taken out, the clock drops from the equations.
    let [total, east, north, up, meanM] = [0, 0, 0, 0, 0];
    for (const { partials, valueM, weightPerM2 } of rows) {
      total += weightPerM2;
      east += weightPerM2 * partials[0];
      north += weightPerM2 * partials[1];
      up += weightPerM2 * partials[2];
      meanM += weightPerM2 * valueM;
    }
    const centre: Vector3 = [east / total, north / total, up / total];
    meanM /= total;
    const normal = [0, 0, 0, 0, 0, 0, 0, 0, 0];
    const right: [number, number, number] = [0, 0, 0];
    for (const { partials, valueM, weightPerM2 } of rows) {
      for (let i = 0; i < 3; i++) {
        const weighted = weightPerM2 * (partials[i] - centre[i]);
        right[i] += weighted * (valueM - meanM);
        for (let j = 0; j < 3; j++) normal[3 * i + j] += weighted * (partials[j] - centre[j]);
      }
    }
    const covarianceM2 = inverted(normal);
    if (!covarianceM2) return undefined;
    const enuM = times(covarianceM2, right);
    const clockM = meanM - dot(centre, enuM);
    let squares = 0;
    let worst: { row: RangeStep; square: number } | undefined;
    for (const row of rows) {
      const square = row.weightPerM2 * (row.valueM - clockM - dot(row.partials, enuM)) ** 2;
      const leverage = row.weightPerM2 * (1 / total + quadratic(covarianceM2, subtract(row.partials, centre)));
      const normalised = square / Math.max(1e-6, 1 - leverage);
      squares += square;
      if (normalised > Math.max(OUTLIER_SIGMAS ** 2, worst?.square ?? 0)) worst = { row, square: normalised };
    }
    if (!worst) {
      const misfit = Math.max(1, (squares + PRIOR_DEGREES) / (rows.length - 4 + PRIOR_DEGREES));
      return { enuM, clockM, weightPerM2: normal.map((weight) => weight / misfit), outliers };
    }
    outliers.push(worst.row);
  }
  return undefined;
}

/** Of a symmetric 3 × 3 matrix; none if it is not positive. */
export function inverted(matrix: readonly number[]): number[] | undefined {
  const { 0: a, 1: b, 2: c, 4: d, 5: e, 8: f } = matrix;
  const determinant = a * (d * f - e * e) + b * (c * e - b * f) + c * (b * e - c * d);
  if (!(determinant > 0)) return undefined;
  const q = (c * e - b * f) / determinant;
  const r = (b * e - c * d) / determinant;
  const t = (b * c - a * e) / determinant;
  return [
    (d * f - e * e) / determinant,
    q,
    r,
    q,
    (a * f - c * c) / determinant,
    t,
    r,
    t,
    (a * d - b * b) / determinant,
  ];
}

export function times(matrix: readonly number[], { 0: x, 1: y, 2: z }: Vector3): Vector3 {
  return [
    matrix[0] * x + matrix[1] * y + matrix[2] * z,
    matrix[3] * x + matrix[4] * y + matrix[5] * z,
    matrix[6] * x + matrix[7] * y + matrix[8] * z,
  ];
}

/** Of a symmetric matrix. */
export function quadratic(matrix: readonly number[], { 0: x, 1: y, 2: z }: Vector3): number {
  return (
    x * (matrix[0] * x + 2 * (matrix[1] * y + matrix[2] * z)) +
    y * (matrix[4] * y + 2 * matrix[5] * z) +
    matrix[8] * z * z
  );
}
