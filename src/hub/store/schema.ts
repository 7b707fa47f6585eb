import { InputError } from '../../errors.js';
import type { Database } from './database.js';

/** "GWHB": tells this file from any other SQLite database. */
const APPLICATION_ID: number = 0x47574842;

/**
 * Step n takes a store from version n to n + 1. A released step never changes: add another.
 * Observations are in order of time, as they are written and solved; results are by station, as they are read.
 */
export const MIGRATIONS: readonly string[] = [
  `CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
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
   CREATE TABLE retained (topic TEXT PRIMARY KEY, payload BLOB NOT NULL);`,
];

/** The store's version, once it is known to be one that this program can read or bring up to date. */
export function checkedVersion(database: Database, path: string, newest: number = MIGRATIONS.length): number {
  const version = database.value<number>('PRAGMA user_version') ?? 0;
  const empty = database.value<number>('SELECT count(*) FROM sqlite_schema') === 0;
  if (!empty && database.value<number>('PRAGMA application_id') !== APPLICATION_ID) {
    throw new InputError(`${path}: is another program's database; choose another hub.dataDir`);
  }
  if (version > newest) {
    throw new InputError(
      `${path}: has version ${version}, and this groundwatch reads up to ${newest}; update groundwatch`,
    );
  }
  return version;
}

/** Each step is one transaction, so a power cut leaves the version before it or the one after. */
export function migrate(database: Database, path: string, steps: readonly string[] = MIGRATIONS): void {
  for (let version = checkedVersion(database, path, steps.length); version < steps.length; version++) {
    database.transaction((): void => {
      database.exec(steps[version]);
      database.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${version + 1}`);
    });
  }
}
