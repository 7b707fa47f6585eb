import type { Batch } from '../link/wire.js';

/** Several times what a site sends before it waits for an acknowledgement. */
const MAX_WAITING_BYTES: number = 2 * 1024 * 1024;
/** What a waiting message costs beside its bytes. */
const OVERHEAD_BYTES: number = 256;

export interface Letter {
  station: string;
  batch: Batch;
}

interface Queue {
  bytes: number;
  /** One that is `taken` has overtaken others, and waits only for its answer. */
  letters: { batch: Batch; bytes: number; taken?: boolean }[];
}

/** Batches that wait to be stored. Each station has a bounded queue and a turn, so none can crowd out another. */
export class Inbox {
  private readonly queues: Map<string, Queue> = new Map();
  /** The stations that have sent a live batch since they last went out of turn. */
  private readonly urgent: Set<string> = new Set();

  get isEmpty(): boolean {
    return this.queues.size === 0;
  }

  get liveStations(): number {
    return this.urgent.size;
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
    if (batch.live) this.urgent.add(station);
  }

  /**
   * A live batch that has just come, or else the oldest of the station whose turn it is. A site relies on hearing its
   * answers in the order it asked, so a batch that overtakes others is given again in its turn, to be answered.
   */
  take(liveOnly: boolean = false): Letter | undefined {
    for (const station of this.urgent) {
      this.urgent.delete(station);
      const letters = this.queues.get(station)?.letters ?? [];
      const letter = letters.find(({ batch, taken }) => batch.live && !taken);
      if (!letter) continue;
      if (letter === letters[0]) return this.shift(station);
      letter.taken = true;
      return { station, batch: { ...letter.batch, wantsAck: false } };
    }
    for (const [station, { letters }] of this.queues)
      if (!liveOnly || letters[0].batch.live) return this.shift(station);
    return undefined;
  }

  private shift(station: string): Letter {
    const queue = this.queues.get(station) as Queue;
    const [{ batch, bytes }] = queue.letters.splice(0, 1);
    queue.bytes -= bytes;
    this.queues.delete(station);
    if (queue.letters.length > 0) this.queues.set(station, queue);
    return { station, batch };
  }
}
