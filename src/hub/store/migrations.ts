// The store's versions. A released step never changes: add another. So that none changes by accident, the steps use
// SQL and shapes of their own, and not the classes that read today's store.
import { deserialize } from 'node:v8';
import { inflateRawSync } from 'node:zlib';
import type { GpsMs } from '../../gnss/time.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import { recordsOfVersion1 } from '../../monitor/records.js';
import { packPart } from './checkpoints.js';
import { checksumOf } from './checksums.js';
import type { Database } from './database.js';

/** Takes a store from one version to the next, within a transaction. `warn` tells of what could not be carried over. */
export type Migration = (database: Database, warn: (message: string) => void) => void;

/** Observations are in order of time, as they are written and solved; results are by station, as they are read. */
function toVersion1(database: Database): void {
  database.exec(`CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
   CREATE TABLE stations (
     key INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE,
     epochs INTEGER NOT NULL DEFAULT 0, first_ms INTEGER, last_ms INTEGER);
   CREATE TABLE runs (station INTEGER, run INTEGER, ranges TEXT NOT NULL, PRIMARY KEY (station, run)) WITHOUT ROWID;
   CREATE TABLE observations (place INTEGER PRIMARY KEY, record BLOB NOT NULL);
   CREATE TABLE ephemerides (
     toe_ms INTEGER, satellite TEXT, issue INTEGER, health INTEGER, record BLOB NOT NULL,
     PRIMARY KEY (toe_ms, satellite, issue, health)) WITHOUT ROWID;
   CREATE TABLE losses (
     station INTEGER, first_ms INTEGER, last_ms INTEGER, epochs INTEGER NOT NULL,
     PRIMARY KEY (station, first_ms, last_ms)) WITHOUT ROWID;
   CREATE TABLE solutions (station INTEGER, gps_ms INTEGER, packed BLOB NOT NULL, PRIMARY KEY (station, gps_ms)) WITHOUT ROWID;
   CREATE TABLE sessions (
     station INTEGER, span TEXT, gps_ms INTEGER, json TEXT NOT NULL, PRIMARY KEY (station, span, gps_ms)) WITHOUT ROWID;
   CREATE TABLE corrections (gps_ms INTEGER PRIMARY KEY, deflated BLOB NOT NULL);
   CREATE TABLE alarms (
     gps_ms INTEGER, station TEXT, rule TEXT, state TEXT, told INTEGER NOT NULL, json TEXT NOT NULL,
     PRIMARY KEY (gps_ms, station, rule, state)) WITHOUT ROWID;
   CREATE TABLE checkpoints (before_ms INTEGER PRIMARY KEY, serial INTEGER NOT NULL, deflated BLOB NOT NULL);
   CREATE TABLE checkpoint_parts (serial INTEGER, part INTEGER, deflated BLOB NOT NULL, PRIMARY KEY (serial, part));
   CREATE TABLE retained (topic TEXT PRIMARY KEY, payload BLOB NOT NULL);`);
}

/** The large tables only gain columns, which SQLite does without reading them. */
const VERSION_2: string = `
  ALTER TABLE facts ADD spare TEXT; ALTER TABLE facts ADD checksum INTEGER;
  ALTER TABLE runs ADD first_ms INTEGER; ALTER TABLE runs ADD barred INTEGER;
  ALTER TABLE observations ADD checksum INTEGER; ALTER TABLE observations ADD run INTEGER;
  ALTER TABLE solutions ADD checksum INTEGER; ALTER TABLE solutions ADD solver INTEGER;
  ALTER TABLE sessions ADD checksum INTEGER; ALTER TABLE sessions ADD solver INTEGER;
  ALTER TABLE alarms ADD checksum INTEGER;
  CREATE INDEX alarms_by_rule ON alarms (station, rule, gps_ms);
  CREATE TABLE station_records (name TEXT PRIMARY KEY, json TEXT NOT NULL, spare TEXT, checksum INTEGER) WITHOUT ROWID;
  CREATE TABLE actions (id INTEGER PRIMARY KEY, gps_ms INTEGER NOT NULL, json TEXT NOT NULL, checksum INTEGER NOT NULL);
  CREATE TABLE warnings (
    id INTEGER PRIMARY KEY, gist TEXT NOT NULL, gps_ms INTEGER NOT NULL, unix_ms INTEGER NOT NULL,
    message TEXT NOT NULL, standing INTEGER NOT NULL, count INTEGER NOT NULL);
  CREATE TABLE orbits (
    toe_ms INTEGER, satellite TEXT, checksum INTEGER, origins TEXT NOT NULL, record BLOB NOT NULL,
    PRIMARY KEY (toe_ms, satellite, checksum)) WITHOUT ROWID;
  CREATE TABLE finals (
    station INTEGER, gps_ms INTEGER, packed BLOB NOT NULL, checksum INTEGER, solver INTEGER,
    PRIMARY KEY (station, gps_ms)) WITHOUT ROWID;
  CREATE TABLE batteries (station INTEGER, gps_ms INTEGER, volts REAL NOT NULL, PRIMARY KEY (station, gps_ms)) WITHOUT ROWID;
  CREATE TABLE aside (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL, reason TEXT NOT NULL, gps_ms INTEGER NOT NULL, run INTEGER NOT NULL,
    checksum INTEGER NOT NULL, asked INTEGER, record BLOB NOT NULL, UNIQUE (station, gps_ms, checksum));
  CREATE INDEX aside_by_reason ON aside (reason, gps_ms);
  CREATE INDEX aside_asked ON aside (gps_ms) WHERE asked;
  ALTER TABLE checkpoints RENAME TO first_checkpoints;
  CREATE TABLE checkpoints (
    before_ms INTEGER, part TEXT, checksum INTEGER NOT NULL, packed BLOB NOT NULL, PRIMARY KEY (before_ms, part));
  CREATE TABLE session_states (
    before_ms INTEGER, part TEXT, checksum INTEGER NOT NULL, packed BLOB NOT NULL, PRIMARY KEY (before_ms, part));`;

/** The last hour's. Carrying all over would keep a hub of a hundred stations away for minutes. */
const CHECKPOINTS_CARRIED: number = 7;

interface FirstCheckpoint {
  beforeMs: GpsMs;
  engine: { stations: Map<string, { inner?: unknown }> };
  monitor: { stations: Map<string, unknown> };
  places: Map<string, string>;
  zeros: string;
}

/** Records leave the checkpoints, checkpoints are split by station, and ephemerides gain origins. */
function toVersion2(database: Database, warn: (message: string) => void): void {
  database.exec(VERSION_2);
  const timesMs = database.rows<[GpsMs]>('SELECT before_ms FROM first_checkpoints ORDER BY before_ms DESC').flat();
  let carried = 0;
  for (const beforeMs of timesMs) {
    const checkpoint = readFirstCheckpoint(database, beforeMs);
    if (!checkpoint) warn('a checkpoint of the earlier version is damaged, and was left out');
    else {
      if (carried === 0) carryRecords(database, checkpoint);
      carryCheckpoint(database, checkpoint);
      if (++carried === CHECKPOINTS_CARRIED) break;
    }
  }
  if (carried === 0) carryRecords(database, undefined);
  const newest = 'SELECT max((SELECT max(gps_ms) FROM solutions WHERE station = key)) + 1 FROM stations';
  const solvedBeforeMs = Math.max(timesMs[0] ?? 0, database.value<GpsMs>(newest) ?? 0);
  if (solvedBeforeMs > 0) write(database, 'facts', 'solvedBeforeMs', solvedBeforeMs);
  const allFromMs = readFact<GpsMs>(database, 'staleFromMs');
  if (allFromMs !== undefined) write(database, 'facts', 'stale', { allFromMs, stations: [], unadjusted: [] });
  database.run("DELETE FROM facts WHERE name = 'staleFromMs'");
  for (const [name] of database.rows<[string]>('SELECT name FROM facts')) {
    const value = readFact(database, name);
    if (value !== undefined) write(database, 'facts', name, value);
  }
  const ephemerides = 'SELECT toe_ms, satellite, record FROM ephemerides';
  for (const [toeMs, satellite, record] of database.rows<[GpsMs, string, Buffer]>(ephemerides)) {
    const sql = "INSERT OR IGNORE INTO orbits VALUES (?, ?, ?, '*', ?)";
    database.run(sql, toeMs, satellite, checksumOf(record, toeMs), record);
  }
  database.exec('DROP TABLE ephemerides; DROP TABLE first_checkpoints; DROP TABLE checkpoint_parts');
}

function readFact<Value>(database: Database, name: string): Value | undefined {
  const json = database.value<string>('SELECT json FROM facts WHERE name = ?', name);
  try {
    return json === undefined ? undefined : JSON.parse(json);
  } catch {
    return undefined;
  }
}

function write(database: Database, table: string, name: string, value: unknown): void {
  const json = JSON.stringify(value);
  database.run(`REPLACE INTO ${table} VALUES (?1, ?2, ?2, ?3)`, name, json, checksumOf(json));
}

/** Undefined if it cannot be read. */
function readFirstCheckpoint(database: Database, beforeMs: GpsMs): FirstCheckpoint | undefined {
  const whole = 'SELECT serial, deflated FROM first_checkpoints WHERE before_ms = ?';
  const [[serial, deflated] = [0, undefined]] = database.rows<[number, Buffer]>(whole, beforeMs);
  const parts = database.rows<[Buffer]>('SELECT deflated FROM checkpoint_parts WHERE serial = ?', serial).flat();
  try {
    const checkpoint: FirstCheckpoint = deserialize(inflateRawSync(deflated ?? ''));
    for (const part of parts)
      for (const [id, state] of deserialize(inflateRawSync(part))) checkpoint.engine.stations.set(id, state);
    const maps = [checkpoint.engine.stations, checkpoint.monitor.stations, checkpoint.places];
    return checkpoint.beforeMs === beforeMs && maps.every((map) => map instanceof Map) ? checkpoint : undefined;
  } catch {
    return undefined;
  }
}

function innerOf({ engine }: FirstCheckpoint): string[] {
  return [...engine.stations].flatMap(([id, state]) => (state?.inner ? id : []));
}

/** The places of the bases, and of this station. */
function placesFor(station: string, checkpoint: FirstCheckpoint): Record<string, string> {
  const inner = new Set(innerOf(checkpoint));
  return Object.fromEntries([...checkpoint.places].filter(([id]) => id === station || !inner.has(id)));
}

/** What people were last told of an alarm may be newer than the checkpoint, and then holds. */
function carryRecords(database: Database, checkpoint: FirstCheckpoint | undefined): void {
  const records = recordsOfVersion1(checkpoint?.monitor);
  const announced = readFact<AlarmEvent[]>(database, 'announced') ?? [];
  for (const station of new Set([...records, ...announced].map((each) => each.station))) {
    const record = records.find((each) => each.station === station);
    const events = [...(record?.alarms ?? []), ...announced.filter((each) => each.station === station)];
    const alarms = new Map(events.sort((a, b) => a.gpsMs - b.gpsMs).map((event) => [event.rule, event]));
    const places = checkpoint ? placesFor(station, checkpoint) : {};
    write(database, 'station_records', station, { ...record, station, alarms: [...alarms.values()], places });
  }
}

function carryCheckpoint(database: Database, checkpoint: FirstCheckpoint): void {
  const { beforeMs, engine, monitor, zeros } = checkpoint;
  const save = (name: string, part: unknown): void => {
    const packed = packPart(part);
    database.run('INSERT INTO checkpoints VALUES (?, ?, ?, ?)', beforeMs, name, checksumOf(packed, beforeMs), packed);
  };
  const inner = innerOf(checkpoint);
  for (const id of inner) {
    const places = placesFor(id, checkpoint);
    save(id, { engine: engine.stations.get(id), monitor: monitor.stations.get(id), places, zeros });
  }
  const bases = <State>(stations: Map<string, State>): Map<string, State> =>
    new Map([...stations].filter(([id]) => !inner.includes(id)));
  save('', {
    engine: { ...engine, stations: bases(engine.stations) },
    monitor: { ...monitor, stations: bases(monitor.stations) },
    places: placesFor('', checkpoint),
  });
}

/** Step n takes a store from version n to n + 1. */
export const MIGRATIONS: readonly Migration[] = [toVersion1, toVersion2];
