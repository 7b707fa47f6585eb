// How the atmosphere's delays differ with distance. It sets first guesses and weights; the data set the sizes.
import { ecefToGeodetic, norm, subtract, type Vector3 } from '../../gnss/frames.js';
import type { Station } from '../network.js';
import type { Expectation } from './noise.js';

/** Variance grows as distance to this power: Kolmogorov's 5/3 (Treuhaft and Lanyi 1987). */
const POWER: number = 5 / 3;

export interface Climate {
  /** The variance of the ionosphere's delay over 1 km. */
  ionosphereM2: number;
  /** How many times `weatherM2` the weather has. */
  weather: number;
}

/** A middling ionosphere: 1.5 mm at 1 km, and 18 mm at 20 km. */
export const USUAL_CLIMATE: Climate = { ionosphereM2: 0.0015 ** 2, weather: 1 };
/** An ionosphere much stronger than that is mostly a plane, which the corrections take out. The rest is learnt. */
const MOST_EXPECTED: number = 4;
/** Water vapour departs from the standard profile by about this much for each km of height. */
export const ZENITH_PER_KM_M: number = 0.05;

/** The variance of a difference between two stations, in units of that at 1 km. */
export function separation(one: Station, other: Station): number {
  return (norm(subtract(one.markerEcefM, other.markerEcefM)) / 1000) ** POWER;
}

/** The same for any sum of stations' delays whose weights add up to zero. */
export function separationOf(terms: readonly (readonly [Station, number])[]): number {
  let sum = 0;
  for (const [one, weight] of terms) {
    for (const [other, otherWeight] of terms) sum -= (weight * otherWeight * separation(one, other)) / 2;
  }
  return Math.max(0, sum);
}

const HEIGHTS_KM: WeakMap<Vector3, number> = new WeakMap();

export function heightKm({ markerEcefM }: Station): number {
  const km = HEIGHTS_KM.get(markerEcefM) ?? ecefToGeodetic(markerEcefM).heightM / 1000;
  HEIGHTS_KM.set(markerEcefM, km);
  return km;
}

/** Of the weather's zenith delay between points at one height: about 1 mm at 1 km, and 5 mm at 20 km. */
export function weatherM2(apart: number): number {
  return 0.001 ** 2 * apart ** (1 / POWER);
}

export function expectation(apart: number, riseKm: number, { ionosphereM2, weather }: Climate): Expectation {
  return {
    distanceM: 1000 * apart ** (1 / POWER),
    ionosphereM2: 0.0005 ** 2 + Math.min(ionosphereM2, MOST_EXPECTED * USUAL_CLIMATE.ionosphereM2) * apart,
    commonM2: 0.003 ** 2 + (weather * weatherM2(apart)) / 4,
    zenithM2: weather * weatherM2(apart) + (ZENITH_PER_KM_M * riseKm) ** 2,
  };
}
