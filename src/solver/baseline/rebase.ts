// Carries fiducial baselines, with their integers, from one master to another.
import { addVariance, covarianceOf } from '../algebra/kalman.js';
import { type Baseline, FIRST_OWNED, type PathError } from './state.js';
import { dropTrack, isHeld } from './tracks.js';

/** Turns the baseline from A to B into that from B to A. */
export function reverse(baseline: Baseline): void {
  baseline.shadow = undefined;
  const { mean, size } = baseline.estimate;
  for (let state = 0; state < size; state++) mean[state] = -mean[state];
  for (const track of baseline.tracks.values()) {
    [track.arc, track.baseArc, track.biasM] = [track.baseArc, track.arc, -track.biasM];
  }
  const { place } = baseline;
  place.enuM = place.enuM.map((valueM) => -valueM);
}

/** Turns the baseline from A to C into that from B to C, given `via` from A to B. */
export function rebase(baseline: Baseline, via: Baseline): void {
  baseline.shadow = undefined;
  const { estimate, place } = baseline;
  const take = (state: number, viaState: number): void => {
    estimate.mean[state] -= via.estimate.mean[viaState];
    addVariance(estimate, state, covarianceOf(via.estimate, viaState));
  };
  for (let state = 0; state < FIRST_OWNED; state++) take(state, state);
  for (const [slot, satellite] of baseline.satellites) {
    for (const kind of ['common', 'ionosphere'] as const) {
      const [own, other]: (PathError | undefined)[] = [satellite[kind], via.satellites.get(slot)?.[kind]];
      if (own && other) take(own.state, other.state);
    }
  }
  for (const [key, track] of baseline.tracks) {
    const other = via.tracks.get(key);
    if (!other || !isHeld(other) || other.baseArc !== track.baseArc) dropTrack(baseline, key);
    else {
      track.baseArc = other.arc;
      track.biasM -= other.biasM;
      track.halfCycle ||= other.halfCycle;
    }
  }
  for (let axis = 0; axis < 3; axis++) place.enuM[axis] -= via.place.enuM[axis];
  for (let at = 0; at < 9; at++) place.covarianceM2[at] += via.place.covarianceM2[at];
}
