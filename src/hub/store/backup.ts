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
import { dirname } from 'node:path';
import { fileError } from '../../config/file-error.js';
import type { HubConfig } from '../../config/hub.js';
import { InputError, messageOf } from '../../errors.js';
import { syncFolder } from '../../files/durable.js';
import { Database } from './database.js';
import type { Store } from './store.js';

/**
 * Copies a store as it stands at one instant, while its hub goes on writing. The copy takes its name only once it has
 * been checked and is on the disk, and never replaces a file.
 */
export function backUp(store: Store, path: string, config: HubConfig): void {
  if (existsSync(path)) throw new InputError(`${path} exists already; give a new name, or remove it first`);
  const draft = `${path}.${process.pid}.part`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    checkRoom(store, path, config);
    closeSync(openSync(draft, 'wx', 0o600));
    copy(store, draft, path);
    const handle = openSync(draft, 'r+');
    fsyncSync(handle);
    closeSync(handle);
    renameSync(draft, path);
    syncFolder(dirname(path));
  } catch (error) {
    if (existsSync(draft)) rmSync(draft);
    throw fileError(path, 'write', error);
  }
}

/** A backup that filled the hub's own disk would make the disk guard remove data. */
function checkRoom(store: Store, path: string, { dataDir, retention }: HubConfig): void {
  const { bytes, freeBytes } = store.size();
  const { bavail, bsize } = statfsSync(dirname(path));
  const isSameDisk = statSync(dirname(path)).dev === statSync(dataDir).dev;
  const neededMb = Math.ceil((bytes - freeBytes) / 1e6 + (isSameDisk ? retention.minFreeMb : 0));
  if ((bavail * bsize) / 1e6 >= neededMb) return;
  throw new InputError(`${path}: the copy needs ${neededMb} MB free there; choose another disk`);
}

function copy({ database }: Store, draft: string, path: string): void {
  try {
    // VACUUM INTO only reads the store, but SQLite counts it as a write.
    database.exec('PRAGMA query_only = OFF');
    database.run('VACUUM INTO ?', draft);
  } catch (error) {
    throw new InputError(`cannot copy the store to ${path}: ${messageOf(error)}; check both disks`);
  } finally {
    database.exec('PRAGMA query_only = ON');
  }
  const copied = new Database(draft);
  const verdict = copied.value<string>('PRAGMA quick_check(1)');
  copied.close();
  if (verdict !== 'ok') throw new InputError(`the copy for ${path} is damaged (${verdict}); check both disks`);
}
