// Holds a base station's position against its own ranges. The usual mistake is a height above sea level.
import type { Vector3 } from '../../gnss/frames.js';
import { type GpsMs, MS_PER_MINUTE } from '../../gnss/time.js';
import { clamp, medianOf } from '../algebra/statistics.js';
import { Fit } from './fit.js';
import { rangeMisfit } from './misfits.js';
import type { CheckedOrbits, Witness } from './orbits.js';

export interface PositionCheck {
  dueMs: GpsMs;
  fixes: { offsetEnuM: Vector3; sdM: Vector3 }[];
}

const FIX_EVERY_MS: number = MS_PER_MINUTE;
const FEWEST_FIXES: number = 5;
const MOST_FIXES: number = 30;
/** The errors of code positions last for many minutes, so an offset must be this many standard deviations of one fix. */
const SIGMAS: number = 2.5;
const SMALLEST_M: number = 8;
/** A base's error bends a baseline as an orbit's does. A short one does not feel the 15 m by which a receiver's own survey can be off. */
const SMALLEST_IF_HARMLESS_M: number = 20;
/** On one band, the ionosphere's gradients move a code position in a way that no number of satellites shows. */
const ONE_BAND_SD_M: number = 10;
/** The geoid lies between 107 m below the ellipsoid and 86 m above. Larger errors are reported as strays. */
const LARGEST_M: number = 115;

export function newPositionCheck(): PositionCheck {
  return { dueMs: 0, fixes: [] };
}

/** Returns a warning, once, in the station's first half hour. */
export function checkPosition(check: PositionCheck, { id, epoch, place }: Witness, orbits: CheckedOrbits): string[] {
  if (epoch.gpsMs < check.dueMs) return [];
  check.dueMs = epoch.gpsMs + FIX_EVERY_MS;
  const misfits = epoch.satellites.flatMap(({ satellite }) => {
    const ephemeris = orbits.select(satellite, epoch.gpsMs);
    return (ephemeris && rangeMisfit(epoch, place, ephemeris)) ?? [];
  });
  const fit = Fit.free(misfits);
  if (!fit.holds) return [];
  const isOneBand = 2 * misfits.filter(({ slant }) => slant > 0).length > misfits.length;
  const [east, north, up] = fit.offsetSdM.map((sdM) => Math.max(sdM, isOneBand ? ONE_BAND_SD_M : 0));
  if (check.fixes.push({ offsetEnuM: fit.offsetEnuM, sdM: [east, north, up] }) < FEWEST_FIXES) return [];
  const offsetEnuM = medianOf(check.fixes.map((fix) => fix.offsetEnuM));
  const smallestM = clamp(orbits.harmlessM, SMALLEST_M, SMALLEST_IF_HARMLESS_M);
  const warning = warningOf(id, offsetEnuM, medianOf(check.fixes.map(({ sdM }) => sdM)), smallestM);
  if (warning || check.fixes.length >= MOST_FIXES) Object.assign(check, { dueMs: Number.MAX_SAFE_INTEGER, fixes: [] });
  return warning ? [warning] : [];
}

function warningOf(id: string, [eastM, northM, upM]: Vector3, sdM: Vector3, smallestM: number): string | undefined {
  const acrossM = Math.hypot(eastM, northM);
  if (Math.max(acrossM, Math.abs(upM)) > LARGEST_M) return undefined;
  if (acrossM > Math.max(smallestM, SIGMAS * Math.hypot(sdM[0], sdM[1]), Math.abs(upM) / 2)) {
    const offset = [eastM, northM, upM].map(Math.round).join('/');
    return `${id}'s own ranges put it ${offset} m east/north/up of its position, which biases every baseline; give WGS 84 or ITRF coordinates and not those of a local datum, with the height above the ellipsoid`;
  }
  if (Math.abs(upM) <= Math.max(smallestM, SIGMAS * sdM[2])) return undefined;
  return `${id}'s height is about ${Math.round(Math.abs(upM))} m too ${upM > 0 ? 'low' : 'high'}, by its own ranges, which biases every baseline; if it is a height above sea level, give the height above the ellipsoid instead, for every station`;
}
