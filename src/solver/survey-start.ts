// Where a series of positions starts, when the station may move while it is being surveyed.
import type { Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';
import { median, medianOf } from './algebra/statistics.js';
import type { Solution } from './results.js';

export interface Offset {
  enuM: Vector3;
  sdM: number;
  fixed: boolean;
  gpsMs: GpsMs;
  /** The first epoch at which the station no longer stood there, if it moved. */
  movedMs?: GpsMs;
}

interface Point {
  enuM: Vector3;
  sdEnuM: Vector3;
  gpsMs: GpsMs;
}

/** A change must hold for this many epochs on either side. */
const FEWEST_POINTS: number = 3;

/**
 * The median of as many of the first fixed positions as stand still together; with none fixed, the best float one.
 * A change counts as motion from `sigmas` times the standard deviation of one epoch.
 */
export function startOf(solutions: readonly Solution[], sigmas: number): Offset | undefined {
  const pointsOf = (wanted: Solution['status']): Point[] =>
    solutions.flatMap(({ position, status, gpsMs }): Point[] => {
      if (!position || status !== wanted) return [];
      const [east, north, up] = position.covarianceM2.map(Math.sqrt);
      return [{ enuM: position.enuM, sdEnuM: [east, north, up], gpsMs }];
    });
  const sdOf = ({ sdEnuM }: Point): number => Math.hypot(...sdEnuM);
  let still = pointsOf('fixed');
  if (still.length === 0) {
    const [best] = pointsOf('float').sort((one, other) => sdOf(one) - sdOf(other));
    return best && { enuM: best.enuM, sdM: sdOf(best), fixed: false, gpsMs: best.gpsMs };
  }
  let movedMs: GpsMs | undefined;
  for (let at = changeIn(still, sigmas); at !== undefined; at = changeIn(still, sigmas)) {
    movedMs = still[at].gpsMs;
    still = still.slice(0, at);
  }
  const enuM = medianOf(still.map((point) => point.enuM));
  return { enuM, sdM: median(still.map(sdOf)) / 2, fixed: true, gpsMs: still[0].gpsMs, movedMs };
}

/** The index at which a step fits the points best, if the two sides then lie far enough apart on some axis. */
function changeIn(points: readonly Point[], sigmas: number): number | undefined {
  const count = points.length;
  let first: number | undefined;
  for (const axis of [0, 1, 2]) {
    const valuesM = points.map(({ enuM }) => enuM[axis]);
    const totalM = valuesM.reduce((sum, valueM) => sum + valueM, 0);
    let best = { at: 0, gain: -1 };
    for (let at = 1, sumM = valuesM[0]; at <= count - FEWEST_POINTS; sumM += valuesM[at++]) {
      const gain = (sumM / at - (totalM - sumM) / (count - at)) ** 2 * at * (count - at);
      if (at >= FEWEST_POINTS && gain > best.gain) best = { at, gain };
    }
    if (best.at === 0) continue;
    const stepM = Math.abs(median(valuesM.slice(0, best.at)) - median(valuesM.slice(best.at)));
    // The first fixed epochs are often the noisiest, so each side is judged by its own deviations.
    const sides = [points.slice(0, best.at), points.slice(best.at)];
    const sdM = Math.max(...sides.map((side) => median(side.map(({ sdEnuM }) => sdEnuM[axis]))));
    if (stepM > sigmas * sdM) first = Math.min(first ?? count, best.at);
  }
  return first;
}
