import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { adjust, type Mean, merge } from './mean.js';
import { learn, newScatter, type Scatter } from './scatter.js';
import { DEFAULT_ZERO_MS, type ZeroSetting } from './settings.js';

/** What the alarms know of one station's fixed solutions, with its events taken out. Plain data of bounded size. */
export interface Track {
  minutes: Mean[];
  hours: Mean[];
  /** The setting that `zero` and `rest` were gathered under, as text. */
  zeroKey: string;
  /** The first minutes, until there are enough of them for a robust start. */
  firstMinutes: Mean[];
  zero?: Mean;
  /** The zero carried on for a day. It is known better than the zero, so a smaller move from it can be told. */
  rest?: Mean;
  /** Minutes with fixed solutions that have gone into them. */
  zeroMinutes: number;
  scatter: Scatter;
}

/** Trends over windows up to this long are fitted to minutes, and longer ones to hours. */
export const MINUTES_KEPT_MS: number = 6 * MS_PER_HOUR;

export function newTrack(): Track {
  return {
    minutes: [],
    hours: [],
    zeroKey: '',
    firstMinutes: [],
    zeroMinutes: 0,
    scatter: newScatter(),
  };
}

/** Appends to a series, and drops what is more than `keptMs` older. */
export function keep<Item extends { firstMs: number }>(series: Item[], item: Item, keptMs: number): void {
  series.push(item);
  while (series[0].firstMs < item.firstMs - keptMs) series.shift();
}

export function isZeroSettled(track: Track, { durationMs }: ZeroSetting): boolean {
  return track.zeroMinutes * MS_PER_MINUTE >= Math.max(durationMs, MS_PER_DAY);
}

/** A zero that takes longer than the default serves, as far as it has got, once the default's time has passed. */
export function addToZero(track: Track, minute: Mean, setting: ZeroSetting): void {
  if (setting.enuM || minute.lastMs < (setting.fromMs ?? 0) || isZeroSettled(track, setting)) return;
  const gatheredMs = ++track.zeroMinutes * MS_PER_MINUTE;
  if (track.zero && track.rest) {
    track.rest = merge([track.rest, minute]);
    if (gatheredMs <= setting.durationMs) track.zero = track.rest;
    return;
  }
  track.firstMinutes.push(minute);
  if (gatheredMs < Math.min(setting.durationMs, DEFAULT_ZERO_MS)) return;
  track.zero = adjust(track.firstMinutes);
  track.rest = track.zero;
  track.firstMinutes = [];
}

export function addMinute(track: Track, minute: Mean, keptMs: number): void {
  keep(track.minutes, minute, keptMs);
  learn(track.scatter, 'minutes', track.minutes);
}

export function addHour(track: Track, hour: Mean, keptMs: number): void {
  keep(track.hours, hour, keptMs);
  learn(track.scatter, 'hours', track.hours);
}
