// Decodes files on other threads, a few batches ahead of their reader. Batches and warnings come just as they would here.
import type { Item } from '../../formats/decoder.js';
import { startThread, type Thread } from '../../threads.js';
import type { DecodingAnswer, DecodingRequest } from './decoding-worker.js';
import { unpackItems } from './packed-items.js';
import type { FileDecoder, Reading, SourceFile } from './source-files.js';

/** Batches without signals are small, and a search for ephemerides takes an hour of them at once. */
const BATCHES_AHEAD = { withSignals: 4, without: 16 };

export class DecodingThreads implements FileDecoder {
  private readonly threads: Thread<DecodingRequest, DecodingAnswer>[];
  private passes: number = 0;

  constructor(count: number) {
    this.threads = Array.from({ length: count }, () => startThread(new URL('./decoding-worker', import.meta.url)));
  }

  async *batchesOf({ path, nearGpsMs }: SourceFile, reading: Reading, withSignals: boolean): AsyncGenerator<Item[]> {
    const pass = this.passes++;
    const thread = this.threads[pass % this.threads.length];
    const open = { path, nearGpsMs, systems: reading.systems, withSignals };
    const ahead = [thread.ask({ content: { pass, open } })];
    try {
      for (;;) {
        while (ahead.length <= BATCHES_AHEAD[withSignals ? 'withSignals' : 'without']) {
          ahead.push(thread.ask({ content: { pass } }));
        }
        const { notes, batch } = await (ahead.shift() as Promise<DecodingAnswer>);
        for (const [kind, message] of notes) reading[kind](message);
        if (!batch) return;
        yield unpackItems(batch);
      }
    } finally {
      void thread.ask({ content: { pass, close: true } });
    }
  }

  async stop(): Promise<void> {
    await Promise.all(this.threads.map((thread) => thread.stop()));
  }
}
