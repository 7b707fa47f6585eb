import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

/** Node's arguments that start groundwatch: the build when there is one under test, or else the sources. */
export const cliArguments = process.env.GROUNDWATCH_BUILD
  ? [
      ...process.execArgv.filter((flag) => flag.startsWith('--interrupt-budget')),
      join(process.env.GROUNDWATCH_BUILD, 'cli/main.js'),
    ]
  : ['--import', import.meta.resolve('tsx'), fileURLToPath(new URL('../../src/cli/main.ts', import.meta.url))];

const children = new Set();
const folders = [];
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

/** Starts a program and gathers its output. `exited` gives `{ code, stdout, stderr }`; `stop` signals it and waits. */
export function start(program, args, options = {}) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  children.add(child);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name]?.setEncoding('utf8').on('data', (text) => (output[name] += text));
  const exited = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code) => {
      children.delete(child);
      resolve({ code, ...output });
    });
  });
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  return { child, output, exited, stop };
}

export const startCli = (args, options = {}) => start(process.execPath, [...cliArguments, ...args], options);

export const runCli = (args, options = {}) => startCli(args, options).exited;

/** A new folder, removed when the test file ends. */
export function scratch() {
  folders.push(mkdtempSync(join(tmpdir(), 'groundwatch-')));
  return folders.at(-1);
}

export function freePort() {
  return new Promise((resolve) => {
    const server = createServer().listen(0, '127.0.0.1', () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });
}

/** Polls until `check` gives something truthy, and returns that. A check that throws counts as not yet. */
export async function until(what, check, timeoutMs = 120_000, everyMs = 50) {
  const deadline = performance.now() + timeoutMs;
  let failure = '';
  while (performance.now() < deadline) {
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      failure = `: ${error.message}`;
    }
    await sleep(everyMs);
  }
  throw new Error(`timed out waiting for ${what}${failure}`);
}
