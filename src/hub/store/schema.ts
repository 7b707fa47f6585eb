import { InputError } from '../../errors.js';
import { Database, StoreError } from './database.js';
import { MIGRATIONS, type Migration } from './migrations.js';

/** "GWHB": tells this file from any other SQLite database. */
const APPLICATION_ID: number = 0x47574842;

export const VERSION: number = MIGRATIONS.length;

/** The store's version, once it is known to be one that this program can read or bring up to date. */
export function checkedVersion(database: Database, path: string, newest: number = VERSION): number {
  const version = database.pragma('user_version');
  const empty = database.value<number>('SELECT count(*) FROM sqlite_schema') === 0;
  if (!empty && database.pragma('application_id') !== APPLICATION_ID) {
    throw new InputError(`${path}: is another program's database; choose another hub.dataDir`);
  }
  if (version > newest) {
    throw new InputError(
      `${path}: has version ${version}, and this groundwatch reads up to ${newest}; update groundwatch`,
    );
  }
  if (version < 0 || (version === 0) !== empty) throw new StoreError('damaged', 'its version is lost');
  return version;
}

/** Each step is one transaction, so a kill or a power cut leaves the version before it or the one after. */
export function migrate(
  database: Database,
  path: string,
  steps: readonly Migration[] = MIGRATIONS,
  warn: (message: string) => void = (): void => {},
): void {
  for (let version = checkedVersion(database, path, steps.length); version < steps.length; version++) {
    database.transaction((): void => {
      steps[version](database, warn);
      database.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${version + 1}`);
    });
  }
}

/** Throws unless the tables are those of their version. A flipped bit in a column's name is no fault to SQLite. */
export function checkTables(database: Database, version: number): void {
  const model = new Database(':memory:');
  migrate(model, '', MIGRATIONS.slice(0, version));
  const sql = 'SELECT name, sql FROM sqlite_schema';
  const found = new Map(database.rows<[string, string | null]>(sql));
  const wrong = model.rows<[string, string | null]>(sql).find(([name, text]) => found.get(name) !== text);
  model.close();
  if (wrong) throw new StoreError('damaged', `its table ${wrong[0]} is not as it was made`);
}
