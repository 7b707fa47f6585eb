// When a session contradicts the integers that a station still holds, `process` gives them up after the epoch that closed
// the hour. A hub's sessions trail its live pass, so it stores that epoch, and every pass that comes by does the same.
import { type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import { overruledStations } from '../../solver/sessions/overruling.js';
import { windowStart } from '../../solver/sessions/session.js';
import type { SessionOutput } from '../../solver/sessions/solver.js';
import type { Checkpoint } from '../store/checkpoints.js';
import type { Facts } from '../store/facts.js';
import type { Store } from '../store/store.js';

/** What the first epoch of a new hour has closed. */
export interface ClosedHour extends SessionOutput {
  hourMs: GpsMs;
  /** After that first epoch. */
  states: Checkpoint;
}

type Overrulings = Facts['overrulings'];

/** The stations that give up their integers after this epoch. */
export function overruledAfter(store: Store, gpsMs: GpsMs): string[] {
  return (store.fact('overrulings') ?? []).flatMap(([station, afterMs]) => (afterMs === gpsMs ? station : []));
}

/** Stores what an hour of these stations has found, in the place of what it found before. Returns those added or taken back. */
export function keepOverrulings(store: Store, closed: ClosedHour, stations: readonly string[]): Overrulings {
  const closingMs = closed.states.beforeMs - 1;
  const [fromMs, toMs] = [closed.hourMs, windowStart(closingMs, MS_PER_HOUR)].map((ms) => ms + MS_PER_HOUR);
  const prunedMs = store.fact('prunedBeforeMs') ?? 0;
  const stored = (store.fact('overrulings') ?? []).filter(([, afterMs]) => afterMs >= prunedMs);
  const before = stored.filter(([id, afterMs]) => stations.includes(id) && fromMs <= afterMs && afterMs < toMs);
  const now: Overrulings = overruledStations(closed).map((station) => [station, closingMs]);
  const lacking = (some: Overrulings, others: Overrulings): Overrulings =>
    some.filter(([id, afterMs]) => !others.some((other) => other[0] === id && other[1] === afterMs));
  const changed = [...lacking(now, before), ...lacking(before, now)];
  if (changed.length > 0) store.setFact('overrulings', [...lacking(stored, before), ...now]);
  return changed;
}
