import type { GpsMs } from '../gnss/time.js';
import type { NetworkClock } from './admission/network-clock.js';
import { type Clock, monotonicMs } from './log.js';

/** An epoch that was first heard of longer ago than this is no longer live. */
const LIVE_FOR_MS: number = 60_000;
const MAX_LIVE_EPOCHS: number = 50_000;
/** The most that a station's habit of coming late is allowed for. Nothing can be solved without the bases. */
const MAX_LAG_MS: Readonly<Record<'base' | 'other', number>> = { base: 30_000, other: 5000 };
/** In deadlines: the time that sites get to find a hub that has restarted, and to fill the gap before a live epoch. */
const PATIENCE: number = 5;

export interface AlignedStation {
  id: string;
  /** A fiducial, or the reference. */
  base: boolean;
  /** Its newest stored epoch, if it has any. */
  lastMs?: GpsMs;
}

interface Track extends AlignedStation {
  /** False from a missed deadline until it is on time again. */
  awaited: boolean;
  /** The last few times between its live epochs, and by how much each came after the same epoch of the first station. */
  stepsMs: number[];
  lagsMs: number[];
}

function remember(list: number[], value: number, length: number): void {
  if (list.push(value) > length) list.shift();
}

/**
 * Decides when a stored epoch is solved: once every station that is expected has sent it, or at a deadline. It holds
 * no observations, and it can only make results late or provisional: what comes after the deadline is solved again.
 */
export class Aligner {
  private readonly tracks: Map<string, Track>;
  /** When each live epoch was first heard of, oldest news first; infinity while its time has not come. */
  private readonly heardAtMs: Map<GpsMs, number> = new Map();
  private readonly startedAtMs: number;
  /** When a backlog last reached ahead of the solver, or a gap opened that one may fill. */
  private fillingAtMs: number = Number.NEGATIVE_INFINITY;

  constructor(
    stations: readonly AlignedStation[],
    private readonly deadlineMs: number,
    private readonly time: Pick<NetworkClock, 'leadMs'>,
    private readonly clock: Clock = monotonicMs,
  ) {
    this.tracks = new Map(stations.map((each) => [each.id, { ...each, awaited: true, stepsMs: [], lagsMs: [] }]));
    this.startedAtMs = clock();
  }

  /** The shortest time between any station's epochs, once it is known. */
  get intervalMs(): number | undefined {
    const shortestMs = Math.min(...[...this.tracks.values()].map(({ stepsMs }) => Math.min(...stepsMs)));
    return Number.isFinite(shortestMs) ? shortestMs : undefined;
  }

  /** An epoch has been stored. Every epoch before `solvedBeforeMs` has been solved already. */
  heard(station: string, gpsMs: GpsMs, live: boolean, solvedBeforeMs: GpsMs): void {
    const track = this.tracks.get(station);
    if (!track) return;
    const nowMs = this.clock();
    if (!live) {
      track.lastMs = Math.max(track.lastMs ?? gpsMs, gpsMs);
      if (gpsMs >= solvedBeforeMs && this.hasCome(gpsMs)) this.fillingAtMs = nowMs;
      return;
    }
    const stepMs = gpsMs - (track.lastMs ?? gpsMs);
    // Before its first live epoch, any step longer than the others' may be a gap; before its second, none is known to be.
    const usualMs = track.lagsMs.length > 0 ? Math.min(...track.stepsMs) : (this.intervalMs ?? 0);
    if (stepMs > 0 && track.lagsMs.length > 0) remember(track.stepsMs, stepMs, 8);
    // Not the largest time: a receiver that once gave a wrong date must be believed again.
    track.lastMs = gpsMs;
    if (Math.min(stepMs, gpsMs - solvedBeforeMs) > usualMs && this.hasCome(gpsMs)) this.fillingAtMs = nowMs;
    this.forgetOld(nowMs, solvedBeforeMs);
    // A station that runs ahead of the hub's time starts no deadline for the others.
    const cameAtMs = this.hasCome(gpsMs) ? nowMs : Number.POSITIVE_INFINITY;
    if (gpsMs >= solvedBeforeMs) this.heardAtMs.set(gpsMs, Math.min(cameAtMs, this.heardAtMs.get(gpsMs) ?? cameAtMs));
    const lagMs = Math.max(0, nowMs - (this.heardAtMs.get(gpsMs) ?? nowMs - LIVE_FOR_MS));
    remember(track.lagsMs, lagMs, 3);
    if (lagMs <= this.allowanceMs(track)) track.awaited = true;
  }

  /** A station's latest epoch. Unlike the largest time in the store, it recovers from a wrong date. */
  lastMsOf(station: string): GpsMs | undefined {
    return this.tracks.get(station)?.lastMs;
  }

  isLive(gpsMs: GpsMs): boolean {
    return this.clock() - (this.heardAtMs.get(gpsMs) ?? Number.NEGATIVE_INFINITY) <= LIVE_FOR_MS;
  }

  /** The oldest live epoch from a time on. */
  firstLive(fromMs: GpsMs): GpsMs | undefined {
    let firstMs = Number.POSITIVE_INFINITY;
    for (const gpsMs of this.heardAtMs.keys())
      if (gpsMs >= fromMs && gpsMs < firstMs && this.isLive(gpsMs)) firstMs = gpsMs;
    return Number.isFinite(firstMs) && this.hasCome(firstMs) ? firstMs : undefined;
  }

  /** How much longer the next stored epoch must wait: 0 when it is due. */
  waitMs(gpsMs: GpsMs): number {
    if (!this.hasCome(gpsMs)) return this.time.leadMs(gpsMs);
    if (this.heardAtMs.get(gpsMs) === Number.POSITIVE_INFINITY) this.heardAtMs.set(gpsMs, this.clock());
    const heardAtMs = this.heardAtMs.get(gpsMs);
    const pressedSinceMs = heardAtMs ?? this.heardAtMs.get(this.firstLive(gpsMs) ?? -1) ?? Number.POSITIVE_INFINITY;
    let dueAtMs = Math.min(this.fillingAtMs + this.deadlineMs / 2, pressedSinceMs + PATIENCE * this.deadlineMs);
    for (const track of this.tracks.values()) {
      if (!this.isMissing(track, gpsMs)) continue;
      if (heardAtMs !== undefined) dueAtMs = Math.max(dueAtMs, heardAtMs + this.allowanceMs(track));
      const isReturning = track.lastMs !== undefined && track.lagsMs.length === 0;
      if (isReturning) dueAtMs = Math.max(dueAtMs, this.startedAtMs + PATIENCE * this.deadlineMs);
    }
    return Math.max(0, dueAtMs - this.clock());
  }

  /** An epoch is being solved. A station that it waited for in vain is not waited for again. */
  release(gpsMs: GpsMs): void {
    if (!this.heardAtMs.has(gpsMs)) return;
    for (const track of this.tracks.values()) if (this.isMissing(track, gpsMs)) track.awaited = false;
  }

  /** Solving an epoch before its time would make all other stations' data late. */
  hasCome(gpsMs: GpsMs): boolean {
    return this.time.leadMs(gpsMs) <= 0;
  }

  /** All from `gpsMs` on has turned out to be dated in the future. */
  turnBack(gpsMs: GpsMs): void {
    for (const track of this.tracks.values()) if (Number(track.lastMs) >= gpsMs) track.lastMs = gpsMs - 1;
    for (const heardMs of this.heardAtMs.keys()) if (heardMs >= gpsMs) this.heardAtMs.delete(heardMs);
  }

  /** A station that is slower than the others is expected only at its own epochs. */
  private isMissing({ awaited, lastMs, stepsMs }: Track, gpsMs: GpsMs): boolean {
    if (!awaited || lastMs === undefined) return awaited;
    return lastMs < gpsMs && (stepsMs.length === 0 || (gpsMs - lastMs) % Math.min(...stepsMs) === 0);
  }

  private allowanceMs({ base, lagsMs }: Track): number {
    const habitMs = lagsMs.length > 0 ? Math.min(...lagsMs) : 0;
    return this.deadlineMs + Math.min(habitMs, MAX_LAG_MS[base ? 'base' : 'other']);
  }

  private forgetOld(nowMs: number, solvedBeforeMs: GpsMs): void {
    for (const [gpsMs, atMs] of this.heardAtMs) {
      const isWaiting = atMs === Number.POSITIVE_INFINITY && gpsMs >= solvedBeforeMs;
      const isFull = this.heardAtMs.size >= MAX_LIVE_EPOCHS;
      if (isFull || (!isWaiting && Math.abs(nowMs - atMs) > LIVE_FOR_MS)) this.heardAtMs.delete(gpsMs);
      else return;
    }
  }
}
