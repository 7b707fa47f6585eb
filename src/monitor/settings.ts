import type { Vector3 } from '../gnss/frames.js';
import { type GpsMs, MS_PER_MINUTE } from '../gnss/time.js';
import type { Role } from '../solver/network.js';

export type Level = 'info' | 'warning' | 'critical';

/** `along` and `across` are the station's own axes. Values in those directions, and in `up`, have a sign. */
export type Direction = 'horizontal' | 'vertical' | 'total' | 'along' | 'across' | 'up';

export const SIGNED_DIRECTIONS: readonly Direction[] = ['along', 'across', 'up'];
export const DIRECTIONS: readonly Direction[] = ['horizontal', 'vertical', 'total', ...SIGNED_DIRECTIONS];

/**
 * Limits in mm, mm/day or mm/day², as the kind of rule has it. Passing any one is enough. A direction with a sign has
 * one limit on either side of nought, or one on each.
 */
export type Limits = Partial<Record<Direction, number | readonly number[]>>;

export type Condition =
  | { kind: 'displacement'; limits: Limits }
  | { kind: 'velocity' | 'acceleration'; limits: Limits; windowMs: number }
  | { kind: 'silence' | 'noFix'; afterMs: number }
  | { kind: 'fiducialMoved'; limits: Limits };

export interface AlarmRule {
  name: string;
  level: Level;
  condition: Condition;
  /** Default: every station to which the kind of rule can apply. */
  stations?: readonly string[];
  /** The condition must hold for this many epochs in a row, and for this long. */
  persistence: { epochs: number; ms: number };
  /** A raised alarm clears once the value has stayed below `1 - hysteresis` of the limit for `clearAfterMs`. */
  hysteresis: number;
  clearAfterMs: number;
  /** A value counts only when it lies this many standard deviations from no movement at all. */
  sigmas: number;
}

/** A rule that is judged on an inner station's solutions. */
export type MovementRule = AlarmRule & {
  condition: Extract<Condition, { kind: 'displacement' | 'velocity' | 'acceleration' }>;
};

export function isMovementRule(rule: AlarmRule): rule is MovementRule {
  const { kind } = rule.condition;
  return kind === 'displacement' || kind === 'velocity' || kind === 'acceleration';
}

/**
 * A station's zero is given, or is the mean of its fixed solutions from `fromMs` or from its first: of `durationMs` of
 * them, or by default of a day, up to where it moves.
 */
export interface ZeroSetting {
  enuM?: Vector3;
  fromMs?: GpsMs;
  durationMs?: number;
}

/** A dated jump that is no ground motion, such as a change of antenna. */
export interface OffsetEvent {
  station: string;
  gpsMs: GpsMs;
  /** What it added to the station's solutions. */
  offsetEnuM: Vector3;
  note?: string;
}

export interface MonitorSettings {
  alarms: readonly AlarmRule[];
  zero: { all: ZeroSetting; stations: ReadonlyMap<string, ZeroSetting> };
  events: readonly OffsetEvent[];
  /** By station: the bearing of its own first axis, in degrees clockwise from north. */
  bearingsDeg?: ReadonlyMap<string, number>;
  /** By station: how long it sleeps at a time, by its schedule. */
  sleepsMs?: ReadonlyMap<string, number>;
}

export function zeroSettingOf({ zero }: MonitorSettings, station: string): ZeroSetting {
  return zero.stations.get(station) ?? zero.all;
}

/** The configuration has this shape, and so has the solver's network. */
export interface WatchedNetwork {
  reference: string;
  stations: readonly { id: string; role: Role }[];
}

export const RULE_DEFAULTS: Readonly<Omit<AlarmRule, 'name' | 'condition'>> = {
  level: 'warning',
  persistence: { epochs: 3, ms: 30_000 },
  hysteresis: 0.25,
  clearAfterMs: 10 * MS_PER_MINUTE,
  sigmas: 5,
};

/** The independent looks in a year that all the averaging times of a rule add up to: about one in two minutes. */
const LOOKS_PER_YEAR: number = 270_000;

/** The threshold that Gaussian noise on two axes passes this often. One a year is 5 deviations. */
export function sigmasFor(falseAlarmsPerYear: number): number {
  return Math.sqrt(2 * Math.log(LOOKS_PER_YEAR / falseAlarmsPerYear));
}

/** Whether a kind of rule can watch a station. Only inner stations other than the reference have solutions. */
export function applies(kind: Condition['kind'], { id, role }: { id: string; role: Role }, reference: string): boolean {
  if (kind === 'silence') return true;
  return kind === 'fiducialMoved' ? role === 'fiducial' : role === 'inner' && id !== reference;
}
