import { RAD_PER_DEG } from '../../gnss/constants.js';
import type { Geodetic, Vector3 } from '../../gnss/frames.js';

const POWERS: readonly number[] = Array.from({ length: 10 }, (_, decimals) => 10 ** decimals);

/** As `toFixed`, for 1 to 9 decimals, but several times as fast and never `-0.0000`. */
export function fixed(value: number, decimals: number): string {
  const unit = POWERS[decimals];
  const steps = Math.round(Math.abs(value) * unit);
  if (!(steps < 2 ** 53)) return value.toFixed(decimals);
  const whole = Math.floor(steps / unit);
  return `${value < 0 && steps > 0 ? '-' : ''}${whole}.${String(steps - whole * unit + unit).slice(1)}`;
}

/** For JSON, which prints every digit that a number has. */
export function rounded(value: number, decimals: number): number {
  return Math.round(value * POWERS[decimals]) / POWERS[decimals] + 0;
}

/** Three cells of a CSV row, empty if there is no value. */
export function cells(values: Vector3 | undefined, decimals: number): string {
  if (!values) return ',,';
  return `${fixed(values[0], decimals)},${fixed(values[1], decimals)},${fixed(values[2], decimals)}`;
}

export function roundedTriple([a, b, c]: Vector3, decimals: number): Vector3 {
  return [rounded(a, decimals), rounded(b, decimals), rounded(c, decimals)];
}

/** Latitude and longitude in degrees and the height, each to about 0.1 mm. */
export function llhOf({ latitudeRad, longitudeRad, heightM }: Geodetic): Vector3 {
  return [rounded(latitudeRad / RAD_PER_DEG, 9), rounded(longitudeRad / RAD_PER_DEG, 9), rounded(heightM, 4)];
}
