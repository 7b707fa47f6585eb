import type { AxisColumns, Column } from '../../hub/http/bins.js';
import type { CorrectionPlot, DisplacementPlot, LengthPlot, VelocityPlot } from '../../hub/http/plot.js';
import { Chart, type Trace } from './chart.js';
import { html } from './markup.js';
import { ask, element, show } from './page.js';
import { type Period, readable, timeOf } from './timeline.js';

export interface Selection {
  station: string;
  /** The other end of the line whose length is drawn. */
  other: string;
  period: Period;
}

const COLOURS: number = 4;
/** Displacement axes span at least this either side of the zero, so that a still station looks still. */
const LEAST_RANGE_MM: number = 10;
const NO_RESULTS: string = 'No results in this period';

const LINE: Trace = { colour: 'corrected', style: 'line' };
const BAND: readonly Trace[] = [0, 1].map(() => ({ colour: 'corrected', style: 'edge' }));

/** A float solution that is metres off for want of integers must not flatten the plot; one that shows a slide must be seen. */
function mustShow({ low, high, float, floatSd }: AxisColumns): Column {
  const hasFixed = low.some((value) => value !== null);
  const telling = float.filter((value, index) => !hasFixed || Math.abs(value ?? 0) > 5 * (floatSd[index] ?? 0));
  return [...low, ...high, ...telling, -LEAST_RANGE_MM, LEAST_RANGE_MM];
}

/** Every chart of the page, over one period. */
export class Plots {
  private readonly axes: Chart[];
  private readonly charts: Record<'corrections' | 'speed' | 'inverse' | 'length', Chart>;
  /** Answers to an earlier selection may come after those to a later one. */
  private turn: number = 0;

  constructor(onZoom: (period: Period) => void) {
    const traces: Trace[] = [
      { colour: 'uncorrected', style: 'line' },
      ...BAND,
      { colour: 'float', style: 'dots' },
      LINE,
    ];
    this.axes = ['east', 'north', 'up'].map(
      (id) =>
        new Chart({ id, label: `${id}, mm`, height: id === 'up' ? 162 : 130, timeAxis: id === 'up', traces, onZoom }),
    );
    const dots = Array.from({ length: COLOURS }, (_, index): Trace => ({ colour: `series-${index}`, style: 'dots' }));
    this.charts = {
      corrections: new Chart({ id: 'corrections', label: 'mm', height: 230, traces: dots, onZoom }),
      speed: new Chart({ id: 'speed', label: 'mm/day', height: 170, traces: [...BAND, LINE], onZoom }),
      inverse: new Chart({ id: 'inverse', label: 'days/mm', height: 170, traces: [LINE], onZoom }),
      length: new Chart({ id: 'length', label: 'mm', height: 170, traces: [LINE], onZoom }),
    };
  }

  /** The displacement comes first and alone, since it is what the user waits for. */
  async draw({ station, other, period }: Selection): Promise<void> {
    const turn = ++this.turn;
    const query = `?from=${timeOf(period.fromS)}&to=${timeOf(period.toS + 1)}`;
    const load = async <Answer>(path: string, draw: (answer: Answer, period: Period) => void): Promise<void> => {
      const answer = await ask<Answer>(`plot/${path}${query}`);
      if (turn === this.turn) draw.call(this, answer, period);
    };
    await load(`displacement/${station}`, this.drawDisplacement);
    if (turn !== this.turn) return;
    element('series-card').dataset.drawn = `${station} ${Math.round(period.toS - period.fromS)}`;
    await Promise.all([
      load('corrections', this.drawCorrections),
      load(`velocity/${station}`, this.drawVelocity),
      // There is no length until both ends have been surveyed.
      load(`length/${station}/${other}`, this.drawLength).catch(() =>
        this.drawLength({ seconds: [], change: [] }, period),
      ),
    ]);
  }

  private drawDisplacement({ seconds, axes, resolution, zeroed, events }: DisplacementPlot, period: Period): void {
    const isCompared = element<HTMLInputElement>('uncorrected').checked;
    for (const [index, axis] of axes.entries()) {
      const uncorrected = isCompared ? axis.uncorrected : seconds.map(() => null);
      const columns = [uncorrected, axis.high, axis.low, axis.float, axis.fixed];
      const marks = events.map((event) => (index === 0 ? event : { ...event, note: '' }));
      this.axes[index].draw({
        period,
        seconds,
        columns,
        within: [...mustShow(axis), ...uncorrected],
        empty: NO_RESULTS,
        marks,
      });
    }
    const source =
      resolution === 'epochs' ? 'single epochs' : `${resolution} sessions, with the range of single epochs`;
    show(
      'resolution',
      html`${source} · from ${zeroed ? 'the zero' : "the station's position, until it has a zero"} · GPS time`,
    );
  }

  private drawCorrections(baselines: CorrectionPlot, period: Period): void {
    const dots = baselines
      .flatMap(({ seconds, values }, index) =>
        seconds.map((at, dot) => ({ at, value: values[dot], trace: index % COLOURS })),
      )
      .sort((one, other) => one.at - other.at);
    const columns = Array.from({ length: COLOURS }, (_, index) =>
      dots.map(({ value, trace }) => (trace === index ? value : null)),
    );
    const empty = 'No corrections in this period: they need two or more fiducials';
    this.charts.corrections.draw({ period, seconds: dots.map(({ at }) => at), columns, empty });
    const key = baselines.map(
      ({ name }, index) => html`<span class="swatch" style="--colour: var(--series-${index % COLOURS})">${name}</span>`,
    );
    show('baselines', html`${key}`);
  }

  private drawVelocity({ seconds, speed, sd, inverse, forecastGpsTime }: VelocityPlot, period: Period): void {
    const [high, low] = [1, -1].map((sign) =>
      speed.map((value, at) => Math.max(0, (value ?? 0) + sign * (sd[at] ?? 0))),
    );
    const few = 'Needs three sessions with fixed solutions';
    this.charts.speed.draw({ period, seconds, columns: [high, low, speed], within: [0, ...high], empty: few });
    const empty = seconds.length > 0 ? 'The speed is within its noise' : few;
    this.charts.inverse.draw({ period, seconds, columns: [inverse], within: [0, ...inverse], empty });
    const forecast =
      forecastGpsTime &&
      html`<b class="critical">its line reaches nought near ${readable(forecastGpsTime).slice(0, 16)} GPS</b>`;
    show('forecast', forecast || html`falls to nought at failure`);
  }

  private drawLength({ seconds, change, lengthM }: LengthPlot, period: Period): void {
    const within = [...change, -LEAST_RANGE_MM, LEAST_RANGE_MM];
    this.charts.length.draw({ period, seconds, columns: [change], within, empty: NO_RESULTS });
    show('line', html`${lengthM !== undefined && `${lengthM.toFixed(1)} m away`}`);
  }
}
