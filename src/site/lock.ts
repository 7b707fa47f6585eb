import { once } from 'node:events';
import { mkdirSync, rmSync, statSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileError } from '../config/file-error.js';
import { InputError } from '../errors.js';

const ANSWER_MS: number = 5000;

/** The lock is a listening socket. The kernel frees it when its owner dies, so no power cut leaves a stale one. */
function addressOf(folder: string): string {
  const { dev, ino } = statSync(folder, { bigint: true });
  const name = `groundwatch-${dev}-${ino}`;
  if (process.platform === 'linux') return `\0${name}`;
  return process.platform === 'win32' ? `\\\\.\\pipe\\${name}` : join(tmpdir(), name);
}

/** What the program that holds a folder says of itself, which may be nothing. Undefined if none holds it. */
export async function askHolder(folder: string): Promise<Buffer | undefined> {
  try {
    const socket = connect(addressOf(folder));
    await once(socket, 'connect');
    socket.setTimeout(ANSWER_MS, () => socket.destroy());
    return Buffer.concat(await socket.toArray().catch(() => []));
  } catch {
    return undefined;
  }
}

/**
 * Makes the folder if need be, and holds it until the returned function is called or the process ends. Any user of
 * the machine can read what `describe` gives.
 */
export async function lockFolder(folder: string, describe: () => string = (): string => ''): Promise<() => void> {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw fileError(folder, 'write', error);
  }
  const address = addressOf(folder);
  if (address.startsWith('/') && !(await askHolder(folder))) rmSync(address, { force: true });
  const server = createServer((socket) =>
    socket.on('error', () => undefined).end(describe(), () => socket.destroy()),
  ).unref();
  try {
    await once(server.listen(address), 'listening');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    throw new InputError(`${folder} is in use by another groundwatch; stop that one, or give this one its own dataDir`);
  }
  return (): void => void server.close();
}
