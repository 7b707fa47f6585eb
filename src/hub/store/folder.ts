// A hub's data folder: its files, its lock, and what their failures mean to the user.
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileError } from '../../config/file-error.js';
import { InputError, messageOf } from '../../errors.js';
import { Database, faultOf } from './database.js';

export const STORE_FILE: string = 'hub.db';
export const LOCK_FILE: string = 'hub.lock';
/** While this file exists, the store is known to be damaged, and the next start mends it. */
export const DAMAGE_MARK: string = 'hub.mend';

/** SQLite keeps these beside a database. The database comes last, so that it never stands beside another's. */
const SUFFIXES: readonly string[] = ['-shm', '-journal', '-wal', ''];

export function connect(path: string): Database {
  const database = new Database(path);
  database.exec('PRAGMA busy_timeout = 5000');
  return database;
}

/** Makes the folder, and takes a lock that the system lifts when its holder dies. Returns what lifts it earlier. */
export function lockFolder(dataDir: string): () => void {
  try {
    mkdirSync(dataDir, { recursive: true });
  } catch (error) {
    throw fileError(dataDir, 'write', error);
  }
  const path = join(dataDir, LOCK_FILE);
  const take = (): (() => void) => {
    const lock = new Database(path);
    lock.exec('PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
    return (): void => {
      lock.exec('COMMIT');
      lock.close();
    };
  };
  try {
    try {
      return take();
    } catch (error) {
      // The file holds nothing, and no hub can have locked a damaged one.
      if (faultOf(error) !== 'damaged') throw error;
      rmSync(path);
      return take();
    }
  } catch (error) {
    if (faultOf(error) !== 'locked') throw explained(path, error);
    throw new InputError(`another hub is using ${dataDir}; stop it, or choose another hub.dataDir`);
  }
}

export function removeDatabase(path: string): void {
  for (const suffix of SUFFIXES) rmSync(path + suffix, { force: true });
}

export function moveDatabase(from: string, to: string): void {
  for (const suffix of SUFFIXES) if (existsSync(from + suffix)) renameSync(from + suffix, to + suffix);
}

/** A name such as `hub.damaged.db` or `hub.damaged-2.db` that no file in the folder has. */
export function freeName(dataDir: string, label: string): string {
  for (let count = 1; ; count++) {
    const name = `hub.${label}${count > 1 ? `-${count}` : ''}.db`;
    if (!existsSync(join(dataDir, name))) return name;
  }
}

/** A failure of the store or of its files as an `InputError` that gives the mend; any other as it is. */
export function explained(path: string, error: unknown): unknown {
  switch (faultOf(error)) {
    case 'damaged':
      return new InputError(
        `${path}: is damaged, or no database (${messageOf(error)}); put a backup in its place with "groundwatch restore", or move it away to start anew`,
      );
    case 'disk':
      return new InputError(`cannot write ${path}: the disk is full or failing; free some space`);
    case 'denied':
      return new InputError(
        `cannot open ${path}: check the owner and mode of the file and of its folder; "groundwatch restore" sets them for a backup`,
      );
    case 'locked':
      return new InputError(`cannot open ${path}: another program has locked it; close that program`);
    default:
      return fileError(path, 'write', error);
  }
}
