// How far a station moved over a report's period, and how surely.
import { subtract, type Vector3 } from '../../gnss/frames.js';
import { type GpsMs, MS_PER_MINUTE } from '../../gnss/time.js';
import { median } from '../../solver/algebra/statistics.js';

/** A fixed epoch or hour, with the events' offsets taken out. */
export interface Point {
  gpsMs: GpsMs;
  enuM: Vector3;
  sdM: Vector3;
}

/** Each list is in order of time. */
export interface Ends {
  /** The first and last five fixed minutes. */
  epochs: [first: readonly Point[], last: readonly Point[]];
  /** The first and last day of fixed hours. They overlap in a short period. */
  hours: [first: readonly Point[], last: readonly Point[]];
  /** An even sample of all the fixed epochs. */
  sample: readonly Point[];
}

export interface Change {
  start: Point;
  end: Point;
  enuM: Vector3;
  sdM: Vector3;
  /** The larger of the horizontal and the vertical change, in standard deviations. */
  sigmas: number;
  finding: 'moved' | 'may have moved' | 'still';
}

const SD_PER_MAD: number = 1.4826;
/** Errors last for hours, so this many hours count as one independent one. */
const CORRELATED_HOURS: number = 4;
/** Most of an epoch's error has changed after this time. */
const EPOCH_LAG_MS: number = 30 * MS_PER_MINUTE;
const MOVED_SIGMAS: number = 5;
/**
 * A long mean is out of date when a shorter one lies this many of its own deviations away. It is above `MOVED_SIGMAS`
 * because errors have long tails: on one band, multipath takes a still station 5 deviations away for half an hour.
 */
const AGREEMENT_SIGMAS: number = 6;
const DOUBTFUL_SIGMAS: number = 3.5;

function byAxis(value: (axis: number) => number): Vector3 {
  return [value(0), value(1), value(2)];
}

/** One point's deviation, from the differences of points `lag` apart. Neither a step nor a steady creep adds to it. */
function scatterOf(points: readonly Point[], lag: number): Vector3 {
  return byAxis((axis) => {
    const steps = points.slice(lag).map(({ enuM }, index) => enuM[axis] - points[index].enuM[axis]);
    if (steps.length < 3) return 0;
    const usual = median(steps);
    return (SD_PER_MAD * median(steps.map((each) => Math.abs(each - usual)))) / Math.SQRT2;
  });
}

/** The median of the points. Each is as uncertain as it says, or as `scatterM` where that is larger. */
function middleOf(points: readonly Point[], scatterM: Vector3, independent: number): Point[] {
  if (points.length === 0) return [];
  const of = (read: (point: Point) => number): number => median(points.map(read));
  const sdM = byAxis(
    (axis) =>
      Math.max(
        of(({ sdM }) => sdM[axis]),
        scatterM[axis],
      ) / Math.sqrt(Math.max(1, independent)),
  );
  return [{ gpsMs: Math.round(of(({ gpsMs }) => gpsMs)), enuM: byAxis((axis) => of(({ enuM }) => enuM[axis])), sdM }];
}

/** Of means from the longest to the shortest, the longest that no shorter one contradicts. */
function longestSound(means: readonly Point[]): Point | undefined {
  const agrees = (long: Point, short: Point): boolean =>
    subtract(long.enuM, short.enuM).every((offM, axis) => Math.abs(offM) <= AGREEMENT_SIGMAS * short.sdM[axis]);
  return means.find((mean, index) => means.slice(index + 1).every((shorter) => agrees(mean, shorter)));
}

/** Each end is a day's median where the station was still then, and else an hour or five minutes. */
export function changeOver({ epochs, hours, sample }: Ends): Change | undefined {
  const allHours = [...new Map(hours.flat().map((hour) => [hour.gpsMs, hour])).values()];
  const count = Math.min(hours[0].length, Math.floor(allHours.length / (epochs[0].length > 0 ? 3 : 2)));
  const lag = sample.findIndex(({ gpsMs }) => gpsMs - sample[0].gpsMs >= EPOCH_LAG_MS);
  const epochScatterM = scatterOf(sample, Math.max(1, Math.min(lag < 0 ? sample.length : lag, sample.length >> 3)));
  const hourScatterM = scatterOf(allHours, Math.max(1, Math.min(CORRELATED_HOURS, allHours.length >> 3)));
  const [start, end] = [hours[0].slice(0, count), count > 0 ? hours[1].slice(-count).reverse() : []].map(
    (inwards, side) =>
      longestSound([
        ...middleOf(inwards, hourScatterM, count / CORRELATED_HOURS),
        ...middleOf(inwards.slice(0, 1), hourScatterM, 1),
        ...middleOf(epochs[side], epochScatterM, 1),
      ]),
  );
  if (!start || !end) return undefined;
  const enuM = subtract(end.enuM, start.enuM);
  const sdM = byAxis((axis) => Math.hypot(start.sdM[axis], end.sdM[axis]));
  const sigmas = Math.max(Math.hypot(enuM[0] / sdM[0], enuM[1] / sdM[1]), Math.abs(enuM[2] / sdM[2]));
  const finding = sigmas >= MOVED_SIGMAS ? 'moved' : sigmas >= DOUBTFUL_SIGMAS ? 'may have moved' : 'still';
  return { start, end, enuM, sdM, sigmas, finding };
}
