import { EARTH_ROTATION_RAD_S, SPEED_OF_LIGHT_M_S } from '../../gnss/constants.js';
import type { Ephemeris } from '../../gnss/ephemeris.js';
import { norm, type Vector3 } from '../../gnss/frames.js';
import type { Orbits } from '../../gnss/navigation.js';
import { satelliteState } from '../../gnss/orbit.js';
import type { SatelliteId } from '../../gnss/signals.js';
import { type SunAndMoon, sunAndMoon } from '../../gnss/sun-moon.js';
import { addSeconds, fromGpsMs, type GpsMs, type GpsTime } from '../../gnss/time.js';

/** A satellite's motion and clock around `Sky.time`, as a short series that every station shares. */
export interface Path {
  ecefM: Vector3;
  velocityMS: Vector3;
  accelerationMS2: Vector3;
  clockS: number;
  clockRate: number;
  groupDelayS: number;
}

const TYPICAL_TRAVEL_S: number = 0.08;
const STEP_S: number = 0.02;
const GM_M3_S2: number = 3.986e14;

/** About when the signals of an epoch left. */
export function sendingTime(gpsMs: GpsMs): GpsTime {
  return addSeconds(fromGpsMs(gpsMs), -TYPICAL_TRAVEL_S);
}

/** The satellites at one epoch, with one ephemeris each for the whole network. */
export class Sky {
  /** About when the signals of this epoch left. */
  readonly time: GpsTime;
  private readonly paths: Map<SatelliteId, Path | undefined> = new Map();
  private bodies: SunAndMoon | undefined;

  /** `choiceMs` lets an earlier epoch be reduced with the ephemerides of a later one. */
  constructor(
    private readonly orbits: Orbits,
    private readonly gpsMs: GpsMs,
    private readonly choiceMs: GpsMs = gpsMs,
  ) {
    this.time = sendingTime(gpsMs);
  }

  get sunAndMoon(): SunAndMoon {
    this.bodies ??= sunAndMoon(this.gpsMs);
    return this.bodies;
  }

  path(satellite: SatelliteId): Path | undefined {
    const known = this.paths.get(satellite);
    if (known || this.paths.has(satellite)) return known;
    const ephemeris = this.orbits.select(satellite, this.choiceMs);
    const path = ephemeris && pathAround(ephemeris, this.time);
    this.paths.set(satellite, path);
    return path;
  }
}

export function pathAround(ephemeris: Ephemeris, time: GpsTime): Path {
  const now = satelliteState(ephemeris, time);
  const next = satelliteState(ephemeris, addSeconds(time, STEP_S));
  const { ecefM } = now;
  const chordX = (next.ecefM[0] - ecefM[0]) * (1 / STEP_S);
  const chordY = (next.ecefM[1] - ecefM[1]) * (1 / STEP_S);
  const chordZ = (next.ecefM[2] - ecefM[2]) * (1 / STEP_S);
  // Gravity, with the centrifugal and Coriolis terms of the rotating frame.
  const radiusM = norm(ecefM);
  const gravity = -GM_M3_S2 / (radiusM * radiusM * radiusM);
  const spin = EARTH_ROTATION_RAD_S;
  const x = (gravity + spin * spin) * ecefM[0] + 2 * spin * chordY;
  const y = (gravity + spin * spin) * ecefM[1] - 2 * spin * chordX;
  const z = gravity * ecefM[2];
  return {
    ecefM,
    velocityMS: [chordX - x * (STEP_S / 2), chordY - y * (STEP_S / 2), chordZ - z * (STEP_S / 2)],
    accelerationMS2: [x, y, z],
    clockS: now.clockS,
    clockRate: (next.clockS - now.clockS) / STEP_S,
    groupDelayS: ephemeris.groupDelayS,
  };
}

export interface Ray {
  /** The unit vector from the receiver to the satellite. */
  towardsEcef: Vector3;
  /** The geometric range, with the Earth's rotation in flight, less the satellite's clock. */
  computedM: number;
}

/**
 * The ray of a signal received `tagS` after `Sky.time` by the receiver's clock. The tag less the pseudorange is the
 * time of sending by the satellite's clock, so the receiver's own clock error drops out.
 */
export function trace(path: Path, tagS: number, rangeM: number, receiverEcefM: Vector3): Ray {
  const t = tagS - rangeM / SPEED_OF_LIGHT_M_S - path.clockS;
  const { ecefM, velocityMS, accelerationMS2 } = path;
  const x = ecefM[0] + (velocityMS[0] + 0.5 * accelerationMS2[0] * t) * t - receiverEcefM[0];
  const y = ecefM[1] + (velocityMS[1] + 0.5 * accelerationMS2[1] * t) * t - receiverEcefM[1];
  const z = ecefM[2] + (velocityMS[2] + 0.5 * accelerationMS2[2] * t) * t - receiverEcefM[2];
  const distanceM = Math.sqrt(x * x + y * y + z * z);
  const sagnacM = (EARTH_ROTATION_RAD_S * (x * receiverEcefM[1] - y * receiverEcefM[0])) / SPEED_OF_LIGHT_M_S;
  return {
    towardsEcef: [x / distanceM, y / distanceM, z / distanceM],
    computedM: distanceM + sagnacM - SPEED_OF_LIGHT_M_S * (path.clockS + path.clockRate * t),
  };
}
