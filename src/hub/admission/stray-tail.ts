import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, unixMsToGps } from '../../gnss/time.js';
import { isSystemClockSet } from '../log.js';
import type { Observations } from '../store/observations.js';

/** Fewer epochs than this after a gap are no network's data. */
const LEAST_EPOCHS: number = 3;
const GAP_MS: number = MS_PER_HOUR;

/**
 * Where a store's time, `agreedMs`, rests only on a few epochs after a gap, or lies days beyond the system's clock: the
 * last time before such strays. If that is mistaken, the stations' next epochs move the time on again.
 */
export function strayTail(observations: Observations, agreedMs: GpsMs): GpsMs | undefined {
  const todayMs = isSystemClockSet() ? unixMsToGps(Date.now()) + MS_PER_DAY : Number.POSITIVE_INFINITY;
  const beforeTodayMs = agreedMs > todayMs ? observations.lastBefore(todayMs) : undefined;
  // Data that run on through today without a gap show that it is the system's clock that is behind.
  const isBeyondToday =
    beforeTodayMs !== undefined && Number(observations.firstFrom(beforeTodayMs + 1)) > beforeTodayMs + 30 * MS_PER_DAY;
  let endMs = isBeyondToday ? beforeTodayMs : observations.lastBefore(agreedMs + 1);
  for (let [gpsMs, epochs] = [endMs, 1]; gpsMs !== undefined && epochs < LEAST_EPOCHS; epochs++) {
    const earlierMs: GpsMs | undefined = observations.lastBefore(gpsMs);
    if (earlierMs !== undefined && gpsMs - earlierMs > GAP_MS) [endMs, epochs] = [earlierMs, 0];
    gpsMs = earlierMs;
  }
  return endMs !== undefined && agreedMs - endMs > GAP_MS ? endMs : undefined;
}
