import { randomBytes } from 'node:crypto';
import type { GpsMs } from '../../gnss/time.js';
import type { TimeProof } from '../../link/commands.js';

/** How far an operator's clock may run ahead before the site asks it for the time. */
const CLOCK_SLACK_MS: number = 60_000;

/** The present lies between these. */
export interface Bounds {
  earliest: GpsMs;
  latest: GpsMs;
}

/**
 * What a site knows of the time, never from the system clock. The receiver gives it exactly. Without one, the site
 * draws a challenge and an operator signs it together with the time: that moment lies between the drawing and the
 * answer's arrival, which bounds the present on both sides however long the answer was held up.
 */
export class TimeBounds {
  private asked?: { challenge: string; atMs: number };
  /** Bounds on GPS time minus the monotonic clock. */
  private offset: Bounds = { earliest: -Infinity, latest: Infinity };

  constructor(
    private readonly receiverGpsMs: () => GpsMs | undefined,
    private readonly monotonicMs: () => number = (): number => performance.now(),
  ) {}

  /** A receiver that puts the present well before `knownPastMs`, as after a week rollover, is not believed. */
  now(knownPastMs: GpsMs): Bounds {
    const gpsMs = this.receiverGpsMs();
    if (gpsMs !== undefined && gpsMs > knownPastMs - CLOCK_SLACK_MS) return { earliest: gpsMs, latest: gpsMs };
    const nowMs = this.monotonicMs();
    return { earliest: this.offset.earliest + nowMs, latest: this.offset.latest + nowMs };
  }

  /** The same until it is answered. */
  challenge(): string {
    this.asked ??= { challenge: randomBytes(12).toString('hex'), atMs: this.monotonicMs() };
    return this.asked.challenge;
  }

  /** Takes a proof whose signature has been checked. One for another challenge tells nothing. */
  accept(proof: TimeProof): void {
    if (proof.challenge !== this.asked?.challenge) return;
    this.offset = { earliest: proof.gpsMs - this.monotonicMs(), latest: proof.gpsMs - this.asked.atMs };
    this.asked = undefined;
  }
}
