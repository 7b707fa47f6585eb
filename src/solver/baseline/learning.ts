// Estimates a baseline's stochastic model from its own data, so that no setting belongs to one receiver or one sky.
import { covarianceOf, type Estimate } from '../algebra/kalman.js';
import { clamp } from '../algebra/statistics.js';
import {
  type Expectation,
  expectedLevels,
  mostDispersionM2,
  mostIonosphereM2,
  type ProcessKind,
  USUAL_TIME_S,
} from './noise.js';
import { type Baseline, type Noise, type PathError, ZENITH } from './state.js';
import type { View } from './tracks.js';

/** Bounds on the correlation time of a path error. The ionosphere alone may keep its shape for hours. */
const LEAST_TIME_S: number = 200;
const MOST_TIME_S: Readonly<Record<ProcessKind, number>> = {
  common: 900,
  ionosphere: 14_400,
  multipath: 900,
};
/** How long a level is remembered, and how many degrees of freedom the expectation counts for against it. */
const LEVEL_MEMORY_S: number = 1800;
const EXPECTED_DEGREES: number = 0.2;
/** How many times the expected variance a level may reach. More than that is a wrong integer, which must show. */
const MOST_COMMON: number = 10;
const MOST_MULTIPATH_M2: number = 0.01 ** 2;
/** The ionosphere returns at dawn faster than it can be learnt (hawaii), so it keeps this share of the expected variance. */
const LEAST_IONOSPHERE: number = 0.1;
const UNFIXED_MEMORY_S: number = 7200;
const MOST_ZENITH: number = 50;
const ZENITH_MEMORY_S: number = 600;
const [LEAST_WHITE_M2, MOST_WHITE_M2]: number[] = [0.001 ** 2, 0.02 ** 2];
const MAX_ROUGHNESS: number = 400;

/** The means and then the variances of an estimate, to compare with after its update. */
export function snapshot(estimate: Estimate): number[] {
  const values: number[] = [];
  for (let state = 0; state < estimate.size; state++) values.push(estimate.mean[state]);
  for (let state = 0; state < estimate.size; state++) values.push(covarianceOf(estimate, state));
  return values;
}

export interface Lesson {
  /** The estimate that knows nothing of the last position, so that motion teaches nothing. */
  estimate: Estimate;
  before: readonly number[];
  chiSquare: number;
  degrees: number;
  stepS: number;
}

/**
 * Tunes the noise until the updates are as large as predicted, and uncorrelated from epoch to epoch (Mehra 1970).
 * A satellite whose updates stay too large, as in scintillation, is marked rough.
 */
export function learnRates(noise: Noise, views: readonly View[], lesson: Lesson): void {
  const { estimate, before, chiSquare, degrees, stepS } = lesson;
  if (degrees < 1) return;
  const gain = Math.max(1 / (4 + noise.epochs++), clamp(stepS / 600, 0.01, 0.05)) * Math.min(1, degrees / 4);
  const [common, ionosphere, multipath] = [0, 1, 2].map(() => ({ squares: 0, products: 0, count: 0 }));
  const stepOf = (error: PathError, sums: typeof common): number => {
    const learntM2 = before[estimate.size + error.state] - covarianceOf(estimate, error.state);
    if (!(learntM2 > 1e-4 * before[estimate.size + error.state])) return 0;
    const step = clamp((estimate.mean[error.state] - before[error.state]) / Math.sqrt(learntM2), -4, 4);
    sums.squares += step * step;
    sums.products += step * error.step;
    sums.count++;
    error.step = step;
    return step;
  };
  const rougher = (roughness: number, step: number): number =>
    clamp(roughness * Math.exp(3 * Math.min(gain, 0.05) * (step * step - 2)), 1, MAX_ROUGHNESS);
  for (const { satellite } of views) {
    let commonStep = stepOf(satellite.common, common);
    if (satellite.multipaths) {
      let squares = commonStep ** 2;
      for (const error of satellite.multipaths.values()) squares += stepOf(error, multipath) ** 2;
      commonStep = Math.sqrt(squares / (1 + satellite.multipaths.size));
    }
    const step = satellite.ionosphere ? stepOf(satellite.ionosphere, ionosphere) : commonStep;
    satellite.roughness = rougher(satellite.roughness, step);
    if (satellite.ionosphere) satellite.drift = rougher(satellite.drift, commonStep);
  }
  const correlationOf = ({ products, count }: typeof common): number => (count > 0 ? products / count : 0);
  const correlation = correlationOf(multipath.count > 0 ? multipath : common);
  const excess = Math.min(4, chiSquare / degrees - 1);
  noise.whiteM2 = clamp(noise.whiteM2 * Math.exp(gain * (excess - 2 * correlation)), LEAST_WHITE_M2, MOST_WHITE_M2);
  if (common.count > 0)
    noise.common.rateM2S *= Math.exp(gain * (common.squares / common.count - 1 + 2 * correlationOf(common)));
  if (multipath.count > 0)
    noise.multipath.rateM2S *= Math.exp(gain * (multipath.squares / multipath.count - 1 + 2 * correlation));
  if (ionosphere.count > 0) noise.ionosphere.rateM2S *= Math.exp(gain * (ionosphere.squares / ionosphere.count - 1));
}

export function roughen(view: View, factor: number): void {
  view.satellite.roughness = Math.min(MAX_ROUGHNESS, view.satellite.roughness * factor);
}

/** Each level is the errors' sum of squares over the degrees of freedom that the data determine (MacKay 1992). */
export function learnLevels(baseline: Baseline, views: readonly View[], expected: Expectation, stepS: number): void {
  const { noise, dual, estimate } = baseline;
  if (!noise) return;
  const sums = { common: [0, 0], ionosphere: [0, 0], multipath: [0, 0] };
  const count = (error: PathError, kind: number[]): void => {
    if (!(error.priorM2 > 0)) return;
    const { usualM2, shadeM2, extraM2, priorM2, state } = error;
    const totalM2 = usualM2 + shadeM2 + extraM2;
    const squares = estimate.mean[state] ** 2 / priorM2 / totalM2;
    const degrees = Math.max(0, 1 - covarianceOf(estimate, state) / priorM2) / totalM2;
    kind[0] += usualM2 * squares;
    kind[1] += usualM2 * degrees;
  };
  for (const { satellite } of views) {
    count(satellite.common, sums.common);
    if (satellite.ionosphere) count(satellite.ionosphere, sums.ionosphere);
    for (const error of satellite.multipaths?.values() ?? []) count(error, sums.multipath);
  }
  const levels = expectedLevels(baseline, expected);
  const learn = (kind: ProcessKind, mostM2: number): void => {
    const process = noise[kind];
    const share = Math.max(1 / (2 + noise.epochs), 1 - Math.exp(-stepS / LEVEL_MEMORY_S));
    process.squaresM2 += share * (sums[kind][0] * process.levelM2 - process.squaresM2);
    process.degrees += share * (sums[kind][1] - process.degrees);
    const guessM2 = Math.sqrt((levels[kind] * process.rateM2S * USUAL_TIME_S) / 2);
    const levelM2 = (process.squaresM2 + EXPECTED_DEGREES * guessM2) / (process.degrees + EXPECTED_DEGREES);
    // Floats take up whatever stands still, so a level cannot be seen to fall until they are fixed.
    const keptM2 =
      baseline.fixed || baseline.place.gpsMs === undefined ? 0 : process.levelM2 * Math.exp(-stepS / UNFIXED_MEMORY_S);
    process.levelM2 = Math.min(mostM2, Math.max(levelM2, keptM2, (process.rateM2S * LEAST_TIME_S) / 2));
    if (kind === 'ionosphere')
      process.levelM2 = Math.max(process.levelM2, noise.storm?.levelM2 ?? 0, LEAST_IONOSPHERE * expected.ionosphereM2);
    process.rateM2S = clamp(
      process.rateM2S,
      (2 * process.levelM2) / MOST_TIME_S[kind],
      (2 * process.levelM2) / LEAST_TIME_S,
    );
  };
  const zenithM2 = expected.zenithM2 + estimate.mean[ZENITH] ** 2 + covarianceOf(estimate, ZENITH);
  noise.zenithM2 +=
    (1 - Math.exp(-stepS / ZENITH_MEMORY_S)) *
    (Math.min(zenithM2 / 2, MOST_ZENITH * expected.zenithM2) - noise.zenithM2);
  if (!dual) noise.ionosphereShare = expected.ionosphereM2 / levels.common;
  learn(
    'common',
    MOST_COMMON * expected.commonM2 + (dual ? 0 : mostIonosphereM2(expected.distanceM) + MOST_MULTIPATH_M2),
  );
  if (!dual) return;
  learn('ionosphere', mostDispersionM2(expected.distanceM));
  learn('multipath', MOST_MULTIPATH_M2);
}
