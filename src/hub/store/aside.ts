import type { GpsMs } from '../../gnss/time.js';
import { checksumOf, type Damage } from './checksums.js';
import type { Database } from './database.js';

export const REASONS = ['ahead', 'too old', 'wrong time', 'changed base', 'second box', 'undecodable'] as const;

/** Why a record was not admitted. */
export type Reason = (typeof REASONS)[number];

export interface AsideRecord {
  station: string;
  reason: Reason;
  /** The time that it claims, if it can be read. */
  gpsMs?: GpsMs;
  /** The run of the site that sent it. */
  run: number;
  bytes: Uint8Array;
}

/** Each key that is absent matches all. */
export interface AsideFilter {
  station?: string;
  reason?: Reason;
  fromMs?: GpsMs;
  toMs?: GpsMs;
}

export interface AsideTally {
  station: string;
  reason: Reason;
  records: number;
  bytes: number;
  firstMs?: GpsMs;
  lastMs?: GpsMs;
}

/** What a row costs beside its record, with its indexes. */
export const ASIDE_ROW_BYTES: number = 100;

/** Records that the hub did not admit, as they came. A range runs from `fromMs` up to, but without, `toMs`. */
export class Aside {
  constructor(
    private readonly database: Database,
    private readonly damage: Damage,
  ) {}

  /** False if these very bytes lie here already. */
  add({ station, reason, gpsMs, run, bytes }: AsideRecord): boolean {
    const sql =
      'INSERT OR IGNORE INTO aside (station, reason, gps_ms, run, checksum, record) VALUES (?, ?, ?, ?, ?, ?)';
    return this.database.run(sql, station, reason, gpsMs ?? 0, run, checksumOf(bytes), bytes) > 0;
  }

  tallies(filter: AsideFilter = {}): AsideTally[] {
    const [where, values] = matching(filter);
    const sql = `SELECT station, reason, count(*), total(length(record) + ${ASIDE_ROW_BYTES}), min(nullif(gps_ms, 0)), max(gps_ms)
                 FROM aside WHERE ${where} GROUP BY station, reason`;
    return this.database
      .rows<[string, Reason, number, number, GpsMs | null, GpsMs]>(sql, ...values)
      .map(([station, reason, records, bytes, firstMs, lastMs]) => ({
        station,
        reason,
        records,
        bytes,
        firstMs: firstMs ?? undefined,
        lastMs: lastMs || undefined,
      }));
  }

  /** Removes up to `limit` records, and returns them in order of time. With `asked`, only those that an operator asked for. */
  take(filter: AsideFilter | 'asked', limit: number): AsideRecord[] {
    const [where, values] = filter === 'asked' ? ['asked', []] : matching(filter);
    const sql = `SELECT id, station, reason, gps_ms, run, record, checksum FROM aside WHERE ${where} ORDER BY gps_ms LIMIT ?`;
    const rows = this.database.rows<[number, string, Reason, GpsMs, number, Buffer, number]>(sql, ...values, limit);
    return rows.flatMap(([id, station, reason, gpsMs, run, record, checksum]): AsideRecord[] => {
      this.database.run('DELETE FROM aside WHERE id = ?', id);
      const bytes = this.damage.read('records set aside', [0, record, checksum], (sound) => sound);
      return bytes ? [{ station, reason, gpsMs: gpsMs || undefined, run, bytes }] : [];
    });
  }

  /** Marks records for the hub to readmit. Returns how many. */
  ask(filter: AsideFilter): number {
    const [where, values] = matching(filter);
    return this.database.run(`UPDATE aside SET asked = 1 WHERE ${where}`, ...values);
  }

  /** Returns how many were removed. */
  purge(filter: AsideFilter): number {
    const [where, values] = matching(filter);
    return this.database.run(`DELETE FROM aside WHERE ${where}`, ...values);
  }

  /** Removes the `count` records of a station that came first, but none that is here for the `spared` reason. */
  dropOldest(station: string, count: number, spared?: Reason): [reason: Reason, bytes: number][] {
    const oldest = 'FROM aside WHERE +station = ? AND +reason != ? ORDER BY id LIMIT ?';
    const dropped = this.database.rows<[Reason, number]>(
      `SELECT reason, length(record) ${oldest}`,
      station,
      spared ?? '',
      count,
    );
    this.database.run(`DELETE FROM aside WHERE id IN (SELECT id ${oldest})`, station, spared ?? '', count);
    return dropped;
  }
}

function matching({ station, reason, fromMs, toMs }: AsideFilter): [where: string, values: (string | number)[]] {
  const all = { 'station = ?': station, 'reason = ?': reason, 'gps_ms >= ?': fromMs, 'gps_ms < ?': toMs };
  const given = Object.entries(all).filter((entry): entry is [string, string | number] => entry[1] !== undefined);
  return [given.map(([term]) => term).join(' AND ') || '1', given.map(([, value]) => value)];
}
