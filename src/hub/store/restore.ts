import {
  chmodSync,
  chownSync,
  closeSync,
  copyFileSync,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileError } from '../../config/file-error.js';
import { InputError, messageOf } from '../../errors.js';
import { syncFolder } from '../../files/durable.js';
import type { GpsMs } from '../../gnss/time.js';
import { flawOf, freeBytesIn } from './backup.js';
import { faultOf } from './database.js';
import {
  connect,
  DAMAGE_MARK,
  explained,
  freeName,
  LOCK_FILE,
  lockFolder,
  moveDatabase,
  removeDatabase,
  STORE_FILE,
} from './folder.js';
import { checkedVersion, checkTables } from './schema.js';

export interface Restored {
  /** The newest epoch in the backup. */
  lastMs?: GpsMs;
  /** The name under which the store that was there is kept. */
  replaced?: string;
}

/** Puts a checked copy of a backup in a stopped hub's data folder. The store that was there is kept beside it. */
export function restore(backup: string, dataDir: string, networkName: string): Restored {
  const path = join(dataDir, STORE_FILE);
  const draft = `${path}.restored`;
  const wasUsed = existsSync(join(dataDir, LOCK_FILE));
  const unlock = lockFolder(dataDir);
  try {
    copyIn(backup, draft, dataDir);
    const lastMs = checkBackup(draft, backup, networkName);
    const replaced = existsSync(path) ? freeName(dataDir, 'replaced') : undefined;
    if (replaced) moveDatabase(path, join(dataDir, replaced));
    removeDatabase(path);
    removeDatabase(`${path}.mended`);
    rmSync(join(dataDir, DAMAGE_MARK), { force: true });
    renameSync(draft, path);
    syncFolder(dataDir);
    return { lastMs, replaced };
  } catch (error) {
    throw explained(path, error);
  } finally {
    removeDatabase(draft);
    unlock();
    // A lock with no store would tell a new hub that its store has gone missing.
    if (!wasUsed && !existsSync(path)) rmSync(join(dataDir, LOCK_FILE));
    giveToOwner(dataDir);
  }
}

/** What root makes in the data folder must belong to the folder's owner, as whom the hub runs. */
export function giveToOwner(dataDir: string): void {
  if (process.getuid?.() !== 0) return;
  const { uid, gid } = statSync(dataDir);
  for (const entry of readdirSync(dataDir, { withFileTypes: true }))
    if (entry.isFile() && entry.name.startsWith('hub.')) chownSync(join(dataDir, entry.name), uid, gid);
}

/** A copy of a hub's own file may have its newest changes in a log beside it. */
function copyIn(backup: string, draft: string, dataDir: string): void {
  let bytes: number;
  try {
    closeSync(openSync(backup, 'r'));
    const found = statSync(backup);
    if (found.isDirectory()) throw new InputError(`${backup}: is a folder; give one of the backups in it`);
    bytes = found.size;
  } catch (error) {
    throw fileError(backup, 'read', error);
  }
  if (bytes > freeBytesIn(dataDir))
    throw new InputError(
      `${dataDir}: the backup needs ${Math.ceil(bytes / 1e6)} MB free there; move the old store to another disk`,
    );
  removeDatabase(draft);
  for (const suffix of ['', '-wal'].filter((each) => existsSync(backup + each))) {
    copyFileSync(backup + suffix, draft + suffix);
    chmodSync(draft + suffix, 0o600);
  }
}

/** Returns the time of its newest epoch. */
function checkBackup(draft: string, backup: string, networkName: string): GpsMs | undefined {
  const database = connect(draft);
  try {
    const version = checkedVersion(database, backup);
    if (version === 0) throw new InputError(`${backup}: is empty; give another backup`);
    checkTables(database, version);
    const flaw = flawOf(database);
    if (flaw) throw new InputError(`${backup}: is damaged (${flaw}); give another backup`);
    const owner = database.value<string>("SELECT json FROM facts WHERE name = 'name'");
    if (owner !== undefined && owner !== JSON.stringify(networkName))
      throw new InputError(`${backup}: holds the network ${owner}, not "${networkName}"; give another backup`);
    const lastMs = database.value<GpsMs>('SELECT max(last_ms) FROM stations');
    database.exec('PRAGMA journal_mode = DELETE');
    const handle = openSync(draft, 'r+');
    fsyncSync(handle);
    closeSync(handle);
    return lastMs;
  } catch (error) {
    if (faultOf(error) !== 'damaged') throw error;
    throw new InputError(
      `${backup}: is damaged, or no backup of a hub (${messageOf(error)}); if it is compressed, unpack it first`,
    );
  } finally {
    database.close();
  }
}
