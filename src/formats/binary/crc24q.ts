const POLYNOMIAL: number = 0x1864cfb;

const TABLE: Uint32Array = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 16;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x800000 ? POLYNOMIAL : 0);
  return crc;
});

/** The check of RTCM 3 frames and Galileo pages. It is zero over a message followed by its own check. */
export function crc24q(bytes: Uint8Array, from = 0, to = bytes.length): number {
  let crc = 0;
  for (let at = from; at < to; at++) crc = ((crc << 8) & 0xffffff) ^ TABLE[(crc >> 16) ^ bytes[at]];
  return crc;
}
