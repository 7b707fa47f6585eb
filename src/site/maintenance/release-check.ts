/**
 * A program of its own, which release-guard.ts copies beside an updated version. It compares that version with a spare
 * copy, and writes afresh every file that the card has damaged. It imports nothing of the product, which may be the
 * very thing that is damaged.
 */

import {
  appendFileSync,
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { gunzipSync, gzipSync } from 'node:zlib';

/** The launcher starts the site after this exit code. */
const RESTART_EXIT_CODE: number = 75;
const state: string = process.env.GROUNDWATCH_STATE ?? process.exit(2);
const guard: string = join(state, 'guard');
const link: string = join(state, 'current/release');

/** A copy of the one in machine.ts, which this program must not import. */
function attempt<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** The site puts these lines among its problems. */
function tell(text: string): void {
  attempt(() => appendFileSync(join(guard, 'found.txt'), `${text}\n`));
}

/** Always as a new file, since the old one may lie on a bad block, or be a link to the installed software's. */
function replace(path: string, content: Buffer): void {
  mkdirSync(dirname(path), { recursive: true });
  const handle = openSync(`${path}.new`, 'w');
  try {
    writeFileSync(handle, content);
    fsyncSync(handle);
  } finally {
    closeSync(handle);
  }
  renameSync(`${path}.new`, path);
}

function makeSpare(release: string, sparePath: string): void {
  for (const name of readdirSync(guard)) if (name.endsWith('.spare')) rmSync(join(guard, name));
  const names = readdirSync(release, { recursive: true, encoding: 'utf8' });
  const files = names.filter((name) => statSync(join(release, name)).isFile());
  replace(sparePath, gzipSync(serialize(files.map((name) => [name, readFileSync(join(release, name))]))));
}

function check(release: string): void {
  const sparePath = join(guard, `${basename(release)}.spare`);
  // gzip's own checksum tells whether the spare is sound.
  const files: [name: string, content: Buffer][] | undefined = attempt(() =>
    deserialize(gunzipSync(readFileSync(sparePath))),
  );
  if (!files) {
    if (existsSync(sparePath))
      tell('the spare copy of the running version was damaged on the card, and has been made again');
    attempt(() => makeSpare(release, sparePath));
    return;
  }
  const damaged = files.filter(([name, content]) => !attempt(() => readFileSync(join(release, name)).equals(content)));
  if (damaged.length === 0) return;
  const what = damaged.length === 1 ? `the file ${damaged[0][0]}` : `a set of ${damaged.length} files`;
  try {
    for (const [name, content] of damaged) replace(join(release, name), content);
    tell(`${what} of the running version was damaged on the card, and has been restored`);
  } catch {
    // This works on a full disk too.
    rmSync(link);
    tell(
      `${what} of the updated version was damaged on the card, so the installed version runs; send the update again`,
    );
  }
}

if (existsSync(link)) check(realpathSync(link));
if (process.env.GROUNDWATCH_SLOT === 'trial') rmSync(join(state, 'trial'), { force: true });
process.exit(RESTART_EXIT_CODE);
