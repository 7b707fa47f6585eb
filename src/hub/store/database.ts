/** The only module that touches libsql, which aborts the process on a parameter or a text that it does not expect. */
import Libsql from 'libsql';
import { messageOf } from '../../errors.js';

export type Parameter = number | string | Uint8Array | null;

/**
 * `disk`: full or failing; what was being written is lost, and may be written again. `damaged`: the file's structure is
 * broken. `denied`: it cannot be opened or written by this user. `locked`: another program holds it.
 */
export type StoreFault = 'disk' | 'damaged' | 'denied' | 'locked';

/** A failure of the store rather than of the program. */
export class StoreError extends Error {
  override readonly name: string = 'StoreError';

  constructor(
    readonly fault: StoreFault,
    message: string,
  ) {
    super(message);
  }
}

/** By SQLite's primary result code. */
const FAULTS: Readonly<Record<number, StoreFault>> = {
  3: 'denied',
  5: 'locked',
  6: 'locked',
  8: 'denied',
  10: 'disk',
  11: 'damaged',
  13: 'disk',
  14: 'denied',
  18: 'damaged',
  26: 'damaged',
};

export function faultOf(error: unknown): StoreFault | undefined {
  return error instanceof StoreError ? error.fault : undefined;
}

export class Database {
  /** Hears of broken structure, whoever was reading. */
  onDamage?: (error: StoreError) => void;
  private readonly connection: Libsql.Database;
  private readonly statements: Map<string, Libsql.Statement> = new Map();

  constructor(path: string) {
    try {
      this.connection = new Libsql(path);
    } catch (error) {
      throw new StoreError('denied', messageOf(error));
    }
  }

  exec(sql: string): void {
    this.typed(() => this.connection.exec(sql));
  }

  /** Returns the number of rows changed. */
  run(sql: string, ...parameters: Parameter[]): number {
    return this.typed(() => this.prepare(sql, () => sql).run(parameters).changes);
  }

  /** The rows of a SELECT. Each is an array of its columns. Blobs are Buffers. */
  rows<Row extends unknown[]>(sql: string, ...parameters: Parameter[]): Row[] {
    const rows = this.typed(() =>
      this.prepare(sql, () => this.withTextAsHex(sql))
        .raw(true)
        .all(parameters),
    ) as unknown[][];
    for (const row of rows) {
      for (let column = 0; column < row.length; column++) {
        const value = row[column];
        if (value instanceof ArrayBuffer) row[column] = Buffer.from(value);
        else if (typeof value === 'string') row[column] = Buffer.from(value, 'hex').toString();
      }
    }
    return rows as Row[];
  }

  /** The first column of the first row; undefined for NULL or no row. */
  value<Value>(sql: string, ...parameters: Parameter[]): Value | undefined {
    return this.rows<[Value | null]>(sql, ...parameters)[0]?.[0] ?? undefined;
  }

  /** The value of a setting such as `user_version`. */
  pragma(name: string): number {
    const sql = `PRAGMA ${name}`;
    const rows = this.typed(() => this.connection.prepare(sql).raw(true).all([])) as number[][];
    return rows[0]?.[0] ?? 0;
  }

  /** All or nothing. Within another transaction it joins that one. */
  transaction<Result>(work: () => Result): Result {
    if (this.connection.inTransaction) return work();
    this.exec('BEGIN IMMEDIATE');
    try {
      const result = work();
      this.exec('COMMIT');
      return result;
    } catch (error) {
      // SQLite rolls back by itself after some failures, a full disk among them.
      if (this.connection.inTransaction) this.exec('ROLLBACK');
      throw error;
    }
  }

  close(): void {
    this.statements.clear();
    this.connection.close();
  }

  private prepare(key: string, sql: () => string): Libsql.Statement {
    let statement = this.statements.get(key);
    if (!statement) {
      statement = this.connection.prepare(sql());
      this.statements.set(key, statement);
    }
    return statement;
  }

  /** One flipped bit can make any value a text that is not UTF-8, and libsql aborts the process on reading such. */
  private withTextAsHex(select: string): string {
    const names = this.connection
      .prepare(select)
      .columns()
      .map((_, index) => `c${index}`);
    const values = names.map((name) => `iif(typeof(${name}) = 'text', hex(${name}), ${name})`);
    return `WITH found(${names}) AS (${select}) SELECT ${values} FROM found`;
  }

  private typed<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      const fault = FAULTS[Number((error as { rawCode?: number }).rawCode) & 0xff];
      if (!fault) throw error;
      const typed = new StoreError(fault, messageOf(error));
      if (fault === 'damaged') this.onDamage?.(typed);
      throw typed;
    }
  }
}
