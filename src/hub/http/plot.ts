import { type Context, Hono } from 'hono';
import { eachDoubleDifference } from '../../files/results/correction-table.js';
import { rounded } from '../../formats/results/numbers.js';
import { dot } from '../../gnss/frames.js';
import { formatGpsTime, type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../../gnss/time.js';
import { times } from '../../monitor/covariance.js';
import { forecastFailure } from '../../monitor/motion.js';
import { SPAN_MS, windowStart } from '../../monitor/sessions.js';
import { seriesOf } from './api.js';
import { type BinnedSeries, type Column, plotSeconds, SeriesBins } from './bins.js';
import { MAX_ROWS, mapGently, rangeOf, refuse } from './query.js';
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

const BINS: number = 700;
const VELOCITY_POINTS: number = 240;
const CORRECTION_EPOCHS: number = 180;
/** Longer ranges are drawn from daily sessions. */
const LONGEST_HOURLY_MS: number = 120 * MS_PER_DAY;

function plotRange(context: Context): Range {
  if (!context.req.query('from') || !context.req.query('to')) refuse(400, 'give "from" and "to"');
  return { ...rangeOf(context), limit: MAX_ROWS };
}

function resolutionFor({ fromMs, toMs }: Range, intervalMs: number): Resolution {
  if ((toMs - fromMs) / intervalMs < MAX_ROWS) return 'epochs';
  return toMs - fromMs <= LONGEST_HOURLY_MS ? 'hourly' : 'daily';
}

/** Sessions where they are fine enough, and finer results for the open day and hour, so that a plot ends at the present. */
async function displacementPlot(series: StationSeries, range: Range, intervalMs: number): Promise<DisplacementPlot> {
  const resolution = resolutionFor(range, intervalMs);
  const bins = new SeriesBins(range, BINS, (enuM, gpsMs) => series.fromZero(enuM, gpsMs));
  let fromMs = range.fromMs;
  if (resolution === 'epochs') {
    const samples = await series.samples('epochs', range);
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

/** What the dashboard draws, of bounded size whatever the range. These routes are its own, and no part of the API. */
export function plotRoutes(view: HubView): Hono {
  const plots = new Hono();
  const intervalMs = async (): Promise<number> => (await view.status()).intervalMs ?? 30_000;
  plots.get('/displacement/:id', async (context) => {
    const [series] = await seriesOf(view, context.req.param('id'));
    return context.json(await displacementPlot(series, plotRange(context), await intervalMs()));
  });
  plots.get('/velocity/:id', async (context) => {
    const [series] = await seriesOf(view, context.req.param('id'));
    return context.json(await velocityPlot(series, plotRange(context)));
  });
  plots.get('/length/:one/:other', async (context) => {
    const [one, other] = await seriesOf(view, context.req.param('one'), context.req.param('other'));
    const range = plotRange(context);
    // Two stations are read, and each epoch costs more, so sessions take over sooner.
    const { rows } = await lengthSeries([one, other], resolutionFor(range, (await intervalMs()) / 4), range);
    const stride = Math.ceil(rows.length / BINS);
    const shown = rows.filter(({ status }, index) => status === 'fixed' && (rows.length - 1 - index) % stride === 0);
    const seconds = shown.map(({ gpsMs }) => plotSeconds(gpsMs));
    const change = shown.map(({ changeM }) => rounded(1000 * changeM, 1));
    return context.json({ seconds, change, lengthM: rows[0]?.lengthM } satisfies LengthPlot);
  });
  plots.get('/corrections', async (context) => context.json(await correctionPlot(view, plotRange(context))));
  return plots;
}
