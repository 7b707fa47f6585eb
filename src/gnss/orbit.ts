import { EARTH_ROTATION_RAD_S, RAD_PER_DEG, SPEED_OF_LIGHT_M_S } from './constants.js';
import type { Ephemeris } from './ephemeris.js';
import type { Vector3 } from './frames.js';
import { isBeidouGeo } from './signals.js';
import { BEIDOU_LAG_S, type GpsTime, SECONDS_PER_WEEK, secondsBetween } from './time.js';

export interface SatelliteState {
  /** In the Earth-fixed frame of the instant asked for. */
  ecefM: Vector3;
  /** Satellite time minus system time, with the relativistic term and without the group delay. */
  clockS: number;
}

const GPS_GM_M3_S2: number = 3.986005e14;
const GALILEO_BEIDOU_GM_M3_S2: number = 3.986004418e14;
const BEIDOU_ROTATION_RAD_S: number = 7.292115e-5;
const GEO_TILT_RAD: number = -5 * RAD_PER_DEG;

/** IS-GPS-200 table 20-IV, which the other systems share; BeiDou's GEO satellites as in its B1I ICD, 5.2.4.12. */
export function satelliteState(ephemeris: Ephemeris, time: GpsTime): SatelliteState {
  const { satellite, eccentricity: e, sqrtA } = ephemeris;
  const beidou = satellite[0] === 'C';
  const gm = beidou || satellite[0] === 'E' ? GALILEO_BEIDOU_GM_M3_S2 : GPS_GM_M3_S2;
  const rotation = beidou ? BEIDOU_ROTATION_RAD_S : EARTH_ROTATION_RAD_S;
  const a = sqrtA * sqrtA;
  const t = secondsBetween(time, ephemeris.toe);

  const anomaly = eccentricAnomaly(ephemeris.m0Rad + (Math.sqrt(gm / (a * a * a)) + ephemeris.deltaNRadS) * t, e);
  const sinAnomaly = Math.sin(anomaly);
  const cosAnomaly = Math.cos(anomaly);
  const phi = Math.atan2(Math.sqrt(1 - e * e) * sinAnomaly, cosAnomaly - e) + ephemeris.perigeeRad;
  const sin2 = Math.sin(2 * phi);
  const cos2 = Math.cos(2 * phi);
  const u = phi + ephemeris.cusRad * sin2 + ephemeris.cucRad * cos2;
  const r = a * (1 - e * cosAnomaly) + ephemeris.crsM * sin2 + ephemeris.crcM * cos2;
  const i = ephemeris.i0Rad + ephemeris.iDotRadS * t + ephemeris.cisRad * sin2 + ephemeris.cicRad * cos2;

  const geo = beidou && isBeidouGeo(satellite);
  const toeS = beidou ? (ephemeris.toe.towS - BEIDOU_LAG_S + SECONDS_PER_WEEK) % SECONDS_PER_WEEK : ephemeris.toe.towS;
  const node = ephemeris.omega0Rad + (ephemeris.omegaDotRadS - (geo ? 0 : rotation)) * t - rotation * toeS;
  const x = r * Math.cos(u);
  const y = r * Math.sin(u);
  const level = y * Math.cos(i);
  const sinNode = Math.sin(node);
  const cosNode = Math.cos(node);
  const position: Vector3 = [x * cosNode - level * sinNode, x * sinNode + level * cosNode, y * Math.sin(i)];

  const sinceTocS = secondsBetween(time, ephemeris.toc);
  const relativityS = (-2 * Math.sqrt(gm) * sqrtA * e * sinAnomaly) / (SPEED_OF_LIGHT_M_S * SPEED_OF_LIGHT_M_S);
  return {
    ecefM: geo ? fromGeoFrame(position, rotation * t) : position,
    clockS: ephemeris.af0S + (ephemeris.af1 + ephemeris.af2PerS * sinceTocS) * sinceTocS + relativityS,
  };
}

/** Kepler's equation by Newton's method. */
function eccentricAnomaly(meanAnomaly: number, e: number): number {
  let anomaly = meanAnomaly + e * Math.sin(meanAnomaly);
  for (let step = 0; step < 20; step++) {
    const change = (anomaly - e * Math.sin(anomaly) - meanAnomaly) / (1 - e * Math.cos(anomaly));
    anomaly -= change;
    if (Math.abs(change) < 1e-8) break; // The error left is of the order of the last change squared.
  }
  return anomaly;
}

function fromGeoFrame([x, y, z]: Vector3, turnRad: number): Vector3 {
  const level = y * Math.cos(GEO_TILT_RAD) + z * Math.sin(GEO_TILT_RAD);
  return [
    x * Math.cos(turnRad) + level * Math.sin(turnRad),
    level * Math.cos(turnRad) - x * Math.sin(turnRad),
    z * Math.cos(GEO_TILT_RAD) - y * Math.sin(GEO_TILT_RAD),
  ];
}
