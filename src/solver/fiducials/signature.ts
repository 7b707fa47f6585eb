// What a fiducial's antenna adds to its V, learnt against the other fiducials. An antenna that is not calibrated shifts
// the inner stations by its weight α times centimetres. That shift is harmless while it stays, so it is kept up when the
// fiducial falls silent, and kept out if the fiducial joins a series that began without it.
import type { Vector3 } from '../../gnss/frames.js';
import { cholesky, solve } from '../algebra/linear.js';
import type { Residual } from './residuals.js';

/** A function of direction, as the weights of `termsOf`. */
export type Surface = readonly number[];

/** The lasting part of V. */
export interface Pattern {
  /** The same on all bands. */
  commonM: Surface;
  /** What passes for ionosphere, because the bands' phase centres differ. */
  ionosphereM: Surface;
  /** What passes for a zenith delay. */
  zenithM: number;
}

export interface Signature {
  pattern: Pattern;
  /** Of a latecomer: how its first hours show it to differ from its stand-in, which the corrections go without. */
  leftOut: Pattern | undefined;
  /** How much of a lasting zenith delay is put down to the antenna. The rest is weather, which the others can predict. */
  zenithShare: number;
  presentS: number;
  learntS: number;
  /** Fading normal equations of the two surfaces, with the ionosphere's sum of squares. */
  normal: number[];
  commonSumsM: Surface;
  ionosphereSumsM: Surface;
  ionosphereSquaresM2: number;
}

/** A fiducial whose integers are fixed at this epoch, or the master, which has no residuals. */
export interface Learner {
  signature: Signature;
  residuals: ReadonlyMap<number, Residual> | undefined;
  zenithM: number;
}

const TERMS: number = 5;
const ZERO: Surface = new Array<number>(TERMS).fill(0);
export const NO_PATTERN: Pattern = { commonM: ZERO, ionosphereM: ZERO, zenithM: 0 };

const MEMORY_S: number = 86_400;
/** What is left out is frozen after this long, as the fiducial's rest is; otherwise it would follow the weather. */
const SETTLED_S: number = 6 * 3600;
/** Antennas differ by up to this much. An ionosphere that varies more over the sky is real, and none of it is put down to them. */
const ANTENNA_M: number = 0.05;
/** The zenith delay that two models of antenna typically feign. */
const ANTENNA_ZENITH_M: number = 0.008;
/** A zenith delay that takes up a pattern's curvature shifts the height by this share of it: a parabola fitted to 1/sine. */
const HEIGHT_PER_CURVATURE: number = 0.65;
/** Keeps a surface tame where no satellite has been yet. */
const STIFFNESS: number = 1e-4;

/** `weatherM2` is the variance of the zenith delay against the nearest other fiducial. */
export function newSignature(late: boolean, weatherM2: number): Signature {
  return {
    pattern: NO_PATTERN,
    leftOut: late ? NO_PATTERN : undefined,
    zenithShare: ANTENNA_ZENITH_M ** 2 / (ANTENNA_ZENITH_M ** 2 + weatherM2),
    presentS: 0,
    learntS: 0,
    normal: new Array<number>(TERMS * TERMS).fill(0),
    commonSumsM: ZERO,
    ionosphereSumsM: ZERO,
    ionosphereSquaresM2: 0,
  };
}

/** A parabola in the sine of the elevation, and an offset east and north. */
export function termsOf({ 0: east, 1: north, 2: up }: Vector3): number[] {
  return [1, up - 0.6, (up - 0.6) ** 2, east, north];
}

export function evaluate(surface: Surface, terms: readonly number[]): number {
  let sum = 0;
  for (let at = 0; at < TERMS; at++) sum += surface[at] * terms[at];
  return sum;
}

export function plus(one: Surface, other: Surface, factor: number): Surface {
  const sum: number[] = [];
  for (let at = 0; at < TERMS; at++) sum.push(one[at] + factor * other[at]);
  return sum;
}

/** A residual from a checkpoint of release ad47961 has no azimuth. */
export function termsAt({ towardsEnu, sinElevation }: Residual): number[] {
  return termsOf(towardsEnu ?? [0, 0, sinElevation]);
}

export function patternLess(one: Pattern, other: Pattern): Pattern {
  return {
    commonM: plus(one.commonM, other.commonM, -1),
    ionosphereM: plus(one.ionosphereM, other.ionosphereM, -1),
    zenithM: one.zenithM - other.zenithM,
  };
}

/**
 * How far the antennas' patterns disagree from band to band, as a height. A short baseline's height wanders by as much,
 * as it shares the difference out between ionosphere, zenith delay and position. A long one leaves the atmosphere free
 * throughout, and does not.
 */
export function heightDisagreementM(learners: readonly Learner[]): number {
  const rangeM = (term: number): number => {
    const partsM = learners.map(({ signature }) => signature.zenithShare * signature.pattern.ionosphereM[term]);
    return Math.max(0, Math.max(...partsM) - Math.min(...partsM));
  };
  return rangeM(1) + HEIGHT_PER_CURVATURE * rangeM(2);
}

/** Sets what is left out of a latecomer, so that the corrections keep the pattern that stood in for it. */
export function settle(signature: Signature, standIn: () => Pattern): void {
  if (signature.leftOut && signature.learntS > 0 && signature.learntS <= SETTLED_S) {
    signature.leftOut = patternLess(signature.pattern, standIn());
  }
}

/**
 * Only differences between fiducials are seen. Each learns against the mean of all, in which each counts by how long it
 * has been there. So a latecomer takes the whole of its difference upon itself, whichever is the master.
 */
export function learnSignatures(learners: readonly Learner[], stepS: number): void {
  const weights = learners.map(({ signature }) => Math.min(signature.presentS, MEMORY_S) + stepS);
  const total = weights.reduce((sum, weight) => sum + weight);
  /** Each one's value less the weather that they share. */
  const ownParts = (valuesM: readonly number[], expected: (pattern: Pattern) => number): number[] => {
    let sharedM = 0;
    for (const [at, { signature }] of learners.entries()) {
      sharedM += (weights[at] / total) * (valuesM[at] - expected(signature.pattern));
    }
    return valuesM.map((valueM) => valueM - sharedM);
  };
  for (const { signature } of learners) fade(signature, Math.exp(-stepS / MEMORY_S));
  for (const [slot, residual] of learners.find(({ residuals }) => residuals)?.residuals ?? []) {
    if (learners.some(({ residuals }) => residuals && residuals.get(slot)?.floatM2 !== 0)) continue;
    const seen = learners.map(({ residuals }) => residuals?.get(slot) ?? { valueM: 0, ionosphereM: 0 });
    const terms = termsAt(residual);
    const commonsM = ownParts(
      seen.map(({ valueM, ionosphereM }) => valueM + ionosphereM),
      ({ commonM }) => evaluate(commonM, terms),
    );
    const ionospheresM = ownParts(
      seen.map(({ ionosphereM }) => ionosphereM),
      ({ ionosphereM }) => evaluate(ionosphereM, terms),
    );
    const weight = stepS * residual.sinElevation;
    for (const [at, { signature }] of learners.entries()) {
      for (let row = 0; row < TERMS; row++) {
        for (let column = 0; column < TERMS; column++)
          signature.normal[row * TERMS + column] += weight * terms[column] * terms[row];
      }
      signature.commonSumsM = plus(signature.commonSumsM, terms, weight * commonsM[at]);
      signature.ionosphereSumsM = plus(signature.ionosphereSumsM, terms, weight * ionospheresM[at]);
      signature.ionosphereSquaresM2 += weight * ionospheresM[at] ** 2;
    }
  }
  const zenithsM = ownParts(
    learners.map(({ zenithM }) => zenithM),
    ({ zenithM }) => zenithM,
  );
  for (const [at, { signature }] of learners.entries()) refit(signature, zenithsM[at], stepS);
}

function fade(signature: Signature, factor: number): void {
  signature.normal = signature.normal.map((value) => value * factor);
  signature.commonSumsM = plus(ZERO, signature.commonSumsM, factor);
  signature.ionosphereSumsM = plus(ZERO, signature.ionosphereSumsM, factor);
  signature.ionosphereSquaresM2 *= factor;
}

function refit(signature: Signature, zenithNowM: number, stepS: number): void {
  const { normal, pattern, ionosphereSumsM } = signature;
  const total = normal[0];
  if (total === 0) return;
  const factor = new Float64Array(normal);
  for (let term = 1; term < TERMS; term++) factor[term * (TERMS + 1)] += STIFFNESS * total;
  cholesky(factor, TERMS);
  const varianceM2 = signature.ionosphereSquaresM2 / total - (ionosphereSumsM[0] / total) ** 2;
  signature.learntS += stepS;
  signature.pattern = {
    commonM: [...solve(factor, TERMS, signature.commonSumsM)],
    ionosphereM: plus(ZERO, [...solve(factor, TERMS, ionosphereSumsM)], 1 / (1 + (varianceM2 / ANTENNA_M ** 2) ** 2)),
    zenithM:
      pattern.zenithM +
      ((signature.zenithShare * zenithNowM - pattern.zenithM) * stepS) / Math.min(signature.learntS, MEMORY_S),
  };
}
