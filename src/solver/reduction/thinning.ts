import { HeldSlips } from '../../gnss/held-slips.js';
import type { Epoch, NetworkEpoch } from '../../gnss/observation.js';

/** Drops a network's epochs without losing the slips that they announce. */
export class Thinner {
  private readonly slips: Map<string, HeldSlips> = new Map();

  pass({ gpsMs, stations }: NetworkEpoch, keep: boolean): NetworkEpoch | undefined {
    const kept = new Map<string, Epoch>();
    for (const [id, { time, signals }] of stations) {
      const slips = this.slips.get(id) ?? new HeldSlips();
      this.slips.set(id, slips);
      if (keep) kept.set(id, { time, signals: slips.mark(signals) });
      else slips.hold(signals);
    }
    return keep ? { gpsMs, stations: kept } : undefined;
  }
}
