import { scale, type Vector3 } from '../gnss/frames.js';

/** A marker's displacement east, north and up in metres, by seconds since the simulation's start. */
export type Motion = (elapsedS: number) => Vector3;

export const STILL: Vector3 = [0, 0, 0];

/** Moves at once. The epoch at `atS` is the first to show it. */
export function step(atS: number, enuM: Vector3): Motion {
  return (elapsedS: number): Vector3 => (elapsedS >= atS ? enuM : STILL);
}

/** Moves steadily from `fromS` on: metres a day for a slide, millimetres for creep. */
export function slide(fromS: number, enuMPerDay: Vector3): Motion {
  return (elapsedS: number): Vector3 => (elapsedS > fromS ? scale(enuMPerDay, (elapsedS - fromS) / 86_400) : STILL);
}

/**
 * Creep that speeds up towards a failure, so that inverse velocity falls on a straight line to zero at `failureS`
 * (Fukuzono's law with exponent 2). It starts at the given rate and stops at a thousand times that.
 */
export function creep(fromS: number, enuMPerDay: Vector3, failureS: number): Motion {
  const spanS = failureS - fromS;
  return (elapsedS: number): Vector3 => {
    if (elapsedS <= fromS) return STILL;
    return scale(enuMPerDay, (-spanS / 86_400) * Math.log(Math.max(1e-3, (failureS - elapsedS) / spanS)));
  };
}
