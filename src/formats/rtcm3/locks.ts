import type { GpsMs } from '../../gnss/time.js';
import type { Cell } from './header.js';

/** A stated lock time may fall this far short of the true one. */
const LOCK_SLACK_MS: number = 500;
/** A signal's first phase follows an unknown past, such as a restart of this program. Only a long lock clears it. */
const SETTLED_LOCK_MS: number = 60_000;
/** A legacy message moves a phase by this much when it strays too far from the range. */
const WRAP_CYCLES: number = 1500;

/** A signal's state at its last phase. */
interface Track {
  gpsMs: GpsMs;
  lockMs: number;
  legacy: boolean;
  leadCycles: number;
  slipHeld: boolean;
}

/** Turns lock times into slips, and undoes the wrapping of legacy phases. */
export class LockTracker {
  private readonly tracks: Map<number, Track> = new Map();

  /** Completes a cell's signal. `key` names the signal. */
  follow(key: number, gpsMs: GpsMs, { signal, lockMs, lockBelowMs, grade, leadCycles = 0 }: Cell): void {
    const last = this.tracks.get(key);
    if (signal.phaseCycles === undefined) {
      if (last && lockBelowMs <= last.lockMs) last.slipHeld = true;
      return;
    }
    const legacy = grade === 0;
    const wrapCycles = legacy && last ? WRAP_CYCLES * Math.round((last.leadCycles - leadCycles) / WRAP_CYCLES) : 0;
    signal.phaseCycles += wrapCycles;
    // Legacy messages and MSM need not count whole cycles alike, so a change between them is a slip too.
    signal.slip = last
      ? last.slipHeld ||
        last.legacy !== legacy ||
        lockBelowMs <= Math.max(last.lockMs, gpsMs - last.gpsMs - LOCK_SLACK_MS) ||
        lockMs === 0
      : lockMs < SETTLED_LOCK_MS;
    const track = last ?? { gpsMs, lockMs, legacy, leadCycles, slipHeld: false };
    if (!last) this.tracks.set(key, track);
    track.gpsMs = gpsMs;
    track.lockMs = lockMs;
    track.legacy = legacy;
    track.leadCycles = leadCycles + wrapCycles;
    track.slipHeld = false;
  }
}
