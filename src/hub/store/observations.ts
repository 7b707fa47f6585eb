import type { Epoch, NetworkEpoch } from '../../gnss/observation.js';
import { type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import { type Range, Ranges } from '../../link/ranges.js';
import { decodeRecord } from '../../link/records.js';
import { checksumOf, type Damage } from './checksums.js';
import type { Database } from './database.js';
import { STATION_KEYS, type Stations } from './stations.js';

/** Every nominal time is a multiple of this. */
const STEP_MS: number = 50;
/** Past the last GPS week that a record can name. */
export const END_OF_TIME_MS: GpsMs = 1e13;
/** What is dropped of a more ragged run is merely sent again. */
const MAX_RANGES_KEPT: number = 4000;

/**
 * Time and station in one number, as the row's id: SQLite fills its pages when such ids rise, and keeps a record of up
 * to a page in one piece. This is the first place at or after a time.
 */
export function placeOf(gpsMs: GpsMs): number {
  return Math.ceil(Math.max(0, Math.min(gpsMs, END_OF_TIME_MS)) / STEP_MS) * STATION_KEYS;
}

export function timeOf(place: number): GpsMs {
  return Math.floor(place / STATION_KEYS) * STEP_MS;
}

function epochOf(record: Uint8Array): Epoch {
  return (decodeRecord(record) as { epoch: Epoch }).epoch;
}

type Row = [place: number, record: Buffer, checksum: number | null];

/** An epoch as it was sent, and the run of the site that sent it. Version 1 of the store did not keep the run. */
export interface SentEpoch {
  station: string;
  gpsMs: GpsMs;
  bytes: Buffer;
  run?: number;
}

/** What the hub knows of one run of a site. */
export interface RunState {
  /** The numbers of the records that it holds. */
  held: Ranges;
  /** The run's earliest epoch. */
  firstMs?: GpsMs;
  /** It was found to be that of a second box under the station's name. */
  barred: boolean;
}

/** The epochs that the stations sent, as the link's own records. Ranges run from `fromMs` up to, but without, `toMs`. */
export class Observations {
  constructor(
    private readonly database: Database,
    private readonly stations: Stations,
    private readonly damage: Damage,
  ) {}

  /** Returns whether the station had no epoch at that time yet. The first one stays. */
  addEpoch(station: string, gpsMs: GpsMs, record: Uint8Array, run?: number): boolean {
    const place = placeOf(gpsMs) + this.stations.keyOf(station);
    const sql = 'INSERT OR IGNORE INTO observations (place, record, checksum, run) VALUES (?, ?, ?, ?)';
    return this.database.run(sql, place, record, checksumOf(record, place), run ?? null) > 0;
  }

  /** Undefined if there is none, or it is damaged. */
  sent(station: string, gpsMs: GpsMs): SentEpoch | undefined {
    return this.sentWhere('place = ?', placeOf(gpsMs) + this.stations.keyOf(station))[0];
  }

  /** Removes up to `limit` epochs of a range and returns them: of one station or all, and of one run or all. */
  take(fromMs: GpsMs, toMs: GpsMs, of: { station?: string; run?: number }, limit: number): SentEpoch[] {
    const key = of.station === undefined ? null : this.stations.keyOf(of.station);
    const where = `place >= ?1 AND place < ?2 AND (?3 IS NULL OR place % ${STATION_KEYS} = ?3) AND (?4 IS NULL OR run = ?4)
                   ORDER BY place LIMIT ?5`;
    const values = [placeOf(fromMs), placeOf(toMs), key, of.run ?? null, limit];
    const taken = this.sentWhere(where, ...values);
    this.database.run(
      `DELETE FROM observations WHERE place IN (SELECT place FROM observations WHERE ${where})`,
      ...values,
    );
    return taken;
  }

  runState(station: string, run: number): RunState {
    const sql = 'SELECT ranges, first_ms, barred FROM runs WHERE station = ? AND run = ?';
    const [row] = this.database.rows<[string, GpsMs | null, number | null]>(sql, this.stations.keyOf(station), run);
    const held = row && this.damage.read('acknowledgements', [run, row[0], null], rangesOf);
    return { held: held ?? new Ranges(), firstMs: row?.[1] ?? undefined, barred: row?.[2] === 1 };
  }

  setRunState(station: string, run: number, { held, firstMs, barred }: RunState): void {
    const json = JSON.stringify(held.list.slice(-MAX_RANGES_KEPT));
    const sql = 'REPLACE INTO runs (station, run, ranges, first_ms, barred) VALUES (?, ?, ?, ?, ?)';
    this.database.run(sql, this.stations.keyOf(station), run, json, firstMs ?? null, Number(barred));
  }

  /** Forgets which records are held, so that the sites send again all that they still have. */
  forgetHeld(): void {
    this.database.run("UPDATE runs SET ranges = '[]'");
  }

  /** The first time, from `fromMs` on, at which any station has an epoch. */
  firstFrom(fromMs: GpsMs): GpsMs | undefined {
    const place = this.database.value<number>('SELECT min(place) FROM observations WHERE place >= ?', placeOf(fromMs));
    // A damaged page can hold its rows out of order, and no caller must be led in a circle.
    return place === undefined ? undefined : timeOf(Math.max(place, placeOf(fromMs)));
  }

  /** The last time before `toMs` at which any station has an epoch. */
  lastBefore(toMs: GpsMs): GpsMs | undefined {
    const place = this.database.value<number>('SELECT max(place) FROM observations WHERE place < ?', placeOf(toMs));
    return place === undefined ? undefined : timeOf(Math.min(place, placeOf(toMs) - 1));
  }

  /** Whether a range holds more than `limit` epochs of all stations together. It reads no more than that many. */
  holdsOver(fromMs: GpsMs, toMs: GpsMs, limit: number): boolean {
    const sql = 'SELECT 1 FROM observations WHERE place >= ? AND place < ? LIMIT 1 OFFSET ?';
    return this.database.value(sql, placeOf(fromMs), placeOf(toMs), limit) !== undefined;
  }

  /** The epochs of the given stations at one time, in the order given. It reads no other station's. */
  networkEpoch(gpsMs: GpsMs, ids: readonly string[]): NetworkEpoch {
    const first = placeOf(gpsMs);
    const keys = ids.map((id) => this.stations.keyOf(id));
    const sql = 'SELECT place, record, checksum FROM observations WHERE place IN (SELECT ? + value FROM json_each(?))';
    const rows = new Map(this.database.rows<Row>(sql, first, `[${keys}]`).map((row) => [row[0] - first, row]));
    const stations = new Map<string, Epoch>();
    for (const [index, id] of ids.entries()) {
      const row = rows.get(keys[index]);
      const epoch = row && this.damage.read('observations', row, epochOf);
      if (epoch) stations.set(id, epoch);
    }
    return { gpsMs, stations };
  }

  /** One station's epochs, lazily and in order. */
  *epochs(station: string, fromMs: GpsMs, toMs: GpsMs): Generator<Epoch, void> {
    const sql = `SELECT place, record, checksum FROM observations WHERE place >= ? AND place < ? AND place % ${STATION_KEYS} = ?`;
    const key = this.stations.keyOf(station);
    for (let startMs = this.firstFrom(fromMs); startMs !== undefined && startMs < toMs; ) {
      const endMs = Math.min(toMs, startMs + MS_PER_HOUR / 6);
      for (const row of this.database.rows<Row>(sql, placeOf(startMs), placeOf(endMs), key)) {
        const epoch = this.damage.read('observations', row, epochOf);
        if (epoch) yield epoch;
      }
      startMs = this.firstFrom(endMs);
    }
  }

  /** Removes up to `limit` of the oldest epochs before a time. Returns how many. */
  removeEpochs(beforeMs: GpsMs, limit: number): number {
    const sql =
      'DELETE FROM observations WHERE place IN (SELECT place FROM observations WHERE place < ? ORDER BY place LIMIT ?)';
    return this.database.run(sql, placeOf(beforeMs), limit);
  }

  private sentWhere(where: string, ...values: (number | null)[]): SentEpoch[] {
    const sql = `SELECT place, record, checksum, run FROM observations WHERE ${where}`;
    return this.database.rows<[...Row, number | null]>(sql, ...values).flatMap((row): SentEpoch[] => {
      const [place, , , run] = row;
      const bytes = this.damage.read('observations', row, (record) => Buffer.from(record));
      const station = this.stations.idOf(place % STATION_KEYS);
      return bytes ? [{ station, gpsMs: timeOf(place), bytes, run: run ?? undefined }] : [];
    });
  }
}

function rangesOf(json: string): Ranges {
  return new Ranges(JSON.parse(json) as Range[]);
}
