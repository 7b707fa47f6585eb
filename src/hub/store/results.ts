import { type GpsMs, MS_PER_MINUTE } from '../../gnss/time.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import type { SessionWithMotion } from '../../monitor/motion.js';
import type { Session, Span } from '../../monitor/sessions.js';
import type { EpochResult, Solution } from '../../solver/results.js';
import type { Database } from './database.js';
import { packCorrections, packSolution, unpackCorrections, unpackSolution } from './packing.js';
import type { Stations } from './stations.js';

export type EpochCorrections = Pick<EpochResult, 'gpsMs' | 'corrections'>;

/** A change found in late data is the one that was seen live, if their times lie this close. */
const SAME_ALARM_MS: number = 10 * MS_PER_MINUTE;

const PAGE_ROWS: number = 1000;

/** Reads a long range lazily, holding no transaction open between pages. */
function* paged<Row extends { gpsMs: GpsMs }>(
  fromMs: GpsMs,
  page: (fromMs: GpsMs, limit: number) => Row[],
): Generator<Row, void> {
  for (let nextMs = fromMs; ; ) {
    const rows = page(nextMs, PAGE_ROWS);
    yield* rows;
    if (rows.length < PAGE_ROWS) return;
    nextMs = rows[rows.length - 1].gpsMs + 1;
  }
}

/** What was solved. A later result replaces an earlier one. Ranges run from `fromMs` up to, but without, `toMs`. */
export class Results {
  constructor(
    private readonly database: Database,
    private readonly stations: Stations,
  ) {}

  addSolution(solution: Solution): void {
    const key = this.stations.keyOf(solution.station);
    this.database.run('REPLACE INTO solutions VALUES (?, ?, ?)', key, solution.gpsMs, packSolution(solution));
  }

  firstSolutions(station: string, fromMs: GpsMs, toMs: GpsMs, limit: number): Solution[] {
    const sql =
      'SELECT gps_ms, packed FROM solutions WHERE station = ? AND gps_ms >= ? AND gps_ms < ? ORDER BY gps_ms LIMIT ?';
    const rows = this.database.rows<[GpsMs, Buffer]>(sql, this.stations.keyOf(station), fromMs, toMs, limit);
    return rows.map(([gpsMs, packed]) => unpackSolution(station, gpsMs, packed));
  }

  /** Lazily and in order. */
  solutions(station: string, fromMs: GpsMs, toMs: GpsMs): Generator<Solution, void> {
    return paged(fromMs, (nextMs, limit) => this.firstSolutions(station, nextMs, toMs, limit));
  }

  newestSolution(station: string): Solution | undefined {
    const sql = 'SELECT gps_ms, packed FROM solutions WHERE station = ? ORDER BY gps_ms DESC LIMIT 1';
    const [row] = this.database.rows<[GpsMs, Buffer]>(sql, this.stations.keyOf(station));
    return row && unpackSolution(station, ...row);
  }

  /** The motion is left out: it depends on the zero and the events, which may change. */
  addSession({ fromZeroEnuM, velocity, inverseVelocity, ...session }: SessionWithMotion): void {
    const key = this.stations.keyOf(session.station);
    const json = JSON.stringify(session, (_, value: unknown) =>
      typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(8)) : value,
    );
    this.database.run('REPLACE INTO sessions VALUES (?, ?, ?, ?)', key, session.span, session.gpsMs, json);
  }

  /** By the start of their windows. */
  firstSessions(station: string, span: Span, fromMs: GpsMs, toMs: GpsMs, limit: number): Session[] {
    const sql =
      'SELECT json FROM sessions WHERE station = ? AND span = ? AND gps_ms >= ? AND gps_ms < ? ORDER BY gps_ms LIMIT ?';
    const rows = this.database.rows<[string]>(sql, this.stations.keyOf(station), span, fromMs, toMs, limit);
    return rows.map(([json]): Session => JSON.parse(json));
  }

  /** Lazily and in order. */
  sessions(station: string, span: Span, fromMs: GpsMs, toMs: GpsMs): Generator<Session, void> {
    return paged(fromMs, (nextMs, limit) => this.firstSessions(station, span, nextMs, toMs, limit));
  }

  /** Oldest first. */
  lastSessions(station: string, span: Span, limit: number): Session[] {
    const sql = 'SELECT json FROM sessions WHERE station = ? AND span = ? ORDER BY gps_ms DESC LIMIT ?';
    return this.database
      .rows<[string]>(sql, this.stations.keyOf(station), span, limit)
      .map(([json]): Session => JSON.parse(json))
      .reverse();
  }

  addCorrections({ gpsMs, corrections }: EpochCorrections): void {
    this.database.run('REPLACE INTO corrections VALUES (?, ?)', gpsMs, packCorrections(corrections));
  }

  corrections(fromMs: GpsMs, toMs: GpsMs, limit: number): EpochCorrections[] {
    const sql = 'SELECT gps_ms, deflated FROM corrections WHERE gps_ms >= ? AND gps_ms < ? ORDER BY gps_ms LIMIT ?';
    const rows = this.database.rows<[GpsMs, Buffer]>(sql, fromMs, toMs, limit);
    return rows.map(([gpsMs, deflated]) => ({ gpsMs, corrections: unpackCorrections(deflated) }));
  }

  /** A change that people were `told` of stays in the log for good. One found again in late data is not logged twice. */
  addAlarm(event: AlarmEvent, told: boolean = false): void {
    const { gpsMs, station, rule, state } = event;
    const twin =
      'SELECT 1 FROM alarms WHERE gps_ms BETWEEN ? AND ? AND station = ? AND rule = ? AND state = ? AND told';
    const reachMs = event.live ? 0 : SAME_ALARM_MS;
    if (!told && this.database.value(twin, gpsMs - reachMs, gpsMs + reachMs, station, rule, state)) return;
    const sql = 'REPLACE INTO alarms VALUES (?, ?, ?, ?, ?, ?)';
    this.database.run(sql, gpsMs, station, rule, state, Number(told), JSON.stringify(event));
  }

  /** Forgets the changes in a range that nobody was told of, since a new pass is about to judge it again. */
  removeUntoldAlarms(fromMs: GpsMs, toMs: GpsMs): void {
    this.database.run('DELETE FROM alarms WHERE gps_ms >= ? AND gps_ms < ? AND NOT told', fromMs, toMs);
  }

  /** The newest `limit` changes in a range, oldest first. */
  alarms(fromMs: GpsMs, toMs: GpsMs, limit: number): AlarmEvent[] {
    const sql = 'SELECT json FROM alarms WHERE gps_ms >= ? AND gps_ms < ? ORDER BY gps_ms DESC LIMIT ?';
    return this.database
      .rows<[string]>(sql, fromMs, toMs, limit)
      .map(([json]): AlarmEvent => JSON.parse(json))
      .reverse();
  }

  /** Removes up to `limit` of a station's oldest solutions before a time. Returns how many. */
  removeSolutions(station: string, beforeMs: GpsMs, limit: number): number {
    const sql = `DELETE FROM solutions WHERE station = ?1 AND gps_ms IN
                 (SELECT gps_ms FROM solutions WHERE station = ?1 AND gps_ms < ?2 ORDER BY gps_ms LIMIT ?3)`;
    return this.database.run(sql, this.stations.keyOf(station), beforeMs, limit);
  }

  removeCorrections(beforeMs: GpsMs, limit: number): number {
    const sql =
      'DELETE FROM corrections WHERE gps_ms IN (SELECT gps_ms FROM corrections WHERE gps_ms < ? ORDER BY gps_ms LIMIT ?)';
    return this.database.run(sql, beforeMs, limit);
  }

  oldestSolutionMs(): GpsMs | undefined {
    return this.database.value('SELECT min((SELECT min(gps_ms) FROM solutions WHERE station = key)) FROM stations');
  }
}
