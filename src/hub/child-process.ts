import { fork, type Serializable } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { getPriority, setPriority } from 'node:os';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Node 20 optimises so early that compiling costs a new worker more than solving does. Later ones lack this flag. */
const COMPILER_FLAGS: readonly string[] = process.version.startsWith('v20.') ? ['--interrupt-budget=500000'] : [];

const THREADS: string = '/proc/self/task';

/** The sources need the loader that this process was given. A build needs none of its flags. */
export const NODE_FLAGS: readonly string[] = [
  ...(extname(import.meta.url) === '.ts' ? process.execArgv : []),
  ...COMPILER_FLAGS,
];

/** The file of a module that is named without its extension, which is `.ts` when run from the sources. */
export function entryOf(module: URL): string {
  return fileURLToPath(module) + extname(import.meta.url);
}

/** Gives this process a ninth of the share of the hub's others. With less, a busy machine would starve it. */
export function lowerPriority(): void {
  try {
    const priority = Math.min(19, getPriority() + 10);
    // On Linux each thread has a priority of its own, and the compiler's would take the live epochs' core.
    for (const id of existsSync(THREADS) ? readdirSync(THREADS) : [0]) setPriority(Number(id), priority);
  } catch {
    // Some sandboxes forbid it.
  }
}

/** Starts a module as a process, sends it one job, and returns its answer. */
export function askProcess<Answer>(module: URL, job: Serializable, signal: AbortSignal): Promise<Answer> {
  return new Promise((resolve, reject): void => {
    const child = fork(entryOf(module), {
      execArgv: [...NODE_FLAGS],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
      signal,
    });
    child.once('message', (answer): void => {
      resolve(answer as Answer);
      child.disconnect();
    });
    child.on('error', reject).on('exit', (code, name) => reject(new Error(`its process ended with ${name ?? code}`)));
    child.send(job);
  });
}
