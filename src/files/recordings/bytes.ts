import { readSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { InputError } from '../../errors.js';
import { checkSize } from '../../formats/compress/expand.js';

/** Small, so that a batch of items dies young, and a hundred open stations stay light. */
const CHUNK_BYTES: number = 32_768;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file. Check the path.',
  ENOTDIR: 'there is no such file. Check the path.',
  ENAMETOOLONG: 'there is no such file: the name is too long. Check the path.',
  ELOOP: 'it is a link that leads back to itself. Check the path.',
  EISDIR: 'it is a folder. Name the files in it.',
  EACCES: 'permission to read it is denied. Check its owner and mode.',
  EMFILE: 'too many files are open at once. Raise the limit with "ulimit -n".',
  EIO: 'the disk could not be read. Copy the file to a sound one.',
};

/** Other work gets its turn after this many chunks. */
const CHUNKS_A_TURN: number = 8;

/** A file's bytes as stored. Reading a chunk from disk directly costs far less than handing it to a thread. */
export async function* fileChunks(path: string): AsyncGenerator<Uint8Array> {
  const file = await open(path).catch(explain);
  try {
    const status = await file.stat();
    checkSize(status.size, status.size);
    for (let count = 1; ; count++) {
      const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
      // A pipe may keep its reader waiting.
      const length = status.isFile() ? readSync(file.fd, buffer) : (await file.read(buffer)).bytesRead;
      if (length === 0) return;
      yield buffer.subarray(0, length);
      if (count % CHUNKS_A_TURN === 0) await setImmediate();
    }
  } catch (error) {
    explain(error as NodeJS.ErrnoException);
  } finally {
    await file.close();
  }
}

function explain(error: NodeJS.ErrnoException): never {
  const cause = CAUSES[error.code ?? ''];
  throw cause ? new InputError(cause) : error;
}

/** Puts the file's name before the message of bad input, keeping the error's class. */
export function named(name: string, error: unknown): unknown {
  if (error instanceof InputError) error.message = `${name}: ${error.message}`;
  return error;
}
