// Where each fiducial stands, so that its own motion is not passed on to the inner stations. Slow motion, and motion
// during a silence, are found here from its fixed position. Sudden steps are found in steps/, and booked here.
import { add, dot, scale, subtract, type Vector3 } from '../../gnss/frames.js';
import { addVariance } from '../algebra/kalman.js';
import { clamp, medianOf } from '../algebra/statistics.js';
import { type Baseline, positionOf, spreadM2 } from '../baseline/state.js';

/** Where a fiducial stands, as an offset from its position. */
export interface Stand {
  enuM: Vector3;
  sdM: number;
  /** Where it stood while it was still: the mean of its first fixed hours. Absent until it is first fixed. */
  restEnuM: Vector3 | undefined;
  restS: number;
  /** First fixed when the series had already begun. */
  late: boolean;
  /** How far it is from its rest, as a share of what a still fiducial may show. */
  shift: number;
  /** A fading mean. */
  velocityEnuMS: Vector3;
  /** The series' age when it was last fixed. */
  seenS: number;
  /** It is further from its rest than its steps explain. */
  moved: boolean;
  /** The series' age when it was last well within its leeway. */
  calmS?: number;
  /** It left fast while its unbroken phases showed no step, as wrong integers make it. It is not named before this age. */
  doubtedS?: number;
  /** The sum of its steps, and the leeway added while its baseline still catches up with them. */
  steps?: { enuM: Vector3; leewayM: number };
  /** The series' age when it last began to move. */
  namedS?: number;
}

/** The fiducials' common frame. While most of them stand still, it is theirs. */
export interface Frame {
  /** The time since the first epoch. */
  ageS: number;
  /** Set when most have moved against each other: the one that the results have counted from since, and the age then. */
  change?: { datum: string; ageS: number };
}

export interface Witness {
  id: string;
  stand: Stand;
  /** From the master, fixed at this epoch. */
  baseline: Baseline;
  distanceKm: number;
}

/** A fiducial as this epoch has it, the master included. */
interface Sight {
  id: string;
  stand: Stand;
  fromMasterEnuM: Vector3;
  sdM: number;
  leewayM: number;
  antennasM: number;
}

/** Where the master is, if this fiducial is at home. */
interface Vote {
  sight: Sight;
  masterEnuM: Vector3;
}

const ZERO: Vector3 = [0, 0, 0];
const REST_S: number = 6 * 3600;
export const LATE_S: number = 300;
/** Antennas, tides and weather shift a still baseline by up to this much sideways, and by twice that in height. */
const LEEWAY_M: number = 0.012;
const LEEWAY_M_PER_KM: number = 0.00015;
/** A stormy ionosphere leaks into the position by about this share of its own size. */
const IONOSPHERE_SHARE: number = 0.15;
const HEIGHT_LEEWAY: number = 2;
const SIGMAS: number = 3;
/** From this share of the leeway on, less and less of a shift counts as atmosphere, so that naming it makes no step. */
const DOUBTFUL: number = 0.5;
const CLEARED: number = 0.3;
const VELOCITY_TIME_S: number = 600;
/** A still baseline's estimate takes longer than this to drift across its leeway. */
const DRIFT_TIME_S: number = 6000;
const GAP_S: number = 60;
/** Above 2 the walk feeds on the speed that it lets through, until it keeps up. */
const DRIFT_GAIN: number = 4;
const MOST_WALK_M2_S: number = 0.3e-3 ** 2;
/** A baseline takes a step up to this size for errors of its signals at first, and follows it over this time. */
const MOST_LAG_M: number = 0.03;
const LAG_TIME_S: number = 1800;
/** Motion that no phase witnessed is named once it has lasted this long: a jump, and what may be a fast slide. */
const JUMP_DOUBT_S: number = 3 * 3600;
const RUN_DOUBT_S: number = 1200;
/** Findings this close in time are of one event. */
const EVENT_S: number = 600;
/** Smaller steps are left to the hourly and daily positions. */
export const LEAST_STEP_M: number = 0.01;

export function newStand(): Stand {
  return {
    enuM: ZERO,
    sdM: 0,
    restEnuM: undefined,
    restS: 0,
    late: false,
    shift: 0,
    velocityEnuMS: ZERO,
    seenS: 0,
    moved: false,
  };
}

function leewayOf({ baseline, distanceKm }: Witness): number {
  const ionosphereM = Math.sqrt(baseline.noise?.ionosphere.levelM2 ?? 0);
  return LEEWAY_M + LEEWAY_M_PER_KM * distanceKm + IONOSPHERE_SHARE * ionosphereM;
}

/** Height counts half, since it is known half as well. */
export function sizeM([east, north, up]: Vector3): number {
  return Math.hypot(east, north, up / HEIGHT_LEEWAY);
}

function belief({ moved, shift }: Stand): number {
  return moved ? 0 : clamp((1 - shift) / (1 - DOUBTFUL), 0, 1);
}

/**
 * The part of a fiducial's offset that stays in its V, as in the paper: the error of its coordinates, and the
 * atmosphere that looks like a small shift. Motion does not; nor does a latecomer's error, which would make a step.
 */
export function keptInCorrections(stand: Stand): Vector3 {
  const { restEnuM, late } = stand;
  return restEnuM ? add(late ? ZERO : restEnuM, scale(awayOf(stand), belief(stand))) : ZERO;
}

/** Where it should be: at its rest, but for its steps. */
function homeOf({ restEnuM, steps }: Stand): Vector3 | undefined {
  return restEnuM && steps ? add(restEnuM, steps.enuM) : restEnuM;
}

function awayOf(stand: Stand): Vector3 {
  return subtract(stand.enuM, homeOf(stand) ?? stand.enuM);
}

/** How far it has moved, if it has been found to. */
export function motionOf(stand: Stand): Vector3 | undefined {
  const moved = stand.moved && stand.doubtedS === undefined;
  const enuM = add(stand.steps?.enuM ?? ZERO, moved ? awayOf(stand) : ZERO);
  return moved || sizeM(enuM) > 0 ? enuM : undefined;
}

function name(stand: Stand, ageS: number): void {
  if (ageS - (stand.namedS ?? -Infinity) > EVENT_S) stand.namedS = ageS;
}

export function changeFrame(frame: Frame, datum: string): void {
  const { change, ageS } = frame;
  if (!change || change.datum !== datum || ageS - change.ageS > EVENT_S) frame.change = { datum, ageS };
}

/**
 * Books a step, and returns what its baseline has missed of it. A step
 * before the fiducial's first fix is part of its rest, and one back to the start undoes the others.
 */
export function bookStep(stand: Stand, stepEnuM: Vector3, ageS: number): Vector3 {
  if (!stand.restEnuM) return ZERO;
  const followed = clamp(dot(awayOf(stand), stepEnuM) / dot(stepEnuM, stepEnuM), 0, 1);
  const missedEnuM = scale(stepEnuM, 1 - followed);
  const enuM = add(stand.steps?.enuM ?? ZERO, stepEnuM);
  const isBack = sizeM(enuM) < Math.min(LEAST_STEP_M, sizeM(stepEnuM) / 2);
  stand.steps = { enuM: isBack ? ZERO : enuM, leewayM: Math.min(MOST_LAG_M, sizeM(stepEnuM)) };
  stand.enuM = add(stand.enuM, missedEnuM);
  name(stand, ageS);
  Object.assign(stand, { moved: false, doubtedS: undefined, shift: 0, velocityEnuMS: ZERO });
  return missedEnuM;
}

/** A still baseline's position follows slowly. One whose ends are seen to drift is let go, or it would lag behind. */
export function allowForDrift(witness: Witness, master: Stand, stepS: number): void {
  const { baseline, stand } = witness;
  for (const { velocityEnuMS } of [stand, master]) {
    for (let axis = 0; axis < 3; axis++) {
      const stillMS = ((axis === 2 ? HEIGHT_LEEWAY ** 2 : 1) * leewayOf(witness)) / DRIFT_TIME_S;
      const walkM2S = DRIFT_GAIN * (velocityEnuMS[axis] ** 2 - stillMS ** 2) * VELOCITY_TIME_S;
      if (walkM2S > 0) addVariance(baseline.estimate, axis, Math.min(walkM2S, MOST_WALK_M2_S) * stepS);
    }
  }
}

/**
 * Places every fiducial that is fixed at this epoch, and judges it. Three or more outvote one that moves, the master too.
 * With no majority, `datum` is taken as still. `antennasM` is how much further unlike antennas let the heights wander.
 */
export function watchStability(
  frame: Frame,
  master: Pick<Witness, 'id' | 'stand'>,
  witnesses: readonly Witness[],
  {
    stepS,
    datum,
    antennasM,
    watchedS,
  }: { stepS: number; datum: string; antennasM: number; watchedS(id: string): number },
): void {
  const others = witnesses.map((witness): Sight => {
    const { id, stand, baseline } = witness;
    return {
      id,
      stand,
      fromMasterEnuM: positionOf(baseline.estimate),
      sdM: Math.sqrt(spreadM2(baseline.estimate)),
      leewayM: leewayOf(witness),
      antennasM,
    };
  });
  const [best] = others.toSorted((a, b) => a.leewayM - b.leewayM);
  const sights = [{ ...best, ...master, fromMasterEnuM: ZERO }, ...others];
  const votes = sights.flatMap((sight): Vote[] => {
    const homeEnuM = homeOf(sight.stand);
    return homeEnuM ? [{ sight, masterEnuM: subtract(homeEnuM, sight.fromMasterEnuM) }] : [];
  });
  const still = votes.filter(({ sight }) => !sight.stand.moved);
  let masterEnuM = master.stand.moved || !master.stand.restEnuM ? still[0]?.masterEnuM : undefined;
  let newDatum: string | undefined;
  if (votes.length >= 3) {
    const middleEnuM = medianOf((still.length >= 3 ? still : votes).map((vote) => vote.masterEnuM));
    const agreed = 2 * still.length > votes.length;
    const agreeing = votes.filter(({ sight, masterEnuM }) => shiftOf(sight, subtract(masterEnuM, middleEnuM)) < 1);
    if (2 * agreeing.length > votes.length && (agreed || !frame.change)) masterEnuM = middleEnuM;
    else {
      const held = still.find(({ sight }) => sight.id === datum) ?? still[0] ?? votes[0];
      masterEnuM = held.masterEnuM;
      if (agreed || !frame.change) newDatum = held.sight.id;
    }
  }
  masterEnuM ??= master.stand.enuM;
  for (const sight of sights) {
    const isWatched = watchedS(sight.id) >= frame.ageS - sight.stand.seenS;
    judge(sight, add(masterEnuM, sight.fromMasterEnuM), { stepS, ageS: frame.ageS, isWatched });
  }
  if (newDatum && sights.every(({ stand }) => stand.doubtedS === undefined)) changeFrame(frame, newDatum);
}

function noiseOf({ sdM }: Sight): number {
  return (SIGMAS * sdM) / Math.sqrt(6);
}

/** An offset, as a share of what a still fiducial may show. A rest that is only minutes old is itself in doubt. */
function shiftOf(sight: Sight, [east, north, up]: Vector3): number {
  const { restS, steps } = sight.stand;
  const boundM = sight.leewayM * Math.max(1, Math.sqrt(600 / (60 + restS))) + noiseOf(sight) + (steps?.leewayM ?? 0);
  return Math.hypot(east / boundM, north / boundM, up / (HEIGHT_LEEWAY * boundM + sight.antennasM));
}

/** `isWatched`: a step since the fiducial was last placed would have shown in its phases. */
function judge(
  sight: Sight,
  enuM: Vector3,
  { stepS, ageS, isWatched }: { stepS: number; ageS: number; isWatched: boolean },
): void {
  const { stand, sdM, leewayM } = sight;
  const changeEnuM = subtract(enuM, stand.enuM);
  // A jump is no velocity, and neither is what happened during a gap or while the estimate settled.
  if (stand.restS >= VELOCITY_TIME_S && ageS - stand.seenS <= GAP_S && sizeM(changeEnuM) < leewayM) {
    const surpriseM = subtract(changeEnuM, scale(stand.velocityEnuMS, stepS));
    stand.velocityEnuMS = add(stand.velocityEnuMS, scale(surpriseM, 1 / VELOCITY_TIME_S));
  }
  if (!stand.restEnuM) stand.late = ageS > LATE_S;
  stand.enuM = enuM;
  stand.sdM = sdM;
  stand.seenS = ageS;
  if (stand.steps) stand.steps.leewayM *= Math.exp(-stepS / LAG_TIME_S);
  // No ground moves a fiducial from far off to just where its coordinates say. Its first integers were wrong.
  if (!stand.restEnuM || (sizeM(enuM) < leewayM && sizeM(stand.restEnuM) > 3 * (leewayM + noiseOf(sight)))) {
    stand.restEnuM = enuM;
    stand.restS = 0;
    stand.steps = undefined;
  }
  const awayEnuM = awayOf(stand);
  stand.shift = shiftOf(sight, awayEnuM);
  if (stand.shift < DOUBTFUL) stand.calmS = ageS;
  if (stand.shift > 1 && !stand.moved) {
    if (isWatched && sizeM(changeEnuM) > leewayM) stand.doubtedS = ageS + JUMP_DOUBT_S;
    else if (isWatched && ageS - (stand.calmS ?? -Infinity) < VELOCITY_TIME_S) stand.doubtedS = ageS + RUN_DOUBT_S;
    else name(stand, ageS);
  }
  stand.moved = stand.shift > (stand.moved ? CLEARED : 1);
  if (stand.doubtedS !== undefined && (!stand.moved || ageS > stand.doubtedS)) {
    stand.doubtedS = undefined;
    if (stand.moved) name(stand, ageS);
  }
  const countedS = stepS * belief(stand);
  if (stand.restS >= REST_S || countedS === 0) return;
  stand.restS += countedS;
  stand.restEnuM = add(stand.restEnuM, scale(awayEnuM, countedS / stand.restS));
}
