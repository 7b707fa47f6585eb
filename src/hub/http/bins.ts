import { rounded } from '../../formats/results/numbers.js';
import type { Vector3 } from '../../gnss/frames.js';
import { type GpsMs, gpsCalendar } from '../../gnss/time.js';
import type { Sample } from './series.js';
import type { Range } from './view.js';

/** Null where there is nothing to draw. */
export type Column = (number | null)[];

/** One of east, north and up, in millimetres. `low` and `high` are the extremes of single fixed epochs. */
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
  private readonly fromZero: (enuM: Vector3, gpsMs: GpsMs) => Vector3;

  constructor({ fromMs, toMs }: Range, count: number, fromZero: (enuM: Vector3, gpsMs: GpsMs) => Vector3) {
    this.widthMs = Math.max(1, (toMs - fromMs) / count);
    this.fromZero = fromZero;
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
    for (const [axis, sums] of bin.axes.entries()) {
      if (sample.status !== 'fixed') {
        sums.float.add(enuM[axis] + shiftM[axis]);
        sums.floatSd.add(Math.sqrt(sample.covarianceM2[axis]));
        continue;
      }
      sums.fixed.add(enuM[axis] + shiftM[axis]);
      sums.low = Math.min(sums.low, lowestEnuM[axis] + shiftM[axis]);
      sums.high = Math.max(sums.high, highestEnuM[axis] + shiftM[axis]);
      if (sample.uncorrectedEnuM) sums.uncorrected.add(sample.uncorrectedEnuM[axis] + shiftM[axis]);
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
