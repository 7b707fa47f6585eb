import { type GpsMs, MS_PER_DAY } from '../../gnss/time.js';

/** When each thing was last told, by a key for it. */
export type Told = Map<string, GpsMs>;

/** Whether a thing is to be told now: the first time, and once a day while it lasts. */
export function isNews(told: Told, key: string, gpsMs: GpsMs): boolean {
  if (gpsMs - (told.get(key) ?? Number.NEGATIVE_INFINITY) < MS_PER_DAY) return false;
  told.set(key, gpsMs);
  return true;
}

/** `A`, `A and B`, `A, B and C`. */
export function listed(names: readonly string[]): string {
  return names.length < 2 ? names.join('') : `${names.slice(0, -1).join(', ')} and ${names.at(-1)}`;
}

export function distanceText(distanceM: number): string {
  return distanceM < 2000 ? `${Math.round(distanceM)} m` : `${Math.round(distanceM / 1000)} km`;
}
