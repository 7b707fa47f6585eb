// SQLite notices a broken page, but not a changed bit within a row. So rows carry a checksum of their own.
import { crc32 } from '../../link/crc32.js';

/** It covers the row's time or place too, so that a row cannot turn up under another. */
export function checksumOf(content: Uint8Array | string, key: number = 0): number {
  return crc32(typeof content === 'string' ? Buffer.from(content) : content) ^ key ^ (key / 2 ** 32);
}

/** Counts the rows that were passed over because they are not as they were written. */
export class Damage {
  /** By what the rows hold, in words for people. A row is counted once, however often it is read. */
  private readonly keys: Map<string, Set<number | string>> = new Map();
  private static readonly MOST_COUNTED: number = 1000;

  note(kind: string, key: number | string): void {
    const keys = this.keys.get(kind) ?? new Set();
    if (keys.size < Damage.MOST_COUNTED) keys.add(key);
    this.keys.set(kind, keys);
  }

  counts(): Map<string, number> {
    return new Map([...this.keys].map(([kind, keys]) => [kind, keys.size]));
  }

  /** All that has been noted, which is then forgotten: a worker hands it to the hub. */
  take(): [kind: string, key: number | string][] {
    const all = [...this.keys].flatMap(([kind, keys]) =>
      [...keys].map((key): [string, number | string] => [kind, key]),
    );
    this.keys.clear();
    return all;
  }

  /** What `decode` makes of a row; undefined, and noted, if it is damaged. Rows of version 1 have no checksum. */
  read<Content extends Buffer | string, Value>(
    kind: string,
    [key, content, checksum]: readonly [key: number, content: Content, checksum: number | null, ...unknown[]],
    decode: (content: Content) => Value,
  ): Value | undefined {
    try {
      if (checksum === null || checksum === checksumOf(content, key)) return decode(content);
    } catch {
      // Noted below.
    }
    this.note(kind, key);
    return undefined;
  }
}
