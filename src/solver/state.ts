// Everything that the engine remembers, as plain data, and how much of it a changed network may keep.

import type { GpsMs } from '../gnss/time.js';
import { firstPlace } from './baseline/place.js';
import { type Baseline, newBaseline } from './baseline/state.js';
import type { NetworkChecks, StationChecks } from './diagnosis/checks.js';
import type { Told } from './diagnosis/notices.js';
import { type FiducialNetwork, newFiducialNetwork } from './fiducials/network.js';
import { type Multipath, newMultipath } from './inner/multipath/model.js';
import { migrateBaseline, migrateFeed } from './migration.js';
import type { Network, SolverOptions, Station } from './network.js';
import { plainCopy } from './plain-copy.js';
import { type Feed, newFeed } from './reduction/feed.js';

/** Rises whenever the shape or the meaning of `EngineState` changes. An earlier version is migrated, a later one ignored. */
export const CHECKPOINT_VERSION: number = 2;

export interface StationState {
  /** The station and its settings as they were given. */
  settings: string;
  feed: Feed;
  /** Numbers the arcs of an inner station that is solved, so that its state depends on no other's. */
  counter?: { arcs: number };
  /** Set once its position has been checked against a fix, or found far off. */
  checked?: boolean;
  checks?: StationChecks;
  /** When its signals that do not fit were last named. */
  told?: Told;
  /** Of an inner station that is solved. */
  inner?: { baseline: Baseline; multipath: Multipath };
  /** Its two-band baseline from the master, for the directly computed corrections. */
  direct?: { feed: Feed; baseline: Baseline };
}

export interface EngineState {
  version: number;
  /** What every baseline depends on: the reference, the fiducials and the options. */
  settings: string;
  gpsMs: GpsMs | undefined;
  /** Numbers the arcs of the fiducials and the reference. */
  counter: { arcs: number };
  stations: Map<string, StationState>;
  fiducials: FiducialNetwork | undefined;
  warned: Set<string>;
  checks?: NetworkChecks;
}

function settingsOf({ id, role, bands, markerEcefM, antennaOffsetEnuM, antenna }: Station): string {
  return JSON.stringify([id, role, bands, markerEcefM, antennaOffsetEnuM, antenna?.type]);
}

export function newInner(station: Station): NonNullable<StationState['inner']> {
  const baseline = newBaseline({ dual: station.bands === 'all', still: false }, firstPlace(station));
  return { baseline, multipath: newMultipath() };
}

/** Brings a station's state up to date. Its shape says whether it needs that, since a hub may join several checkpoints. */
export function migrated(station: StationState, sharedArcs: number): StationState {
  const { inner, direct, feed } = station;
  // In version 1 all stations shared one counter.
  if (inner) station.counter ??= { arcs: sharedArcs };
  for (const part of [inner, direct]) if (part) part.baseline = migrateBaseline(part.baseline);
  for (const each of direct ? [feed, direct.feed] : [feed]) migrateFeed(each);
  return station;
}

/** A fresh state, with all that still holds of `saved`: a station that is added or changed costs the others nothing. */
export function stateFor(
  network: Network,
  fiducials: readonly Station[],
  options: Required<SolverOptions>,
  saved: EngineState | undefined,
): EngineState {
  const reference = network.stations.filter(({ id }) => id === network.reference);
  const settings = JSON.stringify([[...reference, ...fiducials].map(settingsOf), options.systems]);
  const kept =
    saved && saved.version >= 1 && saved.version <= CHECKPOINT_VERSION && saved.settings === settings
      ? plainCopy(saved)
      : undefined;
  const stations = new Map<string, StationState>();
  for (const station of network.stations) {
    const old = kept?.stations.get(station.id);
    const own = settingsOf(station);
    const inner = station.role === 'inner' && station.id !== network.reference;
    if (old?.settings === own) {
      stations.set(station.id, migrated(old, kept?.counter.arcs ?? 0));
    } else {
      const solved = inner ? { inner: newInner(station), counter: { arcs: 0 } } : {};
      stations.set(station.id, { settings: own, feed: newFeed(), ...solved });
    }
  }
  for (const member of kept?.fiducials?.members.values() ?? []) member.baseline &&= migrateBaseline(member.baseline);
  if (kept) return { ...kept, version: CHECKPOINT_VERSION, stations };
  const master = fiducials.find(({ id }) => id === network.reference) ?? fiducials[0];
  return {
    version: CHECKPOINT_VERSION,
    settings,
    gpsMs: undefined,
    counter: { arcs: 0 },
    stations,
    fiducials: fiducials.length > 1 ? newFiducialNetwork(fiducials, master) : undefined,
    warned: new Set(),
  };
}
