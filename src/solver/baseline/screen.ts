// Tells slips, jumps of the ground and outliers apart, before they can enter an estimate.
import type { GpsMs } from '../../gnss/time.js';
import { type Fit, Innovation, type Row } from '../algebra/innovation.js';
import { addVariance } from '../algebra/kalman.js';
import { chiSquareBound } from '../algebra/statistics.js';
import { BAND_COUNT } from '../reduction/arcs.js';
import { roughen } from './learning.js';
import { type Baseline, errorsOf, estimatesOf, UNKNOWN_M2 } from './state.js';
import { countDifferences, dropTrack, holdDatums, phaseRows, release, type View } from './tracks.js';

export interface Screening {
  baseline: Baseline;
  views: readonly View[];
  gpsMs: GpsMs;
  stepS: number;
  whiteM2: number;
  rows: Row[];
  /** Set if the phases show that the station has jumped since the last epoch. */
  jumped: boolean;
}

interface Suspect extends Fit {
  view: View;
}

const SEEN: Uint8Array = new Uint8Array(BAND_COUNT);
const SIGMAS: number = 4;
/** A step of this many cycles may be a slip of half a cycle. Smaller ones are noise. */
const SLIP_CYCLES: number = 0.3;
/** A jump of the ground this large could also be several slips at once. */
const LARGE_JUMP_M: number = 0.05;
/** Ground that has just jumped may jump again, for about this long. */
const SHAKING_S: number = 60;
/** The position of a station whose phases could not show a jump. */
const LOOSE_M2: number = 1;

export function isQuiet(innovation: Innovation, degrees: number): boolean {
  return innovation.peak() < (SIGMAS - 1) ** 2 && fits(innovation.chiSquare, degrees, SIGMAS - 1);
}

function fits(chiSquare: number, degrees: number, sigmas: number = SIGMAS): boolean {
  return degrees < 1 || chiSquare < chiSquareBound(degrees, sigmas);
}

/** The double differences that say something: a new track's goes wholly into its ambiguity. */
export function degreesOf({ views, gpsMs }: Screening): number {
  SEEN.fill(0);
  let count = 0;
  for (const { tracks } of views) {
    for (const { sinceMs, band } of tracks) {
      if (sinceMs === gpsMs) continue;
      count += SEEN[band.index];
      SEEN[band.index] = 1;
    }
  }
  return count;
}

/** The satellite whose phases, set free, explain the most; none unless that is significant. */
function worstSatellite(innovation: Innovation, views: readonly View[]): Suspect | undefined {
  let worst: Suspect | undefined;
  let worstScore = 1;
  let first = 0;
  for (const view of views) {
    const count = view.tracks.length;
    if (count === 0) continue;
    const fit = innovation.fit(
      first,
      view.tracks.map((_, index) => view.tracks.map((__, other) => (other === index ? 1 : 0))),
    );
    const score = fit.explained - chiSquareBound(count, SIGMAS);
    if (score > worstScore) [worst, worstScore] = [{ ...fit, view }, score];
    first += count;
  }
  return worst;
}

function cyclesOf({ view, sizes }: Suspect): number[] {
  return sizes.map((sizeM, index) => sizeM / view.tracks[index].band.wavelengthM);
}

function isLarge(suspect: Suspect): boolean {
  return cyclesOf(suspect).some((cycles) => Math.abs(cycles) >= SLIP_CYCLES);
}

function isWhole(suspect: Suspect): boolean {
  return cyclesOf(suspect).every((cycles) => Math.abs(2 * cycles - Math.round(2 * cycles)) < 0.3);
}

function breakArcs(screening: Screening, suspects: readonly Pick<Suspect, 'view' | 'sizes'>[]): void {
  const { baseline, views, gpsMs } = screening;
  for (const { view, sizes } of suspects) {
    for (const [index, track] of view.tracks.entries()) {
      release(baseline, track, gpsMs, sizes[index]);
      if (baseline.shadow) dropTrack(baseline.shadow, track.key);
    }
  }
  holdDatums(baseline, views);
  screening.rows = phaseRows(views, screening.whiteM2);
}

function loosen(baseline: Baseline, varianceM2: number): void {
  for (const estimate of estimatesOf(baseline)) {
    for (let axis = 0; axis < 3; axis++) addVariance(estimate, axis, Math.min(varianceM2, UNKNOWN_M2));
  }
}

/**
 * Tests the phases against the last position. A slip changes one satellite by half cycles; a jump of the ground changes
 * all as their directions say. A jump loosens the aided position and keeps the integers.
 */
export function screenSlips(screening: Screening): Innovation {
  const { baseline, views, gpsMs } = screening;
  let loose = false;
  baseline.shakingM2 *= Math.exp(-screening.stepS / SHAKING_S);
  if (baseline.shakingM2 > 1e-6) loosen(baseline, baseline.shakingM2);
  for (let broken = 0; ; broken++) {
    const carried = countDifferences(views, ({ sinceMs }) => sinceMs !== gpsMs);
    if (carried < (baseline.still ? 1 : 3) && !loose) {
      loosen(baseline, LOOSE_M2);
      loose = true;
    }
    const { rows } = screening;
    const innovation = new Innovation(baseline.estimate, rows);
    const degrees = degreesOf(screening);
    if (isQuiet(innovation, degrees) || broken > views.length) return innovation;
    const suspect = worstSatellite(innovation, views);
    const axes = [0, 1, 2].map((axis) => rows.map(({ weights }) => weights[axis]));
    const jump = innovation.fit(0, axes);
    const jumped = jump.explained > chiSquareBound(3, baseline.still ? SIGMAS + 1 : SIGMAS - 1);
    const jumpFits = jumped && fits(innovation.chiSquare - jump.explained, degrees - 3);
    if (suspect && isLarge(suspect)) {
      // Three free components always explain a little more than one; whole cycles speak for the slip.
      const allowance = isWhole(suspect) ? chiSquareBound(3, SIGMAS - 1) : 0;
      if (!jumpFits || suspect.explained + allowance > jump.explained) {
        breakArcs(screening, [suspect]);
        continue;
      }
    }
    if (!jumped || (baseline.still && !jumpFits)) return innovation;
    const jumpM = Math.hypot(...jump.sizes);
    if (jumpM > LARGE_JUMP_M && degrees < (broken > 0 ? 6 : 5)) {
      breakArcs(
        screening,
        views.map((view) => ({ view, sizes: [] })),
      );
    }
    loosen(baseline, 4 * jumpM * jumpM);
    screening.jumped = jumpFits && jumpM > LARGE_JUMP_M;
    if (!baseline.still && jumpFits) baseline.shakingM2 = Math.min(0.1, jumpM) ** 2;
    return new Innovation(baseline.estimate, screening.rows);
  }
}

/** Weights down, or lets float, each satellite that disagrees with the others in this estimate. */
export function screenOutliers(screening: Screening, first?: Innovation): Innovation {
  const { baseline, views } = screening;
  const { estimate } = baseline;
  let innovation = first ?? new Innovation(estimate, screening.rows);
  for (let round = 0; round < views.length; round++) {
    if (isQuiet(innovation, degreesOf(screening))) break;
    const suspect = worstSatellite(innovation, views);
    if (!suspect) break;
    roughen(suspect.view, 2);
    if (isLarge(suspect)) breakArcs(screening, [suspect]);
    else {
      const stepM2 = Math.max(...suspect.sizes.map((sizeM) => sizeM * sizeM));
      for (const error of errorsOf(suspect.view.satellite)) {
        error.priorM2 += stepM2;
        for (const each of estimatesOf(baseline)) addVariance(each, error.state, stepM2);
      }
      screening.rows = phaseRows(views, screening.whiteM2);
    }
    innovation = new Innovation(estimate, screening.rows);
  }
  return innovation;
}
