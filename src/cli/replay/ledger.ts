import type { NetworkEpoch } from '../../gnss/observation.js';
import type { GpsMs } from '../../gnss/time.js';

/** Which of the epochs that were fed to the sites have yet to reach the hub's store, and to be solved. */
export class Ledger {
  private readonly underWay: Map<GpsMs, Set<string>> = new Map();

  /** Network epochs that have been fed and not yet solved. */
  get open(): number {
    return this.underWay.size;
  }

  fed({ gpsMs, stations }: NetworkEpoch): void {
    this.underWay.set(gpsMs, new Set(stations.keys()));
  }

  stored(station: string, epochsMs: readonly GpsMs[]): void {
    for (const gpsMs of epochsMs) this.underWay.get(gpsMs)?.delete(station);
  }

  /** Whether this is the oldest epoch that is not solved, and every station's part of it is stored. */
  isWhole(gpsMs: GpsMs): boolean {
    const [oldest] = this.underWay;
    return oldest?.[0] === gpsMs && oldest[1].size === 0;
  }

  solved(gpsMs: GpsMs): void {
    this.underWay.delete(gpsMs);
  }
}
