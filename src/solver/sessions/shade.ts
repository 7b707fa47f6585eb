// A signal that bends round an obstacle is weaker than it should be, and its phase is off by centimetres (Brunner,
// Hartinger and Troyer 1999). Where most of the sky is shaded, the typical signal is no yardstick: the strongest are.
import type { Link } from '../reduction/difference.js';

/** By how much a clear signal is stronger at the station than at the base. Plain data. */
export interface ClearLead {
  db: number;
  frames: number;
}

const MEMORY_FRAMES: number = 240;
/** Strengths differ by this much with no obstacle. Beyond that, the variance grows tenfold for so many dB, up to a limit. */
const SHADE = { slackDb: 2, tenfoldDb: 4, mostDb: 12 };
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

/** How many times its usual variance a link's local error has. */
export function weaknessOf(link: Link, clear: ClearLead): number {
  if (Number.isNaN(link.leadDb)) return link.weakness;
  const shadeDb = Math.min(SHADE.mostDb, Math.max(0, Math.abs(link.leadDb - clear.db) - SHADE.slackDb));
  const faintDb = Math.min(20, Math.max(0, STRONG_DB_HZ - weakerDbHz(link)));
  return 10 ** Math.max(shadeDb / SHADE.tenfoldDb, faintDb / 10);
}
