import type { Vector3 } from '../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { adjust, type Mean } from './mean.js';
import { type Motion, promptVelocity, SHARP_SIGMAS } from './motion.js';
import { middleMs } from './noise.js';
import { longFactors, shortFactors } from './scatter.js';
import { windowStart } from './sessions.js';
import { MINUTES_KEPT_MS, type Track } from './track.js';
import { type Estimate, fitTrend, sigmasOf } from './trend.js';

/** A long window moves on in steps of this share of it, so that it is not adjusted again every minute. */
export const WINDOW_STEP: number = 1 / 12;
const SHORT_MS: number = 5 * MS_PER_MINUTE;
const LAG_MINUTES: number = 1;
/** A trend is judged only when its data cover this much of its window. */
const LEAST_COVER: number = 0.6;
/** Fewer parts than this cannot outvote a bad one. */
const LEAST_PARTS: number = 3;

/**
 * The means and trends of a track's latest windows, each worked out when first asked for and kept until its window
 * moves. They depend on the track alone, so a restart changes none of them.
 */
export class Recent {
  private readonly track: Track;
  /** Means by name; velocities by their window, and accelerations by its negative. */
  private readonly kept: Map<string | number, { endMs: GpsMs; value: unknown }> = new Map();

  constructor(track: Track) {
    this.track = track;
  }

  /** The last five minutes, however few of them have fixed solutions. */
  latest(): Mean | undefined {
    return this.over('latest', SHORT_MS, (parts) => (parts.length > 0 ? adjust(parts) : undefined));
  }

  /** The last five minutes, hour and day, leaving out those that have too few parts. */
  means(): Mean[] {
    return this.once('means', this.newestMs(), () =>
      Object.entries({ minutes: SHORT_MS, hour: MS_PER_HOUR, day: MS_PER_DAY }).flatMap(([name, windowMs]) =>
        this.over(name, windowMs, (parts) => (parts.length >= LEAST_PARTS ? adjust(parts) : [])),
      ),
    );
  }

  /** Five minutes that ended a little while ago, so that a step in the last few epochs has not reached them. */
  justBefore(): Mean | undefined {
    return this.over('before', SHORT_MS + LAG_MINUTES * MS_PER_MINUTE, (parts) =>
      parts.length >= LEAST_PARTS + LAG_MINUTES ? adjust(parts.slice(0, -LAG_MINUTES)) : undefined,
    );
  }

  /** Velocity (order 1) or acceleration (order 2). */
  trend(order: 1 | 2, windowMs: number): Estimate | undefined {
    return this.over(order === 1 ? windowMs : -windowMs, windowMs, (parts) => {
      const coverMs = parts.length > 0 ? parts[parts.length - 1].lastMs - parts[0].firstMs : 0;
      return coverMs >= LEAST_COVER * windowMs ? fitTrend(parts, order) : undefined;
    });
  }

  /** From the last hour where that is enough, and otherwise from the hourly sessions. */
  velocity(): Motion['velocity'] {
    const quick = this.over('quick', MS_PER_HOUR, (parts) => {
      const fit = fitTrend(parts, 1);
      if (!fit || sigmasOf(fit) < SHARP_SIGMAS) return undefined;
      return { ...fit, gpsMs: Math.round((parts[0].firstMs + parts[parts.length - 1].lastMs) / 2) };
    });
    return quick ?? this.over('slow', MS_PER_DAY, promptVelocity);
  }

  /** By how much each axis's stated variance is too small, for an estimate whose shortest part lasts `partMs`. */
  noise(partMs: number): Vector3 {
    const { scatter, minutes } = this.track;
    if (partMs >= MS_PER_HOUR / 2) return longFactors(scatter);
    return this.once('noise', this.newestMs(), () => shortFactors(scatter, minutes));
  }

  /** Changes when a minute or an hour is added. */
  private newestMs(): number {
    return (this.track.minutes.at(-1)?.lastMs ?? 0) + (this.track.hours.at(-1)?.lastMs ?? 0);
  }

  private over<Value>(key: string | number, windowMs: number, work: (parts: Mean[]) => Value): Value {
    const partMs = windowMs <= MINUTES_KEPT_MS ? MS_PER_MINUTE : MS_PER_HOUR;
    const series = partMs === MS_PER_MINUTE ? this.track.minutes : this.track.hours;
    const stepMs = partMs === MS_PER_HOUR ? partMs : Math.max(partMs, windowStart(windowMs * WINDOW_STEP, partMs));
    const endMs = windowStart(windowStart(series.at(-1)?.firstMs ?? 0, partMs) + partMs, stepMs);
    const kept = this.kept.get(key);
    if (kept?.endMs === endMs) return kept.value as Value;
    return this.once(key, endMs, () => work(within(series, endMs - windowMs, endMs)));
  }

  private once<Value>(key: string | number, endMs: GpsMs, work: () => Value): Value {
    const kept = this.kept.get(key);
    if (kept?.endMs === endMs) return kept.value as Value;
    const value = work();
    this.kept.set(key, { endMs, value });
    return value;
  }
}

/** The means whose middles lie in a range near the end of a series. */
function within(series: readonly Mean[], fromMs: GpsMs, toMs: GpsMs): Mean[] {
  let end = series.length;
  while (end > 0 && middleMs(series[end - 1]) >= toMs) end--;
  let start = end;
  while (start > 0 && middleMs(series[start - 1]) >= fromMs) start--;
  return series.slice(start, end);
}
