import { type Context, Hono } from 'hono';
import { eachDoubleDifference } from '../../files/results/correction-table.js';
import { rounded } from '../../formats/results/numbers.js';
import { dot, subtract, type Vector3 } from '../../gnss/frames.js';
import { formatGpsTime, type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../../gnss/time.js';
import { forecastFailure } from '../../monitor/motion.js';
import { times } from '../../solver/algebra/covariance.js';
import { medianOf } from '../../solver/algebra/statistics.js';
import { SPAN_MS, windowStart } from '../../solver/sessions/session.js';
import { seriesOf } from './api.js';
import { type BinnedSeries, type Column, plotSeconds, SeriesBins } from './bins.js';
import { millimetres } from './json.js';
import { findStation, MAX_ROWS, mapGently, rangeOf, readRows, refuse } from './query.js';
import { lengthSeries, type Resolution, type StationSeries } from './series.js';
import type { HubView, Range } from './view.js';

/** In all plots, times are seconds that a UTC calendar reads as GPS time, and lengths are millimetres. */
export interface DisplacementPlot extends BinnedSeries {
  resolution: Resolution;
  /** False while the series counts from the station's position, for want of a zero. */
  zeroed: boolean;
  events: { seconds: number; note: string }[];
}

export interface VelocityPlot {
  seconds: number[];
  speed: Column;
  sd: Column;
  /** Days a millimetre. */
  inverse: Column;
  forecastGpsTime?: string;
}

export interface LengthPlot {
  seconds: number[];
  change: Column;
  lengthM?: number;
}

/** For each baseline, its double differences as dots. */
export type CorrectionPlot = { name: string; seconds: number[]; values: number[] }[];

export interface BatteryPlot {
  seconds: number[];
  volts: Column;
}

const STEP_SIDE_MS: number = MS_PER_HOUR / 2;
const BINS: number = 700;
const VELOCITY_POINTS: number = 240;
const CORRECTION_EPOCHS: number = 180;
/** Longer ranges are drawn from daily sessions. */
const LONGEST_HOURLY_MS: number = 120 * MS_PER_DAY;

function plotRange(context: Context, others: readonly string[] = []): Range {
  if (!context.req.query('from') || !context.req.query('to')) refuse(400, 'give "from" and "to"');
  return { ...rangeOf(context, others), limit: MAX_ROWS };
}

function resolutionFor({ fromMs, toMs }: Range, intervalMs: number): Resolution {
  if ((toMs - fromMs) / intervalMs < MAX_ROWS) return 'epochs';
  return toMs - fromMs <= LONGEST_HOURLY_MS ? 'hourly' : 'daily';
}

/** Sessions where they are fine enough, and finer results for the open day and hour, so that a plot ends at the present. */
async function displacementPlot(
  series: StationSeries,
  range: Range,
  intervalMs: number,
  { bearingDeg, isFinal }: { bearingDeg?: number; isFinal: boolean },
): Promise<DisplacementPlot> {
  const finest = resolutionFor(range, intervalMs);
  // A fiducial has sessions only.
  const resolution = series.isHeld && finest === 'epochs' ? 'hourly' : finest;
  const bins = new SeriesBins(range, BINS, (enuM, gpsMs) => series.fromZero(enuM, gpsMs), bearingDeg);
  let fromMs = range.fromMs;
  if (resolution === 'epochs') {
    const samples = await series.samples('epochs', range, isFinal);
    // Sessions are kept for longer than epochs.
    const toMs = windowStart(samples[0]?.gpsMs ?? range.toMs, MS_PER_HOUR);
    for (const sample of await series.sessions('hourly', { ...range, toMs })) bins.add(sample, MS_PER_HOUR);
    for (const sample of samples) bins.add(sample, intervalMs);
  } else {
    for (const span of resolution === 'daily' ? (['daily', 'hourly'] as const) : (['hourly'] as const)) {
      const samples = await series.sessions(span, { ...range, fromMs: windowStart(fromMs, SPAN_MS[span]) });
      for (const sample of samples) bins.add(sample, SPAN_MS[span]);
      if (samples.length > 0) fromMs = samples[samples.length - 1].gpsMs + SPAN_MS[span];
    }
    for (const sample of await series.samples('epochs', { ...range, fromMs })) bins.add(sample, intervalMs);
  }
  const events = series.events.map(({ gpsMs, note }) => ({ seconds: plotSeconds(gpsMs), note: note ?? 'event' }));
  return { ...bins.finish(), resolution, zeroed: series.zeroEnuM !== undefined, events };
}

async function velocityPlot(series: StationSeries, range: Range): Promise<VelocityPlot> {
  const span = range.toMs - range.fromMs <= LONGEST_HOURLY_MS ? 'hourly' : 'daily';
  const sessions = await series.motions(span, range, VELOCITY_POINTS);
  const plot: VelocityPlot = { seconds: [], speed: [], sd: [], inverse: [] };
  for (const { velocity, inverseVelocity, lastMs } of sessions) {
    if (!velocity) continue;
    const square = dot(velocity.enu, velocity.enu);
    plot.seconds.push(plotSeconds(lastMs));
    plot.speed.push(rounded(1000 * Math.sqrt(square), 2));
    plot.sd.push(rounded(1000 * Math.sqrt(dot(velocity.enu, times(velocity.covariance, velocity.enu)) / square), 2));
    plot.inverse.push(inverseVelocity ? rounded(inverseVelocity.daysPerM / 1000, 7) : null);
  }
  const failureMs = forecastFailure(sessions);
  return { ...plot, forecastGpsTime: failureMs ? formatGpsTime(windowStart(failureMs, MS_PER_HOUR)) : undefined };
}

async function correctionPlot(view: HubView, { fromMs, toMs }: Range): Promise<CorrectionPlot> {
  const edge = (slot: number): GpsMs => Math.round(fromMs + ((toMs - fromMs) * slot) / CORRECTION_EPOCHS);
  const slots = [...Array(CORRECTION_EPOCHS).keys()];
  const reads = await mapGently(slots, (slot) =>
    view.corrections({ fromMs: edge(slot), toMs: edge(slot + 1), limit: 1 }),
  );
  const baselines = new Map<string, CorrectionPlot[number]>();
  for (const { gpsMs, corrections } of (await Promise.all(reads)).flat()) {
    for (const baseline of corrections.filter(({ kind }) => kind === 'fiducial')) {
      const name = `${baseline.from}–${baseline.to}`;
      const dots = baselines.get(name) ?? { name, seconds: [], values: [] };
      baselines.set(name, dots);
      eachDoubleDifference(baseline.satellites, (each, pivot) => {
        if (!each.fixed) return;
        dots.seconds.push(plotSeconds(gpsMs));
        dots.values.push(rounded(1000 * (each.valueM - pivot.valueM), 1));
      });
    }
  }
  return [...baselines.values()];
}

/** The lowest reading of each bin, since the low ones are those that matter. */
async function batteryPlot(view: HubView, station: string, range: Range): Promise<BatteryPlot> {
  const rows = await readRows((page) => view.batteries(station, page), { ...range, limit: 10 * MAX_ROWS });
  const stride = Math.ceil(rows.length / BINS);
  const plot: BatteryPlot = { seconds: [], volts: [] };
  for (let first = 0; first < rows.length; first += stride) {
    plot.seconds.push(plotSeconds(rows[first].gpsMs));
    plot.volts.push(Math.min(...rows.slice(first, first + stride).map(({ batteryV }) => batteryV)));
  }
  return plot;
}

/** The offset that an event at this time would need: from the median of the half hour before it to that of the one after. */
async function measuredStep(series: StationSeries, atMs: GpsMs): Promise<Vector3> {
  const sideMedian = async (fromMs: GpsMs, side: string): Promise<Vector3> => {
    const samples = await series.samples('epochs', { fromMs, toMs: fromMs + STEP_SIDE_MS, limit: MAX_ROWS });
    const moved = samples
      .filter(({ status }) => status === 'fixed')
      .map(({ enuM, gpsMs }) => series.fromZero(enuM, gpsMs));
    if (moved.length < 3)
      refuse(409, `the half hour ${side} that time has too few fixed solutions to measure the offset`);
    return medianOf(moved);
  };
  return subtract(await sideMedian(atMs, 'after'), await sideMedian(Math.max(0, atMs - STEP_SIDE_MS), 'before'));
}

/** What the dashboard draws, of bounded size whatever the range. These routes are its own, and no part of the API. */
export function plotRoutes(view: HubView): Hono {
  const plots = new Hono();
  const intervalMs = async (): Promise<number> => (await view.status()).intervalMs ?? 30_000;
  plots.get('/displacement/:id', async (context) => {
    const [series] = await seriesOf(view, context.req.param('id'));
    const { bearing, final } = context.req.query();
    const choice = { bearingDeg: bearing ? Number(bearing) || 0 : undefined, isFinal: final !== undefined };
    return context.json(
      await displacementPlot(series, plotRange(context, ['bearing', 'final']), await intervalMs(), choice),
    );
  });
  plots.get('/battery/:id', async (context) => {
    const { id } = findStation(await view.stations(), context.req.param('id'));
    return context.json(await batteryPlot(view, id, plotRange(context)));
  });
  plots.get('/step/:id', async (context) => {
    const [series] = await seriesOf(view, context.req.param('id'));
    return context.json({ offsetMm: millimetres(await measuredStep(series, rangeOf(context).fromMs)) });
  });
  plots.get('/velocity/:id', async (context) => {
    const [series] = await seriesOf(view, context.req.param('id'));
    return context.json(await velocityPlot(series, plotRange(context)));
  });
  plots.get('/length/:one/:other', async (context) => {
    const [one, other] = await seriesOf(view, context.req.param('one'), context.req.param('other'));
    const range = plotRange(context);
    // There is no length until both ends have been surveyed, nor between two that are held.
    if (!one.station.markerEcefM || !other.station.markerEcefM || (one.isHeld && other.isHeld)) {
      return context.json({ seconds: [], change: [] } satisfies LengthPlot);
    }
    // Two stations are read, and each epoch costs more, so sessions take over sooner.
    const { rows } = await lengthSeries([one, other], resolutionFor(range, (await intervalMs()) / 4), range);
    const stride = Math.ceil(rows.length / BINS);
    const shown = rows.filter(({ status }, index) => status === 'fixed' && (rows.length - 1 - index) % stride === 0);
    const seconds = shown.map(({ gpsMs }) => plotSeconds(gpsMs));
    const change = shown.map(({ changeM }) => rounded(1000 * changeM, 1));
    return context.json({ seconds, change, lengthM: rows[0]?.markerLengthM } satisfies LengthPlot);
  });
  plots.get('/corrections', async (context) => context.json(await correctionPlot(view, plotRange(context))));
  return plots;
}
