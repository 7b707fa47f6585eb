// The stacked plots of displacement: its horizontal size, and its three components.
import type Plot from 'uplot';
import type { AxisColumns, Column } from '../../hub/http/bins.js';
import type { DisplacementPlot } from '../../hub/http/plot.js';
import type { StationJson } from '../../hub/http/state.js';
import { Chart, type LimitLine, type Trace } from './chart.js';
import { download, plotCsv } from './csv.js';
import { html, signed } from './markup.js';
import { element, show } from './page.js';
import { isSolved } from './stations.js';
import { term } from './terms.js';
import { type Period, timeOf } from './timeline.js';
import { zoneNote } from './zone.js';

declare const uPlot: typeof Plot;

/** Besides the chosen station. */
export const MOST_COMPARED: number = 5;
/** Displacement axes span at least this either side of the zero, so that a still station looks still. */
export const LEAST_RANGE_MM: number = 10;
export const NO_RESULTS: string = 'No results in this period';

const IDS: readonly string[] = ['size', 'east', 'north', 'up'];

/** The one that looks like a float solution comes last. */
export function comparedColour(index: number): string {
  return `series-${[2, 3, 4, 5, 1][index]}`;
}

/** A float solution that is metres off for want of integers must not flatten the plot; one that shows a slide must be seen. */
function tellingFloats({ low, float, floatSd }: AxisColumns): Column {
  const hasFixed = low.some((value) => value !== null);
  return float.map((value, index) => (!hasFixed || Math.abs(value ?? 0) > 5 * (floatSd[index] ?? 0) ? value : null));
}

/** The size of the displacement over the first `count` axes, as a fourth axis. */
function sizeOf({ axes, seconds }: DisplacementPlot, count: number): AxisColumns {
  const size = (key: keyof AxisColumns): Column =>
    seconds.map((_, index) => {
      const parts = axes.slice(0, count).map((axis) => axis[key][index]);
      return parts.includes(null) ? null : Math.round(10 * Math.hypot(...(parts as number[]))) / 10;
    });
  const fixed = size('fixed');
  return {
    fixed,
    low: fixed,
    high: fixed,
    uncorrected: size('uncorrected'),
    float: size('float'),
    floatSd: size('floatSd'),
  };
}

/** The lines of a kind of rule on an axis. A vertical limit holds both ways. */
export function limitLines({ rules }: StationJson, kind: string, axis: string): LimitLine[] {
  return rules.flatMap(({ rule, level, kind: own, limits }) =>
    limits.flatMap(({ direction, limit }) => {
      const values = direction === axis ? [limit] : direction === 'vertical' && axis === 'up' ? [limit, -limit] : [];
      return own === kind ? values.map((value) => ({ value, colour: level, label: `${rule} ${signed(value)}` })) : [];
    }),
  );
}

export class DisplacementCharts {
  private readonly charts: Chart[];
  private shown?: { plots: ReadonlyMap<string, DisplacementPlot>; axisNames: string[]; period: Period };

  constructor(onZoom: (period: Period) => void) {
    const compared = Array.from(
      { length: MOST_COMPARED },
      (_, index): Trace => ({ colour: comparedColour(index), style: 'line' }),
    );
    const traces: Trace[] = [
      ...compared,
      { colour: 'uncorrected', style: 'line' },
      { colour: 'corrected', style: 'edge' },
      { colour: 'corrected', style: 'edge' },
      { colour: 'float', style: 'dots' },
      { colour: 'corrected', style: 'line' },
    ];
    this.charts = IDS.map(
      (id) => new Chart({ id, label: '', height: id === 'up' ? 142 : 110, timeAxis: id === 'up', traces, onZoom }),
    );
  }

  /** `plots` has the chosen station first. With a bearing, their first two axes are along it and across it. */
  draw(
    station: StationJson,
    plots: ReadonlyMap<string, DisplacementPlot>,
    period: Period,
    isOnOwnAxes: boolean,
    isFinal: boolean,
  ): void {
    const all = [...plots.values()];
    const [{ resolution, zeroed, events }] = all;
    const hasOnlyTotal =
      limitLines(station, 'displacement', 'total').length > 0 &&
      limitLines(station, 'displacement', 'horizontal').length === 0;
    const axisNames = [...(isOnOwnAxes ? ['along', 'across'] : ['east', 'north']), 'up'];
    const axes = all.map((plot) => [sizeOf(plot, hasOnlyTotal ? 3 : 2), ...plot.axes]);
    const showsUncorrected = element<HTMLInputElement>('uncorrected').checked;
    for (const [index, name] of [hasOnlyTotal ? 'total' : 'horizontal', ...axisNames].entries()) {
      const [own, ...others] = axes.map((each) => each[index]);
      const uncorrected = showsUncorrected ? own.uncorrected : own.fixed.map(() => null);
      const tables = [
        ...Array.from({ length: MOST_COMPARED }, (_, at) => [all[at + 1]?.seconds ?? [], others[at]?.fixed ?? []]),
        [all[0].seconds, uncorrected, own.high, own.low, own.float, own.fixed],
      ];
      // Joining leaves a series undefined at the others' times, which its line spans; only a null is a gap.
      const [seconds, ...columns] = uPlot.join(tables as Plot.AlignedData[]) as unknown as [number[], ...Column[]];
      const least = [index === 0 ? 0 : -LEAST_RANGE_MM, LEAST_RANGE_MM];
      this.charts[index].draw({
        period,
        seconds,
        columns,
        label: `${name}, mm`,
        within: [own.low, own.high, tellingFloats(own), uncorrected, least, ...others.map(({ fixed }) => fixed)].flat(),
        empty: NO_RESULTS,
        marks: events.map((event) => (index === 0 ? event : { ...event, note: '' })),
        limits: limitLines(station, 'displacement', name),
      });
    }
    const source =
      resolution === 'epochs'
        ? `${isFinal ? 'final' : 'live'} epochs`
        : `${resolution} sessions, with the range of single epochs`;
    const origin = zeroed
      ? html`the ${term('zero')}`
      : `the station's position${isSolved(station) ? ', until it has a zero' : ''}`;
    show('resolution', html`${source} · from ${origin} · ${zoneNote()}`);
    this.shown = { plots, axisNames, period };
  }

  saveCsv(): void {
    if (!this.shown) return;
    const { plots, axisNames, period } = this.shown;
    download(`${[...plots.keys()].join('+')}-${timeOf(period.toS).slice(0, 10)}.csv`, plotCsv(plots, axisNames));
  }
}
