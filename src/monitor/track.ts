import type { Vector3 } from '../gnss/frames.js';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { eachAxis } from './covariance.js';
import { adjust, type Mean, median, merge } from './mean.js';
import { combinedVariance, middleMs } from './noise.js';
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
  /** For each axis, real over stated variance as seen from hour to hour, and the number of hours behind that. */
  varianceFactors: Vector3;
  factorHours: number;
}

/** Trends over windows up to this long are fitted to minutes, and longer ones to hours. */
export const MINUTES_KEPT_MS: number = 6 * MS_PER_HOUR;

/** The stated deviations count as this many hours of evidence, and evidence fades over two days. */
const PRIOR_HOURS: number = 4;
const MEMORY_HOURS: number = 48;
/** A real step must not pass for noise, so no one hour counts for more than three deviations. */
const CLIP: number = 9;
const STORM_MINUTES: number = 15;
/** The median of χ² with one degree of freedom. */
const MEDIAN_SQUARE: number = 0.455;

export function newTrack(): Track {
  return {
    minutes: [],
    hours: [],
    zeroKey: '',
    firstMinutes: [],
    zeroMinutes: 0,
    varianceFactors: [1, 1, 1],
    factorHours: PRIOR_HOURS,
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

export function addHour(track: Track, hour: Mean, keptMs: number): void {
  keep(track.hours, hour, keptMs);
  if (track.hours.length < 3) return;
  const squares = bend(track.hours.slice(-3));
  track.factorHours = Math.min(MEMORY_HOURS, track.factorHours + 1);
  track.varianceFactors = eachAxis((axis) => {
    const factor = track.varianceFactors[axis];
    return factor + (Math.min(squares[axis], CLIP * factor) - factor) / track.factorHours;
  });
}

/**
 * By how much each axis's stated variance is too small: the worse of what the last days and the last quarter of an hour
 * show. The second notices a stormy ionosphere. Deviations are never taken to be smaller than stated.
 */
export function noiseFactors({ minutes, varianceFactors }: Track): Vector3 {
  const recent = minutes.slice(-STORM_MINUTES);
  const bends = recent.slice(2).map((_, index) => bend(recent.slice(index, index + 3)));
  return eachAxis((axis) => {
    const storm = recent.length < STORM_MINUTES ? 0 : median(bends.map((each) => each[axis])) / MEDIAN_SQUARE;
    // So few values give twice the true variance one time in seven.
    return Math.max(1, varianceFactors[axis], storm / 2);
  });
}

/** The squared miss of the middle mean from the line through the outer two, over its expectation. Creep leaves it alone. */
function bend(means: readonly Mean[]): Vector3 {
  const [before, middle, after] = means;
  const along = (middleMs(middle) - middleMs(before)) / (middleMs(after) - middleMs(before));
  const expected = combinedVariance(means, [1 - along, -1, along]);
  return eachAxis((axis) => {
    const miss = (1 - along) * before.enuM[axis] + along * after.enuM[axis] - middle.enuM[axis];
    const variance =
      (before.epochCovarianceM2[axis] + 2 * middle.epochCovarianceM2[axis] + after.epochCovarianceM2[axis]) / 4;
    return (miss * miss) / (expected * variance);
  });
}
