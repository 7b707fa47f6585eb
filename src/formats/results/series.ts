import { add, ecefToGeodetic, fromEnu, type Geodetic, localFrame, type Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';

/** East², north², up², east·north, east·up, north·up. */
export type Six = readonly [number, number, number, number, number, number];

export interface RowPosition {
  /** The displacement from the station's position. */
  enuM: Vector3;
  covarianceM2: Six;
  uncorrectedEnuM?: Vector3;
}

/** One row of a station's series, in any format: an epoch, an hour or a day. The solver's `Solution` is one. */
export interface Row {
  /** For an hour or a day, its start. */
  gpsMs: GpsMs;
  status: 'fixed' | 'float' | 'none';
  correction: 'full' | 'partial' | 'none';
  satellites: number;
  position?: RowPosition;
  /** With the events taken out. */
  fromZeroEnuM?: Vector3;
  /** Of an hour or a day: metres a day. */
  velocity?: { enu: Vector3; covariance: Six };
  inverseVelocity?: { daysPerM: number; sdDaysPerM: number };
}

/** Whose series it is. */
export interface SeriesHead {
  network: string;
  station: string;
  markerEcefM: Vector3;
  antennaHeightM: number;
  reference: string;
  referenceEcefM: Vector3;
  /** Its rows may say where they lie from the zero, and their velocity. */
  hasMotion?: boolean;
}

export function deviations([ee, nn, uu]: Six): Vector3 {
  return [Math.sqrt(ee), Math.sqrt(nn), Math.sqrt(uu)];
}

/** East·north, east·up and north·up. */
export function correlations([ee, nn, uu, en, eu, nu]: Six): Vector3 {
  return [en / Math.sqrt(ee * nn) || 0, eu / Math.sqrt(ee * uu) || 0, nu / Math.sqrt(nn * uu) || 0];
}

/** Gives the place of a marker after a displacement. */
export function placer(markerEcefM: Vector3): (enuM: Vector3) => Geodetic {
  const frame = localFrame(ecefToGeodetic(markerEcefM));
  return (enuM) => ecefToGeodetic(add(markerEcefM, fromEnu(frame, enuM)));
}
