import { RAD_PER_DEG } from './constants.js';
import type { Geodetic } from './frames.js';
import { type GpsMs, MS_PER_DAY } from './time.js';

type Coefficients = readonly [number, number, number];

/** The standard troposphere over one place on one day. */
export interface Troposphere {
  dryZenithM: number;
  wetZenithM: number;
  /** How the zenith delay changes with the antenna's height: about -0.3 mm a metre. */
  zenithPerHeight: number;
  heightKm: number;
  dry: Coefficients;
  wet: Coefficients;
}

// Niell (1996), J. Geophys. Res. 101(B2), tables 3 and 4: a, b and c at latitudes 15°, 30°, 45°, 60° and 75°.
const DRY_MEAN: readonly (readonly number[])[] = [
  [1.2769934e-3, 1.268323e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3],
  [2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3],
  [62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3],
];
const DRY_SEASON: readonly (readonly number[])[] = [
  [0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5],
  [0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5],
  [0, 9.01284e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5],
];
const WET: readonly (readonly number[])[] = [
  [5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4],
  [1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3],
  [4.3472961e-2, 4.672951e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2],
];
const HEIGHT: Coefficients = [2.53e-5, 5.49e-3, 1.14e-3];

/** Saastamoinen's (1972) zenith delays in a standard atmosphere, with Niell's mapping functions. */
export function troposphereAt(place: Geodetic, gpsMs: GpsMs): Troposphere {
  const heightM = Math.max(-500, Math.min(9000, place.heightM));
  const [dryZenithM, wetZenithM] = zenithDelaysM(place.latitudeRad, heightM);
  const [dryAboveM, wetAboveM] = zenithDelaysM(place.latitudeRad, heightM + 1);
  // Niell's seasons count from 28 January, 22 days after GPS time's origin; the south is half a year off.
  const season = Math.cos((2 * Math.PI * (gpsMs / MS_PER_DAY - 22)) / 365.25) * (place.latitudeRad < 0 ? -1 : 1);
  const column = Math.max(0, Math.min(3.999, Math.abs(place.latitudeRad) / RAD_PER_DEG / 15 - 1));
  const lower = Math.floor(column);
  const at = (row: readonly number[]): number => row[lower] + (row[lower + 1] - row[lower]) * (column - lower);
  const dry = (index: number): number => at(DRY_MEAN[index]) - at(DRY_SEASON[index]) * season;
  return {
    dryZenithM,
    wetZenithM,
    zenithPerHeight: dryAboveM + wetAboveM - dryZenithM - wetZenithM,
    heightKm: heightM / 1000,
    dry: [dry(0), dry(1), dry(2)],
    wet: [at(WET[0]), at(WET[1]), at(WET[2])],
  };
}

/** Sea level has 1013.25 hPa, 70 % humidity and a temperature that falls from 27 °C at the equator to the poles. */
function zenithDelaysM(latitudeRad: number, heightM: number): [dry: number, wet: number] {
  const seaLevelKelvin = 300 - 32 * Math.sin(latitudeRad) ** 2;
  const kelvin = seaLevelKelvin - 0.0065 * heightM;
  const pressureHpa = 1013.25 * (kelvin / seaLevelKelvin) ** 5.2568;
  const vapourHpa = 0.7 * 6.112 * Math.exp((17.62 * (kelvin - 273.15)) / (kelvin - 30.03));
  const gravity = 1 - 0.00266 * Math.cos(2 * latitudeRad) - 0.28e-6 * heightM;
  return [(0.0022768 * pressureHpa) / gravity, 0.002277 * (1255 / kelvin + 0.05) * vapourHpa];
}

function continuedFraction(sinElevation: number, abc: Coefficients): number {
  const a = abc[0];
  const b = abc[1];
  const c = abc[2];
  return (1 + a / (1 + b / (1 + c))) / (sinElevation + a / (sinElevation + b / (sinElevation + c)));
}

export function wetMapping(troposphere: Troposphere, sinElevation: number): number {
  return continuedFraction(sinElevation, troposphere.wet);
}

export function dryMapping(troposphere: Troposphere, sinElevation: number): number {
  const forHeight = (1 / sinElevation - continuedFraction(sinElevation, HEIGHT)) * troposphere.heightKm;
  return continuedFraction(sinElevation, troposphere.dry) + forHeight;
}
