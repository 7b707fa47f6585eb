// The stochastic model of a baseline: white noise, a zenith delay, and slow errors on the path to each satellite.
import { covarianceOf, propagate, resetState } from '../algebra/kalman.js';
import { Scratch } from '../algebra/linear.js';
import { shellObliquity } from '../reduction/reduce.js';
import { type Baseline, type Motion, type Noise, type PathError, type Process, UNKNOWN_M2, ZENITH } from './state.js';
import type { View } from './tracks.js';

/** What the network's geometry leads one to expect of a baseline, as variances at the zenith. */
export interface Expectation {
  ionosphereM2: number;
  commonM2: number;
  zenithM2: number;
  /** The length of an uncorrected baseline that would keep as much atmosphere. */
  distanceM: number;
}

/** Random walks of the aided position. An inner station's lets it keep up with metres a day. */
export const WALK_M2_S: Readonly<Record<Motion, number>> = {
  free: 0,
  still: 0.05e-3 ** 2,
  moving: 0.5e-3 ** 2,
};
const ZENITH_TIME_S: number = 28_800;
/** The correlation time of a path error until the data tell. */
export const USUAL_TIME_S: number = 900;
/** Two bands cannot tell the atmosphere's size before they are fixed, and lose little by supposing it this much larger. */
const FIRST_STORM: number = 4;
/** An error this many deviations out starts to count as its satellite's own (Student's t, with 4 degrees of freedom). */
const TAIL_DEGREES: number = 8;

/**
 * Weather that differs between two stations also differs around each. Its gradient is the zenith delay's difference,
 * times the height of the vapour over the width of the weather, which is at least that of a cloud system.
 */
const VAPOUR_HEIGHT_M: number = 2000;
const LEAST_WIDTH_M: number = 20_000;
/** A larger zenith delay comes from height, and not from a front. */
const MOST_GRADIENT_M: number = 0.004;

/** The slow error of a weak signal grows as this power of its noise. */
const SLOW_WEAKNESS: number = 0.75;

const FACTORS: Scratch = new Scratch();
const NOISES: Scratch = new Scratch();

export function expectedLevels(baseline: Baseline, { commonM2, ionosphereM2 }: Expectation): [number, number] {
  return baseline.dual ? [commonM2, FIRST_STORM * ionosphereM2] : [commonM2 + ionosphereM2, 0];
}

export function firstNoise(baseline: Baseline, expected: Expectation): Noise {
  const [common, ionosphere] = expectedLevels(baseline, expected).map(
    (levelM2): Process => ({ levelM2, rateM2S: (2 * levelM2) / USUAL_TIME_S, squaresM2: 0, degrees: 0 }),
  );
  const zenithM2 = expected.zenithM2 * (baseline.dual && baseline.free ? FIRST_STORM : 1);
  const gradientShare = VAPOUR_HEIGHT_M / Math.max(LEAST_WIDTH_M, 0.4 * expected.distanceM);
  return {
    whiteM2: 0.002 ** 2,
    codeM2: 0.5 ** 2,
    zenithM2,
    gradientShare,
    ionosphereShare: 0,
    echoShare: 0,
    common,
    ionosphere,
    epochs: 0,
    ageS: 0,
  };
}

/** The time update of both estimates. */
export function predict(baseline: Baseline, noise: Noise, views: readonly View[], stepS: number): void {
  const { aided, free } = baseline;
  const factors = FACTORS.zeros(aided.size).fill(1, 0, aided.size);
  const noises = NOISES.zeros(aided.size);
  noises.fill(WALK_M2_S[baseline.motion] * stepS, 0, 3);
  factors[ZENITH] = covarianceOf(aided, ZENITH) > 0 ? Math.exp(-stepS / ZENITH_TIME_S) : 0;
  noises[ZENITH] = noise.zenithM2 * (1 - factors[ZENITH] ** 2);
  const [commonDecay, ionosphereDecay] = [noise.common, noise.ionosphere].map(({ rateM2S, levelM2 }) =>
    Math.exp((-stepS * rateM2S) / (2 * levelM2)),
  );
  // A variance that falls, as when a correction improves, takes part of the error away. One that rises adds to it.
  const advance = (error: PathError, decay: number, priorM2: number): void => {
    const factor = error.priorM2 === 0 ? 0 : decay * Math.min(1, priorM2 / error.priorM2);
    factors[error.state] = factor;
    noises[error.state] = priorM2 - factor * factor * error.priorM2;
    error.priorM2 = priorM2;
  };
  const reshape = (error: PathError, usualM2: number, extraM2: number, roughness: number): number => {
    const tail = (TAIL_DEGREES + (free ?? aided).mean[error.state] ** 2 / (usualM2 + extraM2)) / (TAIL_DEGREES + 1);
    error.usualM2 = usualM2;
    error.extraM2 = extraM2;
    return (usualM2 * roughness + extraM2) * Math.max(1, tail / roughness);
  };
  const slopeM2 = Math.min(noise.gradientShare ** 2 * noise.zenithM2, MOST_GRADIENT_M ** 2);
  for (const { link, satellite } of views) {
    const { common, ionosphere } = satellite;
    const { obliquity, weakness, uncorrectedM2, sighting } = link;
    const roughness = Math.max(satellite.roughness, link.roughness);
    const sin2 = sighting.towardsEnu[2] ** 2;
    const gradientM2 = (slopeM2 * (1 - sin2)) / (sin2 * sin2);
    const shell = shellObliquity(sighting.towardsEnu[2]);
    const local = weakness === 1 ? obliquity : obliquity * weakness ** SLOW_WEAKNESS;
    const commonM2 = noise.common.levelM2 * (local + noise.ionosphereShare * (shell - local));
    if (ionosphere) {
      satellite.echoShare = noise.echoShare;
      const drift = Math.max(satellite.drift, Math.sqrt(roughness));
      advance(
        ionosphere,
        ionosphereDecay,
        reshape(ionosphere, noise.ionosphere.levelM2 * shell, uncorrectedM2, roughness),
      );
      advance(common, commonDecay, reshape(common, commonM2, uncorrectedM2 / 16 + gradientM2 * drift, drift));
    } else advance(common, commonDecay, reshape(common, commonM2, uncorrectedM2 + gradientM2, roughness));
  }
  baseline.satellites.forEach(({ common, ionosphere, seenMs }) => {
    if (seenMs === baseline.gpsMs) return;
    advance(common, commonDecay, common.priorM2);
    if (ionosphere) advance(ionosphere, ionosphereDecay, ionosphere.priorM2);
  });
  propagate(aided, factors, noises);
  if (free) propagate(free, factors, noises);
  if (baseline.motion === 'still') return;
  for (let axis = 0; axis < 3; axis++) resetState(free ?? aided, axis, aided.mean[axis], UNKNOWN_M2);
}
