// The troposphere's difference between two stations: a zenith delay, and its gradients east and north. Each is a
// Gauss-Markov process, smoothed from what the frames show with their positions free, so that no movement changes it.
import type { GpsMs } from '../../gnss/time.js';
import { type Frame, PARTIALS, sinElevationAt } from './frame.js';

export interface Delay {
  gpsMs: GpsMs;
  valueM: number;
  varianceM2: number;
}

interface Process {
  levelM2: number;
  timeMs: number;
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
export function smoothed(frames: readonly Frame[], seen: readonly Seen[], process: Process, earlier?: Delay): Delay[] {
  const [before, after] = [predicted(frames, seen, process, 1, earlier), predicted(frames, seen, process, -1)];
  for (let at = 0; at < frames.length; at++) {
    const a = before[at];
    const b = after[at];
    const varianceM2 = 1 / (1 / a.varianceM2 + 1 / b.varianceM2 - 1 / process.levelM2 + seen[at].weight);
    a.valueM = varianceM2 * (a.valueM / a.varianceM2 + b.valueM / b.varianceM2 + seen[at].sumM);
    a.varianceM2 = varianceM2;
  }
  return before;
}

/** What the frames on one side say of each frame, with the prior. `step` is 1 forwards, and -1 backwards. */
function predicted(
  frames: readonly Frame[],
  seen: readonly Seen[],
  { levelM2, timeMs }: Process,
  step: number,
  from?: Delay,
): Delay[] {
  const predictions = new Array<Delay>(frames.length);
  let { gpsMs, valueM, varianceM2 } = from ?? { gpsMs: 0, valueM: 0, varianceM2: levelM2 };
  for (let at = step > 0 ? 0 : frames.length - 1; at >= 0 && at < frames.length; at += step) {
    const kept = Math.exp(-Math.abs(frames[at].gpsMs - gpsMs) / timeMs);
    gpsMs = frames[at].gpsMs;
    const own = { gpsMs, valueM: kept * valueM, varianceM2: levelM2 + kept * kept * (varianceM2 - levelM2) };
    varianceM2 = 1 / (1 / own.varianceM2 + seen[at].weight);
    valueM = varianceM2 * (own.valueM / own.varianceM2 + seen[at].sumM);
    predictions[at] = own;
  }
  return predictions;
}
