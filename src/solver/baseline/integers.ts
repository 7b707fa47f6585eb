// Finds integers and holds them.
import type { GpsMs } from '../../gnss/time.js';
import { constrain, covarianceOf } from '../algebra/kalman.js';
import { chiSquareBound } from '../algebra/statistics.js';
import { type Candidate, candidatesOf, isHalfOff, wholeTrack } from './floats.js';
import { biasedBands } from './misfits.js';
import { type Hypothesis, hypothesesOf } from './place.js';
import { distanceTo, floatsOf, weigh } from './posterior.js';
import { type Baseline, errorsOf, estimatesOf, SHADED_HAZARD, takeState } from './state.js';
import { countDifferences, isHeld, passDatums, type View } from './tracks.js';

/** Three for the position and one to check them. */
const FIXED_DIFFERENCES: number = 4;
/** The odds that integers need against all others together. */
const ODDS: number = 300;
/** A set that puts the station in a new place needs this many times more: nothing but the noise model vouches for it. */
const NEW_PLACE_CAUTION: number = 30;
/** The chance that a set of floats stands for no integers, as when one of them has a bias. */
const MISFIT: number = 0.01;
/**
 * How well the noise is known, in degrees of freedom: at the start, and once it has been watched for minutes. The first
 * also holds for the ionosphere on a rising satellite, which can mimic whole cycles on two bands (catalonia).
 */
const [FIRST_FREEDOM, FREEDOM]: number[] = [6, 12];
const YOUTH_S: number = 300;
/** How often a band whose floats will not fix gets another datum, in case the fraction lies with that. */
const DATUM_INTERVAL_MS: number = 60_000;
const RIPE_CYCLES: number = 0.3;
const SEARCH_INTERVAL_MS: number = 5000;
/** The half-cycle flag is taken as idle once it has been right this rarely, over about this many fixes. */
const IDLE_FLAG_SHARE: number = 0.2;
const FLAG_MEMORY: number = 8;

interface Search {
  baseline: Baseline;
  views: readonly View[];
  gpsMs: GpsMs;
  hypotheses: Hypothesis[];
  freedom: number;
}

export function isFixed(views: readonly View[]): boolean {
  return countDifferences(views, isHeld) >= FIXED_DIFFERENCES;
}

export function freedomOf({ noise }: Baseline): number {
  return FREEDOM + (FIRST_FREEDOM - FREEDOM) * Math.exp(-(noise?.ageS ?? 0) / YOUTH_S);
}

/** Whether to try whole cycles before half ones, or half ones only. */
function readingsOfFlags({ halfShare }: Baseline, views: readonly View[]): boolean[] {
  return halfShare < IDLE_FLAG_SHARE && views.some(({ tracks }) => tracks.some(({ halfCycle }) => halfCycle))
    ? [true, false]
    : [false];
}

function hold({ baseline, views }: Search, candidates: readonly Candidate[], integers: readonly number[]): void {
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
}

/** Holds these floats' integers if the odds for them are good enough. `misfit`: the floats are good, and fit none. */
function tryToHold(search: Search, candidates: readonly Candidate[], isSet: boolean): 'held' | 'unsure' | 'misfit' {
  const { baseline, hypotheses, freedom } = search;
  const { estimate, aided = estimate, place } = baseline;
  const floats = floatsOf(aided, candidates);
  const doubts = isSet
    ? { freedom, misfit: MISFIT, caution: NEW_PLACE_CAUTION }
    : { freedom: baseline.dual ? FIRST_FREEDOM : freedom, misfit: 0, caution: 1 };
  const verdict = weigh(aided, floats, hypotheses, doubts);
  if (!verdict) return 'unsure';
  if (isSet) place.found = verdict.firstChance;
  const bound = chiSquareBound(candidates.length, 3);
  if (verdict.distance > bound) return 'misfit';
  if (!(verdict.logOdds > Math.log(ODDS))) return 'unsure';
  // Integers that a slow position helped to find must also fit the estimate that assumes no such thing.
  if (aided !== estimate && distanceTo(floatsOf(estimate, candidates), verdict.integers) > bound) return 'unsure';
  hold(search, candidates, verdict.integers);
  return 'held';
}

/** Partial fixing: all satellites together, then without the least reliable, and so on. */
function fixSet(search: Search, trustFlagged: boolean, left: readonly View[]): 'held' | 'unsure' | 'misfit' {
  const { baseline, views, gpsMs } = search;
  const unreliability = ({ satellite, tracks }: View): number =>
    errorsOf(satellite).reduce((sum, { priorM2 }) => sum + priorM2, 0) *
    (baseline.dual && tracks.length < 2 ? 100 : 1) *
    (tracks.some(({ sinceMs }) => sinceMs === gpsMs) ? 2 : 1);
  const satellites = views
    .filter((view) => !view.tracks.every(isHeld) && !left.includes(view))
    .sort((a, b) => unreliability(a) - unreliability(b))
    .map((view) => candidatesOf(view, views, trustFlagged));
  let misfit = false;
  // Where the floats are good and still do not fit, some small set will by chance. Only a majority may then be fixed.
  for (
    let count = satellites.length;
    count > (misfit || left.length > 0 ? 0.6 * satellites.length : 0);
    count -= Math.ceil(count / 6)
  ) {
    const candidates = satellites.slice(0, count).flat();
    const chosen = new Set(candidates.map(({ track }) => track));
    if (countDifferences(views, (track) => isHeld(track) || chosen.has(track)) < FIXED_DIFFERENCES) break;
    const outcome = tryToHold(search, candidates, true);
    if (outcome === 'held') return outcome;
    misfit ||= outcome === 'misfit' && count === satellites.length;
  }
  return misfit ? 'misfit' : 'unsure';
}

/** A band that is shaded, or off by a fraction of a cycle as some receivers' lower ones are, must not block the others. */
function fixSatellite(search: Search, candidates: readonly Candidate[]): boolean {
  const outcome = tryToHold(search, candidates, false);
  if (outcome === 'held' || candidates.length === 1) return outcome === 'held';
  const [worst, ...rest] = candidates.toSorted((a, b) => b.track.hazard - a.track.hazard);
  if (worst.track.hazard > SHADED_HAZARD) return fixSatellite(search, rest);
  if (outcome !== 'misfit') return false;
  // Where the band fits at most satellites, these floats have instead taken up some ionosphere, and one band alone would
  // come to a wrong integer (catalonia).
  const { band } = candidates[candidates.length - 1].track;
  const others = search.views.flatMap(({ tracks }) => tracks.filter((track) => track.band.index === band.index));
  const isSound = others.filter(isHeld).length > others.length / 2;
  return !isSound && fixSatellite(search, candidates.slice(0, -1));
}

/**
 * About a quarter of the satellites, others at each epoch. One whose phase is off by a fraction of a cycle spoils every
 * set that it is in, however high it stands, and nothing but leaving it out shows which it is.
 */
function drawLots(views: readonly View[], gpsMs: GpsMs): View[] {
  const draw = Math.floor(gpsMs / 1000) % 9973;
  return views.filter(({ link }) => Math.imul(draw + 1, 0x9e3779b1 + 0x632be5ac * link.sighting.slot) >>> 0 < 2 ** 30);
}

/** The satellites of each system, where there are several. */
function systemsOf(views: readonly View[]): View[][] {
  const letters = new Set(views.map(({ link }) => link.sighting.satellite[0]));
  if (letters.size < 2) return [];
  return [...letters].map((letter) => views.filter(({ link }) => link.sighting.satellite[0] === letter));
}

/** Whether the floats are known well enough to fix, so that only a misfit can have stood in the way. */
function isRipe({ estimate, aided = estimate }: Baseline, views: readonly View[]): boolean {
  const floats = views.flatMap(({ tracks }) => tracks.filter((track) => !isHeld(track)));
  const ripe = floats.filter(({ state, band }) => covarianceOf(aided, state) < (RIPE_CYCLES * band.wavelengthM) ** 2);
  return ripe.length > Math.max(2, floats.length / 2);
}

/** Holds every integer that the data now decide. */
export function resolve(baseline: Baseline, views: readonly View[], gpsMs: GpsMs): void {
  const readings = readingsOfFlags(baseline, views);
  const fixed = isFixed(views);
  const due = gpsMs >= baseline.dueMs || (baseline.fixed && !fixed);
  if (!due && !fixed) return;
  if (due) baseline.dueMs = gpsMs + (fixed ? DATUM_INTERVAL_MS : SEARCH_INTERVAL_MS);
  // A still station that is fixed knows its position better than its place does.
  const place = baseline.still && fixed ? undefined : baseline.place;
  const search: Search = {
    baseline,
    views,
    gpsMs,
    hypotheses: hypothesesOf(place, gpsMs),
    freedom: freedomOf(baseline),
  };
  let misfit = false;
  const fixWithout = (left: readonly View[]): boolean =>
    readings.some((trust) => {
      const outcome = fixSet(search, trust, left);
      misfit ||= outcome === 'misfit';
      return outcome === 'held';
    });
  let found = fixed || fixWithout([]) || (misfit && systemsOf(views).some(fixWithout));
  if (due && (fixed || !found) && isRipe(baseline, views)) {
    const left = drawLots(views, gpsMs);
    passDatums(baseline, views, left);
    found ||= fixWithout(left);
  }
  // Three held differences still place the station, and the next one to fix checks them.
  if (!found && countDifferences(views, isHeld) < FIXED_DIFFERENCES - 1) return;
  const biased = biasedBands(views);
  for (const view of views) {
    if (view.tracks.every(isHeld)) continue;
    readings.some((trust) => {
      const candidates = candidatesOf(view, views, trust).filter(({ track }) => !biased.has(track.band.index));
      return candidates.length > 0 && fixSatellite(search, candidates);
    });
  }
}
