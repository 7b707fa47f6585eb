/**
 * Has an updated version checked and mended before each start, by release-check.ts.
 *
 * A version cannot check itself, since the file that would do it may be the damaged one, and no update replaces the
 * launcher. But every launcher tries the slot `next` before it runs `current`. So a running version leaves `next` linked
 * to a slot that holds only the check. If the check is what gets damaged, it fails like any trial, and the version that
 * then starts writes it afresh.
 */
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf } from '../../errors.js';
import { syncFolder, writeDurably } from '../../files/durable.js';
import type { Log } from '../log.js';
import { attempt } from '../machine.js';
import type { Notices } from '../notices.js';
import { GUARD_FOLDER, RESTART_EXIT_CODE, type Slots } from './slots.js';

/** The launcher runs `release/dist/cli/main.js` of a slot, and `release` must be a link. */
const PROGRAM: string = 'software/dist/cli/main.js';
const CHECK_TIMEOUT_S: number = 120;

function writeGuard(guard: string): void {
  const files = {
    [PROGRAM]: readFileSync(new URL('./release-check.js', import.meta.url), 'utf8'),
    'software/package.json': '{ "type": "module" }\n',
    seconds: `${CHECK_TIMEOUT_S}\n`,
  };
  for (const [name, content] of Object.entries(files)) {
    const path = join(guard, name);
    if (attempt(() => readFileSync(path, 'utf8')) === content) continue;
    mkdirSync(dirname(path), { recursive: true });
    writeDurably(path, content);
  }
  if (!existsSync(join(guard, 'release'))) symlinkSync('software', join(guard, 'release'));
}

/** Checks and mends the running version now, and makes its spare copy if it has none. The memory is another process's. */
export function checkRelease(slots: Slots, log: Log): Promise<void> {
  const env = { ...process.env, GROUNDWATCH_STATE: slots.folder, GROUNDWATCH_SLOT: 'current' };
  const program = join(slots.folder, GUARD_FOLDER, PROGRAM);
  return new Promise((resolve) => {
    execFile(process.execPath, [program], { env, timeout: CHECK_TIMEOUT_S * 1000 }, (error) => {
      if (error?.code !== RESTART_EXIT_CODE) log.warn(`cannot check the running version: ${messageOf(error)}`);
      resolve();
    });
  });
}

/** Arranges the check for the next start. Call it when an updated version runs, and is not on trial. */
export async function guardRelease(slots: Slots, log: Log): Promise<void> {
  const guard = join(slots.folder, GUARD_FOLDER);
  try {
    writeGuard(guard);
    if (!existsSync(join(slots.folder, 'next'))) symlinkSync(GUARD_FOLDER, join(slots.folder, 'next'));
    syncFolder(slots.folder);
  } catch (error) {
    log.warn(`cannot have this version checked at the next start: ${messageOf(error)}`);
  }
  if (!existsSync(join(guard, `${slots.contents().release}.spare`))) await checkRelease(slots, log);
}

/** Tells of what the launcher and the check found before this start. */
export function reportDamagedRelease(slots: Slots, notices: Notices): void {
  const path = join(slots.folder, GUARD_FOLDER, 'found.txt');
  for (const line of attempt(() => readFileSync(path, 'utf8').match(/[ -~]+/g)) ?? []) notices.add(line);
  attempt(() => rmSync(path, { force: true }));
  if (slots.usesSpare && !slots.contents().release) {
    notices.addLasting('the installed software is damaged on the card, so its spare copy runs; send an update');
  }
  if (slots.fallbackReason) {
    notices.addLasting(`the installed version runs, since ${slots.fallbackReason}; send the update again`);
  }
}
