// Normal equations with their right-hand side, from which unknowns are eliminated in order.
import { backward, cholesky, forward } from '../algebra/linear.js';

/**
 * The symmetric matrix [N b; bᵀ yᵀWy] of `size` unknowns: row-major, with `size + 1` rows, and kept in its lower triangle.
 */
export class Normals {
  readonly stride: number;
  readonly values: Float64Array;
  /** Of the unknowns that have been eliminated to get here. */
  logDeterminant: number = 0;

  constructor(readonly size: number) {
    this.stride = size + 1;
    this.values = new Float64Array(this.stride ** 2);
  }

  add(i: number, j: number, value: number): void {
    this.values[i > j ? i * this.stride + j : j * this.stride + i] += value;
  }

  at(i: number, j: number): number {
    return this.values[i > j ? i * this.stride + j : j * this.stride + i];
  }

  /** With no unknowns left, this is the χ² of the fit. */
  get squares(): number {
    return this.at(this.size, this.size);
  }

  copy(): Normals {
    const copy = new Normals(this.size);
    copy.values.set(this.values);
    copy.logDeterminant = this.logDeterminant;
    return copy;
  }

  /** The equations of the other unknowns, once the first `count` are eliminated. Their Cholesky columns stay in this object. */
  eliminate(count: number): Normals {
    const { values: a, stride } = this;
    const rest = new Normals(this.size - count);
    rest.logDeterminant = this.logDeterminant;
    const firsts = new Int32Array(stride);
    for (let i = 0; i < stride; i++) {
      const row = i * stride;
      let first = 0;
      while (first < Math.min(i, count) && a[row + first] === 0) first++;
      firsts[i] = first;
      for (let j = first; j <= i; j++) {
        const other = j * stride;
        let sum = a[row + j];
        for (let k = Math.max(first, firsts[j]), end = Math.min(j, count); k < end; k++)
          sum -= a[row + k] * a[other + k];
        if (j >= count) rest.values[(i - count) * rest.stride + j - count] = sum;
        else if (j < i) a[row + j] = a[other + j] > 0 ? sum / a[other + j] : 0;
        else a[row + i] = sum > 1e-14 * a[row + i] ? Math.sqrt(sum) : 0;
      }
      if (i < count && a[row + i] > 0) rest.logDeterminant += 2 * Math.log(a[row + i]);
    }
    return rest;
  }

  /** After `eliminate`: all unknowns, given those that were left. */
  substitute(rest: ArrayLike<number>): Float64Array {
    const { values: a, stride, size } = this;
    const x = new Float64Array(size);
    x.set(rest, size - rest.length);
    for (let i = size - rest.length - 1; i >= 0; i--) {
      let sum = a[size * stride + i];
      for (let k = i + 1; k < size; k++) sum -= a[k * stride + i] * x[k];
      x[i] = a[i * stride + i] > 0 ? sum / a[i * stride + i] : 0;
    }
    return x;
  }

  /** The equations of the unknowns whose `known` value is NaN, with the others held. Those beyond `known` stay too. */
  given(known: ArrayLike<number>): Normals {
    const kept: number[] = [];
    const held: number[] = [];
    for (let i = 0; i <= this.size; i++) (i < known.length && !Number.isNaN(known[i]) ? held : kept).push(i);
    const rest = new Normals(kept.length - 1);
    const pull = (i: number): number => held.reduce((sum, j) => sum + this.at(i, j) * known[j], 0);
    for (const [row, i] of kept.entries()) {
      for (let column = 0; column <= row; column++) rest.values[row * rest.stride + column] = this.at(i, kept[column]);
    }
    for (const [row, i] of kept.entries()) rest.add(rest.size, row, (row === rest.size ? -2 : -1) * pull(i));
    for (const j of held) rest.add(rest.size, rest.size, pull(j) * known[j]);
    return rest;
  }

  /** The estimate, and a way to the covariance of any linear functions of it. */
  solve(): Estimate {
    const { size: n, stride, values } = this;
    const factor = new Float64Array(n * n);
    for (let i = 0; i < n; i++) factor.set(values.subarray(i * stride, i * stride + i + 1), i * n);
    cholesky(factor, n, 1e-15);
    const mean = values.slice(n * stride, n * stride + n);
    forward(factor, n, mean);
    const chiSquare = mean.reduce((rest, value) => rest - value * value, this.squares);
    backward(factor, n, mean);
    let { logDeterminant } = this;
    for (let i = 0; i < n; i++) if (factor[i * n + i] > 0) logDeterminant += 2 * Math.log(factor[i * n + i]);
    return { mean, chiSquare, logDeterminant, covarianceOf: (functions) => covarianceOf(factor, n, functions) };
  }
}

export interface Estimate {
  mean: Float64Array;
  chiSquare: number;
  logDeterminant: number;
  /** Of functions given as rows of coefficients, which it overwrites. Row-major and full. */
  covarianceOf(functions: readonly Float64Array[]): Float64Array;
}

function covarianceOf(factor: Float64Array, n: number, functions: readonly Float64Array[]): Float64Array {
  const m = functions.length;
  const covariance = new Float64Array(m * m);
  for (const [i, own] of functions.entries()) {
    forward(factor, n, own);
    let first = 0;
    while (first < n && own[first] === 0) first++;
    for (let j = 0; j <= i; j++) {
      const other = functions[j];
      let sum = 0;
      for (let k = first; k < n; k++) sum += own[k] * other[k];
      covariance[i * m + j] = covariance[j * m + i] = sum;
    }
  }
  return covariance;
}

/** The coefficients of one unknown of `size`. */
export function unit(size: number, index: number): Float64Array {
  const coefficients = new Float64Array(size);
  coefficients[index] = 1;
  return coefficients;
}
