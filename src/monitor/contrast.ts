// All that the alarms test is a weighted sum of means: a step, a distance from the zero, a velocity. This file says how
// much of each kind of noise such a sum keeps, whatever gaps lie between its means.
import { add, scale, type Vector3 } from '../gnss/frames.js';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import type { Covariance } from '../solver/results.js';
import { adjust, type Mean } from './mean.js';
import { middleMs } from './noise.js';

/**
 * A station's errors are a sum of components. The first is new in every epoch. Each of the others is correlated in
 * time, and fades by 1/e over this long (a Gauss-Markov process). A factor of four apart, they can follow any smooth
 * spectrum, from receiver noise through multipath to the weather.
 */
export const CORRELATION_TIMES_MS: readonly number[] = [
  0,
  0.5 * MS_PER_MINUTE,
  2.5 * MS_PER_MINUTE,
  10 * MS_PER_MINUTE,
  40 * MS_PER_MINUTE,
  3 * MS_PER_HOUR,
  12 * MS_PER_HOUR,
  2 * MS_PER_DAY,
];

/** Every mean is taken to last this much longer, which makes a single epoch a mean like any other. */
const INSTANT_MS: number = 1000;

/** Consecutive means and their robust mean. */
export interface Group {
  parts: readonly Mean[];
  mean: Mean;
}

export interface Contrast {
  enu: Vector3;
  /** What the solver states for one of its epochs. */
  stated: Covariance;
  /** For each component, the variance that the sum has if the component has a variance of one. */
  response: number[];
  /** The sum of its positive weights: 1 for the difference of two means. */
  gain: number;
}

export function groupOf(parts: readonly Mean[]): Group {
  return { parts, mean: adjust(parts) };
}

function weightOf({ epochs, epochCovarianceM2: c }: Mean): number {
  return epochs / (c[0] + c[1] + c[2]);
}

/** The time at which a steadily moving station stood at the group's mean. */
export function centreMs({ parts }: Group): number {
  let [sum, total] = [0, 0];
  for (const part of parts) {
    sum += weightOf(part) * (middleMs(part) - parts[0].firstMs);
    total += weightOf(part);
  }
  return parts[0].firstMs + sum / total;
}

/** Σ factor·mean over groups that are in order of time. */
export function contrastOfGroups(groups: readonly Group[], factors: readonly number[]): Contrast {
  const [parts, weights]: [Mean[], number[]] = [[], []];
  let enu: Vector3 = [0, 0, 0];
  for (let index = 0; index < groups.length; index++) {
    const group = groups[index];
    let total = 0;
    for (const part of group.parts) total += weightOf(part);
    for (const part of group.parts) {
      parts.push(part);
      weights.push((factors[index] * weightOf(part)) / total);
    }
    enu = add(enu, scale(group.mean.enuM, factors[index]));
  }
  return contrastOf(enu, parts, weights);
}

/** `enu` is Σ weight·mean. Means that overlap count as if one followed the other, which overstates their difference's noise. */
export function contrastOf(enu: Vector3, parts: readonly Mean[], weights: readonly number[]): Contrast {
  const stated: [number, number, number, number, number, number] = [0, 0, 0, 0, 0, 0];
  let white = 0;
  let gain = 0;
  for (let index = 0; index < parts.length; index++) {
    const share = weights[index] ** 2 / parts[index].epochs;
    white += share;
    gain += Math.max(0, weights[index]);
    for (let k = 0; k < 6; k++) stated[k] += share * parts[index].epochCovarianceM2[k];
  }
  for (let k = 0; k < 6; k++) stated[k] /= white;
  const response = [white];
  for (let k = 1; k < CORRELATION_TIMES_MS.length; k++) {
    response.push(correlatedVariance(parts, weights, CORRELATION_TIMES_MS[k]));
  }
  return { enu, stated, response, gain };
}

/** Exponential correlation lets one running sum stand for all earlier terms, so the cost is linear in the means. */
function correlatedVariance(parts: readonly Mean[], weights: readonly number[], timeMs: number): number {
  let variance = 0;
  let earlier = 0;
  for (let index = 0; index < parts.length; index++) {
    const { firstMs, lastMs } = parts[index];
    const length = (lastMs + INSTANT_MS - firstMs) / timeMs;
    const faded = Math.expm1(-length);
    const atEdge = (weights[index] * -faded) / length;
    if (index > 0) earlier *= Math.exp(-Math.max(0, firstMs - parts[index - 1].lastMs - INSTANT_MS) / timeMs);
    variance += 2 * ((weights[index] ** 2 * (faded + length)) / (length * length) + earlier * atEdge);
    earlier = earlier * (1 + faded) + atEdge;
  }
  return Math.max(0, variance);
}
