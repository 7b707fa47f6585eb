import type { Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import { checksumOf, type Damage } from './checksums.js';
import type { Database } from './database.js';

/** What an operator asks for. A zero or a mute with no station is for all. */
export type ActionRequest = { by: string; comment?: string } & (
  | { kind: 'acknowledge'; station: string; rule: string }
  | { kind: 'zero'; station?: string; fromMs: GpsMs; durationMs?: number }
  | { kind: 'event'; station: string; atMs: GpsMs; offsetEnuM: Vector3 }
  | { kind: 'mute'; station?: string; untilUnixMs: number }
  | { kind: 'unmute'; station?: string }
);

/** A request that was carried out, with the time of that by the data and by the system's clock. */
export type OperatorAction = ActionRequest & {
  gpsMs: GpsMs;
  unixMs: number;
  /** Of a zero, by station: the setting of network.yaml that it replaced. Once that is edited, the file holds again. */
  replaces?: Record<string, string>;
};

/** What operators have done, kept for ever. */
export class Actions {
  constructor(
    private readonly database: Database,
    private readonly damage: Damage,
  ) {}

  add(action: OperatorAction): void {
    const json = JSON.stringify(action);
    const sql = 'INSERT INTO actions (gps_ms, json, checksum) VALUES (?, ?, ?)';
    this.database.run(sql, action.gpsMs, json, checksumOf(json, action.gpsMs));
  }

  /** The last `limit` in a range, in the order in which they were done. */
  list(fromMs: GpsMs = 0, toMs: GpsMs = Number.MAX_SAFE_INTEGER, limit: number = -1): OperatorAction[] {
    const sql = 'SELECT gps_ms, json, checksum FROM actions WHERE gps_ms >= ? AND gps_ms < ? ORDER BY id DESC LIMIT ?';
    return this.database
      .rows<[GpsMs, string, number]>(sql, fromMs, toMs, limit)
      .flatMap((row) => this.damage.read("operators' actions", row, (json): OperatorAction => JSON.parse(json)) ?? [])
      .reverse();
  }
}
