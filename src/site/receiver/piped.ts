import { addAbortSignal, type Readable } from 'node:stream';
import type { Source } from './source.js';
import type { ReceiverStream } from './stream.js';

/** UBX bytes from a pipe, read no faster than the hub takes them. */
export class PipedSource implements Source {
  readonly fault: undefined;
  readonly name: undefined;
  readonly configures: boolean = false;
  readonly problems: readonly string[] = [];

  constructor(
    private readonly input: Readable,
    private readonly stream: ReceiverStream,
    private readonly room: () => Promise<void>,
  ) {}

  async run(signal: AbortSignal): Promise<void> {
    try {
      for await (const chunk of addAbortSignal(signal, this.input)) {
        await this.room();
        this.stream.push(chunk);
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  async reset(): Promise<void> {
    throw new Error('this site reads a pipe, and has no receiver to reset');
  }

  progressed(): boolean {
    return true;
  }
}
