import { z } from 'zod';
import { scale, type Vector3 } from '../gnss/frames.js';
import { MS_PER_DAY } from '../gnss/time.js';
import {
  type AlarmRule,
  applies,
  type Condition,
  DIRECTIONS,
  type Direction,
  type Limits,
  type MonitorSettings,
  type OffsetEvent,
  RULE_DEFAULTS,
  SIGNED_DIRECTIONS,
  sigmasFor,
  type WatchedNetwork,
  type ZeroSetting,
} from '../monitor/settings.js';
import { duration } from './duration.js';
import { timeSchema } from './fields.js';

const MAX_RULES: number = 200;

const sizeSchema: z.ZodType<number> = z.number().positive().max(1e9);
const signedSchema: z.ZodType<number[]> = z
  .array(z.number().min(-1e9).max(1e9))
  .refine(
    (limits) => limits.length > 0 && !limits.includes(0) && new Set(limits.map(Math.sign)).size === limits.length,
    'give one limit other than 0, or one on each side such as [-5, 10]; write decimals with a point',
  );

/** `horizontal<unit>` and so on, of which at least one is given, and perhaps a window. */
function limitsIn(
  unit: string,
  window?: z.ZodType<number>,
  directions: readonly Direction[] = DIRECTIONS,
): z.ZodType<{ limits: Limits; windowMs: number }> {
  const shape = Object.fromEntries(
    directions.map((direction) => [
      direction + unit,
      (SIGNED_DIRECTIONS.includes(direction) ? signedSchema : sizeSchema).optional(),
    ]),
  );
  return z.object({ ...shape, ...(window && { window }) }).transform((typed: Record<string, unknown>, context) => {
    const given = directions.filter((direction) => typed[direction + unit] !== undefined);
    if (given.length === 0) context.addIssue(`give a limit: ${Object.keys(shape).join(', ')}`);
    const limits = Object.fromEntries(given.map((direction) => [direction, typed[direction + unit]]));
    return { limits, windowMs: Number(typed.window) };
  });
}

const KINDS: string = 'displacement, velocity, acceleration, silence, noFix or fiducialMoved';
const windowSchema: z.ZodType<number> = duration('10min', '30d').default(MS_PER_DAY);

const ruleSchema: z.ZodType<AlarmRule> = z
  .object({
    name: z
      .string()
      .trim()
      .max(64)
      .regex(/^\P{C}*[\p{L}\p{N}]\P{C}*$/u, 'give one line with a letter or a digit in it'),
    level: z.enum(['info', 'warning', 'critical']).default(RULE_DEFAULTS.level),
    stations: z.array(z.string()).min(1).optional(),
    displacement: limitsIn('Mm').optional(),
    velocity: limitsIn('MmPerDay', windowSchema).optional(),
    acceleration: limitsIn('MmPerDay2', windowSchema).optional(),
    silence: duration('1s', '365d').optional(),
    noFix: duration('1s', '365d').optional(),
    fiducialMoved: limitsIn('Mm', undefined, ['horizontal', 'vertical', 'total']).optional(),
    persistence: z
      .object({ epochs: z.number().int().min(1).max(1e6).optional(), duration: duration('0', '30d').optional() })
      .optional(),
    hysteresis: z.number().min(0).max(0.9).default(RULE_DEFAULTS.hysteresis),
    clearAfter: duration('0', '365d').optional(),
    sigmas: z.number().min(0).max(100).optional(),
    falseAlarmsPerYear: z.number().min(1e-6).max(1000).optional(),
  })
  .transform((typed, context): AlarmRule => {
    const { name, level, stations, hysteresis, falseAlarmsPerYear: rate } = typed;
    if (rate && typed.sigmas !== undefined) context.addIssue('give sigmas or falseAlarmsPerYear, not both');
    const sigmas = typed.sigmas ?? (rate ? sigmasFor(rate) : RULE_DEFAULTS.sigmas);
    const conditions: (Condition | undefined)[] = [
      typed.displacement && { kind: 'displacement', limits: typed.displacement.limits },
      typed.velocity && { kind: 'velocity', ...typed.velocity },
      typed.acceleration && { kind: 'acceleration', ...typed.acceleration },
      typed.silence ? { kind: 'silence', afterMs: typed.silence } : undefined,
      typed.noFix ? { kind: 'noFix', afterMs: typed.noFix } : undefined,
      typed.fiducialMoved && { kind: 'fiducialMoved', limits: typed.fiducialMoved.limits },
    ];
    const [condition, second] = conditions.flatMap((each) => each ?? []);
    if (!condition || second) {
      context.addIssue(`give ${second ? 'only ' : ''}one of ${KINDS}${second ? '; make a rule for each' : ''}`);
      return z.NEVER;
    }
    // These two wait by their nature, and their end is plain to see.
    const waits = 'afterMs' in condition;
    const usual = waits ? { epochs: 1, ms: 0 } : RULE_DEFAULTS.persistence;
    const { persistence: given } = typed;
    const persistence = given ? { epochs: given.epochs ?? 1, ms: given.duration ?? 0 } : usual;
    if (waits && given) context.addIssue(`${condition.kind} takes no persistence; lengthen its time instead`);
    const clearAfterMs = typed.clearAfter ?? (condition.kind === 'silence' ? 0 : RULE_DEFAULTS.clearAfterMs);
    return { name, level, condition, stations, persistence, hysteresis, clearAfterMs, sigmas };
  });

const millimetresSchema: z.ZodType<Vector3> = z
  .tuple([z.number().min(-1e6).max(1e6), z.number().min(-1e6).max(1e6), z.number().min(-1e6).max(1e6)], {
    error: 'give [east, north, up] in millimetres: three values, with decimal points and not decimal commas',
  })
  .transform((enuMm) => scale(enuMm, 1e-3));

const eventSchema: z.ZodType<OffsetEvent> = z
  .object({ station: z.string(), time: timeSchema, offsetMm: millimetresSchema, note: z.string().max(200).optional() })
  .transform(({ station, time, offsetMm, note }) => ({ station, gpsMs: time, offsetEnuM: offsetMm, note }));

const zeroPeriod: Readonly<Record<'from' | 'duration', z.ZodOptional<z.ZodType<number>>>> = {
  from: timeSchema.optional(),
  duration: duration('1min', '30d').optional(),
};

interface TypedZero {
  from?: number;
  duration?: number;
  offsetMm?: Vector3;
}

/** The keys of network.yaml that this file reads, before their station names are checked. */
export interface TypedWatch {
  alarms: AlarmRule[];
  events: OffsetEvent[];
  zero?: TypedZero & { stations?: Map<string, TypedZero> };
}

export const watchFields: { [Key in keyof TypedWatch]-?: z.ZodType<TypedWatch[Key]> } = {
  alarms: z.array(ruleSchema).max(MAX_RULES).default([]),
  events: z.array(eventSchema).default([]),
  zero: z
    .object({
      ...zeroPeriod,
      stations: z.map(z.string(), z.object({ ...zeroPeriod, offsetMm: millimetresSchema.optional() })).optional(),
    })
    .optional(),
};

/** What the alarms read of a station's own keys. */
export interface StationWatch {
  /** Of its own first axis, clockwise from north. */
  bearingDeg?: number;
  schedule?: { everyMs: number; awakeMs: number };
}

const scheduleSchema: z.ZodType<StationWatch['schedule']> = z
  .object({ every: duration('2min', '30d'), awake: duration('1min', '30d') })
  .refine(({ every, awake }) => awake < every, '"awake" must be shorter than "every"')
  .transform(({ every, awake }) => ({ everyMs: every, awakeMs: awake }));

export const stationWatchFields: { [Key in keyof StationWatch]-?: z.ZodOptional<z.ZodType<StationWatch[Key]>> } = {
  bearingDeg: z.number().min(0).max(360).optional(),
  schedule: scheduleSchema.optional(),
};

/** Checks the rules, zeros and events against the network. `find` gives a station's name as the network spells it. */
export function monitorSettings(
  { alarms, events, zero }: Partial<TypedWatch>,
  network: { reference: string; stations: readonly (WatchedNetwork['stations'][number] & StationWatch)[] },
  find: (name: string, path: PropertyKey[]) => string,
  context: z.RefinementCtx,
): MonitorSettings {
  const complain = (path: PropertyKey[], message: string): void => context.addIssue({ code: 'custom', path, message });
  const watched = (name: string, kind: Condition['kind'], path: PropertyKey[]): string => {
    const id = find(name, path);
    const station = network.stations.find((each) => each.id === id);
    if (!station || applies(kind, station, network.reference)) return id;
    const why = kind === 'fiducialMoved' ? 'is no fiducial' : 'is held fixed, so it has no solutions';
    complain(path, `${id} ${why}; name ${kind === 'fiducialMoved' ? 'a fiducial' : 'an inner station'}`);
    return id;
  };
  const names = new Set<string>();
  const rules = (alarms ?? []).map((rule, index): AlarmRule => {
    if (names.has(rule.name.toLowerCase())) complain(['alarms', index, 'name'], 'two rules have this name; rename one');
    names.add(rule.name.toLowerCase());
    const stations = rule.stations?.map((name) => watched(name, rule.condition.kind, ['alarms', index, 'stations']));
    const limits = 'limits' in rule.condition ? rule.condition.limits : {};
    const lacking = network.stations.filter(
      (station) =>
        applies(rule.condition.kind, station, network.reference) &&
        stations?.includes(station.id) !== false &&
        station.bearingDeg === undefined,
    );
    if ((limits.along ?? limits.across) && lacking.length > 0) {
      const ids = lacking
        .slice(0, 5)
        .map(({ id }) => id)
        .join(', ');
      complain(
        ['alarms', index],
        `limits along or across need a bearing; give "bearingDeg" to ${ids}, or list the rule's "stations"`,
      );
    }
    return { ...rule, stations };
  });
  const all: ZeroSetting = { fromMs: zero?.from, durationMs: zero?.duration };
  const zeros = [...(zero?.stations ?? [])].map(([name, { from, duration, offsetMm }]): [string, ZeroSetting] => {
    const path = ['zero', 'stations', name];
    if (offsetMm && (from ?? duration) !== undefined) complain(path, 'give offsetMm, or from and duration, not both');
    const setting = { enuM: offsetMm, fromMs: from ?? all.fromMs, durationMs: duration ?? all.durationMs };
    return [watched(name, 'displacement', path), setting];
  });
  return {
    alarms: rules,
    bearingsDeg: new Map(
      network.stations.flatMap(({ id, bearingDeg }) => (bearingDeg === undefined ? [] : [[id, bearingDeg]])),
    ),
    sleepsMs: new Map(
      network.stations.flatMap(({ id, schedule }) => (schedule ? [[id, schedule.everyMs - schedule.awakeMs]] : [])),
    ),
    zero: { all, stations: new Map(zeros) },
    events: (events ?? []).map((event, index) => ({
      ...event,
      station: watched(event.station, 'displacement', ['events', index, 'station']),
    })),
  };
}
