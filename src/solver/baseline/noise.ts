// The stochastic model of a baseline, and its estimation from the baseline's own data.
import { addVariance, covarianceOf, type Estimate, propagate, resetState } from '../kalman.js';
import { Scratch } from '../linear.js';
import { clamp } from '../statistics.js';
import { type Baseline, estimatesOf, type Noise, type PathError, type Process, UNKNOWN_M2, ZENITH } from './state.js';
import type { View } from './tracks.js';

/** What the network's geometry leads one to expect of a baseline, as variances at the zenith. */
export interface Expectation {
  ionosphereM2: number;
  commonM2: number;
  zenithM2: number;
}

export const T: Record<string, number> = JSON.parse(process.env.T ?? '{}');

/** Random walks of the aided position. An inner station's lets it keep up with metres a day. */
export const WALK_M2_S: Readonly<Record<'still' | 'moving', number>> = {
  still: 0.05e-3 ** 2,
  moving: (T.walk ?? 0.5e-3) ** 2,
};
const ZENITH_TIME_S: number = T.zt ?? 7200;
/** The correlation time of a path error: at first, and its bounds. */
const FIRST_TIME_S: number = 900;
const LEAST_TIME_S: number = T.tmin ?? 200;
const MOST_TIME_S: number = T.tmax ?? 7200;
/** How long a level is remembered, and how many degrees of freedom the expectation counts for against it. */
const LEVEL_MEMORY_S: number = T.mem ?? 1800;
const EXPECTED_DEGREES: number = T.deg ?? 0.3;
const MAX_ROUGHNESS: number = 400;

const FACTORS: Scratch = new Scratch();
const NOISES: Scratch = new Scratch();

function expectedLevels(baseline: Baseline, { commonM2, ionosphereM2 }: Expectation): [number, number] {
  return baseline.dual ? [commonM2, ionosphereM2] : [commonM2 + ionosphereM2, 0];
}

export function firstNoise(baseline: Baseline, expected: Expectation): Noise {
  const [common, ionosphere] = expectedLevels(baseline, expected).map(
    (levelM2): Process => ({ levelM2, rateM2S: (2 * levelM2) / FIRST_TIME_S, squaresM2: 0, degrees: 0 }),
  );
  for (const estimate of estimatesOf(baseline)) addVariance(estimate, ZENITH, expected.zenithM2);
  return { whiteM2: 0.002 ** 2, codeM2: 0.5 ** 2, common, ionosphere, epochs: 0 };
}

/** The square of the slant factor of a thin shell at 350 km. */
export function shellObliquity(sinElevation: number): number {
  return 1 / (0.1 + 0.9 * sinElevation * sinElevation);
}

/** The time update of both estimates. */
export function predict(
  baseline: Baseline,
  noise: Noise,
  views: readonly View[],
  zenithM2: number,
  stepS: number,
): void {
  const { aided, free } = baseline;
  const factors = FACTORS.zeros(aided.size).fill(1, 0, aided.size);
  const noises = NOISES.zeros(aided.size);
  noises.fill(WALK_M2_S[free ? 'moving' : 'still'] * stepS, 0, 3);
  factors[ZENITH] = Math.exp(-stepS / ZENITH_TIME_S);
  noises[ZENITH] = zenithM2 * (1 - factors[ZENITH] ** 2);
  const advance = (error: PathError, process: Process, scale: number, uncorrectedM2: number): void => {
    const levelM2 = process.levelM2 * scale;
    const decay = error.priorM2 === 0 ? 0 : Math.exp((-stepS * process.rateM2S) / (2 * process.levelM2));
    // A correction that improves takes part of the error away, and one that worsens adds to it.
    const wasM2 = levelM2 + error.uncorrectedM2;
    const factor = decay * Math.min(1, (levelM2 + uncorrectedM2) / wasM2);
    factors[error.state] = factor;
    noises[error.state] = levelM2 + uncorrectedM2 - factor * factor * wasM2;
    error.priorM2 = factor * factor * error.priorM2 + noises[error.state];
    error.uncorrectedM2 = uncorrectedM2;
  };
  for (const { link, satellite } of views) {
    const roughness = Math.max(satellite.roughness, link.roughness);
    if (satellite.ionosphere) {
      const scale = shellObliquity(link.sighting.towardsEnu[2]) * roughness;
      advance(satellite.ionosphere, noise.ionosphere, scale, link.uncorrectedM2);
      advance(satellite.common, noise.common, link.obliquity * Math.sqrt(roughness), link.uncorrectedM2 / 16);
    } else advance(satellite.common, noise.common, link.obliquity * roughness, link.uncorrectedM2);
  }
  baseline.satellites.forEach(({ common, ionosphere, seenMs }) => {
    if (seenMs === baseline.gpsMs) return;
    coast(common, noise.common);
    if (ionosphere) coast(ionosphere, noise.ionosphere);
  });
  function coast(error: PathError, process: Process): void {
    factors[error.state] = Math.exp((-stepS * process.rateM2S) / (2 * process.levelM2));
    noises[error.state] = error.priorM2 * (1 - factors[error.state] ** 2);
  }
  propagate(aided, factors, noises);
  if (!free) return;
  propagate(free, factors, noises);
  for (let axis = 0; axis < 3; axis++) resetState(free, axis, aided.mean[axis], UNKNOWN_M2);
}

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
  const [common, ionosphere] = [0, 1].map(() => ({ squares: 0, products: 0, count: 0 }));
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
  for (const { satellite } of views) {
    const commonStep = stepOf(satellite.common, common);
    const step = satellite.ionosphere ? stepOf(satellite.ionosphere, ionosphere) : commonStep;
    const change = Math.exp(3 * gain * (step * step - 2));
    satellite.roughness = clamp(satellite.roughness * change, 1, MAX_ROUGHNESS);
  }
  const correlation = common.count > 0 ? common.products / common.count : 0;
  const excess = Math.min(4, chiSquare / degrees - 1);
  noise.whiteM2 = clamp(noise.whiteM2 * Math.exp(gain * (excess - 2 * correlation)), 0.0007 ** 2, 0.02 ** 2);
  if (common.count > 0) noise.common.rateM2S *= Math.exp(gain * (common.squares / common.count - 1 + 2 * correlation));
  if (ionosphere.count > 0) noise.ionosphere.rateM2S *= Math.exp(gain * (ionosphere.squares / ionosphere.count - 1));
}

export function roughen(view: View, factor: number): void {
  view.satellite.roughness = Math.min(MAX_ROUGHNESS, view.satellite.roughness * factor);
}

/** Each level is the errors' sum of squares over the degrees of freedom that the data determine (MacKay 1992). */
export function learnLevels(baseline: Baseline, views: readonly View[], expected: Expectation, stepS: number): void {
  const { noise } = baseline;
  if (!noise) return;
  const estimate = baseline.free ?? baseline.aided;
  const share = Math.max(1 / (1 + noise.epochs), 1 - Math.exp(-stepS / LEVEL_MEMORY_S));
  const learn = (process: Process, kind: 'common' | 'ionosphere', expectedM2: number): void => {
    let squares = 0;
    let degrees = 0;
    for (const { satellite } of views) {
      const error = satellite[kind];
      if (!error) continue;
      const own = Math.max(0, 1 - error.uncorrectedM2 / error.priorM2);
      squares += own * Math.min(9, estimate.mean[error.state] ** 2 / error.priorM2);
      degrees += own * Math.max(0, 1 - covarianceOf(estimate, error.state) / error.priorM2);
    }
    process.squaresM2 += share * (squares * process.levelM2 - process.squaresM2);
    process.degrees += share * (degrees - process.degrees);
    const guessM2 = Math.sqrt((expectedM2 * process.rateM2S * FIRST_TIME_S) / 2);
    const levelM2 = (process.squaresM2 + EXPECTED_DEGREES * guessM2) / (process.degrees + EXPECTED_DEGREES);
    process.levelM2 = Math.max(levelM2, (process.rateM2S * LEAST_TIME_S) / 2);
    process.rateM2S = Math.max(process.rateM2S, (2 * process.levelM2) / MOST_TIME_S);
  };
  const [commonM2, ionosphereM2] = expectedLevels(baseline, expected);
  learn(noise.common, 'common', commonM2);
  if (baseline.dual) learn(noise.ionosphere, 'ionosphere', ionosphereM2);
}
