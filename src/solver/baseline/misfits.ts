// Phases that will not come to whole cycles, although the station is fixed and their floats are well known. Once, that
// is a float that took up a bad start, and it is begun again. If it goes on, the signal has a bias: a receiver's fault,
// or two codes under one name. It then stays float, where the bias does no harm, and is named.
import type { SatelliteId } from '../../gnss/signals.js';
import type { GpsMs } from '../../gnss/time.js';
import { covarianceOf } from '../algebra/kalman.js';
import type { Band } from '../reduction/arcs.js';
import type { Baseline, Track } from './state.js';
import { isHeld, release, restartSatellite, type View } from './tracks.js';

/** Signals of one band that do not fit. */
export interface Misfit {
  band: Band;
  satellites: SatelliteId[];
}

/** A float known this well would have been fixed if it were near a whole number. */
const KNOWN_CYCLES: number = 0.15;
const STALE_MS: number = 900_000;
/** A float known this well, of a clear signal, is off by more than noise. */
const CERTAIN_CYCLES: number = 0.075;
const CLEAR_SHADE: number = 1;
/** How long a signal must misfit to be named. */
const MISFIT_S: number = 600;
/** And how long, to count against its whole band. */
const BIASED_S: number = 60;

function isKnown({ estimate }: Baseline, track: Track, cycles: number): boolean {
  return !isHeld(track) && covarianceOf(estimate, track.state) < (cycles * track.band.wavelengthM) ** 2;
}

export function isStranded(baseline: Baseline, track: Track): boolean {
  return isKnown(baseline, track, KNOWN_CYCLES);
}

/** Lets biased bands float, begins stale floats again, and says whether it did either. Call `holdDatums` afterwards. */
export function watchMisfits(baseline: Baseline, views: readonly View[], gpsMs: GpsMs, stepS: number): boolean {
  let restarted = false;
  for (const index of biasedBands(views)) {
    // One held track stays, as the band's datum.
    const [, ...held] = views.flatMap(({ tracks }) =>
      tracks.filter((track) => track.band.index === index && isHeld(track)),
    );
    for (const track of held) release(baseline, track, gpsMs);
    restarted ||= held.length > 0;
  }
  for (const view of views) {
    for (const [at, track] of view.tracks.entries()) {
      if (isHeld(track)) track.misfitS = 0;
      else if (isKnown(baseline, track, CERTAIN_CYCLES) && view.phases[at].shade < CLEAR_SHADE)
        track.misfitS += Math.min(stepS, 60);
      if (gpsMs - track.sinceMs < STALE_MS || !isStranded(baseline, track)) continue;
      if (view.tracks.some(isHeld)) release(baseline, track, gpsMs);
      else restartSatellite(baseline, view, gpsMs);
      restarted = true;
    }
  }
  return restarted;
}

/** The bands in which two or more signals have long misfitted. One alone is more often a reflection. */
export function misfitsOf(views: readonly View[]): Misfit[] {
  const misfits: Misfit[] = [];
  for (const { tracks, link } of views) {
    for (const { misfitS, band } of tracks) {
      if (misfitS < MISFIT_S) continue;
      const known = misfits.find((misfit) => misfit.band.index === band.index);
      if (known) known.satellites.push(link.sighting.satellite);
      else misfits.push({ band, satellites: [link.sighting.satellite] });
    }
  }
  return misfits.filter(({ satellites }) => satellites.length > 1);
}

/** The bands in which more signals misfit than fit. Those that fit there do so by chance, and are not to be fixed. */
export function biasedBands(views: readonly View[]): Set<number> {
  const biased = new Set<number>();
  if (!views.some(({ tracks }) => tracks.some(({ misfitS }) => misfitS > 0))) return biased;
  const tracks = views.flatMap((view) => view.tracks);
  for (const { band } of tracks) {
    const own = tracks.filter((track) => track.band.index === band.index);
    const misfitting = own.filter(({ misfitS }) => misfitS >= BIASED_S).length;
    if (misfitting >= Math.max(3, own.length / 2)) biased.add(band.index);
  }
  return biased;
}
