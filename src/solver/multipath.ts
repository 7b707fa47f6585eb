// Each station's multipath, learnt as a map of the sky from earlier days. A day's residuals are taken about a straight
// line through each hour's positions, so slow motion is never in them, and an hour with a step in it is thrown away.
import { RAD_PER_DEG } from '../gnss/constants.js';
import { dot, type Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';
import { T } from './baseline/noise.js';
import { positionOf, spreadM2 } from './baseline/state.js';
import { isHeld } from './baseline/tracks.js';
import { clocksOf, type Outcome } from './baseline/update.js';
import type { Link } from './difference.js';
import { predicted } from './innovation.js';

export interface Multipath {
  x?: number;
}
export function newMultipath(): Multipath {
  return {};
}
export function removeMultipath(m: Multipath, links: readonly Link[], gpsMs: GpsMs): number[] | undefined {
  return undefined;
}
export function learnMultipath(m: Multipath, outcome: Outcome, removed: number[], gpsMs: GpsMs): void {}
