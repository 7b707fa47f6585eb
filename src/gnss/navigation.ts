import type { Ephemeris } from './ephemeris.js';
import type { SatelliteId } from './signals.js';
import { type GpsMs, MS_PER_HOUR, MS_PER_MINUTE, toGpsMs } from './time.js';

/** No ephemeris is used further than this from its reference time. */
export const EPHEMERIS_REACH_MS: number = 4 * MS_PER_HOUR;

/**
 * Galileo and BeiDou start to broadcast an ephemeris only after its reference time. Aiming this far back picks one that
 * a live hub has already heard, so that it and a later run over files choose alike.
 */
const LOOK_BACK_MS: Readonly<Record<string, number>> = { E: 30 * MS_PER_MINUTE, C: 35 * MS_PER_MINUTE };

interface Entry {
  toeMs: GpsMs;
  ephemeris: Ephemeris;
}

/** The ephemerides known so far. The choice for an epoch does not depend on the order in which they came. */
export class Navigation {
  private readonly entries: Map<SatelliteId, Entry[]> = new Map();

  /** Returns whether the ephemeris was new. Impossible orbits are refused. */
  add(ephemeris: Ephemeris): boolean {
    if (!isPlausible(ephemeris)) return false;
    const entry = { toeMs: toGpsMs(ephemeris.toe), ephemeris };
    const known = this.entries.get(ephemeris.satellite) ?? [];
    const order = (other: Entry): number =>
      other.toeMs - entry.toeMs || ephemeris.health - other.ephemeris.health || other.ephemeris.issue - ephemeris.issue;
    let index = known.length;
    while (index > 0 && order(known[index - 1]) > 0) index--;
    if (index > 0 && order(known[index - 1]) === 0) return false;
    known.splice(index, 0, entry);
    this.entries.set(ephemeris.satellite, known);
    return true;
  }

  /** The ephemeris that the whole network uses for this satellite and epoch; none if it is stale or unhealthy. */
  select(satellite: SatelliteId, gpsMs: GpsMs): Ephemeris | undefined {
    const known = this.entries.get(satellite);
    if (!known) return undefined;
    const aimMs = gpsMs - (LOOK_BACK_MS[satellite[0]] ?? 0);
    let best: Entry | undefined;
    for (let index = firstFrom(known, gpsMs - EPHEMERIS_REACH_MS); index < known.length; index++) {
      const entry = known[index];
      if (entry.toeMs > gpsMs + EPHEMERIS_REACH_MS) break;
      if (!best || Math.abs(entry.toeMs - aimMs) < Math.abs(best.toeMs - aimMs)) best = entry;
      else if (entry.toeMs > aimMs) break;
    }
    return best && isHealthy(best.ephemeris) ? best.ephemeris : undefined;
  }

  /** Every ephemeris held, by satellite and then by time. */
  all(): Ephemeris[] {
    return [...this.entries.keys()].sort().flatMap((id) => (this.entries.get(id) ?? []).map((e) => e.ephemeris));
  }

  /** Forgets what no epoch from `gpsMs` on can use. */
  prune(gpsMs: GpsMs): void {
    for (const known of this.entries.values()) known.splice(0, firstFrom(known, gpsMs - EPHEMERIS_REACH_MS));
  }
}

function firstFrom(known: readonly Entry[], toeMs: GpsMs): number {
  let low = 0;
  let high = known.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (known[middle].toeMs < toeMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

function isPlausible(ephemeris: Ephemeris): boolean {
  const { sqrtA, eccentricity, toe, toc } = ephemeris;
  const numbers = [...Object.values(ephemeris), toe.week, toe.towS, toc.week, toc.towS];
  const finite = numbers.every((value) => typeof value !== 'number' || Number.isFinite(value));
  return finite && sqrtA > 4000 && sqrtA < 7000 && eccentricity >= 0 && eccentricity < 0.5;
}

/** QZSS sets its lower bits for signals that it does not send; only the top two speak of L1 C/A. */
function isHealthy({ satellite, health }: Ephemeris): boolean {
  return (satellite[0] === 'J' ? health & 0b110000 : health) === 0;
}
