// The deviation that a station's learnt noise gives to a step or a velocity. Thresholds are multiples of it.
import type { Vector3 } from '../gnss/frames.js';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { eachAxis, stretched } from '../solver/algebra/covariance.js';
import { clamp } from '../solver/algebra/statistics.js';
import type { Contrast } from './contrast.js';
import { LEVELS, lengthMs, type Noise } from './history.js';
import { doubtOf, varianceOf } from './spectrum.js';
import { TIER_MS } from './track.js';
import type { Estimate } from './trend.js';

/** Deviations are widened so that this many of them are as rare as they would be in well-known Gaussian noise. */
const USUAL_SIGMAS: number = 5;
/** No doubt and no tail widens that past this many deviations, so that no station is ever deaf. */
const WIDEST: number = 13;
/** Minus the logarithm of the chance that an hour's noise passes the threshold for want of samples. */
const CAUTION: number = 8;
const SHORTEST_LOOK_MS: number = MS_PER_MINUTE;
const LONGEST_LOOK_MS: number = 4 * MS_PER_HOUR;
/**
 * Even well-known noise is not steady. This is the variance of its variance's logarithm, east, north and up: height
 * follows the weather and the antennas. More is added while a station has seen little of the satellites' daily round,
 * and for each factor of e by which the solver's variance exceeds the station's usual one.
 */
const UNSTEADINESS: Vector3 = [0.05, 0.05, 0.15];
const YOUNG_UNSTEADINESS: number = 0.3;
const YOUTH_MS: number = 4 * MS_PER_HOUR;
const UNUSUAL_UNSTEADINESS: number = 0.1;
/** A wave in the ionosphere comes unannounced, and adds this much for means that are no longer than it lasts. */
const WAVE_UNSTEADINESS: number = 0.1;
const WAVE_MS: number = 20 * MS_PER_MINUTE;
/** The noise from epoch to epoch is measured afresh all the time, and is well known after some hundred epochs. */
const STEP_UNSTEADINESS: number = 0.02;
const YOUNG_STEP_EPOCHS: number = 10;
/**
 * Doubt alone makes the deviation of a difference no more than this many times what the solver states for an epoch, or
 * `LEAST_FEARED` times what has been learnt if that is more.
 */
const WORST_STATED: number = 1.3;
const LEAST_FEARED: number = 1.4;
/** With more doubt than this, the threshold is wider by over a fifth. */
const LEARNING_DOUBT: number = 0.17;

/** A movement must exceed the largest excursion that came back by this much. */
const TAIL_MARGIN: number = 1.3;
export const LONGEST_TAIL: number = WIDEST / TAIL_MARGIN;
/** Storms and the time of day weigh less on means that are longer than this. */
const WEATHER_MS: number = 2 * MS_PER_HOUR;

/** A contrast with the covariance that thresholds are measured in. */
export interface Assessed extends Estimate {
  /** Little is known yet of such a contrast's noise, and the covariance is widened for that. */
  learning: boolean;
}

/** The widening for this doubt of an axis's variance, in usual conditions. */
export function usualWidening(doubt: number, axis: number): number {
  return widening(doubt + UNSTEADINESS[axis], CAUTION);
}

/** The same for a sudden step, after so many epochs. It is looked for all the time, and a brief excursion could pass for it. */
export function stepWidening({ levels }: Noise, epochs: number, axis: number): number {
  const spread = STEP_UNSTEADINESS + YOUNG_STEP_EPOCHS / epochs;
  const tail = Math.max(levels[1].tail[axis >> 1], levels[2].tail[axis >> 1]);
  const caution = CAUTION + Math.log(MS_PER_HOUR / SHORTEST_LOOK_MS);
  return Math.max(widening(spread, caution), (TAIL_MARGIN * tail) / USUAL_SIGMAS);
}

/**
 * By how much to widen a deviation whose variance is log-normal with this spread. The threshold is the smallest value
 * that is as improbable as `caution` asks, however it is shared between a larger variance and a larger error.
 */
function widening(spread: number, caution: number): number {
  const excess = Math.sqrt(1 + 2 * spread * caution) - 1;
  return clamp(Math.sqrt((2 * excess * Math.exp(excess)) / spread) / USUAL_SIGMAS, 1, WIDEST / USUAL_SIGMAS);
}

/** `averagingMs` is the length of the contrast's shortest side, and so of the excursions that could pass for it. */
export function assess(noise: Noise, { enu, stated, response, gain }: Contrast, averagingMs: number): Assessed {
  const tail = [0, 0];
  const misfit = [1, 1, 1];
  for (let index = 1; index < LEVELS.length; index++) {
    const levelMs = lengthMs(LEVELS[index]);
    if (levelMs < averagingMs / 2 || levelMs > Math.max(3 * averagingMs, 5 * MS_PER_MINUTE)) continue;
    const scatter = noise.levels[index];
    for (let side = 0; side < 2; side++) tail[side] = Math.max(tail[side], scatter.tail[side]);
    for (let axis = 0; axis < 3; axis++) misfit[axis] = Math.max(misfit[axis], scatter.misfit[axis]);
  }
  const weather = 1 + (noise.weather - 1) * Math.min(1, WEATHER_MS / averagingMs);
  // Shorter means give more looks, and each must be that much surer.
  const caution = CAUTION + Math.log(MS_PER_HOUR / clamp(averagingMs, SHORTEST_LOOK_MS, LONGEST_LOOK_MS));
  const unusual = noise.fives > 0 ? Math.log(stated[0] + stated[1] + stated[2]) - noise.usualLogVariance : 0;
  const youth = Math.exp((-noise.fives * TIER_MS.fives) / YOUTH_MS);
  const unsteadiness =
    YOUNG_UNSTEADINESS * youth +
    UNUSUAL_UNSTEADINESS * clamp(unusual, 0, 3) +
    WAVE_UNSTEADINESS * Math.min(1, WAVE_MS / averagingMs);
  const doubts = eachAxis((axis) => doubtOf(noise.spectra[axis], response));
  const factors = eachAxis((axis) => {
    const learnt = varianceOf(noise.spectra[axis].variances, response) * misfit[axis] * weather;
    const doubted = learnt * widening(doubts[axis] + UNSTEADINESS[axis] + unsteadiness, caution) ** 2;
    const feared = Math.max(learnt * LEAST_FEARED ** 2, (WORST_STATED * gain) ** 2);
    return Math.max(Math.min(doubted, feared), learnt * ((TAIL_MARGIN * tail[axis >> 1]) / USUAL_SIGMAS) ** 2);
  });
  return { enu, covariance: stretched(stated, factors), learning: Math.max(doubts[0], doubts[1]) > LEARNING_DOUBT };
}
