// Fits the broadcast orbit's elements to a stretch of a tabulated orbit. Two hours fit within a few centimetres, so a
// precise orbit can then be stored, chosen and evaluated like any other ephemeris.
import { EARTH_ROTATION_RAD_S, RAD_PER_DEG } from './constants.js';
import type { Ephemeris } from './ephemeris.js';
import { add, dot, norm, scale, subtract, type Vector3 } from './frames.js';
import { satelliteState } from './orbit.js';
import { isBeidouGeo, type SatelliteId } from './signals.js';
import { BEIDOU_LAG_S, fromGpsMs, type GpsMs, SECONDS_PER_WEEK } from './time.js';

export interface OrbitPoint {
  gpsMs: GpsMs;
  ecefM: Vector3;
  /** Without the relativistic term, as in the broadcast polynomial. NaN if unknown; two points must have one. */
  clockS: number;
}

const GM_M3_S2: number = 3.986004418e14;
/** The unknowns are scaled to metres at the satellite: angles by this radius, and rates by an hour as well. */
const RADIUS_M: number = 3e7;
const RATE_M_S: number = RADIUS_M * 3600;
/** A metre's change of an unknown costs as much as this misfit, which keeps still those that the arc cannot tell apart. */
const DAMPING: number = 1e-6;
const PROBE_M: number = 10;
const MOST_STEPS: number = 12;

/** The ephemeris, and the largest distance by which it misses a point. The points lie round `toeMs`, in order. */
export function fitOrbit(
  satellite: SatelliteId,
  toeMs: GpsMs,
  points: readonly OrbitPoint[],
): { ephemeris: Ephemeris; missM: number } {
  const toe = fromGpsMs(toeMs);
  const head = { satellite, toe, ...clockLine(points, toeMs) };
  const times = points.map(({ gpsMs }) => fromGpsMs(gpsMs));
  const misfitsOf = (unknownsM: readonly number[]): number[] => {
    const ephemeris = ephemerisOf(head, unknownsM);
    const misfitsM: number[] = [];
    for (let at = 0; at < points.length; at++) {
      const [givenM, { ecefM }] = [points[at].ecefM, satelliteState(ephemeris, times[at])];
      misfitsM.push(givenM[0] - ecefM[0], givenM[1] - ecefM[1], givenM[2] - ecefM[2]);
    }
    return misfitsM;
  };
  let unknownsM = osculating(satellite, toeMs, points);
  let misfitsM = misfitsOf(unknownsM);
  let changesFor: ((values: readonly number[]) => number[]) | undefined;
  for (let step = 0; step < MOST_STEPS; step++) {
    changesFor ??= leastSquares(
      unknownsM.map((valueM, column) =>
        misfitsOf(unknownsM.with(column, valueM + PROBE_M)).map((misfitM, row) => (misfitsM[row] - misfitM) / PROBE_M),
      ),
    );
    const beforeM = Math.sqrt(inner(misfitsM, misfitsM));
    unknownsM = changesFor(misfitsM).map((changeM, at) => unknownsM[at] + changeM);
    misfitsM = misfitsOf(unknownsM);
    const afterM = Math.sqrt(inner(misfitsM, misfitsM));
    if (afterM < 0.1 || Math.abs(beforeM - afterM) < 0.01) break;
    // The slopes are most of the work, so they are kept while they serve.
    if (afterM > beforeM / 4) changesFor = undefined;
  }
  const missesM = points.map((_, at) => Math.hypot(...misfitsM.slice(3 * at, 3 * at + 3)));
  return { ephemeris: ephemerisOf(head, unknownsM), missM: Math.max(...missesM) };
}

function clockLine(all: readonly OrbitPoint[], toeMs: GpsMs): Pick<Ephemeris, 'af0S' | 'af1'> {
  const points = all.filter(({ clockS }) => !Number.isNaN(clockS));
  const fit = leastSquares([points.map(() => 1), points.map(({ gpsMs }) => (gpsMs - toeMs) / 1000)]);
  const [af0S, af1] = fit(points.map(({ clockS }) => clockS));
  return { af0S, af1 };
}

/** The eccentricity is a vector, and the anomaly counts from the node, since a round orbit has no perigee. */
function ephemerisOf(
  { satellite, toe, af0S, af1 }: Pick<Ephemeris, 'satellite' | 'toe' | 'af0S' | 'af1'>,
  unknownsM: readonly number[],
): Ephemeris {
  const [semiMajorM, exM, eyM, alongM, nodeM, tiltM, motionM, nodeRateM, tiltRateM, ...wavesM] = unknownsM;
  const perigeeRad = Math.atan2(eyM, exM);
  return {
    satellite,
    issue: 0,
    health: 0,
    toe,
    toc: toe,
    af0S,
    af1,
    af2PerS: 0,
    groupDelayS: 0,
    sqrtA: Math.sqrt(semiMajorM),
    eccentricity: Math.hypot(exM, eyM) / RADIUS_M,
    m0Rad: alongM / RADIUS_M - perigeeRad,
    deltaNRadS: motionM / RATE_M_S,
    omega0Rad: nodeM / RADIUS_M,
    omegaDotRadS: nodeRateM / RATE_M_S,
    i0Rad: tiltM / RADIUS_M,
    iDotRadS: tiltRateM / RATE_M_S,
    perigeeRad,
    cucRad: wavesM[0] / RADIUS_M,
    cusRad: wavesM[1] / RADIUS_M,
    crcM: wavesM[2],
    crsM: wavesM[3],
    cicRad: wavesM[4] / RADIUS_M,
    cisRad: wavesM[5] / RADIUS_M,
    precise: true,
  };
}

/** The first guess: the ellipse that has the orbit's position and velocity at the reference time. */
function osculating(satellite: SatelliteId, toeMs: GpsMs, points: readonly OrbitPoint[]): number[] {
  const tiltRad = isBeidouGeo(satellite) ? 5 * RAD_PER_DEG : 0;
  const inFrame = ([x, y, z]: Vector3): Vector3 => [
    x,
    y * Math.cos(tiltRad) + z * Math.sin(tiltRad),
    z * Math.cos(tiltRad) - y * Math.sin(tiltRad),
  ];
  const nowM = interpolated(points, toeMs);
  const overGroundMS = subtract(interpolated(points, toeMs + 500), interpolated(points, toeMs - 500));
  const r = inFrame(nowM);
  const v = inFrame(add(overGroundMS, cross([0, 0, EARTH_ROTATION_RAD_S], nowM)));
  const momentum = cross(r, v);
  const pole = scale(momentum, 1 / norm(momentum));
  const nodeRad = Math.atan2(pole[0], -pole[1]);
  const toNode: Vector3 = [Math.cos(nodeRad), Math.sin(nodeRad), 0];
  const ahead = cross(pole, toNode);
  const toPerigee = subtract(scale(cross(v, momentum), 1 / GM_M3_S2), scale(r, 1 / norm(r)));
  const [ex, ey, e] = [dot(toPerigee, toNode), dot(toPerigee, ahead), norm(toPerigee)];
  const perigeeRad = Math.atan2(ey, ex);
  const trueRad = Math.atan2(dot(r, ahead), dot(r, toNode)) - perigeeRad;
  const eccentricRad = Math.atan2(Math.sqrt(1 - e * e) * Math.sin(trueRad), e + Math.cos(trueRad));
  const weekS = (toeMs / 1000 - (satellite[0] === 'C' ? BEIDOU_LAG_S : 0)) % SECONDS_PER_WEEK;
  const angles = [
    ex,
    ey,
    perigeeRad + eccentricRad - e * Math.sin(eccentricRad),
    (nodeRad + EARTH_ROTATION_RAD_S * weekS) % (2 * Math.PI),
    Math.acos(pole[2]),
  ];
  const semiMajorM = 1 / (2 / norm(r) - dot(v, v) / GM_M3_S2);
  return [semiMajorM, ...angles.map((rad) => rad * RADIUS_M), ...new Array<number>(9).fill(0)];
}

/** Lagrange's polynomial through all the points. */
function interpolated(points: readonly OrbitPoint[], gpsMs: GpsMs): Vector3 {
  let sumM: Vector3 = [0, 0, 0];
  for (const own of points) {
    let weight = 1;
    for (const other of points) if (other !== own) weight *= (gpsMs - other.gpsMs) / (own.gpsMs - other.gpsMs);
    sumM = add(sumM, scale(own.ecefM, weight));
  }
  return sumM;
}

function cross(a: Vector3, b: Vector3): Vector3 {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

function inner(a: readonly number[], b: readonly number[]): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

/**
 * Gives, for any values, the damped least-squares sum of the columns. It uses modified Gram-Schmidt, since a short arc
 * is too ill-conditioned for normal equations.
 */
function leastSquares(columns: readonly (readonly number[])[]): (values: readonly number[]) => number[] {
  const axes: { along: number[]; square: number; shares: number[] }[] = [];
  /** Takes the axes so far out of a vector, and returns how much of each it held. */
  const project = (vector: number[]): number[] =>
    axes.map(({ along, square }) => {
      const share = inner(along, vector) / square;
      for (let row = 0; row < vector.length; row++) vector[row] -= share * along[row];
      return share;
    });
  for (const [at, column] of columns.entries()) {
    const along = column.concat(columns.map((_, other) => (other === at ? DAMPING : 0)));
    const shares = project(along);
    axes.push({ along, square: inner(along, along), shares });
  }
  return (values: readonly number[]): number[] => {
    const result = project(values.concat(columns.map(() => 0)));
    for (let at = axes.length - 1; at > 0; at--) {
      for (let earlier = 0; earlier < at; earlier++) result[earlier] -= axes[at].shares[earlier] * result[at];
    }
    return result;
  };
}
