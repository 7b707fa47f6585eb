import type { BatteryPlot, CorrectionPlot, DisplacementPlot, LengthPlot, VelocityPlot } from '../../hub/http/plot.js';
import type { StationJson } from '../../hub/http/state.js';
import { Chart, type Trace } from './chart.js';
import { DisplacementCharts, LEAST_RANGE_MM, limitLines, NO_RESULTS } from './displacement.js';
import { html } from './markup.js';
import { ask, element, show } from './page.js';
import type { Selection } from './selection.js';
import { titleOf } from './stations.js';
import { type Period, timeOf } from './timeline.js';
import { zonedTime } from './zone.js';

const COLOURS: number = 4;

const LINE: Trace = { colour: 'corrected', style: 'line' };
const BAND: readonly Trace[] = [0, 1].map(() => ({ colour: 'corrected', style: 'edge' }));

/** Every chart of the page, over one period. */
export class Plots {
  readonly displacement: DisplacementCharts;
  private readonly charts: Record<'corrections' | 'speed' | 'inverse' | 'length' | 'battery', Chart>;
  /** Answers to an earlier selection may come after those to a later one. */
  private turn: number = 0;

  constructor(onZoom: (period: Period) => void) {
    this.displacement = new DisplacementCharts(onZoom);
    const dots = Array.from({ length: COLOURS }, (_, index): Trace => ({ colour: `series-${index}`, style: 'dots' }));
    this.charts = {
      corrections: new Chart({ id: 'corrections', label: 'mm', height: 230, traces: dots, onZoom }),
      speed: new Chart({ id: 'speed', label: 'mm/day', height: 170, traces: [...BAND, LINE], onZoom }),
      inverse: new Chart({ id: 'inverse', label: 'days/mm', height: 170, traces: [LINE], onZoom }),
      length: new Chart({ id: 'length', label: 'mm', height: 170, traces: [LINE], onZoom }),
      battery: new Chart({ id: 'battery', label: 'V', height: 150, traces: [LINE], onZoom }),
    };
  }

  /** The displacement comes first and alone, since it is what the user waits for. */
  async draw({ station, compared, other, period, isOnOwnAxes, isFinal }: Selection): Promise<void> {
    const turn = ++this.turn;
    const query = `?from=${timeOf(period.fromS)}&to=${timeOf(period.toS + 1)}`;
    const load = async <Answer>(
      path: string,
      draw: (answer: Answer, period: Period, station: StationJson) => void,
    ): Promise<void> => {
      const answer = await ask<Answer>(`plot/${path}${query}`);
      if (turn === this.turn) draw.call(this, answer, period, station);
    };
    const plots = await Promise.all(
      [station, ...compared].map(async ({ id, bearingDeg = station.bearingDeg }) => {
        const choices = `${isOnOwnAxes ? `&bearing=${bearingDeg}` : ''}${isFinal ? '&final' : ''}`;
        return [id, await ask<DisplacementPlot>(`plot/displacement/${id}${query}${choices}`)] as const;
      }),
    );
    if (turn !== this.turn) return;
    this.displacement.draw(station, new Map(plots), period, isOnOwnAxes, isFinal);
    element('series-card').dataset.drawn = `${plots.map(([id]) => id)} ${Math.round(period.toS - period.fromS)}`;
    await Promise.all([
      load('corrections', this.drawCorrections),
      load(`velocity/${station.id}`, this.drawVelocity),
      load(`battery/${station.id}`, this.drawBattery),
      load(`length/${station.id}/${other}`, this.drawLength),
    ]);
  }

  private drawBattery({ seconds, volts }: BatteryPlot, period: Period, station: StationJson): void {
    element('battery-card').hidden = volts.length === 0;
    show('battery-note', html`of ${titleOf(station)}`);
    this.charts.battery.draw({ period, seconds, columns: [volts], empty: NO_RESULTS });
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

  private drawVelocity(
    { seconds, speed, sd, inverse, forecastGpsTime }: VelocityPlot,
    period: Period,
    station: StationJson,
  ): void {
    const [high, low] = [1, -1].map((sign) =>
      speed.map((value, at) => Math.max(0, (value ?? 0) + sign * (sd[at] ?? 0))),
    );
    const few = 'Needs three sessions with fixed solutions';
    const limits = ['total', 'horizontal'].flatMap((direction) => limitLines(station, 'velocity', direction));
    this.charts.speed.draw({ period, seconds, columns: [high, low, speed], within: [0, ...high], empty: few, limits });
    const empty = seconds.length > 0 ? 'The speed is within its noise' : few;
    this.charts.inverse.draw({ period, seconds, columns: [inverse], within: [0, ...inverse], empty });
    const forecast =
      forecastGpsTime && html`<b class="critical">its line reaches nought near ${zonedTime(forecastGpsTime)}</b>`;
    show('forecast', forecast || html`falls to nought at failure`);
  }

  private drawLength({ seconds, change, lengthM }: LengthPlot, period: Period): void {
    const within = [...change, -LEAST_RANGE_MM, LEAST_RANGE_MM];
    this.charts.length.draw({ period, seconds, columns: [change], within, empty: NO_RESULTS });
    show('line', html`${lengthM !== undefined && `${lengthM.toFixed(1)} m away`}`);
  }
}
