import { RAD_PER_DEG } from '../gnss/constants.js';
import { add, ecefToGeodetic, geodeticToEcef, scale, type Vector3 } from '../gnss/frames.js';
import type { Role } from '../solver/network.js';
import type { ClockKind } from './clock.js';
import { type Key, mix, uniform } from './random.js';
import type { SecondBands } from './signals.js';

/** Sky hidden up to an elevation, clockwise from one azimuth to another. */
export interface Obstacle {
  fromDeg: number;
  toDeg: number;
  elevationDeg: number;
}

export interface StationPlan {
  id: string;
  role: Role;
  markerEcefM: Vector3;
  /** Default 0. */
  antennaHeightM?: number;
  /** Default: those of the network's receivers at a fiducial or with `bands: 'all'`; otherwise none. */
  secondBands?: SecondBands;
  /** What the solver is told to use. Default: `all` at a fiducial, `l1` at an inner station. */
  bands?: 'l1' | 'all';
  /** Default: `steered` at a fiducial, `drifting` at an inner station. */
  clock?: ClockKind;
  obstacles?: readonly Obstacle[];
}

export function stationAt(
  id: string,
  role: Role,
  latitudeDeg: number,
  longitudeDeg: number,
  heightM: number,
): StationPlan {
  const place = { latitudeRad: latitudeDeg * RAD_PER_DEG, longitudeRad: longitudeDeg * RAD_PER_DEG, heightM };
  return { id, role, markerEcefM: geodeticToEcef(place) };
}

function degrees(whole: number, minutes: number, seconds: number): number {
  return whole + minutes / 60 + seconds / 3600;
}

/** The paper's Table 1. */
export const HONG_KONG: readonly StationPlan[] = [
  stationAt('HKKY', 'fiducial', degrees(22, 17, 2.6499), degrees(114, 4, 34.5651), 113.975),
  stationAt('HKFN', 'fiducial', degrees(22, 29, 40.8696), degrees(114, 8, 17.4086), 41.173),
  stationAt('HKSL', 'fiducial', degrees(22, 22, 19.2165), degrees(113, 55, 40.7355), 95.261),
  stationAt('HKKT', 'inner', degrees(22, 26, 41.6614), degrees(114, 3, 59.6371), 34.532),
  stationAt('HKLT', 'inner', degrees(22, 25, 5.2822), degrees(113, 59, 47.847), 125.897),
];

/** An imagined volcano: three fiducials round its foot, a station on its flank and one 2 km above them. */
export const VOLCANO: readonly StationPlan[] = [
  stationAt('FOOT', 'fiducial', -7.36, 108.06, 420),
  stationAt('WEST', 'fiducial', -7.19, 107.97, 690),
  stationAt('EAST', 'fiducial', -7.2, 108.16, 510),
  stationAt('FLNK', 'inner', -7.28, 108.07, 1350),
  stationAt('PEAK', 'inner', -7.25, 108.06, 2540),
];

/** A base and one station 418 m from it and 206 m higher, as at a real landslide in Tibet. */
export const GORGE: readonly StationPlan[] = [
  stationAt('BASE', 'fiducial', 29.1891, 95.0759, 706),
  stationAt('ROVR', 'inner', 29.1915, 95.0734, 912),
];

/** Inner stations `S001`, `S002` and so on, spread evenly over the triangle of three corners. */
export function scatterInner(key: Key, corners: readonly Vector3[], count: number): StationPlan[] {
  return Array.from({ length: count }, (_, index): StationPlan => {
    const own = mix(key, index);
    const [low, high] = [uniform(own, 0), uniform(own, 1)].sort((a, b) => a - b);
    const weights = [low, high - low, 1 - high];
    const onPlane = weights.map((weight, corner) => scale(corners[corner], weight)).reduce(add);
    const place = ecefToGeodetic(onPlane);
    const markerEcefM = geodeticToEcef({ ...place, heightM: place.heightM + uniform(own, 2, 0, 100) });
    return { id: `S${String(index + 1).padStart(3, '0')}`, role: 'inner', markerEcefM };
  });
}
