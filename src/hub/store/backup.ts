import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileError } from '../../config/file-error.js';
import type { HubConfig } from '../../config/hub.js';
import { InputError, messageOf } from '../../errors.js';
import { syncFolder } from '../../files/durable.js';
import { Database, faultOf, StoreError } from './database.js';
import { connect, explained, STORE_FILE } from './folder.js';
import { checkedVersion } from './schema.js';

/** The store itself has a broken page, so that no copy can be made of it. */
export class DamagedStoreError extends InputError {}

/**
 * Copies a store of any version as it stands at one instant, while its hub goes on writing. The copy takes its name
 * only once it has been checked and is on the disk, and never replaces a file.
 */
export function backUp(config: Pick<HubConfig, 'dataDir' | 'retention'>, path: string): void {
  const source = join(config.dataDir, STORE_FILE);
  if (!existsSync(source))
    throw new InputError(`there is no store at ${source}; check hub.dataDir, or run the hub first`);
  if (existsSync(path)) throw new InputError(`${path} exists already; give a new name, or remove it first`);
  const database = openSource(source);
  const draft = `${path}.${process.pid}.part`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    checkRoom(usedBytes(database), path, config);
    copyWhole(database, draft);
    renameSync(draft, path);
    syncFolder(dirname(path));
  } catch (error) {
    if (existsSync(draft)) rmSync(draft);
    if (faultOf(error) === 'damaged') {
      throw new DamagedStoreError(
        `${source}: is damaged (${messageOf(error)}); stop the hub and run "groundwatch restore" with --salvage, which saves what can be read`,
      );
    }
    if (faultOf(error)) throw new InputError(`cannot copy the store to ${path}: ${messageOf(error)}; check both disks`);
    throw fileError(path, 'write', error);
  } finally {
    database.close();
  }
}

function openSource(path: string): Database {
  try {
    const database = connect(path);
    checkedVersion(database, path);
    return database;
  } catch (error) {
    throw explained(path, error);
  }
}

export function usedBytes(database: Database): number {
  return (database.pragma('page_count') - database.pragma('freelist_count')) * database.pragma('page_size');
}

export function freeBytesIn(folder: string): number {
  const { bavail, bsize } = statfsSync(folder);
  return bavail * bsize;
}

/** A backup that filled the hub's own disk would make the disk guard remove data. */
function checkRoom(
  bytes: number,
  path: string,
  { dataDir, retention }: Pick<HubConfig, 'dataDir' | 'retention'>,
): void {
  const isSameDisk = statSync(dirname(path)).dev === statSync(dataDir).dev;
  const neededMb = Math.ceil(bytes / 1e6 + (isSameDisk ? retention.minFreeMb : 0));
  if (freeBytesIn(dirname(path)) / 1e6 >= neededMb) return;
  throw new InputError(`${path}: the copy needs ${neededMb} MB free there; choose another disk`);
}

/** What SQLite finds wrong with the structure of a database, which it reads whole; undefined if nothing. */
export function flawOf(database: Database): string | undefined {
  const verdict = database.value<string>('SELECT * FROM pragma_quick_check(1)');
  return verdict === 'ok' ? undefined : `${verdict}`.split('\n').at(-1);
}

/** Writes a new file that only its owner can read, checks it, and waits until it is on the disk. */
export function copyWhole(database: Database, path: string): void {
  closeSync(openSync(path, 'wx', 0o600));
  try {
    database.run('VACUUM INTO ?', path);
  } catch (error) {
    // Rows that break their table's own rules can only come from damage.
    throw faultOf(error) ? error : new StoreError('damaged', messageOf(error));
  }
  const copy = new Database(path);
  const flaw = flawOf(copy);
  copy.close();
  if (flaw) throw new StoreError('damaged', flaw);
  const handle = openSync(path, 'r+');
  fsyncSync(handle);
  closeSync(handle);
}
