// Brings the parts of a checkpoint of version 1 (release ad47961) up to date, in place. Arcs, integers and the learnt
// noise carry over, so a station goes on fixed. What version 1 did not keep is learnt again.
import type { Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';
import type { Estimate } from './algebra/kalman.js';
import { MULTIPATH_M2, newProcess } from './baseline/noise.js';
import { newPlace } from './baseline/place.js';
import { type Baseline, errorsOf, type Noise, newBaseline, type SatelliteState } from './baseline/state.js';
import type { Feed } from './reduction/feed.js';
import { newStrengths } from './reduction/shade.js';

interface BaselineV1
  extends Pick<Baseline, 'dual' | 'gpsMs' | 'owners' | 'tracks' | 'halfShare' | 'correctedMs' | 'activity' | 'fixed'> {
  motion: 'still' | 'moving';
  aided: Estimate;
  free: Estimate | undefined;
  satellites: Map<number, SatelliteState & { echoShare: number }>;
  noise: Noise | undefined;
  hints: { enuM: Vector3; varianceM2: number; gpsMs: GpsMs | undefined }[];
}

export function migrateFeed(feed: Feed): void {
  feed.strengths ??= newStrengths();
  for (const { readings } of [feed.latest, feed.previous].flatMap((epoch) => epoch?.satellites ?? [])) {
    for (const reading of readings) reading.deficit ??= 1;
  }
}

export function migrateBaseline(saved: Baseline | BaselineV1): Baseline {
  if (!('hints' in saved)) return saved;
  const { dual, gpsMs, owners, tracks, satellites, noise, halfShare, correctedMs, activity, fixed, hints } = saved;
  const still = saved.motion === 'still';
  const estimate = saved.free ?? saved.aided;
  for (const track of tracks.values()) Object.assign(track, { hazard: 0, misfitS: 0 });
  for (const satellite of satellites.values()) {
    const { common, ionosphere, echoShare } = satellite;
    // Version 1 let a share of its ionosphere stand for the bands' multipath.
    if (ionosphere) estimate.mean[common.state] += echoShare * estimate.mean[ionosphere.state];
    satellite.multipaths = dual && !still ? new Map() : undefined;
    for (const error of errorsOf(satellite)) error.shadeM2 = 0;
  }
  if (noise) Object.assign(noise, { multipath: newProcess(MULTIPATH_M2), storm: undefined });
  const last = hints[hints.length - 1];
  const place = newPlace(last.enuM, last.varianceM2, last.gpsMs);
  const kept = { gpsMs, estimate, owners, tracks, satellites, noise, halfShare, correctedMs, activity, fixed };
  return { ...newBaseline({ dual, still }, place), ...kept };
}
