import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileError } from '../../config/file-error.js';
import { InputError, messageOf } from '../../errors.js';
import type { Vector3 } from '../../gnss/frames.js';
import type { StationDescription } from '../../gnss/observation.js';
import type { GpsMs } from '../../gnss/time.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import type { Network, SurveyedPosition } from '../../solver/network.js';
import { Checkpoints } from './checkpoints.js';
import { Database } from './database.js';
import { Observations } from './observations.js';
import { Results } from './results.js';
import { checkedVersion, MIGRATIONS, migrate } from './schema.js';
import { Stations } from './stations.js';

export const STORE_FILE: string = 'hub.db';

export interface KeptSurvey extends SurveyedPosition {
  /** False while more data may still improve it. */
  final: boolean;
  /** The reference, as it stood in the survey. */
  against: { station: string; markerEcefM: Vector3 };
}

/** The small things that a hub must remember, each kept as JSON. */
export interface Facts {
  /** The name of the network that the store belongs to. */
  name: string;
  /** The positions from which the stored results count. */
  network: Network;
  /** What the stations' streams first said of them. */
  descriptions: [station: string, description: StationDescription][];
  surveyed: KeptSurvey[];
  /** Results from here on lack data that have since come. */
  staleFromMs: GpsMs;
  /** Observations before this have been removed, so the results before it are final. */
  prunedBeforeMs: GpsMs;
  /** What the disk guard has removed ahead of its time. */
  evicted: { epochs: number; solutions: number };
  /** The last word that went out about each alarm. */
  announced: AlarmEvent[];
  /** The first day whose RINEX files are missing or lack late data. */
  rinexFromMs: GpsMs;
}

/** A hub's SQLite database. One hub writes it, and any number of other programs may read it meanwhile. */
export class Store {
  readonly stations: Stations;
  readonly observations: Observations;
  readonly results: Results;
  readonly checkpoints: Checkpoints;

  private constructor(
    readonly database: Database,
    private readonly lock?: Database,
  ) {
    this.stations = new Stations(database);
    this.observations = new Observations(database, this.stations);
    this.results = new Results(database, this.stations);
    this.checkpoints = new Checkpoints(database);
  }

  /** Makes the store, or brings it up to date. Only one program at a time can have it open this way. */
  static open(dataDir: string, networkName: string): Store {
    try {
      mkdirSync(dataDir, { recursive: true });
    } catch (error) {
      throw fileError(dataDir, 'write', error);
    }
    const path = join(dataDir, STORE_FILE);
    const lock = lockFolder(dataDir);
    try {
      const database = connect(path);
      checkedVersion(database, path);
      // With FULL, a commit outlasts a power cut, which is what an acknowledgement promises.
      database.exec(`PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
                     PRAGMA journal_size_limit = 33554432; PRAGMA cache_size = -8000`);
      migrate(database, path);
      const store = new Store(database, lock);
      store.claim(path, networkName);
      return store;
    } catch (error) {
      unlock(lock);
      throw explained(path, error);
    }
  }

  /** Opens a store for reading only, whether or not its hub is running. */
  static read(dataDir: string): Store {
    const path = join(dataDir, STORE_FILE);
    if (!existsSync(path))
      throw new InputError(`there is no store at ${path}; check hub.dataDir, or run the hub first`);
    try {
      const database = connect(path);
      if (checkedVersion(database, path) < MIGRATIONS.length) {
        throw new InputError(`${path}: is from an older groundwatch; start the hub once, which brings it up to date`);
      }
      database.exec('PRAGMA query_only = ON');
      return new Store(database);
    } catch (error) {
      throw explained(path, error);
    }
  }

  fact<Name extends keyof Facts>(name: Name): Facts[Name] | undefined {
    const json = this.database.value<string>('SELECT json FROM facts WHERE name = ?', name);
    return json === undefined ? undefined : JSON.parse(json);
  }

  setFact<Name extends keyof Facts>(name: Name, value: Facts[Name] | undefined): void {
    if (value === undefined) this.database.run('DELETE FROM facts WHERE name = ?', name);
    else this.database.run('REPLACE INTO facts VALUES (?, ?)', name, JSON.stringify(value));
  }

  transaction<Result>(work: () => Result): Result {
    return this.database.transaction(work);
  }

  /** The size of the file, and how much of it is free to be used again. */
  size(): { bytes: number; freeBytes: number } {
    const pragma = (name: string): number => this.database.value<number>(`PRAGMA ${name}`) ?? 0;
    const pageBytes = pragma('page_size');
    return { bytes: pragma('page_count') * pageBytes, freeBytes: pragma('freelist_count') * pageBytes };
  }

  /** Gives some of the free pages back to the file system. */
  shrink(pages: number): void {
    this.database.exec(`PRAGMA incremental_vacuum(${pages})`);
  }

  close(): void {
    // libsql closes the file only when its statements are collected, which may be never.
    if (this.lock) this.database.exec('PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)');
    this.database.close();
    if (this.lock) unlock(this.lock);
  }

  private claim(path: string, name: string): void {
    const owner = this.fact('name');
    if (owner === undefined) this.setFact('name', name);
    else if (owner !== name) {
      throw new InputError(`${path}: holds the network "${owner}", not "${name}"; give each its own hub.dataDir`);
    }
  }
}

function connect(path: string): Database {
  const database = new Database(path);
  database.exec('PRAGMA busy_timeout = 5000');
  return database;
}

/** A lock that the system lifts when its holder dies, however that happens. */
function lockFolder(dataDir: string): Database {
  const path = join(dataDir, 'hub.lock');
  try {
    const lock = new Database(path);
    lock.exec('PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
    return lock;
  } catch (error) {
    if (!/locked/.test(messageOf(error))) throw explained(path, error);
    throw new InputError(`another hub is using ${dataDir}; stop it, or choose another hub.dataDir`);
  }
}

function unlock(lock: Database): void {
  lock.exec('COMMIT');
  lock.close();
}

function explained(path: string, error: unknown): unknown {
  const message = messageOf(error);
  if (error instanceof InputError) return error;
  if (/not a database|malformed/.test(message)) {
    return new InputError(
      `${path}: is damaged, or no database; put a backup in its place, or move it away to start anew`,
    );
  }
  if (/full|I\/O/.test(message))
    return new InputError(`cannot write ${path}: the disk is full or failing; free some space`);
  if (!/unable to open|readonly/i.test(message)) return error;
  return new InputError(`cannot open ${path}: check the owner and mode of the file and of its folder`);
}
