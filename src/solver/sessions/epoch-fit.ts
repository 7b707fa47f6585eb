// Least squares on one epoch: a clock for each group of signals, a zenith delay and a position.
import type { Vector3 } from '../../gnss/frames.js';
import { backward, cholesky, forward } from '../algebra/linear.js';
import type { Covariance } from '../results.js';
import { PARTIALS, SLOT, WET_MAPPING } from './frame.js';
import { type Components, IONOSPHERE, LOCAL, NEUTRAL } from './noise.js';

/** The variances of a position of which nothing is known. */
export const FREE_M2: Vector3 = [1e6, 1e6, 1e6];

const MOST_SIGNALS: number = 256;
const MOST_GROUPS: number = 20;
const MOST_UNKNOWNS: number = MOST_GROUPS + 4;
/** A residual beyond this many deviations is taken to have a variance of its own, which puts it at this many. */
const ROBUST_SIGMAS: number = 2;
const ROBUST_ROUNDS: number = 4;

const signalArray = (width = 1): Float64Array => new Float64Array(MOST_SIGNALS * width);

/**
 * A satellite's signals have the covariance diag(local) + neutral·11ᵀ + ionosphere·ddᵀ, where d holds their dispersions.
 * W is its inverse, A the design matrix and N = AᵀWA, with the unknowns in the order clocks, zenith delay, east, north, up.
 * One object serves for epoch after epoch, and allocates nothing.
 */
export class EpochFit {
  count: number = 0;
  /** Of each signal: its row in the frame, and a variance added to its own. Infinity leaves the signal out. */
  readonly rows: Int32Array = new Int32Array(MOST_SIGNALS);
  readonly extraM2: Float64Array = signalArray();
  readonly slots: Int32Array = new Int32Array(MOST_SIGNALS);
  /** After `test`: by how much each signal misses what the others predict, and the variance of that. */
  readonly missM: Float64Array = signalArray();
  readonly missM2: Float64Array = signalArray();
  /** After `solve`. */
  chiSquare: number = 0;
  /** The signals in use, less their clocks. */
  differences: number = 0;
  satellites: number = 0;

  private readonly groupIds: number[] = [];
  private readonly clocksM: Float64Array = new Float64Array(MOST_GROUPS);
  private readonly groups: Int32Array = new Int32Array(MOST_SIGNALS);
  private readonly partials: Float64Array = signalArray(4);
  private readonly valuesM: Float64Array = signalArray();
  private readonly localM2: Float64Array = signalArray();
  private readonly neutralM2: Float64Array = signalArray();
  private readonly ionosphereM2: Float64Array = signalArray();
  private readonly dispersions: Float64Array = signalArray();
  /** Of each signal: its row of WA, its element of Wy, and its elements of diag(W), W1 and Wd. */
  private readonly weighted: Float64Array = signalArray(MOST_UNKNOWNS);
  private readonly weightedValues: Float64Array = signalArray();
  private readonly weights: Float64Array = signalArray(3);
  private readonly factor: Float64Array = new Float64Array(MOST_UNKNOWNS ** 2);
  private readonly solution: Float64Array = new Float64Array(MOST_UNKNOWNS);
  private readonly work: Float64Array = new Float64Array(3 * MOST_UNKNOWNS);
  private priorM2: Vector3 = FREE_M2;
  private size: number = 0;

  clear(): void {
    this.count = 0;
    this.groupIds.length = 0;
  }

  /** A satellite's signals must come together. Those of one `group` share a clock. */
  add(
    rows: Float32Array,
    row: number,
    group: number,
    valueM: number,
    dispersion: number,
    localM2: number,
    neutralM2: number,
    ionosphereM2: number,
  ): void {
    let at = this.groupIds.indexOf(group);
    if (this.count === MOST_SIGNALS || (at < 0 && this.groupIds.length === MOST_GROUPS)) return;
    if (at < 0) {
      at = this.groupIds.push(group) - 1;
      this.clocksM[at] = valueM;
    }
    const k = this.count++;
    this.rows[k] = row;
    this.slots[k] = rows[row + SLOT];
    this.groups[k] = at;
    this.partials[4 * k] = rows[row + WET_MAPPING];
    for (let axis = 0; axis < 3; axis++) this.partials[4 * k + 1 + axis] = rows[row + PARTIALS + axis];
    this.valuesM[k] = valueM - this.clocksM[at];
    this.dispersions[k] = dispersion;
    this.localM2[k] = localM2;
    this.neutralM2[k] = neutralM2;
    this.ionosphereM2[k] = ionosphereM2;
    this.extraM2[k] = 0;
  }

  /** Multiplies a signal's own variance. */
  inflate(k: number, factor: number): void {
    this.localM2[k] *= factor;
    this.extraM2[k] *= factor;
  }

  /** The position and the zenith delay are expected to be nought, with these variances. */
  solve(priorM2: Vector3, zenithM2: number): void {
    const { factor, solution, weighted, weightedValues, partials, groups, count } = this;
    const clocks = this.groupIds.length;
    const n = clocks + 4;
    this.size = n;
    this.priorM2 = priorM2;
    factor.fill(0, 0, n * n);
    solution.fill(0, 0, n);
    weighted.fill(0, 0, count * n);
    this.satellites = 0;
    for (let first = 0, end = 0; first < count; first = end) {
      end = this.endOfSatellite(first);
      this.weigh(first, end);
    }
    let squares = 0;
    let used = 0;
    for (let k = 0; k < count; k++) {
      if (this.extraM2[k] === Infinity) continue;
      used++;
      const from = k * n;
      const group = groups[k];
      for (let j = 0; j <= group; j++) factor[group * n + j] += weighted[from + j];
      solution[group] += weightedValues[k];
      for (let i = 0; i < 4; i++) {
        const partial = partials[4 * k + i];
        const to = (clocks + i) * n;
        for (let j = 0; j <= clocks + i; j++) factor[to + j] += partial * weighted[from + j];
        solution[clocks + i] += partial * weightedValues[k];
      }
      squares += this.valuesM[k] * weightedValues[k];
    }
    for (let group = 0; group < clocks; group++) if (factor[group * n + group] > 0) used--;
    this.differences = used;
    factor[clocks * n + clocks] += 1 / zenithM2;
    for (let axis = 0; axis < 3; axis++) factor[(clocks + 1 + axis) * (n + 1)] += 1 / priorM2[axis];
    cholesky(factor, n, 1e-15);
    forward(factor, n, solution);
    for (let i = 0; i < n; i++) squares -= solution[i] * solution[i];
    backward(factor, n, solution);
    this.chiSquare = squares;
  }

  private endOfSatellite(first: number): number {
    let end = first + 1;
    while (end < this.count && this.slots[end] === this.slots[first]) end++;
    return end;
  }

  /** One satellite's W, by the Woodbury identity. */
  private weigh(first: number, end: number): void {
    const { weighted, weights, dispersions, localM2, extraM2, partials, size } = this;
    const neutral = this.neutralM2[first];
    const ionosphere = this.ionosphereM2[first];
    let s0 = 0;
    let s1 = 0;
    let s2 = 0;
    for (let k = first; k < end; k++) {
      const own = 1 / (localM2[k] + extraM2[k]);
      s0 += own;
      s1 += own * dispersions[k];
      s2 += own * dispersions[k] * dispersions[k];
    }
    if (s0 > 0) this.satellites++;
    const scale = 1 / ((1 + neutral * s0) * (1 + ionosphere * s2) - neutral * ionosphere * s1 * s1);
    const m00 = scale * neutral * (1 + ionosphere * s2);
    const m01 = -scale * neutral * ionosphere * s1;
    const m11 = scale * ionosphere * (1 + neutral * s0);
    for (let k = first; k < end; k++) {
      const own = 1 / (localM2[k] + extraM2[k]);
      let sum = 0;
      let sumDispersed = 0;
      let value = 0;
      for (let j = first; j < end; j++) {
        const shared = m00 + m01 * (dispersions[k] + dispersions[j]) + m11 * dispersions[k] * dispersions[j];
        const weight = (j === k ? own : 0) - (own * shared) / (localM2[j] + extraM2[j]);
        if (j === k) weights[3 * k] = weight;
        weighted[k * size + this.groups[j]] += weight;
        sum += weight;
        sumDispersed += weight * dispersions[j];
        value += weight * this.valuesM[j];
      }
      for (let i = 0; i < 4; i++) weighted[(k + 1) * size - 4 + i] = sum * partials[4 * k + i];
      this.weightedValues[k] = value;
      weights[3 * k + 1] = sum;
      weights[3 * k + 2] = sumDispersed;
    }
  }

  /** Baarda's test of each signal. With `components`, also adds this epoch's share of the variance components. */
  test(components?: Components): void {
    const { work, size: n, weights, dispersions } = this;
    for (let first = 0, end = 0; first < this.count; first = end) {
      end = this.endOfSatellite(first);
      // Sums over the satellite's signals, plain and times their dispersions: of Wr, of W, and (in `work`) of L⁻¹AᵀW.
      let [plain, dispersed, plainWeight, dispersedWeight] = [0, 0, 0, 0];
      if (components) work.fill(0, n, 3 * n);
      for (let k = first; k < end; k++) {
        let residual = this.weightedValues[k];
        for (let j = 0; j < n; j++) {
          work[j] = this.weighted[k * n + j];
          residual -= work[j] * this.solution[j];
        }
        forward(this.factor, n, work);
        let redundancy = weights[3 * k];
        for (let j = 0; j < n; j++) redundancy -= work[j] * work[j];
        const tested = redundancy > 1e-6 * weights[3 * k];
        this.missM[k] = tested ? residual / redundancy : 0;
        this.missM2[k] = tested ? 1 / redundancy : Infinity;
        if (!components) continue;
        const ownM2 = this.localM2[k];
        components.squares[LOCAL] += ownM2 * residual * residual;
        components.degrees[LOCAL] += ownM2 * redundancy;
        plain += residual;
        dispersed += residual * dispersions[k];
        plainWeight += weights[3 * k + 1];
        dispersedWeight += weights[3 * k + 2] * dispersions[k];
        for (let j = 0; j < n; j++) {
          work[n + j] += work[j];
          work[2 * n + j] += work[j] * dispersions[k];
        }
      }
      if (!components) continue;
      for (let j = 0; j < n; j++) {
        plainWeight -= work[n + j] ** 2;
        dispersedWeight -= work[2 * n + j] ** 2;
      }
      components.squares[NEUTRAL] += this.neutralM2[first] * plain * plain;
      components.degrees[NEUTRAL] += this.neutralM2[first] * plainWeight;
      components.squares[IONOSPHERE] += this.ionosphereM2[first] * dispersed * dispersed;
      components.degrees[IONOSPHERE] += this.ionosphereM2[first] * dispersedWeight;
    }
  }

  /**
   * After `solve`: what the residuals say of one more unknown, which enters all of a satellite's signals alike. Its
   * estimate is `sumM / weight`.
   */
  probe(coefficientOf: (row: number) => number): { weight: number; sumM: number } {
    const { work, size: n } = this;
    let [weight, sumM] = [0, 0];
    work.fill(0, 0, n);
    for (let k = 0; k < this.count; k++) {
      const coefficient = coefficientOf(this.rows[k]);
      weight += coefficient * coefficient * this.weights[3 * k + 1];
      sumM += coefficient * this.weightedValues[k];
      for (let j = 0; j < n; j++) work[j] += coefficient * this.weighted[k * n + j];
    }
    for (let j = 0; j < n; j++) sumM -= work[j] * this.solution[j];
    return { weight: Math.max(0, weight - this.varianceOfWork()), sumM };
  }

  /** Solves, and weights down what does not fit, until the weights settle. */
  solveRobustly(priorM2: Vector3, zenithM2: number, sigmas = ROBUST_SIGMAS): void {
    const { extraM2, missM, missM2 } = this;
    this.solve(priorM2, zenithM2);
    for (let round = 0; round < ROBUST_ROUNDS; round++) {
      this.test();
      let changed = false;
      for (let k = 0; k < this.count; k++) {
        if (missM2[k] === Infinity) continue;
        const wantedM2 = Math.max(0, (missM[k] / sigmas) ** 2 - (missM2[k] - extraM2[k]));
        changed ||= Math.abs(wantedM2 - extraM2[k]) > 0.1 * missM2[k];
        extraM2[k] = wantedM2;
      }
      if (!changed) return;
      this.solve(priorM2, zenithM2);
    }
  }

  get enuM(): Vector3 {
    const { solution, size } = this;
    return [solution[size - 3], solution[size - 2], solution[size - 1]];
  }

  get zenithM(): number {
    return this.solution[this.size - 4];
  }

  get zenithVarianceM2(): number {
    const { work, size } = this;
    work.fill(0, 0, size)[size - 4] = 1;
    return this.varianceOfWork();
  }

  /** What the phases alone say of the position: its normal matrix, without the prior. */
  get normal(): Covariance {
    const { factor: l, size: n, priorM2 } = this;
    const [e, north, u] = [(n - 3) * n + n - 3, (n - 2) * n + n - 3, (n - 1) * n + n - 3];
    return [
      l[e] ** 2 - 1 / priorM2[0],
      l[north] ** 2 + l[north + 1] ** 2 - 1 / priorM2[1],
      l[u] ** 2 + l[u + 1] ** 2 + l[u + 2] ** 2 - 1 / priorM2[2],
      l[e] * l[north],
      l[e] * l[u],
      l[north] * l[u] + l[north + 1] * l[u + 1],
    ];
  }

  /** What the fit expects of another signal of a group, apart from its own errors; undefined if the group is not in use. */
  predict(rows: Float32Array, row: number, group: number): { valueM: number; varianceM2: number } | undefined {
    const { work, size: n } = this;
    const at = this.groupIds.indexOf(group);
    if (at < 0 || this.factor[at * n + at] === 0) return undefined;
    work.fill(0, 0, n)[at] = 1;
    work[n - 4] = rows[row + WET_MAPPING];
    for (let axis = 0; axis < 3; axis++) work[n - 3 + axis] = rows[row + PARTIALS + axis];
    let valueM = this.clocksM[at];
    for (let j = 0; j < n; j++) valueM += work[j] * this.solution[j];
    return { valueM, varianceM2: this.varianceOfWork() };
  }

  private varianceOfWork(): number {
    forward(this.factor, this.size, this.work);
    let sum = 0;
    for (let j = 0; j < this.size; j++) sum += this.work[j] ** 2;
    return sum;
  }
}
