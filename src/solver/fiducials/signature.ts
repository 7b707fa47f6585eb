// What a fiducial's antenna adds to its V, learnt against the other fiducials. An antenna that is not calibrated shifts
// the inner stations by its weight α times centimetres. That shift is harmless while it stays, so it is kept up when the
// fiducial falls silent, and kept out if the fiducial joins a series that began without it.
import { add, dot, scale, subtract, type Vector3 } from '../../gnss/frames.js';
import { cholesky, solve } from '../algebra/linear.js';
import type { Residual } from './residuals.js';

/** The lasting part of V. The two curves are parabolas in the sine of the elevation. */
export interface Pattern {
  /** The same on all bands. */
  commonM: Vector3;
  /** What passes for ionosphere, because the bands' phase centres differ. */
  ionosphereM: Vector3;
  /** What passes for a zenith delay. */
  zenithM: number;
}

export interface Signature {
  pattern: Pattern;
  /** Of a latecomer: how its first hours show it to differ from its stand-in, which the corrections go without. */
  leftOut: Pattern | undefined;
  presentS: number;
  learntS: number;
  /** Fading normal equations of the curves, with the ionosphere's sum of squares. */
  normal: number[];
  commonSumsM: Vector3;
  ionosphereSumsM: Vector3;
  ionosphereSquaresM2: number;
}

/** A fiducial whose integers are fixed at this epoch, or the master, which has no residuals. */
export interface Learner {
  signature: Signature;
  residuals: ReadonlyMap<number, Residual> | undefined;
  zenithM: number;
}

const ZERO: Vector3 = [0, 0, 0];
export const NO_PATTERN: Pattern = { commonM: ZERO, ionosphereM: ZERO, zenithM: 0 };

const MEMORY_S: number = 86_400;
/** What is left out is frozen after this long, as the fiducial's rest is; otherwise it would follow the weather. */
const SETTLED_S: number = 6 * 3600;
/** Antennas differ by about this much. An ionosphere that scatters by more is real, and none of it is put down to them. */
const ANTENNA_M: number = 0.025;
/** Keeps a curve tame where no satellite has been yet. */
const STIFFNESS: number = 1e-4;

export function newSignature(late: boolean): Signature {
  return {
    pattern: NO_PATTERN,
    leftOut: late ? NO_PATTERN : undefined,
    presentS: 0,
    learntS: 0,
    normal: new Array<number>(9).fill(0),
    commonSumsM: ZERO,
    ionosphereSumsM: ZERO,
    ionosphereSquaresM2: 0,
  };
}

export function powersOf(sinElevation: number): Vector3 {
  const x = sinElevation - 0.6;
  return [1, x, x * x];
}

export function patternLess(one: Pattern, other: Pattern): Pattern {
  return {
    commonM: subtract(one.commonM, other.commonM),
    ionosphereM: subtract(one.ionosphereM, other.ionosphereM),
    zenithM: one.zenithM - other.zenithM,
  };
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
  for (const [slot, { sinElevation }] of learners.find(({ residuals }) => residuals)?.residuals ?? []) {
    if (learners.some(({ residuals }) => residuals && residuals.get(slot)?.floatM2 !== 0)) continue;
    const seen = learners.map(({ residuals }) => residuals?.get(slot) ?? { valueM: 0, ionosphereM: 0 });
    const powers = powersOf(sinElevation);
    const commonsM = ownParts(
      seen.map(({ valueM, ionosphereM }) => valueM + ionosphereM),
      ({ commonM }) => dot(commonM, powers),
    );
    const ionospheresM = ownParts(
      seen.map(({ ionosphereM }) => ionosphereM),
      ({ ionosphereM }) => dot(ionosphereM, powers),
    );
    const weight = stepS * sinElevation;
    for (const [at, { signature }] of learners.entries()) {
      for (let cell = 0; cell < 9; cell++)
        signature.normal[cell] += weight * powers[cell % 3] * powers[Math.floor(cell / 3)];
      signature.commonSumsM = add(signature.commonSumsM, scale(powers, weight * commonsM[at]));
      signature.ionosphereSumsM = add(signature.ionosphereSumsM, scale(powers, weight * ionospheresM[at]));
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
  signature.commonSumsM = scale(signature.commonSumsM, factor);
  signature.ionosphereSumsM = scale(signature.ionosphereSumsM, factor);
  signature.ionosphereSquaresM2 *= factor;
}

function refit(signature: Signature, zenithNowM: number, stepS: number): void {
  const { normal, pattern, ionosphereSumsM } = signature;
  const total = normal[0];
  if (total === 0) return;
  const factor = Float64Array.from(normal);
  for (const cell of [4, 8]) factor[cell] += STIFFNESS * total;
  cholesky(factor, 3);
  const [commonM, ionosphereM] = [signature.commonSumsM, ionosphereSumsM].map((sumsM): Vector3 => {
    const [level, slope, bend] = solve(factor, 3, sumsM);
    return [level, slope, bend];
  });
  const scatterM2 = (signature.ionosphereSquaresM2 - dot(ionosphereM, ionosphereSumsM)) / total;
  signature.learntS += stepS;
  signature.pattern = {
    commonM,
    ionosphereM: scale(ionosphereM, 1 / (1 + (scatterM2 / ANTENNA_M ** 2) ** 2)),
    zenithM: pattern.zenithM + ((zenithNowM - pattern.zenithM) * stepS) / Math.min(signature.learntS, MEMORY_S),
  };
}
