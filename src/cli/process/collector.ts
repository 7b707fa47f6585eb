import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { type GpsMs, MS_PER_DAY } from '../../gnss/time.js';

/**
 * V8 lets dead objects pile up to several times the live heap before it collects them all. Collecting after each day of
 * data, which takes some 20 ms, keeps a long run at the size of its first day. Call the result with each epoch's time.
 */
export function dailyCollector(): (gpsMs: GpsMs) => void {
  let dueMs: GpsMs | undefined;
  let collect: (() => void) | undefined;
  return (gpsMs) => {
    dueMs ??= gpsMs + MS_PER_DAY;
    if (gpsMs < dueMs) return;
    dueMs = gpsMs + MS_PER_DAY;
    if (!collect) setFlagsFromString('--expose-gc');
    collect ??= runInNewContext('globalThis.gc');
    collect?.();
  };
}
