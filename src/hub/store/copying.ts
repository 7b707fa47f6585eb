// Copies what can be read of one store into another, passing over broken pages.
import { type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import { type Database, faultOf, type Parameter } from './database.js';
import type { Loss } from './facts.js';
import { END_OF_TIME_MS, placeOf, timeOf } from './observations.js';
import { STATION_KEYS } from './stations.js';

/** Rows of one table that are read in the order of one numeric column. */
export interface RowRun {
  table: string;
  key: string;
  /** Picks the rows, with the columns that come before `key` in the table's primary key. */
  where: string;
  /** For people. */
  kind: string;
  station?: string;
}

const PAGE_ROWS: number = 500;
/** A checkpoint's row is a thousand times an epoch's. */
const LARGE_PAGE_ROWS: number = 20;
/** With the last hour, a hub can go on. */
const RECENT_MS: number = MS_PER_HOUR;

/** The tables that grow with time, and what their rows are called. All others are small. */
const GROWING: Readonly<Record<string, string>> = {
  observations: 'observations',
  solutions: 'solutions',
  finals: 'final solutions',
  corrections: 'corrections',
  batteries: 'battery voltages',
  checkpoints: 'checkpoints',
  session_states: 'checkpoints',
};

/** The small tables that can be read in pages, and by which column. The rest are read at once. */
const KEYS: Readonly<Record<string, string>> = {
  alarms: 'gps_ms',
  orbits: 'toe_ms',
  ephemerides: 'toe_ms',
  actions: 'id',
  warnings: 'id',
  aside: 'id',
  stations: 'key',
  runs: 'station',
  losses: 'station',
  checkpoint_parts: 'serial',
};

const KINDS: Readonly<Record<string, string>> = {
  facts: "the hub's own records, such as surveys",
  station_records: 'zeros and the states of alarms',
  orbits: 'ephemerides',
  actions: "operators' actions",
  aside: 'records set aside',
  runs: 'acknowledgements to sites',
  losses: "sites' reports of losses",
  retained: 'retained messages',
  checkpoint_parts: 'checkpoints',
};

/** A failure to read, as opposed to one of the program. A bad sector gives an error of the disk. */
function isUnreadable(error: unknown): boolean {
  return faultOf(error) === 'damaged' || faultOf(error) === 'disk';
}

export class Copier {
  /** What could not be read, as far as the copying has got. */
  readonly losses: Loss[] = [];

  /** `to` has the tables of `from`, with the same columns or more. */
  constructor(
    private readonly from: Database,
    private readonly to: Database,
  ) {}

  /** Copies the small tables, and the last hour of the others. Returns the time from which all has been copied. */
  copyRecords(): GpsMs {
    const tables = this.to.rows<[string]>("SELECT name FROM sqlite_schema WHERE type = 'table'").flat();
    for (const table of tables.filter((name) => !GROWING[name] && name !== 'sessions')) {
      const kind = KINDS[table] ?? table;
      if (KEYS[table]) this.copyAll({ table, key: KEYS[table], where: '1', kind }, 0);
      else this.copyByName(table, kind);
    }
    for (const [key, station] of this.stations()) {
      for (const span of ['hourly', 'daily']) {
        const where = `station = ${key} AND span = '${span}'`;
        this.copyAll({ table: 'sessions', key: 'gps_ms', where, kind: `${span} sessions`, station }, 0);
      }
    }
    const lastsMs = this.to.rows<[GpsMs]>('SELECT last_ms FROM stations WHERE last_ms ORDER BY last_ms').flat();
    const recentFromMs = Math.max(0, (lastsMs[(lastsMs.length - 1) >> 1] ?? 0) - RECENT_MS);
    // The copier of the older rows goes on from a store that is up to date, whose checkpoints may have another shape.
    const isOldShape = ({ table }: RowRun): boolean => table === 'checkpoints' && tables.includes('checkpoint_parts');
    for (const run of this.growingRuns()) this.copyAll(run, isOldShape(run) ? 0 : recentFromMs);
    return recentFromMs;
  }

  /** The rows that grow with time, in an order that stays the same. */
  growingRuns(): RowRun[] {
    return Object.entries(GROWING).flatMap(([table, kind]): RowRun[] => {
      const columns = this.columnsOf(this.from, table);
      const known = this.columnsOf(this.to, table);
      if (columns.length === 0 || !columns.every((name) => known.includes(name))) return [];
      if (!columns.includes('station')) return [{ table, key: columns[0], where: '1', kind }];
      return this.stations().map(([key, station]) => ({
        table,
        key: 'gps_ms',
        where: `station = ${key}`,
        kind,
        station,
      }));
    });
  }

  /** Copies some rows from `fromMs` on, and before `toMs`. Returns the time from which to go on, if any are left. */
  copyPage(run: RowRun, fromMs: GpsMs, toMs: GpsMs): GpsMs | undefined {
    const [keyOf, msOf] = run.key === 'place' ? [placeOf, timeOf] : [Number, Number];
    let key: number | undefined = keyOf(fromMs);
    while (key !== undefined && msOf(key) <= fromMs) key = this.copyFrom(run, key, keyOf(toMs));
    return key === undefined ? undefined : msOf(key);
  }

  private copyAll(run: RowRun, fromMs: GpsMs): void {
    const keyOf = run.key === 'place' ? placeOf : Number;
    for (let key: number | undefined = keyOf(fromMs); key !== undefined; )
      key = this.copyFrom(run, key, keyOf(END_OF_TIME_MS));
  }

  /** Returns the key from which to go on, if any rows are left. */
  private copyFrom(run: RowRun, first: number, end: number): number | undefined {
    const columns = this.columnsOf(this.from, run.table);
    const isLarge = run.kind === 'checkpoints';
    for (let limit = isLarge ? LARGE_PAGE_ROWS : PAGE_ROWS; limit >= 1; limit >>= 1) {
      const rows = this.read(run, columns, first, end, limit);
      if (!rows) continue;
      this.insert(run.table, columns, rows);
      if (rows.length < limit) return undefined;
      const last = Number(rows[rows.length - 1][columns.indexOf(run.key)]);
      if (last > first) return last;
      // More rows than a page holds may share this key.
      this.insert(run.table, columns, this.read(run, columns, first, first + 1, STATION_KEYS) ?? []);
      return first + 1;
    }
    const next = this.nextReadable(run, columns, first, end);
    const isTime = run.key === 'place' || run.key.endsWith('_ms');
    const [fromMs, toMs] = [first, next].map((key) => (run.key === 'place' && key ? timeOf(key) : key));
    this.losses.push({ kind: run.kind, station: run.station, ...(isTime ? { fromMs, toMs } : {}) });
    return next;
  }

  /** The first key after a broken page: by ever longer strides until one can be read, and then back by halves. */
  private nextReadable(run: RowRun, columns: readonly string[], broken: number, end: number): number | undefined {
    let [bad, good] = [broken, broken + 1];
    for (let stride = 2; !this.read(run, columns, good, end, 1); stride *= 2) {
      if (good >= end) return undefined;
      [bad, good] = [good, Math.min(end, good + stride)];
    }
    while (good - bad > 1) {
      const middle = bad + Math.floor((good - bad) / 2);
      if (this.read(run, columns, middle, end, 1)) good = middle;
      else bad = middle;
    }
    return good < end ? good : undefined;
  }

  /** Undefined if the rows lie on a broken page. */
  private read(
    run: RowRun,
    columns: readonly string[],
    first: number,
    end: number,
    limit: number,
  ): Parameter[][] | undefined {
    const { table, key, where } = run;
    const sql = `SELECT ${columns} FROM ${table} WHERE ${where} AND ${key} >= ? AND ${key} < ? ORDER BY ${key} LIMIT ?`;
    return this.tryRows(sql, first, end, limit);
  }

  /** From both ends, up to the first broken page that each meets. */
  private copyByName(table: string, kind: string): void {
    const columns = this.columnsOf(this.from, table);
    const all = this.tryRows(`SELECT ${columns} FROM ${table}`);
    this.insert(table, columns, all ?? []);
    if (all) return;
    this.losses.push({ kind });
    for (const order of ['ASC', 'DESC']) {
      const sql = `SELECT ${columns} FROM ${table} ORDER BY ${columns[0]} ${order} LIMIT 1 OFFSET ?`;
      for (let [at, rows] = [0, this.tryRows(sql, 0)]; rows?.length; rows = this.tryRows(sql, ++at))
        this.insert(table, columns, rows);
    }
  }

  private tryRows(sql: string, ...values: number[]): Parameter[][] | undefined {
    try {
      return this.from.rows<Parameter[]>(sql, ...values);
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      return undefined;
    }
  }

  /** A row that is there already is newer, and stays. One whose key is no longer a number is left out. */
  private insert(table: string, columns: readonly string[], rows: readonly Parameter[][]): void {
    const sql = `INSERT OR IGNORE INTO ${table} (${columns}) VALUES (${columns.map(() => '?')})`;
    const isNamed = ['name', 'topic'].includes(columns[0]);
    this.to.transaction((): void => {
      for (const row of rows) if (isNamed || Number.isSafeInteger(row[0])) this.to.run(sql, ...row);
    });
  }

  private stations(): [key: number, id: string][] {
    return this.to.rows('SELECT key, id FROM stations ORDER BY key');
  }

  private columnsOf(database: Database, table: string): string[] {
    return database.rows<[string]>('SELECT name FROM pragma_table_info(?)', table).flat();
  }
}
