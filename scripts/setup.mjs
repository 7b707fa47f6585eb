// What `npm start`, `npm test` and the benchmarks share: they must work on a fresh clone with only Node and npm.
import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Runs a program in the project's root, and exits as it did if it fails. */
export function run(program, args, stdio = 'inherit') {
  const { status, error } = spawnSync(program, args, { cwd: root, stdio });
  if (error) console.error(`cannot run ${program}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

/** Installs the locked packages unless they are there already. */
export function install() {
  const installed = join(root, 'node_modules/.package-lock.json');
  const current =
    existsSync(installed) && statSync(installed).mtimeMs >= statSync(join(root, 'package-lock.json')).mtimeMs;
  if (current && existsSync(join(root, 'node_modules/tsx'))) return;
  console.error('Installing packages...');
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'], ['ignore', 2, 2]);
}

/** `flags` go to the compiler. */
export function build(flags = []) {
  run(process.execPath, ['scripts/build.mjs', ...flags], ['ignore', 2, 2]);
}
