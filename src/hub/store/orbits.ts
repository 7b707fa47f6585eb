import type { Ephemeris } from '../../gnss/ephemeris.js';
import type { SatelliteId } from '../../gnss/signals.js';
import { type GpsMs, toGpsMs } from '../../gnss/time.js';
import { decodeRecord, encodeRecord } from '../../link/records.js';
import { checksumOf, type Damage } from './checksums.js';
import type { Database } from './database.js';

/** The origin of ephemerides from files, and from a store of version 1. No station can have this name. */
export const FROM_FILE: string = '*';

/** One version of an ephemeris, and the stations that sent just these numbers. */
export interface OrbitReport {
  ephemeris: Ephemeris;
  origins: string[];
}

type Row = [toeMs: GpsMs, record: Buffer, checksum: number, origins: string];

const COLUMNS: string = 'toe_ms, record, checksum, origins';

/** Every version of every ephemeris, with its origins. Which of them is used is for `Navigation` to decide. */
export class Orbits {
  constructor(
    private readonly database: Database,
    private readonly damage: Damage,
  ) {}

  /** Returns whether the version or the origin was new. An origin past `mostOrigins` is not noted. */
  add(ephemeris: Ephemeris, origin: string, mostOrigins: number = Number.POSITIVE_INFINITY): boolean {
    const toeMs = toGpsMs(ephemeris.toe);
    const record = encodeRecord({ kind: 'ephemeris', ephemeris });
    const key = [toeMs, ephemeris.satellite, checksumOf(record, toeMs)];
    const sql = 'SELECT origins, record FROM orbits WHERE toe_ms = ? AND satellite = ? AND checksum = ?';
    const [row] = this.database.rows<[string, Buffer]>(sql, ...key);
    const origins = row ? `${row[0]}`.split(' ') : [];
    if (origins.includes(origin) || origins.length >= mostOrigins) return false;
    // A checksum is easily forged, and must not let other numbers take over a version's origins.
    if (row && checksumOf(row[1], toeMs) === key[2] && !row[1].equals(record)) return false;
    const values = [[...origins, origin].join(' '), record];
    this.database.run('REPLACE INTO orbits VALUES (?, ?, ?, ?, ?)', ...key, ...values);
    return true;
  }

  /** Those whose reference time lies in a range, lazily and in order. */
  *reports(fromMs: GpsMs, toMs: GpsMs): Generator<OrbitReport, void> {
    for (const reports of this.byTime(fromMs, toMs)) yield* reports;
  }

  /** For a file, which cannot name origins: of the broadcast versions of each ephemeris, those that most stations sent. */
  *ephemerides(fromMs: GpsMs, toMs: GpsMs): Generator<Ephemeris, void> {
    const support = ({ origins }: OrbitReport): number => (origins.includes(FROM_FILE) ? Infinity : origins.length);
    for (const all of this.byTime(fromMs, toMs)) {
      const reports = all.filter(({ ephemeris }) => !ephemeris.precise);
      for (const report of reports) {
        const rivals = reports.filter(({ ephemeris }) => ephemeris.satellite === report.ephemeris.satellite);
        if (rivals.every((rival) => support(rival) <= support(report))) yield report.ephemeris;
      }
    }
  }

  /** One satellite's, whose reference time lies in a range. */
  of(satellite: SatelliteId, fromMs: GpsMs, toMs: GpsMs): OrbitReport[] {
    const sql = `SELECT ${COLUMNS} FROM orbits WHERE toe_ms >= ? AND toe_ms < ? AND satellite = ? ORDER BY toe_ms`;
    return this.read(this.database.rows<Row>(sql, fromMs, toMs, satellite));
  }

  /** How many versions a station has sent of one satellite's, whose reference time lies in a range. */
  countOf(satellite: SatelliteId, origin: string, fromMs: GpsMs, toMs: GpsMs): number {
    const sql = `SELECT count(*) FROM orbits WHERE toe_ms >= ? AND toe_ms < ? AND satellite = ?
                 AND instr(' ' || origins || ' ', ?)`;
    return this.database.value<number>(sql, fromMs, toMs, satellite, ` ${origin} `) ?? 0;
  }

  remove(beforeMs: GpsMs): void {
    this.database.run('DELETE FROM orbits WHERE toe_ms < ?', beforeMs);
  }

  private *byTime(fromMs: GpsMs, toMs: GpsMs): Generator<OrbitReport[], void> {
    const next = (ms: GpsMs): GpsMs | undefined =>
      this.database.value<number>('SELECT min(toe_ms) FROM orbits WHERE toe_ms >= ? AND toe_ms < ?', ms, toMs);
    for (let [afterMs, toeMs] = [fromMs, next(fromMs)]; toeMs !== undefined; toeMs = next(afterMs)) {
      yield this.read(this.database.rows<Row>(`SELECT ${COLUMNS} FROM orbits WHERE toe_ms = ?`, toeMs));
      afterMs = Math.max(afterMs, toeMs) + 1;
    }
  }

  private read(rows: readonly Row[]): OrbitReport[] {
    const decode = (record: Buffer): Ephemeris => (decodeRecord(record) as { ephemeris: Ephemeris }).ephemeris;
    return rows.flatMap((row): OrbitReport[] => {
      const ephemeris = this.damage.read('ephemerides', row, decode);
      if (!ephemeris) return [];
      return [{ ephemeris, origins: `${row[3]}`.split(' ') }];
    });
  }
}
