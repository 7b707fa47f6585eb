import { EARTH_FLATTENING, EARTH_RADIUS_M } from './constants.js';

/** Three components; the name of the value gives frame and unit (`markerEcefM`, `offsetEnuM`). */
export type Vector3 = readonly [number, number, number];

/** WGS 84 latitude, longitude and height above the ellipsoid. */
export interface Geodetic {
  readonly latitudeRad: number;
  readonly longitudeRad: number;
  readonly heightM: number;
}

/** The local east, north and up unit vectors, in ECEF. */
export interface LocalFrame {
  readonly east: Vector3;
  readonly north: Vector3;
  readonly up: Vector3;
}

const ECCENTRICITY_SQUARED: number = EARTH_FLATTENING * (2 - EARTH_FLATTENING);

export function add(a: Vector3, b: Vector3): Vector3 {
  return [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
}

export function subtract(a: Vector3, b: Vector3): Vector3 {
  return [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
}

export function scale(a: Vector3, factor: number): Vector3 {
  return [a[0] * factor, a[1] * factor, a[2] * factor];
}

export function dot(a: Vector3, b: Vector3): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function norm(a: Vector3): number {
  return Math.sqrt(dot(a, a));
}

export function geodeticToEcef({ latitudeRad, longitudeRad, heightM }: Geodetic): Vector3 {
  const sinLatitude = Math.sin(latitudeRad);
  const primeVerticalM = EARTH_RADIUS_M / Math.sqrt(1 - ECCENTRICITY_SQUARED * sinLatitude ** 2);
  const fromAxisM = (primeVerticalM + heightM) * Math.cos(latitudeRad);
  return [
    fromAxisM * Math.cos(longitudeRad),
    fromAxisM * Math.sin(longitudeRad),
    (primeVerticalM * (1 - ECCENTRICITY_SQUARED) + heightM) * sinLatitude,
  ];
}

/** Fixed-point iteration on latitude, which gains two digits a step and holds at the poles. */
export function ecefToGeodetic([x, y, z]: Vector3): Geodetic {
  const fromAxisM = Math.hypot(x, y);
  let latitudeRad = Math.atan2(z, fromAxisM * (1 - ECCENTRICITY_SQUARED));
  let root = 1;
  for (let step = 0; step < 8; step++) {
    const sinLatitude = Math.sin(latitudeRad);
    root = Math.sqrt(1 - ECCENTRICITY_SQUARED * sinLatitude ** 2);
    latitudeRad = Math.atan2(z + (ECCENTRICITY_SQUARED * EARTH_RADIUS_M * sinLatitude) / root, fromAxisM);
  }
  const heightM = fromAxisM * Math.cos(latitudeRad) + z * Math.sin(latitudeRad) - EARTH_RADIUS_M * root;
  return { latitudeRad, longitudeRad: Math.atan2(y, x), heightM };
}

export function localFrame({ latitudeRad, longitudeRad }: Geodetic): LocalFrame {
  const [sinLat, cosLat] = [Math.sin(latitudeRad), Math.cos(latitudeRad)];
  const [sinLon, cosLon] = [Math.sin(longitudeRad), Math.cos(longitudeRad)];
  return {
    east: [-sinLon, cosLon, 0],
    north: [-sinLat * cosLon, -sinLat * sinLon, cosLat],
    up: [cosLat * cosLon, cosLat * sinLon, sinLat],
  };
}

/** Turns an ECEF difference into east, north and up. */
export function toEnu(frame: LocalFrame, ecef: Vector3): Vector3 {
  return [dot(frame.east, ecef), dot(frame.north, ecef), dot(frame.up, ecef)];
}

/** Turns east, north and up into an ECEF difference. */
export function fromEnu(frame: LocalFrame, enu: Vector3): Vector3 {
  return add(add(scale(frame.east, enu[0]), scale(frame.north, enu[1])), scale(frame.up, enu[2]));
}

/** `to` as seen from `from`, in the local frame of `from`. */
export function baselineEnu(fromEcefM: Vector3, toEcefM: Vector3): Vector3 {
  return toEnu(localFrame(ecefToGeodetic(fromEcefM)), subtract(toEcefM, fromEcefM));
}

/** The point at a local offset from another. */
export function displaced(ecefM: Vector3, offsetEnuM: Vector3): Vector3 {
  return add(ecefM, fromEnu(localFrame(ecefToGeodetic(ecefM)), offsetEnuM));
}
