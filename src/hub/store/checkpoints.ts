import { deserialize, serialize } from 'node:v8';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../../gnss/time.js';
import { checksumOf, type Damage } from './checksums.js';
import type { Database } from './database.js';

/** The name of the part that all stations share, which holds the bases' states. */
export const SHARED: string = '';

/** The state after every epoch before `beforeMs`, and after no other: the shared part, and one for each inner station. */
export interface Checkpoint<Part = Uint8Array> {
  beforeMs: GpsMs;
  parts: Map<string, Part>;
}

/** Whether a checkpoint is worth its room: each of the last three hours, hourly ones for two days, then daily ones. */
export function isKept(beforeMs: GpsMs, nowMs: GpsMs): boolean {
  const ageMs = nowMs - beforeMs;
  if (ageMs <= 3 * MS_PER_HOUR) return true;
  return beforeMs % (ageMs <= 2 * MS_PER_DAY ? MS_PER_HOUR : MS_PER_DAY) === 0;
}

export function packPart(part: unknown): Buffer {
  return deflateRawSync(serialize(part), { level: 1 });
}

export function unpackPart<Part>(packed: Uint8Array): Part {
  return deserialize(inflateRawSync(packed));
}

/** The points from which solving can start again. They are a cache: any may be dropped at any time. */
export class Checkpoints {
  constructor(
    private readonly database: Database,
    private readonly damage: Damage,
  ) {}

  /** With the shared part it replaces the checkpoint of its time. Without, it replaces those stations' parts of it. */
  save({ beforeMs, parts }: Checkpoint): void {
    const { database } = this;
    database.transaction((): void => {
      if (parts.has(SHARED)) this.remove(beforeMs - 1, beforeMs);
      else if (!this.has(beforeMs)) return;
      for (const [name, packed] of parts)
        database.run(
          'REPLACE INTO checkpoints VALUES (?, ?, ?, ?)',
          beforeMs,
          name,
          checksumOf(packed, beforeMs),
          packed,
        );
    });
  }

  /** The shared part and those that it has of these stations. Undefined if any is damaged, or from another Node. */
  load<Part>(beforeMs: GpsMs, stations: readonly string[]): Checkpoint<Part> | undefined {
    const sql = 'SELECT before_ms, packed, checksum FROM checkpoints WHERE before_ms = ? AND part = ?';
    const parts = new Map<string, Part>();
    for (const name of [SHARED, ...stations]) {
      const [row] = this.database.rows<[GpsMs, Buffer, number]>(sql, beforeMs, name);
      if (!row && name !== SHARED) continue;
      const part = row && this.damage.read('checkpoints', row, (packed) => unpackPart<Part>(packed));
      if (part === undefined) return undefined;
      parts.set(name, part);
    }
    return { beforeMs, parts };
  }

  times(): GpsMs[] {
    const sql = 'SELECT before_ms FROM checkpoints WHERE part = ? ORDER BY before_ms';
    return this.database.rows<[GpsMs]>(sql, SHARED).map(([ms]) => ms);
  }

  /** Removes those after `afterMs`, up to and with `toMs`. */
  remove(afterMs: GpsMs, toMs: GpsMs): void {
    this.database.run('DELETE FROM checkpoints WHERE before_ms > ? AND before_ms <= ?', afterMs, toMs);
  }

  private has(beforeMs: GpsMs): boolean {
    return this.database.value('SELECT 1 FROM checkpoints WHERE before_ms = ? AND part = ?', beforeMs, SHARED) === 1;
  }
}
