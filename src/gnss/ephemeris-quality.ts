// How far a broadcast ephemeris can be trusted: by itself, with age, and against another of the same satellite.
import { SPEED_OF_LIGHT_M_S } from './constants.js';
import type { Ephemeris } from './ephemeris.js';
import { norm, subtract } from './frames.js';
import { satelliteState } from './orbit.js';
import { fromGpsMs, type GpsMs, MS_PER_HOUR, toGpsMs } from './time.js';

interface Hours {
  before: number;
  after: number;
}

/**
 * The hours before and after its reference time in which an ephemeris is good to about 3 m, 95 times in 100. Measured
 * against the neighbouring records in real files of 2010 to 2026. Galileo's are fitted forwards only.
 */
const GOOD_HOURS: ReadonlyMap<string, Hours> = new Map([
  ['J', { before: 1.5, after: 1.5 }],
  ['E', { before: 1, after: 3 }],
  ['C', { before: 1.5, after: 2.5 }],
]);
const GPS_HOURS: Hours = { before: 2, after: 2 };
const PRECISE_HOURS: Hours = { before: 1, after: 1 };

/** Outside those hours the error grows with the square of the time: for GPS, by 15 m after one and 60 m after two. */
const GROWTH_M_PER_HOUR2: number = 15;

/** A satellite's clock cancels between stations, so it may be this many times as wrong as the orbit. */
const CLOCK_LENIENCE: number = 3;

export function isPlausible(ephemeris: Ephemeris): boolean {
  const { sqrtA, eccentricity, toe, toc } = ephemeris;
  const numbers = [...Object.values(ephemeris), toe.week, toe.towS, toc.week, toc.towS];
  const finite = numbers.every((value) => typeof value !== 'number' || Number.isFinite(value));
  return finite && sqrtA > 4000 && sqrtA < 7000 && eccentricity >= 0 && eccentricity < 0.5;
}

/** QZSS sets its lower bits for signals that it does not send; only the top two speak of L1 C/A. */
export function isHealthy({ satellite, health }: Ephemeris): boolean {
  return (satellite[0] === 'J' ? health & 0b110000 : health) === 0;
}

/** The error that age adds to an orbit: 0 within the hours that it was made for. */
export function ageErrorM({ satellite, toe, precise }: Ephemeris, gpsMs: GpsMs): number {
  const { before, after } = precise ? PRECISE_HOURS : (GOOD_HOURS.get(satellite[0]) ?? GPS_HOURS);
  const ageHours = (gpsMs - toGpsMs(toe)) / MS_PER_HOUR;
  const beyondHours = Math.max(0, ageHours - after, -ageHours - before);
  return GROWTH_M_PER_HOUR2 * (beyondHours * beyondHours);
}

/** How far apart two ephemerides of one satellite are, beyond what their ages explain, where both are at their best. */
export function disagreementM(one: Ephemeris, other: Ephemeris): number {
  const middleMs = (toGpsMs(one.toe) + toGpsMs(other.toe)) / 2;
  // An error in a rate is nothing at the reference time, so one instant would not show it.
  const gapsM = [middleMs, middleMs + MS_PER_HOUR].map((gpsMs) => {
    const [a, b] = [one, other].map((ephemeris) => satelliteState(ephemeris, fromGpsMs(gpsMs)));
    const clockM = (Math.abs(a.clockS - b.clockS) * SPEED_OF_LIGHT_M_S) / CLOCK_LENIENCE;
    const agedM = 2 * (ageErrorM(one, gpsMs) + ageErrorM(other, gpsMs));
    return Math.max(norm(subtract(a.ecefM, b.ecefM)), clockM) - agedM;
  });
  return Math.max(0, ...gapsM);
}
