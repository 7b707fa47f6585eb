import { randomBytes } from 'node:crypto';
import type { GpsMs } from '../../gnss/time.js';
import type { TimeProof } from '../../link/commands.js';

/** Clocks that differ by less than this agree. */
const CLOCK_SLACK_MS: number = 60_000;
/** An operator's clock may be wrong too, so its word does not outlast this. */
const PROOF_LIFE_MS: number = 300_000;

export interface Clocks {
  /** From the receiver; undefined until it has given an epoch. */
  receiverGpsMs(): GpsMs | undefined;
  /** This machine's system clock, and those of the hubs that tell theirs. */
  otherClocksGpsMs(): GpsMs[];
}

/** The present lies between these. */
export interface Bounds {
  earliest: GpsMs;
  latest: GpsMs;
}

/**
 * What a site knows of the time. No one clock is believed: a receiver may be spoofed or have rolled over, and a Pi has
 * no clock battery. The receiver's time holds while another clock agrees with it. Otherwise the site draws a challenge
 * and an operator signs it together with the time: that moment lies between the drawing and the answer's arrival,
 * which bounds the present on both sides however long the answer was held up.
 */
export class TimeBounds {
  private asked?: { challenge: string; atMs: number };
  /** The last answer, with the monotonic times between which it was given. */
  private proof?: { gpsMs: GpsMs; askedAtMs: number; heardAtMs: number };

  constructor(
    private readonly clocks: Clocks,
    private readonly monotonicMs: () => number = (): number => performance.now(),
  ) {}

  /** Clocks that put the present well before `knownPastMs` are not believed, even if they agree. */
  now(knownPastMs: GpsMs): Bounds {
    const gpsMs = this.clocks.receiverGpsMs() ?? Number.NaN;
    const isConfirmed = this.clocks.otherClocksGpsMs().some((other) => Math.abs(other - gpsMs) < CLOCK_SLACK_MS);
    if (isConfirmed && gpsMs > knownPastMs - CLOCK_SLACK_MS) return { earliest: gpsMs, latest: gpsMs };
    const { proof } = this;
    const nowMs = this.monotonicMs();
    if (!proof || nowMs - proof.heardAtMs > PROOF_LIFE_MS) return { earliest: -Infinity, latest: Infinity };
    return { earliest: proof.gpsMs + nowMs - proof.heardAtMs, latest: proof.gpsMs + nowMs - proof.askedAtMs };
  }

  /** The same until it is answered. */
  challenge(): string {
    this.asked ??= { challenge: randomBytes(12).toString('hex'), atMs: this.monotonicMs() };
    return this.asked.challenge;
  }

  /** Takes a proof whose signature has been checked. One for another challenge tells nothing. */
  accept(proof: TimeProof): void {
    if (proof.challenge !== this.asked?.challenge) return;
    this.proof = { gpsMs: proof.gpsMs, askedAtMs: this.asked.atMs, heardAtMs: this.monotonicMs() };
    this.asked = undefined;
  }
}
