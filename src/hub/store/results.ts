import type { GpsMs } from '../../gnss/time.js';
import type { SessionWithMotion } from '../../monitor/motion.js';
import { SOLVER_VERSION } from '../../solver/engine.js';
import type { EpochResult, Solution } from '../../solver/results.js';
import type { Session, Span } from '../../solver/sessions/session.js';
import { checksumOf, type Damage } from './checksums.js';
import type { Database } from './database.js';
import { packCorrections, packSolution, unpackCorrections, unpackSolution } from './packing.js';
import type { Stations } from './stations.js';

export type EpochCorrections = Pick<EpochResult, 'gpsMs' | 'corrections'>;

/** A result, and the version of the solver that made it. */
export type Stamped<Result> = Result & { solver: number };

/** The live series knows only the past. The final one is solved afterwards, and knows both sides of each epoch. */
export type Series = 'live' | 'final';

type Row<Content> = [gpsMs: GpsMs, content: Content, checksum: number | null, solver: number | null];

const TABLES: Readonly<Record<Series, string>> = { live: 'solutions', final: 'finals' };
/** Version 1 of the store named no solver, and had only one. */
const FIRST_SOLVER: number = 1;
const PAGE_ROWS: number = 1000;

/** Reads a long range lazily, holding no transaction open between pages. */
function* paged<Row extends { gpsMs: GpsMs }>(
  fromMs: GpsMs,
  page: (fromMs: GpsMs, limit: number) => Row[],
): Generator<Row, void> {
  for (let nextMs = fromMs; ; ) {
    const rows = page(nextMs, PAGE_ROWS);
    yield* rows;
    if (rows.length === 0) return;
    nextMs = Math.max(nextMs, rows[rows.length - 1].gpsMs) + 1;
  }
}

/** What was solved. A later result replaces an earlier one. Ranges run from `fromMs` up to, but without, `toMs`. */
export class Results {
  constructor(
    private readonly database: Database,
    private readonly stations: Stations,
    private readonly damage: Damage,
  ) {}

  addSolution(solution: Solution, series: Series = 'live'): void {
    const { station, gpsMs } = solution;
    const packed = packSolution(solution);
    const sql = `REPLACE INTO ${TABLES[series]} (station, gps_ms, packed, checksum, solver) VALUES (?, ?, ?, ?, ?)`;
    this.database.run(sql, this.stations.keyOf(station), gpsMs, packed, checksumOf(packed, gpsMs), SOLVER_VERSION);
  }

  firstSolutions(
    station: string,
    fromMs: GpsMs,
    toMs: GpsMs,
    limit: number,
    series: Series = 'live',
  ): Stamped<Solution>[] {
    return this.solutionsWhere(
      station,
      series,
      'AND gps_ms >= ? AND gps_ms < ? ORDER BY gps_ms LIMIT ?',
      fromMs,
      toMs,
      limit,
    );
  }

  /** Lazily and in order. */
  solutions(station: string, fromMs: GpsMs, toMs: GpsMs, series: Series = 'live'): Generator<Stamped<Solution>, void> {
    return paged(fromMs, (nextMs, limit) => this.firstSolutions(station, nextMs, toMs, limit, series));
  }

  newestSolution(station: string): Stamped<Solution> | undefined {
    return this.solutionsWhere(station, 'live', 'ORDER BY gps_ms DESC LIMIT 1')[0];
  }

  /** The motion is left out: it depends on the zero and the events, which may change. */
  addSession({ fromZeroEnuM, velocity, inverseVelocity, ...session }: SessionWithMotion): void {
    const { station, span, gpsMs } = session;
    const json = JSON.stringify(session, (_, value: unknown) =>
      typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(8)) : value,
    );
    const sql = 'REPLACE INTO sessions (station, span, gps_ms, json, checksum, solver) VALUES (?, ?, ?, ?, ?, ?)';
    this.database.run(sql, this.stations.keyOf(station), span, gpsMs, json, checksumOf(json, gpsMs), SOLVER_VERSION);
  }

  removeSession(station: string, span: Span, gpsMs: GpsMs): void {
    const sql = 'DELETE FROM sessions WHERE station = ? AND span = ? AND gps_ms = ?';
    this.database.run(sql, this.stations.keyOf(station), span, gpsMs);
  }

  /** By the start of their windows. */
  firstSessions(station: string, span: Span, fromMs: GpsMs, toMs: GpsMs, limit: number): Stamped<Session>[] {
    return this.sessionsWhere(
      station,
      span,
      'AND gps_ms >= ? AND gps_ms < ? ORDER BY gps_ms LIMIT ?',
      fromMs,
      toMs,
      limit,
    );
  }

  /** Lazily and in order. */
  sessions(station: string, span: Span, fromMs: GpsMs, toMs: GpsMs): Generator<Stamped<Session>, void> {
    return paged(fromMs, (nextMs, limit) => this.firstSessions(station, span, nextMs, toMs, limit));
  }

  /** Oldest first. */
  lastSessions(station: string, span: Span, limit: number): Stamped<Session>[] {
    return this.sessionsWhere(station, span, 'ORDER BY gps_ms DESC LIMIT ?', limit).reverse();
  }

  addCorrections({ gpsMs, corrections }: EpochCorrections): void {
    this.database.run('REPLACE INTO corrections VALUES (?, ?)', gpsMs, packCorrections(corrections));
  }

  corrections(fromMs: GpsMs, toMs: GpsMs, limit: number): EpochCorrections[] {
    const sql = 'SELECT gps_ms, deflated FROM corrections WHERE gps_ms >= ? AND gps_ms < ? ORDER BY gps_ms LIMIT ?';
    return this.database.rows<[GpsMs, Buffer]>(sql, fromMs, toMs, limit).flatMap(([gpsMs, deflated]) => {
      const corrections = this.damage.read('corrections', [gpsMs, deflated, null], unpackCorrections);
      return corrections ? [{ gpsMs, corrections }] : [];
    });
  }

  /** Removes up to `limit` of a station's oldest solutions before a time. Returns how many. */
  removeSolutions(station: string, beforeMs: GpsMs, limit: number, series: Series = 'live'): number {
    const sql = `DELETE FROM ${TABLES[series]} WHERE station = ?1 AND gps_ms IN
                 (SELECT gps_ms FROM ${TABLES[series]} WHERE station = ?1 AND gps_ms < ?2 ORDER BY gps_ms LIMIT ?3)`;
    return this.database.run(sql, this.stations.keyOf(station), beforeMs, limit);
  }

  removeCorrections(beforeMs: GpsMs, limit: number): number {
    const sql =
      'DELETE FROM corrections WHERE gps_ms IN (SELECT gps_ms FROM corrections WHERE gps_ms < ? ORDER BY gps_ms LIMIT ?)';
    return this.database.run(sql, beforeMs, limit);
  }

  /** Removes a station's solutions at these times, whose observations have been set aside. */
  withdraw(station: string, timesMs: readonly GpsMs[]): void {
    for (const table of Object.values(TABLES)) {
      const sql = `DELETE FROM ${table} WHERE station = ? AND gps_ms IN (SELECT value FROM json_each(?))`;
      this.database.run(sql, this.stations.keyOf(station), `[${timesMs}]`);
    }
  }

  /** Removes all results from a time on, which has turned out to lie in the future. */
  removeFrom(fromMs: GpsMs): void {
    const each = 'station IN (SELECT key FROM stations) AND gps_ms >= ?';
    for (const table of Object.values(TABLES)) this.database.run(`DELETE FROM ${table} WHERE ${each}`, fromMs);
    this.database.run(`DELETE FROM sessions WHERE span IN ('hourly', 'daily') AND ${each}`, fromMs);
    this.database.run('DELETE FROM corrections WHERE gps_ms >= ?', fromMs);
  }

  oldestSolutionMs(): GpsMs | undefined {
    return this.database.value('SELECT min((SELECT min(gps_ms) FROM solutions WHERE station = key)) FROM stations');
  }

  private solutionsWhere(station: string, series: Series, rest: string, ...values: number[]): Stamped<Solution>[] {
    const sql = `SELECT gps_ms, packed, checksum, solver FROM ${TABLES[series]} WHERE station = ? ${rest}`;
    return this.database.rows<Row<Buffer>>(sql, this.stations.keyOf(station), ...values).flatMap((row) => {
      const solution = this.damage.read('solutions', row, (packed) => unpackSolution(station, row[0], packed));
      return solution ? [Object.assign(solution, { solver: row[3] ?? FIRST_SOLVER })] : [];
    });
  }

  private sessionsWhere(station: string, span: Span, rest: string, ...values: number[]): Stamped<Session>[] {
    const sql = `SELECT gps_ms, json, checksum, solver FROM sessions WHERE station = ? AND span = ? ${rest}`;
    return this.database.rows<Row<string>>(sql, this.stations.keyOf(station), span, ...values).flatMap((row) => {
      const session = this.damage.read('sessions', row, (json): Session => JSON.parse(json));
      return session ? [{ ...session, solver: row[3] ?? FIRST_SOLVER }] : [];
    });
  }
}
