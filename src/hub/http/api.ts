import { type Context, Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { rounded } from '../../formats/results/numbers.js';
import { RAD_PER_DEG } from '../../gnss/constants.js';
import { formatGpsTime, type GpsMs } from '../../gnss/time.js';
import type { BaselineCorrections } from '../../solver/results.js';
import { alarmJson, instant, sessionJson, solutionJson } from './json.js';
import { findStation, mapGently, rangeOf, readRows, refuse } from './query.js';
import { lengthSeries, type Resolution, StationSeries } from './series.js';
import { snapshotOf, stationsJson, statusJson } from './state.js';
import type { HubView, Range } from './view.js';

const MAX_BODY_BYTES: number = 4096;
/** An epoch of corrections holds a value for each satellite and baseline, so fewer make a page. */
const MAX_CORRECTION_ROWS: number = 500;
const RESOLUTIONS: readonly Resolution[] = ['epochs', 'hourly', 'daily'];

/** The series of the named stations. */
export async function seriesOf(view: HubView, ...names: (string | undefined)[]): Promise<StationSeries[]> {
  const [stations, { movements }] = await Promise.all([view.stations(), view.overview()]);
  return names
    .map((name) => findStation(stations, name))
    .map((station) => new StationSeries(view, station, movements.get(station.id)?.zeroEnuM));
}

/** `next` is the `from` of the next page, or null at the end. */
function page(context: Context, rows: readonly object[], nextMs: GpsMs | undefined): Response {
  return context.json({ rows, next: nextMs === undefined ? null : formatGpsTime(nextMs) });
}

/** Reads one row too many, to learn where the next page starts. */
async function paged<Row extends { gpsMs: GpsMs }>(
  context: Context,
  read: (range: Range) => Promise<Row[]>,
  convert: (row: Row) => object,
  mostRows: number = Number.POSITIVE_INFINITY,
): Promise<Response> {
  const range = rangeOf(context);
  const limit = Math.min(range.limit, mostRows);
  const rows = await read({ ...range, limit: limit + 1 });
  return page(context, await mapGently(rows.slice(0, limit), convert), rows[limit]?.gpsMs);
}

function baselineJson({ from, to, satellites }: BaselineCorrections): object {
  return {
    from,
    to,
    satellites: satellites.map(({ satellite, elevationRad, valueM, sdM, fixed }) => ({
      satellite,
      elevationDeg: rounded(elevationRad / RAD_PER_DEG, 1),
      valueM: rounded(valueM, 4),
      sdM: rounded(sdM, 4),
      fixed,
    })),
  };
}

/** Who acknowledges. Asking for JSON keeps out forms on other sites, which cannot send it. */
async function acknowledger(context: Context): Promise<string> {
  const wanted = 'send {"by": "your name"} with Content-Type: application/json';
  if (!/^application\/json\b/i.test(context.req.header('content-type') ?? '')) refuse(415, wanted);
  const body: { by?: unknown } | null = await context.req.json().catch(() => null);
  const by = typeof body?.by === 'string' ? body.by.replace(/\p{Cc}/gu, ' ').trim() : '';
  return by.length >= 1 && by.length <= 100 ? by : refuse(400, `${wanted}; a name has 1 to 100 characters`);
}

/** The routes of docs/api.md, below `/api`. */
export function apiRoutes(view: HubView): Hono {
  const api = new Hono();
  const solved = async (context: Context): Promise<StationSeries> => {
    const [series] = await seriesOf(view, context.req.param('id'));
    return series.isHeld ? refuse(404, `${series.station.id} is held fixed, so it has no solutions`) : series;
  };

  api.get('/status', async (context) => context.json(statusJson(view, await view.status())));
  api.get('/stations', async (context) => context.json(stationsJson(view, await snapshotOf(view))));
  api.get('/stations/:id', async (context) => {
    const snapshot = await snapshotOf(view);
    const stations = [findStation(snapshot.stations, context.req.param('id'))];
    return context.json(stationsJson(view, { ...snapshot, stations })[0]);
  });
  api.get('/stations/:id/solutions', async (context) => {
    const series = await solved(context);
    return paged(
      context,
      (range) => series.solutions(range),
      (row) => solutionJson(row, series.zeroEnuM && row.position && series.fromZero(row.position.enuM, row.gpsMs)),
    );
  });
  for (const span of ['hourly', 'daily'] as const) {
    api.get(`/stations/:id/${span}`, async (context) => {
      const series = await solved(context);
      return paged(context, (range) => series.motions(span, range), sessionJson);
    });
  }
  api.get('/lengths/:one/:other', async (context) => {
    const range = rangeOf(context, ['span']);
    const span = RESOLUTIONS.find((each) => each === (context.req.query('span')?.toLowerCase() ?? 'hourly'));
    const [one, other] = await seriesOf(view, context.req.param('one'), context.req.param('other'));
    const { rows, nextMs } = await lengthSeries(
      [one, other],
      span ?? refuse(400, 'span: give epochs, hourly or daily'),
      range,
    );
    const json = await mapGently(rows, ({ gpsMs, status, lengthM, changeM, sdM }) => ({
      ...instant(gpsMs),
      status,
      lengthM: rounded(lengthM, 4),
      changeM: rounded(changeM, 4),
      sdM: rounded(sdM, 4),
    }));
    return page(context, json, nextMs);
  });
  api.get('/corrections', (context) =>
    paged(
      context,
      (range) => readRows((part) => view.corrections(part), range),
      ({ gpsMs, corrections }) => ({ ...instant(gpsMs), baselines: corrections.map(baselineJson) }),
      MAX_CORRECTION_ROWS,
    ),
  );

  api.get('/alarms', async (context) => context.json((await view.overview()).alarms.map(alarmJson)));
  api.get('/alarms/log', async (context) => context.json((await view.alarmLog(rangeOf(context))).map(alarmJson)));
  const small = bodyLimit({
    maxSize: MAX_BODY_BYTES,
    onError: () => refuse(413, `the body has at most ${MAX_BODY_BYTES} bytes`),
  });
  api.post('/alarms/:id/:rule/acknowledge', small, async (context) => {
    const by = await acknowledger(context);
    const { id } = findStation(await view.stations(), context.req.param('id'));
    const typed = context.req.param('rule');
    const rule = view.settings.alarms.find(({ name }) => name.toLowerCase() === typed.toLowerCase());
    if (!rule) refuse(404, `there is no rule "${typed.slice(0, 40)}"; /api/status lists them`);
    const event = await view.acknowledge(id, rule.name, by);
    return context.json(alarmJson(event ?? refuse(409, `${rule.name} is not raised at ${id}`)));
  });
  return api;
}
