// Finds, validates and holds integers.
import type { GpsMs } from '../../gnss/time.js';
import { constrain, covarianceOf } from '../algebra/kalman.js';
import { type IntegerSolution, searchIntegers } from '../algebra/lambda.js';
import { chiSquareBound } from '../algebra/statistics.js';
import {
  type Candidate,
  candidatesOf,
  distanceTo,
  type Floats,
  floatsOf,
  hintedFloats,
  isHalfOff,
  wholeTrack,
} from './floats.js';
import { WALK_M2_S } from './noise.js';
import { type Baseline, estimatesOf, type Hint, spreadM2, takeState } from './state.js';
import { countDifferences, isHeld, passDatums, type View } from './tracks.js';

/** Three for the position and one to check them. */
const FIXED_DIFFERENCES: number = 4;
/** Twice the logarithm of the odds by which the best vector must beat the second (about 1,000 to 1). */
const MARGIN: number = 14;
/** The same demand as a ratio, which still holds when the noise is larger than modelled. */
const RATIO: number = 2;
const MAX_FAILURE: number = 0.1;
/** How much likelier than by chance the floats must lie so near to integers, for a hint to be believed. */
const HINT_ODDS: Readonly<Record<'fresh' | 'measured' | 'given', number>> = {
  fresh: 5,
  measured: 30,
  given: 100,
};
/** The same for a fix with no hint. */
const COLD_ODDS: number = 50;
/** A hint grows no vaguer after this: by then the ground has either stood still or gone too far for it. */
const MOST_HINT_AGE_S: number = 1800;
const FRESH_S: number = 120;
/** A noise model that has seen less than this may be too hopeful, so the margin starts at three times its size. */
const YOUTH_S: number = 200;
const KNOWN_M2: number = 0.03 ** 2;
/** How often a band whose floats will not fix gets another datum, in case the fraction lies with that. */
const DATUM_INTERVAL_MS: number = 60_000;
const RIPE_CYCLES: number = 0.3;
const SEARCH_INTERVAL_MS: number = 5000;
/** The half-cycle flag is taken as idle once it has been right this rarely, over about this many fixes. */
const IDLE_FLAG_SHARE: number = 0.2;
const FLAG_MEMORY: number = 8;

/** A still station's position, once known, needs no satellites of its own. */
export function isFixed(baseline: Baseline, views: readonly View[]): boolean {
  const known = baseline.motion === 'still' && baseline.fixed && spreadM2(baseline.aided) < KNOWN_M2;
  return countDifferences(views, isHeld) >= (known ? 1 : FIXED_DIFFERENCES);
}

/** Whether to try whole cycles before half ones, or half ones only. */
function readingsOfFlags({ halfShare }: Baseline, views: readonly View[]): boolean[] {
  return halfShare < IDLE_FLAG_SHARE && views.some(({ tracks }) => tracks.some(({ halfCycle }) => halfCycle))
    ? [true, false]
    : [false];
}

/**
 * The threshold follows the model's strength: a margin in squared distance is the logarithm of the posterior odds, so a
 * weak model rarely passes it and a strong one passes at once.
 */
function validated({ noise }: Baseline, { cycles, covariance }: Floats): IntegerSolution | undefined {
  const found = searchIntegers(cycles, covariance, MAX_FAILURE);
  if (!found) return undefined;
  const { bestDistance, secondDistance } = found;
  const n = cycles.length;
  const youth = 1 + 2 * Math.exp(-(noise?.ageS ?? 0) / YOUTH_S);
  const misfit = Math.max(1, bestDistance / n) * youth;
  const clear = secondDistance - bestDistance > MARGIN * misfit && (n > 12 || secondDistance > RATIO * bestDistance);
  return clear && bestDistance < chiSquareBound(n, 3) ? found : undefined;
}

/** The logarithm of the floats' density at the best integers; by chance alone it would be 1 on average. */
function logDensity({ best, bestDistance, logDeterminant }: IntegerSolution): number {
  return -0.5 * (bestDistance + logDeterminant + best.length * Math.log(2 * Math.PI));
}

/** Integers that the last position helped to find must also fit the estimate that knows nothing of it. */
function holdIfFree(
  baseline: Baseline,
  views: readonly View[],
  candidates: readonly Candidate[],
  integers: readonly number[],
): boolean {
  const { free } = baseline;
  if (free && distanceTo(floatsOf(free, candidates), integers) > chiSquareBound(integers.length, 3)) return false;
  for (const [index, { track, unitM, offsetM }] of candidates.entries()) {
    const valueM = offsetM + integers[index] * unitM;
    for (const estimate of estimatesOf(baseline)) constrain(estimate, track.state, valueM);
    track.biasM += valueM;
    takeState(baseline, track);
  }
  for (const { track } of candidates) {
    const whole = track.halfCycle && wholeTrack(views, track.band.index, true);
    if (whole) baseline.halfShare += (Number(isHalfOff(track, whole)) - baseline.halfShare) / FLAG_MEMORY;
  }
  return true;
}

function findWithHint(
  baseline: Baseline,
  candidates: readonly Candidate[],
  hint: Hint,
  gpsMs: GpsMs,
): number[] | undefined {
  const { aided } = baseline;
  const ageS = hint.gpsMs === undefined ? 0 : Math.abs(gpsMs - hint.gpsMs) / 1000;
  const walkM2 = WALK_M2_S[baseline.motion] * Math.min(ageS, MOST_HINT_AGE_S);
  const floats = hintedFloats(aided, candidates, hint, hint.varianceM2 + walkM2);
  const found = floats && validated(baseline, floats);
  if (
    !found ||
    logDensity(found) < Math.log(HINT_ODDS[!hint.measured ? 'given' : ageS < FRESH_S ? 'fresh' : 'measured'])
  )
    return undefined;
  const plain = floatsOf(aided, candidates);
  const rival = searchIntegers(plain.cycles, plain.covariance, 1);
  return rival && distanceTo(plain, found.best) > rival.bestDistance + MARGIN / 2 ? undefined : found.best;
}

function isMisfit({ aided }: Baseline, candidates: readonly Candidate[]): boolean {
  const { cycles, covariance } = floatsOf(aided, candidates);
  const found = searchIntegers(cycles, covariance, MAX_FAILURE);
  return found !== undefined && found.bestDistance > chiSquareBound(cycles.length, 3);
}

/** Partial fixing: all satellites together, then without the least reliable, and so on. */
function fixTogether(
  baseline: Baseline,
  views: readonly View[],
  gpsMs: GpsMs,
  trustFlagged: boolean,
  left: readonly View[],
): boolean {
  const unreliability = ({ link, satellite, tracks }: View): number =>
    (satellite.common.priorM2 + (satellite.ionosphere?.priorM2 ?? 0)) *
    link.weakness *
    (baseline.dual && tracks.length < 2 ? 100 : 1) *
    (tracks.some(({ sinceMs }) => sinceMs === gpsMs) ? 2 : 1);
  const satellites = views
    .filter((view) => !view.tracks.every(isHeld) && !left.includes(view))
    .sort((a, b) => unreliability(a) - unreliability(b))
    .map((view) => candidatesOf(view, views, trustFlagged));
  // Where the floats are good and still do not fit, some small set will by chance. Only a majority may then be fixed.
  const least = left.length > 0 || isMisfit(baseline, satellites.flat()) ? 0.6 * satellites.length : 0;
  for (let count = satellites.length; count > least; count -= Math.ceil(count / 6)) {
    const candidates = satellites.slice(0, count).flat();
    const chosen = new Set(candidates.map(({ track }) => track));
    const differences = countDifferences(views, (track) => isHeld(track) || chosen.has(track));
    if (differences < FIXED_DIFFERENCES) break;
    for (const hint of baseline.hints.toReversed()) {
      const integers = findWithHint(baseline, candidates, hint, gpsMs);
      if (integers && holdIfFree(baseline, views, candidates, integers)) return true;
    }
    const found = differences > FIXED_DIFFERENCES && validated(baseline, floatsOf(baseline.aided, candidates));
    if (found && logDensity(found) > Math.log(COLD_ODDS) && holdIfFree(baseline, views, candidates, found.best))
      return true;
  }
  return false;
}

/** A band that is off by a fraction of a cycle, as some receivers' are, must not keep the satellite's first from fixing. */
function fixSatellite(baseline: Baseline, views: readonly View[], candidates: readonly Candidate[]): boolean {
  for (let count = candidates.length; count > 0; count--) {
    const some = candidates.slice(0, count);
    const found = validated(baseline, floatsOf(baseline.aided, some));
    if (found && holdIfFree(baseline, views, some, found.best)) return true;
  }
  return false;
}

/**
 * About a quarter of the satellites, others at each epoch. One whose phase is off by a fraction of a cycle spoils every
 * set that it is in, however high it stands, and nothing but leaving it out shows which it is.
 */
function drawLots(views: readonly View[], gpsMs: GpsMs): View[] {
  const draw = Math.floor(gpsMs / 1000) % 9973;
  return views.filter(({ link }) => Math.imul(draw + 1, 0x9e3779b1 + 0x632be5ac * link.sighting.slot) >>> 0 < 2 ** 30);
}

/** Whether the floats are known well enough to fix, so that only a misfit can have stood in the way. */
function isRipe({ aided }: Baseline, views: readonly View[]): boolean {
  const floats = views.flatMap(({ tracks }) => tracks.filter((track) => !isHeld(track)));
  const ripe = floats.filter(({ state, band }) => covarianceOf(aided, state) < (RIPE_CYCLES * band.wavelengthM) ** 2);
  return ripe.length > Math.max(2, floats.length / 2);
}

/** Holds every integer that the data now decide. */
export function resolve(baseline: Baseline, views: readonly View[], gpsMs: GpsMs): void {
  const readings = readingsOfFlags(baseline, views);
  const fixed = isFixed(baseline, views);
  const due = gpsMs >= baseline.dueMs || (baseline.fixed && !fixed);
  if (!due && !fixed) return;
  if (due) baseline.dueMs = gpsMs + (fixed ? DATUM_INTERVAL_MS : SEARCH_INTERVAL_MS);
  const search = (left: readonly View[]): boolean =>
    readings.some((trust) => fixTogether(baseline, views, gpsMs, trust, left));
  let found = fixed || search([]);
  if (due && (fixed || !found) && isRipe(baseline, views)) {
    const left = drawLots(views, gpsMs);
    passDatums(baseline, views, left);
    found ||= search(left);
  }
  // Three held differences still place the station, and the next one to fix checks them.
  if (!found && countDifferences(views, isHeld) < FIXED_DIFFERENCES - 1) return;
  for (const view of views) {
    if (!view.tracks.every(isHeld))
      readings.some((trust) => fixSatellite(baseline, views, candidatesOf(view, views, trust)));
  }
}
