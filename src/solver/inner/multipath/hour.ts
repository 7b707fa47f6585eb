// One hour of a station's positions, and the straight line through them that multipath is measured against.
import type { Vector3 } from '../../../gnss/frames.js';

/** The sums of a minute's positions and their stated variances. */
export interface Minute {
  count: number;
  enuM: number[];
  variancesM2: number[];
}

/** Less than this many minutes say too little about the line. */
const LEAST_MINUTES: number = 30;
/** The minutes may scatter about the line by this many stated deviations, and the worst of them by this many. */
const MOST_RMS: number = 1.5;
const MOST_PEAK: number = 4;

/** The position at any minute, if the station has moved steadily or not at all. `minutes` may have holes. */
export function steadyLine(minutes: readonly (Minute | undefined)[]): ((minute: number) => Vector3) | undefined {
  const points = minutes.flatMap((minute, at) => (minute ? [{ at, ...minute }] : []));
  if (points.length < LEAST_MINUTES) return undefined;
  const mean = (term: (point: (typeof points)[number]) => number): number =>
    points.reduce((sum, point) => sum + term(point), 0) / points.length;
  const middle = mean(({ at }) => at);
  const lines = [0, 1, 2].map((axis) => {
    const centreM = mean(({ enuM, count }) => enuM[axis] / count);
    const slopeM =
      mean(({ enuM, count, at }) => (enuM[axis] / count) * (at - middle)) / mean(({ at }) => (at - middle) ** 2);
    const line = (minute: number): number => centreM + slopeM * (minute - middle);
    const misfit = ({ enuM, variancesM2, count, at }: (typeof points)[number]): number =>
      (enuM[axis] / count - line(at)) ** 2 / (variancesM2[axis] / count);
    return mean(misfit) < MOST_RMS ** 2 && points.every((point) => misfit(point) < MOST_PEAK ** 2) ? line : undefined;
  });
  const [east, north, up] = lines;
  return east && north && up ? (minute) => [east(minute), north(minute), up(minute)] : undefined;
}
