import type { Vector3 } from '../gnss/frames.js';
import { eachAxis } from './covariance.js';
import { type Mean, median } from './mean.js';
import { combinedVariance, middleMs } from './noise.js';

/** For each axis, a station's real over its stated variance, and the number of samples behind that. */
export interface Factors {
  ratios: Vector3;
  samples: number;
}

/** What a station's own scatter has taught: from one five minutes to the next, and from hour to hour. */
export type Scatter = Record<'minutes' | 'hours', Factors>;

/** The stated deviations count as `prior` samples, and samples fade over `memory`: half a day, and four days. */
const LEARNING: Readonly<Record<keyof Scatter, { prior: number; memory: number }>> = {
  minutes: { prior: 10, memory: 720 },
  hours: { prior: 4, memory: 96 },
};
/** A real step must not pass for noise, so no one sample counts for more than three deviations. */
const CLIP: number = 9;
/** Minutes five apart, which shows multipath at its worst. The newest are left out: a step in them is still on trial. */
const SAMPLED_MINUTES: readonly number[] = [-14, -9, -4];
/** Hours alone are trusted once there are this many. */
const ENOUGH_HOURS: number = 24;
const USUAL_MULTIPATH_M: number = 0.002;
const STORM_MINUTES: number = 15;
/** The median of χ² with one degree of freedom. */
const MEDIAN_SQUARE: number = 0.455;

export function newScatter(): Scatter {
  return {
    minutes: { ratios: [1, 1, 1], samples: LEARNING.minutes.prior },
    hours: { ratios: [1, 1, 1], samples: LEARNING.hours.prior },
  };
}

/** Call when `series` has gained a minute or an hour. */
export function learn(scatter: Scatter, scale: keyof Scatter, series: readonly Mean[]): void {
  const means = (scale === 'minutes' ? SAMPLED_MINUTES : [-3, -2, -1]).flatMap((index) => series.at(index) ?? []);
  if (means.length < 3) return;
  const { ratios } = scatter[scale];
  const samples = Math.min(LEARNING[scale].memory, scatter[scale].samples + 1);
  const squares = bend(means);
  const learnt = (axis: number): number =>
    ratios[axis] + (Math.min(squares[axis], CLIP * Math.max(1, ratios[axis])) - ratios[axis]) / samples;
  scatter[scale] = { ratios: eachAxis(learnt), samples };
}

/** Multipath that a new station has had no time to show: this variance on each axis, which fades as it learns. */
export function unlearntM2({ minutes }: Scatter): number {
  return (USUAL_MULTIPATH_M ** 2 * LEARNING.minutes.prior) / minutes.samples;
}

/** By how much to multiply each axis's stated variance, for means of hours. It is never taken to be less than stated. */
export function longFactors({ minutes, hours }: Scatter): Vector3 {
  return eachAxis((axis) => Math.max(1, hours.ratios[axis], hours.samples < ENOUGH_HOURS ? minutes.ratios[axis] : 0));
}

/** The same for epochs and minutes. The last quarter of an hour has a say too, which notices a stormy ionosphere. */
export function shortFactors(scatter: Scatter, minutes: readonly Mean[]): Vector3 {
  const recent = minutes.slice(-STORM_MINUTES);
  const bends = recent.slice(2).map((_, index) => bend(recent.slice(index, index + 3)));
  return eachAxis((axis) => {
    const storm = recent.length < STORM_MINUTES ? 0 : median(bends.map((each) => each[axis])) / MEDIAN_SQUARE;
    // So few values give twice the true variance one time in seven.
    return Math.max(1, scatter.hours.ratios[axis], scatter.minutes.ratios[axis], storm / 2);
  });
}

/** The squared miss of the middle mean from the line through the outer two, over its expectation. Creep leaves it alone. */
function bend(means: readonly Mean[]): Vector3 {
  const [before, middle, after] = means;
  const along = (middleMs(middle) - middleMs(before)) / (middleMs(after) - middleMs(before));
  const expected = combinedVariance(means, [1 - along, -1, along]);
  return eachAxis((axis) => {
    const miss = (1 - along) * before.enuM[axis] + along * after.enuM[axis] - middle.enuM[axis];
    const variance =
      (before.epochCovarianceM2[axis] + 2 * middle.epochCovarianceM2[axis] + after.epochCovarianceM2[axis]) / 4;
    return (miss * miss) / (expected * variance);
  });
}
