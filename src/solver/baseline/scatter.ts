// How far a station's fixed positions really scatter, against what its filter states. The filter takes each satellite's
// errors to be its own. A wave in the ionosphere, or a wall of trees, moves many phases at once as if the station had
// moved, and leaves no residual. That shows only in the positions themselves, about the station's place.
import { covarianceOf, type Estimate } from '../algebra/kalman.js';
import { clamp } from '../algebra/statistics.js';
import type { Place } from './place.js';

const MEMORY_S: number = 3600;
/** One epoch counts for no more than this, and the factor has a limit. */
const MOST_SQUARE: number = 16;
const MOST_FACTOR: number = 6;
/** Each side holds half of the squares, and the lesser of two such noisy halves holds about a third. */
const SIDE_SHARE: number = 1 / 3;

/** Fading means of the squared misfit over its variance: for east, north and up, each below the place and above it. */
export function newScatter(): number[] {
  return new Array<number>(6).fill(SIDE_SHARE);
}

export function learnScatter(squares: number[], place: Place, estimate: Estimate, stepS: number): void {
  for (let axis = 0; axis < 3; axis++) {
    const misfitM = estimate.mean[axis] - place.enuM[axis];
    const square = Math.min(MOST_SQUARE, misfitM ** 2 / covarianceOf(estimate, axis));
    for (const side of [0, 1]) {
      const own = side === Number(misfitM > 0) ? square : 0;
      squares[2 * axis + side] += (own - squares[2 * axis + side]) * (stepS / MEMORY_S);
    }
  }
}

/**
 * By how much to multiply an axis's variance. Noise falls on both sides of the place and motion on one, so the lesser
 * side counts; but both do in shade, whose errors keep to one side for hours. Errors slower than the place are not
 * seen, so the variance is never lowered.
 */
export function scatterFactor(squares: readonly number[], axis: number, shaded: boolean): number {
  const [below, above] = [squares[2 * axis], squares[2 * axis + 1]];
  return clamp(shaded ? below + above : Math.min(below, above) / SIDE_SHARE, 1, MOST_FACTOR);
}
