import { crc24q } from '../binary/crc24q.js';
import { Framer, type Framing } from '../binary/framer.js';

export interface Rtcm3Frame {
  /** The message number, or 0 for the empty frames that keep a link alive. */
  type: number;
  /** The whole message, starting with its number. */
  payload: Uint8Array;
}

const PREAMBLE: number = 0xd3;
const HEADER_SIZE: number = 3;
const CHECK_SIZE: number = 3;

const FRAMING: Framing<Rtcm3Frame> = {
  firstByte: PREAMBLE,
  headerSize: HEADER_SIZE,
  // Six zero bits come before the ten of the length.
  claimedSize: (bytes: Uint8Array, at: number): number =>
    bytes[at + 1] > 3 ? 0 : HEADER_SIZE + ((bytes[at + 1] << 8) | bytes[at + 2]) + CHECK_SIZE,
  isIntact: (bytes: Uint8Array, from: number, to: number): boolean => crc24q(bytes, from, to) === 0,
  open(bytes: Uint8Array, from: number, to: number): Rtcm3Frame {
    const payload = bytes.subarray(from + HEADER_SIZE, to - CHECK_SIZE);
    return { type: payload.length < 2 ? 0 : (payload[0] << 4) | (payload[1] >> 4), payload };
  },
};

/** Finds RTCM 3 frames among NMEA, UBX and damaged bytes. */
export class Rtcm3Framer extends Framer<Rtcm3Frame> {
  constructor() {
    super(FRAMING);
  }
}

export function encodeFrame(payload: Uint8Array): Uint8Array {
  const end = HEADER_SIZE + payload.length;
  const bytes = new Uint8Array(end + CHECK_SIZE);
  bytes.set([PREAMBLE, payload.length >> 8, payload.length]);
  bytes.set(payload, HEADER_SIZE);
  const check = crc24q(bytes, 0, end);
  bytes.set([check >> 16, check >> 8, check], end);
  return bytes;
}
