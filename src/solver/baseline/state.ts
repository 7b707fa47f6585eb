// What a baseline remembers from epoch to epoch. All of it is plain data, so that it can be checkpointed.
import type { Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import { appendState, covarianceOf, type Estimate, newEstimate, removeState } from '../algebra/kalman.js';
import type { Band } from '../reduction/arcs.js';
import type { Activity } from './activity.js';

/** States 0 to 2 are east, north and up. */
export const ZENITH: number = 3;
export const FIRST_OWNED: number = 4;
export const HELD: number = -1;
/** The variance of a position or an ambiguity about which nothing is known. */
export const UNKNOWN_M2: number = 30 ** 2;

/** One unbroken arc of a single difference. Its ambiguity is `biasM`, plus a state while it floats. */
export interface Track {
  state: number;
  key: number;
  band: Band;
  arc: number;
  baseArc: number;
  halfCycle: boolean;
  /** Whole or half wavelengths. */
  biasM: number;
  /** When its ambiguity last started from nothing. */
  sinceMs: GpsMs;
  seenMs: GpsMs;
}

/** An error on the path to one satellite, as a first-order Gauss-Markov process. */
export interface PathError {
  state: number;
  /** Its variance had nothing been measured. */
  priorM2: number;
  /** The variance of an ordinary satellite there, and what an incomplete correction and the weather's gradient add to it. */
  usualM2: number;
  extraM2: number;
  /** The last update's change, in standard deviations. */
  step: number;
}

export interface SatelliteState {
  /** With one band, every slow error. With more, those that all bands share: weather, multipath, orbit. */
  common: PathError;
  /** The delay on L1; only with more than one band. */
  ionosphere: PathError | undefined;
  /** How many times the usual variance its errors have lately shown. */
  roughness: number;
  /** With more than one band, that is said of the ionosphere, and this of the common error. */
  drift: number;
  /** As in `Noise`. */
  echoShare: number;
  seenMs: GpsMs;
}

/** The size of one kind of path error at the zenith, as estimated from the data. */
export interface Process {
  levelM2: number;
  rateM2S: number;
  /** Fading sums, whose ratio measures the level. */
  squaresM2: number;
  degrees: number;
}

export interface Noise {
  whiteM2: number;
  codeM2: number;
  zenithM2: number;
  /** The weather's gradient as a share of its zenith delay. */
  gradientShare: number;
  /** With one band, how much of the common error is expected to be the ionosphere's. */
  ionosphereShare: number;
  /** With more, how much of what parts the bands is their own multipath, which must not be taken out as ionosphere. */
  echoShare: number;
  /** Until they are fixed: the level that their drift suggests, and that under which the floats were gathered. */
  storm?: { activity: Activity; levelM2: number; assumedM2: number };
  common: Process;
  ionosphere: Process;
  epochs: number;
  ageS: number;
}

/** Where the station probably is. It helps to find integers, and never enters a position. */
export interface Hint {
  enuM: Vector3;
  varianceM2: number;
  gpsMs: GpsMs | undefined;
  /** Whether the phases have put the station there, or only the configuration. */
  measured: boolean;
}

/** A fiducial stands still. An inner station is `moving`. Its shadow's position is `free` at every epoch. */
export type Motion = 'still' | 'moving' | 'free';

export interface Baseline {
  dual: boolean;
  gpsMs: GpsMs | undefined;
  motion: Motion;
  /** Its position is a slow random walk. It finds slips and integers. */
  aided: Estimate;
  /** Its position is new at every epoch. It gives the result. A fiducial, which stands still, has none. */
  free: Estimate | undefined;
  /** Whose state each is, from `FIRST_OWNED` on. Both estimates have the same layout. */
  owners: (Track | PathError)[];
  tracks: Map<number, Track>;
  satellites: Map<number, SatelliteState>;
  noise: Noise | undefined;
  /** Its position, and then where it was last fixed. */
  hints: Hint[];
  /** For how long the held integers have looked wrong as a set. */
  doubtS: number;
  /** How often lately a phase with half a cycle in doubt was indeed half a cycle off. */
  halfShare: number;
  /** When its integers are next searched for; for a shadow, when it is next solved. */
  dueMs: GpsMs;
  shadow: Baseline | undefined;
  /** When most of its satellites last had corrections from fixed fiducials. */
  correctedMs: GpsMs;
  /** When its codes were last used while it was fixed. */
  codedMs: GpsMs;
  /** Of the ionosphere over the base; only with one band. */
  activity?: Activity;
  fixed: boolean;
}

export function newBaseline(kind: Pick<Baseline, 'dual' | 'motion'>, hints: Hint[]): Baseline {
  const baseline: Baseline = {
    dual: kind.dual,
    motion: kind.motion,
    correctedMs: 0,
    codedMs: 0,
    gpsMs: undefined,
    aided: newEstimate(),
    free: kind.motion === 'moving' ? newEstimate() : undefined,
    owners: [],
    tracks: new Map(),
    satellites: new Map(),
    noise: undefined,
    hints,
    doubtS: 0,
    halfShare: 0.5,
    dueMs: 0,
    shadow: undefined,
    fixed: false,
  };
  for (const estimate of estimatesOf(baseline)) {
    for (const variance of [UNKNOWN_M2, UNKNOWN_M2, UNKNOWN_M2, 0]) appendState(estimate, variance);
  }
  return baseline;
}

export function estimatesOf({ aided, free }: Baseline): Estimate[] {
  return free ? [aided, free] : [aided];
}

export function giveState(baseline: Baseline, owner: Track | PathError, varianceM2: number): void {
  owner.state = FIRST_OWNED + baseline.owners.push(owner) - 1;
  for (const estimate of estimatesOf(baseline)) appendState(estimate, varianceM2);
}

export function takeState(baseline: Baseline, owner: Track | PathError): void {
  if (owner.state === HELD) return;
  for (const estimate of estimatesOf(baseline)) removeState(estimate, owner.state);
  const last = baseline.owners.pop();
  if (last && last !== owner) {
    last.state = owner.state;
    baseline.owners[owner.state - FIRST_OWNED] = last;
  }
  owner.state = HELD;
}

export function positionOf({ mean }: Estimate): Vector3 {
  return [mean[0], mean[1], mean[2]];
}

/** The sum of the position's three variances. */
export function spreadM2(estimate: Estimate): number {
  return covarianceOf(estimate, 0) + covarianceOf(estimate, 1) + covarianceOf(estimate, 2);
}
