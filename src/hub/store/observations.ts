import type { Ephemeris } from '../../gnss/ephemeris.js';
import type { Epoch, NetworkEpoch } from '../../gnss/observation.js';
import type { SatelliteId } from '../../gnss/signals.js';
import { type GpsMs, MS_PER_HOUR, toGpsMs } from '../../gnss/time.js';
import { type Range, Ranges } from '../../link/ranges.js';
import { decodeRecord, encodeRecord } from '../../link/records.js';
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
function placeOf(gpsMs: GpsMs): number {
  return Math.ceil(Math.max(0, Math.min(gpsMs, END_OF_TIME_MS)) / STEP_MS) * STATION_KEYS;
}

function timeOf(place: number): GpsMs {
  return Math.floor(place / STATION_KEYS) * STEP_MS;
}

function epochOf(record: Uint8Array): Epoch {
  return (decodeRecord(record) as { epoch: Epoch }).epoch;
}

function ephemerisOf(record: Uint8Array): Ephemeris {
  return (decodeRecord(record) as { ephemeris: Ephemeris }).ephemeris;
}

/** What the stations sent, as the link's own records. Ranges run from `fromMs` up to, but without, `toMs`. */
export class Observations {
  constructor(
    private readonly database: Database,
    private readonly stations: Stations,
  ) {}

  /** Returns whether the station had no epoch at that time yet. The first one stays. */
  addEpoch(station: string, gpsMs: GpsMs, record: Uint8Array): boolean {
    const place = placeOf(gpsMs) + this.stations.keyOf(station);
    return this.database.run('INSERT OR IGNORE INTO observations VALUES (?, ?)', place, record) > 0;
  }

  /** Returns whether it was new. */
  addEphemeris(ephemeris: Ephemeris): boolean {
    const { toe, satellite, issue, health } = ephemeris;
    const record = encodeRecord({ kind: 'ephemeris', ephemeris });
    const sql = 'INSERT OR IGNORE INTO ephemerides VALUES (?, ?, ?, ?, ?)';
    return this.database.run(sql, toGpsMs(toe), satellite, issue, health, record) > 0;
  }

  /** The numbers of the records that are held of one run of a site. */
  held(station: string, run: number): Ranges {
    const sql = 'SELECT ranges FROM runs WHERE station = ? AND run = ?';
    return new Ranges(
      JSON.parse(this.database.value<string>(sql, this.stations.keyOf(station), run) ?? '[]') as Range[],
    );
  }

  hold(station: string, run: number, held: Ranges): void {
    const json = JSON.stringify(held.list.slice(-MAX_RANGES_KEPT));
    this.database.run('REPLACE INTO runs VALUES (?, ?, ?)', this.stations.keyOf(station), run, json);
  }

  /** The first time, from `fromMs` on, at which any station has an epoch. */
  firstFrom(fromMs: GpsMs): GpsMs | undefined {
    const place = this.database.value<number>('SELECT min(place) FROM observations WHERE place >= ?', placeOf(fromMs));
    return place === undefined ? undefined : timeOf(place);
  }

  /** Whether a range holds more than `limit` epochs of all stations together. It reads no more than that many. */
  holdsOver(fromMs: GpsMs, toMs: GpsMs, limit: number): boolean {
    const sql = 'SELECT 1 FROM observations WHERE place >= ? AND place < ? LIMIT 1 OFFSET ?';
    return this.database.value(sql, placeOf(fromMs), placeOf(toMs), limit) !== undefined;
  }

  /** The epochs of the given stations at one time, in the order given. */
  networkEpoch(gpsMs: GpsMs, ids: readonly string[]): NetworkEpoch {
    const first = placeOf(gpsMs);
    const sql = 'SELECT place, record FROM observations WHERE place >= ? AND place < ?';
    const records = new Map(this.database.rows<[number, Buffer]>(sql, first, first + STATION_KEYS));
    const stations = new Map<string, Epoch>();
    for (const id of ids) {
      const record = records.get(first + this.stations.keyOf(id));
      if (record) stations.set(id, epochOf(record));
    }
    return { gpsMs, stations };
  }

  /** One station's epochs, lazily and in order. */
  *epochs(station: string, fromMs: GpsMs, toMs: GpsMs): Generator<Epoch, void> {
    const sql = `SELECT record FROM observations WHERE place >= ? AND place < ? AND place % ${STATION_KEYS} = ?`;
    const key = this.stations.keyOf(station);
    for (let startMs = this.firstFrom(fromMs); startMs !== undefined && startMs < toMs; ) {
      const endMs = Math.min(toMs, startMs + MS_PER_HOUR / 6);
      for (const [record] of this.database.rows<[Buffer]>(sql, placeOf(startMs), placeOf(endMs), key))
        yield epochOf(record);
      startMs = this.firstFrom(endMs);
    }
  }

  /** The ephemerides whose reference time lies in a range, lazily and in order. */
  *ephemerides(fromMs: GpsMs, toMs: GpsMs): Generator<Ephemeris, void> {
    const next = (ms: GpsMs): GpsMs | undefined =>
      this.database.value<number>('SELECT min(toe_ms) FROM ephemerides WHERE toe_ms >= ? AND toe_ms < ?', ms, toMs);
    for (let toeMs = next(fromMs); toeMs !== undefined; toeMs = next(toeMs + 1)) {
      for (const [record] of this.database.rows<[Buffer]>('SELECT record FROM ephemerides WHERE toe_ms = ?', toeMs)) {
        yield ephemerisOf(record);
      }
    }
  }

  /** A satellite's ephemerides of one reference time, and of the nearest ones before and after it within `reachMs`. */
  ephemeridesAround(satellite: SatelliteId, toeMs: GpsMs, reachMs: number): Ephemeris[] {
    const nearest = (range: string, order: string): string =>
      `(SELECT toe_ms FROM ephemerides WHERE ${range} AND satellite = ?1 ORDER BY toe_ms ${order} LIMIT 1)`;
    const sql = `SELECT record FROM ephemerides WHERE satellite = ?1 AND toe_ms IN
      (${nearest('toe_ms < ?2 AND toe_ms >= ?3', 'DESC')}, ?2, ${nearest('toe_ms > ?2 AND toe_ms <= ?4', 'ASC')})`;
    const rows = this.database.rows<[Buffer]>(sql, satellite, toeMs, toeMs - reachMs, toeMs + reachMs);
    return rows.map(([record]) => ephemerisOf(record));
  }

  /** Removes up to `limit` of the oldest epochs before a time. Returns how many. */
  removeEpochs(beforeMs: GpsMs, limit: number): number {
    const sql =
      'DELETE FROM observations WHERE place IN (SELECT place FROM observations WHERE place < ? ORDER BY place LIMIT ?)';
    return this.database.run(sql, placeOf(beforeMs), limit);
  }

  removeEphemerides(beforeMs: GpsMs): void {
    this.database.run('DELETE FROM ephemerides WHERE toe_ms < ?', beforeMs);
  }
}
