// The stochastic model of a baseline: white noise, a zenith delay, and slow errors on the path to each satellite.
import { covarianceOf, propagate } from '../algebra/kalman.js';
import { Scratch } from '../algebra/linear.js';
import { shellObliquity } from '../reduction/reduce.js';
import {
  estimatesOf,
  type Filter,
  HELD,
  type Kind,
  type Noise,
  type PathError,
  type Process,
  ZENITH,
} from './state.js';
import type { View } from './tracks.js';

/** What the network's geometry leads one to expect of a baseline, as variances at the zenith. */
export interface Expectation {
  ionosphereM2: number;
  commonM2: number;
  zenithM2: number;
  /** The length of an uncorrected baseline that would keep as much atmosphere. */
  distanceM: number;
}

/** Random walks of a fiducial's position; and of another's, where it is carried over, which keeps up with metres a day. */
const STILL_M2_S: number = 0.05e-3 ** 2;
const MOVING_M2_S: number = 0.5e-3 ** 2;
const ZENITH_TIME_S: number = 28_800;
/** The correlation time of a path error until the data tell. */
export const USUAL_TIME_S: number = 900;
const SHORT_BASELINE_M: number = 2000;
/** An error far out counts as its satellite's own: errors follow Student's t, with this many degrees of freedom. */
const TAIL_DEGREES: number = 5;

/**
 * Weather that differs between two stations also differs around each. Its gradient is the zenith delay's difference,
 * times the height of the vapour over the width of the weather, which is at least that of a cloud system.
 */
const VAPOUR_HEIGHT_M: number = 2500;
const LEAST_WIDTH_M: number = 20_000;
/** A larger zenith delay comes from height, as on a summit, and not from a front. */
const MOST_GRADIENT_M: number = 0.004;

/** The multipath of an antenna under open sky, until the data tell. */
export const MULTIPATH_M2: number = 0.002 ** 2;
/**
 * Deep in shade, a phase's variance grows by this for each unit of shade: as the scattered power over the direct. Shade
 * of less than `LIGHT_SHADE` is often the antenna's own pattern, and counts for less. Both are as measured at Tibet.
 */
const SHADE_M2: number = 0.015 ** 2;
const LIGHT_SHADE: number = 10;
const SHADE_TIME_S: number = 600;
/** A phase whose shade makes it err by a quarter cycle runs through a whole one about this often. */
const WANDER_TIME_S: number = 1200;

const FACTORS: Scratch = new Scratch();
const NOISES: Scratch = new Scratch();

export type ProcessKind = 'common' | 'ionosphere' | 'multipath';

export function expectedLevels(
  { dual, still }: Kind,
  { commonM2, ionosphereM2 }: Expectation,
): Record<ProcessKind, number> {
  return {
    common: !dual ? commonM2 + ionosphereM2 : still ? commonM2 : commonM2 - MULTIPATH_M2,
    ionosphere: dual ? ionosphereM2 : 0,
    multipath: MULTIPATH_M2,
  };
}

export function newProcess(levelM2: number): Process {
  return { levelM2, rateM2S: (2 * levelM2) / USUAL_TIME_S, squaresM2: 0, degrees: 0 };
}

export function firstNoise(kind: Kind, expected: Expectation): Noise {
  const levels = expectedLevels(kind, expected);
  const gradientShare = VAPOUR_HEIGHT_M / Math.max(LEAST_WIDTH_M, 0.4 * expected.distanceM);
  return {
    whiteM2: 0.002 ** 2,
    codeM2: 0.5 ** 2,
    zenithM2: expected.zenithM2,
    gradientShare,
    ionosphereShare: 0,
    common: newProcess(levels.common),
    ionosphere: newProcess(levels.ionosphere),
    multipath: newProcess(levels.multipath),
    epochs: 0,
    ageS: 0,
  };
}

function shadeM2Of(shade: number): number {
  return (SHADE_M2 * shade * shade) / (shade + LIGHT_SHADE);
}

/** The time update. The position is carried over; `freePosition` forgets it. */
export function predict(filter: Filter, noise: Noise, views: readonly View[], stepS: number): void {
  const { estimate } = filter;
  const factors = FACTORS.zeros(estimate.size).fill(1, 0, estimate.size);
  const noises = NOISES.zeros(estimate.size);
  noises.fill((filter.still ? STILL_M2_S : MOVING_M2_S) * stepS, 0, 3);
  factors[ZENITH] = covarianceOf(estimate, ZENITH) > 0 ? Math.exp(-stepS / ZENITH_TIME_S) : 0;
  noises[ZENITH] = noise.zenithM2 * (1 - factors[ZENITH] ** 2);
  const [commonDecay, ionosphereDecay, multipathDecay] = [noise.common, noise.ionosphere, noise.multipath].map(
    ({ rateM2S, levelM2 }) => Math.exp((-stepS * rateM2S) / (2 * levelM2)),
  );
  const shadeDecay = Math.exp(-stepS / SHADE_TIME_S);
  // A variance that falls, as when a correction improves, takes part of the error away. One that rises adds to it.
  const advance = (error: PathError, decay: number, priorM2: number): void => {
    const own =
      error.shadeM2 > 0 ? decay + ((shadeDecay - decay) * error.shadeM2) / (error.usualM2 + error.shadeM2) : decay;
    const factor = error.priorM2 === 0 ? 0 : own * Math.min(1, priorM2 / error.priorM2);
    factors[error.state] = factor;
    noises[error.state] = priorM2 - factor * factor * error.priorM2;
    error.priorM2 = priorM2;
  };
  const reshape = (error: PathError, usualM2: number, shade: number, extraM2: number, roughness: number): number => {
    error.usualM2 = usualM2;
    error.shadeM2 = shadeM2Of(shade);
    error.extraM2 = extraM2;
    const tail =
      (TAIL_DEGREES + estimate.mean[error.state] ** 2 / (usualM2 + error.shadeM2 + extraM2)) / (TAIL_DEGREES + 1);
    return ((usualM2 + error.shadeM2) * roughness + extraM2) * Math.max(1, tail / roughness);
  };
  const slopeM2 = Math.min(noise.gradientShare ** 2 * noise.zenithM2, MOST_GRADIENT_M ** 2);
  for (const { link, satellite, tracks, phases } of views) {
    for (let at = 0; at < tracks.length; at++) {
      const track = tracks[at];
      const { wavelengthM } = track.band;
      const quarters2 = (SHADE_M2 * phases[at].shade) / (wavelengthM / 4) ** 2;
      const hazard = (Math.min(2, quarters2 * quarters2) * stepS) / WANDER_TIME_S;
      track.hazard += hazard - track.hazard * Math.min(1, stepS / WANDER_TIME_S);
      if (track.state !== HELD) noises[track.state] = hazard * wavelengthM ** 2;
    }
    const { common, ionosphere, multipaths } = satellite;
    const { obliquity, weakness, uncorrectedM2, sighting, differences } = link;
    const roughness = Math.max(satellite.roughness, link.roughness);
    const sin2 = sighting.towardsEnu[2] ** 2;
    const gradientM2 = (slopeM2 * (1 - sin2)) / (sin2 * sin2);
    const shell = shellObliquity(sighting.towardsEnu[2]);
    // The slow error of a weak signal grows as the root of its noise.
    const local = obliquity * Math.sqrt(weakness);
    const commonM2 = noise.common.levelM2 * (multipaths ? obliquity : local + noise.ionosphereShare * (shell - local));
    // Leaves delay all bands alike, besides scattering each in its own way.
    const { shade } = differences[0];
    if (!ionosphere) {
      advance(common, commonDecay, reshape(common, commonM2, shade, uncorrectedM2 + gradientM2, roughness));
      continue;
    }
    const drift = Math.max(satellite.drift, Math.sqrt(roughness));
    advance(
      ionosphere,
      ionosphereDecay,
      reshape(ionosphere, noise.ionosphere.levelM2 * shell, 0, uncorrectedM2, roughness),
    );
    advance(common, commonDecay, reshape(common, commonM2, shade, uncorrectedM2 / 16 + gradientM2 * drift, drift));
    multipaths?.forEach((error, key) => {
      const difference = differences.find((each) => each.key === key);
      const priorM2 = difference
        ? reshape(error, noise.multipath.levelM2 * local, difference.shade, 0, satellite.drift)
        : error.priorM2;
      advance(error, multipathDecay, priorM2);
    });
  }
  filter.satellites.forEach(({ common, ionosphere, multipaths, seenMs }) => {
    if (seenMs === filter.gpsMs) return;
    advance(common, commonDecay, common.priorM2);
    if (ionosphere) advance(ionosphere, ionosphereDecay, ionosphere.priorM2);
    for (const error of multipaths?.values() ?? []) advance(error, multipathDecay, error.priorM2);
  });
  for (const each of estimatesOf(filter)) propagate(each, factors, noises);
}

/** Even a storm leaves no more ionosphere than this on a baseline: 30 mm at the zenith for each km. */
export function mostIonosphereM2(distanceM: number): number {
  return 0.001 ** 2 + (30e-6 * distanceM) ** 2;
}

/**
 * The most that two bands may put down to it. On a short baseline they part mostly by the antennas' patterns, and taking
 * that for ionosphere triples the error (tibet-april); while a real storm left in costs no more than it does one band.
 */
export function mostDispersionM2(distanceM: number): number {
  return mostIonosphereM2(distanceM ** 2 / (distanceM + SHORT_BASELINE_M));
}
