import type { GpsMs } from '../../gnss/time.js';
import { type Checkpoint, unpackPart } from './checkpoints.js';
import { checksumOf, type Damage } from './checksums.js';
import type { Database } from './database.js';

/** Most late data are recent, and a state takes up to a megabyte. Without one, solving starts again with the day. */
const STATES_KEPT: number = 3;

/** What the sessions' solver carries from hour to hour, by station. It is a cache. */
export class SessionStates {
  constructor(
    private readonly database: Database,
    private readonly damage: Damage,
  ) {}

  /** Each part replaces its station's later states, and its oldest. */
  save({ beforeMs, parts }: Checkpoint): void {
    const kept =
      'SELECT before_ms FROM session_states WHERE part = ?1 AND before_ms <= ?2 ORDER BY before_ms DESC LIMIT ?3';
    for (const [part, packed] of parts) {
      this.database.run(
        'REPLACE INTO session_states VALUES (?, ?, ?, ?)',
        beforeMs,
        part,
        checksumOf(packed, beforeMs),
        packed,
      );
      this.database.run(
        `DELETE FROM session_states WHERE part = ?1 AND before_ms NOT IN (${kept})`,
        part,
        beforeMs,
        STATES_KEPT,
      );
    }
  }

  /** The time of a part's newest state that holds nothing from `gpsMs` on. */
  newest(part: string, gpsMs: GpsMs): GpsMs | undefined {
    return this.database.value(
      'SELECT max(before_ms) FROM session_states WHERE part = ? AND before_ms <= ?',
      part,
      gpsMs,
    );
  }

  /** Undefined if it is absent or damaged. */
  load<State>(part: string, beforeMs: GpsMs): State | undefined {
    const sql = 'SELECT before_ms, packed, checksum FROM session_states WHERE before_ms = ? AND part = ?';
    const [row] = this.database.rows<[GpsMs, Buffer, number]>(sql, beforeMs, part);
    return row && this.damage.read('checkpoints', row, (packed) => unpackPart<State>(packed));
  }

  /** Removes all of these parts' states. */
  remove(parts: readonly string[]): void {
    this.database.run(
      'DELETE FROM session_states WHERE part IN (SELECT value FROM json_each(?))',
      JSON.stringify(parts),
    );
  }
}
