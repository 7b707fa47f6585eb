import { InputError } from '../../errors.js';
import { gunzip, isGzip } from './gzip.js';
import { isLzw, uncompress } from './lzw.js';
import { peek } from './peek.js';

const MIB: number = 2 ** 20;
/** After decompression. A day of every signal at 1 Hz is about 1 GiB as RINEX. */
export const MAX_FILE_BYTES: number = 16 * 1024 * MIB;
/** Real recordings shrink less than 20 times. This refuses a runaway file long before it reaches the size limit. */
const MAX_RATIO: number = 250;
const RATIO_FREE_BYTES: number = 16 * MIB;
const MAX_LAYERS: number = 4;

export function checkSize(bytes: number, storedBytes: number): void {
  if (bytes > MAX_FILE_BYTES) {
    throw new InputError(`it holds more than the limit of ${MAX_FILE_BYTES / 1024 / MIB} GiB. Split it into days.`);
  }
  if (bytes > RATIO_FREE_BYTES && bytes > MAX_RATIO * storedBytes) {
    throw new InputError(
      `it expands past the limit of ${MAX_RATIO} times its size, as no real recording does. Fetch it again.`,
    );
  }
}

/** What lies under any layers of gzip and `.Z`, whose names are added to `layers`, outermost first. */
export async function* expand(source: AsyncIterable<Uint8Array>, layers: string[] = []): AsyncGenerator<Uint8Array> {
  let storedBytes = 0;
  async function* counted(): AsyncGenerator<Uint8Array> {
    for await (const chunk of source) {
      storedBytes += chunk.length;
      yield chunk;
    }
  }
  let stream = await peek(counted(), 2);
  for (let depth = 0; depth < MAX_LAYERS && (isGzip(stream.head) || isLzw(stream.head)); depth++) {
    layers.push(isGzip(stream.head) ? 'gzip' : '.Z');
    stream = await peek(limited(isGzip(stream.head) ? gunzip(stream.all) : uncompress(stream.all)), 2);
  }
  async function* limited(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    let bytes = 0;
    for await (const chunk of chunks) {
      bytes += chunk.length;
      checkSize(bytes, storedBytes);
      yield chunk;
    }
  }
  yield* limited(stream.all);
}
