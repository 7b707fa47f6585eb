import type { Batch } from '../link/wire.js';

/** Several times what a site sends before it waits for an acknowledgement. */
const MAX_WAITING_BYTES: number = 2 * 1024 * 1024;
/** What a waiting message costs beside its bytes. */
const OVERHEAD_BYTES: number = 256;

interface Queue {
  bytes: number;
  letters: { batch: Batch; bytes: number }[];
}

/** Batches that wait to be stored. Each station has a bounded queue and a turn, so none can crowd out another. */
export class Inbox {
  private readonly queues: Map<string, Queue> = new Map();

  get isEmpty(): boolean {
    return this.queues.size === 0;
  }

  hasRoom(station: string): boolean {
    return (this.queues.get(station)?.bytes ?? 0) < MAX_WAITING_BYTES;
  }

  put(station: string, batch: Batch, messageBytes: number): void {
    const queue = this.queues.get(station) ?? { bytes: 0, letters: [] };
    const bytes = messageBytes + OVERHEAD_BYTES;
    queue.letters.push({ batch, bytes });
    queue.bytes += bytes;
    this.queues.set(station, queue);
  }

  /** The oldest batch of the station whose turn it is. A site relies on hearing its answers in the order it asked. */
  take(): { station: string; batch: Batch } | undefined {
    for (const [station, queue] of this.queues) {
      const [{ batch, bytes }] = queue.letters.splice(0, 1);
      queue.bytes -= bytes;
      this.queues.delete(station);
      if (queue.letters.length > 0) this.queues.set(station, queue);
      return { station, batch };
    }
    return undefined;
  }
}
