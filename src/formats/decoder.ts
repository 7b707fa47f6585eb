import type { Ephemeris } from '../gnss/ephemeris.js';
import type { Epoch, StationDescription } from '../gnss/observation.js';

/** What a stream of any format yields, in the order in which the stream holds it. */
export type Item =
  | { kind: 'epoch'; epoch: Epoch }
  | { kind: 'ephemeris'; ephemeris: Ephemeris }
  | { kind: 'station'; station: StationDescription };

/**
 * A streaming reader. The items do not depend on how the bytes are cut into chunks, and a chunk may be reused once
 * `push` returns. Damage that can be skipped is counted; input that cannot be read on throws an `InputError`.
 */
export interface Decoder {
  push(chunk: Uint8Array): Item[];
  /** Call once after the last chunk. */
  end(): Item[];
  /** In place of `push`, or with no chunk of `end`: the same items in small batches, where very many may come at once. */
  batches?(chunk: Uint8Array | undefined): Iterable<Item[]>;
  /** What was seen and what was rejected, by name. */
  readonly counts: Readonly<Record<string, number>>;
}
