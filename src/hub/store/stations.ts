import { InputError } from '../../errors.js';
import type { GpsMs } from '../../gnss/time.js';
import type { Loss } from '../../link/records.js';
import type { Database } from './database.js';

/** Over twice the stations of the largest network, since one that leaves keeps its key. */
export const STATION_KEYS: number = 8192;

export interface StationTally {
  /** Every epoch ever stored, also those that retention has since removed. */
  epochs: number;
  firstMs?: GpsMs;
  lastMs?: GpsMs;
}

export interface BatteryReading {
  gpsMs: GpsMs;
  batteryV: number;
}

/** The small number by which rows name a station, and what has been stored of it. */
export class Stations {
  private readonly keys: Map<string, number> = new Map();
  private readonly ids: Map<number, string> = new Map();

  constructor(private readonly database: Database) {
    this.load();
  }

  register(ids: readonly string[]): void {
    const fresh = ids.filter((id) => !this.keys.has(id));
    if (this.keys.size + fresh.length >= STATION_KEYS) {
      throw new InputError(`one store holds under ${STATION_KEYS} station names; choose a new hub.dataDir`);
    }
    this.database.transaction((): void => {
      for (const id of fresh) this.database.run('INSERT INTO stations (id) VALUES (?)', id);
    });
    this.load();
  }

  /** 0, which no row has, for a station that the store has never heard of. */
  keyOf(id: string): number {
    return this.keys.get(id) ?? 0;
  }

  idOf(key: number): string {
    return this.ids.get(key) ?? '';
  }

  all(): string[] {
    return [...this.keys.keys()];
  }

  tallies(): Map<string, StationTally> {
    const rows = this.database.rows<[string, number, GpsMs | null, GpsMs | null]>(
      'SELECT id, epochs, first_ms, last_ms FROM stations',
    );
    return new Map(
      rows.map(([id, epochs, first, last]) => [id, { epochs, firstMs: first ?? undefined, lastMs: last ?? undefined }]),
    );
  }

  count(id: string, added: readonly GpsMs[]): void {
    if (added.length === 0) return;
    this.database.run(
      `UPDATE stations SET epochs = epochs + ?2,
         first_ms = min(coalesce(first_ms, ?3), ?3), last_ms = max(coalesce(last_ms, ?4), ?4) WHERE key = ?1`,
      this.keyOf(id),
      added.length,
      Math.min(...added),
      Math.max(...added),
    );
  }

  /** Epochs have been taken out again. `lastMs` is the latest time that the station's others can have. */
  uncount(id: string, epochs: number, lastMs: GpsMs = Number.MAX_SAFE_INTEGER): void {
    const sql = `UPDATE stations SET epochs = max(0, epochs - ?2), last_ms = min(last_ms, ?3), first_ms = min(first_ms, ?3)
                 WHERE key = ?1`;
    this.database.run(sql, this.keyOf(id), epochs, lastMs);
  }

  /** Returns whether the report was new. */
  addLoss(id: string, { firstGpsMs, lastGpsMs, epochs }: Loss): boolean {
    const sql = 'INSERT OR IGNORE INTO losses VALUES (?, ?, ?, ?)';
    return this.database.run(sql, this.keyOf(id), firstGpsMs, lastGpsMs, epochs) > 0;
  }

  /** By station: the epochs that its site has given up. */
  lostEpochs(): Map<string, number> {
    const rows = this.database.rows<[number, number]>('SELECT station, total(epochs) FROM losses GROUP BY station');
    return new Map(rows.map(([key, epochs]) => [this.idOf(key), epochs]));
  }

  addBattery(id: string, { gpsMs, batteryV }: BatteryReading): void {
    this.database.run('REPLACE INTO batteries VALUES (?, ?, ?)', this.keyOf(id), gpsMs, batteryV);
  }

  /** The first `limit` from `fromMs` up to, but without, `toMs`. */
  batteries(id: string, fromMs: GpsMs, toMs: GpsMs, limit: number): BatteryReading[] {
    const sql =
      'SELECT gps_ms, volts FROM batteries WHERE station = ? AND gps_ms >= ? AND gps_ms < ? ORDER BY gps_ms LIMIT ?';
    const rows = this.database.rows<[GpsMs, number]>(sql, this.keyOf(id), fromMs, toMs, limit);
    return rows.map(([gpsMs, batteryV]) => ({ gpsMs, batteryV }));
  }

  removeBatteries(id: string, beforeMs: GpsMs): void {
    this.database.run('DELETE FROM batteries WHERE station = ? AND gps_ms < ?', this.keyOf(id), beforeMs);
  }

  private load(): void {
    for (const [key, id] of this.database.rows<[number, string]>('SELECT key, id FROM stations')) {
      this.keys.set(id, key);
      this.ids.set(key, id);
    }
  }
}
