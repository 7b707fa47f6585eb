import { rounded } from '../../formats/results/numbers.js';
import { deviations } from '../../formats/results/series.js';
import { add, type Vector3 } from '../../gnss/frames.js';
import { type GpsMs, gpsCalendar } from '../../gnss/time.js';
import { sdOnAxes, toAxes } from '../../monitor/axes.js';
import type { Sample } from './series.js';
import type { Range } from './view.js';

/** Null where there is nothing to draw. */
export type Column = (number | null)[];

/** One of east, north and up, or of along, across and up, in millimetres. `low` and `high` are the extremes of single fixed epochs. */
export type AxisColumns = Record<'fixed' | 'low' | 'high' | 'uncorrected' | 'float' | 'floatSd', Column>;

export interface BinnedSeries {
  seconds: number[];
  axes: AxisColumns[];
}

export function plotSeconds(gpsMs: GpsMs): number {
  return gpsCalendar(gpsMs).getTime() / 1000;
}

class Average {
  private sum: number = 0;
  private count: number = 0;

  add(value: number): void {
    this.sum += value;
    this.count++;
  }

  get value(): number {
    return this.sum / this.count;
  }
}

interface Bin {
  index: number;
  ms: Average;
  /** The longest that one of its samples stands for. */
  stepMs: number;
  axes: (Record<'fixed' | 'uncorrected' | 'float' | 'floatSd', Average> & Record<'low' | 'high', number>)[];
}

function newBin(index: number): Bin {
  const axes = [0, 1, 2].map(() => ({
    fixed: new Average(),
    uncorrected: new Average(),
    float: new Average(),
    floatSd: new Average(),
    low: Number.POSITIVE_INFINITY,
    high: Number.NEGATIVE_INFINITY,
  }));
  return { index, ms: new Average(), stepMs: 0, axes };
}

/** Gathers samples, given in order, into about a bin a pixel. It keeps extremes, so that no jump is averaged away. */
export class SeriesBins {
  private readonly bins: Bin[] = [];
  private readonly widthMs: number;

  /** With a bearing, the axes are along it, across it and up. */
  constructor(
    { fromMs, toMs }: Range,
    count: number,
    private readonly fromZero: (enuM: Vector3, gpsMs: GpsMs) => Vector3,
    private readonly bearingDeg?: number,
  ) {
    this.widthMs = Math.max(1, (toMs - fromMs) / count);
  }

  add(sample: Sample, stepMs: number): void {
    const { enuM, firstMs = sample.gpsMs, lastMs = sample.gpsMs, lowestEnuM = enuM, highestEnuM = enuM } = sample;
    const middleMs = (firstMs + lastMs) / 2;
    // Bins lie on fixed times, so that a live plot does not shimmer as its range slides.
    const index = Math.floor(middleMs / this.widthMs);
    if (this.bins.at(-1)?.index !== index) this.bins.push(newBin(index));
    const bin = this.bins[this.bins.length - 1];
    const shiftM = this.fromZero([0, 0, 0], firstMs);
    bin.ms.add(middleMs);
    bin.stepMs = Math.max(bin.stepMs, stepMs);
    const { bearingDeg } = this;
    const shown = (each: Vector3): Vector3 =>
      bearingDeg === undefined ? add(each, shiftM) : toAxes(add(each, shiftM), bearingDeg);
    const meanM = shown(enuM);
    if (sample.status !== 'fixed') {
      const sdM =
        bearingDeg === undefined ? deviations(sample.covarianceM2) : sdOnAxes(sample.covarianceM2, bearingDeg);
      for (const [axis, sums] of bin.axes.entries()) {
        sums.float.add(meanM[axis]);
        sums.floatSd.add(sdM[axis]);
      }
      return;
    }
    // A session keeps its extremes east, north and up. On other axes, the corners of that box bound them.
    const [low, high] = [lowestEnuM, highestEnuM];
    const corners: Vector3[] = low === high ? [low] : [low, high, [low[0], high[1], low[2]], [high[0], low[1], low[2]]];
    const extremesM = corners.map(shown);
    const uncorrectedM = sample.uncorrectedEnuM && shown(sample.uncorrectedEnuM);
    for (const [axis, sums] of bin.axes.entries()) {
      sums.fixed.add(meanM[axis]);
      for (const cornerM of extremesM) {
        sums.low = Math.min(sums.low, cornerM[axis]);
        sums.high = Math.max(sums.high, cornerM[axis]);
      }
      if (uncorrectedM) sums.uncorrected.add(uncorrectedM[axis]);
    }
  }

  /** An empty bin is put in each gap, so that no line is drawn across it. */
  finish(): BinnedSeries {
    const bins = this.bins.flatMap((bin, index): Bin[] => {
      const before = this.bins[index - 1] ?? bin;
      if (bin.ms.value - before.ms.value <= 3 * Math.max(this.widthMs, bin.stepMs, before.stepMs)) return [bin];
      const gap = newBin(0);
      gap.ms.add((bin.ms.value + before.ms.value) / 2);
      return [gap, bin];
    });
    const axes = [0, 1, 2].map((axis): AxisColumns => {
      const column = (key: keyof AxisColumns): Column =>
        bins.map((bin) => {
          const cell = bin.axes[axis][key];
          const valueM = typeof cell === 'number' ? cell : cell.value;
          return Number.isFinite(valueM) ? rounded(1000 * valueM, 1) : null;
        });
      return {
        fixed: column('fixed'),
        low: column('low'),
        high: column('high'),
        uncorrected: column('uncorrected'),
        float: column('float'),
        floatSd: column('floatSd'),
      };
    });
    return { seconds: bins.map((bin) => plotSeconds(bin.ms.value)), axes };
  }
}
