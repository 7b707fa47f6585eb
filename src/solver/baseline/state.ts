// What a baseline remembers from epoch to epoch. All of it is plain data, so that it can be checkpointed.
import type { Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import { appendState, covarianceOf, type Estimate, newEstimate, removeState } from '../algebra/kalman.js';
import type { Band } from '../reduction/arcs.js';
import type { Activity } from './activity.js';
import type { Place } from './place.js';
import { newScatter } from './scatter.js';

/** States 0 to 2 are east, north and up. */
export const ZENITH: number = 3;
export const FIRST_OWNED: number = 4;
export const HELD: number = -1;
/** The variance of a position or an ambiguity about which nothing is known. */
export const UNKNOWN_M2: number = 30 ** 2;

/** From this `hazard` on, a track's integer is no witness against others. */
export const SHADED_HAZARD: number = 0.02;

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
  /** The chance that it has lately run through a whole cycle, too slowly to be seen as a slip. */
  hazard: number;
  /** For how long it has been well known, and yet no whole number. */
  misfitS: number;
}

/** An error on the path to one satellite, as a first-order Gauss-Markov process. */
export interface PathError {
  state: number;
  /** Its variance had nothing been measured. */
  priorM2: number;
  /** The variance of an ordinary satellite there. */
  usualM2: number;
  /** What shade adds to that. */
  shadeM2: number;
  /** What an incomplete correction and the weather's gradient add. */
  extraM2: number;
  /** The last update's change, in standard deviations. */
  step: number;
}

export interface SatelliteState {
  /** With one band, every slow error. With more, those that all bands share: weather and orbit. */
  common: PathError;
  /** The delay on L1; only with more than one band. */
  ionosphere: PathError | undefined;
  /** By signal, with more than one band: its multipath, which differs from band to band. */
  multipaths: Map<number, PathError> | undefined;
  /** How many times the usual variance its errors have lately shown. */
  roughness: number;
  /** With more than one band, that is said of the ionosphere, and this of the other errors. */
  drift: number;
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

/** The drift of the bands against each other, from which the ionosphere's size is guessed. */
export interface Storm {
  /** The delays at `sinceMs`, by the arcs that they rest on. */
  delaysM: Map<string, number>;
  sinceMs: GpsMs;
  dueMs: GpsMs;
  /** The variance that the drift suggests, and that under which the floats were gathered. */
  levelM2: number;
  assumedM2: number;
  /** The largest of late. A wave at its crest does not drift, and is there all the same. */
  lastingM2: number;
}

export interface Noise {
  whiteM2: number;
  codeM2: number;
  zenithM2: number;
  /** The weather's gradient as a share of its zenith delay. */
  gradientShare: number;
  /** With one band, how much of the common error is expected to be the ionosphere's. */
  ionosphereShare: number;
  /** With more, until they are fixed. */
  storm?: Storm;
  common: Process;
  ionosphere: Process;
  multipath: Process;
  epochs: number;
  ageS: number;
}

/** A Kalman filter on one baseline's single differences. */
export interface Filter {
  dual: boolean;
  /** A fiducial's position is a slow random walk. Any other is new at every epoch. */
  still: boolean;
  gpsMs: GpsMs | undefined;
  estimate: Estimate;
  /** While there is no fix: the same states with a position that changes slowly, whose floats converge sooner. */
  aided: Estimate | undefined;
  /** Whose state each is, from `FIRST_OWNED` on. */
  owners: (Track | PathError)[];
  tracks: Map<number, Track>;
  satellites: Map<number, SatelliteState>;
}

export interface Baseline extends Filter {
  noise: Noise | undefined;
  /** Where the station probably is. It helps to find integers, and never enters a position. */
  place: Place;
  /** Whether the position lies away from the place, although the phases fit that as well. */
  contested: boolean;
  /** How its fixed positions really scatter; see `scatter.ts`. */
  scatter: number[];
  /** The variance of the station's recent jumps from one epoch to the next. */
  shakingM2: number;
  /** For how long the held integers have looked wrong as a set. */
  doubtS: number;
  /** For how long they have been held, through any change of satellites. */
  heldS: number;
  /** How often lately a phase with half a cycle in doubt was indeed half a cycle off. */
  halfShare: number;
  /** When its integers are next searched for. */
  dueMs: GpsMs;
  /** The same baseline, never fixed, by which the held integers are checked; and when it is next solved. */
  shadow: Filter | undefined;
  checkMs: GpsMs;
  /** When most of its satellites last had corrections from fixed fiducials. */
  correctedMs: GpsMs;
  /** When its codes were last used while it was fixed. */
  codedMs: GpsMs;
  /** Of the ionosphere over the base; only with one band. */
  activity?: Activity;
  fixed: boolean;
}

export type Kind = Pick<Filter, 'dual' | 'still'>;

export function newFilter({ dual, still }: Kind): Filter {
  const estimate = newEstimate();
  for (const variance of [UNKNOWN_M2, UNKNOWN_M2, UNKNOWN_M2, 0]) appendState(estimate, variance);
  return {
    dual,
    still,
    gpsMs: undefined,
    estimate,
    aided: undefined,
    owners: [],
    tracks: new Map(),
    satellites: new Map(),
  };
}

export function newBaseline(kind: Kind, place: Place): Baseline {
  return {
    ...newFilter(kind),
    noise: undefined,
    place,
    contested: false,
    scatter: newScatter(),
    shakingM2: 0,
    doubtS: 0,
    heldS: 0,
    halfShare: 0.5,
    dueMs: 0,
    shadow: undefined,
    checkMs: 0,
    correctedMs: 0,
    codedMs: 0,
    fixed: false,
  };
}

export function estimatesOf({ estimate, aided }: Filter): Estimate[] {
  return aided ? [estimate, aided] : [estimate];
}

export function giveState(filter: Filter, owner: Track | PathError, varianceM2: number): void {
  owner.state = FIRST_OWNED + filter.owners.push(owner) - 1;
  for (const estimate of estimatesOf(filter)) appendState(estimate, varianceM2);
}

export function takeState(filter: Filter, owner: Track | PathError): void {
  if (owner.state === HELD) return;
  for (const estimate of estimatesOf(filter)) removeState(estimate, owner.state);
  const last = filter.owners.pop();
  if (last && last !== owner) {
    last.state = owner.state;
    filter.owners[owner.state - FIRST_OWNED] = last;
  }
  owner.state = HELD;
}

export function errorsOf({ common, ionosphere, multipaths }: SatelliteState): PathError[] {
  return ionosphere ? [common, ionosphere, ...(multipaths?.values() ?? [])] : [common];
}

export function positionOf({ mean }: Estimate): Vector3 {
  return [mean[0], mean[1], mean[2]];
}

/** The sum of the position's three variances. */
export function spreadM2(estimate: Estimate): number {
  return covarianceOf(estimate, 0) + covarianceOf(estimate, 1) + covarianceOf(estimate, 2);
}
