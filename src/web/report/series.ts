import { norm, type Vector3 } from '../../gnss/frames.js';
import { MS_PER_HOUR } from '../../gnss/time.js';
import { toAxes } from '../../monitor/axes.js';
import type { SessionWithMotion } from '../../monitor/motion.js';
import { forecastFailure } from '../../monitor/motion.js';
import { middleMs } from '../../monitor/noise.js';
import { fromZero } from '../../monitor/offsets.js';
import { windowStart } from '../../solver/sessions/session.js';
import { html, type Markup } from '../client/markup.js';
import { extent, type Frame, type Layer, timeFigure } from './figure.js';
import { type Gathered, type StationRecord, timeAxisOf, timeText, titleOf } from './gathered.js';
import { KIND_NAMES } from './tables.js';

const LEAST_RANGE_MM: number = 10;

/** The paper's Figures 3 to 11, on one scale. */
export function correctionFigures(gathered: Gathered): Markup[] {
  const plots = [...gathered.baselines.values()].map(({ from, to, kind, epochs: { items } }) => ({
    title: html`${from}–${to} <small>${KIND_NAMES[kind]}</small>`,
    colour: kind === 'fiducial' ? 'series-0' : kind === 'alpha' ? 'series-1' : 'series-2',
    timesMs: items.flatMap(({ gpsMs, valuesM }) => valuesM.map(() => gpsMs)),
    values: items.flatMap(({ valuesM }) => valuesM),
  }));
  const frame = {
    label: 'm',
    ...timeAxisOf(gathered),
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

type Placed = { gpsMs: number; atMs?: number; enuM: Vector3 };

/** Draws one station's series on its three axes, from its zero. */
class StationFigures {
  readonly axisNames: readonly string[];

  constructor(
    private readonly id: string,
    private readonly zeroEnuM: Vector3 | undefined,
    private readonly gathered: Gathered,
    private readonly bearingDeg?: number,
  ) {
    this.axisNames = bearingDeg === undefined ? ['east', 'north', 'up'] : [`along ${bearingDeg}°`, 'across', 'up'];
  }

  /** One for each axis. */
  layers(colour: string, style: Layer['style'], points: readonly Placed[]): Layer[] {
    const { id, zeroEnuM, gathered, bearingDeg } = this;
    const events = gathered.settings.events.filter(({ station }) => station === id);
    const moved = points
      .map(({ gpsMs, enuM }) => fromZero(enuM, gpsMs, zeroEnuM ?? [0, 0, 0], events))
      .map((enuM) => (bearingDeg === undefined ? enuM : toAxes(enuM, bearingDeg)));
    const timesMs = points.map(({ gpsMs, atMs }) => atMs ?? gpsMs);
    return [0, 1, 2].map((axis) => ({ colour, style, timesMs, values: moved.map((enuM) => 1000 * enuM[axis]) }));
  }

  epochs({ items }: StationRecord['epochs']): Record<'fixed' | 'float', Layer[]> {
    return {
      fixed: this.layers(
        'corrected',
        'dots',
        items.filter((epoch) => epoch.fixed),
      ),
      float: this.layers(
        'float',
        'dots',
        items.filter((epoch) => !epoch.fixed),
      ),
    };
  }

  sessions(colour: string, sessions: readonly SessionWithMotion[]): Layer[] {
    const fixed = sessions.filter(({ status }) => status === 'fixed');
    return this.layers(
      colour,
      'line',
      fixed.map((each) => ({ gpsMs: each.firstMs, atMs: middleMs(each), enuM: each.enuM })),
    );
  }

  /** It holds the first of the groups of layers that has any values. */
  frame(axis: number, ...groups: (readonly Layer[][])[]): Frame {
    const lists = groups.map((group) => group.map((layers) => layers[axis].values));
    const scaled = lists.find((list) => list.flat().length > 0) ?? [];
    return { label: `${this.axisNames[axis]}, mm`, ...timeAxisOf(this.gathered), ...extent(scaled, LEAST_RANGE_MM) };
  }
}

/** The live and the final series side by side, each with the sessions. A fiducial has only its sessions. */
export function stationFigures(
  id: string,
  record: StationRecord,
  zeroEnuM: Vector3 | undefined,
  gathered: Gathered,
): Markup {
  const drawing = new StationFigures(id, zeroEnuM, gathered, gathered.settings.bearingsDeg?.get(id));
  const [live, final] = [drawing.epochs(record.epochs), drawing.epochs(record.finals)];
  const [hourly, daily] = [
    drawing.sessions('ink', record.hours.items),
    drawing.sessions('series-1', record.days.items),
  ];
  const hasFinals = record.finals.items.length > 0;
  const figures = [0, 1, 2].map((axis) => {
    const frame = drawing.frame(axis, [live.fixed, final.fixed, hourly], [live.float]);
    return (hasFinals ? [live, final] : [live]).map(({ fixed, float }) =>
      timeFigure(
        frame,
        [float, fixed, hourly, daily].map((layers) => layers[axis]),
      ),
    );
  });
  const remark = gathered.display.stations.find((each) => each.id === id)?.note;
  const note = `${record.isHeld ? 'a fiducial, ' : ''}from ${zeroEnuM ? 'its zero' : 'its position'}`;
  return html`<section><h3>${titleOf(gathered, id)} <small>${note}</small></h3>${remark && html`<p class="faint">${remark}</p>`}<div class="pairs">
${hasFinals && html`<p class="key">Live series</p><p class="key">Final series</p>`}${figures}${velocityFigures(record, gathered)}</div></section>`;
}

/** The paper's Figures 12 to 17: without and with the corrections, side by side on one scale. */
export function comparisonFigures(
  id: string,
  record: StationRecord,
  zeroEnuM: Vector3 | undefined,
  gathered: Gathered,
): Markup | undefined {
  const drawing = new StationFigures(id, zeroEnuM, gathered);
  const { fixed } = drawing.epochs(record.epochs);
  const uncorrected = record.epochs.items.flatMap(({ gpsMs, uncorrectedEnuM: enuM }) => (enuM ? { gpsMs, enuM } : []));
  const plain = drawing.layers('faint', 'dots', uncorrected);
  if (plain[0].values.every((value, index) => value === fixed[0].values[index])) return undefined;
  const figures = [0, 1, 2].map((axis) =>
    [plain, fixed].map((layers) => timeFigure(drawing.frame(axis, [fixed, plain]), [layers[axis]])),
  );
  return html`<section><h3>${titleOf(gathered, id)}</h3><div class="pairs"><p class="key">Without corrections</p><p class="key">With corrections</p>${figures}</div></section>`;
}

function velocityFigures({ hours, lastHours }: StationRecord, gathered: Gathered): Markup[] {
  const period = timeAxisOf(gathered);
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
  const when = timeText(gathered, windowStart(failureMs, MS_PER_HOUR));
  return [...figures, html`<p class="critical">The line through the inverse velocity reaches nought near ${when}.</p>`];
}
