import { setTimeout as sleep } from 'node:timers/promises';
import type { GpsMs } from '../../gnss/time.js';
import type { Overview } from '../../monitor/overview.js';
import { monotonicMs } from '../log.js';
import type { Worker } from './worker.js';

/** An answer serves for this long, and is waited for twice as long. */
const FRESH_MS: number = 1000;

/** What the live pass knows of the stations. */
export interface Look {
  movements: Overview['movements'];
  problems: string[];
}

/** Asks the live worker on behalf of the dashboard, once for any number of visitors. */
export class Lookout {
  private last: Look = { movements: new Map(), problems: [] };
  private freshUntilMs: number = 0;
  private asking?: Promise<void>;

  constructor(private readonly worker: Worker) {}

  /** The live pass has moved on. */
  expire(): void {
    this.freshUntilMs = 0;
  }

  /** While the worker is busy, or no pass is open to give the time `nowMs`, it is the last answer. */
  async look(nowMs: GpsMs | undefined): Promise<Look> {
    if (nowMs === undefined || monotonicMs() < this.freshUntilMs) return this.last;
    this.asking ??= Promise.all([this.worker.call('movements'), this.worker.call('problems', nowMs)])
      .then(([movements, problems]): void => {
        [this.last, this.freshUntilMs] = [{ movements, problems }, monotonicMs() + FRESH_MS];
      })
      .catch((): void => {})
      .finally((): void => {
        this.asking = undefined;
      });
    await Promise.race([this.asking, sleep(2 * FRESH_MS, undefined, { ref: false })]);
    return this.last;
  }
}
