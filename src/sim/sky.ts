import { SPEED_OF_LIGHT_M_S } from '../gnss/constants.js';
import type { Ephemeris } from '../gnss/ephemeris.js';
import { dot, norm, scale, subtract, type Vector3 } from '../gnss/frames.js';
import { broadcastEphemeris, messageNumber, SHORTEST_RENEWAL_S } from './broadcast.js';
import { clockNoiseM, inertialPosition, type Orbit, relativityM, steadyClock } from './constellation.js';

/** A satellite near the instant at which it sent what the network hears at an epoch. */
export interface Transmitter {
  orbit: Orbit;
  /** The instant described, in seconds after the epoch; negative. */
  sentS: number;
  /** In the inertial frame that coincides with the Earth's at the epoch. */
  positionM: Vector3;
  velocityMS: Vector3;
  clockM: number;
}

/** Far enough below the horizon that nothing rises into view before the next look, even 300 km away. */
const SIN_NEAR_HORIZON: number = -0.06;

/** The satellites over one place. */
export class Sky {
  private readonly orbits: readonly Orbit[];
  private readonly centreEcefM: Vector3;
  private readonly errorLevel: number;
  private readonly latest: Map<Orbit, { number: number; ephemeris: Ephemeris }> = new Map();
  private risen: { slot: number; orbits: readonly Orbit[] } = { slot: Number.NaN, orbits: [] };

  constructor(orbits: readonly Orbit[], centreEcefM: Vector3, errorLevel: number) {
    this.orbits = orbits;
    this.centreEcefM = centreEcefM;
    this.errorLevel = errorLevel;
  }

  transmitters(gpsS: number): Transmitter[] {
    return this.inView(gpsS).map((orbit): Transmitter => {
      const sentS = -norm(subtract(inertialPosition(orbit, gpsS, 0), this.centreEcefM)) / SPEED_OF_LIGHT_M_S;
      const positionM = inertialPosition(orbit, gpsS, sentS);
      const velocityMS = scale(subtract(inertialPosition(orbit, gpsS, sentS + 1e-3), positionM), 1e3);
      const steadyM = steadyClock(orbit, gpsS).biasS * SPEED_OF_LIGHT_M_S + relativityM(orbit, gpsS);
      return { orbit, sentS, positionM, velocityMS, clockM: steadyM + this.errorLevel * clockNoiseM(orbit, gpsS) };
    });
  }

  /** The messages on the air. While one lasts, successive calls give the same object. */
  broadcast(gpsS: number): Ephemeris[] {
    return this.inView(gpsS).map((orbit): Ephemeris => {
      const number = messageNumber(orbit, gpsS);
      let latest = this.latest.get(orbit);
      if (latest?.number !== number) {
        latest = { number, ephemeris: broadcastEphemeris(orbit, number, this.errorLevel) };
        this.latest.set(orbit, latest);
      }
      return latest.ephemeris;
    });
  }

  private inView(gpsS: number): readonly Orbit[] {
    const slot = Math.floor(gpsS / SHORTEST_RENEWAL_S);
    if (slot !== this.risen.slot) {
      const orbits = this.orbits.filter((orbit) => {
        const towardsM = subtract(inertialPosition(orbit, slot * SHORTEST_RENEWAL_S, 0), this.centreEcefM);
        return dot(towardsM, this.centreEcefM) > SIN_NEAR_HORIZON * norm(towardsM) * norm(this.centreEcefM);
      });
      this.risen = { slot, orbits };
    }
    return this.risen.orbits;
  }
}
