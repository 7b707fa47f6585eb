import { open } from 'node:fs/promises';
import { InputError } from '../errors.js';
import { checkSize } from '../formats/compress/expand.js';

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

/** A file's bytes as stored. The next chunk is on its way while the last one is parsed. */
export async function* fileChunks(path: string): AsyncGenerator<Uint8Array> {
  const file = await open(path).catch(explain);
  const read = (): Promise<Uint8Array> =>
    file.read(Buffer.allocUnsafe(CHUNK_BYTES)).then(({ buffer, bytesRead }) => buffer.subarray(0, bytesRead), explain);
  try {
    const { size } = await file.stat();
    checkSize(size, size);
    for (let chunk = await read(); chunk.length > 0; ) {
      const next = read();
      // A failure is thrown where it is awaited, if the reader comes that far.
      next.catch(() => {});
      yield chunk;
      chunk = await next;
    }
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
