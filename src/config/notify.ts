// The keys under `hub` that say who is told what: `url`, `webhook`, `notify`, `heartbeat` and `health`.
import { z } from 'zod';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import type { Level } from '../monitor/settings.js';
import { type ChannelConfig, channelFields } from './channels.js';
import { duration } from './duration.js';
import { nameSchema } from './fields.js';
import { tokenSchema, webAddressSchema } from './secret.js';

export interface WebhookConfig {
  url: string;
  /** Sent as a bearer token. */
  token?: string;
  /** Leaves out the hub's problems and the operators' actions. */
  alarmsOnly?: boolean;
}

export interface RouteConfig {
  name: string;
  channel: ChannelConfig;
  /** The least that it is told of. */
  level: Level;
  /** Default: all. */
  stations?: readonly string[];
  /** It hears only of alarms that nobody has acknowledged in time. */
  escalation: boolean;
  report?: 'daily' | 'weekly';
}

export interface NotifyConfig {
  routes: RouteConfig[];
  /** 0 sends no reminders. */
  remindEveryMs: number;
  escalateAfterMs: number;
  /** A problem is told once it has lasted this long, and its end once it has been gone for as long. */
  problemsAfterMs: number;
}

export interface HeartbeatConfig {
  url: string;
  everyMs: number;
}

export type HealthCondition =
  | { kind: 'battery'; belowV: number }
  | { kind: 'disk'; belowMb: number }
  | { kind: 'jamming'; from: 'warning' | 'critical' }
  | { kind: 'antenna' | 'underVoltage' };

export interface HealthRule {
  name: string;
  level: Level;
  stations?: readonly string[];
  condition: HealthCondition;
  /** It is told once it has held for this long. */
  afterMs: number;
}

export interface Notifications {
  /** Where people reach the dashboard, for the links in messages. */
  url?: string;
  webhook?: WebhookConfig;
  notify: NotifyConfig;
  heartbeat?: HeartbeatConfig;
  health: HealthRule[];
}

const MAX_ROUTES: number = 50;
/** `hub.webhook` goes by this name among the routes. */
export const WEBHOOK_ROUTE: string = 'webhook';

const levelSchema: z.ZodType<Level> = z.enum(['info', 'warning', 'critical']);
const stationsSchema: z.ZodType<string[] | undefined> = z.array(z.string()).min(1).optional();

function routeSchema(folder: string): z.ZodType<Omit<RouteConfig, 'name'>> {
  const channels = channelFields(folder);
  return z
    .object({
      ...channels,
      level: levelSchema.default('info'),
      stations: stationsSchema,
      escalation: z.boolean().default(false),
      report: z.enum(['daily', 'weekly']).optional(),
    })
    .transform(({ level, stations, escalation, report, ...given }, context) => {
      const [channel, second] = Object.values(given);
      if (!channel || second) {
        const kinds = Object.keys(channels).join(', ');
        context.addIssue(second ? 'a route uses one service; make a route for each' : `give one of ${kinds}`);
        return z.NEVER;
      }
      if (report && channel.kind !== 'email') context.addIssue('only an email route can carry the report');
      return { channel, level, stations, escalation, report };
    });
}

function notifySchema(folder: string): Fields['notify'] {
  return z
    .object({
      routes: z.map(nameSchema, routeSchema(folder)).default(new Map()),
      remindEvery: duration('0', '30d').default(30 * MS_PER_MINUTE),
      escalateAfter: duration('0', '30d').default(MS_PER_HOUR),
      problemsAfter: duration('0', '30d').default(10 * MS_PER_MINUTE),
    })
    .transform(({ routes, remindEvery, escalateAfter, problemsAfter }, context): NotifyConfig => {
      const complain = (path: string[], message: string): void => context.addIssue({ code: 'custom', path, message });
      // Each name is that of a file.
      const names = new Set([WEBHOOK_ROUTE]);
      for (const name of routes.keys()) {
        if (names.has(name.toLowerCase())) complain(['routes', name], 'this name is taken; rename the route');
        names.add(name.toLowerCase());
      }
      if (routes.size > MAX_ROUTES) complain(['routes'], `give at most ${MAX_ROUTES} routes`);
      return {
        routes: [...routes].map(([name, route]) => ({ name, ...route })),
        remindEveryMs: remindEvery,
        escalateAfterMs: escalateAfter,
        problemsAfterMs: problemsAfter,
      };
    })
    .prefault({});
}

const healthRuleSchema: z.ZodType<HealthRule> = z
  .object({
    name: nameSchema.optional(),
    level: levelSchema.default('warning'),
    stations: stationsSchema,
    batteryBelowV: z.number().positive().max(1000).optional(),
    diskBelowMb: z.number().positive().optional(),
    jamming: z.enum(['warning', 'critical']).optional(),
    antenna: z.literal(true).optional(),
    underVoltage: z.literal(true).optional(),
    after: duration('0', '30d').default(5 * MS_PER_MINUTE),
  })
  .transform(({ name, level, stations, after, ...typed }, context): HealthRule => {
    const conditions: (HealthCondition | undefined)[] = [
      typed.batteryBelowV ? { kind: 'battery', belowV: typed.batteryBelowV } : undefined,
      typed.diskBelowMb ? { kind: 'disk', belowMb: typed.diskBelowMb } : undefined,
      typed.jamming && { kind: 'jamming', from: typed.jamming },
      typed.antenna && { kind: 'antenna' },
      typed.underVoltage && { kind: 'underVoltage' },
    ];
    const [condition, second] = conditions.flatMap((each) => each ?? []);
    if (!condition || second) {
      context.addIssue('give exactly one of batteryBelowV, diskBelowMb, jamming, antenna or underVoltage in each rule');
      return z.NEVER;
    }
    return { name: name ?? condition.kind, level, stations, condition, afterMs: after };
  });

type Fields = Record<'url', z.ZodOptional<z.ZodType<string>>> &
  Record<'webhook', z.ZodOptional<z.ZodType<WebhookConfig>>> &
  Record<'notify', z.ZodPrefault<z.ZodType<NotifyConfig>>> &
  Record<'heartbeat', z.ZodOptional<z.ZodType<HeartbeatConfig>>> &
  Record<'health', z.ZodDefault<z.ZodType<HealthRule[]>>>;

export function notificationFields(folder: string): Fields {
  const every = duration('1s', '1d').default(MS_PER_MINUTE);
  return {
    url: webAddressSchema.optional(),
    webhook: z
      .union([
        webAddressSchema.transform((url) => ({ url })),
        z.object({ url: webAddressSchema, token: tokenSchema.optional(), alarmsOnly: z.boolean().optional() }),
      ])
      .optional(),
    notify: notifySchema(folder),
    heartbeat: z
      .union([
        webAddressSchema.transform((url) => ({ url, everyMs: MS_PER_MINUTE })),
        z.object({ url: webAddressSchema, every }).transform(({ url, every: everyMs }) => ({ url, everyMs })),
      ])
      .optional(),
    health: z.array(healthRuleSchema).max(100).default([]),
  };
}

/** The routes and health rules, with their stations as the network spells them. `find` complains of unknown ones. */
export function withStationsFound(
  { notify, health }: Notifications,
  find: (name: string, path: PropertyKey[]) => string,
): Pick<Notifications, 'notify' | 'health'> {
  const found = <Item extends { stations?: readonly string[] }>(item: Item, ...path: PropertyKey[]): Item => ({
    ...item,
    stations: item.stations?.map((name) => find(name, ['hub', ...path, 'stations'])),
  });
  return {
    notify: { ...notify, routes: notify.routes.map((route) => found(route, 'notify', 'routes', route.name)) },
    health: health.map((rule, index) => found(rule, 'health', index)),
  };
}
