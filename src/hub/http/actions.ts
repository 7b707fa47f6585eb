// The routes by which operators change something.
import { type Context, Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { z } from 'zod';
import { duration } from '../../config/duration.js';
import { timeSchema } from '../../config/fields.js';
import { describeIssue } from '../../config/issues.js';
import { scale } from '../../gnss/frames.js';
import { formatGpsTime, type GpsMs, gpsToUnixMs, MS_PER_DAY, MS_PER_MINUTE } from '../../gnss/time.js';
import { applies } from '../../monitor/settings.js';
import type { ActionRequest } from '../store/actions.js';
import { actionJson, alarmJson } from './json.js';
import { findStation, refuse } from './query.js';
import type { Display, HubView } from './view.js';

const MAX_BODY_BYTES: number = 4096;
/** A time typed as "now" may be a little ahead of the newest epoch. */
const LEEWAY_MS: number = MS_PER_MINUTE;

const LONGEST_MUTE_MS: number = 30 * MS_PER_DAY;

const NAME_WANTED: string = 'send {"by": "your name"} with Content-Type: application/json';

function lineOf(most: number): z.ZodOptional<z.ZodType<string>> {
  return z
    .string()
    .transform((text) => text.replace(/\p{Cc}+/gu, ' ').trim())
    .pipe(z.string().max(most))
    .optional();
}

/** Reads who acts, why, and the action's own `fields`. Asking for JSON keeps out forms on other sites, which cannot send it. */
async function requestOf<Shape extends z.ZodRawShape>(
  context: Context,
  fields: Shape,
  strays: 'refused' | 'ignored' = 'refused',
): Promise<{ by: string; comment?: string } & z.output<z.ZodObject<Shape>>> {
  const { name, role } = context.get('visitor');
  if (role !== 'act') refuse(403, 'this token may only read; use one with the role "act"');
  if (!/^application\/json\b/i.test(context.req.header('content-type') ?? '')) refuse(415, NAME_WANTED);
  const body: unknown = await context.req.json().catch(() => refuse(400, `the body is not valid JSON; ${NAME_WANTED}`));
  const schema = z.object({ by: lineOf(100), comment: lineOf(500), ...fields });
  const parsed = (strays === 'refused' ? schema.strict() : schema).safeParse(body, { error: describeIssue });
  if (!parsed.success) {
    const [{ path, message }] = parsed.error.issues;
    return refuse(400, `${path.length > 0 ? String(path[0]) : 'the body'}: ${message.slice(0, 200)}`);
  }
  const typed = parsed.data as { by?: string; comment?: string } & z.output<z.ZodObject<Shape>>;
  // A named token always stands in the record, whatever name is typed beside it.
  const by = name && typed.by && typed.by !== name ? `${typed.by} (${name})` : name || typed.by;
  return {
    ...typed,
    by: by || refuse(400, `${NAME_WANTED}; a name has 1 to 100 characters`),
    comment: typed.comment || undefined,
  };
}

/** Below `/api`. */
export function actionRoutes(view: HubView, { timeZone }: Display): Hono {
  const routes = new Hono();
  const small = bodyLimit({
    maxSize: MAX_BODY_BYTES,
    onError: () => refuse(413, `the body has at most ${MAX_BODY_BYTES} bytes`),
  });
  const done = async (context: Context, request: ActionRequest): Promise<Response> =>
    context.json(actionJson(await view.act(request), timeZone));
  const stationOf = async (context: Context): Promise<string | undefined> =>
    context.req.param('id') && findStation(await view.stations(), context.req.param('id')).id;
  const solvedOf = async (context: Context): Promise<string> => {
    const station = findStation(await view.stations(), context.req.param('id'));
    if (!applies('displacement', station, view.reference))
      refuse(409, `${station.id} is held fixed; name an inner station`);
    return station.id;
  };
  /** A zero or an event in the future, as local time typed for GPS time gives, would leave the station unwatched. */
  const pastTime = async (key: string, typedMs: GpsMs | undefined): Promise<GpsMs> => {
    const newestMs = (await view.status()).latest?.gpsMs ?? refuse(409, 'the hub has solved nothing yet');
    if (typedMs === undefined || typedMs <= newestMs + LEEWAY_MS) return typedMs ?? newestMs;
    const newest = `the newest result, of ${formatGpsTime(newestMs)} GPS time`;
    return refuse(400, `${key}: lies after ${newest}; end a local time with its offset, such as +01:00`);
  };

  routes.post('/alarms/:id/:rule/acknowledge', small, async (context) => {
    const { by, comment } = await requestOf(context, {}, 'ignored');
    const { id: station } = findStation(await view.stations(), context.req.param('id'));
    const typed = context.req.param('rule');
    const rule = view.settings.alarms.find(({ name }) => name.toLowerCase() === typed.toLowerCase())?.name;
    if (!rule) refuse(404, `there is no rule "${typed.slice(0, 40)}"; /api/status lists them`);
    const event = await view.acknowledge(station, rule, by, comment);
    return context.json(alarmJson(event ?? refuse(409, `${rule} is not raised at ${station}`)));
  });
  routes.post('/stations/:id/zero', small, async (context) => {
    const fields = { from: timeSchema.optional(), duration: duration('1min', '30d').optional() };
    const { from, duration: durationMs, ...who } = await requestOf(context, fields);
    const station = await solvedOf(context);
    return done(context, { kind: 'zero', station, fromMs: await pastTime('from', from), durationMs, ...who });
  });
  routes.post('/stations/:id/events', small, async (context) => {
    const millimetres = z.number().min(-1e6).max(1e6);
    const offset = z.tuple([millimetres, millimetres, millimetres], { error: 'give [east, north, up] in millimetres' });
    const { time, offsetMm, ...who } = await requestOf(context, { time: timeSchema, offsetMm: offset });
    const [station, atMs] = [await solvedOf(context), await pastTime('time', time)];
    return done(context, { kind: 'event', station, atMs, offsetEnuM: scale(offsetMm, 1e-3), ...who });
  });
  for (const prefix of ['', '/stations/:id']) {
    routes.post(`${prefix}/mute`, small, async (context) => {
      const fields = { until: timeSchema.optional(), duration: duration('1s', '30d').optional() };
      const { until, duration: durationMs, ...who } = await requestOf(context, fields);
      if ((until === undefined) === (durationMs === undefined)) refuse(400, 'give either until or duration');
      const untilUnixMs = until === undefined ? Date.now() + Number(durationMs) : gpsToUnixMs(until);
      if (untilUnixMs <= Date.now()) refuse(400, 'until: that time has passed');
      if (untilUnixMs > Date.now() + LONGEST_MUTE_MS) refuse(400, 'until: a mute lasts at most 30 days');
      return done(context, { kind: 'mute', station: await stationOf(context), untilUnixMs, ...who });
    });
    routes.post(`${prefix}/unmute`, small, async (context) => {
      const who = await requestOf(context, {});
      return done(context, { kind: 'unmute', station: await stationOf(context), ...who });
    });
  }
  return routes;
}
