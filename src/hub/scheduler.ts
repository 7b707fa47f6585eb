import { monotonicMs } from './log.js';

/** Does one small piece of work and returns 0, or returns how long it will have none unless something arrives. */
export type Job = () => number;

/** A job goes on no longer than this and one more piece; then the others, and the sockets, get their turn. */
export const SLICE_MS: number = 10;
const LONGEST_SLEEP_MS: number = 250;
const AFTER_FAILURE_MS: number = 1000;

/** Runs the hub's work on its one thread. Background jobs run only while the urgent ones have nothing to do. */
export class Scheduler {
  private cancel?: () => void;
  private wakeAtMs: number = Number.POSITIVE_INFINITY;
  private stopped: boolean = false;

  /** `onError` returns whether to go on. */
  constructor(
    private readonly jobs: Readonly<Record<'urgent' | 'background', readonly Job[]>>,
    private readonly onError: (error: unknown) => boolean,
    private readonly onTurn?: () => void,
  ) {}

  /** Comes round within this time. */
  wake(withinMs: number = 0): void {
    const atMs = monotonicMs() + withinMs;
    if (this.stopped || atMs >= this.wakeAtMs) return;
    this.cancel?.();
    this.wakeAtMs = atMs;
    if (withinMs > 0) {
      const timer = setTimeout(() => this.turn(), withinMs);
      this.cancel = (): void => clearTimeout(timer);
    } else {
      const immediate = setImmediate(() => this.turn());
      this.cancel = (): void => clearImmediate(immediate);
    }
  }

  stop(): void {
    this.stopped = true;
    this.cancel?.();
  }

  private turn(): void {
    this.wakeAtMs = Number.POSITIVE_INFINITY;
    this.onTurn?.();
    try {
      const sleepMs = Math.min(LONGEST_SLEEP_MS, ...this.jobs.urgent.map(runSlice));
      this.wake(sleepMs === 0 ? 0 : Math.min(sleepMs, ...this.jobs.background.map(runSlice)));
    } catch (error) {
      if (this.onError(error)) this.wake(AFTER_FAILURE_MS);
      else this.stop();
    }
  }
}

/** Returns 0 if the job did anything, since that may have made work for another. */
function runSlice(job: Job): number {
  const untilMs = monotonicMs() + SLICE_MS;
  const sleepMs = job();
  for (let nextMs = sleepMs; nextMs === 0 && monotonicMs() < untilMs; ) nextMs = job();
  return sleepMs;
}
