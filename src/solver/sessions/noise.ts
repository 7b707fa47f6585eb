// The errors of a single difference, in three parts whose sizes each baseline learns from its own residuals.
import type { BaselineEpoch } from '../baseline/observed.js';
import type { Band } from '../reduction/arcs.js';
import { shellObliquity } from '../reduction/reduce.js';
import { BAND, type Bands, ROUGHNESS, SLOT, STRIDE, sinElevationAt, UNCORRECTED, WEAKNESS } from './frame.js';

export type Expected = BaselineEpoch['expected'];

/**
 * Variances at the zenith, in m². Local errors (noise, multipath and diffraction) differ from band to band. Those of the
 * troposphere and the orbit are the same on all of a satellite's bands. The ionosphere's are those on L1.
 */
export type Levels = [local: number, neutral: number, ionosphere: number];

export const LOCAL: 0 = 0;
export const NEUTRAL: 1 = 1;
export const IONOSPHERE: 2 = 2;

/** Multipath at an ordinary site, until the residuals tell. */
const USUAL_LOCAL_M2: number = 0.003 ** 2;
/** No part is learnt away altogether, or it could not grow again. */
const LEAST_M2: Levels = [0.0007 ** 2, 0.0003 ** 2, 0.0002 ** 2];

export function expectedLevels({ commonM2, ionosphereM2 }: Expected): Levels {
  return [USUAL_LOCAL_M2, Math.max(commonM2 - USUAL_LOCAL_M2, 0) + 0.001 ** 2, ionosphereM2];
}

/** No atmosphere differs by more over a distance: a part in m, and one in ppm. Larger errors are local ones. */
const LARGEST = { neutral: [0.002, 4], ionosphere: [0.001, 15] };

export function plausible(levels: Levels, { distanceM }: Expected): Levels {
  const mostM2 = ([nearM, ppm]: number[]): number => (nearM + ppm * 1e-6 * distanceM) ** 2;
  return [
    levels[LOCAL],
    Math.min(levels[NEUTRAL], mostM2(LARGEST.neutral)),
    Math.min(levels[IONOSPHERE], mostM2(LARGEST.ionosphere)),
  ];
}

/** How many times its level each part has on a row's path. */
export function localShape(rows: Float32Array, row: number): number {
  const sin = sinElevationAt(rows, row);
  return (0.5 + 0.5 / (sin * sin)) * rows[row + WEAKNESS];
}

export function neutralShape(rows: Float32Array, row: number): number {
  return 1 / sinElevationAt(rows, row) ** 2;
}

export function ionosphereShape(rows: Float32Array, row: number): number {
  return shellObliquity(sinElevationAt(rows, row)) * rows[row + ROUGHNESS];
}

/** What the fiducials could not correct is mostly ionosphere, and this share of it is not. */
const UNCORRECTED_NEUTRAL: number = 1 / 16;

export function neutralM2(levels: Levels, rows: Float32Array, row: number, uncorrectedM2 = rows[row + UNCORRECTED]) {
  return levels[NEUTRAL] * neutralShape(rows, row) + UNCORRECTED_NEUTRAL * uncorrectedM2;
}

export function ionosphereM2(levels: Levels, rows: Float32Array, row: number, uncorrectedM2 = rows[row + UNCORRECTED]) {
  return levels[IONOSPHERE] * ionosphereShape(rows, row) + uncorrectedM2;
}

/** For each part, the weighted squares of the residuals, and the degrees of freedom that they would equal at the right level. */
export interface Components {
  squares: Levels;
  degrees: Levels;
}

export function noComponents(): Components {
  return { squares: [0, 0, 0], degrees: [0, 0, 0] };
}

/** One step of variance component estimation (Förstner 1979), drawn to `prior` as by so many degrees of freedom. */
export function learnt(levels: Levels, { squares, degrees }: Components, prior: Levels, priorDegrees: number): Levels {
  const part = (at: number): number =>
    Math.max(LEAST_M2[at], (levels[at] * squares[at] + prior[at] * priorDegrees) / (degrees[at] + priorDegrees));
  return [part(LOCAL), part(NEUTRAL), part(IONOSPHERE)];
}

/** The correlation time of the zenith delay's difference between two stations. */
export const ZENITH_TIME_MS: number = 8 * 3_600_000;

/** Bands whose dispersions differ by less tell nothing of the ionosphere. */
export const LEAST_SPREAD: number = 0.3;

/** By how much the next row's dispersion exceeds this one's, if they are a satellite's first two and show its ionosphere. */
export function spreadAt(rows: Float32Array, row: number, bands: Bands): number | undefined {
  const next = row + STRIDE;
  if (rows[next + SLOT] !== rows[row + SLOT] || rows[row - STRIDE + SLOT] === rows[row + SLOT]) return undefined;
  const spread = (bands[rows[next + BAND]] as Band).dispersion - (bands[rows[row + BAND]] as Band).dispersion;
  return Math.abs(spread) < LEAST_SPREAD ? undefined : spread;
}
