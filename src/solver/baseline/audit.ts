// Each held integer against its own residuals. A wrong one fits when it is fixed, and shows as its satellite moves.
import type { GpsMs } from '../../gnss/time.js';
import { biasedBands, isStranded, watchMisfits } from './misfits.js';
import type { Baseline, SatelliteState } from './state.js';
import { countDifferences, holdDatums, isHeld, restartSatellite, type View } from './tracks.js';

const SIGMAS: number = 3.5;
const DOUBT_S: number = 300;
const CHECKED_DIFFERENCES: number = 6;
const SUSPECT_ROUGHNESS: number = 9;

/** A path error of much of a cycle that will not go away. */
function isWild({ estimate }: Baseline, { satellite, tracks }: View, sigmas: number): boolean {
  const { common, multipaths } = satellite;
  // One cycle on both of two bands leaves only the narrow lane, 11 cm, outside the ionosphere.
  const narrow = tracks.length > 1 && tracks.filter(isHeld).length > 1;
  for (const track of tracks) {
    if (!isHeld(track)) continue;
    const own = multipaths?.get(track.key);
    const errorM = Math.abs(estimate.mean[common.state] + (own ? estimate.mean[own.state] : 0));
    const varianceM2 = common.usualM2 + common.shadeM2 + common.extraM2 + (own ? own.usualM2 + own.shadeM2 : 0);
    const leastM = (narrow || track.halfCycle ? 0.2 : 0.35) * track.band.wavelengthM;
    if (errorM > (leastM * sigmas) / SIGMAS && errorM > sigmas * Math.sqrt(varianceM2)) return true;
  }
  return false;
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

/** A biased band says nothing against the integers of the others, if those are enough to check each other. */
function suspectsAmong(baseline: Baseline, views: readonly View[]): View[] {
  const biased = biasedBands(views);
  if (biased.size > 0) {
    const sound = countDifferences(views, (track) => isHeld(track) && !biased.has(track.band.index));
    if (sound < CHECKED_DIFFERENCES) biased.clear();
  }
  return views.filter((view) => {
    const [first] = view.tracks;
    return (first && !biased.has(first.band.index) && isStranded(baseline, first)) || isWild(baseline, view, 2.5);
  });
}

/** Lets a wild satellite float again. Returns true once many have looked wrong for minutes: the whole set is in doubt. */
export function audit(baseline: Baseline, views: readonly View[], gpsMs: GpsMs, stepS: number): boolean {
  const suspects = baseline.fixed ? suspectsAmong(baseline, views) : [];
  for (const { satellite } of suspects) distrust(baseline, satellite);
  const many = suspects.length >= Math.max(2, views.length / 4);
  baseline.doubtS = Math.max(0, baseline.doubtS + Math.min(stepS, 60) * (many ? 1 : -1));
  const wrong = suspects.filter((view) => isWild(baseline, view, SIGMAS));
  for (const view of wrong) restartSatellite(baseline, view, gpsMs);
  if ((baseline.fixed && watchMisfits(baseline, views, gpsMs, stepS)) || wrong.length > 0) holdDatums(baseline, views);
  if (baseline.doubtS <= DOUBT_S) return false;
  baseline.checkMs = gpsMs;
  return true;
}
