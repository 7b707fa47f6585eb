import { dot, subtract, type Vector3 } from '../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { invert, mixed, stretched, times } from './covariance.js';
import { adjust, type Mean } from './mean.js';
import { meanVariance, sharedVariance } from './noise.js';
import type { AlarmRule, Limits } from './settings.js';
import { MINUTES_KEPT_MS, noiseFactors, since, type Track } from './track.js';
import { type Estimate, fitTrend } from './trend.js';

/** A measured value against its limit, in the rule's unit. */
export interface Reading {
  direction?: keyof Limits;
  value: number;
  sd?: number;
  limit: number;
}

/** What the data say of a rule: its limit is passed, all is well inside it, or neither can be said. */
export type Verdict = { says: 'over' | 'under'; reading?: Reading } | { says: 'unsure' };

export const UNSURE: Verdict = { says: 'unsure' };

const MM_PER_M: number = 1000;
const DIRECTIONS: readonly (keyof Limits)[] = ['horizontal', 'vertical', 'total'];
/** A longer mean is out of date when a shorter one lies this many deviations inside the limit. */
const CONTRADICTION_SIGMAS: number = 3;
/** A trend is judged only when its data cover this much of its window. */
const LEAST_COVER: number = 0.6;

interface Projection extends Reading {
  sd: number;
  /** The Mahalanobis distance from no movement. */
  sigmas: number;
}

function part([east, north, up]: Vector3, direction: keyof Limits): Vector3 {
  return direction === 'vertical' ? [0, 0, up] : [east, north, direction === 'total' ? up : 0];
}

function sizeMm(enuM: Vector3, direction: keyof Limits): number {
  const vector = part(enuM, direction);
  return MM_PER_M * Math.sqrt(dot(vector, vector));
}

function project({ enu, covariance: c }: Estimate, direction: keyof Limits, limit: number): Projection {
  const vector = part(enu, direction);
  const square = dot(vector, vector);
  const marginal = direction === 'total' ? c : ([c[0], c[1], c[2], c[3], 0, 0] as const);
  return {
    direction,
    limit,
    value: MM_PER_M * Math.sqrt(square),
    sd: MM_PER_M * Math.sqrt(square > 0 ? dot(vector, times(c, vector)) / square : c[2]),
    sigmas: Math.sqrt(dot(vector, times(invert(marginal), vector))),
  };
}

function reading({ direction, value, sd, limit }: Projection): Reading {
  return { direction, value, sd, limit };
}

/** Over if any direction is; under if all are. */
function overAll(limits: Limits, judge: (direction: keyof Limits, limit: number) => Verdict): Verdict {
  let verdict: Verdict | undefined;
  for (const direction of DIRECTIONS) {
    const limit = limits[direction];
    if (limit === undefined) continue;
    const next = judge(direction, limit);
    if (next.says === 'over') return next;
    if (!verdict || next.says === 'unsure') verdict = next;
  }
  return verdict ?? UNSURE;
}

/** For a value that the solver has already tested. */
export function judgeVector(enuM: Vector3, limits: Limits, rule: AlarmRule): Verdict {
  return overAll(limits, (direction, limit) => {
    const value = sizeMm(enuM, direction);
    if (value <= limit && value >= limit * (1 - rule.hysteresis)) return UNSURE;
    return { says: value > limit ? 'over' : 'under', reading: { direction, value, limit } };
  });
}

/** One track as it stands between two of its minutes. What the rules ask for is worked out once, when first asked. */
export class Evidence {
  private readonly track: Track;
  private factors?: Vector3;
  private means?: Mean[];
  private readonly trends: Map<AlarmRule, Verdict> = new Map();

  constructor(track: Track) {
    this.track = track;
  }

  /**
   * Looks at the latest epoch, and at the means of the last five minutes, hour and day: the short ones find a large move
   * at once, the long ones a small move in the end. A move counts when it passes the limit and noise cannot explain it.
   */
  displacement(epoch: Mean, givenZeroEnuM: Vector3 | undefined, limits: Limits, rule: AlarmRule): Verdict {
    const { zero, rest } = this.track;
    const zeroEnuM = givenZeroEnuM ?? zero?.enuM;
    if (!zeroEnuM) return UNSURE;
    const views = [epoch, ...this.recentMeans()];
    return overAll(limits, (direction, limit) => {
      const clearing = limit * (1 - rule.hysteresis);
      const own = (view: Mean): Projection => project(this.moved(view, zeroEnuM), direction, limit);
      const isStale = (index: number, level: number): boolean =>
        views.slice(0, index).some((view) => {
          const { value, sd } = own(view);
          return value + CONTRADICTION_SIGMAS * sd < level;
        });
      let isUnder = true;
      for (const [index, view] of views.entries()) {
        const size = sizeMm(subtract(view.enuM, zeroEnuM), direction);
        if (size < clearing) continue;
        // One epoch alone is too noisy to keep an alarm from clearing, unless it is significant.
        if (index > 0 && !isStale(index, clearing)) isUnder = false;
        if (size <= limit || isStale(index, limit)) continue;
        const tests = (givenZeroEnuM ? [undefined] : [zero, rest]).map((origin) =>
          project(this.moved(view, origin?.enuM ?? zeroEnuM, origin), direction, limit),
        );
        if (tests.some(({ value, sigmas }) => value > limit && sigmas > rule.sigmas)) {
          return { says: 'over', reading: reading(tests[0]) };
        }
      }
      const value = sizeMm(subtract((views[1] ?? epoch).enuM, zeroEnuM), direction);
      return isUnder ? { says: 'under', reading: { direction, value, limit } } : UNSURE;
    });
  }

  /** Velocity (order 1) or acceleration (order 2). Only gathering speed counts as acceleration. */
  trend(order: 1 | 2, windowMs: number, limits: Limits, rule: AlarmRule): Verdict {
    const verdict = this.trends.get(rule) ?? this.judgeTrend(order, windowMs, limits, rule);
    this.trends.set(rule, verdict);
    return verdict;
  }

  private judgeTrend(order: 1 | 2, windowMs: number, limits: Limits, rule: AlarmRule): Verdict {
    const series = windowMs <= MINUTES_KEPT_MS ? this.track.minutes : this.track.hours;
    const endMs = series.at(-1)?.lastMs ?? 0;
    const means = since(series, endMs - windowMs);
    const fit = means.length > 0 && endMs - means[0].firstMs >= LEAST_COVER * windowMs && fitTrend(means, order);
    if (!fit) return UNSURE;
    const velocity = order === 2 ? fitTrend(means, 1) : fit;
    const estimate = { enu: fit.enu, covariance: stretched(fit.covariance, this.noise()) };
    return overAll(limits, (direction, limit) => {
      const seen = project(estimate, direction, limit);
      const slowing = dot(part(fit.enu, direction), (velocity ?? fit).enu) < 0;
      if (slowing || seen.value < limit * (1 - rule.hysteresis)) return { says: 'under', reading: reading(seen) };
      return seen.value > limit && seen.sigmas > rule.sigmas ? { says: 'over', reading: reading(seen) } : UNSURE;
    });
  }

  private noise(): Vector3 {
    this.factors ??= noiseFactors(this.track);
    return this.factors;
  }

  private recentMeans(): Mean[] {
    const { minutes, hours } = this.track;
    const endMs: GpsMs = minutes.at(-1)?.lastMs ?? 0;
    this.means ??= [
      since(minutes, endMs - 5 * MS_PER_MINUTE),
      since(minutes, endMs - MS_PER_HOUR),
      since(hours, endMs - MS_PER_DAY),
    ].flatMap((parts) => (parts.length >= 3 ? [adjust(parts)] : []));
    return this.means;
  }

  /** The move from an origin. If that is itself a mean, its error counts, less what the two have in common. */
  private moved(view: Mean, originEnuM: Vector3, origin?: Mean): Estimate {
    const enu = subtract(view.enuM, originEnuM);
    const [a, b] = [view.epochCovarianceM2, origin?.epochCovarianceM2];
    if (!origin || !b) return { enu, covariance: stretched(mixed(a, meanVariance(view)), this.noise()) };
    const ratio = (a[0] + a[1] + a[2]) / (b[0] + b[1] + b[2]);
    const [viewShare, originShare] = [meanVariance(view) * ratio, meanVariance(origin)];
    const apart = 1 - (2 * sharedVariance(view, origin) * Math.sqrt(ratio)) / (viewShare + originShare);
    const covariance = mixed(mixed(a, meanVariance(view), b, originShare), Math.max(apart, 0.01));
    return { enu, covariance: stretched(covariance, this.noise()) };
  }
}
