import { EARTH_RADIUS_M } from '../../gnss/constants.js';
import { ecefToGeodetic, type Vector3 } from '../../gnss/frames.js';
import type { Network } from '../network.js';

export interface AlphaWeights {
  fiducials: string[];
  /** For each inner station, one weight for each fiducial. They sum to 1. */
  weights: Map<string, number[]>;
  warnings: string[];
}

type Point = readonly [eastM: number, northM: number];

/** Fiducials whose spread across is less than this share of their spread along cannot tell the slope across. */
const THIN: number = 0.15;
/** Thinner than this, they are taken as a line, since weights would multiply their noise beyond use. */
const LINE: number = 0.02;

/**
 * The paper's equation 3: weights that sum to 1, reproduce the station's place, and have the least sum of squares.
 * Places are latitude and longitude, as in its Table 3. Fiducials on a line give the weights of the nearest point on it.
 */
export function alphaWeights(network: Network): AlphaWeights {
  const fiducials = network.stations.filter(({ role }) => role === 'fiducial');
  const result: AlphaWeights = { fiducials: fiducials.map(({ id }) => id), weights: new Map(), warnings: [] };
  const project = projection(fiducials.map(({ markerEcefM }) => markerEcefM));
  const corners = fiducials.map(({ markerEcefM }) => project(markerEcefM));
  const axes = principalAxes(corners);
  const thinness = Math.sqrt(axes[1].spread / axes[0].spread) || 0;
  const used = axes.slice(0, thinness > LINE ? 2 : 1).filter(({ spread }) => spread > 1);
  const names = result.fiducials.join(', ');
  const figure = corners.length === 3 ? 'triangle' : 'polygon';
  if (corners.length >= 3 && thinness < THIN) {
    result.warnings.push(
      `the fiducial ${figure} ${names} is too thin to trust: it is ${Math.round(thinness * 100)} % as wide as it is long, so corrections across it are poor; move a fiducial to the side`,
    );
  }
  for (const { id, role, markerEcefM } of network.stations) {
    if (role !== 'inner') continue;
    const place = project(markerEcefM);
    const share = (corner: Point): number =>
      used.reduce((sum, axis) => sum + (along(axis, corner) * along(axis, place)) / axis.spread, 1 / corners.length);
    result.weights.set(id, corners.map(share));
    if (corners.length >= 3 && !isSurrounded(place, corners)) {
      result.warnings.push(`${id} lies outside the fiducial ${figure} ${names}, so its corrections are extrapolated`);
    }
  }
  return result;
}

/** Longitude and latitude from the centre of `places`, scaled to metres; whole across the date line. */
function projection(places: readonly Vector3[]): (ecefM: Vector3) => Point {
  if (places.length === 0) return () => [0, 0];
  const origin = ecefToGeodetic(places[0]);
  const fromOrigin = (ecefM: Vector3): Point => {
    const { latitudeRad, longitudeRad } = ecefToGeodetic(ecefM);
    const turnRad = longitudeRad - origin.longitudeRad;
    const eastRad = Math.atan2(Math.sin(turnRad), Math.cos(turnRad)) * Math.cos(origin.latitudeRad);
    return [eastRad * EARTH_RADIUS_M, (latitudeRad - origin.latitudeRad) * EARTH_RADIUS_M];
  };
  const centre = [0, 1].map((axis) => places.reduce((sum, place) => sum + fromOrigin(place)[axis], 0) / places.length);
  return (ecefM) => {
    const [eastM, northM] = fromOrigin(ecefM);
    return [eastM - centre[0], northM - centre[1]];
  };
}

interface Axis {
  direction: Point;
  /** The sum of the squared coordinates along it. */
  spread: number;
}

function along({ direction }: Pick<Axis, 'direction'>, point: Point): number {
  return direction[0] * point[0] + direction[1] * point[1];
}

/** The long axis first. */
function principalAxes(points: readonly Point[]): Axis[] {
  const sum = (term: (point: Point) => number): number => points.reduce((total, point) => total + term(point), 0);
  const cross = sum(([east, north]) => 2 * east * north);
  const excess = sum(([east, north]) => east * east - north * north);
  const longRad = Math.atan2(cross, excess) / 2;
  return [longRad, longRad + Math.PI / 2].map((angleRad) => {
    const direction: Point = [Math.cos(angleRad), Math.sin(angleRad)];
    return { direction, spread: sum((point) => along({ direction }, point) ** 2) };
  });
}

/** Inside the convex hull, no half of the horizon is free of corners. */
function isSurrounded(place: Point, corners: readonly Point[]): boolean {
  const bearings = corners.map(([east, north]) => Math.atan2(east - place[0], north - place[1])).sort((a, b) => a - b);
  return bearings.every((bearing, index) => (bearings[index + 1] ?? bearings[0] + 2 * Math.PI) - bearing <= Math.PI);
}
