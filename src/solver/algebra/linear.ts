// Dense kernels on row-major n × n matrices. Symmetric ones are read from their lower triangle.

/** Smaller matrices gain nothing from several sums at a time. */
const BLOCKED_FROM: number = 12;

/**
 * Overwrites the lower triangle with its Cholesky factor L. A direction that the matrix does not determine gets a zero
 * column, and the solves below leave it at zero: that is how the rank defects of clock terms are taken up.
 * Returns the rank.
 */
export function cholesky(a: Float64Array, n: number, tolerance = 1e-13): number {
  let rank = 0;
  for (let i = 0; i < n; i++) {
    const row = i * n;
    let first = 0;
    // Rows are taken four at a time as far as the rows above them reach, which keeps the processor's pipeline full.
    if (n >= BLOCKED_FROM) {
      first = i - (i % 4);
      if (first === i && i + 4 <= n) forwardFour(a, n, i, a, row);
      else if (first + 4 > n) first = 0;
    }
    for (let j = first; j < i; j++) {
      const other = j * n;
      let sum = a[row + j];
      for (let k = 0; k < j; k++) sum -= a[row + k] * a[other + k];
      a[row + j] = a[other + j] > 0 ? sum / a[other + j] : 0;
    }
    let sum = a[row + i];
    for (let k = 0; k < i; k++) sum -= a[row + k] * a[row + k];
    const determined = sum > tolerance * a[row + i];
    a[row + i] = determined ? Math.sqrt(sum) : 0;
    if (determined) rank++;
  }
  return rank;
}

/** b ← L⁻¹ b, for the n values of `b` from `offset`. Leading zeros cost nothing. */
export function forward(l: Float64Array, n: number, b: Float64Array, offset = 0): void {
  let first = 0;
  while (first < n && b[offset + first] === 0) first++;
  for (let i = first; i < n; i++) {
    const row = i * n;
    let sum = b[offset + i];
    let k = first;
    // Two sums, so that each subtraction need not wait for the one before.
    if (i - first >= BLOCKED_FROM) {
      let other = 0;
      for (; k + 1 < i; k += 2) {
        sum -= l[row + k] * b[offset + k];
        other -= l[row + k + 1] * b[offset + k + 1];
      }
      sum += other;
    }
    for (; k < i; k++) sum -= l[row + k] * b[offset + k];
    b[offset + i] = l[row + i] > 0 ? sum / l[row + i] : 0;
  }
}

/** `forward` for each of `count` rows of n values. */
export function forwardRows(l: Float64Array, n: number, rows: Float64Array, count: number): void {
  let done = 0;
  for (; done + 4 <= count; done += 4) forwardFour(l, n, n, rows, done * n);
  for (; done < count; done++) forward(l, n, rows, done * n);
}

/** `forward` on the first `length` values of four rows of n, of which the first starts at `a`. */
function forwardFour(l: Float64Array, n: number, length: number, rows: Float64Array, a: number): void {
  const b = a + n;
  const c = b + n;
  const d = c + n;
  let first = 0;
  while (
    first < length &&
    rows[a + first] === 0 &&
    rows[b + first] === 0 &&
    rows[c + first] === 0 &&
    rows[d + first] === 0
  )
    first++;
  for (let i = first; i < length; i++) {
    const row = i * n;
    let sumA = rows[a + i];
    let sumB = rows[b + i];
    let sumC = rows[c + i];
    let sumD = rows[d + i];
    for (let k = first; k < i; k++) {
      const factor = l[row + k];
      sumA -= factor * rows[a + k];
      sumB -= factor * rows[b + k];
      sumC -= factor * rows[c + k];
      sumD -= factor * rows[d + k];
    }
    const scale = l[row + i] > 0 ? 1 / l[row + i] : 0;
    rows[a + i] = sumA * scale;
    rows[b + i] = sumB * scale;
    rows[c + i] = sumC * scale;
    rows[d + i] = sumD * scale;
  }
}

/** A ← A - G Gᵀ, for a symmetric n × n A whose rows lie `stride` apart, and G of n + 1 rows (one spare) of m values. */
export function subtractSquare(a: Float64Array, stride: number, n: number, g: Float64Array, m: number): void {
  for (let i = 0; i < n; i += 2) {
    for (let j = 0; j <= i; j += 2) {
      const upper = i * m;
      const left = j * m;
      let sum00 = 0;
      let sum01 = 0;
      let sum10 = 0;
      let sum11 = 0;
      for (let k = 0; k < m; k++) {
        const i0 = g[upper + k];
        const i1 = g[upper + m + k];
        const j0 = g[left + k];
        const j1 = g[left + m + k];
        sum00 += i0 * j0;
        sum01 += i0 * j1;
        sum10 += i1 * j0;
        sum11 += i1 * j1;
      }
      a[j * stride + i] = a[i * stride + j] -= sum00;
      if (j < i) a[(j + 1) * stride + i] = a[i * stride + j + 1] -= sum01;
      if (i + 1 === n) continue;
      a[j * stride + i + 1] = a[(i + 1) * stride + j] -= sum10;
      a[(j + 1) * stride + i + 1] = a[(i + 1) * stride + j + 1] -= sum11;
    }
  }
}

/** b ← L⁻ᵀ b. */
export function backward(l: Float64Array, n: number, b: Float64Array): void {
  for (let i = n - 1; i >= 0; i--) {
    let sum = b[i];
    for (let k = i + 1; k < n; k++) sum -= l[k * n + i] * b[k];
    b[i] = l[i * n + i] > 0 ? sum / l[i * n + i] : 0;
  }
}

/** Solves L Lᵀ x = b into a new vector. */
export function solve(l: Float64Array, n: number, b: ArrayLike<number>): Float64Array {
  const x = new Float64Array(b);
  forward(l, n, x);
  backward(l, n, x);
  return x;
}

/** The dot product of n values of each array, from the given offsets. */
export function inner(a: Float64Array, aOffset: number, b: Float64Array, bOffset: number, n: number): number {
  let sum = 0;
  for (let k = 0; k < n; k++) sum += a[aOffset + k] * b[bOffset + k];
  return sum;
}

/** A working array that is reused from call to call, since a typed array is slow to allocate. */
export class Scratch {
  private values: Float64Array = new Float64Array(0);

  /** At least `length` values, that many of them zero. */
  zeros(length: number): Float64Array {
    if (this.values.length < length) this.values = new Float64Array(2 * length);
    else this.values.fill(0, 0, length);
    return this.values;
  }

  copyOf(source: readonly number[]): Float64Array {
    const values = this.zeros(source.length);
    for (let i = 0; i < source.length; i++) values[i] = source[i];
    return values;
  }
}
