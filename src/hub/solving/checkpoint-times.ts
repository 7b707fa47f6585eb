// When checkpoints are taken.
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../gnss/time.js';
import { isKept } from '../store/checkpoints.js';

const EVERY_MS: number = 10 * MS_PER_MINUTE;
const SPANS_MS: readonly number[] = [MS_PER_DAY, MS_PER_HOUR, EVERY_MS];

/** The roundest time, if there is any, from `nextMs` up to the next epoch, which lies at `gpsMs`. */
export function roundTimes(nextMs: GpsMs, gpsMs: GpsMs): GpsMs[] {
  if (nextMs === 0) return [];
  const boundsMs = SPANS_MS.map((spanMs) => Math.floor(gpsMs / spanMs) * spanMs);
  return boundsMs.filter((ms) => ms >= nextMs).slice(0, 1);
}

export function nextRoundTime(afterMs: GpsMs): GpsMs {
  return (Math.floor(afterMs / EVERY_MS) + 1) * EVERY_MS;
}

/** Those that a late pass over all stations adds on its way from `nextMs`, by its first epoch, to `toMs`. */
export function lateTimes(nextMs: GpsMs, firstMs: GpsMs, toMs: GpsMs, nowMs: GpsMs): GpsMs[] {
  const timesMs = roundTimes(nextMs, firstMs);
  for (let ms = nextRoundTime(firstMs); ms <= toMs; ms += EVERY_MS) timesMs.push(ms);
  return timesMs.filter((ms) => isKept(ms, nowMs));
}
