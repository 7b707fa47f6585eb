// Keeps a baseline's tracks in step with what the receivers see, and writes the observation equations.
import type { GpsMs } from '../../gnss/time.js';
import { type Row, TERMS } from '../algebra/innovation.js';
import { covarianceOf, resetState, subtractState } from '../algebra/kalman.js';
import { BAND_COUNT } from '../reduction/arcs.js';
import type { Difference, Link } from '../reduction/difference.js';
import { firstRangeM } from '../reduction/reduce.js';
import {
  errorsOf,
  estimatesOf,
  type Filter,
  giveState,
  HELD,
  type PathError,
  type SatelliteState,
  SHADED_HAZARD,
  type Track,
  takeState,
  UNKNOWN_M2,
  ZENITH,
} from './state.js';

/** One satellite at this epoch. */
export interface View {
  link: Link;
  satellite: SatelliteState;
  /** The differences that have a phase, and their tracks. */
  phases: Difference[];
  tracks: Track[];
}

/** Across a longer gap the atmosphere may change by a good part of a cycle, and hide a slip. */
const MAX_GAP_MS: number = 300_000;

/** Opens a track for each new arc, and forgets what has set or slipped. */
export function follow(filter: Filter, links: readonly Link[], gpsMs: GpsMs): View[] {
  const views: View[] = [];
  const opened: Track[] = [];
  // By band: what phase less code comes to, once an ambiguity is out. Receivers let the two clocks drift and jump apart.
  const offsetsM: number[] = [];
  for (const link of links) {
    const view: View = { link, satellite: satelliteState(filter, link, gpsMs), phases: [], tracks: [] };
    const rangeM = firstRangeM(link.differences);
    for (const difference of link.differences) {
      const { key, band, arc, baseArc, halfCycle, phaseM } = difference;
      if (Number.isNaN(phaseM)) continue;
      const leadM = phaseM - (rangeM || 0);
      let track = filter.tracks.get(key);
      if (track?.arc === arc && track.baseArc === baseArc && gpsMs - track.seenMs <= MAX_GAP_MS) {
        if (isHeld(track) || offsetsM[band.index] === undefined) offsetsM[band.index] = leadM - track.biasM;
        track.seenMs = gpsMs;
      } else {
        if (track) takeState(filter, track);
        track = {
          state: HELD,
          key,
          band,
          arc,
          baseArc,
          halfCycle,
          biasM: leadM,
          sinceMs: gpsMs,
          seenMs: gpsMs,
          hazard: 0,
          misfitS: 0,
        };
        filter.tracks.set(key, track);
        opened.push(track);
      }
      view.phases.push(difference);
      view.tracks.push(track);
    }
    views.push(view);
  }
  for (const track of opened) {
    const { index, wavelengthM } = track.band;
    track.biasM = Math.round((track.biasM - (offsetsM[index] ?? 0)) / wavelengthM) * wavelengthM;
    giveState(filter, track, UNKNOWN_M2);
  }
  forget(filter, gpsMs);
  holdDatums(filter, views);
  return views;
}

function newError(filter: Filter): PathError {
  const error = { state: HELD, priorM2: 0, usualM2: 0, shadeM2: 0, extraM2: 0, step: 0 };
  giveState(filter, error, 0);
  return error;
}

function satelliteState(filter: Filter, link: Link, gpsMs: GpsMs): SatelliteState {
  let satellite = filter.satellites.get(link.sighting.slot);
  if (!satellite) {
    satellite = {
      common: newError(filter),
      ionosphere: filter.dual ? newError(filter) : undefined,
      multipaths: filter.dual && !filter.still ? new Map() : undefined,
      roughness: 1,
      drift: 1,
      seenMs: gpsMs,
    };
    filter.satellites.set(link.sighting.slot, satellite);
  }
  satellite.seenMs = gpsMs;
  const { multipaths } = satellite;
  if (multipaths)
    for (const { key } of link.differences) if (!multipaths.has(key)) multipaths.set(key, newError(filter));
  return satellite;
}

function forget(filter: Filter, gpsMs: GpsMs): void {
  filter.tracks.forEach((track, key) => {
    if (gpsMs - track.seenMs > MAX_GAP_MS) dropTrack(filter, key);
  });
  filter.satellites.forEach((satellite, slot) => {
    if (gpsMs - satellite.seenMs <= MAX_GAP_MS) return;
    for (const error of errorsOf(satellite)) takeState(filter, error);
    filter.satellites.delete(slot);
  });
}

export function dropTrack(filter: Filter, key: number): void {
  const track = filter.tracks.get(key);
  if (track) takeState(filter, track);
  filter.tracks.delete(key);
}

/** Lets an ambiguity float from nothing again. Call `holdDatums` afterwards. */
export function release(filter: Filter, track: Track, gpsMs: GpsMs, shiftM = 0): void {
  const { wavelengthM } = track.band;
  track.biasM += Math.round(shiftM / wavelengthM) * wavelengthM;
  track.sinceMs = gpsMs;
  track.hazard = 0;
  if (track.state === HELD) giveState(filter, track, UNKNOWN_M2);
  else for (const estimate of estimatesOf(filter)) resetState(estimate, track.state, 0, UNKNOWN_M2);
}

/** Forgets a satellite's ambiguities, and the errors that were estimated with them. Call `holdDatums` afterwards. */
export function restartSatellite(filter: Filter, { tracks, satellite }: View, gpsMs: GpsMs): void {
  for (const track of tracks) release(filter, track, gpsMs);
  for (const error of errorsOf(satellite)) error.priorM2 = 0;
}

const COUNTS: Int32Array = new Int32Array(BAND_COUNT);
const HAS_DATUM: Uint8Array = new Uint8Array(BAND_COUNT);

/**
 * Only differences of ambiguities within a band are whole numbers, so each band needs one held track in view. Where it
 * has none, its best float is held as it is, and the others are taken relative to it (an S-transformation).
 */
export function holdDatums(filter: Filter, views: readonly View[]): void {
  HAS_DATUM.fill(0);
  for (const { tracks } of views) for (const { state, band } of tracks) if (state === HELD) HAS_DATUM[band.index] = 1;
  for (const { tracks } of views) {
    for (const { band } of tracks) {
      if (!HAS_DATUM[band.index]) holdDatum(filter, views, band.index);
      HAS_DATUM[band.index] = 1;
    }
  }
}

function holdDatum(filter: Filter, views: readonly View[], bandIndex: number): void {
  // A satellite with one band does not know its ionosphere, and as the datum would pass that on to every other float.
  const cost = (track: Track, { link, tracks }: View): number =>
    (covarianceOf(filter.aided ?? filter.estimate, track.state) > UNKNOWN_M2 / 2 ? 1e4 : 0) +
    (track.halfCycle ? 1e3 : 0) +
    (filter.dual && tracks.length < 2 ? 1e2 : 0) +
    link.obliquity * (1 + link.differences[0].shade);
  const [{ track: datum }] = views
    .flatMap((view) => view.tracks.map((track) => ({ track, view })))
    .filter(({ track }) => track.band.index === bandIndex)
    .sort((a, b) => cost(a.track, a.view) - cost(b.track, b.view));
  for (const [key, track] of filter.tracks) {
    if (track.band.index !== bandIndex || track === datum) continue;
    if (track.seenMs !== datum.seenMs) dropTrack(filter, key);
    else for (const estimate of estimatesOf(filter)) subtractState(estimate, track.state, datum.state);
  }
  takeState(filter, datum);
}

/** Makes others the datum wherever one of these satellites is its band's only held track. Nothing known is lost. */
export function passDatums(filter: Filter, views: readonly View[], from: readonly View[]): void {
  const others = views.filter((view) => !from.includes(view));
  const rest = others.flatMap(({ tracks }) => tracks);
  for (const track of from.flatMap(({ tracks }) => tracks.filter(isHeld))) {
    const band = rest.filter((other) => other.band.index === track.band.index);
    const held = [...filter.tracks.values()].filter((other) => other.band.index === track.band.index && isHeld(other));
    if (band.length === 0 || held.length > 1) continue;
    giveState(filter, track, 0);
    holdDatum(filter, others, track.band.index);
  }
}

/** How many independent double differences the chosen tracks give, counting each satellite once. */
export function countDifferences(views: readonly View[], chosen: (track: Track) => boolean): number {
  const counts = COUNTS.fill(0);
  for (const { tracks } of views) for (const track of tracks) if (chosen(track)) counts[track.band.index]++;
  let total = 0;
  for (let system = 0; system < BAND_COUNT; system += 10) {
    let most = 1;
    for (let band = system; band < system + 10; band++) most = Math.max(most, counts[band]);
    total += most - 1;
  }
  return total;
}

export function isHeld(track: Track): boolean {
  return track.state === HELD;
}

/** Forgets where a station that may move was at the last epoch. */
export function freePosition({ still, estimate }: Filter): void {
  if (!still) for (let axis = 0; axis < 3; axis++) resetState(estimate, axis, estimate.mean[axis], UNKNOWN_M2);
}

/** Where a row has its satellite's common error. */
export const COMMON_TERM: number = 4;

export function rowOf({ link, satellite }: View, difference: Difference, ionosphereSign: number): Row {
  const { partials, wetMapping } = link.sighting;
  const { common, ionosphere, multipaths } = satellite;
  const multipath = ionosphereSign < 0 ? multipaths?.get(difference.key) : undefined;
  const dispersion = ionosphere ? ionosphereSign * difference.band.dispersion : 0;
  const states = [0, 1, 2, ZENITH, common.state, ionosphere?.state ?? 0, multipath?.state ?? 0, 0];
  const weights = [partials[0], partials[1], partials[2], wetMapping, 1, dispersion, multipath ? 1 : 0, 0];
  return { group: difference.band.index, states, weights, valueM: 0, varianceM2: 0 };
}

/** One row for each track, in the order of the views. */
export function phaseRows(views: readonly View[], whiteM2: number): Row[] {
  const rows: Row[] = [];
  for (const view of views) {
    const varianceM2 = whiteM2 * view.link.obliquity * Math.sqrt(view.satellite.roughness);
    for (let index = 0; index < view.tracks.length; index++) {
      const { state, biasM } = view.tracks[index];
      const row = rowOf(view, view.phases[index], -1);
      row.valueM = view.phases[index].phaseM - biasM;
      row.varianceM2 = varianceM2 * Math.max(view.link.weakness, Math.sqrt(1 + view.phases[index].shade));
      if (state !== HELD) {
        row.states[TERMS - 1] = state;
        row.weights[TERMS - 1] = 1;
      }
      rows.push(row);
    }
  }
  return rows;
}

/** Whether any signal is so deep in shade that its phase may creep through whole cycles. */
export function isShaded(views: readonly View[]): boolean {
  return views.some(({ tracks }) => tracks.some(({ hazard }) => hazard > SHADED_HAZARD));
}
