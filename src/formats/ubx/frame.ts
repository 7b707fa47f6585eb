import { Framer, type Framing } from '../binary/framer.js';

export interface UbxFrame {
  /** The class in the high byte and the id in the low: 0x0215 is RXM-RAWX. */
  type: number;
  payload: Uint8Array;
}

export const NAV_TIMEGPS: number = 0x0120;
export const RXM_RAW: number = 0x0210;
export const RXM_SFRB: number = 0x0211;
export const RXM_SFRBX: number = 0x0213;
export const RXM_RAWX: number = 0x0215;

/** RXM-RAWX with 255 signals, the longest message that a receiver can send. */
const MAX_PAYLOAD_SIZE: number = 16 + 32 * 255;
/** Receivers use classes from 0x01 to 0x29. Refusing those far outside makes a false header rarer. */
const MAX_CLASS: number = 0x3f;
const HEADER_SIZE: number = 6;

/** Fletcher's two running sums, the first in the low byte. */
function checksum(bytes: Uint8Array, from: number, to: number): number {
  let first = 0;
  let second = 0;
  for (let at = from; at < to; at++) {
    first = (first + bytes[at]) & 0xff;
    second = (second + first) & 0xff;
  }
  return first | (second << 8);
}

const FRAMING: Framing<UbxFrame> = {
  firstByte: 0xb5,
  headerSize: HEADER_SIZE,
  claimedSize(bytes: Uint8Array, at: number): number {
    if (bytes[at + 1] !== 0x62 || bytes[at + 2] === 0 || bytes[at + 2] > MAX_CLASS) return 0;
    const size = bytes[at + 4] | (bytes[at + 5] << 8);
    return size > MAX_PAYLOAD_SIZE ? 0 : HEADER_SIZE + size + 2;
  },
  isIntact: (bytes: Uint8Array, from: number, to: number): boolean =>
    checksum(bytes, from + 2, to - 2) === (bytes[to - 2] | (bytes[to - 1] << 8)),
  open: (bytes: Uint8Array, from: number, to: number): UbxFrame => ({
    type: (bytes[from + 2] << 8) | bytes[from + 3],
    payload: bytes.subarray(from + HEADER_SIZE, to - 2),
  }),
};

/** Finds UBX frames among NMEA, RTCM and damaged bytes. */
export class UbxFramer extends Framer<UbxFrame> {
  constructor() {
    super(FRAMING);
  }
}

export function encodeFrame(type: number, payload: ArrayLike<number> = []): Uint8Array {
  const end = HEADER_SIZE + payload.length;
  const bytes = new Uint8Array(end + 2);
  bytes.set([0xb5, 0x62, type >> 8, type, payload.length, payload.length >> 8]);
  bytes.set(payload, HEADER_SIZE);
  const sums = checksum(bytes, 2, end);
  bytes.set([sums, sums >> 8], end);
  return bytes;
}
