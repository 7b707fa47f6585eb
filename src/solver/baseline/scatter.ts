// How far a station's fixed positions really scatter, against what its filter states. The filter takes each satellite's
// errors to be its own. A wave in the ionosphere, or a wall of trees, moves many phases at once as if the station had
// moved, and leaves no residual. That shows only in the positions themselves, about the station's place.
import { covarianceOf, type Estimate } from '../algebra/kalman.js';
import { clamp } from '../algebra/statistics.js';
import type { Place } from './place.js';

const MEMORY_S: number = 3600;
/** Real motion must not be learnt as noise, so one epoch counts for no more than this, and the factor has a limit. */
const MOST_SQUARE: number = 16;
const MOST_FACTOR: number = 6;

/** `squares` are east, north and up: fading means of the squared misfit over its variance. */
export function learnScatter(squares: number[], place: Place, estimate: Estimate, stepS: number): void {
  for (let axis = 0; axis < 3; axis++) {
    const square = (estimate.mean[axis] - place.enuM[axis]) ** 2 / covarianceOf(estimate, axis);
    squares[axis] += (Math.min(square, MOST_SQUARE) - squares[axis]) * (stepS / MEMORY_S);
  }
}

/** By how much to multiply an axis's variance. Errors slower than the place are not seen, so it is never lowered. */
export function scatterFactor(squares: readonly number[], axis: number): number {
  return clamp(squares[axis], 1, MOST_FACTOR);
}
