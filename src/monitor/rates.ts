// Judges a station's velocity and acceleration over a rule's window.
import { dot, type Vector3 } from '../gnss/frames.js';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { type Assessed, assess } from './assessment.js';
import { type Contrast, contrastOf } from './contrast.js';
import type { Noise } from './history.js';
import { adjust, type Mean } from './mean.js';
import { type Motion, SHARP_SIGMAS } from './motion.js';
import { middleMs } from './noise.js';
import type { AlarmRule } from './settings.js';
import type { Tier, Track } from './track.js';
import { fitRobustly, sigmasOf } from './trend.js';
import {
  type Bound,
  disprovesAlarm,
  isStill,
  overAll,
  partOf,
  passes,
  type Reading,
  readingOf,
  sdMm,
  UNSURE,
  type Verdict,
  valueMm,
} from './verdict.js';

/** Velocity is of order 1, and acceleration of order 2. */
export type Order = 1 | 2;

/** A fit is made only when its means span this much of its window. */
export const LEAST_COVER: number = 0.6;
/** A longer window is also asked whether a creep began this long ago. A whole day holds all of a daily cycle. */
const ONSET_MS: number = MS_PER_DAY;
/** A station that has slept this long has its open hour counted at once, as it may sleep again before that ends. */
const SLEEP_MS: number = 20 * MS_PER_MINUTE;
/** The windows from which the velocity that is shown is taken: the shortest that gives it sharply, or the last. */
const SHOWN_WINDOWS_MS: readonly number[] = [
  MS_PER_HOUR,
  4 * MS_PER_HOUR,
  8 * MS_PER_HOUR,
  16 * MS_PER_HOUR,
  MS_PER_DAY,
];

export interface Rate {
  enu: Vector3;
  parts: readonly Mean[];
  gains: readonly number[];
  /** Worked out when first needed. */
  contrast?: Contrast;
  assessed?: Assessed;
}

function tierOf(windowMs: number): Tier {
  if (windowMs < 40 * MS_PER_MINUTE) return 'minutes';
  return windowMs <= 6 * MS_PER_HOUR ? 'fives' : 'hours';
}

export class Rates {
  /** By four times the window's seconds, plus the order; an onset's is 0. */
  private readonly kept: Map<number, { tier: Tier; rate: Rate | undefined }> = new Map();
  private hours: readonly Mean[] = [];
  private weather = 1;

  constructor(
    private readonly track: Track,
    private readonly noise: Noise,
  ) {}

  /** Call when these tiers of the track have gained a mean. What is kept then depends on the track and the noise alone. */
  refresh(changed: readonly Tier[]): void {
    const { hours, open } = this.track;
    const hasSlept = open.hours.length > 0 && open.hours[0].firstMs - (hours.at(-1)?.lastMs ?? Infinity) > SLEEP_MS;
    if (changed.includes('fives') || changed.includes('hours'))
      this.hours = hasSlept ? [...hours, adjust(open.hours)] : hours;
    // A minute teaches nothing of longer means but the weather.
    const hasLearnt = changed.some((tier) => tier !== 'minutes') || this.weather !== this.noise.weather;
    this.weather = this.noise.weather;
    for (const [key, { tier, rate }] of this.kept) {
      if (changed.includes(tier) || (tier === 'hours' && hasSlept && changed.includes('fives'))) this.kept.delete(key);
      else if (rate && hasLearnt) rate.assessed = undefined;
    }
  }

  /** Undefined while there are too few data. */
  over(order: Order, windowMs: number): Rate | undefined {
    return this.once(4 * Math.round(windowMs / 1000) + order, windowMs, () => {
      const parts = this.partsFor(order, windowMs);
      return parts && rateOf(parts, order, parts.map(middleMs));
    });
  }

  assessed(rate: Rate): Assessed {
    if (!rate.assessed) {
      const { enu, parts, gains } = rate;
      // What tilts a line most is an excursion over a third of its data.
      const averagingMs = parts.reduce((sum, { firstMs, lastMs }) => sum + lastMs - firstMs, 0) / 3;
      rate.contrast ??= contrastOf(enu, parts, gains);
      rate.assessed = assess(this.noise, rate.contrast, averagingMs);
    }
    return rate.assessed;
  }

  raises(order: Order, windowMs: number, bounds: readonly Bound[], rule: AlarmRule): Verdict {
    const whole = this.over(order, windowMs);
    for (const bound of bounds) {
      if (whole && valueMm(whole.enu, bound) > bound.size && !this.isSlowing(order, windowMs, whole, bound)) {
        const verdict = this.prove(whole, bound, rule, 'window');
        if (verdict) return verdict;
      }
      // A creep that has just begun is diluted by the still days before it.
      const lastDay = order === 1 && windowMs > ONSET_MS ? this.over(1, ONSET_MS) : undefined;
      if (!lastDay || valueMm(lastDay.enu, bound) <= bound.size) continue;
      const onset = this.onset(windowMs);
      const day = this.assessed(lastDay);
      const agrees = onset && Math.abs(valueMm(onset.enu, bound) - valueMm(day.enu, bound)) < 2 * sdMm(day, bound);
      const verdict = this.prove(lastDay, bound, rule, 'day') ?? (agrees && this.prove(onset, bound, rule, 'day'));
      if (verdict) return verdict;
    }
    return UNSURE;
  }

  clears(order: Order, windowMs: number, bounds: readonly Bound[], rule: AlarmRule, raised: Reading): Verdict {
    const whole = this.over(order, windowMs);
    const lastDay = order === 1 && windowMs > ONSET_MS ? this.over(1, ONSET_MS) : undefined;
    if (!whole) return UNSURE;
    return overAll(bounds, (bound) => {
      const assessed = this.assessed(whole);
      const reading = readingOf(whole.enu, bound, sdMm(assessed, bound));
      const clearing = bound.size * (1 - rule.hysteresis);
      if (valueMm(whole.enu, bound) >= clearing && !isStill(assessed, bound)) {
        const value = bound.towards ? reading.value : -reading.value;
        return this.isSlowing(order, windowMs, whole, bound)
          ? { says: 'under', reading: { ...reading, value } }
          : UNSURE;
      }
      const goesOn =
        lastDay && valueMm(lastDay.enu, bound) >= clearing && !disprovesAlarm(this.assessed(lastDay), bound, raised);
      return !goesOn && disprovesAlarm(assessed, bound, raised) ? { says: 'under', reading } : UNSURE;
    });
  }

  /** The rate of a proof's name, for a neighbour whose alarm rests on it. */
  named(name: string, order: Order, windowMs: number, sinceMs: number): Vector3 | undefined {
    const rate = this.over(order, name === 'day' ? ONSET_MS : windowMs);
    return rate && rate.parts[rate.parts.length - 1].lastMs >= sinceMs ? rate.enu : undefined;
  }

  /** Only gathering speed counts as acceleration. */
  isSlowing(order: Order, windowMs: number, rate: Rate, bound: Bound): boolean {
    return order === 2 && dot(partOf(rate.enu, bound), (this.over(1, windowMs) ?? rate).enu) < 0;
  }

  velocity(): Motion['velocity'] {
    let shown: Motion['velocity'];
    for (const windowMs of SHOWN_WINDOWS_MS) {
      const rate = this.over(1, windowMs);
      if (!rate) continue;
      const { enu, covariance } = this.assessed(rate);
      const isSharp = sigmasOf({ enu, covariance }) >= SHARP_SIGMAS;
      // An hour of a still station gives hundreds of millimetres a day, which would only alarm.
      if (!isSharp && windowMs === MS_PER_HOUR) continue;
      shown = {
        enu,
        covariance,
        gpsMs: Math.round((rate.parts[0].firstMs + rate.parts[rate.parts.length - 1].lastMs) / 2),
      };
      if (isSharp) break;
    }
    return shown;
  }

  private prove(rate: Rate, bound: Bound, rule: AlarmRule, name: string): Verdict | undefined {
    const reading = passes(this.assessed(rate), bound, rule.sigmas);
    if (!reading) return undefined;
    const { firstMs } = rate.parts[0];
    const hours = (rate.parts[rate.parts.length - 1].lastMs - firstMs) / MS_PER_HOUR;
    const span = hours < 1.5 ? `${Math.round(60 * hours)} min` : `${Math.round(hours)} h`;
    const basis = name === 'day' ? 'over the last day' : `over ${span}`;
    return { says: 'over', reading, proof: { name, basis, enu: rate.enu, firstMs } };
  }

  /** The velocity of a station that stood still until a day ago. The still days make it much better known than a day's line. */
  private onset(windowMs: number): Rate | undefined {
    return this.once(4 * Math.round(windowMs / 1000), windowMs, () => {
      const endMs = this.hours[this.hours.length - 1].lastMs;
      const parts = this.hours.filter((part) => middleMs(part) > endMs - windowMs);
      if (parts.length < 3 || middleMs(parts[0]) > endMs - ONSET_MS) return undefined;
      return rateOf(
        parts,
        1,
        parts.map((part) => Math.max(middleMs(part), endMs - ONSET_MS)),
      );
    });
  }

  /** The means in the window. Where sleep or a gap leaves too few, it reaches further back. */
  private partsFor(order: Order, windowMs: number): Mean[] | undefined {
    const tier = tierOf(windowMs);
    const series = tier === 'hours' ? this.hours : this.track[tier];
    const endMs = series.at(-1)?.lastMs ?? 0;
    let start = series.length;
    while (start > 0 && middleMs(series[start - 1]) > endMs - windowMs) start--;
    for (start = Math.min(start, series.length - order - 2); start >= 0; start--) {
      if (endMs - series[start].firstMs >= LEAST_COVER * windowMs) return series.slice(start);
    }
    return undefined;
  }

  private once(key: number, windowMs: number, work: () => Rate | undefined): Rate | undefined {
    let kept = this.kept.get(key);
    if (!kept) {
      kept = { tier: tierOf(windowMs), rate: work() };
      this.kept.set(key, kept);
    }
    return kept.rate;
  }
}

function rateOf(parts: readonly Mean[], order: Order, timesMs: readonly number[]): Rate {
  const days = timesMs.map((timeMs) => (timeMs - timesMs[0]) / MS_PER_DAY);
  return { ...fitRobustly(parts, days, order), parts, contrast: undefined, assessed: undefined };
}
