import type { Item } from '../formats/decoder.js';
import type { Epoch, Signal } from '../gnss/observation.js';
import { formatGpsTime, type GpsMs, nominalMs, secondsBetween } from '../gnss/time.js';
import { batchesOf, type DatedFile, type Reading } from './source-files.js';

const NEVER: number = Number.POSITIVE_INFINITY;

/** One file's epochs in strictly rising time. `nextMs` and `take` are valid once `fill` has made it `ready`. */
class FileCursor {
  private readonly batches: AsyncGenerator<Item[]>;
  /** Latest first, so that taking one frees it. */
  private queue: Epoch[] = [];
  /** The newest epoch waits for its successor, which shows whether its time is a stray. */
  private held: Epoch | undefined;
  private passedMs: GpsMs = Number.NEGATIVE_INFINITY;
  private ended: boolean = false;
  private warned: boolean = false;

  constructor(
    private readonly file: DatedFile,
    private readonly reading: Reading,
  ) {
    this.batches = batchesOf(file, reading);
  }

  get ready(): boolean {
    return this.ended || this.queue.length > 0;
  }

  get nextMs(): GpsMs {
    return this.queue.length > 0 ? nominalMs(this.queue[this.queue.length - 1].time) : NEVER;
  }

  take(): Epoch {
    return this.queue.pop() as Epoch;
  }

  async fill(): Promise<void> {
    while (!this.ready) {
      const { done, value } = await this.batches.next();
      if (done) {
        this.ended = true;
        if (this.held) this.queue.push(this.held);
      } else for (const item of value) if (item.kind === 'epoch') this.accept(item.epoch);
      this.queue.reverse();
    }
  }

  async close(): Promise<void> {
    await this.batches.return(undefined);
  }

  private accept(epoch: Epoch): void {
    const { held } = this;
    const gpsMs = nominalMs(epoch.time);
    const heldMs = held ? nominalMs(held.time) : this.passedMs;
    if (held && gpsMs === heldMs) {
      this.held = withSlipsOf(epoch, held);
    } else if (gpsMs <= this.passedMs) {
      this.warnOfOrder(gpsMs);
    } else {
      if (gpsMs < heldMs) this.warnOfOrder(heldMs);
      else if (held) {
        this.queue.push(held);
        this.passedMs = heldMs;
      }
      this.held = epoch;
    }
  }

  private warnOfOrder(gpsMs: GpsMs): void {
    if (this.warned) return;
    this.warned = true;
    this.reading.warn(
      `${this.file.path}: the epoch of ${formatGpsTime(gpsMs)} GPS is out of order; such epochs are skipped. If the file was joined from parts, list the parts instead`,
    );
  }
}

function withSlipsOf(epoch: Epoch, dropped: Epoch): Epoch {
  const slipped = new Set(dropped.signals.filter(({ slip }) => slip).map(({ satellite, code }) => satellite + code));
  const mark = (signal: Signal): Signal =>
    slipped.has(signal.satellite + signal.code) ? { ...signal, slip: true } : signal;
  return { ...epoch, signals: epoch.signals.map(mark) };
}

/** Some archives keep a file for each system. Any other overlap repeats what the earlier file has. */
function joined(epoch: Epoch, other: Epoch): Epoch {
  if (Math.abs(secondsBetween(epoch.time, other.time)) > 1e-7) return epoch;
  const systems = new Set(epoch.signals.map(({ satellite }) => satellite[0]));
  const more = other.signals.filter(({ satellite }) => !systems.has(satellite[0]));
  return more.length > 0 ? { ...epoch, signals: [...epoch.signals, ...more] } : epoch;
}

/**
 * One station's files as one stream, with each epoch once. A file is open only while the stream is within it.
 * `nextMs` and `take` are valid when it is `ready`; `fill` makes it so.
 */
export class StationStream {
  ready: boolean = false;
  /** The next epoch's nominal time; infinite at the end. */
  nextMs: GpsMs = NEVER;
  private open: FileCursor[] = [];
  private opened: number = 0;

  constructor(
    private readonly files: readonly DatedFile[],
    private readonly reading: Reading,
  ) {}

  async fill(): Promise<void> {
    while (!this.ready) {
      for (const cursor of this.open) await cursor.fill();
      this.open = this.open.filter(({ nextMs }) => nextMs < NEVER);
      this.settle();
      if (!this.ready) this.open.push(new FileCursor(this.files[this.opened++], this.reading));
    }
  }

  take(): Epoch {
    let epoch: Epoch | undefined;
    for (const cursor of this.open) {
      if (cursor.nextMs === this.nextMs) epoch = epoch ? joined(epoch, cursor.take()) : cursor.take();
    }
    this.settle();
    return epoch as Epoch;
  }

  async close(): Promise<void> {
    for (const cursor of this.open) await cursor.close();
  }

  private settle(): void {
    this.nextMs = NEVER;
    this.ready = true;
    for (const cursor of this.open) {
      this.ready &&= cursor.ready;
      this.nextMs = Math.min(this.nextMs, cursor.nextMs);
    }
    if (this.opened < this.files.length && this.files[this.opened].firstMs <= this.nextMs) this.ready = false;
  }
}
