import { type Context, Hono } from 'hono';
import { rounded } from '../../formats/results/numbers.js';
import { RAD_PER_DEG } from '../../gnss/constants.js';
import { formatGpsTime, type GpsMs } from '../../gnss/time.js';
import type { BaselineCorrections } from '../../solver/results.js';
import { actionRoutes } from './actions.js';
import { actionJson, alarmJson, alarmNowJson, instant, sessionJson, solutionJson } from './json.js';
import { findStation, mapGently, rangeOf, readRows, refuse } from './query.js';
import { lengthSeries, type Resolution, StationSeries } from './series.js';
import { snapshotOf, stationsJson, statusJson } from './state.js';
import type { Display, HubView, Range } from './view.js';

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

/** The routes of docs/api.md, below `/api`. */
export function apiRoutes(view: HubView, display: Display): Hono {
  const api = new Hono();
  const solved = async (context: Context, takesFiducials: boolean = false): Promise<StationSeries> => {
    const [series] = await seriesOf(view, context.req.param('id'));
    if (takesFiducials && series.station.role === 'fiducial') return series;
    return series.isHeld ? refuse(404, `${series.station.id} is held fixed, so it has no solutions`) : series;
  };

  api.get('/status', async (context) =>
    context.json({ ...statusJson(view, await view.status()), timeZone: display.timeZone }),
  );
  api.get('/stations', async (context) => context.json(stationsJson(view, await snapshotOf(view), display)));
  api.get('/stations/:id', async (context) => {
    const snapshot = await snapshotOf(view);
    const stations = [findStation(snapshot.stations, context.req.param('id'))];
    return context.json(stationsJson(view, { ...snapshot, stations }, display)[0]);
  });
  for (const kind of ['solutions', 'final'] as const) {
    api.get(`/stations/:id/${kind}`, async (context) => {
      const series = await solved(context);
      return paged(
        context,
        (range) => series.solutions(range, kind === 'final'),
        (row) => solutionJson(row, series.zeroEnuM && row.position && series.fromZero(row.position.enuM, row.gpsMs)),
      );
    });
  }
  for (const span of ['hourly', 'daily'] as const) {
    api.get(`/stations/:id/${span}`, async (context) => {
      const series = await solved(context, true);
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
    const json = await mapGently(
      rows,
      ({ gpsMs, status, markerLengthM, changeM, sdM, currentLengthM, changeFromPositionsM }) => ({
        ...instant(gpsMs),
        status,
        lengthM: rounded(markerLengthM, 4),
        changeM: rounded(changeM, 4),
        sdM: rounded(sdM, 4),
        currentLengthM: rounded(currentLengthM, 4),
        changeFromPositionsM: rounded(changeFromPositionsM, 4),
      }),
    );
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

  api.get('/alarms', async (context) => {
    const { alarms, movements } = await view.overview();
    return context.json(alarms.map((event) => alarmNowJson(event, movements)));
  });
  api.get('/alarms/log', async (context) => context.json((await view.alarmLog(rangeOf(context))).map(alarmJson)));
  api.get('/actions', async (context) =>
    context.json((await view.actions(rangeOf(context))).map((action) => actionJson(action, display.timeZone))),
  );
  api.get('/warnings', async (context) => {
    const warnings = await view.warnings(rangeOf(context));
    return context.json(warnings.map(({ gpsMs, message, count }) => ({ ...instant(gpsMs), message, count })));
  });
  api.route('/', actionRoutes(view, display));
  return api;
}
