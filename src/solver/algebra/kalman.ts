/** A Gaussian estimate whose states come and go. The covariance is full and row-major, with rows `stride` apart. */
export interface Estimate {
  size: number;
  stride: number;
  mean: Float64Array;
  covariance: Float64Array;
}

export function newEstimate(): Estimate {
  return { size: 0, stride: 0, mean: new Float64Array(0), covariance: new Float64Array(0) };
}

export function covarianceOf({ covariance, stride }: Estimate, i: number, j: number = i): number {
  return covariance[i * stride + j];
}

export function addVariance({ covariance, stride }: Estimate, i: number, variance: number): void {
  covariance[i * stride + i] += variance;
}

const SPARE_STATES: number = 6;

function repack(estimate: Estimate): void {
  const { size, stride: old, mean, covariance } = estimate;
  const stride = size + SPARE_STATES;
  estimate.stride = stride;
  estimate.mean = new Float64Array(stride);
  estimate.mean.set(mean.subarray(0, size));
  estimate.covariance = new Float64Array(stride * stride);
  for (let i = 0; i < size; i++) estimate.covariance.set(covariance.subarray(i * old, i * old + size), i * stride);
}

/** Adds a state of mean zero at the end. */
export function appendState(estimate: Estimate, variance: number): void {
  if (estimate.size === estimate.stride) repack(estimate);
  resetState(estimate, estimate.size++, 0, variance);
}

/** Forgets a state; the last one takes its place. */
export function removeState(estimate: Estimate, i: number): void {
  const { stride, mean, covariance } = estimate;
  const last = --estimate.size;
  mean[i] = mean[last];
  covariance.copyWithin(i * stride, last * stride, last * stride + last + 1);
  for (let k = 0; k < last; k++) covariance[k * stride + i] = covariance[k * stride + last];
  if (stride - last > 3 * SPARE_STATES) repack(estimate);
}

export function resetState(
  { size, stride, mean, covariance }: Estimate,
  i: number,
  value: number,
  variance: number,
): void {
  for (let k = 0; k < size; k++) {
    covariance[i * stride + k] = 0;
    covariance[k * stride + i] = 0;
  }
  covariance[i * stride + i] = variance;
  mean[i] = value;
}

/** The time update x[i] ← factors[i] x[i] + noise of variance noises[i]. */
export function propagate(
  { size, stride, mean, covariance }: Estimate,
  factors: Float64Array,
  noises: Float64Array,
): void {
  for (let i = 0; i < size; i++) {
    const row = i * stride;
    const factor = factors[i];
    mean[i] *= factor;
    for (let j = 0; j < size; j++) covariance[row + j] *= factor * factors[j];
    covariance[row + i] += noises[i];
  }
}

/** Conditions every other state on state i being exactly `value`. State i is then to be removed. */
export function constrain({ size, stride, mean, covariance }: Estimate, i: number, value: number): void {
  const row = i * stride;
  const variance = covariance[row + i];
  if (!(variance > 0)) return;
  for (let j = 0; j < size; j++) {
    if (j === i) continue;
    const gain = covariance[row + j] / variance;
    mean[j] += gain * (value - mean[i]);
    for (let k = 0; k <= j; k++) {
      if (k === i) continue;
      covariance[j * stride + k] -= gain * covariance[row + k];
      covariance[k * stride + j] = covariance[j * stride + k];
    }
  }
}

/** The change of variables x[i] ← x[i] - x[pivot]. */
export function subtractState({ size, stride, mean, covariance }: Estimate, i: number, pivot: number): void {
  mean[i] -= mean[pivot];
  for (let k = 0; k < size; k++) covariance[i * stride + k] -= covariance[pivot * stride + k];
  for (let k = 0; k < size; k++) covariance[k * stride + i] -= covariance[k * stride + pivot];
}

/** The covariance of some states, each divided by its unit, as a square matrix of its own. */
export function covarianceBlock(estimate: Estimate, states: readonly number[], units: readonly number[]): number[] {
  const block: number[] = [];
  for (let i = 0; i < states.length; i++) {
    for (let j = 0; j < states.length; j++)
      block.push(covarianceOf(estimate, states[i], states[j]) / (units[i] * units[j]));
  }
  return block;
}
