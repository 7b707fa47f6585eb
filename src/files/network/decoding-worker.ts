// The other end of `DecodingThreads`.
import type { Item } from '../../formats/decoder.js';
import type { GpsMs } from '../../gnss/time.js';
import { type Answerer, answerRequests } from '../../threads.js';
import { type PackedItems, packItems } from './packed-items.js';
import { batchesOf } from './source-files.js';

/** Asks for the next batch of one pass over a file, or ends the pass. */
export interface DecodingRequest {
  pass: number;
  open?: { path: string; nearGpsMs: GpsMs | undefined; systems: string; withSignals: boolean };
  close?: boolean;
}

export interface DecodingAnswer {
  /** What the decoder said on its way to this batch. */
  notes: [kind: 'warn' | 'defer', message: string][];
  /** Absent at the end of the file. */
  batch?: PackedItems;
}

answerRequests((): Answerer<DecodingRequest, DecodingAnswer> => {
  const passes = new Map<number, { batches: AsyncGenerator<Item[]>; withSignals: boolean }>();
  const notes: DecodingAnswer['notes'] = [];
  const warn = (message: string): void => void notes.push(['warn', message]);
  const defer = (message: string): void => void notes.push(['defer', message]);
  return async ({ pass, open, close }) => {
    if (open) {
      const { systems, withSignals } = open;
      passes.set(pass, { batches: batchesOf(open, { systems, warn, defer }), withSignals });
    }
    const own = passes.get(pass);
    if (close) passes.delete(pass);
    const next = await (close ? own?.batches.return(undefined) : own?.batches.next());
    const batch = own && next && !next.done ? packItems(next.value, own.withSignals) : undefined;
    return { content: { notes: notes.splice(0), batch }, moved: batch?.numbers.buffer };
  };
});
