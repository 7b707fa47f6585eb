// Everything that the engine remembers, as plain data, and how much of it a changed network may keep.

import type { GpsMs } from '../gnss/time.js';
import { firstHint } from './baseline/hints.js';
import { type Baseline, newBaseline } from './baseline/state.js';
import type { NetworkChecks, StationChecks } from './diagnosis/checks.js';
import { type FiducialNetwork, newFiducialNetwork } from './fiducials/network.js';
import { type Multipath, newMultipath } from './inner/multipath/model.js';
import type { Network, SolverOptions, Station } from './network.js';
import { type Feed, newFeed } from './reduction/feed.js';

/** Rises whenever the shape or the meaning of `EngineState` changes. A checkpoint of another version is ignored. */
export const CHECKPOINT_VERSION: number = 1;

export interface StationState {
  /** The station and its settings as they were given. */
  settings: string;
  feed: Feed;
  /** Numbers the arcs of an inner station that is solved, so that its state depends on no other's. */
  counter?: { arcs: number };
  /** Set once its position has been checked against a fix, or found far off. */
  checked?: boolean;
  checks?: StationChecks;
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
  const baseline = newBaseline({ dual: station.bands === 'all', motion: 'moving' }, [firstHint(station)]);
  return { baseline, multipath: newMultipath() };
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
    saved?.version === CHECKPOINT_VERSION && saved.settings === settings ? structuredClone(saved) : undefined;
  const stations = new Map<string, StationState>();
  for (const station of network.stations) {
    const old = kept?.stations.get(station.id);
    const own = settingsOf(station);
    const inner = station.role === 'inner' && station.id !== network.reference;
    if (old?.settings === own) {
      // In release ad47961 all stations shared one counter.
      if (inner) old.counter ??= { arcs: kept?.counter.arcs ?? 0 };
      stations.set(station.id, old);
    } else {
      const solved = inner ? { inner: newInner(station), counter: { arcs: 0 } } : {};
      stations.set(station.id, { settings: own, feed: newFeed(), ...solved });
    }
  }
  if (kept) return { ...kept, stations };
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

/**
 * `into`, with these inner stations as `from` has them. Both checkpoints must be of one epoch, with the same fiducials,
 * reference and orbits behind them. The result shares its parts with both.
 */
export function withStations(into: EngineState, from: EngineState, ids: readonly string[]): EngineState {
  const taken = [...from.stations].filter(([id, { inner }]) => inner && ids.includes(id));
  return { ...into, stations: new Map([...into.stations, ...taken]) };
}
