import { statfsSync } from 'node:fs';
import type { HubConfig } from '../config/hub.js';
import { EPHEMERIS_REACH_MS } from '../gnss/navigation.js';
import { formatGpsTime, type GpsMs, MS_PER_DAY, MS_PER_HOUR, unixMsToGps } from '../gnss/time.js';
import { windowStart } from '../solver/sessions/session.js';
import { isSystemClockSet, type Log } from './log.js';
import type { EpochLoop } from './solving/epoch-loop.js';
import { isKept } from './store/checkpoints.js';
import type { Store } from './store/store.js';

const BYTES_PER_MB: number = 1e6;
/** Small enough that a live epoch hardly waits, and that the transaction fits the log of a full disk. */
const ROWS_A_STEP: number = 1000;
const PAGES_A_STEP: number = 200;

/**
 * What the disk guard gives up, in order, for as long as the room is below a share of what is wanted. Old solutions go
 * before recent observations, without which no backlog can be solved.
 */
const EVICTIONS: readonly { kind: 'epochs' | 'solutions'; keptMs: number; share: number }[] = [
  { kind: 'epochs', keptMs: 7 * MS_PER_DAY, share: 1 },
  { kind: 'solutions', keptMs: 30 * MS_PER_DAY, share: 1 },
  { kind: 'epochs', keptMs: MS_PER_HOUR, share: 1 },
  { kind: 'solutions', keptMs: MS_PER_DAY, share: 0.1 },
];

export interface RetentionParts {
  config: HubConfig;
  store: Store;
  loop: Pick<EpochLoop, 'solvedBeforeMs' | 'pendingFromMs' | 'closeBefore'>;
  log: Log;
  /** Default: what the file system says. */
  freeBytes?: () => number;
}

/**
 * Removes what has passed its time, and, when the disk is nearly full, the oldest data ahead of their time. Sessions,
 * alarms and surveys stay for ever. Time is the data's, so a hub that has been off for a year removes nothing by waking.
 */
export class Retention {
  constructor(private readonly parts: RetentionParts) {}

  get freeMb(): number {
    const { freeBytes, config } = this.parts;
    if (freeBytes) return freeBytes() / BYTES_PER_MB;
    const { bavail, bsize } = statfsSync(config.dataDir);
    return (bavail * bsize) / BYTES_PER_MB;
  }

  get isShort(): boolean {
    return this.roomMb() < this.parts.config.retention.minFreeMb;
  }

  /** Yields between small pieces of work. */
  *sweep(): Generator<void, void> {
    const { config, store, loop } = this.parts;
    const { observationDays, solutionDays } = config.retention;
    const nowMs = this.nowMs();
    this.thinCheckpoints();
    const neededFromMs = [loop.pendingFromMs, config.rinex && store.fact('rinexFromMs')].map((ms) => ms ?? nowMs);
    const limitMs = Math.min(nowMs - observationDays * MS_PER_DAY, ...neededFromMs);
    // Checkpoints may all have been lost, and the observations must go all the same.
    const checkpointMs = store.checkpoints.times().findLast((ms) => ms <= limitMs) ?? 0;
    yield* this.removeObservations(Math.max(checkpointMs, windowStart(limitMs, MS_PER_DAY) - MS_PER_DAY));
    yield* this.removeSolutions(windowStart(nowMs - solutionDays * MS_PER_DAY, MS_PER_DAY));
  }

  /** The disk guard. Yields between small pieces of work. */
  *guard(): Generator<void, void> {
    const nowMs = this.nowMs();
    const { config, store, log } = this.parts;
    const { minFreeMb } = config.retention;
    for (const { kind, keptMs, share } of EVICTIONS) {
      while (this.roomMb() < minFreeMb * share) {
        const beforeMs = this.nextCutMs(kind);
        if (beforeMs === undefined || beforeMs > nowMs - keptMs) break;
        const count = yield* kind === 'epochs' ? this.removeObservations(beforeMs) : this.removeSolutions(beforeMs);
        const evicted = store.fact('evicted') ?? { epochs: 0, solutions: 0 };
        log.warn(
          `the disk is nearly full: ${count} ${kind} from before ${formatGpsTime(beforeMs)} GPS time were removed`,
        );
        store.setFact('evicted', { ...evicted, [kind]: evicted[kind] + count });
      }
    }
    for (; this.freeMb < minFreeMb && store.size().freeBytes > 0; yield) store.shrink(PAGES_A_STEP);
  }

  /** The end of the oldest piece that can go: a day, or observations up to an earlier checkpoint. */
  private nextCutMs(kind: 'epochs' | 'solutions'): GpsMs | undefined {
    const { observations, results, checkpoints } = this.parts.store;
    const oldestMs = kind === 'epochs' ? observations.firstFrom(0) : results.oldestSolutionMs();
    if (oldestMs === undefined) return undefined;
    const checkpointMs = kind === 'epochs' ? checkpoints.times().find((ms) => ms > oldestMs) : undefined;
    return Math.min(checkpointMs ?? Number.POSITIVE_INFINITY, windowStart(oldestMs, MS_PER_DAY) + MS_PER_DAY);
  }

  /** The store's free pages are used again before its file grows. */
  private roomMb(): number {
    return this.freeMb + this.parts.store.size().freeBytes / BYTES_PER_MB;
  }

  /**
   * Receivers that agree on a wrong, future date must not wipe the store. So a system clock that is set limits them, and
   * a jump in time counts only once a day of data has followed it.
   */
  private nowMs(): GpsMs {
    const { loop, store } = this.parts;
    const nowMs = Math.min(
      loop.solvedBeforeMs,
      isSystemClockSet() ? unixMsToGps(Date.now()) : Number.POSITIVE_INFINITY,
    );
    return Math.min(nowMs, (store.observations.lastBefore(nowMs - MS_PER_DAY) ?? nowMs) + 2 * MS_PER_DAY);
  }

  private thinCheckpoints(): void {
    const { store, loop } = this.parts;
    const prunedMs = store.fact('prunedBeforeMs') ?? 0;
    const isSpare = (ms: GpsMs): boolean => ms < prunedMs || (ms > prunedMs && !isKept(ms, loop.solvedBeforeMs));
    for (const ms of store.checkpoints.times().slice(0, -1).filter(isSpare)) store.checkpoints.remove(ms - 1, ms);
  }

  /** `checkpointMs` is a checkpoint's time where there is one, so that all that stays can still be solved again. Returns the epochs removed. */
  private *removeObservations(checkpointMs: GpsMs): Generator<void, number> {
    const { store, loop } = this.parts;
    const prunedMs = store.fact('prunedBeforeMs') ?? 0;
    const beforeMs = Math.max(checkpointMs, prunedMs);
    if ((store.observations.firstFrom(0) ?? beforeMs) >= beforeMs) return 0;
    if (beforeMs > prunedMs) loop.closeBefore(beforeMs);
    const count = yield* inSteps(() => store.observations.removeEpochs(beforeMs, ROWS_A_STEP));
    store.orbits.remove(beforeMs - 2 * EPHEMERIS_REACH_MS);
    this.thinCheckpoints();
    return count;
  }

  private *removeSolutions(beforeMs: GpsMs): Generator<void, number> {
    const { results, stations } = this.parts.store;
    if ((results.oldestSolutionMs() ?? beforeMs) >= beforeMs) return 0;
    let count = 0;
    for (const id of stations.all()) {
      yield* inSteps(() => results.removeSolutions(id, beforeMs, ROWS_A_STEP, 'final'));
      stations.removeBatteries(id, beforeMs);
      count += yield* inSteps(() => results.removeSolutions(id, beforeMs, ROWS_A_STEP));
    }
    yield* inSteps(() => results.removeCorrections(beforeMs, ROWS_A_STEP));
    return count;
  }
}

function* inSteps(remove: () => number): Generator<void, number> {
  for (let total = 0; ; yield) {
    const count = remove();
    total += count;
    if (count < ROWS_A_STEP) return total;
  }
}
