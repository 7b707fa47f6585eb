// Finds a sudden step of a fiducial in the phases themselves, and says whose it is. From one epoch to the next the
// atmosphere and multipath change little, so this sees a third of what a fiducial's position must show.
import { add, dot, norm, scale, subtract, type Vector3 } from '../../../gnss/frames.js';
import type { GpsMs } from '../../../gnss/time.js';
import type { Station } from '../../network.js';
import type { Sighting } from '../../reduction/reduce.js';
import { LEAST_STEP_M, sizeM } from '../stability.js';
import { inverted, quadratic, times } from './fit.js';
import { acceptStep, acquit, newPair, type Pair, stepAt, updatePair } from './pair.js';

export interface StepWatch {
  /** By the two stations' names. */
  pairs: Map<string, Pair>;
  /** The instants still under suspicion, the oldest first. */
  suspectsMs: GpsMs[];
  lastMs: GpsMs;
  /** By station: the latest stretch in which a step could not have been missed. */
  watched?: Map<string, { fromMs: GpsMs; toMs: GpsMs }>;
}

export interface StepEvent {
  /** Of those that stepped. */
  stepsEnuM: Map<string, Vector3>;
  /** No majority stood still, so the steps count from the datum. */
  changesFrame: boolean;
}

/** A step of one station against others. */
interface Step {
  enuM: Vector3;
  weightPerM2: readonly number[];
  /** The smallest that counts. */
  leastM: number;
}

/** Each station's step against each station that it is paired with. */
type Steps = Map<string, Map<string, Step>>;

/** Closer epochs share their multipath, and add little. */
const LEAST_INTERVAL_MS: number = 25_000;
/** A step must last for this many more epochs, which tells it from a spike. Still later ones do not improve it. */
const CONFIRMING: number = 2;
/** Each fiducial is paired with this many at most, which bounds the work. */
const PARTNERS: number = 4;
/**
 * Bounds on χ² with three degrees of freedom. Normal noise passes the first once in ten million epochs. Beyond the second
 * a step of `DISTURBING_M` is taken at once, before it disturbs the baselines. The third adds a station to an event.
 */
const FOUND: number = 36;
const OBVIOUS: number = 200;
const JOINED: number = 22;
const DISTURBING_M: number = 0.025;
/** For a step sideways, with two degrees of freedom. Normal noise passes it once in a million epochs at most. */
const FOUND_SIDEWAYS: number = 27.6;
/** A step of which this share is taken back while it is under suspicion was a disturbance, such as a bird on the antenna. */
const UNDONE: number = 0.6;
/** A new ephemeris moves a satellite by a metre, and a baseline by its length over 20,000 km. */
const ORBIT_M_PER_KM: number = 0.00005;
/** More partners than two gain nothing for sure, since a remote station's weather is all its own. */
const MOST_GAIN: number = 4 / 3;
/** A step's height must be this many deviations to count. */
const HEIGHT_SIGMAS: number = 3;

export function newStepWatch(): StepWatch {
  return { pairs: new Map(), suspectsMs: [], lastMs: 0 };
}

/** For how long up to now a station's phases have been unbroken enough to show a step. */
export function watchedS(watch: StepWatch | undefined, id: string, gpsMs: GpsMs): number {
  const stretch = watch?.watched?.get(id);
  return stretch && gpsMs - stretch.toMs < 2 * LEAST_INTERVAL_MS ? (gpsMs - stretch.fromMs) / 1000 : 0;
}

/** Takes one epoch of all the fiducials that have it. `datum` is taken as still if no majority is. */
export function watchSteps(
  watch: StepWatch,
  ends: readonly { station: Station; sightings: readonly Sighting[] }[],
  gpsMs: GpsMs,
  datum: string,
): StepEvent | undefined {
  if (gpsMs - watch.lastMs < LEAST_INTERVAL_MS) return undefined;
  watch.lastMs = gpsMs;
  const isPartner = (at: number): boolean => at < PARTNERS - 1 || ends[at].station.id === datum;
  const active: { one: string; other: string; pair: Pair; leastM: number }[] = [];
  for (const [at, { station, sightings }] of ends.entries()) {
    for (const [before, other] of ends.slice(0, at).entries()) {
      if (!isPartner(at) && !isPartner(before)) continue;
      const name = `${station.id} ${other.station.id}`;
      const km = norm(subtract(station.markerEcefM, other.station.markerEcefM)) / 1000;
      const pair = watch.pairs.get(name) ?? newPair(km);
      watch.pairs.set(name, pair);
      updatePair(pair, sightings, other.sightings, gpsMs);
      active.push({ one: station.id, other: other.station.id, pair, leastM: LEAST_STEP_M + ORBIT_M_PER_KM * km });
    }
  }
  watch.suspectsMs.push(gpsMs);
  const stepsAt = (atMs: GpsMs): Steps => {
    const steps: Steps = new Map();
    for (const { one, other, pair, leastM } of active) {
      const fit = stepAt(pair, atMs);
      if (!fit) continue;
      const { enuM, weightPerM2 } = fit;
      steps.set(one, (steps.get(one) ?? new Map()).set(other, { enuM, weightPerM2, leastM }));
      steps.set(other, (steps.get(other) ?? new Map()).set(one, { enuM: scale(enuM, -1), weightPerM2, leastM }));
    }
    return steps;
  };
  const accept = (atMs: GpsMs): StepEvent => {
    const event = attributed(stepsAt(atMs), datum);
    for (const pair of watch.pairs.values()) acceptStep(pair, atMs);
    watch.suspectsMs = [];
    return event;
  };
  const latest = stepsAt(gpsMs);
  watch.watched ??= new Map();
  for (const { station } of ends) {
    const fromMs = latest.has(station.id) ? watch.watched.get(station.id)?.fromMs : undefined;
    watch.watched.set(station.id, { fromMs: fromMs ?? gpsMs, toMs: gpsMs });
  }
  const sudden = oddest(latest);
  if (sudden && sudden.chiSquare > OBVIOUS && sizeM(sudden.step.enuM) > DISTURBING_M) return accept(gpsMs);
  if (watch.suspectsMs.length <= CONFIRMING) return undefined;
  const [oldestMs, ...laterMs] = watch.suspectsMs;
  const odd = oddest(stepsAt(oldestMs));
  let acquittedMs = oldestMs;
  if (odd && (odd.chiSquare > FOUND || sidewaysChiSquare(odd.step) > FOUND_SIDEWAYS)) {
    const later = laterMs.map(stepsAt);
    const isUndone = later.some((steps) => {
      const back = against(steps, odd.id, [...steps.keys()]);
      return back && dot(back.enuM, times(odd.step.weightPerM2, odd.step.enuM)) < -UNDONE * odd.chiSquare;
    });
    if (isUndone) acquittedMs = gpsMs;
    // A step also shows, more weakly, at the instants before its own.
    else if (later.every((steps) => strengthOf(steps) <= odd.chiSquare)) return accept(oldestMs);
  }
  for (const atMs of watch.suspectsMs.filter((atMs) => atMs <= acquittedMs)) {
    for (const pair of watch.pairs.values()) acquit(pair, atMs);
  }
  watch.suspectsMs = watch.suspectsMs.filter((atMs) => atMs > acquittedMs);
  return undefined;
}

function strengthOf(steps: Steps): number {
  return oddest(steps)?.chiSquare ?? 0;
}

/** χ² of the step with its height held at nought, which has two degrees of freedom; 0 if it is too small to count. */
function sidewaysChiSquare(step: Step): number {
  const enuM = levelled(step, Infinity);
  return sizeM(enuM) < step.leastM ? 0 : quadratic(step.weightPerM2, enuM);
}

/** Takes out the oddest station until the rest agree. */
function attributed(steps: Steps, datum: string): StepEvent {
  let still = [...steps.keys()];
  for (let odd = oddest(steps, still); odd && odd.chiSquare > JOINED; odd = oddest(steps, still)) {
    still = still.filter((id) => id !== odd?.id);
  }
  const agreed = 2 * still.length > steps.size;
  if (!agreed && steps.has(datum)) still = [datum];
  const stepsEnuM = new Map<string, Vector3>();
  for (const id of steps.keys()) {
    const step = still.includes(id) ? undefined : against(steps, id, still);
    if (step) stepsEnuM.set(id, levelled(step));
  }
  return { stepsEnuM, changesFrame: !agreed && steps.size > 2 };
}

/** The station whose step against the others is the most significant, of those large enough to count. */
function oddest(steps: Steps, among = [...steps.keys()]): { id: string; step: Step; chiSquare: number } | undefined {
  let best: ReturnType<typeof oddest>;
  for (const id of among) {
    const step = against(steps, id, among);
    const chiSquare = step && sizeM(step.enuM) >= step.leastM ? quadratic(step.weightPerM2, step.enuM) : 0;
    if (step && chiSquare > (best?.chiSquare ?? 0)) best = { id, step, chiSquare };
  }
  return best;
}

/** The weighted mean of a station's steps against several others. Half of each one's variance is its own, and does not average. */
function against(steps: Steps, id: string, others: readonly string[]): Step | undefined {
  const each = others.map((other) => steps.get(id)?.get(other)).filter((step) => step !== undefined);
  if (each.length < 2) return each[0];
  const total = each[0].weightPerM2.map((_, at) => each.reduce((sum, { weightPerM2 }) => sum + weightPerM2[at], 0));
  const covarianceM2 = inverted(total);
  const shares = each.map(({ weightPerM2 }) => (weightPerM2[0] + weightPerM2[4]) / (total[0] + total[4]));
  const count = 1 / shares.reduce((sum, share) => sum + share * share, 0);
  return (
    covarianceM2 && {
      enuM: times(covarianceM2, each.map(({ weightPerM2, enuM }) => times(weightPerM2, enuM)).reduce(add)),
      weightPerM2: total.map((weight) => (weight * Math.min(MOST_GAIN, (2 * count) / (1 + count))) / count),
      leastM: Math.min(...each.map(({ leastM }) => leastM)),
    }
  );
}

/** Height is the worst known part. Where it cannot be told from nought, taking it out would add more than it removes. */
function levelled({ enuM, weightPerM2 }: Step, sigmas = HEIGHT_SIGMAS): Vector3 {
  const covarianceM2 = inverted(weightPerM2);
  if (!covarianceM2 || enuM[2] ** 2 > sigmas ** 2 * covarianceM2[8]) return enuM;
  const [east, north, up] = covarianceM2.slice(6);
  return [enuM[0] - (enuM[2] * east) / up, enuM[1] - (enuM[2] * north) / up, 0];
}
