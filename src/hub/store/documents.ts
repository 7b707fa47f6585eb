import { checksumOf, type Damage } from './checksums.js';
import type { Database } from './database.js';

/** A table of small, named JSON records that cannot be made again. Each is kept twice, so that a flipped bit costs nothing. */
export class Documents<Values> {
  constructor(
    private readonly database: Database,
    private readonly table: 'facts' | 'station_records',
    private readonly damage: Damage,
  ) {}

  get<Name extends keyof Values & string>(name: Name): Values[Name] | undefined {
    const sql = `SELECT json, spare, checksum FROM ${this.table} WHERE name = ?`;
    const [row] = this.database.rows<[string, string | null, number | null]>(sql, name);
    if (!row) return undefined;
    const [json, spare, checksum] = row;
    const isSound = (text: unknown): boolean => typeof text === 'string' && checksumOf(text) === checksum;
    try {
      if (json === spare || isSound(json) || (spare === null && checksum === null)) return JSON.parse(json);
      if (spare !== null && isSound(spare)) return JSON.parse(spare);
    } catch {
      // Noted below.
    }
    this.damage.note('records', name);
    return undefined;
  }

  set<Name extends keyof Values & string>(name: Name, value: Values[Name] | undefined): void {
    if (value === undefined) {
      this.database.run(`DELETE FROM ${this.table} WHERE name = ?`, name);
      return;
    }
    const json = JSON.stringify(value);
    const sql = `REPLACE INTO ${this.table} (name, json, spare, checksum) VALUES (?1, ?2, ?2, ?3)`;
    this.database.run(sql, name, json, checksumOf(json));
  }
}
