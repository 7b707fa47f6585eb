// The odds that a set of integers is the true one, given the floats and what is known of the station's place.
//
// Every integer vector is as likely as any other beforehand, so each has the weight of the floats' density at it
// (Blewitt 1989). The sum over all rivals is that of the two nearest, and an integral for the rest. The density is
// Student's, so that floats which are worse than modelled lose their say by themselves.
import { covarianceBlock, covarianceOf, type Estimate } from '../algebra/kalman.js';
import { searchIntegers } from '../algebra/lambda.js';
import { cholesky, forward, inner, Scratch } from '../algebra/linear.js';
import { logStudent, studentTail } from '../algebra/statistics.js';
import type { Hypothesis } from './place.js';

/** Float ambiguities, in the units in which they are whole numbers. */
export interface Floats {
  cycles: number[];
  /** Row-major; the lower triangle counts. */
  covariance: number[];
  /** Of each with east, north and up. */
  crossM: number[];
}

/** A float as the difference of two states, of which the second may be absent: `offsetM` plus a whole number of `unitM`. */
export interface Term {
  state: number;
  pivot: number;
  unitM: number;
  offsetM: number;
}

/** What the floats' covariance does not say. */
export interface Doubts {
  /** How well the noise is known, as the degrees of freedom of Student's distribution. */
  freedom: number;
  /** The chance that the floats stand for no integers at all. */
  misfit: number;
  /** What speaks for the integers under any hypothesis but the first counts this many times less. */
  caution: number;
}

export interface Verdict {
  integers: number[];
  /** The logarithm of the odds of these against all others together. */
  logOdds: number;
  /** The same against the `held` integers alone, where some were given. */
  logLead: number;
  /** Their squared distance from the floats, under the hypothesis that suits them best. */
  distance: number;
  /** The chance of the first hypothesis, whatever the integers. */
  firstChance: number;
}

/** The floats under one hypothesis. */
interface Branch {
  logWeight: number;
  floats: Floats;
  best: number[] | undefined;
  logScale: number;
  distances: [number, number];
  /** The density summed over all integers but the best. */
  rest: number;
}

const [FACTOR, MISFIT, GAINS]: Scratch[] = [new Scratch(), new Scratch(), new Scratch()];
/** A model weaker than this cannot single out any integers, and is not searched. */
const MAX_FAILURE: number = 1;
/** A hypothesis this much less likely than another changes no verdict. */
const NEGLIGIBLE: number = 20;
/** A float position has heavy tails, since codes and slow errors bias it. */
const POSITION_FREEDOM: number = 6;

export function floatsOf(estimate: Estimate, terms: readonly Term[]): Floats {
  const at = (i: number, j: number): number => (i < 0 || j < 0 ? 0 : covarianceOf(estimate, i, j));
  const meanOf = (state: number): number => (state < 0 ? 0 : estimate.mean[state]);
  const n = terms.length;
  const floats: Floats = { cycles: [], covariance: new Array<number>(n * n).fill(0), crossM: [] };
  for (let i = 0; i < n; i++) {
    const a = terms[i];
    floats.cycles.push((meanOf(a.state) - meanOf(a.pivot) - a.offsetM) / a.unitM);
    for (let axis = 0; axis < 3; axis++) floats.crossM.push((at(a.state, axis) - at(a.pivot, axis)) / a.unitM);
    for (let j = 0; j <= i; j++) {
      const b = terms[j];
      const sumM2 = at(a.state, b.state) - at(a.state, b.pivot) - at(a.pivot, b.state) + at(a.pivot, b.pivot);
      floats.covariance[i * n + j] = sumM2 / (a.unitM * b.unitM);
    }
  }
  return floats;
}

export function distanceTo({ cycles, covariance }: Floats, integers: readonly number[]): number {
  const n = cycles.length;
  const misfit = MISFIT.copyOf(cycles.map((value, index) => value - integers[index]));
  const factor = FACTOR.copyOf(covariance);
  cholesky(factor, n);
  forward(factor, n, misfit);
  return inner(misfit, 0, misfit, 0, n);
}

/** How likely a hypothesis makes the estimate's position, and the floats as they would be if it were a measurement. */
function under(estimate: Estimate, floats: Floats, { chance, enuM, covarianceM2 }: Hypothesis): [number, () => Floats] {
  const positionM2 = covarianceBlock(estimate, [0, 1, 2], [1, 1, 1]);
  const misfitM = enuM.map((valueM, axis) => valueM - estimate.mean[axis]);
  if (!covarianceM2) {
    // Anywhere means a metre away, or as far as the estimate says.
    const varianceM2 = 1 + (positionM2[0] + positionM2[4] + positionM2[8] + Math.hypot(...misfitM) ** 2) / 3;
    return [Math.log(chance) - 1.5 * Math.log(2 * Math.PI * varianceM2), () => floats];
  }
  const factor = new Float64Array(positionM2.map((valueM2, at) => valueM2 + covarianceM2[at]));
  cholesky(factor, 3);
  const misfit = new Float64Array(misfitM);
  forward(factor, 3, misfit);
  const logDensity =
    logStudent(inner(misfit, 0, misfit, 0, 3), 3, POSITION_FREEDOM) - Math.log(factor[0] * factor[4] * factor[8]);
  const conditioned = (): Floats => {
    const n = floats.cycles.length;
    const [cycles, covariance] = [[...floats.cycles], [...floats.covariance]];
    const gains = GAINS.copyOf(floats.crossM);
    for (let i = 0; i < n; i++) {
      forward(factor, 3, gains, 3 * i);
      cycles[i] += inner(gains, 3 * i, misfit, 0, 3);
      for (let j = 0; j <= i; j++) covariance[i * n + j] -= inner(gains, 3 * i, gains, 3 * j, 3);
    }
    return { cycles, covariance, crossM: [] };
  };
  return [Math.log(chance) + logDensity, conditioned];
}

function branchOf(logWeight: number, floats: Floats, freedom: number): Branch {
  const n = floats.cycles.length;
  const found = searchIntegers(floats.cycles, floats.covariance, MAX_FAILURE);
  // A density that is wide against the integers' spacing sums to one over them.
  if (!found) return { logWeight, floats, best: undefined, logScale: -Infinity, distances: [0, 0], rest: 1 };
  const { best, bestDistance, secondDistance, logDeterminant } = found;
  const logScale = -logDeterminant / 2;
  const rest = Math.exp(logScale + logStudent(secondDistance, n, freedom)) + studentTail(secondDistance, n, freedom);
  return { logWeight, floats, best, logScale, distances: [bestDistance, secondDistance], rest };
}

const isSame = (a: readonly number[] | undefined, b: readonly number[]): boolean =>
  a?.every((value, at) => value === b[at]) ?? false;

/** The likeliest integers, and whether they beat those that are `held`; none if the floats are too vague to search. */
export function weigh(
  estimate: Estimate,
  floats: Floats,
  hypotheses: readonly Hypothesis[],
  { freedom, misfit, caution }: Doubts,
  held?: readonly number[],
): Verdict | undefined {
  const n = floats.cycles.length;
  const weighed = hypotheses.map((hypothesis) => under(estimate, floats, hypothesis));
  const most = Math.max(...weighed.map(([logWeight]) => logWeight));
  const hasFirst = weighed[0][0] >= most - NEGLIGIBLE;
  const branches: Branch[] = [];
  for (const [logWeight, conditioned] of weighed) {
    if (logWeight < most - NEGLIGIBLE) continue;
    branches.push(branchOf(logWeight - most, conditioned(), freedom));
    // The hypotheses come narrowest first. If that one is too vague, so are the others.
    if (!branches[0].best) return undefined;
  }
  const densityAt = (branch: Branch, integers: readonly number[]): number => {
    if (!branch.best) return 0;
    const distance = isSame(branch.best, integers) ? branch.distances[0] : distanceTo(branch.floats, integers);
    return Math.exp(branch.logScale + logStudent(distance, n, freedom));
  };
  const peakOf = (branch: Branch): number =>
    branch.best ? Math.exp(branch.logWeight) * densityAt(branch, branch.best) : 0;
  const winner = branches.reduce((one, other) => (peakOf(other) > peakOf(one) ? other : one));
  const integers = winner.best ?? [];
  let [own, credited, rivals, kept] = [0, 0, 0, 0];
  const masses: number[] = [];
  for (const branch of branches) {
    const weight = Math.exp(branch.logWeight);
    const density = densityAt(branch, integers);
    const others =
      isSame(branch.best, integers) || !branch.best
        ? branch.rest
        : Math.max(0, branch.rest - density) + densityAt(branch, branch.best);
    own += weight * density;
    credited += (weight * density) / (hasFirst && branch === branches[0] ? 1 : caution);
    rivals += weight * (others + misfit);
    if (held) kept += weight * densityAt(branch, held);
    masses.push(weight * (density + others + misfit));
  }
  return {
    integers,
    logOdds: Math.log(credited / rivals),
    logLead: Math.log(own / kept),
    distance: winner.distances[0],
    firstChance: hasFirst ? masses[0] / (own + rivals) : 0,
  };
}
