// Whose sessions are due, and from where they are solved. Sessions trail the live pass: an hour is solved once it has
// ended and none of its data are stale. Late data set a station back, and it then works forward to the present again.
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../../gnss/time.js';
import type { Network } from '../../solver/network.js';
import { stationsWithSessions } from '../../solver/sessions/fiducials.js';
import { windowStart } from '../../solver/sessions/session.js';
import { FINAL_LAG_MS } from '../../solver/sessions/solver.js';
import { SHARED } from '../store/checkpoints.js';
import type { Store } from '../store/store.js';
import type { SessionStart } from './session-pass.js';
import { innerOf } from './terms.js';

/** A station's hour takes up to a megabyte, and each group solves the fiducials again. */
const MOST_TOGETHER: number = 10;

export interface SessionJob extends SessionStart {
  /** Results before this are not kept: with no state, it has seen too little of their windows. */
  readonly keptFromMs: GpsMs;
  /** It has read, or may be reading, the epochs before this. */
  readBeforeMs: GpsMs;
}

export class SessionSchedule {
  /** By part: its sessions hold the epochs before this. */
  private readonly positions: Map<string, GpsMs>;
  private parts: readonly string[] = [];
  private job?: SessionJob;
  private bases: readonly string[] = [];

  /** In a store that has solved epochs and no such sessions, they begin with the present day. */
  constructor(
    private readonly store: Store,
    private readonly solvedBeforeMs: GpsMs,
  ) {
    this.positions = new Map(store.fact('sessionsBeforeMs'));
  }

  useNetwork(network: Network): void {
    const inner = innerOf(network);
    this.bases = stationsWithSessions(network).filter((id) => !inner.includes(id));
    this.parts = [...(this.bases.length > 0 ? [SHARED] : []), ...inner];
    for (const part of this.parts) if (!this.positions.has(part)) this.positions.set(part, this.solvedBeforeMs);
    this.cancel();
  }

  record(): [part: string, beforeMs: GpsMs][] {
    return [...this.positions];
  }

  /** The start of the earliest hour that has ended and has yet to be solved, if any has. */
  dueFromMs(solvedBeforeMs: GpsMs): GpsMs | undefined {
    const earliestMs = Math.min(...this.parts.map((part) => this.positions.get(part) ?? 0));
    return Number.isFinite(earliestMs) && this.closingMs(earliestMs) < solvedBeforeMs
      ? windowStart(Math.max(0, earliestMs - 1), MS_PER_HOUR)
      : undefined;
  }

  /** The results from `fromMs` on have changed: one inner station's, or else all. */
  setBack(station: string | undefined, fromMs: GpsMs): void {
    for (const [part, beforeMs] of this.positions)
      if (part === (station ?? part) && fromMs < beforeMs) this.positions.set(part, fromMs);
    const { job } = this;
    if (job && fromMs < job.readBeforeMs && (station === undefined || job.parts.includes(station))) this.cancel();
  }

  cancel(): void {
    this.job = undefined;
  }

  stationsOf({ parts }: SessionJob): string[] {
    return parts.flatMap((part) => (part === SHARED ? this.bases : part));
  }

  has(job: SessionJob): boolean {
    return job === this.job;
  }

  /**
   * The job under way or a new one, and the time up to which it may go; undefined if no hour is due. `soundBeforeMs` gives
   * the time before which a part's epochs are solved, and not stale.
   */
  next(soundBeforeMs: (part: string) => GpsMs): { job: SessionJob; toMs: GpsMs } | undefined {
    const closings = new Map<GpsMs, GpsMs>();
    const isDue = (part: string): boolean => {
      const beforeMs = this.positions.get(part) ?? 0;
      closings.set(beforeMs, closings.get(beforeMs) ?? this.closingMs(beforeMs));
      return Number(closings.get(beforeMs)) < soundBeforeMs(part);
    };
    if (!this.job?.parts.every(isDue)) this.job = this.start(this.parts.filter(isDue));
    const { job } = this;
    if (!job) return undefined;
    const toMs = Math.min(...job.parts.map((part) => this.closingMs(this.positions.get(part) ?? 0))) + 1;
    job.readBeforeMs = Math.max(job.readBeforeMs, toMs);
    return { job, toMs };
  }

  /** A job's worker has answered: it has got to `nextMs`, and has closed an hour there or not. */
  advance(job: SessionJob, nextMs: GpsMs, hasClosed: boolean): void {
    job.readBeforeMs = nextMs;
    if (!hasClosed || nextMs <= job.keptFromMs) return;
    for (const part of job.parts) this.positions.set(part, nextMs);
    // Another station's last hour must not wait for this one's week.
    const isOvertaken = this.parts.some(
      (part) =>
        Number(this.positions.get(part)) > nextMs && this.closingMs(Number(this.positions.get(part))) < Infinity,
    );
    if (isOvertaken) this.cancel();
  }

  /** Gives up a job's hours before `toMs`. */
  passOver(job: SessionJob, toMs: GpsMs): void {
    for (const part of job.parts) this.positions.set(part, toMs);
    this.cancel();
  }

  /** The epoch that closes the hour which is open at a position; infinity if it has not come. */
  private closingMs(beforeMs: GpsMs): GpsMs {
    const { observations } = this.store;
    const firstMs = observations.firstFrom(this.store.fact('prunedBeforeMs') ?? 0);
    const openMs = firstMs === undefined ? undefined : Math.max(firstMs, beforeMs - 1);
    return (
      (openMs === undefined ? undefined : observations.firstFrom(windowStart(openMs, MS_PER_HOUR) + MS_PER_HOUR)) ??
      Infinity
    );
  }

  /** The part that is furthest on goes first, with others that start where it does. */
  private start(due: readonly string[]): SessionJob | undefined {
    const prunedMs = this.store.fact('prunedBeforeMs') ?? 0;
    const starts = due.map((part) => {
      const beforeMs = Math.max(this.positions.get(part) ?? 0, prunedMs);
      const dayMs = windowStart(Math.max(0, beforeMs - FINAL_LAG_MS), MS_PER_DAY);
      const stateMs = this.store.sessionStates.newest(part, beforeMs);
      const hasStates = stateMs !== undefined && stateMs > prunedMs;
      return {
        part,
        hasStates,
        fromMs: hasStates ? stateMs : Math.max(prunedMs, dayMs - MS_PER_HOUR),
        keptFromMs: hasStates ? 0 : Math.max(prunedMs, dayMs),
      };
    });
    const [first] = starts.sort((a, b) => b.fromMs - a.fromMs);
    if (!first) return undefined;
    const { fromMs, hasStates, keptFromMs } = first;
    const together = starts
      .filter((each) => each.fromMs === fromMs && each.hasStates === hasStates)
      .slice(0, MOST_TOGETHER);
    return { parts: together.map(({ part }) => part), fromMs, hasStates, keptFromMs, readBeforeMs: fromMs };
  }
}
