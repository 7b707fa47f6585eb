/**
 * A spool file is a row of equal blocks, each with its own checksum, so a torn or rotten block costs one record and
 * the reader needs no search to find the next.
 *
 *   0  CRC-32 of the rest | 4  record's index in the file, U2 | 6  record's length, U2 | 8  part, U1 | 9  data
 */
import { finished } from 'node:stream/promises';
import { ByteLengthParser } from '@serialport/parser-byte-length';
import { crc32 } from '../../link/crc32.js';

export const BLOCK_BYTES: number = 128;
const HEAD_BYTES: number = 9;
const DATA_BYTES: number = BLOCK_BYTES - HEAD_BYTES;

export function toBlocks(index: number, record: Uint8Array): Buffer {
  const parts = Math.ceil(record.length / DATA_BYTES);
  const blocks = Buffer.allocUnsafe(parts * BLOCK_BYTES).fill(0);
  for (let part = 0; part < parts; part++) {
    const at = part * BLOCK_BYTES;
    blocks.writeUInt16LE(index, at + 4);
    blocks.writeUInt16LE(record.length, at + 6);
    blocks[at + 8] = part;
    blocks.set(record.subarray(part * DATA_BYTES, (part + 1) * DATA_BYTES), at + HEAD_BYTES);
    blocks.writeUInt32LE(crc32(blocks.subarray(at + 4, at + BLOCK_BYTES)), at);
  }
  return blocks;
}

/** The whole records of a file, by index. A damaged one leaves a hole; a torn last block comes short, and is dropped. */
export async function fromBlocks(
  ...sources: (AsyncIterable<Uint8Array> | Iterable<Uint8Array>)[]
): Promise<(Uint8Array | undefined)[]> {
  const records: (Uint8Array | undefined)[] = [];
  let open: { index: number; part: number; bytes: Buffer } | undefined;
  const parser = new ByteLengthParser({ length: BLOCK_BYTES }).on('data', (block: Buffer): void => {
    if (block.length < BLOCK_BYTES || block.readUInt32LE(0) !== crc32(block.subarray(4))) return;
    const [index, part] = [block.readUInt16LE(4), block[8]];
    if (part === 0) open = { index, part, bytes: Buffer.allocUnsafe(block.readUInt16LE(6)) };
    if (open?.index !== index || open.part !== part) return;
    block.copy(open.bytes, part * DATA_BYTES, HEAD_BYTES);
    if (++open.part * DATA_BYTES < open.bytes.length) return;
    records[index] = open.bytes;
    open = undefined;
  });
  for (const chunks of sources) for await (const chunk of chunks) parser.write(chunk);
  await finished(parser.end());
  return records;
}
