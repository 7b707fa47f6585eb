import { add, subtract, type Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';
import type { Mean } from './mean.js';
import type { OffsetEvent } from './settings.js';

/** What one station's events have added to its solutions by this time. */
export function offsetAt(events: readonly OffsetEvent[], gpsMs: GpsMs): Vector3 {
  let sum: Vector3 = [0, 0, 0];
  for (const event of events) if (event.gpsMs <= gpsMs) sum = add(sum, event.offsetEnuM);
  return sum;
}

/** A mean that spans an event carries the offset of its first epoch. */
export function withoutOffsets(mean: Mean, events: readonly OffsetEvent[]): Mean {
  return events.length === 0 ? mean : { ...mean, enuM: subtract(mean.enuM, offsetAt(events, mean.firstMs)) };
}

export function withOffsets(mean: Mean, events: readonly OffsetEvent[]): Mean {
  return events.length === 0 ? mean : { ...mean, enuM: add(mean.enuM, offsetAt(events, mean.firstMs)) };
}

/** A solution or session as the displacement from the station's zero, with its events taken out. */
export function fromZero(enuM: Vector3, gpsMs: GpsMs, zeroEnuM: Vector3, events: readonly OffsetEvent[]): Vector3 {
  return subtract(subtract(enuM, offsetAt(events, gpsMs)), zeroEnuM);
}
