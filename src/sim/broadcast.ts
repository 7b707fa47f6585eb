import { EARTH_ROTATION_RAD_S, RAD_PER_DEG } from '../gnss/constants.js';
import type { Ephemeris } from '../gnss/ephemeris.js';
import { dot, type Vector3 } from '../gnss/frames.js';
import { isBeidouGeo } from '../gnss/signals.js';
import { fromGpsMs, SECONDS_PER_WEEK } from '../gnss/time.js';
import { anglesAt, inPlane, type Orbit, steadyClock } from './constellation.js';
import { mix, normal, wander } from './random.js';

/** How a system renews its message, and the steps of the fields that differ between the systems' specifications. */
interface Message {
  renewalS: number;
  /** From the start of its broadcast to its reference time. */
  leadS: number;
  /** Of the system's week behind GPS's. */
  lagS: number;
  rotationRadS: number;
  /** The issue number counts renewals up to this. BeiDou's is an age, and stays at 1. */
  issues: number;
  af0StepS: number;
  af1Step: number;
  groupDelayStepS: number;
}

const GPS: Message = {
  renewalS: 7200,
  leadS: 7200,
  lagS: 0,
  rotationRadS: EARTH_ROTATION_RAD_S,
  issues: 239,
  af0StepS: 2 ** -31,
  af1Step: 2 ** -43,
  groupDelayStepS: 2 ** -31,
};

const MESSAGES: Readonly<Record<string, Message>> = {
  G: GPS,
  J: { ...GPS, renewalS: 3600, leadS: 3600 },
  E: {
    ...GPS,
    renewalS: 600,
    leadS: -600,
    issues: 127,
    af0StepS: 2 ** -34,
    af1Step: 2 ** -46,
    groupDelayStepS: 2 ** -32,
  },
  C: {
    renewalS: 3600,
    leadS: 14,
    lagS: 14,
    rotationRadS: 7.292115e-5,
    issues: 1,
    af0StepS: 2 ** -33,
    af1Step: 2 ** -50,
    groupDelayStepS: 1e-10,
  },
};

/** No message changes but on a multiple of this. */
export const SHORTEST_RENEWAL_S: number = 600;

const ANGLE_STEP_RAD: number = Math.PI * 2 ** -31;
const RATE_STEP_RAD_S: number = Math.PI * 2 ** -43;

/** Numbers the messages of a satellite: which one it sends at an instant. */
export function messageNumber(orbit: Orbit, gpsS: number): number {
  return Math.floor(gpsS / MESSAGES[orbit.satellite[0]].renewalS);
}

/** A message as the control segment would fit it: the true elements, a little wrong, on the broadcast steps. */
export function broadcastEphemeris(orbit: Orbit, number: number, errorLevel: number): Ephemeris {
  const message = MESSAGES[orbit.satellite[0]];
  const toeS = number * message.renewalS + message.leadS;
  const geo = isBeidouGeo(orbit.satellite);
  const { nodeRad, anomalyRad } = anglesAt(orbit, toeS);
  const own = { nodeRad, inclinationRad: orbit.inclinationRad, perigeeRad: orbit.perigeeRad };
  const plane = geo ? tilted(own) : own;
  // Most of an error lasts for hours, and a little is new in each message. Geostationary orbits are known worst.
  const errorM = (element: number): number => {
    const key = mix(orbit.key, 10 + element);
    return errorLevel * (geo ? 3 : 1) * (1.6 * wander(key, toeS / 20_000) + 0.15 * normal(~key, number));
  };
  const { semiMajorM } = orbit;
  const sqrtA = onStep(Math.sqrt(semiMajorM + 0.25 * errorM(0)), 2 ** -19);
  const clock = steadyClock(orbit, toeS);
  const toe = fromGpsMs(toeS * 1000);
  const weekTurnRad = message.rotationRadS * ((toeS - message.lagS) % SECONDS_PER_WEEK);
  return {
    satellite: orbit.satellite,
    issue: 1 + (number % message.issues),
    health: 0,
    toe,
    toc: toe,
    af0S: onStep(clock.biasS, message.af0StepS),
    af1: onStep(clock.rate, message.af1Step),
    af2PerS: 0,
    groupDelayS: onStep(orbit.groupDelayS, message.groupDelayStepS),
    sqrtA,
    eccentricity: onStep(orbit.eccentricity, 2 ** -33),
    m0Rad: onAngleStep(anomalyRad + errorM(1) / semiMajorM),
    deltaNRadS: onStep(orbit.anomalyRateRadS - Math.sqrt(orbit.gmM3S2) / sqrtA ** 3, RATE_STEP_RAD_S),
    omega0Rad: onAngleStep(plane.nodeRad + weekTurnRad + (0.5 * errorM(2)) / semiMajorM),
    omegaDotRadS: onStep(orbit.nodeRateRadS + (geo ? 0 : message.rotationRadS - EARTH_ROTATION_RAD_S), RATE_STEP_RAD_S),
    i0Rad: onAngleStep(plane.inclinationRad + (0.5 * errorM(3)) / semiMajorM),
    iDotRadS: 0,
    perigeeRad: onAngleStep(plane.perigeeRad),
    cucRad: 0,
    cusRad: onStep(orbit.alongRad, 2 ** -29),
    crcM: onStep(orbit.radialM, 2 ** -5),
    crsM: onStep(0.2 * errorM(4), 2 ** -5),
    cicRad: onStep((0.2 * errorM(5)) / semiMajorM, 2 ** -29),
    cisRad: 0,
  };
}

type Plane = Pick<Orbit, 'nodeRad' | 'inclinationRad' | 'perigeeRad'>;

/** BeiDou gives a geostationary orbit in a frame turned by 5° about the x axis, where its node is well defined. */
function tilted({ nodeRad, inclinationRad, perigeeRad }: Plane): Plane {
  const [cos, sin] = [Math.cos(5 * RAD_PER_DEG), Math.sin(5 * RAD_PER_DEG)];
  const turn = ([x, y, z]: Vector3): Vector3 => [x, y * cos + z * sin, z * cos - y * sin];
  const pole = turn(inPlane(nodeRad, inclinationRad + Math.PI / 2, Math.PI / 2, 1));
  const perigee = turn(inPlane(nodeRad, inclinationRad, perigeeRad, 1));
  const node = Math.atan2(pole[0], -pole[1]);
  const inclination = Math.acos(pole[2]);
  const towards = (angleRad: number): number => dot(perigee, inPlane(node, inclination, angleRad, 1));
  return { nodeRad: node, inclinationRad: inclination, perigeeRad: Math.atan2(towards(Math.PI / 2), towards(0)) };
}

function onStep(value: number, step: number): number {
  // Adding zero turns -0, which no format keeps, into 0.
  return Math.round(value / step) * step + 0;
}

/** Wraps as the signed 32-bit field does. */
function onAngleStep(angleRad: number): number {
  return (Math.round(angleRad / ANGLE_STEP_RAD) | 0) * ANGLE_STEP_RAD;
}
