import { deserialize, serialize } from 'node:v8';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../../gnss/time.js';
import type { MonitorState } from '../../monitor/monitor.js';
import type { EngineState } from '../../solver/engine.js';
import type { Database } from './database.js';

/** The state after every epoch before `beforeMs`, and after no other; and what it was made under. */
export interface Checkpoint {
  beforeMs: GpsMs;
  /** The solver itself keeps of it only what suits its version and its network. */
  engine: EngineState;
  monitor: MonitorState;
  /** Names each station's position. */
  places: Map<string, string>;
  /** Names the settings of the zeros. */
  zeros: string;
}

/** Whether a checkpoint is worth its room: each of the last three hours, hourly ones for two days, then daily ones. */
export function isKept(beforeMs: GpsMs, nowMs: GpsMs): boolean {
  const ageMs = nowMs - beforeMs;
  if (ageMs <= 3 * MS_PER_HOUR) return true;
  return beforeMs % (ageMs <= 2 * MS_PER_DAY ? MS_PER_HOUR : MS_PER_DAY) === 0;
}

/** The points from which solving can start again. */
export class Checkpoints {
  constructor(private readonly database: Database) {}

  add(checkpoint: Checkpoint): void {
    const deflated = deflateRawSync(serialize(checkpoint), { level: 1 });
    this.database.run('REPLACE INTO checkpoints VALUES (?, ?)', checkpoint.beforeMs, deflated);
  }

  /** The newest that holds nothing from `gpsMs` on. */
  atOrBefore(gpsMs: GpsMs): Checkpoint | undefined {
    const sql = 'SELECT deflated FROM checkpoints WHERE before_ms <= ? ORDER BY before_ms DESC LIMIT 1';
    const deflated = this.database.value<Buffer>(sql, gpsMs);
    return deflated && deserialize(inflateRawSync(deflated));
  }

  times(): GpsMs[] {
    return this.database.rows<[GpsMs]>('SELECT before_ms FROM checkpoints ORDER BY before_ms').map(([ms]) => ms);
  }

  /** Removes those after `afterMs`, up to and with `toMs`. */
  remove(afterMs: GpsMs, toMs: GpsMs): void {
    this.database.run('DELETE FROM checkpoints WHERE before_ms > ? AND before_ms <= ?', afterMs, toMs);
  }
}
