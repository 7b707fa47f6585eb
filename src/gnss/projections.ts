// The two map grids in which pictures of a site usually come. Both give metres east and north.
import { RAD_PER_DEG } from './constants.js';

export type GridPoint = readonly [eastM: number, northM: number];

const SEMI_MAJOR_M: number = 6_378_137;
const FLATTENING: number = 1 / 298.257223563;

export function utmZone(longitudeDeg: number): number {
  return (Math.floor((longitudeDeg + 540) / 6) % 60) + 1;
}

/** Krüger's series to the third order in the third flattening, which is good to a millimetre within a zone or two. */
export function toUtm(latitudeDeg: number, longitudeDeg: number, zone: number): GridPoint {
  const n = FLATTENING / (2 - FLATTENING);
  const eccentricity = (2 * Math.sqrt(n)) / (1 + n);
  const scaledRadiusM = ((0.9996 * SEMI_MAJOR_M) / (1 + n)) * (1 + n ** 2 / 4 + n ** 4 / 64);
  const alphas = [
    n / 2 - (2 * n ** 2) / 3 + (5 * n ** 3) / 16,
    (13 * n ** 2) / 48 - (3 * n ** 3) / 5,
    (61 * n ** 3) / 240,
  ];
  const sinLatitude = Math.sin(latitudeDeg * RAD_PER_DEG);
  const fromMeridianRad = (longitudeDeg - (6 * zone - 183)) * RAD_PER_DEG;
  const t = Math.sinh(Math.atanh(sinLatitude) - eccentricity * Math.atanh(eccentricity * sinLatitude));
  const xi = Math.atan2(t, Math.cos(fromMeridianRad));
  const eta = Math.atanh(Math.sin(fromMeridianRad) / Math.hypot(1, t));
  let [east, north] = [eta, xi];
  for (const [index, alpha] of alphas.entries()) {
    const k = 2 * (index + 1);
    east += alpha * Math.cos(k * xi) * Math.sinh(k * eta);
    north += alpha * Math.sin(k * xi) * Math.cosh(k * eta);
  }
  return [500_000 + scaledRadiusM * east, (latitudeDeg < 0 ? 10_000_000 : 0) + scaledRadiusM * north];
}

/** EPSG:3857, the grid of web maps. */
export function toWebMercator(latitudeDeg: number, longitudeDeg: number): GridPoint {
  return [SEMI_MAJOR_M * longitudeDeg * RAD_PER_DEG, SEMI_MAJOR_M * Math.atanh(Math.sin(latitudeDeg * RAD_PER_DEG))];
}
