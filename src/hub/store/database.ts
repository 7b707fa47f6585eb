/** The only module that touches libsql, which aborts the process on a parameter that it does not expect. */
import Libsql from 'libsql';

export type Parameter = number | string | Uint8Array | null;

/** A failure of the disk rather than of the program: what was being written is lost, and may be written again. */
export function isDiskFailure(error: unknown): boolean {
  return /^SQLITE_(FULL|IOERR|CANTOPEN)/.test(String((error as { code?: unknown } | undefined)?.code));
}

export class Database {
  private readonly connection: Libsql.Database;
  private readonly statements: Map<string, Libsql.Statement> = new Map();

  constructor(path: string) {
    this.connection = new Libsql(path);
  }

  exec(sql: string): void {
    this.connection.exec(sql);
  }

  /** Returns the number of rows changed. */
  run(sql: string, ...parameters: Parameter[]): number {
    return this.prepare(sql).run(parameters).changes;
  }

  /** Each row is an array of its columns. Blobs are Buffers. */
  rows<Row extends unknown[]>(sql: string, ...parameters: Parameter[]): Row[] {
    const rows = this.prepare(sql).raw(true).all(parameters) as unknown[][];
    for (const row of rows) {
      for (let column = 0; column < row.length; column++) {
        const value = row[column];
        if (value instanceof ArrayBuffer) row[column] = Buffer.from(value);
      }
    }
    return rows as Row[];
  }

  /** The first column of the first row; undefined for NULL or no row. */
  value<Value>(sql: string, ...parameters: Parameter[]): Value | undefined {
    return this.rows<[Value | null]>(sql, ...parameters)[0]?.[0] ?? undefined;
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

  private prepare(sql: string): Libsql.Statement {
    let statement = this.statements.get(sql);
    if (!statement) {
      statement = this.connection.prepare(sql);
      this.statements.set(sql, statement);
    }
    return statement;
  }
}
