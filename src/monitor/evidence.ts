import { dot, subtract, type Vector3 } from '../gnss/frames.js';
import { invert, mixed, stretched, times } from './covariance.js';
import type { Mean } from './mean.js';
import { meanVariance, sharedVariance } from './noise.js';
import { Recent } from './recent.js';
import { unlearntM2 } from './scatter.js';
import { type AlarmRule, DIRECTIONS, type Limits } from './settings.js';
import { MINUTES_KEPT_MS, type Track } from './track.js';
import type { Estimate } from './trend.js';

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
/** A longer mean is out of date when a shorter one lies this many deviations inside the limit. */
const CONTRADICTION_SIGMAS: number = 3;
/** A step from the recent past counts only if the move from the zero has this share of the significance asked for. */
const CORROBORATION: number = 0.6;

interface Projection extends Reading {
  sd: number;
  /** The Mahalanobis distance from no movement. */
  sigmas: number;
}

function part([east, north, up]: Vector3, direction: keyof Limits): Vector3 {
  return direction === 'vertical' ? [0, 0, up] : [east, north, direction === 'total' ? up : 0];
}

function sizeMm(enuM: Vector3, direction: keyof Limits, originEnuM: Vector3 = [0, 0, 0]): number {
  const across = direction === 'vertical' ? 0 : (enuM[0] - originEnuM[0]) ** 2 + (enuM[1] - originEnuM[1]) ** 2;
  return MM_PER_M * Math.sqrt(across + (direction === 'horizontal' ? 0 : (enuM[2] - originEnuM[2]) ** 2));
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

/** Weighs one station's track against the rules. */
export class Evidence {
  readonly recent: Recent;
  private readonly track: Track;

  constructor(track: Track) {
    this.track = track;
    this.recent = new Recent(track);
  }

  /**
   * Looks at the latest epoch, and at the means of the last five minutes, hour and day: the short ones find a large move
   * at once, the long ones a small move in the end. A move counts when it passes the limit and noise cannot explain it.
   */
  displacement(epoch: Mean, givenZeroEnuM: Vector3 | undefined, limits: Limits, rule: AlarmRule): Verdict {
    const { zero, rest } = this.track;
    const zeroEnuM = givenZeroEnuM ?? zero?.enuM;
    if (!zeroEnuM) return UNSURE;
    const views = [epoch, ...this.recent.means()];
    return overAll(limits, (direction, limit) => {
      const clearing = limit * (1 - rule.hysteresis);
      const seen = (view: Mean, origin?: Mean): Projection =>
        project(this.moved(view, origin?.enuM ?? zeroEnuM, origin), direction, limit);
      const isOutdated = (index: number, level: number): boolean =>
        views.slice(0, index).some((shorter) => {
          if (sizeMm(shorter.enuM, direction, zeroEnuM) >= level) return false;
          const { value, sd } = seen(shorter);
          return value + CONTRADICTION_SIGMAS * sd < level;
        });
      let isUnder = true;
      for (let index = 0; index < views.length; index++) {
        const view = views[index];
        const size = sizeMm(view.enuM, direction, zeroEnuM);
        if (size < clearing) continue;
        // One epoch alone is too noisy to keep an alarm from clearing, unless it is significant.
        if (index > 0 && isUnder) isUnder = isOutdated(index, clearing);
        const fromZero = seen(view, zero);
        const passes = ({ value, sigmas }: Projection): boolean => value > limit && sigmas > rule.sigmas;
        // Slow errors cancel between neighbouring times, so a step may stand out more from its own past than from the zero.
        const past = index === 0 ? this.recent.justBefore() : views[index + 1];
        const others = fromZero.sigmas > CORROBORATION * rule.sigmas ? [size > limit && rest, past] : [];
        const proof = [fromZero, ...others.flatMap((origin) => (origin ? seen(view, origin) : []))].find(passes);
        if (proof && !isOutdated(index, limit)) return { says: 'over', reading: reading(proof) };
      }
      const value = sizeMm((views[1] ?? epoch).enuM, direction, zeroEnuM);
      return isUnder ? { says: 'under', reading: { direction, value, limit } } : UNSURE;
    });
  }

  /** Velocity (order 1) or acceleration (order 2). Only gathering speed counts as acceleration. */
  trend(order: 1 | 2, windowMs: number, limits: Limits, rule: AlarmRule): Verdict {
    const fit = this.recent.trend(order, windowMs);
    if (!fit) return UNSURE;
    return overAll(limits, (direction, limit) => {
      const value = sizeMm(fit.enu, direction);
      const isSlowing = (): boolean => dot(part(fit.enu, direction), (this.recent.trend(1, windowMs) ?? fit).enu) < 0;
      if (value < limit * (1 - rule.hysteresis)) return { says: 'under', reading: { direction, value, limit } };
      if (order === 2 && isSlowing()) return { says: 'under', reading: { direction, value: -value, limit } };
      if (value <= limit) return UNSURE;
      const seen = project(
        {
          enu: fit.enu,
          covariance: stretched(fit.covariance, this.recent.noise(windowMs <= MINUTES_KEPT_MS ? 0 : windowMs)),
        },
        direction,
        limit,
      );
      return seen.sigmas > rule.sigmas ? { says: 'over', reading: reading(seen) } : UNSURE;
    });
  }

  /** The move from an origin. If that is itself a mean, its error counts, less what the two have in common. */
  moved(view: Mean, originEnuM: Vector3, origin?: Mean): Estimate {
    const enu = subtract(view.enuM, originEnuM);
    const noise = this.recent.noise(Math.min(...[view, origin ?? view].map(({ firstMs, lastMs }) => lastMs - firstMs)));
    const [a, b] = [view.epochCovarianceM2, origin?.epochCovarianceM2];
    if (!origin || !b) return { enu, covariance: stretched(mixed(a, meanVariance(view)), noise) };
    const ratio = (a[0] + a[1] + a[2]) / (b[0] + b[1] + b[2]);
    const [viewShare, originShare] = [meanVariance(view) * ratio, meanVariance(origin)];
    const apart = 1 - (2 * sharedVariance(view, origin) * Math.sqrt(ratio)) / (viewShare + originShare);
    const covariance = mixed(mixed(a, meanVariance(view), b, originShare), Math.max(apart, 0.01));
    return {
      enu,
      covariance: mixed(stretched(covariance, noise), 1, [1, 1, 1, 0, 0, 0], unlearntM2(this.track.scatter)),
    };
  }
}
