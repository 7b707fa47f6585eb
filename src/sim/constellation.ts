import { EARTH_ROTATION_RAD_S, RAD_PER_DEG, SPEED_OF_LIGHT_M_S } from '../gnss/constants.js';
import type { Vector3 } from '../gnss/frames.js';
import { type SatelliteId, type System, satelliteId } from '../gnss/signals.js';
import { type Key, named, uniform, wander } from './random.js';

/**
 * A true orbit: an ellipse whose node drifts, with the twice-a-revolution terms of the Earth's flattening. It never
 * decays, so one set of elements serves for any date. Angles hold at GPS time zero; the node is then a longitude.
 */
export interface Orbit {
  satellite: SatelliteId;
  key: Key;
  gmM3S2: number;
  semiMajorM: number;
  eccentricity: number;
  inclinationRad: number;
  nodeRad: number;
  nodeRateRadS: number;
  perigeeRad: number;
  anomalyRad: number;
  anomalyRateRadS: number;
  /** Times the cosine of twice the argument of latitude. */
  radialM: number;
  /** Times its sine. */
  alongRad: number;
  groupDelayS: number;
}

/** A family of orbits whose ground track closes after `revolutions` in `days` turns of the Earth under the node. */
interface Family {
  system: System;
  revolutions: number;
  days: number;
  inclinationDeg: number;
  eccentricity: readonly [least: number, most: number];
  nodeRateRadS: number;
  perigeeDeg?: number;
  /** Number, longitude of the node and argument of latitude, in degrees. */
  slots: readonly Slot[];
}

type Slot = readonly [number, number, number];

/** Satellites dealt in turn to evenly spaced planes, and evenly spaced within each. */
function walker(first: number, count: number, planes: number, firstNodeDeg: number): Slot[] {
  return Array.from({ length: count }, (_, index): Slot => {
    const plane = index % planes;
    const inPlane = Math.ceil((count - plane) / planes);
    const alongDeg = (360 * Math.floor(index / planes)) / inPlane + (360 * plane) / count;
    return [first + index, firstNodeDeg + (360 * plane) / planes, alongDeg];
  });
}

/** Satellites that follow each other round one figure of eight over a longitude. */
function sharedTrack(numbers: readonly number[], longitudeDeg: number): Slot[] {
  return numbers.map((number, index): Slot => {
    const alongDeg = number * 0.5 + (360 * index) / numbers.length;
    return [number, longitudeDeg - alongDeg, alongDeg];
  });
}

const SYNCHRONOUS: Pick<Family, 'revolutions' | 'days'> = { revolutions: 1, days: 1 };

const FAMILIES: readonly Family[] = [
  {
    system: 'G',
    revolutions: 2,
    days: 1,
    inclinationDeg: 55,
    eccentricity: [0.002, 0.018],
    nodeRateRadS: -8.1e-9,
    slots: walker(1, 31, 6, 17),
  },
  {
    system: 'E',
    revolutions: 17,
    days: 10,
    inclinationDeg: 56,
    eccentricity: [1e-4, 5e-4],
    nodeRateRadS: -5.5e-9,
    slots: walker(1, 24, 3, 41),
  },
  {
    system: 'C',
    ...SYNCHRONOUS,
    inclinationDeg: 1.5,
    eccentricity: [2e-4, 9e-4],
    nodeRateRadS: 0,
    slots: [140, 80, 110.5, 160, 58.75].flatMap((longitudeDeg, index) => sharedTrack([index + 1], longitudeDeg)),
  },
  {
    system: 'C',
    ...SYNCHRONOUS,
    inclinationDeg: 55,
    eccentricity: [0.002, 0.01],
    nodeRateRadS: -1.9e-9,
    slots: [...sharedTrack([6, 7, 8], 118), ...sharedTrack([9, 10], 95)],
  },
  {
    system: 'C',
    revolutions: 13,
    days: 7,
    inclinationDeg: 55,
    eccentricity: [3e-4, 1e-3],
    nodeRateRadS: -6.8e-9,
    slots: walker(19, 24, 3, 88),
  },
  {
    system: 'J',
    ...SYNCHRONOUS,
    inclinationDeg: 41,
    eccentricity: [0.074, 0.076],
    nodeRateRadS: -2.5e-9,
    perigeeDeg: 270,
    slots: sharedTrack([2, 3, 4], 137),
  },
];

/** The orbits of the given systems. They are the same for every seed; `key` sets only clocks and biases. */
export function constellation(systems: string, key: Key): Orbit[] {
  const families = FAMILIES.filter((family) => systems.includes(family.system));
  return families.flatMap((family) => family.slots.map((slot) => orbitOf(family, slot, key)));
}

function orbitOf(family: Family, [number, nodeDeg, alongDeg]: Slot, seedKey: Key): Orbit {
  const satellite = satelliteId(family.system, number);
  const shape = named(0, satellite);
  const key = named(seedKey, satellite);
  const gmM3S2 = 'GJ'.includes(family.system) ? 3.986005e14 : 3.986004418e14;
  const anomalyRateRadS = ((EARTH_ROTATION_RAD_S - family.nodeRateRadS) * family.revolutions) / family.days;
  const perigeeRad = (family.perigeeDeg ?? uniform(shape, 0, -180, 180)) * RAD_PER_DEG;
  const medium = family.revolutions > 1;
  // GPS keeps uneven slots; the others hold theirs closely.
  const offSlotDeg = family.system === 'G' ? uniform(shape, 1, -15, 15) : 0;
  return {
    satellite,
    key,
    gmM3S2,
    semiMajorM: Math.cbrt(gmM3S2 / (anomalyRateRadS + family.nodeRateRadS / 2) ** 2),
    eccentricity: uniform(shape, 2, ...family.eccentricity),
    inclinationRad: (family.inclinationDeg + uniform(shape, 3, -0.8, 0.8)) * RAD_PER_DEG,
    nodeRad: nodeDeg * RAD_PER_DEG,
    nodeRateRadS: family.nodeRateRadS,
    perigeeRad,
    anomalyRad: (alongDeg + offSlotDeg) * RAD_PER_DEG - perigeeRad,
    anomalyRateRadS,
    radialM: medium ? uniform(shape, 4, 150, 300) : 0,
    alongRad: medium ? uniform(shape, 5, 4e-6, 9e-6) : 0,
    groupDelayS: uniform(key, 0, -1e-8, 1e-8),
  };
}

/** The node's longitude and the mean anomaly at an instant, in seconds of GPS time. */
export function anglesAt(orbit: Orbit, gpsS: number): { nodeRad: number; anomalyRad: number } {
  return {
    nodeRad: (orbit.nodeRad + (orbit.nodeRateRadS - EARTH_ROTATION_RAD_S) * gpsS) % (2 * Math.PI),
    anomalyRad: (orbit.anomalyRad + orbit.anomalyRateRadS * gpsS) % (2 * Math.PI),
  };
}

/** The satellite clock's steady part: a slow swing of up to half a millisecond, and its rate. */
export function steadyClock(orbit: Orbit, gpsS: number): { biasS: number; rate: number } {
  const sizeS = uniform(orbit.key, 1, 5e-5, 5e-4);
  const rateRadS = 2e-8;
  const angleRad = uniform(orbit.key, 2, 0, 2 * Math.PI) + rateRadS * gpsS;
  return { biasS: sizeS * Math.sin(angleRad), rate: sizeS * rateRadS * Math.cos(angleRad) };
}

/** The part of the clock that no broadcast message predicts. */
export function clockNoiseM(orbit: Orbit, gpsS: number): number {
  return 0.6 * wander(orbit.key, gpsS / 5000) + 0.03 * wander(~orbit.key, gpsS / 100);
}

/** The point at an angle from the ascending node, in the plane with that node and inclination. */
export function inPlane(nodeRad: number, inclinationRad: number, angleRad: number, radiusM: number): Vector3 {
  const towardsNodeM = radiusM * Math.cos(angleRad);
  const acrossM = radiusM * Math.sin(angleRad);
  const levelM = acrossM * Math.cos(inclinationRad);
  const cosNode = Math.cos(nodeRad);
  const sinNode = Math.sin(nodeRad);
  return [
    towardsNodeM * cosNode - levelM * sinNode,
    towardsNodeM * sinNode + levelM * cosNode,
    acrossM * Math.sin(inclinationRad),
  ];
}

/**
 * The position `afterS` later, in the inertial frame that coincides with the Earth's at `gpsS`. The true anomaly is
 * found by plain substitution and half angles, so as to share nothing with the code that reads broadcast orbits.
 */
export function inertialPosition(orbit: Orbit, gpsS: number, afterS: number): Vector3 {
  const { nodeRad, anomalyRad } = anglesAt(orbit, gpsS);
  const e = orbit.eccentricity;
  const mean = anomalyRad + orbit.anomalyRateRadS * afterS;
  let eccentric = mean;
  for (let error = e; error > 1e-13; error *= e) eccentric = mean + e * Math.sin(eccentric);
  const angleRad = orbit.perigeeRad + 2 * Math.atan(Math.sqrt((1 + e) / (1 - e)) * Math.tan(eccentric / 2));
  return inPlane(
    nodeRad + orbit.nodeRateRadS * afterS,
    orbit.inclinationRad,
    angleRad + orbit.alongRad * Math.sin(2 * angleRad),
    orbit.semiMajorM * (1 - e * Math.cos(eccentric)) + orbit.radialM * Math.cos(2 * angleRad),
  );
}

/** The clock's periodic relativistic term, -2 r·v / c, on the unperturbed ellipse. */
export function relativityM(orbit: Orbit, gpsS: number): number {
  const { eccentricity: e, semiMajorM, gmM3S2 } = orbit;
  const mean = anglesAt(orbit, gpsS).anomalyRad;
  const eccentric = mean + e * Math.sin(mean + e * Math.sin(mean + e * Math.sin(mean)));
  return (-2 * Math.sqrt(gmM3S2 * semiMajorM) * e * Math.sin(eccentric)) / SPEED_OF_LIGHT_M_S;
}
