// A second opinion on the held integers, for as long as they are held. A wrong set drags the position along and every
// new satellite fixes to match it, so the residuals stay small. The shadow is the same baseline, never fixed and solved
// only every few minutes: its floats converge on the truth as the satellites move, whatever is held.
import type { GpsMs } from '../../gnss/time.js';
import { Innovation } from '../algebra/innovation.js';
import { chiSquareBound } from '../algebra/statistics.js';
import { Link } from '../reduction/difference.js';
import { useCodes } from './codes.js';
import { freedomOf } from './integers.js';
import { predict } from './noise.js';
import { hypothesesOf } from './place.js';
import { distanceTo, floatsOf, type Term, weigh } from './posterior.js';
import { type Baseline, type Filter, type Noise, newFilter, SHADED_HAZARD, type Track } from './state.js';
import { follow, freePosition, isHeld, phaseRows, type View } from './tracks.js';

/** Twice this once the integers have been held for a while. */
const INTERVAL_MS: number = 120_000;
const SETTLED_S: number = 1800;
/** The logarithm of the odds by which another set must beat the held one; more where that fits poorly too. */
const LEAD: number = 5;

/** The chance that the station's place is right, once its integers have passed their checks for so long. */
function beliefAfter(heldS: number): number {
  return 1 - 0.9 * Math.exp(-heldS / SETTLED_S);
}

/** Updates the shadow if it is due, and says whether it was. */
export function updateShadow(baseline: Baseline, noise: Noise, views: readonly View[], gpsMs: GpsMs): boolean {
  if (gpsMs < baseline.checkMs) return false;
  // Baselines that start together are spread over the interval, by a number that differs between them.
  const spread = baseline.checkMs === 0 ? Math.abs(views[0]?.tracks[0]?.biasM ?? 0) % 1 : 1;
  baseline.checkMs = gpsMs + spread * INTERVAL_MS * (baseline.heldS > SETTLED_S ? 2 : 1);
  baseline.shadow ??= newFilter(baseline);
  const { shadow } = baseline;
  const stepS = (gpsMs - (shadow.gpsMs ?? gpsMs)) / 1000;
  shadow.gpsMs = gpsMs;
  const links = views.map(({ link, satellite }) => {
    const copy = new Link(link.sighting, link.differences, link.weakness);
    copy.uncorrectedM2 = link.uncorrectedM2;
    copy.roughness = Math.max(link.roughness, satellite.roughness);
    return copy;
  });
  const own = follow(shadow, links, gpsMs);
  predict(shadow, noise, own, stepS);
  freePosition(shadow);
  const innovation = new Innovation(shadow.estimate, phaseRows(own, 2 * noise.whiteM2));
  if (innovation.chiSquare > chiSquareBound(innovation.count + 1, 5)) {
    // A slip that went unseen, or a storm: its floats would mislead.
    baseline.shadow = undefined;
    return false;
  }
  innovation.apply();
  useCodes(shadow, own, noise, stepS);
  return true;
}

interface Misfit extends Term {
  track: Track;
  pivotTrack: Track;
}

/** The shadow's floats less the held integers, as double differences. */
function misfitsOf(shadow: Filter, tracks: Filter['tracks']): Misfit[] {
  const pivots: (readonly [held: Track, float: Track])[] = [];
  const misfits: Misfit[] = [];
  for (const track of tracks.values()) {
    const float = shadow.tracks.get(track.key);
    if (!float || !isHeld(track) || track.seenMs !== shadow.gpsMs || track.hazard > SHADED_HAZARD) continue;
    pivots[track.band.index] ??= [track, float];
    const [pivotTrack, floatPivot] = pivots[track.band.index];
    if (pivotTrack === track) continue;
    const unitM = track.band.wavelengthM / (track.halfCycle || pivotTrack.halfCycle ? 2 : 1);
    const offsetM = track.biasM - pivotTrack.biasM - (float.biasM - floatPivot.biasM);
    misfits.push({ track, pivotTrack, state: float.state, pivot: floatPivot.state, unitM, offsetM });
  }
  return misfits;
}

/** The held tracks that another set of integers, which fits the shadow far better, finds wrong. */
export function contradicted(baseline: Baseline, gpsMs: GpsMs): Track[] {
  const { shadow, tracks, heldS, place } = baseline;
  if (!shadow) return [];
  const misfits = misfitsOf(shadow, tracks);
  const floats = floatsOf(shadow.estimate, misfits);
  const n = misfits.length;
  const held = new Array<number>(n).fill(0);
  const distance = distanceTo(floats, held);
  if (n < 3 || distance < Math.max(n, n / 2 + LEAD)) return [];
  const hypotheses = hypothesesOf({ ...place, belief: beliefAfter(heldS) }, gpsMs);
  const verdict = weigh(
    shadow.estimate,
    floats,
    hypotheses,
    { freedom: freedomOf(baseline), misfit: 0, caution: 1 },
    held,
  );
  if (!verdict || verdict.logLead < LEAD * Math.max(1, verdict.distance / n)) return [];
  // Within each band, the tracks that part from the majority.
  const offsetsM = new Map(misfits.map(({ pivotTrack }) => [pivotTrack, 0]));
  for (const [at, { track, unitM }] of misfits.entries()) offsetsM.set(track, verdict.integers[at] * unitM);
  const all = [...offsetsM];
  return all.flatMap(([track, offsetM]) => {
    const band = all.filter(([other]) => other.band.index === track.band.index);
    return 2 * band.filter(([, otherM]) => otherM === offsetM).length > band.length ? [] : [track];
  });
}

/** Gives up every held integer, and goes on from the shadow's floats. */
export function adoptShadow(baseline: Baseline): void {
  const belief = beliefAfter(baseline.heldS);
  Object.assign(baseline, baseline.shadow ?? { ...newFilter(baseline), gpsMs: baseline.gpsMs }, {
    shadow: undefined,
    fixed: false,
    doubtS: 0,
    heldS: 0,
  });
  Object.assign(baseline.place, { belief, found: belief });
}

/** The same, where the shadow is not to be believed either. Only the learnt noise is kept. */
export function startAgain(baseline: Baseline): void {
  Object.assign(baseline, { shadow: undefined, heldS: 0 });
  adoptShadow(baseline);
}
