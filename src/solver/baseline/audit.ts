// Recovery from wrong integers, which fit when they are fixed and show only as the satellites move.
import type { GpsMs } from '../../gnss/time.js';
import { covarianceOf } from '../algebra/kalman.js';
import type { Baseline, SatelliteState } from './state.js';
import { countDifferences, holdDatums, isHeld, release, type View } from './tracks.js';

const SIGMAS: number = 3.5;
const DOUBT_S: number = 300;
const PROVEN_DIFFERENCES: number = 12;
const SUSPECT_ROUGHNESS: number = 9;

/** A path error of much of a cycle that will not go away. */
function isWild({ aided, free }: Baseline, { satellite: { common }, tracks }: View, sigmas: number): boolean {
  const held = tracks.filter(isHeld);
  if (held.length === 0) return false;
  // One cycle on both of two bands leaves only the narrow lane, 11 cm, outside the ionosphere.
  const leastM = (held.length > 1 || held[0].halfCycle ? 0.2 : 0.35) * held[0].band.wavelengthM;
  const errorM = Math.abs((free ?? aided).mean[common.state]);
  return errorM > (leastM * sigmas) / SIGMAS && errorM > sigmas * Math.sqrt(common.usualM2 + common.extraM2);
}

/** A float that is known well, and so would have been fixed if it were near an integer. */
function isStranded({ aided }: Baseline, { tracks }: View): boolean {
  const [track] = tracks;
  return (
    track !== undefined && !isHeld(track) && covarianceOf(aided, track.state) < (0.15 * track.band.wavelengthM) ** 2
  );
}

/**
 * A phase that will not come to an integer is bending round something, and drifts more than its signal shows; unless the
 * weather, or a missing correction, is enough to explain it.
 */
function distrust({ dual }: Baseline, satellite: SatelliteState): void {
  if (satellite.common.extraM2 > satellite.common.usualM2) return;
  const kind = dual ? 'drift' : 'roughness';
  satellite[kind] = Math.max(satellite[kind], SUSPECT_ROUGHNESS);
}

/** Lets a wild satellite float again; and all of them, once many have looked wrong for minutes. Returns true if
 * that is better done by going on from the shadow's floats. */
export function audit(baseline: Baseline, views: readonly View[], gpsMs: GpsMs, stepS: number): boolean {
  const suspects = baseline.fixed
    ? views.filter((view) => isStranded(baseline, view) || isWild(baseline, view, 2.5))
    : [];
  for (const { satellite } of suspects) distrust(baseline, satellite);
  // So many integers on one band cannot fit by chance, whatever a storm does to the floats beside them.
  const proven = !baseline.dual && countDifferences(views, isHeld) >= PROVEN_DIFFERENCES;
  const witnesses = proven ? suspects.filter(({ tracks }) => tracks.some(isHeld)) : suspects;
  const many = witnesses.length >= Math.max(2, views.length / 4);
  baseline.doubtS = Math.max(0, baseline.doubtS + Math.min(stepS, 60) * (many ? 1 : -1));
  const all = baseline.doubtS > DOUBT_S;
  const wrong = all ? views : suspects.filter((view) => isWild(baseline, view, SIGMAS));
  if (all && baseline.shadow) {
    baseline.shadow.dueMs = gpsMs;
    return true;
  }
  if (wrong.length === 0) return false;
  if (all) {
    baseline.doubtS = 0;
    baseline.hints.length = 1;
  }
  for (const { tracks, satellite } of wrong) {
    for (const track of tracks) release(baseline, track, gpsMs);
    satellite.common.priorM2 = 0;
    if (all && satellite.ionosphere) satellite.ionosphere.priorM2 = 0;
  }
  holdDatums(baseline, views);
  return false;
}
