import { once } from 'node:events';
import { mkdirSync, rmSync, statSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileError } from '../config/file-error.js';
import { InputError } from '../errors.js';

/** The lock is a listening socket. The kernel frees it when its owner dies, so no power cut leaves a stale one. */
function addressOf(folder: string): string {
  const { dev, ino } = statSync(folder, { bigint: true });
  const name = `groundwatch-${dev}-${ino}`;
  if (process.platform === 'linux') return `\0${name}`;
  return process.platform === 'win32' ? `\\\\.\\pipe\\${name}` : join(tmpdir(), name);
}

/** Whether a running program holds the folder. */
export async function isLocked(folder: string): Promise<boolean> {
  try {
    const socket = connect(addressOf(folder));
    await once(socket, 'connect');
    socket.destroy();
    return true;
  } catch {
    return false;
  }
}

/** Makes the folder if need be, and holds it until the returned function is called or the process ends. */
export async function lockFolder(folder: string): Promise<() => void> {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw fileError(folder, 'write', error);
  }
  const address = addressOf(folder);
  if (address.startsWith('/') && !(await isLocked(folder))) rmSync(address, { force: true });
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    await once(server.listen(address), 'listening');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    throw new InputError(`${folder} is in use by another groundwatch; stop that one, or give this one its own dataDir`);
  }
  return (): void => void server.close();
}
