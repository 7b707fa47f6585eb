// A signal that bends round an obstacle is weaker than it should be, and its phase is off by centimetres (Brunner,
// Hartinger and Troyer 1999). Where most of the sky is shaded, the typical signal is no yardstick: the strongest are.
import { isBeidouGeo } from '../../gnss/signals.js';
import type { Difference, Link } from '../reduction/difference.js';

/** By how much a clear signal is stronger at the station than at the base. Plain data. */
export interface ClearLead {
  db: number;
  frames: number;
}

const MEMORY_FRAMES: number = 240;
/** Strengths differ by this much with no obstacle. Beyond that, the variance grows tenfold for so many dB. */
const LEAD = { slackDb: 2, tenfoldDb: 7 };
/** The variance grows by this for each unit of a signal's `shade`. */
const PER_SHADE: number = 2.5;
/** A geostationary satellite stays behind the same obstacle, so its error hardly averages out. */
const GEOSTATIONARY: number = 3;
/** Below this strength the tracking loop's noise outgrows the multipath that elevation already accounts for. */
const STRONG_DB_HZ: number = 38;

function weakerDbHz({ sighting, leadDb }: Link): number {
  return sighting.readings[0].cn0DbHz - Math.max(0, leadDb);
}

/** Learns from the satellite that is strongest at both ends together. */
export function learnClearLead(clear: ClearLead, links: readonly Link[]): void {
  let [bestDb, leadDb] = [-Infinity, Number.NaN];
  for (const link of links) {
    const sumDb = 2 * link.sighting.readings[0].cn0DbHz - link.leadDb;
    if (sumDb > bestDb) [bestDb, leadDb] = [sumDb, link.leadDb];
  }
  if (Number.isNaN(leadDb)) return;
  clear.frames = Math.min(MEMORY_FRAMES, clear.frames + 1);
  clear.db += (leadDb - clear.db) / clear.frames;
}

/** What one satellite's signals share. It is worked out once for all its bands. */
export class Shading {
  private readonly byLead: number;
  private readonly least: number;
  private readonly stationary: number;

  constructor(link: Link, clear: ClearLead) {
    const shadeDb = Math.abs(link.leadDb - clear.db) - LEAD.slackDb;
    const faintDb = Math.min(20, STRONG_DB_HZ - weakerDbHz(link));
    const measured = !Number.isNaN(link.leadDb);
    this.byLead = shadeDb > 0 ? 10 ** (shadeDb / LEAD.tenfoldDb) : Number(measured);
    this.least = faintDb > 0 ? 10 ** (faintDb / 10) : measured ? 1 : link.weakness;
    this.stationary = isBeidouGeo(link.sighting.satellite) ? GEOSTATIONARY : 1;
  }

  /**
   * How many times its usual variance a signal's local error has: the geometric mean of two measures. The lead misses
   * shade that lies on both ends, and `shade` misses an obstacle that covers a whole ring of the sky.
   */
  weakness({ shade }: Difference): number {
    return Math.max(this.least, Math.sqrt(this.byLead * (1 + PER_SHADE * shade)));
  }

  /** The deeper the shade, the more of the error is the detour round the obstacle, which lasts. */
  lasting(weakness: number): number {
    return Math.sqrt(weakness) * this.stationary;
  }
}
