import { createGunzip } from 'node:zlib';
import { InputError } from '../../errors.js';
import { truncated } from '../problems.js';

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/**
 * Expands gzip, members joined end to end included. The stream is driven by hand because a pipeline throws away the
 * output that it has buffered when the input turns out to be cut off.
 */
export async function* gunzip(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const engine = createGunzip({ chunkSize: 65_536 });
  let failure: NodeJS.ErrnoException | undefined;
  let wake = (): void => {};
  engine.on('readable', () => wake()).on('end', () => wake());
  engine.on('error', (error) => {
    failure = error;
    wake();
  });
  async function* drain(finished: () => boolean): AsyncGenerator<Uint8Array> {
    for (;;) {
      for (let chunk = engine.read(); chunk; chunk = engine.read()) yield chunk;
      if (failure?.code === 'Z_BUF_ERROR') throw truncated('before its gzip stream does');
      if (failure) throw new InputError(`its gzip compression is damaged (${failure.message}). Fetch it again.`);
      if (finished() || engine.readableEnded) return;
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
  }
  try {
    for await (const chunk of source) {
      let taken = false;
      engine.write(chunk, () => {
        taken = true;
        wake();
      });
      yield* drain(() => taken);
      // What follows the last member, such as padding, is no part of the data.
      if (engine.readableEnded) return;
    }
    engine.end();
    yield* drain(() => false);
  } finally {
    engine.destroy();
  }
}
