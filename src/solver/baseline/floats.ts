// Which float ambiguities are whole numbers, and of what: cycles, or half cycles.
import type { Term } from './posterior.js';
import { HELD, type Track } from './state.js';
import { isHeld, type View } from './tracks.js';

export interface Candidate extends Term {
  track: Track;
}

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
    candidates.push({ track, state: track.state, pivot: HELD, unitM: whole ? wavelengthM : wavelengthM / 2, offsetM });
  }
  return candidates;
}
