import type { GpsMs } from '../../gnss/time.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import { checksumOf, type Damage } from './checksums.js';
import type { Database } from './database.js';

type Row = [gpsMs: GpsMs, json: string, checksum: number | null];

/** The nearest change of the same alarm on one side of `this`, among those that meet a condition. */
function neighbour(side: '<' | '>', condition: string): string {
  return `(SELECT state FROM alarms WHERE station = this.station AND rule = this.rule AND gps_ms ${side} this.gps_ms
           AND ${condition} ORDER BY gps_ms ${side === '<' ? 'DESC' : 'ASC'} LIMIT 1)`;
}

/**
 * Late data find again, at another time, a change that people were told of. Such a twin is stored, since the change that
 * separates the two may yet be found, but it is not listed: one that follows a like change, or that a told one follows.
 */
const IS_LISTED: string = `(told OR (state != coalesce(${neighbour('<', '1')}, 'cleared')
  AND state IS NOT ${neighbour('>', '(told OR state != this.state)')}))`;

/** Every change of every alarm. Ranges run from `fromMs` up to, but without, `toMs`. */
export class AlarmLog {
  constructor(
    private readonly database: Database,
    private readonly damage: Damage,
  ) {}

  /** A change that people were `told` of stays for good. */
  add(event: AlarmEvent, told: boolean = false): void {
    const { gpsMs, station, rule, state } = event;
    const json = JSON.stringify(event);
    const sql = `INSERT INTO alarms (gps_ms, station, rule, state, told, json, checksum) VALUES (?, ?, ?, ?, ?, ?, ?)
                 ON CONFLICT DO UPDATE SET told = excluded.told, json = excluded.json, checksum = excluded.checksum
                 WHERE excluded.told OR NOT told`;
    this.database.run(sql, gpsMs, station, rule, state, Number(told), json, checksumOf(json, gpsMs));
  }

  /** Forgets the changes in a range that nobody was told of, since these stations have been judged again. */
  removeUntold(fromMs: GpsMs, toMs: GpsMs, stations: readonly string[]): void {
    const sql = `DELETE FROM alarms WHERE gps_ms >= ? AND gps_ms < ? AND NOT told
                 AND +station IN (SELECT value FROM json_each(?))`;
    this.database.run(sql, fromMs, toMs, JSON.stringify(stations));
  }

  /** Moves the told changes after a time, which has turned out to lie in the future, to that time, and drops the others. */
  redate(gpsMs: GpsMs): void {
    const told = this.read('WHERE gps_ms > ? AND told ORDER BY gps_ms', gpsMs);
    this.database.run('DELETE FROM alarms WHERE gps_ms > ?', gpsMs);
    for (const [index, event] of told.entries()) this.add({ ...event, gpsMs: gpsMs - told.length + index + 1 }, true);
  }

  /** The newest `limit` changes in a range, oldest first. */
  list(fromMs: GpsMs, toMs: GpsMs, limit: number): AlarmEvent[] {
    const where = `WHERE gps_ms >= ? AND gps_ms < ? AND ${IS_LISTED} ORDER BY gps_ms DESC LIMIT ?`;
    return this.read(where, fromMs, toMs, limit).reverse();
  }

  /** The last change that people were told of, for each alarm. */
  lastTold(): AlarmEvent[] {
    return this.read(`WHERE told AND ${neighbour('>', 'told')} IS NULL`);
  }

  private read(where: string, ...values: number[]): AlarmEvent[] {
    return this.database
      .rows<Row>(`SELECT gps_ms, json, checksum FROM alarms AS this ${where}`, ...values)
      .flatMap((row) => this.damage.read('alarms', row, (json): AlarmEvent => JSON.parse(json)) ?? []);
  }
}
