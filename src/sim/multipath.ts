import { dot, type Vector3 } from '../gnss/frames.js';
import { cosTurns, type Key, mix, uniform, wander } from './random.js';

/** A flat surface near the antenna. */
interface Reflector {
  /** From the surface towards the antenna. */
  normalEnu: Vector3;
  distanceM: number;
  /** The echo's amplitude against the direct signal's, at grazing incidence. */
  strength: number;
}

export interface Echo {
  phaseM: number;
  codeM: number;
  /** Of the sum against the direct signal. */
  powerRatio: number;
}

/**
 * The ground under an antenna, a little tilted, and two rock faces or walls. They are fixed, so their error depends on
 * a signal's direction and wavelength and comes back when the satellite does. Only their wetness changes.
 */
export class Surroundings {
  private readonly key: Key;
  private readonly reflectors: readonly Reflector[];
  private wetness: number = 1;

  constructor(key: Key, level: number) {
    const surface = (
      index: number,
      tiltRad: [number, number],
      awayM: [number, number],
      strength: number,
    ): Reflector => {
      const own = mix(key, index);
      const tilt = uniform(own, 0, ...tiltRad);
      const facing = uniform(own, 1, 0, 2 * Math.PI);
      return {
        normalEnu: [Math.sin(tilt) * Math.sin(facing), Math.sin(tilt) * Math.cos(facing), Math.cos(tilt)],
        distanceM: uniform(own, 2, ...awayM),
        strength: strength * level,
      };
    };
    this.key = key;
    this.reflectors = [
      surface(0, [0, 0.12], [0.8, 1.8], 0.32),
      surface(1, [0.6, 1.5], [1.5, 4], 0.14),
      surface(2, [1.2, 1.57], [4, 10], 0.08),
    ];
  }

  moveTo(gpsS: number): void {
    this.wetness = 1 + 0.2 * wander(~this.key, gpsS / 86_400);
  }

  /** The direct signal and its echoes added as phasors. The code's error is that of a delay short against a chip. */
  echo(towardsEnu: Vector3, wavelengthM: number): Echo {
    let inPhase = 1;
    let quadrature = 0;
    let delayM = 0;
    for (const { normalEnu, distanceM, strength } of this.reflectors) {
      const incidence = dot(normalEnu, towardsEnu);
      if (incidence <= 0) continue;
      const detourM = 2 * distanceM * incidence;
      const turns = detourM / wavelengthM + 0.5;
      // A steep reflection turns the polarisation over, which the antenna partly rejects; a finite face misses grazing rays.
      const amplitude = this.wetness * strength * (1 - 0.75 * incidence) * Math.min(1, 10 * incidence);
      const along = amplitude * cosTurns(turns);
      inPhase += along;
      quadrature += amplitude * cosTurns(turns - 0.25);
      delayM += along * detourM;
    }
    return {
      phaseM: (wavelengthM * Math.atan2(quadrature, inPhase)) / (2 * Math.PI),
      codeM: delayM / Math.max(0.3, inPhase),
      powerRatio: inPhase * inPhase + quadrature * quadrature,
    };
  }
}
