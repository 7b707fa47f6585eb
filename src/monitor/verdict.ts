// Holds a movement against a rule's limits.
import { dot, norm, scale, type Vector3 } from '../gnss/frames.js';
import { times } from '../solver/algebra/covariance.js';
import { axesOf } from './axes.js';
import { type AlarmRule, DIRECTIONS, type Direction, type Limits } from './settings.js';
import type { Estimate } from './trend.js';

/** A measured value against its limit, in the rule's unit. */
export interface Reading {
  direction?: Direction;
  value: number;
  sd?: number;
  limit: number;
}

/** What the data say of a rule: its limit is passed, all is well inside it, or neither can be said. */
export type Verdict = { says: 'over' | 'under'; reading?: Reading; proof?: Proof } | { says: 'unsure' };

/** The comparison that raised an alarm. */
export interface Proof {
  /** Which, so that the same can be made at other stations. */
  name: string;
  /** In words that follow the value. */
  basis: string;
  enu: Vector3;
  /** The first epoch that shows the movement. */
  firstMs: number;
}

export const UNSURE: Verdict = { says: 'unsure' };
const MM_PER_M: number = 1000;
const NOUGHT: Vector3 = [-0, -0, -0];
/** A value is disproved by one that lies this many deviations below it. */
export const DISPROOF_SIGMAS: number = 2.5;

const STILL_SIGMAS: number = 1.5;

/** One limit in one direction. Values count towards the limit, so they and `size` are positive where they pass it. */
export interface Bound {
  direction: Direction;
  /** As the user gave it, with its sign. */
  limit: number;
  size: number;
  /** Of a limit with a sign: the unit vector that points at it. */
  towards?: Vector3;
}

export function boundsOf(limits: Limits, bearingDeg = 0): Bound[] {
  const axes: Partial<Record<Direction, Vector3>> = { ...axesOf(bearingDeg), up: [0, 0, 1] };
  return DIRECTIONS.flatMap((direction) =>
    [limits[direction] ?? []].flat().map((limit): Bound => {
      const axis = axes[direction];
      return { direction, limit, size: Math.abs(limit), towards: axis && scale(axis, Math.sign(limit)) };
    }),
  );
}

/** The part of a vector that a bound watches. */
export function partOf(enu: Vector3, { direction, towards }: Bound): Vector3 {
  if (towards) return scale(towards, dot(enu, towards));
  return direction === 'vertical' ? [0, 0, enu[2]] : [enu[0], enu[1], direction === 'total' ? enu[2] : 0];
}

/** How far a vector reaches towards a bound, from `origin` if one is given. */
export function valueMm(enu: Vector3, { direction, towards }: Bound, origin: Vector3 = NOUGHT): number {
  const east = enu[0] - origin[0];
  const north = enu[1] - origin[1];
  const up = enu[2] - origin[2];
  if (towards) return MM_PER_M * (east * towards[0] + north * towards[1] + up * towards[2]);
  if (direction === 'vertical') return MM_PER_M * Math.abs(up);
  return MM_PER_M * Math.sqrt(east * east + north * north + (direction === 'total' ? up * up : 0));
}

/** The deviation of `valueMm`, which lies along the movement. */
export function sdMm({ enu, covariance }: Estimate, bound: Bound): number {
  const part = bound.towards ?? partOf(enu, bound);
  const length = norm(part);
  if (length === 0) return typicalSdMm(covariance, bound);
  return (MM_PER_M * Math.sqrt(dot(part, times(covariance, part)))) / length;
}

/** The deviation for a movement whose direction is not known yet. A total limit is also tried on the horizontal alone. */
export function typicalSdMm(c: Estimate['covariance'], { direction, towards }: Bound): number {
  if (towards) return MM_PER_M * Math.sqrt(dot(towards, times(c, towards)));
  if (direction === 'vertical') return MM_PER_M * Math.sqrt(c[2]);
  return MM_PER_M * Math.sqrt((c[0] + c[1]) / 2);
}

export function readingOf(enu: Vector3, bound: Bound, sd?: number): Reading {
  const { direction, limit } = bound;
  const value = Math.sign(limit) * valueMm(enu, bound);
  return sd === undefined ? { direction, value, limit } : { direction, value, sd, limit };
}

/** The reading, if it passes the limit and lies `sigmas` of its own deviation from no movement. */
export function passes(estimate: Estimate, bound: Bound, sigmas: number): Reading | undefined {
  const value = valueMm(estimate.enu, bound);
  if (value <= bound.size) return undefined;
  const sd = sdMm(estimate, bound);
  if (value >= sigmas * sd) return readingOf(estimate.enu, bound, sd);
  // The noise in height must not drown a movement across that passes a total limit by itself.
  return bound.direction === 'total' ? passes(estimate, { ...bound, direction: 'horizontal' }, sigmas) : undefined;
}

/** Whether the value is too small to be `size` with noise on it. */
export function disproves(estimate: Estimate, bound: Bound, size: number): boolean {
  return valueMm(estimate.enu, bound) + DISPROOF_SIGMAS * sdMm(estimate, bound) < size;
}

/** Whether the value is as near nought as noise lets it be. Under a limit inside the noise, no more can be asked of it. */
export function isStill(estimate: Estimate, bound: Bound): boolean {
  return valueMm(estimate.enu, bound) < STILL_SIGMAS * sdMm(estimate, bound);
}

/** Whether the value disproves the one that raised an alarm, in that one's direction. Other bounds need no disproof. */
export function disprovesAlarm(estimate: Estimate, bound: Bound, { direction, value, limit }: Reading): boolean {
  const isAcross = bound.direction === 'total' && direction === 'horizontal';
  if (!isAcross && (direction !== bound.direction || Math.sign(limit) !== Math.sign(bound.limit))) return true;
  return disproves(estimate, isAcross ? { ...bound, direction } : bound, Math.max(bound.size, Math.abs(value)));
}

/** Over if any bound is; under if all are. */
export function overAll(bounds: readonly Bound[], judge: (bound: Bound) => Verdict): Verdict {
  let verdict: Verdict | undefined;
  for (const bound of bounds) {
    const next = judge(bound);
    if (next.says === 'over') return next;
    if (!verdict || next.says === 'unsure') verdict = next;
  }
  return verdict ?? UNSURE;
}

/** For a value that the solver has already tested. */
export function judgeVector(enuM: Vector3, rule: AlarmRule, limits: Limits): Verdict {
  return overAll(boundsOf(limits), (bound) => {
    const value = valueMm(enuM, bound);
    if (value <= bound.size && value >= bound.size * (1 - rule.hysteresis)) return UNSURE;
    return { says: value > bound.size ? 'over' : 'under', reading: readingOf(enuM, bound) };
  });
}
