import type { Estimate } from './kalman.js';
import { cholesky, forward, forwardRows, inner, Scratch, subtractSquare } from './linear.js';

/** One between-station difference: value = Σ weights[k] x[states[k]] + the group's clock + noise. */
export interface Row {
  group: number;
  states: number[];
  weights: number[];
  valueM: number;
  varianceM2: number;
}

/** The best fit of a suspected fault: how much χ² it explains, and its size along each of its directions. */
export interface Fit {
  explained: number;
  sizes: number[];
}

/** The arrays of an update. Two sets, taken in turn by estimate, let a baseline's two estimates each have one pending. */
const SPACES: readonly { gain: Scratch; factor: Scratch; white: Scratch }[] = [0, 1].map(() => ({
  gain: new Scratch(),
  factor: new Scratch(),
  white: new Scratch(),
}));
const last: { estimate: Estimate | undefined; space: number } = { estimate: undefined, space: 0 };
const WORK: Scratch = new Scratch();
const COLUMN: Scratch = new Scratch();

/** A row has the position and the zenith delay, which are states 0 to 3, and four states of its own, if need be of no weight. */
export const TERMS: number = 8;
let STATES: Int32Array = new Int32Array(0);

/** into ← H v, for the first `count` packed rows of H, and v in `values` from `offset` in steps of `step`. */
function applyRows(
  states: Int32Array,
  weights: Float64Array,
  count: number,
  values: Float64Array,
  offset: number,
  step: number,
  into: Float64Array,
): void {
  const east = values[offset];
  const north = values[offset + step];
  const up = values[offset + 2 * step];
  const zenith = values[offset + 3 * step];
  for (let i = 0, at = 0; i < count; i++, at += TERMS) {
    into[i] =
      weights[at] * east +
      weights[at + 1] * north +
      weights[at + 2] * up +
      weights[at + 3] * zenith +
      (weights[at + 4] * values[offset + states[at + 4] * step] +
        weights[at + 5] * values[offset + states[at + 5] * step] +
        weights[at + 6] * values[offset + states[at + 6] * step] +
        weights[at + 7] * values[offset + states[at + 7] * step]);
  }
}

export function predicted({ mean }: Estimate, { states, weights }: Row): number {
  let sum = 0;
  for (let k = 0; k < states.length; k++) sum += weights[k] * mean[states[k]];
  return sum;
}

/**
 * The Kalman measurement update on double differences, halted before it is applied so that faults can be tested for
 * (Teunissen 1990, detection, identification and adaptation). Each group is differenced against its first row, with the
 * correlation that this brings, so the choice of that row does not matter. Instances share their working
 * arrays: only the newest for each of the last two estimates may be used.
 */
export class Innovation {
  /** The number of double differences. */
  readonly count: number;
  readonly chiSquare: number;
  private readonly minuends: number[] = [];
  private readonly pivots: number[] = [];
  /** P Hᵀ, a row of `count` for each state. */
  private readonly gain: Float64Array;
  /** The Cholesky factor of H P Hᵀ + R. */
  private readonly factor: Float64Array;
  /** The innovations, whitened by that factor. */
  private readonly white: Float64Array;

  constructor(
    private readonly estimate: Estimate,
    private readonly rows: readonly Row[],
  ) {
    for (let i = 0; i < rows.length; i++) {
      let pivot = 0;
      while (rows[pivot].group !== rows[i].group) pivot++;
      if (pivot === i) continue;
      this.minuends.push(i);
      this.pivots.push(pivot);
    }
    const m = this.minuends.length;
    this.count = m;
    if (last.estimate !== estimate) last.space ^= 1;
    last.estimate = estimate;
    const space = SPACES[last.space];
    this.gain = space.gain.zeros((estimate.size + 1) * m);
    this.factor = space.factor.zeros(m * m);
    this.white = space.white.zeros(m);
    this.project();
    cholesky(this.factor, m, 0);
    forward(this.factor, m, this.white);
    this.chiSquare = inner(this.white, 0, this.white, 0, m);
  }

  private project(): void {
    const { estimate, rows, minuends, pivots, gain, factor, white, count: m } = this;
    const { size: n, stride, covariance } = estimate;
    const count = rows.length;
    if (STATES.length < TERMS * count) STATES = new Int32Array(2 * TERMS * count);
    const states = STATES;
    const weights = WORK.zeros((TERMS + 1) * count);
    const misfits = TERMS * count;
    for (let i = 0; i < count; i++) {
      const row = rows[i];
      for (let k = 0; k < TERMS; k++) {
        states[TERMS * i + k] = row.states[k];
        weights[TERMS * i + k] = row.weights[k];
      }
      weights[misfits + i] = row.valueM - predicted(estimate, row);
    }
    const single = COLUMN.zeros(count);
    for (let j = 0; j < n; j++) {
      applyRows(states, weights, count, covariance, j * stride, 1, single);
      for (let d = 0; d < m; d++) gain[j * m + d] = single[minuends[d]] - single[pivots[d]];
    }
    for (let d = 0; d < m; d++) {
      const minuend = minuends[d];
      const pivot = pivots[d];
      applyRows(states, weights, minuend + 1, gain, d, m, single);
      single[minuend] += rows[minuend].varianceM2;
      single[pivot] -= rows[pivot].varianceM2;
      for (let e = 0; e <= d; e++) factor[d * m + e] = single[minuends[e]] - single[pivots[e]];
      white[d] = weights[misfits + minuend] - weights[misfits + pivot];
    }
  }

  /** The largest of the whitened innovations, squared: a cheap sign of a fault in one row. */
  peak(): number {
    let peak = 0;
    for (let d = 0; d < this.count; d++) peak = Math.max(peak, this.white[d] * this.white[d]);
    return peak;
  }

  /** Tests a fault that adds `direction[k]` to row `first + k`, and nothing to the others. */
  test(first: number, direction: readonly number[]): { explained: number; size: number; information: number } {
    const m = this.count;
    const effect = WORK.zeros(m);
    this.whiten(first, direction, effect, 0);
    const information = inner(effect, 0, effect, 0, m);
    const size = information > 0 ? inner(effect, 0, this.white, 0, m) / information : 0;
    return { explained: size * size * information, size, information };
  }

  /** Tests a fault that is free along several such directions at once. */
  fit(first: number, directions: readonly (readonly number[])[]): Fit {
    const m = this.count;
    const q = directions.length;
    const effects = WORK.zeros(q * m);
    const normal = COLUMN.zeros(q * q + q);
    for (let i = 0; i < q; i++) {
      this.whiten(first, directions[i], effects, i * m);
      for (let j = 0; j <= i; j++) normal[i * q + j] = inner(effects, i * m, effects, j * m, m);
      normal[q * q + i] = inner(effects, i * m, this.white, 0, m);
    }
    cholesky(normal, q, 1e-9);
    forward(normal, q, normal, q * q);
    const explained = inner(normal, q * q, normal, q * q, q);
    const sizes = new Array<number>(q).fill(0);
    for (let i = q - 1; i >= 0; i--) {
      let sum = normal[q * q + i];
      for (let k = i + 1; k < q; k++) sum -= normal[k * q + i] * sizes[k];
      sizes[i] = normal[i * q + i] > 0 ? sum / normal[i * q + i] : 0;
    }
    return { explained, sizes };
  }

  private whiten(first: number, direction: readonly number[], into: Float64Array, offset: number): void {
    const { minuends, pivots, count } = this;
    for (let d = 0; d < count; d++) {
      const plus = minuends[d] - first;
      const minus = pivots[d] - first;
      if (plus >= 0 && plus < direction.length) into[offset + d] += direction[plus];
      if (minus >= 0 && minus < direction.length) into[offset + d] -= direction[minus];
    }
    forward(this.factor, count, into, offset);
  }

  /** Updates the estimate, and returns the χ². Call it once, last. */
  apply(): number {
    const { gain, factor, white, count: m } = this;
    const { size: n, stride, mean, covariance } = this.estimate;
    forwardRows(factor, m, gain, n);
    for (let i = 0; i < n; i++) mean[i] += inner(gain, i * m, white, 0, m);
    subtractSquare(covariance, stride, n, gain, m);
    return this.chiSquare;
  }

  /**
   * Instead of `apply`: updates the estimate as if nothing had been known of the position, which the rows must determine.
   * That is the adaptation for a jump of any size, and far cheaper than a second update. Returns the χ² that is left.
   */
  applyWithFreePosition(): number {
    const { rows, minuends, pivots, gain, factor, white, count: m } = this;
    const { size: n, stride, mean, covariance } = this.estimate;
    const effects = WORK.zeros(3 * m + 3);
    const normal = COLUMN.zeros(9 + 3 * n);
    const jump = 3 * m;
    for (let axis = 0; axis < 3; axis++) {
      for (let d = 0; d < m; d++)
        effects[axis * m + d] = rows[minuends[d]].weights[axis] - rows[pivots[d]].weights[axis];
      forward(factor, m, effects, axis * m);
      for (let other = 0; other <= axis; other++)
        normal[3 * axis + other] = inner(effects, axis * m, effects, other * m, m);
      effects[jump + axis] = inner(effects, axis * m, white, 0, m);
    }
    cholesky(normal, 3);
    forward(normal, 3, effects, jump);
    this.apply();
    // For each state, how much of a jump the update has left out; whitened, like the jump.
    for (let i = 0, at = 9; i < n; i++, at += 3) {
      for (let axis = 0; axis < 3; axis++)
        normal[at + axis] = Number(i === axis) - inner(gain, i * m, effects, axis * m, m);
      forward(normal, 3, normal, at);
      mean[i] += inner(normal, at, effects, jump, 3);
      for (let j = 0, other = 9; j <= i; j++, other += 3) {
        const added =
          normal[at] * normal[other] + normal[at + 1] * normal[other + 1] + normal[at + 2] * normal[other + 2];
        covariance[j * stride + i] = covariance[i * stride + j] += added;
      }
    }
    return this.chiSquare - inner(effects, jump, effects, jump, 3);
  }
}
