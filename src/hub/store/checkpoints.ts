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

/** A hundred stations' state is megabytes, and no live epoch should wait for all of it to be written. */
const STATIONS_A_PART: number = 5;

function pack(value: unknown): Buffer {
  return deflateRawSync(serialize(value), { level: 1 });
}

/** The points from which solving can start again. */
export class Checkpoints {
  constructor(private readonly database: Database) {}

  /**
   * Stores the stations' states, yielding after each few, and returns what completes the checkpoint. Until that is
   * called the checkpoint does not exist, and the next one clears its parts away; so write one at a time.
   */
  *prepare(checkpoint: Checkpoint): Generator<void, () => void> {
    const { database } = this;
    database.run('DELETE FROM checkpoint_parts WHERE serial NOT IN (SELECT serial FROM checkpoints)');
    const serial = (database.value<number>('SELECT max(serial) FROM checkpoints') ?? 0) + 1;
    const stations = [...checkpoint.engine.stations];
    for (let part = 0; stations.length > STATIONS_A_PART; part++) {
      database.run(
        'INSERT INTO checkpoint_parts VALUES (?, ?, ?)',
        serial,
        part,
        pack(stations.splice(-STATIONS_A_PART)),
      );
      yield;
    }
    const rest = pack({ ...checkpoint, engine: { ...checkpoint.engine, stations: new Map(stations) } });
    return (): void =>
      void database.run('REPLACE INTO checkpoints VALUES (?, ?, ?)', checkpoint.beforeMs, serial, rest);
  }

  /** The newest that holds nothing from `gpsMs` on. */
  atOrBefore(gpsMs: GpsMs): Checkpoint | undefined {
    const sql = 'SELECT serial, deflated FROM checkpoints WHERE before_ms <= ? ORDER BY before_ms DESC LIMIT 1';
    const [row] = this.database.rows<[number, Buffer]>(sql, gpsMs);
    if (!row) return undefined;
    const checkpoint: Checkpoint = deserialize(inflateRawSync(row[1]));
    const parts = 'SELECT deflated FROM checkpoint_parts WHERE serial = ? ORDER BY part DESC';
    for (const [deflated] of this.database.rows<[Buffer]>(parts, row[0])) {
      for (const [id, state] of deserialize(inflateRawSync(deflated))) checkpoint.engine.stations.set(id, state);
    }
    return checkpoint;
  }

  times(): GpsMs[] {
    return this.database.rows<[GpsMs]>('SELECT before_ms FROM checkpoints ORDER BY before_ms').map(([ms]) => ms);
  }

  /** Removes those after `afterMs`, up to and with `toMs`. */
  remove(afterMs: GpsMs, toMs: GpsMs): void {
    const range = 'FROM checkpoints WHERE before_ms > ? AND before_ms <= ?';
    this.database.transaction((): void => {
      this.database.run(`DELETE FROM checkpoint_parts WHERE serial IN (SELECT serial ${range})`, afterMs, toMs);
      this.database.run(`DELETE ${range}`, afterMs, toMs);
    });
  }
}
