// One station's recent positions, averaged in tiers. Plain data of bounded size, with the station's events taken out.
import { type GpsMs, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { adjust, type Mean } from './mean.js';

export type Tier = 'epochs' | 'minutes' | 'fives' | 'hours';

/** Each tier holds robust means of the tier before it, over this length of the clock. */
export const TIER_MS: Readonly<Record<Tier, number>> = {
  epochs: 0,
  minutes: MS_PER_MINUTE,
  fives: 5 * MS_PER_MINUTE,
  hours: MS_PER_HOUR,
};

/** Means are kept by number and not by age, so a station that is seldom awake remembers further back. */
const KEPT: Readonly<Record<Tier, number>> = { epochs: 3, minutes: 50, fives: 120, hours: 120 };
const AVERAGED: readonly Exclude<Tier, 'epochs'>[] = ['minutes', 'fives', 'hours'];

export interface Track extends Record<Tier, Mean[]> {
  /** The parts of each tier's next mean. */
  open: Record<Exclude<Tier, 'epochs'>, Mean[]>;
  /** How many means each tier has ever had. */
  counts: Record<Tier, number>;
}

export function newTrack(): Track {
  return {
    epochs: [],
    minutes: [],
    fives: [],
    hours: [],
    open: { minutes: [], fives: [], hours: [] },
    counts: { epochs: 0, minutes: 0, fives: 0, hours: 0 },
  };
}

export function addEpoch(track: Track, epoch: Mean): void {
  append(track, 'epochs', epoch);
  track.open.minutes.push(epoch);
}

/** Closes the means whose time has passed, and returns their tiers. `keptHours` serves rules with long windows. */
export function closeBefore(track: Track, gpsMs: GpsMs, keptHours: number): Tier[] {
  const closed: Tier[] = [];
  for (let index = 0; index < AVERAGED.length; index++) {
    const tier = AVERAGED[index];
    const parts = track.open[tier];
    if (parts.length === 0 || Math.floor(parts[0].firstMs / TIER_MS[tier]) >= Math.floor(gpsMs / TIER_MS[tier]))
      continue;
    const mean = adjust(parts);
    track.open[tier] = [];
    append(track, tier, mean, tier === 'hours' ? keptHours : 0);
    if (tier !== 'hours') track.open[AVERAGED[index + 1]].push(mean);
    closed.push(tier);
  }
  return closed;
}

export function append(track: Track, tier: Tier, mean: Mean, kept = 0): void {
  const series = track[tier];
  series.push(mean);
  track.counts[tier]++;
  while (series.length > Math.max(KEPT[tier], kept)) series.shift();
}

/** Every mean that the track holds, some of them twice. */
export function meansOf(track: Track): Mean[] {
  return [track.epochs, ...AVERAGED.flatMap((tier) => [track[tier], track.open[tier]])].flat();
}
