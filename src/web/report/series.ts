import { norm, type Vector3 } from '../../gnss/frames.js';
import { MS_PER_HOUR } from '../../gnss/time.js';
import { forecastFailure } from '../../monitor/motion.js';
import { middleMs } from '../../monitor/noise.js';
import { fromZero } from '../../monitor/offsets.js';
import { windowStart } from '../../monitor/sessions.js';
import { html, type Markup } from '../client/markup.js';
import type { Gathered, StationRecord } from '../report.js';
import { extent, type Layer, timeFigure } from './figure.js';
import { gpsText, KIND_NAMES } from './tables.js';

const LEAST_RANGE_MM: number = 10;

/** The paper's Figures 3 to 11, on one scale. */
export function correctionFigures({ baselines, firstMs, lastMs }: Gathered): Markup[] {
  const plots = [...baselines.values()].map(({ from, to, kind, epochs: { items } }) => ({
    title: html`${from}–${to} <small>${KIND_NAMES[kind]}</small>`,
    colour: kind === 'fiducial' ? 'series-0' : kind === 'alpha' ? 'series-1' : 'series-2',
    timesMs: items.flatMap(({ gpsMs, valuesM }) => valuesM.map(() => gpsMs)),
    values: items.flatMap(({ valuesM }) => valuesM),
  }));
  const frame = {
    label: 'm',
    fromMs: firstMs,
    toMs: lastMs,
    ...extent(
      plots.map(({ values }) => values),
      0.01,
    ),
  };
  return plots
    .filter(({ values }) => values.length > 0)
    .map(
      ({ title, ...dots }) =>
        html`<figure><figcaption>${title}</figcaption>${timeFigure(frame, [{ ...dots, style: 'dots' }])}</figure>`,
    );
}

/** The paper's Figures 12 to 17: without and with the corrections, side by side on one scale. */
export function stationFigures(
  id: string,
  record: StationRecord,
  zeroEnuM: Vector3 | undefined,
  gathered: Gathered,
): Markup {
  const events = gathered.settings.events.filter(({ station }) => station === id);
  const period = { fromMs: gathered.firstMs, toMs: gathered.lastMs };
  const layer = (
    colour: string,
    style: Layer['style'],
    points: readonly { gpsMs: number; atMs?: number; enuM: Vector3 }[],
  ): Layer[] => {
    const moved = points.map(({ gpsMs, enuM }) => fromZero(enuM, gpsMs, zeroEnuM ?? [0, 0, 0], events));
    const timesMs = points.map(({ gpsMs, atMs }) => atMs ?? gpsMs);
    return [0, 1, 2].map((axis) => ({ colour, style, timesMs, values: moved.map((enuM) => 1000 * enuM[axis]) }));
  };
  const { items, stride } = record.epochs;
  const hours = record.hours.items.filter(({ status }) => status === 'fixed');
  const fixed = layer(
    'corrected',
    'dots',
    items.filter((epoch) => epoch.fixed),
  );
  const float = layer(
    'float',
    'dots',
    items.filter((epoch) => !epoch.fixed),
  );
  const plain = layer(
    'faint',
    'dots',
    items.flatMap(({ gpsMs, uncorrectedEnuM: enuM }) => (enuM ? { gpsMs, enuM } : [])),
  );
  const hourly = layer(
    'ink',
    'line',
    hours.map((hour) => ({ gpsMs: hour.firstMs, atMs: middleMs(hour), enuM: hour.enuM })),
  );
  const isCompared = plain[0].values.some((value, index) => value !== fixed[0].values[index]);
  const figures = ['east', 'north', 'up'].map((name, axis) => {
    const scaled = fixed[axis].values.length > 0 ? [fixed[axis], plain[axis]] : [float[axis]];
    const frame = {
      label: `${name}, mm`,
      ...period,
      ...extent(
        scaled.map(({ values }) => values),
        LEAST_RANGE_MM,
      ),
    };
    return [
      isCompared && timeFigure(frame, [plain[axis]]),
      timeFigure(frame, [float[axis], fixed[axis], hourly[axis]]),
    ];
  });
  const note = `from ${zeroEnuM ? 'its zero' : 'its position'}${stride > 1 ? `; one epoch in ${stride} is drawn` : ''}`;
  return html`<section><h3>${id} <small>${note}</small></h3><div class="pairs">
${isCompared && html`<p class="key">Without corrections</p><p class="key">With corrections</p>`}${figures}${velocityFigures(record, period)}</div></section>`;
}

function velocityFigures({ hours, lastHours }: StationRecord, period: { fromMs: number; toMs: number }): Markup[] {
  const timesMs = hours.items.map(({ lastMs }) => lastMs);
  const speeds = hours.items.map(({ velocity }) => (velocity ? 1000 * norm(velocity.enu) : Number.NaN));
  const inverses = hours.items.map(({ inverseVelocity }) => (inverseVelocity?.daysPerM ?? Number.NaN) / 1000);
  // A speed that is all noise would only mislead.
  if (inverses.every(Number.isNaN)) return [];
  const figures = Object.entries({ 'speed, mm/day': speeds, 'inverse, days/mm': inverses }).map(([label, values]) =>
    timeFigure({ label, ...period, ...extent([values], 0) }, [{ colour: 'corrected', style: 'line', timesMs, values }]),
  );
  const failureMs = forecastFailure(lastHours);
  if (failureMs === undefined) return figures;
  const when = gpsText(windowStart(failureMs, MS_PER_HOUR));
  return [
    ...figures,
    html`<p class="critical">The line through the inverse velocity reaches nought near ${when} GPS.</p>`,
  ];
}
