import type { GpsMs } from '../../gnss/time.js';
import type { Solution } from '../../solver/results.js';
import { monotonicMs } from '../log.js';
import type { Store } from '../store/store.js';

/** Writing this many holds up a live epoch by some 20 ms. */
const MAX_SOLUTIONS: number = 500;
const MAX_AGE_MS: number = 5000;

/**
 * Results on their way to the store. Writing many at once spares an SD card a page for each station and epoch.
 * A crash loses nothing by it: what follows the last checkpoint is solved again from the stored observations.
 */
export class ResultBuffer {
  private solutions: Solution[] = [];
  private writes: (() => void)[] = [];
  private dueAtMs: number = Number.POSITIVE_INFINITY;

  /** `seal` ends every transaction, and notes how far the results in it reach. */
  constructor(
    private readonly store: Store,
    private readonly seal: () => void,
  ) {}

  get isDue(): boolean {
    return this.solutions.length >= MAX_SOLUTIONS || monotonicMs() >= this.dueAtMs;
  }

  addSolutions(solutions: readonly Solution[]): void {
    this.solutions.push(...solutions);
    this.dueAtMs = Math.min(this.dueAtMs, monotonicMs() + MAX_AGE_MS);
  }

  /** Any other write. These are done in order, after the solutions; and at the next turn, if they are `urgent`. */
  add(write: () => void, urgent: boolean = false): void {
    this.writes.push(write);
    this.dueAtMs = urgent ? 0 : Math.min(this.dueAtMs, monotonicMs() + MAX_AGE_MS);
  }

  /** If it fails, the results stay here. */
  flush(): void {
    this.store.transaction((): void => {
      for (const solution of this.solutions) this.store.results.addSolution(solution);
      for (const write of this.writes) write();
      this.seal();
    });
    [this.solutions, this.writes] = [[], []];
    this.dueAtMs = Number.POSITIVE_INFINITY;
  }

  /** Forgets the waiting solutions that `isVoid` picks. */
  drop(isVoid: (solution: Solution) => boolean): void {
    this.solutions = this.solutions.filter((solution) => !isVoid(solution));
  }

  /** The first `limit` solutions of a station in a range, whether stored yet or not. */
  read(station: string, fromMs: GpsMs, toMs: GpsMs, limit: number): Solution[] {
    const stored = this.store.results.firstSolutions(station, fromMs, toMs, limit);
    const waiting = this.solutions.filter(
      (each) => each.station === station && each.gpsMs >= fromMs && each.gpsMs < toMs,
    );
    if (waiting.length === 0) return stored;
    const byTime = new Map([...stored, ...waiting].map((solution) => [solution.gpsMs, solution]));
    return [...byTime.values()].sort((a, b) => a.gpsMs - b.gpsMs).slice(0, limit);
  }
}
