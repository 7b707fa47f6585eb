// Where a station probably stands, as a prior for finding integers. It never enters a position.
//
// The prior has three parts: the station is still there, it has moved a little, or it may be anywhere. Unbroken phase
// witnesses motion, and the estimate that these parts are weighed against holds that witness. After a gap there is
// none: the place then counts only as far as this station has been seen to stay put, and the phases must do the rest.
import type { Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import { covarianceBlock, type Estimate } from '../algebra/kalman.js';
import { cholesky, forward, inner, Scratch } from '../algebra/linear.js';
import { clamp } from '../algebra/statistics.js';
import type { Station } from '../network.js';

export interface Place {
  enuM: number[];
  /** Row-major, 3 × 3. */
  covarianceM2: number[];
  /** When the phases last put the station there; never, if only the configuration has. */
  gpsMs: GpsMs | undefined;
  /** How much the place may wander: little while the station rests, and more for some hours after it has moved. */
  walkM2S: number;
  /** The evidence, as a log likelihood, that it has left. */
  against: number;
  /** The chance that it stays put through a gap, as learnt from earlier ones. */
  steadiness: number;
  /** The chance that it was still there at the end of the gaps before the last. */
  belief: number;
  /** That chance as the latest search found it. */
  found: number;
  /** The share of its recent fixes that rested on shaded phases. */
  shadedShare: number;
}

/** One part of the prior. With no covariance it says nothing of the position. */
export interface Hypothesis {
  chance: number;
  enuM: readonly number[];
  covarianceM2: readonly number[] | undefined;
}

/** What a position in a configuration or a header is good to, when it is good at all; and how often it is. */
const GIVEN_SD_M: number = 0.03;
const GIVEN_BELIEF: number = 0.5;
/** No place is known better than this: the slow errors of the hours that it rests on remain. */
const LEAST_SD_M: number = 0.005;
/** Ground that moves while nobody looks mostly moves by no more than this. */
const NEAR_SD_M: number = 0.15;
/** The random walk of a place at rest, and of one that has been seen to slide. */
const WALK_M2_S: number = 0.05e-3 ** 2;
const SLIDING_WALK_M2_S: number = 0.5e-3 ** 2;
const MOST_WALK_M2_S: number = 2e-3 ** 2;
const MOST_WALK_S: number = 3600;
/** Errors of the position last about this long, so positions that come faster say no more. */
export const ERROR_TIME_S: number = 600;
/** After this long without a fix, the ground has had its chance to move. */
const GAP_S: number = 120;
/** A fix after a gap or a jump is somewhere else from this χ² on, of three degrees of freedom. */
const ELSEWHERE: number = 25;
/** The chance that it moves in the very moment in which the fix is lost. */
const SUDDEN: number = 0.003;
const [FIRST_STEADINESS, MOST_STEADINESS]: number[] = [0.9, 0.98];

const [FACTOR, WORK]: Scratch[] = [new Scratch(), new Scratch()];

function widened(covarianceM2: readonly number[], varianceM2: number): number[] {
  return covarianceM2.map((valueM2, at) => (at % 4 === 0 ? valueM2 + varianceM2 : valueM2));
}

export function newPlace(enuM: Vector3, varianceM2: number, gpsMs: GpsMs | undefined): Place {
  const belief = gpsMs === undefined ? GIVEN_BELIEF : 1;
  const covarianceM2 = widened(new Array<number>(9).fill(0), varianceM2);
  return {
    enuM: [...enuM],
    covarianceM2,
    gpsMs,
    walkM2S: WALK_M2_S,
    against: 0,
    steadiness: FIRST_STEADINESS,
    belief,
    found: belief,
    shadedShare: 0,
  };
}

/** A station is first looked for at its position. */
export function firstPlace({ survey }: Station): Place {
  // A survey rests on hours of data, so its first epoch counts as one after a gap.
  return newPlace([0, 0, 0], (survey?.sdM ?? GIVEN_SD_M) ** 2, survey && survey.gpsMs - 1000 * MOST_WALK_S);
}

export function hypothesesOf(place: Place | undefined, gpsMs: GpsMs): Hypothesis[] {
  if (!place) return [{ chance: 1, enuM: [0, 0, 0], covarianceM2: undefined }];
  const { enuM, covarianceM2, steadiness, belief } = place;
  const ageS = Math.abs(gpsMs - (place.gpsMs ?? gpsMs)) / 1000;
  const still = belief * (1 - SUDDEN - (1 - steadiness) * (1 - Math.exp(-ageS / GAP_S)));
  const stillM2 = widened(covarianceM2, LEAST_SD_M ** 2 + place.walkM2S * Math.min(ageS, MOST_WALK_S));
  const nearM2 = widened(covarianceM2, NEAR_SD_M ** 2 * Math.max(1, ageS / 3600));
  return [
    { chance: still, enuM, covarianceM2: stillM2 },
    { chance: (1 - still) / 2, enuM, covarianceM2: nearM2 },
    { chance: (1 - still) / 2, enuM, covarianceM2: undefined },
  ];
}

/** All arcs have ended. What they showed against the place must outlast them, or each gap would give it a new chance. */
export function carryOver(place: Place, gpsMs: GpsMs): void {
  if (gpsMs - (place.gpsMs ?? -Infinity) > 1000 * GAP_S) place.belief = Math.min(place.belief, place.found);
}

/** The squared length of a vector in the metric of a covariance whose Cholesky factor is given. */
function distance(factor: Float64Array, vector: readonly number[]): number {
  const white = WORK.copyOf(vector);
  forward(factor, 3, white);
  return inner(white, 0, white, 0, 3);
}

function positionM2Of(estimate: Estimate): number[] {
  return covarianceBlock(estimate, [0, 1, 2], [1, 1, 1]);
}

/** How far an estimate's position lies from the place, as a χ² with three degrees of freedom. */
export function departure(place: Place, estimate: Estimate, gpsMs: GpsMs): number {
  const [{ covarianceM2 = place.covarianceM2 }] = hypothesesOf(place, gpsMs);
  const factor = FACTOR.copyOf(positionM2Of(estimate).map((valueM2, at) => valueM2 + covarianceM2[at]));
  cholesky(factor, 3);
  return distance(
    factor,
    place.enuM.map((valueM, axis) => estimate.mean[axis] - valueM),
  );
}

export function isMostlyShaded({ shadedShare }: Place): boolean {
  return shadedShare > 0.5;
}

function restart(place: Place, estimate: Estimate, gpsMs: GpsMs): void {
  const enuM = [...estimate.mean.subarray(0, 3)];
  Object.assign(place, { gpsMs, enuM, covarianceM2: positionM2Of(estimate), against: 0 });
}

/** The station has left its place by degrees, and will probably go on. */
export function movePlace(place: Place, estimate: Estimate, gpsMs: GpsMs): void {
  place.walkM2S = Math.min(MOST_WALK_M2_S, Math.max(place.walkM2S * 4, SLIDING_WALK_M2_S));
  restart(place, estimate, gpsMs);
}

/**
 * Notes a fix. Returns true if it is a first one, or one elsewhere after a gap or a jump: the place then starts anew.
 * Where phases are mostly in shade, one search after a gap is not enough for that.
 */
export function returnTo(place: Place, estimate: Estimate, gpsMs: GpsMs, misfit: number, jumped: boolean): boolean {
  const afterGap = Math.abs(gpsMs - (place.gpsMs ?? -Infinity)) > 1000 * GAP_S;
  const moved = (afterGap || jumped) && misfit > ELSEWHERE;
  if (afterGap && place.gpsMs !== undefined) {
    place.steadiness = clamp(
      place.steadiness + (Number(!moved) - place.steadiness) / (moved ? 2 : 4),
      0.05,
      MOST_STEADINESS,
    );
  }
  if (moved && !jumped && isMostlyShaded(place)) return false;
  Object.assign(place, { belief: 1, found: 1 });
  if (!moved && place.gpsMs !== undefined) return false;
  restart(place, estimate, gpsMs);
  return true;
}

/** A Kalman update by a fixed position, whose variance is raised for what it shares with those before it. */
export function followPlace(place: Place, estimate: Estimate, gpsMs: GpsMs): void {
  const { covarianceM2, enuM } = place;
  const stepS = Math.min(MOST_WALK_S, Math.abs(gpsMs - (place.gpsMs ?? gpsMs)) / 1000);
  place.gpsMs = gpsMs;
  place.walkM2S = WALK_M2_S + (place.walkM2S - WALK_M2_S) * Math.exp(-Math.min(stepS, 60) / MOST_WALK_S);
  for (let axis = 0; axis < 3; axis++) covarianceM2[4 * axis] += place.walkM2S * stepS;
  const share = Math.min(1, stepS / ERROR_TIME_S);
  const factor = FACTOR.copyOf(positionM2Of(estimate).map((valueM2, at) => covarianceM2[at] + valueM2 / share));
  cholesky(factor, 3);
  const white = WORK.copyOf([...covarianceM2, ...enuM.map((valueM, axis) => estimate.mean[axis] - valueM)]);
  for (let row = 0; row < 4; row++) forward(factor, 3, white, 3 * row);
  for (let row = 0; row < 3; row++) {
    enuM[row] += inner(white, 3 * row, white, 9, 3);
    for (let column = 0; column < 3; column++)
      covarianceM2[3 * row + column] -= inner(white, 3 * row, white, 3 * column, 3);
  }
}
