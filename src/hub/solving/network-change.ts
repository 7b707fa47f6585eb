// What a change of positions means for the stored results.
import { formatGpsTime, type GpsMs } from '../../gnss/time.js';
import type { Network } from '../../solver/network.js';
import type { Log } from '../log.js';
import type { Store } from '../store/store.js';
import type { Gap } from './backlog.js';
import { innerOf, isBase, placesOf } from './terms.js';

/** Stores a network, and returns the results that counted from other positions. Undefined if no position has changed. */
export function changeNetwork(network: Network, solvedBeforeMs: GpsMs, store: Store, log: Log): Gap[] | undefined {
  const before = store.fact('network');
  const [old, places] = [new Map(Object.entries(before ? placesOf(before) : {})), placesOf(network)];
  const changed = network.stations.filter(({ id }) => old.get(id) !== places[id]);
  store.setFact('network', network);
  if (changed.length === 0) return undefined;
  const tallies = store.stations.tallies();
  const prunedMs = store.fact('prunedBeforeMs') ?? 0;
  const firstOf = (id: string): GpsMs => tallies.get(id)?.firstMs ?? solvedBeforeMs;
  const moved = changed.filter(({ id }) => old.has(id) && firstOf(id) < solvedBeforeMs);
  if (moved.some(({ id }) => firstOf(id) < prunedMs)) {
    log.warn(
      `positions have changed, but results before ${formatGpsTime(prunedMs)} GPS time count from the old ones; zeros start anew there, so alarms forget earlier movement`,
    );
  }
  const moves = new Map(store.fact('moves'));
  const isBaseMoved = moved.some((station) => isBase(station, network.reference));
  for (const id of isBaseMoved ? innerOf(network) : moved.map((station) => station.id))
    moves.set(id, { validFromMs: prunedMs, pending: true });
  store.setFact('moves', [...moves]);
  return changed.flatMap((station): Gap[] => {
    const fromMs = Math.max(firstOf(station.id), prunedMs);
    const own = isBase(station, network.reference) ? undefined : station.id;
    return fromMs < solvedBeforeMs ? [{ station: own, fromMs, toMs: fromMs, isNews: false }] : [];
  });
}

/** Notes which moved stations have been solved again, so that a zero may be gathered from their solutions. */
export function settleMoves(store: Store, isSettled: (station: string) => boolean): void {
  const moves = store.fact('moves') ?? [];
  const settled = moves.filter(([station, { pending }]) => pending && isSettled(station));
  for (const [, move] of settled) move.pending = false;
  if (settled.length > 0) store.setFact('moves', moves);
}
