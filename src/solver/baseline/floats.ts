// Float ambiguities in the units in which they are whole numbers.
import { covarianceBlock, covarianceOf, type Estimate } from '../algebra/kalman.js';
import { cholesky, forward, inner, Scratch } from '../algebra/linear.js';
import { chiSquareBound } from '../algebra/statistics.js';
import type { Hint, Track } from './state.js';
import { isHeld, type View } from './tracks.js';

/** A float track, whose state is `offsetM` plus a whole number of `unitM`. */
export interface Candidate {
  track: Track;
  unitM: number;
  offsetM: number;
}

export interface Floats {
  cycles: number[];
  covariance: number[];
}

const [FACTOR, MISFIT, GAINS]: Scratch[] = [new Scratch(), new Scratch(), new Scratch()];

/** A held track of the band that is a whole number of cycles from the truth, or as far off as most are. */
export function wholeTrack(views: readonly View[], bandIndex: number, trustFlagged: boolean): Track | undefined {
  const flagged: Track[] = [];
  for (const { tracks } of views) {
    for (const track of tracks) {
      if (track.band.index !== bandIndex || !isHeld(track)) continue;
      if (!track.halfCycle) return track;
      flagged.push(track);
    }
  }
  return trustFlagged
    ? flagged.find((one) => 2 * flagged.filter((other) => isHalfOff(one, other)).length <= flagged.length)
    : undefined;
}

export function isHalfOff(one: Track, other: Track): boolean {
  return Math.round((2 * (one.biasM - other.biasM)) / one.band.wavelengthM) % 2 !== 0;
}

/**
 * A track with half a cycle in doubt counts in half cycles, as does any whose band holds only such tracks. Some
 * receivers raise that flag on every phase for no reason; `trustFlagged` counts their tracks in whole cycles.
 */
export function candidatesOf(view: View, views: readonly View[], trustFlagged: boolean): Candidate[] {
  const candidates: Candidate[] = [];
  for (const track of view.tracks) {
    if (isHeld(track)) continue;
    const { index, wavelengthM } = track.band;
    const whole = trustFlagged || !track.halfCycle ? wholeTrack(views, index, trustFlagged) : undefined;
    const offsetM = whole ? (whole.biasM - track.biasM) % wavelengthM : 0;
    candidates.push({ track, unitM: whole ? wavelengthM : wavelengthM / 2, offsetM });
  }
  return candidates;
}

export function floatsOf(estimate: Estimate, candidates: readonly Candidate[]): Floats {
  const states = candidates.map(({ track }) => track.state);
  const units = candidates.map(({ unitM }) => unitM);
  const cycles = candidates.map(({ track, unitM, offsetM }) => (estimate.mean[track.state] - offsetM) / unitM);
  return { cycles, covariance: covarianceBlock(estimate, states, units) };
}

/** The floats as they would be if the hint were a measurement; none if it contradicts the estimate. */
export function hintedFloats(
  estimate: Estimate,
  candidates: readonly Candidate[],
  hint: Hint,
  varianceM2: number,
): Floats | undefined {
  const floats = floatsOf(estimate, candidates);
  const factor = FACTOR.copyOf(covarianceBlock(estimate, [0, 1, 2], [1, 1, 1]));
  for (let axis = 0; axis < 3; axis++) factor[4 * axis] += varianceM2;
  cholesky(factor, 3);
  const misfit = MISFIT.copyOf(hint.enuM.map((valueM, axis) => valueM - estimate.mean[axis]));
  forward(factor, 3, misfit);
  if (inner(misfit, 0, misfit, 0, 3) > chiSquareBound(3, 4)) return undefined;
  const n = candidates.length;
  const gains = GAINS.zeros(3 * n);
  for (const [i, { track, unitM }] of candidates.entries()) {
    for (let axis = 0; axis < 3; axis++) gains[3 * i + axis] = covarianceOf(estimate, track.state, axis) / unitM;
    forward(factor, 3, gains, 3 * i);
    floats.cycles[i] += inner(gains, 3 * i, misfit, 0, 3);
    for (let j = 0; j <= i; j++) floats.covariance[i * n + j] -= inner(gains, 3 * i, gains, 3 * j, 3);
  }
  return floats;
}

export function distanceTo({ cycles, covariance }: Floats, integers: readonly number[]): number {
  const n = cycles.length;
  const misfit = MISFIT.copyOf(cycles.map((value, index) => value - integers[index]));
  const factor = FACTOR.copyOf(covariance);
  cholesky(factor, n);
  forward(factor, n, misfit);
  return inner(misfit, 0, misfit, 0, n);
}
