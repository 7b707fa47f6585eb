import { type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../../gnss/time.js';
import { monotonicMs } from '../log.js';
import type { Store } from '../store/store.js';

/** A backlog is solved once it has stopped coming. One that does not stop is solved now and then all the same. */
const QUIET_MS: number = 1500;
const LONGEST_WAIT_MS: Readonly<Record<'recent' | 'old', number>> = { recent: 30_000, old: 600_000 };

/** By station; under no station, for all. */
type Spans = Map<string | undefined, { fromMs: GpsMs; toMs: GpsMs }>;

/** Which results lack data that have since come, and when to solve them again. */
export class Staleness {
  /** From here on. It leaves out what a late pass that is under way will reach. */
  fromMs: GpsMs | undefined;
  private firstAtMs: number = monotonicMs();
  private lastAtMs: number = monotonicMs();
  private waiting: Spans = new Map();
  private taken: Spans = new Map();

  constructor(private readonly store: Store) {
    this.fromMs = store.fact('staleFromMs');
  }

  /**
   * Those of a station's late epochs that can change a result: not those whose neighbours have been removed, nor those
   * from long before any other station's first, as from a receiver with a wrong date.
   */
  usable(lateMs: readonly GpsMs[]): readonly GpsMs[] {
    if (lateMs.length === 0 || Math.min(...lateMs) >= (this.fromMs ?? Number.POSITIVE_INFINITY)) return lateMs;
    const firstsMs = [...this.store.stations.tallies().values()].flatMap(({ firstMs }) => firstMs ?? []);
    const secondMs = firstsMs.sort((a, b) => a - b)[1] ?? 0;
    const floorMs = Math.max(secondMs - MS_PER_DAY, this.store.fact('prunedBeforeMs') ?? 0);
    return lateMs.filter((gpsMs) => gpsMs >= floorMs);
  }

  mark(fromMs: GpsMs): void {
    this.lastAtMs = monotonicMs();
    if (this.fromMs === undefined) this.firstAtMs = this.lastAtMs;
    this.fromMs = Math.min(this.fromMs ?? fromMs, fromMs);
  }

  /** Writes down where to start again after a crash. `underWayMs` is the last checkpoint of a late pass. */
  persist(underWayMs?: GpsMs): void {
    const timesMs = [this.fromMs, underWayMs].filter((gpsMs) => gpsMs !== undefined);
    this.store.setFact('staleFromMs', timesMs.length > 0 ? Math.min(...timesMs) : undefined);
  }

  hurry(): void {
    this.firstAtMs = Number.NEGATIVE_INFINITY;
  }

  hasSettled(solvedBeforeMs: GpsMs): boolean {
    const age = solvedBeforeMs - (this.fromMs ?? 0) > MS_PER_HOUR ? 'old' : 'recent';
    return monotonicMs() - this.lastAtMs >= QUIET_MS || monotonicMs() - this.firstAtMs >= LONGEST_WAIT_MS[age];
  }

  /** A late pass starts, and takes on all that waits. */
  take(): void {
    this.fromMs = undefined;
    this.taken = this.waiting;
    this.waiting = new Map();
  }

  noteSpan(station: string | undefined, fromMs: GpsMs, toMs: GpsMs, isTaken: boolean): void {
    const spans = isTaken ? this.taken : this.waiting;
    const span = spans.get(station) ?? { fromMs, toMs };
    spans.set(station, { fromMs: Math.min(span.fromMs, fromMs), toMs: Math.max(span.toMs, toMs) });
  }

  wasLate(station: string, gpsMs: GpsMs): boolean {
    const spans = [this.taken.get(station), this.taken.get(undefined)];
    return spans.some((span) => span !== undefined && span.fromMs <= gpsMs && gpsMs <= span.toMs);
  }
}
