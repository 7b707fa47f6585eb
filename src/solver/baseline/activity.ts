// A smooth ionosphere stretches and tilts an uncorrected one-band baseline as if the station had moved, and leaves no
// residual to learn from. Its size is judged instead from how fast the base's two bands drift apart.
import type { Vector3 } from '../../gnss/frames.js';
import { type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import { median } from '../algebra/statistics.js';
import type { Reading } from '../reduction/arcs.js';
import { shellObliquity } from '../reduction/reduce.js';

export interface Activity {
  gpsMs: GpsMs;
  /** By the first band's arc: the second's arc, and the L1 delay up to a constant. */
  delays: Map<number, readonly [arc: number, delayM: number]>;
  /** The typical rate of the vertical delay. */
  rateMS: number;
  /** When the baseline last had full corrections, which stay of use for a while. */
  correctedMs: GpsMs;
}

/** One station's readings of a satellite, or a baseline's differences. */
interface Path {
  readings: readonly Pick<Reading, 'band' | 'phaseM' | 'arc'>[];
  towardsEnu: Vector3;
}

const INTERVAL_MS: number = 60_000;
/** About how fast the ionosphere's pattern passes a line of sight, which turns a rate into a gradient. */
const PASSING_M_S: number = 400;

/** A base with one band tells nothing, and keeps the middling default: 1 mm for each km. */
export function newActivity(rateMS: number = 0.0004): Activity {
  return { gpsMs: 0, delays: new Map(), rateMS, correctedMs: 0 };
}

export function watchActivity(activity: Activity, base: readonly Path[], gpsMs: GpsMs): void {
  const stepS = (gpsMs - activity.gpsMs) / 1000;
  if (stepS < INTERVAL_MS / 1000) return;
  const delays: Activity['delays'] = new Map();
  const ratesMS: number[] = [];
  for (const { readings, towardsEnu } of base) {
    const [first] = readings;
    const second = readings.find(({ band, phaseM }) => !band.upper && !Number.isNaN(phaseM));
    if (!second || !first.band.upper || Number.isNaN(first.phaseM)) continue;
    const delayM = (first.phaseM - second.phaseM) / (second.band.dispersion - first.band.dispersion);
    delays.set(first.arc, [second.arc, delayM]);
    const [arc, beforeM] = activity.delays.get(first.arc) ?? [0, 0];
    if (arc === second.arc) ratesMS.push(Math.abs(delayM - beforeM) / stepS / Math.sqrt(shellObliquity(towardsEnu[2])));
  }
  activity.gpsMs = gpsMs;
  activity.delays = delays;
  if (ratesMS.length >= 3) activity.rateMS += (median(ratesMS) - activity.rateMS) / (activity.rateMS > 0 ? 6 : 1);
}

/** The variance that this adds to a horizontal component. Height gets twice as much. */
export function unseenM2({ rateMS, correctedMs }: Activity, distanceM: number, gpsMs: GpsMs): number {
  return Math.min(1, (gpsMs - correctedMs) / MS_PER_HOUR) * ((rateMS * distanceM) / PASSING_M_S) ** 2;
}
