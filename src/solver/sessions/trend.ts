// A station that has stood or slid steadily for hours will probably go on so. That is one more model of its motion.
import type { Vector3 } from '../../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../../gnss/time.js';
import { eachAxis } from '../algebra/covariance.js';
import type { PathPoint } from './integers.js';
import { MOTIONS, type Motion } from './motion.js';

/** Places older than this say nothing of the present. */
export const TREND_MS: number = 8 * MS_PER_HOUR;
const LEAST_PLACES: number = 3;
/** Added to each place's deviation, for the errors that last as long as its window. */
const SLACK_M: number = 0.004;
/** χ² for each degree of freedom that a line may leave, and χ² of the velocity below which the station stands. */
const CHI_SQUARE = { misfit: 2, velocity: 11 };
/** Its lead over standing still, as a logarithm. The phases of one hour can outweigh it. */
const LOG_PRIOR: number = 2;

/** From the longest run of the latest `places` that lies on a straight line; undefined if there is none. */
export function trendOf(places: readonly PathPoint[]): Motion | undefined {
  for (let from = 0; from + LEAST_PLACES <= places.length; from++) {
    const run = places.slice(from);
    const lines = [0, 1, 2].map((axis) => lineOf(run, axis, run[0].gpsMs));
    if (lines.reduce((sum, { misfit }) => sum + misfit, 0) > CHI_SQUARE.misfit * 3 * (run.length - 2)) continue;
    const still = { ...MOTIONS[0], logPrior: LOG_PRIOR };
    if (lines.reduce((sum, { slopeM, slopeM2 }) => sum + slopeM ** 2 / slopeM2, 0) < CHI_SQUARE.velocity) return still;
    const trendEnuM: Vector3 = eachAxis((axis) => lines[axis].slopeM);
    const doubtM2 = lines.reduce((sum, { slopeM2 }) => sum + slopeM2, 0) / 3;
    return { ...still, trendEnuM, velocityM: Math.sqrt(still.velocityM ** 2 + doubtM2) };
  }
  return undefined;
}

/** Weighted least squares on one axis. The slope is in m a day. */
function lineOf(
  places: readonly PathPoint[],
  axis: number,
  fromMs: GpsMs,
): { slopeM: number; slopeM2: number; misfit: number } {
  let [w, t, x, tt, tx, xx] = [0, 0, 0, 0, 0, 0];
  for (const { gpsMs, enuM, covarianceM2 } of places) {
    const weight = 1 / (covarianceM2[axis] + SLACK_M ** 2);
    const [days, valueM] = [(gpsMs - fromMs) / MS_PER_DAY, enuM[axis] - places[0].enuM[axis]];
    w += weight;
    t += weight * days;
    x += weight * valueM;
    tt += weight * days * days;
    tx += weight * days * valueM;
    xx += weight * valueM * valueM;
  }
  const slopeM2 = 1 / (tt - (t * t) / w);
  const slopeM = slopeM2 * (tx - (t * x) / w);
  return { slopeM, slopeM2, misfit: xx - (x * x) / w - slopeM ** 2 / slopeM2 };
}
