import type { Vector3 } from './frames.js';

/** One frequency of an ANTEX calibration. */
export interface AntennaPattern {
  carrierHz: number;
  /** From the antenna reference point to the mean phase centre. */
  offsetEnuM: Vector3;
  firstZenithRad: number;
  zenithStepRad: number;
  /** Added to the range: rows of azimuth from 0° to 360° inclusive (one row if there is no dependence), by zenith angle. */
  variationM: readonly (readonly number[])[];
}

export interface AntennaCalibration {
  type: string;
  patterns: readonly AntennaPattern[];
}

/** What the antenna adds to the range to its reference point, on the calibrated frequency nearest to the carrier. */
export function antennaDelayM(calibration: AntennaCalibration, carrierHz: number, towardsEnu: Vector3): number {
  let pattern = calibration.patterns[0];
  if (!pattern) return 0;
  for (const other of calibration.patterns) {
    if (Math.abs(other.carrierHz - carrierHz) < Math.abs(pattern.carrierHz - carrierHz)) pattern = other;
  }
  const [east, north, up] = towardsEnu;
  const { offsetEnuM, variationM } = pattern;
  const column = (Math.acos(Math.min(1, up)) - pattern.firstZenithRad) / pattern.zenithStepRad;
  const row = ((Math.atan2(east, north) / (2 * Math.PI) + 1) % 1) * (variationM.length - 1);
  const lower = Math.floor(row);
  const before = interpolate(variationM[lower], column);
  const after = interpolate(variationM[Math.min(lower + 1, variationM.length - 1)], column);
  return (
    before + (after - before) * (row - lower) - (offsetEnuM[0] * east + offsetEnuM[1] * north + offsetEnuM[2] * up)
  );
}

function interpolate(values: readonly number[] | undefined, position: number): number {
  if (!values?.length) return 0;
  const clamped = Math.max(0, Math.min(values.length - 1, position));
  const lower = Math.floor(clamped);
  return values[lower] + (values[Math.min(lower + 1, values.length - 1)] - values[lower]) * (clamped - lower);
}
