// How a station may have moved between the nodes of a stretch. These models help to find integers, and to judge single
// phases. They never enter a final position.
import type { Vector3 } from '../../gnss/frames.js';
import { MS_PER_DAY, MS_PER_HOUR } from '../../gnss/time.js';
import type { Normals } from './elimination.js';

export interface Motion {
  /** The deviations of a steady velocity, in m a day, and of a random walk, in m over an hour. */
  velocityM: number;
  walkM: number;
  /** The mean of that velocity, if it is not nought. */
  trendEnuM?: Vector3;
  /** The natural logarithm of how probable it is beforehand. */
  logPrior: number;
}

/** From a station that creeps at most to one of whose path nothing is known. The phases choose among them. */
export const MOTIONS: readonly Motion[] = [
  { velocityM: 0.05, walkM: 0.002, logPrior: 0 },
  { velocityM: 1.5, walkM: 0.005, logPrior: -2 },
  { velocityM: 10, walkM: 0.04, logPrior: -4 },
  { velocityM: 50, walkM: 0.25, logPrior: -5 },
  { velocityM: 500, walkM: 3, logPrior: -6 },
];

/** The time from one node to the next, and whether the phases saw a sudden movement in it. */
export interface Leg {
  ms: number;
  moved: boolean;
}

const JUMP_M2: number = 10 ** 2;

export function walkM2({ walkM }: Motion, ms: number): number {
  return (walkM * walkM * ms) / MS_PER_HOUR;
}

/**
 * Equations whose last unknowns are the nodes' positions, with the model as a prior. On each axis the legs have the
 * covariance diag(walk) + velocity²·ttᵀ. Its determinant goes into the result's, so that models can be compared.
 */
export function withMotion(free: Normals, legs: readonly Leg[], motion: Motion): Normals {
  const normals = free.copy();
  const first = normals.size - 3 * (legs.length + 1);
  const weights = legs.map(({ ms, moved }) => 1 / (walkM2(motion, ms) + (moved ? JUMP_M2 : 0)));
  const drifts = legs.map(({ ms }) => (motion.velocityM * ms) / MS_PER_DAY);
  const gain = drifts.reduce((sum, drift, leg) => sum + drift * drift * weights[leg], 1);
  const pull = (node: number): number =>
    (drifts[node - 1] * weights[node - 1] || 0) - (drifts[node] * weights[node] || 0);
  const pulls = Array.from({ length: legs.length + 1 }, (_, node) => pull(node));
  const days = [0];
  for (const [leg, { ms }] of legs.entries()) days.push(days[leg] + ms / MS_PER_DAY);
  const { values, stride, size } = normals;
  const [eastM, northM, upM] = motion.trendEnuM ?? [0, 0, 0];
  for (let a = 0; a <= legs.length; a++) {
    // The prior's row times the path that a trend of 1 m a day gives.
    let pulled = 0;
    for (let b = 0; b <= legs.length; b++) {
      let value = -(pulls[a] * pulls[b]) / gain;
      if (a === b) value += (a > 0 ? weights[a - 1] : 0) + (a < legs.length ? weights[a] : 0);
      else if (Math.abs(a - b) === 1) value -= weights[Math.min(a, b)];
      pulled += value * days[b];
      if (b <= a)
        for (let axis = 0; axis < 3; axis++) values[(first + 3 * a + axis) * stride + first + 3 * b + axis] += value;
    }
    const right = size * stride + first + 3 * a;
    values[right] += pulled * eastM;
    values[right + 1] += pulled * northM;
    values[right + 2] += pulled * upM;
    values[size * stride + size] += pulled * days[a] * (eastM * eastM + northM * northM + upM * upM);
  }
  normals.logDeterminant += 3 * weights.reduce((sum, weight) => sum - Math.log(weight), Math.log(gain));
  return normals;
}

export interface Ranked {
  motion: Motion;
  logWeight: number;
}

/** Each model with the logarithm of its probability given the phases, but for a constant; the most probable first. */
export function rankMotions(free: Normals, legs: readonly Leg[], motions: readonly Motion[]): Ranked[] {
  const positions = free.copy().eliminate(free.size - 3 * (legs.length + 1));
  return motions
    .slice(0, legs.length > 0 ? undefined : 1)
    .map((motion) => {
      const { chiSquare, logDeterminant } = withMotion(positions, legs, motion).solve();
      return { motion, logWeight: motion.logPrior - (chiSquare + logDeterminant) / 2 };
    })
    .sort((a, b) => b.logWeight - a.logWeight);
}
