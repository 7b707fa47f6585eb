import { type GpsTime, gpsTime } from '../../gnss/time.js';
import { viewOf } from '../binary/bits.js';
import { NAV_TIMEGPS, type UbxFrame } from './frame.js';

const TIME_AND_WEEK_VALID: number = 0b11;

/** The time in a NAV-TIMEGPS frame, if this is one and the receiver vouches for it. */
export function receiverTime({ type, payload }: UbxFrame): GpsTime | undefined {
  if (type !== NAV_TIMEGPS || payload.length !== 16) return undefined;
  if ((payload[11] & TIME_AND_WEEK_VALID) !== TIME_AND_WEEK_VALID) return undefined;
  const view = viewOf(payload);
  return gpsTime(view.getInt16(8, true), view.getUint32(0, true) / 1000);
}
