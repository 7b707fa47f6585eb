import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../errors.js';
import { Actions } from './actions.js';
import { AlarmLog } from './alarm-log.js';
import { Aside } from './aside.js';
import { Checkpoints } from './checkpoints.js';
import { Damage } from './checksums.js';
import { type Database, faultOf } from './database.js';
import { Documents } from './documents.js';
import type { Facts, KeptRecord } from './facts.js';
import { connect, explained, LOCK_FILE, lockFolder, STORE_FILE } from './folder.js';
import { Observations } from './observations.js';
import { markDamaged, openDatabase } from './opening.js';
import { Orbits } from './orbits.js';
import { Results } from './results.js';
import { checkedVersion, checkTables, VERSION } from './schema.js';
import { SessionStates } from './session-states.js';
import { Stations } from './stations.js';
import { Warnings } from './warnings.js';

/** A hub's SQLite database. One hub writes it, and any number of other programs may read it meanwhile. */
export class Store {
  /** The rows that this connection has found damaged, and passed over. */
  readonly damage: Damage = new Damage();
  readonly stations: Stations;
  readonly observations: Observations;
  readonly orbits: Orbits;
  readonly aside: Aside;
  readonly results: Results;
  readonly alarms: AlarmLog;
  /** By station: its zero, and how its alarms stand. */
  readonly records: Documents<Record<string, KeptRecord>>;
  readonly actions: Actions;
  readonly warnings: Warnings;
  readonly checkpoints: Checkpoints;
  readonly sessionStates: SessionStates;
  private readonly facts: Documents<Facts>;

  /** `notices` is what its opening has to tell the operator. */
  private constructor(
    readonly database: Database,
    readonly notices: readonly string[] = [],
    private readonly unlock?: () => void,
  ) {
    const { damage } = this;
    this.facts = new Documents(database, 'facts', damage);
    this.stations = new Stations(database);
    this.observations = new Observations(database, this.stations, damage);
    this.orbits = new Orbits(database, damage);
    this.aside = new Aside(database, damage);
    this.results = new Results(database, this.stations, damage);
    this.alarms = new AlarmLog(database, damage);
    this.records = new Documents(database, 'station_records', damage);
    this.actions = new Actions(database, damage);
    this.warnings = new Warnings(database);
    this.checkpoints = new Checkpoints(database, damage);
    this.sessionStates = new SessionStates(database, damage);
  }

  /** Makes the store, mends it, or brings it up to date. Only one program at a time can have it open this way. */
  static open(dataDir: string, networkName: string): Store {
    const path = join(dataDir, STORE_FILE);
    const wasUsed = existsSync(join(dataDir, LOCK_FILE));
    const unlock = lockFolder(dataDir);
    const notices: string[] = [];
    const attempt = (): Store => {
      const database = openDatabase(dataDir, wasUsed, (message) => notices.push(message));
      database.onDamage = (): void => markDamaged(dataDir);
      const store = new Store(database, notices, unlock);
      store.claim(path, networkName);
      return store;
    };
    try {
      try {
        return attempt();
      } catch (error) {
        if (faultOf(error) !== 'damaged') throw error;
        return attempt();
      }
    } catch (error) {
      unlock();
      throw explained(path, error);
    }
  }

  /** Opens a store for reading only, whether or not its hub is running. */
  static read(dataDir: string): Store {
    const store = Store.beside(dataDir);
    store.database.exec('PRAGMA query_only = ON');
    return store;
  }

  /** Opens a store for a short write, whether or not its hub is running. */
  static beside(dataDir: string): Store {
    const path = join(dataDir, STORE_FILE);
    if (!existsSync(path))
      throw new InputError(`there is no store at ${path}; check hub.dataDir, or run the hub first`);
    try {
      const database = connect(path);
      if (checkedVersion(database, path) < VERSION) {
        throw new InputError(`${path}: is from an older groundwatch; start the hub once, which brings it up to date`);
      }
      checkTables(database, VERSION);
      return new Store(database);
    } catch (error) {
      throw explained(path, error);
    }
  }

  fact<Name extends keyof Facts>(name: Name): Facts[Name] | undefined {
    return this.facts.get(name);
  }

  setFact<Name extends keyof Facts>(name: Name, value: Facts[Name] | undefined): void {
    this.facts.set(name, value);
  }

  transaction<Result>(work: () => Result): Result {
    return this.database.transaction(work);
  }

  /** The size of the file, and how much of it is free to be used again. */
  size(): { bytes: number; freeBytes: number } {
    const { database } = this;
    const pageBytes = database.pragma('page_size');
    return {
      bytes: database.pragma('page_count') * pageBytes,
      freeBytes: database.pragma('freelist_count') * pageBytes,
    };
  }

  /** Gives some of the free pages back to the file system. */
  shrink(pages: number): void {
    this.database.exec(`PRAGMA incremental_vacuum(${pages})`);
  }

  close(): void {
    try {
      // libsql closes the file only when its statements are collected, which may be never.
      if (this.unlock) this.database.exec('PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)');
    } catch (error) {
      // What stays in the log is read at the next start.
      if (!faultOf(error)) throw error;
    } finally {
      this.database.close();
      this.unlock?.();
    }
  }

  private claim(path: string, name: string): void {
    const owner = this.fact('name');
    if (owner === undefined) this.setFact('name', name);
    else if (owner !== name) {
      throw new InputError(`${path}: holds the network "${owner}", not "${name}"; give each its own hub.dataDir`);
    }
  }
}
