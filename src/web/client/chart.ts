import type Plot from 'uplot';
import type { Column } from '../../hub/http/bins.js';
import { element } from './page.js';
import { type Period, timeOf } from './timeline.js';
import { toZone, zonedTime } from './zone.js';

/** Loaded by the page, before this module. */
declare const uPlot: typeof Plot;

export interface Trace {
  /** The name of a colour in figures.css. */
  colour: string;
  /** `edge`: one side of the band. */
  style: 'line' | 'dots' | 'edge';
}

export interface ChartOptions {
  id: string;
  label: string;
  height: number;
  traces: readonly Trace[];
  /** Default true. Stacked charts share the lowest one's. */
  timeAxis?: boolean;
  onZoom(period: Period): void;
}

export interface LimitLine {
  value: number;
  colour: string;
  label: string;
}

export interface Drawing {
  period: Period;
  /** In place of the chart's own. */
  label?: string;
  limits?: readonly LimitLine[];
  seconds: number[];
  /** One for each trace. The last that has a value is read out under the cursor. */
  columns: Column[];
  /** The values that the axis must hold. Default: all. */
  within?: Column;
  /** Said in place of an empty plot. */
  empty: string;
  marks?: readonly { seconds: number; note: string }[];
}

const FONT: string = '12px system-ui, sans-serif';
const DAY: string = '{YYYY}-{MM}-{DD}';
/** uPlot's table of tick labels: from a step in seconds up, the usual label, and that on a new year, month or day. */
const TIME_LABELS: (string | number | null)[][] = [
  [365 * 86_400, '{YYYY}', null, null, null, null, null, null, 1],
  [28 * 86_400, '{MMM}', '\n{YYYY}', null, null, null, null, null, 1],
  [86_400, '{D} {MMM}', '\n{YYYY}', null, null, null, null, null, 1],
  [60, '{HH}:{mm}', `\n${DAY}`, null, `\n${DAY}`, null, null, null, 1],
  [0.001, '{HH}:{mm}:{ss}', `\n${DAY}`, null, `\n${DAY}`, null, null, null, 1],
];

/** Read at each drawing, so that the charts follow the light or dark theme. */
function colour(name: string, opacity: string = ''): () => string {
  return () => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim() + opacity;
}

function seriesOf({ colour: name, style }: Trace): Plot.Series {
  if (style === 'edge') return { stroke: 'transparent', points: { show: false } };
  const paint = colour(name);
  if (style === 'dots')
    return { stroke: paint, paths: () => null, points: { show: true, size: 2.5, width: 0, fill: paint } };
  // A value between two gaps has no line, and would not be seen.
  const alone = (plot: Plot, index: number): number[] => {
    const values = plot.data[index];
    const own = [...values.keys()].filter((at) => values[at] !== undefined);
    return own.filter(
      (at, rank) => values[at] !== null && values[own[rank - 1]] == null && values[own[rank + 1]] == null,
    );
  };
  return { stroke: paint, width: 1.4, points: { show: false, filter: alone, size: 4, width: 0, fill: paint } };
}

/** Values over time. The period is the page's: a drag only reports the one that the user wants. */
export class Chart {
  private readonly plot: Plot;
  private readonly holder: HTMLElement;
  private readonly readout: HTMLOutputElement = document.createElement('output');
  private drawing?: Drawing;

  constructor({ id, label, height, traces, timeAxis = true, onZoom }: ChartOptions) {
    this.holder = element(id);
    const axis: Plot.Axis = {
      stroke: colour('faint'),
      font: FONT,
      ticks: { show: false },
      grid: { stroke: colour('line'), width: 1 },
    };
    const edge = traces.findIndex(({ style }) => style === 'edge') + 1;
    const zoom = (plot: Plot): void => {
      const { left, width } = plot.select;
      plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
      if (width > 8) onZoom({ fromS: plot.posToVal(left, 'x'), toS: plot.posToVal(left + width, 'x') });
    };
    const options: Plot.Options = {
      width: this.holder.clientWidth,
      height,
      padding: [8, 10, timeAxis ? 0 : 6, 0],
      tzDate: (seconds) => uPlot.tzDate(new Date(toZone(seconds) * 1000), 'Etc/UTC'),
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { setScale: false }, bind: { dblclick: () => null } },
      scales: { x: { range: () => this.timeRange() }, y: { range: () => this.valueRange() } },
      series: [{}, ...traces.map(seriesOf)],
      bands: edge > 0 ? [{ series: [edge, edge + 1], fill: colour(traces[edge - 1].colour, '30') }] : [],
      axes: [
        { ...axis, space: 75, size: timeAxis ? 38 : 0, values: timeAxis ? TIME_LABELS : () => [] },
        {
          ...axis,
          label: () => this.drawing?.label ?? label,
          labelFont: FONT,
          labelSize: 16,
          size: 48,
          space: 24,
          values: (_, ticks) => ticks.map((tick) => String(Number(tick.toPrecision(6)))),
        },
      ],
      hooks: { setSelect: [zoom], setCursor: [(plot) => this.read(plot, traces)], draw: [(plot) => this.mark(plot)] },
    };
    this.plot = new uPlot(options, [[], ...traces.map(() => [])], this.holder);
    this.holder.append(this.readout);
    new ResizeObserver(() => this.plot.setSize({ width: this.holder.clientWidth, height })).observe(this.holder);
  }

  draw(drawing: Drawing): void {
    this.drawing = drawing;
    const isEmpty = drawing.columns.every((column) => column.every((value) => value == null));
    if (isEmpty) this.holder.dataset.empty = drawing.empty;
    else delete this.holder.dataset.empty;
    this.plot.setData([drawing.seconds, ...drawing.columns]);
  }

  private timeRange(): Plot.Range.MinMax {
    return this.drawing ? [this.drawing.period.fromS, this.drawing.period.toS] : [null, null];
  }

  private valueRange(): Plot.Range.MinMax {
    const values = (this.drawing?.within ?? this.drawing?.columns.flat() ?? []).filter((value) => value != null);
    let low = values.reduce((least, value) => Math.min(least, value), Number.POSITIVE_INFINITY);
    let high = values.reduce((most, value) => Math.max(most, value), Number.NEGATIVE_INFINITY);
    // The nearest limit is always in view, so that the room that is left can be seen.
    const [nearest] = (this.drawing?.limits ?? []).map(({ value }) => value).sort((a, b) => Math.abs(a) - Math.abs(b));
    if (nearest !== undefined) [low, high] = [Math.min(low, nearest), Math.max(high, nearest)];
    const margin = 0.08 * (high - low) || 1;
    return values.length > 0 ? [low - margin, high + margin] : [null, null];
  }

  private read({ cursor: { idx }, data }: Plot, traces: readonly Trace[]): void {
    const values =
      idx == null ? [] : traces.map(({ style }, index) => (style === 'edge' ? null : data[index + 1][idx]));
    const value = values.reverse().find((each) => each != null);
    this.readout.textContent = idx == null || value == null ? '' : `${value} at ${zonedTime(timeOf(data[0][idx]))}`;
  }

  private mark(plot: Plot): void {
    const { ctx: pen, bbox: box } = plot;
    pen.save();
    Object.assign(pen, { fillStyle: colour('faint')(), textAlign: 'left', textBaseline: 'top' });
    for (const { seconds, note } of this.drawing?.marks ?? []) {
      const x = plot.valToPos(seconds, 'x', true);
      if (x < box.left || x > box.left + box.width) continue;
      pen.fillRect(x, box.top, devicePixelRatio, box.height);
      pen.fillText(` ${note}`, x, box.top);
    }
    pen.setLineDash([6 * devicePixelRatio, 4 * devicePixelRatio]);
    for (const { value, colour: name, label } of this.drawing?.limits ?? []) {
      const y = plot.valToPos(value, 'y', true);
      if (!(y >= box.top && y <= box.top + box.height)) continue;
      const paint = colour(name)();
      const textBaseline = y - box.top < 16 * devicePixelRatio ? 'top' : 'bottom';
      Object.assign(pen, { fillStyle: paint, strokeStyle: paint, lineWidth: devicePixelRatio, textBaseline });
      pen.stroke(new Path2D(`M${box.left} ${y}h${box.width}`));
      pen.fillText(` ${label}`, box.left, y + (textBaseline === 'top' ? 2 : -1) * devicePixelRatio);
    }
    pen.restore();
  }
}
