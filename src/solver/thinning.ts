import type { Epoch, NetworkEpoch } from '../gnss/observation.js';

/** Drops epochs without losing the slips that they announce. */
export class Thinner {
  /** By station, the signals that have slipped since they were last kept. */
  private readonly slipped: Map<string, Set<string>> = new Map();

  pass({ gpsMs, stations }: NetworkEpoch, keep: boolean): NetworkEpoch | undefined {
    if (keep) return { gpsMs, stations: new Map([...stations].map(([id, epoch]) => [id, this.flagged(id, epoch)])) };
    for (const [id, { signals }] of stations) {
      const slipped = this.slipped.get(id) ?? new Set();
      this.slipped.set(id, slipped);
      for (const { satellite, code, slip } of signals) if (slip) slipped.add(satellite + code);
    }
    return undefined;
  }

  private flagged(id: string, epoch: Epoch): Epoch {
    const slipped = this.slipped.get(id);
    if (!slipped?.size) return epoch;
    const signals = epoch.signals.map((each) =>
      slipped.delete(each.satellite + each.code) ? { ...each, slip: true } : each,
    );
    return { time: epoch.time, signals };
  }
}
