import { createHash } from 'node:crypto';
import type { MonitorSettings, WatchedNetwork } from '../../monitor/settings.js';
import type { Network, SolverOptions, Station } from '../../solver/network.js';
import type { Places } from '../store/facts.js';

/** All that a pass is told, beside what is in the store. Plain data. */
export interface Terms {
  /** The stations that have a position. */
  network: Network;
  /** All stations, since the silence of one that has none yet counts too. */
  watched: WatchedNetwork;
  solver: SolverOptions;
  monitor: MonitorSettings;
}

/** A fiducial, or the reference: every other station's results depend on it. */
export function isBase({ id, role }: Pick<Station, 'id' | 'role'>, reference: string): boolean {
  return role === 'fiducial' || id === reference;
}

/** The stations that are solved, each by itself. */
export function innerOf({ stations, reference }: WatchedNetwork): string[] {
  return stations.filter((station) => !isBase(station, reference)).map(({ id }) => id);
}

export function placesOf({ reference, stations }: Network): Places {
  const digest = ({ id, markerEcefM, antennaOffsetEnuM, antenna }: Station): string =>
    createHash('sha256')
      .update(JSON.stringify([id === reference, markerEcefM, antennaOffsetEnuM, antenna?.type]))
      .digest('base64');
  return Object.fromEntries(stations.map((station) => [station.id, digest(station)]));
}

/** Whether a station that both know has another place now. A zero that counts from the old one would read as movement. */
export function hasMoved(before: Places, now: Places): boolean {
  return Object.keys(before).some((id) => Object.hasOwn(now, id) && now[id] !== before[id]);
}
