// The stochastic model of a baseline: white noise, a zenith delay, and slow errors on the path to each satellite.
import { covarianceOf, propagate, resetState } from '../kalman.js';
import { Scratch } from '../linear.js';
import { type Baseline, type Motion, type Noise, type PathError, type Process, UNKNOWN_M2, ZENITH } from './state.js';
import type { View } from './tracks.js';

/** What the network's geometry leads one to expect of a baseline, as variances at the zenith. */
export interface Expectation {
  ionosphereM2: number;
  commonM2: number;
  zenithM2: number;
}

export const T: Record<string, number> = JSON.parse(process.env.T ?? '{}');

/** Random walks of the aided position. An inner station's lets it keep up with metres a day. */
export const WALK_M2_S: Readonly<Record<Motion, number>> = {
  free: 0,
  still: 0.05e-3 ** 2,
  moving: (T.walk ?? 0.5e-3) ** 2,
};
const ZENITH_TIME_S: number = T.zt ?? 20000;
/** The correlation time of a path error until the data tell. */
export const USUAL_TIME_S: number = T.tu ?? 900;
/** Two bands cannot tell the ionosphere's size before they are fixed, and lose little by supposing it large. */
const FIRST_STORM: number = T.storm ?? 4;
/** An error this many deviations out starts to count as its satellite's own (Student's t, with 4 degrees of freedom). */
const TAIL_DEGREES: number = T.nu ?? 4;

/** Weather that differs between two stations also differs around each: a gradient of about this share of the zenith delay. */
const GRADIENT_SHARE: number = T.g ?? 0.1;

const FACTORS: Scratch = new Scratch();
const NOISES: Scratch = new Scratch();

export function expectedLevels(baseline: Baseline, { commonM2, ionosphereM2 }: Expectation): [number, number] {
  return baseline.dual ? [commonM2, FIRST_STORM * ionosphereM2] : [commonM2 + ionosphereM2, 0];
}

export function firstNoise(baseline: Baseline, expected: Expectation): Noise {
  const [common, ionosphere] = expectedLevels(baseline, expected).map(
    (levelM2): Process => ({ levelM2, rateM2S: (2 * levelM2) / USUAL_TIME_S, squaresM2: 0, degrees: 0 }),
  );
  const zenithM2 = expected.zenithM2 * (baseline.dual && baseline.free ? (T.z0 ?? 4) : 1);
  return { whiteM2: 0.002 ** 2, codeM2: 0.5 ** 2, zenithM2, common, ionosphere, epochs: 0, ageS: 0 };
}

/** The square of the slant factor of a thin shell at 350 km. */
export function shellObliquity(sinElevation: number): number {
  return 1 / (0.1 + 0.9 * sinElevation * sinElevation);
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
  const reshape = (error: PathError, usualM2: number, uncorrectedM2: number, roughness: number): number => {
    const tail = (TAIL_DEGREES + aided.mean[error.state] ** 2 / (usualM2 + uncorrectedM2)) / (TAIL_DEGREES + 1);
    error.usualM2 = usualM2;
    error.uncorrectedM2 = uncorrectedM2;
    return (usualM2 * roughness + uncorrectedM2) * Math.max(1, tail / roughness);
  };
  for (const { link, satellite } of views) {
    const { common, ionosphere } = satellite;
    const { obliquity, weakness, uncorrectedM2, sighting } = link;
    const roughness = Math.max(satellite.roughness, link.roughness);
    const sin2 = sighting.towardsEnu[2] ** 2;
    const gradientM2 = (GRADIENT_SHARE ** 2 * noise.zenithM2 * (1 - sin2)) / (sin2 * sin2);
    const commonM2 = noise.common.levelM2 * obliquity * weakness ** (T.wk ?? 0.75) + gradientM2;
    if (ionosphere) {
      const usualM2 = noise.ionosphere.levelM2 * shellObliquity(sighting.towardsEnu[2]);
      advance(ionosphere, ionosphereDecay, reshape(ionosphere, usualM2, uncorrectedM2, roughness));
      advance(common, commonDecay, reshape(common, commonM2, uncorrectedM2 / 16, Math.sqrt(roughness)));
    } else advance(common, commonDecay, reshape(common, commonM2, uncorrectedM2, roughness));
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
