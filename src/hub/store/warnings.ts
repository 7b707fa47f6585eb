import type { GpsMs } from '../../gnss/time.js';
import type { Database } from './database.js';

/** Something that the hub has warned of. */
export interface Warning {
  /** When it was last given, by the data and by the system's clock. */
  gpsMs: GpsMs;
  unixMs: number;
  message: string;
  /** How often it was given. Messages within a day that differ only in their numbers are one warning. */
  count: number;
  /** It is also among the status's problems, for a day. */
  standing: boolean;
}

export const STANDING_MS: number = 86_400_000;
const MOST_KEPT: number = 10_000;

/** Without its numbers and satellites. Numbers within other names, such as S001, are kept. */
function gistOf(message: string): string {
  return message.replace(/(?<=of )[GECJ]\d\d\b/g, '#').replace(/(?<![\w-])-?\d[\d.:T-]*(?!\w)/g, '#');
}

/** The newest warnings. The journal of a Raspberry Pi does not outlast a reboot, so they are kept here too. */
export class Warnings {
  constructor(private readonly database: Database) {}

  add({ gpsMs, unixMs, message, standing }: Omit<Warning, 'count'>): void {
    const values = [gistOf(message), gpsMs, unixMs, message, Number(standing)];
    const again = `UPDATE warnings SET gps_ms = ?2, unix_ms = ?3, message = ?4, standing = ?5, count = count + 1
                   WHERE gist = ?1 AND abs(?3 - unix_ms) < ${STANDING_MS}`;
    if (this.database.run(again, ...values) > 0) return;
    this.database.run('INSERT INTO warnings VALUES (NULL, ?, ?, ?, ?, ?, 1)', ...values);
    this.database.run('DELETE FROM warnings WHERE id <= (SELECT max(id) FROM warnings) - ?', MOST_KEPT);
  }

  /** The newest `limit` in a range, oldest first. */
  list(fromMs: GpsMs = 0, toMs: GpsMs = Number.MAX_SAFE_INTEGER, limit: number = -1): Warning[] {
    return this.select('gps_ms >= ? AND gps_ms < ? ORDER BY gps_ms DESC, id DESC LIMIT ?', fromMs, toMs, limit);
  }

  /** Those that still count as problems. */
  standing(unixMs: number, limit: number): Warning[] {
    return this.select(`standing AND abs(? - unix_ms) < ${STANDING_MS} ORDER BY id DESC LIMIT ?`, unixMs, limit);
  }

  private select(where: string, ...parameters: number[]): Warning[] {
    const sql = `SELECT gps_ms, unix_ms, message, count, standing FROM warnings WHERE ${where}`;
    return this.database
      .rows<[GpsMs, number, string, number, number]>(sql, ...parameters)
      .map(([gpsMs, unixMs, text, count, stands]) => ({ gpsMs, unixMs, message: `${text}`, count, standing: !!stands }))
      .reverse();
  }
}
