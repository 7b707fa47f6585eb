import type { GpsMs } from '../../gnss/time.js';

/** A burst that gets nothing through for this long is given up. It allows for a modem that must first attach. */
const PATIENCE_MS: number = 90_000;
/** A burst starts this long after its round time, so that it carries the epoch of that time. */
const LAG_MS: number = 2000;

/** The link, as the schedule of bursts sees it. */
export interface BurstLink {
  connect(): void;
  hangUp(): void;
  /** Records from before the burst that a hub has yet to acknowledge; undefined until every hub has answered. */
  owed(): number | undefined;
  /** When a hub last acknowledged backlog. */
  progressAtMs(): number;
}

/**
 * Connects once in each period, and hangs up when the hubs have all that was waiting, so that a modem can sleep.
 * Bursts fall on round GPS times, so that the data of all stations reach the hub together. Other times are monotonic.
 */
export class Bursts {
  /** Undefined during a burst. A site starts with one. */
  private wakeAtMs: number | undefined;

  constructor(
    private readonly periodMs: number,
    private readonly link: BurstLink,
    private startedAtMs: number,
  ) {}

  get asleep(): boolean {
    return this.wakeAtMs !== undefined;
  }

  /** Call about once a second. While `isNeeded`, the link is kept up, or brought up. */
  tick(nowMs: number, receiverGpsMs: GpsMs | undefined, isNeeded: boolean): void {
    const { link, periodMs } = this;
    if (this.wakeAtMs !== undefined) {
      if (nowMs < this.wakeAtMs && !isNeeded) return;
      [this.wakeAtMs, this.startedAtMs] = [undefined, nowMs];
      link.connect();
      return;
    }
    const isStuck = nowMs - Math.max(this.startedAtMs, link.progressAtMs()) >= PATIENCE_MS;
    if (isNeeded || (link.owed() !== 0 && !isStuck)) return;
    // Only the phase of the receiver's time is used, so a wrong date cannot make the sleep longer than a period.
    const sinceDueMs = receiverGpsMs === undefined ? 0 : (receiverGpsMs - LAG_MS) % periodMs;
    this.wakeAtMs = nowMs + periodMs - sinceDueMs;
    link.hangUp();
  }
}
