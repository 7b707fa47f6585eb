/** Reading a spool file from a card that may fail. Only a bad checksum is a loss at once; an error is tried again. */
import { closeSync, openSync, read } from 'node:fs';
import { promisify } from 'node:util';
import { codeOf } from './writer.js';

const READ_BYTES: number = 16_384;
/** The unit in which the kernel reads a card, and fails to. */
const PAGE_BYTES: number = 4096;
const FIRST_PAUSE_MS: number = 1000;
const LONGEST_PAUSE_MS: number = 60_000;
/**
 * After so many tries, these errors are taken to last: half a minute for a file that has gone, and ten minutes for a
 * bad card. Any other error, such as a lack of memory or of rights, says nothing of the data and is tried for ever.
 */
const MOST_TRIES: Readonly<Record<string, number>> = { ENOENT: 5, EISDIR: 5, EIO: 15, EBADMSG: 15, EUCLEAN: 15 };

const readAt = promisify(read);

export class SpoolReadError extends Error {
  override readonly name: string = 'SpoolReadError';
}

/** The failures so far to read one file. Times are monotonic. */
export class ReadFailures {
  code: string = '';
  retryAtMs: number = 0;
  private count: number = 0;

  add(error: unknown, nowMs: number): void {
    this.code = codeOf(error);
    this.retryAtMs = nowMs + Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** this.count++);
  }

  /** It is time to take what can be read, and call the rest lost. */
  get areLasting(): boolean {
    return this.count >= (MOST_TRIES[this.code] ?? Infinity);
  }
}

/**
 * The first `length` bytes of a file. It is opened at once, since it may be renamed or removed while it is read. With
 * `salvage`, what cannot be read is left out, in whole pages, and nothing is thrown.
 */
export function chunksOf(path: string, length: number, salvage: boolean): AsyncIterable<Uint8Array> | Uint8Array[] {
  try {
    return length > 0 ? chunksFrom(openSync(path, 'r'), length, salvage) : [];
  } catch (error) {
    if (salvage) return [];
    throw error;
  }
}

async function* chunksFrom(fd: number, length: number, salvage: boolean): AsyncIterable<Uint8Array> {
  try {
    for (let at = 0; at < length; ) {
      const chunk = Buffer.allocUnsafe(Math.min(salvage ? PAGE_BYTES : READ_BYTES, length - at));
      try {
        const { bytesRead } = await readAt(fd, chunk, 0, chunk.length, at);
        if (bytesRead === 0) return;
        at += bytesRead;
        yield chunk.subarray(0, bytesRead);
      } catch (error) {
        if (!salvage) throw error;
        at += chunk.length;
      }
    }
  } finally {
    closeSync(fd);
  }
}
