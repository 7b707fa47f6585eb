// The troposphere's difference between two stations: a zenith delay, and its gradients east and north. Each is a
// Gauss-Markov process, smoothed from what the frames show with their positions free, so that no movement changes it.
import type { GpsMs } from '../../gnss/time.js';
import { type Frame, PARTIALS, sinElevationAt } from './frame.js';

export interface Delay {
  gpsMs: GpsMs;
  valueM: number;
  varianceM2: number;
}

/** What one frame shows: a weight in 1/m², and the value times that. */
export interface Seen {
  weight: number;
  sumM: number;
}

/** What a gradient of 1 m along an axis adds to a row's phase: cot/sin of the elevation (MacMillan 1995). */
export function gradientMapping(rows: Float32Array, row: number, axis: number): number {
  return -rows[row + PARTIALS + axis] / sinElevationAt(rows, row) ** 2;
}

/** At each frame. `earlier` is what the phases before the first one say. */
export function smoothed(
  frames: readonly Frame[],
  seen: readonly Seen[],
  { levelM2, timeMs }: { levelM2: number; timeMs: number },
  earlier?: Delay,
): Delay[] {
  // What the frames on one side say of each frame, with the prior.
  const sweep = (order: readonly number[], from?: Delay): Delay[] => {
    const predictions = new Array<Delay>(frames.length);
    let { gpsMs, valueM, varianceM2 } = from ?? { gpsMs: 0, valueM: 0, varianceM2: levelM2 };
    for (const at of order) {
      const kept = Math.exp(-Math.abs(frames[at].gpsMs - gpsMs) / timeMs);
      gpsMs = frames[at].gpsMs;
      predictions[at] = { gpsMs, valueM: kept * valueM, varianceM2: levelM2 + kept * kept * (varianceM2 - levelM2) };
      varianceM2 = 1 / (1 / predictions[at].varianceM2 + seen[at].weight);
      valueM = varianceM2 * (predictions[at].valueM / predictions[at].varianceM2 + seen[at].sumM);
    }
    return predictions;
  };
  const order = frames.map((_, at) => at);
  const [before, after] = [sweep(order, earlier), sweep(order.toReversed())];
  return seen.map(({ weight, sumM }, at) => {
    const [a, b] = [before[at], after[at]];
    const varianceM2 = 1 / (1 / a.varianceM2 + 1 / b.varianceM2 - 1 / levelM2 + weight);
    return {
      gpsMs: a.gpsMs,
      valueM: varianceM2 * (a.valueM / a.varianceM2 + b.valueM / b.varianceM2 + sumM),
      varianceM2,
    };
  });
}
