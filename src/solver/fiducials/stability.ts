// Notices a fiducial that has itself moved, so that its motion is not passed on to the inner stations.
import { add, scale, subtract, type Vector3 } from '../../gnss/frames.js';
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
  moved: boolean;
}

export interface Witness {
  stand: Stand;
  /** From the master, fixed at this epoch. */
  baseline: Baseline;
  distanceKm: number;
}

/** A fiducial as this epoch has it, the master included. */
interface Sight {
  stand: Stand;
  fromMasterEnuM: Vector3;
  sdM: number;
  leewayM: number;
}

const ZERO: Vector3 = [0, 0, 0];
const REST_S: number = 6 * 3600;
const LATE_S: number = 300;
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

function sizeM([east, north, up]: Vector3): number {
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
  const { enuM, restEnuM, late } = stand;
  if (!restEnuM) return ZERO;
  return add(late ? ZERO : restEnuM, scale(subtract(enuM, restEnuM), belief(stand)));
}

/** A still baseline's position follows slowly. One whose ends are seen to drift is let go, or it would lag behind. */
export function allowForDrift(witness: Witness, master: Stand, stepS: number): void {
  const { baseline, stand } = witness;
  for (const { velocityEnuMS } of [stand, master]) {
    for (let axis = 0; axis < 3; axis++) {
      const stillMS = ((axis === 2 ? HEIGHT_LEEWAY ** 2 : 1) * leewayOf(witness)) / DRIFT_TIME_S;
      const walkM2S = DRIFT_GAIN * (velocityEnuMS[axis] ** 2 - stillMS ** 2) * VELOCITY_TIME_S;
      if (walkM2S > 0) addVariance(baseline.aided, axis, Math.min(walkM2S, MOST_WALK_M2_S) * stepS);
    }
  }
}

/** Places every fiducial that is fixed at this epoch, and judges it. `ageS` is the time since the series began. */
export function watchStability(master: Stand, witnesses: readonly Witness[], stepS: number, ageS: number): void {
  const others = witnesses.map((witness): Sight => {
    const { stand, baseline } = witness;
    return {
      stand,
      fromMasterEnuM: positionOf(baseline.aided),
      sdM: Math.sqrt(spreadM2(baseline.aided)),
      leewayM: leewayOf(witness),
    };
  });
  const [best] = others.toSorted((a, b) => a.leewayM - b.leewayM);
  const sights = [{ ...best, stand: master, fromMasterEnuM: ZERO }, ...others];
  const masterEnuM = placeMaster(sights) ?? master.enuM;
  for (const sight of sights) judge(sight, add(masterEnuM, sight.fromMasterEnuM), stepS, ageS);
}

/** Three or more outvote one that moves, the master too. With two there is no telling, and the master is taken as still. */
function placeMaster(sights: readonly Sight[]): Vector3 | undefined {
  const votes = sights.flatMap(({ stand: { restEnuM, moved }, fromMasterEnuM }) =>
    restEnuM ? [{ moved, enuM: subtract(restEnuM, fromMasterEnuM) }] : [],
  );
  const still = votes.filter(({ moved }) => !moved);
  const jury = still.length >= 3 ? still : votes;
  if (jury.length >= 3) return medianOf(jury.map(({ enuM }) => enuM));
  const { restEnuM, moved } = sights[0].stand;
  return moved || !restEnuM ? still[0]?.enuM : undefined;
}

function judge({ stand, sdM, leewayM }: Sight, enuM: Vector3, stepS: number, ageS: number): void {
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
  const noiseM = (SIGMAS * sdM) / Math.sqrt(6);
  // No ground moves a fiducial from far off to just where its coordinates say. Its first integers were wrong.
  if (!stand.restEnuM || (sizeM(enuM) < leewayM && sizeM(stand.restEnuM) > 3 * (leewayM + noiseM))) {
    stand.restEnuM = enuM;
    stand.restS = 0;
  }
  const awayEnuM = subtract(enuM, stand.restEnuM);
  const youth = Math.max(1, Math.sqrt(600 / (60 + stand.restS)));
  stand.shift = sizeM(awayEnuM) / (leewayM * youth + noiseM);
  stand.moved = stand.shift > (stand.moved ? CLEARED : 1);
  const countedS = stepS * belief(stand);
  if (stand.restS >= REST_S || countedS === 0) return;
  stand.restS += countedS;
  stand.restEnuM = add(stand.restEnuM, scale(awayEnuM, countedS / stand.restS));
}
