// Brings whatever lies in a data folder to a sound store of today's version. A kill at any point loses nothing: each
// new file is written under a draft's name, and takes its own only once it is whole and on the disk.
import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { syncFolder, writeDurably } from '../../files/durable.js';
import { copyWhole, freeBytesIn, usedBytes } from './backup.js';
import { Damage } from './checksums.js';
import { Copier } from './copying.js';
import { type Database, faultOf, StoreError } from './database.js';
import { Documents } from './documents.js';
import type { Facts } from './facts.js';
import { connect, DAMAGE_MARK, freeName, moveDatabase, removeDatabase, STORE_FILE } from './folder.js';
import { MIGRATIONS } from './migrations.js';
import { checkedVersion, checkTables, migrate, VERSION } from './schema.js';

/** Up to this size a store is copied whole before a migration, which takes a minute on a slow disk. */
const MOST_COPIED_BYTES: number = 2e9;
const SQLITE_MAGIC: string = 'SQLite format 3\0';
/** In the file's header: 2 if it keeps a write-ahead log, as a hub's store does and a backup does not. */
const WRITE_VERSION_AT: number = 18;

type Warn = (message: string) => void;

/** The caller holds the folder's lock. `wasUsed` says that a hub has run in the folder before. */
export function openDatabase(dataDir: string, wasUsed: boolean, warn: Warn): Database {
  const path = join(dataDir, STORE_FILE);
  if (existsSync(join(dataDir, DAMAGE_MARK))) mend(dataDir, warn);
  checkFiles(path, wasUsed, warn);
  try {
    return openSound(dataDir, warn);
  } catch (error) {
    if (faultOf(error) !== 'damaged') throw error;
    mend(dataDir, warn);
    return openSound(dataDir, warn);
  }
}

/** Makes the next start mend the store. */
export function markDamaged(dataDir: string): void {
  try {
    writeFileSync(join(dataDir, DAMAGE_MARK), '');
    syncFolder(dataDir);
  } catch {
    // On a full disk the damage is met again, and marked then.
  }
}

function checkFiles(path: string, wasUsed: boolean, warn: Warn): void {
  const size = statSync(path, { throwIfNoEntry: false })?.size;
  if (size === 0 || (size === undefined && wasUsed)) {
    warn(
      `${path} ${size === 0 ? 'had no bytes' : 'was missing'}, so the hub has started afresh: earlier results, zeros and alarms are gone. To have them back, stop it and run "groundwatch restore"`,
    );
  }
  if (!size) return;
  // SQLite would open it for reading, and fail only at the first write.
  accessSync(path, constants.R_OK | constants.W_OK);
  const header = Buffer.alloc(WRITE_VERSION_AT + 1);
  const handle = openSync(path, 'r');
  try {
    readSync(handle, header);
  } finally {
    closeSync(handle);
  }
  const isBackup = header.toString('latin1').startsWith(SQLITE_MAGIC) && header[WRITE_VERSION_AT] === 1;
  if (!isBackup || !statSync(`${path}-wal`, { throwIfNoEntry: false })?.size) return;
  // SQLite would write that log's pages into the backup.
  renameSync(`${path}-wal`, `${path}-wal.left`);
  rmSync(`${path}-shm`, { force: true });
  warn(`a backup was put at ${path} beside the log of another store; that log was set aside as ${STORE_FILE}-wal.left`);
}

function openSound(dataDir: string, warn: Warn): Database {
  const path = join(dataDir, STORE_FILE);
  const database = connect(path);
  try {
    const version = checkedVersion(database, path);
    checkTables(database, version);
    if (version > 0 && version < VERSION) backUpBeforeMigration(database, dataDir, version, warn);
    // With FULL, a commit outlasts a power cut, which is what an acknowledgement promises.
    database.exec(`PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
                   PRAGMA journal_size_limit = 33554432; PRAGMA cache_size = -8000`);
    migrate(database, path, MIGRATIONS, warn);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}

function backUpBeforeMigration(database: Database, dataDir: string, version: number, warn: Warn): void {
  const path = join(dataDir, `hub.version-${version}.db`);
  const draft = `${path}.part`;
  removeDatabase(draft);
  const bytes = usedBytes(database);
  try {
    if (bytes <= Math.min(MOST_COPIED_BYTES, freeBytesIn(dataDir) / 2)) copyWhole(database, draft);
    else {
      const copy = createDraft(draft, version);
      copy.transaction(() => new Copier(database, copy).copyRecords());
      copy.close();
      warn(
        `the store is too large to copy before its upgrade, so ${path} holds its records and only its last hour of data`,
      );
    }
    renameSync(draft, path);
    syncFolder(dataDir);
  } finally {
    removeDatabase(draft);
  }
}

/** An empty store of a version, with no log beside it. */
function createDraft(path: string, version: number): Database {
  removeDatabase(path);
  const draft = connect(path);
  draft.exec('PRAGMA auto_vacuum = INCREMENTAL');
  migrate(draft, path, MIGRATIONS.slice(0, version));
  return draft;
}

/** Opens a store that may be cut short or broken, for reading what is left. */
export function openDamaged(path: string): Database {
  const database = connect(path);
  // With this, SQLite bears a file that is shorter than its header says.
  database.exec('PRAGMA writable_schema = ON; PRAGMA query_only = ON');
  return database;
}

/**
 * Puts a new store in the place of a damaged one, with its records and its last hour, so that the hub can go on at once.
 * The damaged file is kept, and `Salvage` copies the rest from it while the hub runs.
 */
function mend(dataDir: string, warn: Warn): void {
  const [path, mark] = [STORE_FILE, DAMAGE_MARK].map((name) => join(dataDir, name));
  const draft = `${path}.mended`;
  // Once the draft is whole, the mark holds the name that the damaged file is to take.
  let file = existsSync(mark) && existsSync(draft) ? readFileSync(mark, 'utf8') : '';
  if (!/^hub\.damaged(-\d+)?\.db$/.test(file) && statSync(path, { throwIfNoEntry: false })?.size) {
    file = freeName(dataDir, 'damaged');
    try {
      writeMended(path, draft, file, warn);
    } catch (error) {
      removeDatabase(draft);
      // A backup may be put here by hand, and must not be taken for damaged.
      if (faultOf(error) === 'damaged') rmSync(mark, { force: true });
      throw error;
    }
    writeDurably(mark, file);
  }
  if (file) {
    moveDatabase(path, join(dataDir, file));
    renameSync(draft, path);
    warn(`${path} was damaged. The hub goes on with all that can be read of it, and has kept it as ${file}`);
  }
  rmSync(mark, { force: true });
  syncFolder(dataDir);
}

function writeMended(path: string, draft: string, file: string, warn: Warn): void {
  const damaged = openDamaged(path);
  try {
    const version = checkedVersion(damaged, path);
    if (version === 0) throw new StoreError('damaged', 'its list of tables is lost');
    checkTables(damaged, version);
    const mended = createDraft(draft, version);
    const copier = new Copier(damaged, mended);
    const recentFromMs = mended.transaction(() => copier.copyRecords());
    migrate(mended, draft, MIGRATIONS, warn);
    const facts = new Documents<Facts>(mended, 'facts', new Damage());
    const unfinished = facts.get('salvage');
    if (unfinished) warn(`some data from before the last damage are now only in ${unfinished.file}`);
    facts.set('salvage', { file, recentFromMs, next: { run: 0, fromMs: 0 }, losses: copier.losses });
    mended.close();
  } finally {
    damaged.close();
  }
}
