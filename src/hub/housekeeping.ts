import { MS_PER_HOUR } from '../gnss/time.js';
import { windowStart } from '../solver/sessions/session.js';
import type { DailyRinex } from './daily-rinex.js';
import { monotonicMs } from './log.js';
import type { Retention } from './retention.js';
import { Schedule } from './schedule.js';
import type { EpochLoop } from './solving/epoch-loop.js';
import type { Store } from './store/store.js';

const GUARD_EVERY_MS: number = 5000;

/**
 * Runs the disk guard and the daily files every few seconds, and retention every hour: by the system's clock, and,
 * since that may be wrong, in every new hour of the data too. Each catches up by itself, so a missed tick loses nothing.
 */
export class Housekeeping {
  private readonly schedule: Schedule = new Schedule('10 * * * *', (): void => {
    this.isSweepDue = true;
  });
  private chore?: Generator<void, void>;
  private guardAtMs: number = 0;
  private isSweepDue: boolean = true;
  private hourMs: number = 0;

  constructor(private readonly parts: { retention: Retention; rinex: DailyRinex; loop: EpochLoop; store: Store }) {}

  /** After a write has failed. */
  guardNow(): void {
    this.guardAtMs = 0;
  }

  /** Does a small piece of work; false if there is none to do now. */
  step(): boolean {
    this.schedule.checkClock();
    this.chore ??= this.nextChore();
    if (!this.chore) return false;
    if (this.chore.next().done) this.chore = undefined;
    return true;
  }

  async stop(): Promise<void> {
    this.schedule.stop();
    await this.parts.rinex.stop();
  }

  private nextChore(): Generator<void, void> | undefined {
    const { retention, rinex, loop, store } = this.parts;
    const isSweepDue = this.isSweepDue || windowStart(loop.solvedBeforeMs, MS_PER_HOUR) !== this.hourMs;
    if (monotonicMs() < this.guardAtMs && !isSweepDue) return undefined;
    const wholeBeforeMs = loop.pendingFromMs ?? loop.solvedBeforeMs;
    if (monotonicMs() >= this.guardAtMs) {
      // A day that is still being copied from a damaged store would be written with holes.
      if (!store.fact('salvage')) rinex.catchUp(wholeBeforeMs);
      this.guardAtMs = monotonicMs() + GUARD_EVERY_MS;
      return retention.guard();
    }
    const hourMs = windowStart(wholeBeforeMs, MS_PER_HOUR);
    if (!this.isSweepDue && hourMs === this.hourMs) return undefined;
    this.isSweepDue = false;
    this.hourMs = hourMs;
    return retention.sweep();
  }
}
