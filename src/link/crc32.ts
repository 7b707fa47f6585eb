import zlib from 'node:zlib';

const TABLE: Int32Array = Int32Array.from({ length: 256 }, (_, byte) => {
  let value = byte;
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});

export function portableCrc32(bytes: Uint8Array): number {
  let crc = -1;
  for (let index = 0; index < bytes.length; index++) crc = TABLE[(crc ^ bytes[index]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** The CRC-32 of IEEE 802.3. `node:zlib` has it only from Node 20.15. */
export const crc32: (bytes: Uint8Array) => number = zlib.crc32 ?? portableCrc32;
