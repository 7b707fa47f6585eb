// Finds, validates and holds integers, and lets go of those that turn out wrong.
import type { GpsMs } from '../../gnss/time.js';
import { constrain, covarianceBlock, covarianceOf, type Estimate } from '../kalman.js';
import { type IntegerSolution, searchIntegers } from '../lambda.js';
import { cholesky, forward, inner } from '../linear.js';
import { chiSquareBound } from '../statistics.js';
import { T, WALK_M2_S } from './noise.js';
import { type Baseline, estimatesOf, type Hint, type PathError, type Track, takeState } from './state.js';
import { countDifferences, holdDatums, isHeld, release, type View } from './tracks.js';

/** A float track, whose state is `offsetM` plus a whole number of `unitM`. */
interface Candidate {
  track: Track;
  unitM: number;
  offsetM: number;
}

interface Floats {
  cycles: number[];
  covariance: Float64Array;
}

/** Three for the position and one to check them. */
export const FIXED_DIFFERENCES: number = 4;
/** Twice the logarithm of the odds by which the best vector must beat the second (about 1,000 to 1). */
const MARGIN: number = T.margin ?? 14;
/** The same demand as a ratio, which still holds when the noise is larger than modelled. */
const RATIO: number = T.ratio ?? 2;
const MAX_FAILURE: number = T.fail ?? 0.1;
/** How much likelier than by chance the floats must lie so near to integers, for a hint to be believed. */
const HINT_ODDS: Readonly<Record<'measured' | 'given', number>> = { measured: T.odds ?? 30, given: 1000 };
const SEARCH_INTERVAL_MS: number = 5000;
const DOUBT_MEMORY_S: number = 1800;

export function isFixed(views: readonly View[]): boolean {
  return countDifferences(views, isHeld) >= FIXED_DIFFERENCES;
}

/** A track with half a cycle in doubt counts in half cycles, as does any whose band holds only such tracks. */
function candidatesOf(view: View, views: readonly View[]): Candidate[] {
  const candidates: Candidate[] = [];
  for (const track of view.tracks) {
    if (isHeld(track)) continue;
    const { index, wavelengthM } = track.band;
    let whole: Track | undefined;
    for (let at = 0; at < views.length && !whole && !track.halfCycle; at++) {
      whole = views[at].tracks.find((other) => other.band.index === index && isHeld(other) && !other.halfCycle);
    }
    const offsetM = whole ? (whole.biasM - track.biasM) % wavelengthM : 0;
    candidates.push({ track, unitM: whole ? wavelengthM : wavelengthM / 2, offsetM });
  }
  return candidates;
}

function floatsOf(estimate: Estimate, candidates: readonly Candidate[]): Floats {
  const states = candidates.map(({ track }) => track.state);
  const units = candidates.map(({ unitM }) => unitM);
  const cycles = candidates.map(({ track, unitM, offsetM }) => (estimate.mean[track.state] - offsetM) / unitM);
  return { cycles, covariance: covarianceBlock(estimate, states, units) };
}

/** The floats as they would be if the hint were a measurement; none if it contradicts the estimate. */
function hintedFloats(
  estimate: Estimate,
  candidates: readonly Candidate[],
  hint: Hint,
  varianceM2: number,
): Floats | undefined {
  const floats = floatsOf(estimate, candidates);
  const factor = covarianceBlock(estimate, [0, 1, 2], [1, 1, 1]);
  for (let axis = 0; axis < 3; axis++) factor[4 * axis] += varianceM2;
  cholesky(factor, 3);
  const misfit = new Float64Array(hint.enuM.map((valueM, axis) => valueM - estimate.mean[axis]));
  forward(factor, 3, misfit);
  if (inner(misfit, 0, misfit, 0, 3) > chiSquareBound(3, 4)) return undefined;
  const n = candidates.length;
  const gains = new Float64Array(3 * n);
  for (const [i, { track, unitM }] of candidates.entries()) {
    for (let axis = 0; axis < 3; axis++) gains[3 * i + axis] = covarianceOf(estimate, track.state, axis) / unitM;
    forward(factor, 3, gains, 3 * i);
    floats.cycles[i] += inner(gains, 3 * i, misfit, 0, 3);
    for (let j = 0; j <= i; j++) floats.covariance[i * n + j] -= inner(gains, 3 * i, gains, 3 * j, 3);
  }
  return floats;
}

function distanceTo({ cycles, covariance }: Floats, integers: readonly number[]): number {
  const n = cycles.length;
  const misfit = new Float64Array(cycles.map((value, index) => value - integers[index]));
  cholesky(covariance, n);
  forward(covariance, n, misfit);
  return inner(misfit, 0, misfit, 0, n);
}

/**
 * The threshold follows the model's strength: a margin in squared distance is the logarithm of the posterior odds, so a
 * weak model rarely passes it and a strong one passes at once.
 */
function validated({ cycles, covariance }: Floats): IntegerSolution | undefined {
  const found = searchIntegers(cycles, covariance, MAX_FAILURE);
  if (!found) return undefined;
  const { bestDistance, secondDistance } = found;
  const n = cycles.length;
  const misfit = Math.max(1, bestDistance / n);
  const clear = secondDistance - bestDistance > MARGIN * misfit && (n > 12 || secondDistance > RATIO * bestDistance);
  return clear && bestDistance < chiSquareBound(n, 3) ? found : undefined;
}

/** The logarithm of the floats' density at the best integers; by chance alone it would be 1 on average. */
function logDensity({ best, bestDistance, logDeterminant }: IntegerSolution): number {
  return -0.5 * (bestDistance + logDeterminant + best.length * Math.log(2 * Math.PI));
}

/** Integers that the last position helped to find must also fit the estimate that knows nothing of it. */
function holdIfFree(baseline: Baseline, candidates: readonly Candidate[], integers: readonly number[]): boolean {
  const { free } = baseline;
  if (free && distanceTo(floatsOf(free, candidates), integers) > chiSquareBound(integers.length, 3)) return false;
  for (const [index, { track, unitM, offsetM }] of candidates.entries()) {
    const valueM = offsetM + integers[index] * unitM;
    for (const estimate of estimatesOf(baseline)) constrain(estimate, track.state, valueM);
    track.biasM += valueM;
    takeState(baseline, track);
  }
  return true;
}

function fixWithHint(baseline: Baseline, candidates: readonly Candidate[], gpsMs: GpsMs): boolean {
  const { hint, aided } = baseline;
  if (!hint) return false;
  const ageS = hint.gpsMs === undefined ? 0 : Math.abs(gpsMs - hint.gpsMs) / 1000;
  const walkM2 = WALK_M2_S[baseline.free ? 'moving' : 'still'] * Math.min(ageS, 3600);
  const floats = hintedFloats(aided, candidates, hint, hint.varianceM2 + walkM2);
  const found = floats && validated(floats);
  if (!found || logDensity(found) < Math.log(HINT_ODDS[hint.measured ? 'measured' : 'given'])) return false;
  const plain = floatsOf(aided, candidates);
  const rival = searchIntegers(plain.cycles, plain.covariance, 1);
  if (rival && distanceTo(plain, found.best) > rival.bestDistance + MARGIN / 2) return false;
  return holdIfFree(baseline, candidates, found.best);
}

/** Partial fixing: all satellites together, then without the least reliable, and so on. */
function fixTogether(baseline: Baseline, views: readonly View[], gpsMs: GpsMs): void {
  const unreliability = ({ link, satellite, tracks }: View): number =>
    (satellite.common.priorM2 + (satellite.ionosphere?.priorM2 ?? 0)) *
    link.weakness *
    (tracks.some(({ sinceMs }) => sinceMs === gpsMs) ? 2 : 1);
  const satellites = views
    .filter(({ tracks }) => !tracks.every(isHeld))
    .sort((a, b) => unreliability(a) - unreliability(b))
    .map((view) => candidatesOf(view, views));
  for (let count = satellites.length; count > 0; count -= Math.ceil(count / 6)) {
    const candidates = satellites.slice(0, count).flat();
    const chosen = new Set(candidates.map(({ track }) => track));
    const differences = countDifferences(views, (track) => isHeld(track) || chosen.has(track));
    if (differences < FIXED_DIFFERENCES) return;
    if (fixWithHint(baseline, candidates, gpsMs)) return;
    const found = differences > FIXED_DIFFERENCES && validated(floatsOf(baseline.aided, candidates));
    if (found && logDensity(found) > Math.log(T.cold ?? 50) && holdIfFree(baseline, candidates, found.best)) return;
  }
}

/** Holds every integer that the data now decide. */
export function resolve(baseline: Baseline, views: readonly View[], gpsMs: GpsMs): void {
  if (!isFixed(views)) {
    if (!baseline.fixed && gpsMs - baseline.searchedMs < SEARCH_INTERVAL_MS) return;
    baseline.searchedMs = gpsMs;
    fixTogether(baseline, views, gpsMs);
    if (!isFixed(views)) return;
  }
  for (const view of views) {
    if (view.tracks.every(isHeld)) continue;
    const candidates = candidatesOf(view, views);
    // A band that is off by a fraction of a cycle, as some receivers' are, must not keep the others from fixing.
    for (let count = candidates.length; count > 0; count--) {
      const some = candidates.slice(0, count);
      const found = validated(floatsOf(baseline.aided, some));
      if (found && holdIfFree(baseline, some, found.best)) break;
    }
  }
}

/**
 * A wrong integer shows, as its satellite rises, as a path error of about a cycle that will not go away. That track
 * floats again. When this keeps happening the set is wrong as a whole, and all do.
 */
export function audit(baseline: Baseline, views: readonly View[], gpsMs: GpsMs, stepS: number): void {
  const { aided } = baseline;
  const isWild = (error: PathError, leastM: number): boolean =>
    aided.mean[error.state] ** 2 > Math.max(leastM ** 2, (T.aud ?? 3.5) ** 2 * error.priorM2);
  const wild = views.filter(({ satellite, tracks }) => {
    const held = tracks.filter(isHeld);
    if (held.length === 0) return false;
    // One cycle on both of two bands leaves only the narrow lane, 11 cm, outside the ionosphere.
    const leastM = (held.length > 1 || held[0].halfCycle ? 0.2 : 0.4) * held[0].band.wavelengthM;
    return isWild(satellite.common, leastM);
  });
  baseline.doubt = baseline.doubt * Math.exp(-stepS / DOUBT_MEMORY_S) + wild.length;
  if (wild.length === 0) return;
  const all = baseline.doubt > Math.max(2.5, views.length / 3);
  if (all) {
    baseline.doubt = 0;
    baseline.hint = undefined;
  }
  for (const { tracks } of all ? views : wild) for (const track of tracks) release(baseline, track, gpsMs);
  for (const { satellite } of all ? views : wild) satellite.common.priorM2 = 0;
  holdDatums(baseline, views);
}
