/** The start of a stream, and the whole stream again from its first byte. */
export interface Peeked {
  head: Buffer;
  /** The stream is no longer than `head`, or failed there; `all` then throws the failure. */
  ended: boolean;
  all: AsyncIterable<Uint8Array>;
}

/** Looks at `bytes` or more of a stream whose chunks are not reused. Leaving a loop over `all` closes the source. */
export async function peek(source: AsyncIterable<Uint8Array>, bytes: number): Promise<Peeked> {
  const iterator = source[Symbol.asyncIterator]();
  const chunks: Uint8Array[] = [];
  let failure: unknown;
  let ended = false;
  try {
    for (let length = 0; length < bytes && !ended; ) {
      const next = await iterator.next();
      if (next.done) ended = true;
      else length += chunks[chunks.push(next.value) - 1].length;
    }
  } catch (error) {
    if (chunks.length === 0) throw error;
    failure = error;
    ended = true;
  }
  async function* all(): AsyncGenerator<Uint8Array> {
    try {
      while (chunks.length > 0) yield chunks.shift() as Uint8Array;
      if (failure) throw failure;
      for (let next = await iterator.next(); !next.done; next = await iterator.next()) yield next.value;
    } finally {
      await iterator.return?.();
    }
  }
  return { head: Buffer.concat(chunks), ended, all: all() };
}
