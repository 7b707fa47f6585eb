import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';

/**
 * How the errors of single epochs are correlated in time: shares of their variance, each fading exponentially. The
 * shares are round values for receiver noise, multipath, the atmosphere with the satellites' geometry, and the weather.
 * Together they fall off like the flicker noise usual in GNSS series: an hour's mean keeps 0.6 of an epoch's deviation
 * and a day's 0.26, however many epochs there are.
 */
const COMPONENTS: readonly { share: number; timeMs: number }[] = [
  { share: 0.2, timeMs: 10_000 },
  { share: 0.4, timeMs: 5 * MS_PER_MINUTE },
  { share: 0.35, timeMs: MS_PER_HOUR },
  { share: 0.05, timeMs: MS_PER_DAY },
];

/** The stretch of time that a mean covers, from its first epoch to its last. */
export interface Stretch {
  firstMs: number;
  lastMs: number;
}

/** Every stretch is taken to be at least this long, which makes a single epoch a mean like any other. */
const INSTANT_MS: number = 1000;

export function middleMs({ firstMs, lastMs }: Stretch): number {
  return (firstMs + lastMs) / 2;
}

/** The covariance of two means, as a share of one epoch's variance: the correlation integrated over both stretches. */
export function sharedVariance(a: Stretch, b: Stretch): number {
  const aEndMs = a.lastMs + INSTANT_MS;
  const bEndMs = b.lastMs + INSTANT_MS;
  let sum = 0;
  for (const { share, timeMs } of COMPONENTS) {
    const outer = twiceIntegrated(aEndMs - b.firstMs, timeMs) + twiceIntegrated(a.firstMs - bEndMs, timeMs);
    const inner = twiceIntegrated(a.firstMs - b.firstMs, timeMs) + twiceIntegrated(aEndMs - bEndMs, timeMs);
    sum += share * (outer - inner);
  }
  return sum / ((aEndMs - a.firstMs) * (bEndMs - b.firstMs));
}

function twiceIntegrated(lagMs: number, timeMs: number): number {
  const x = Math.abs(lagMs) / timeMs;
  return timeMs * timeMs * (Math.expm1(-x) + x);
}

/** The variance of a mean, as a share of one epoch's. */
export function meanVariance(stretch: Stretch): number {
  return sharedVariance(stretch, stretch);
}

/**
 * The variance of Σ termᵢ·eᵢ, where eᵢ is the mean over stretch i of an error of unit variance. The stretches are in
 * order and apart. Exponential correlation lets one running sum stand for all earlier terms, so the cost is linear.
 */
export function combinedVariance(stretches: readonly Stretch[], terms: ArrayLike<number>): number {
  let variance = 0;
  for (const { share, timeMs } of COMPONENTS) {
    let earlier = 0;
    let earlierEndMs = Number.NEGATIVE_INFINITY;
    for (let index = 0; index < stretches.length; index++) {
      const { firstMs, lastMs } = stretches[index];
      const x = (lastMs + INSTANT_MS - firstMs) / timeMs;
      const faded = Math.expm1(-x);
      const atEdge = (terms[index] * -faded) / x;
      earlier *= Math.exp(-Math.max(0, firstMs - earlierEndMs) / timeMs);
      variance += 2 * share * ((terms[index] ** 2 * (faded + x)) / (x * x) + earlier * atEdge);
      earlier = earlier * (1 + faded) + atEdge;
      earlierEndMs = lastMs + INSTANT_MS;
    }
  }
  return variance;
}
