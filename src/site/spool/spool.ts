import {
  accessSync,
  constants,
  createReadStream,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileError } from '../../config/file-error.js';
import { messageOf } from '../../errors.js';
import { type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import { epochMsOf, isEphemeris } from '../../link/records.js';
import { drawIdentity } from '../../link/wire.js';
import type { Log } from '../log.js';
import { fromBlocks, toBlocks } from './blocks.js';
import { Losses } from './losses.js';
import { countRecord, nameOf, newSegment, parseName, reportHoles, type Segment, SPOOL_VERSION } from './segment.js';
import { codeOf, isFull, SegmentWriter, type WriteAt } from './writer.js';

const SEGMENT_BYTES: number = 262_144;
const READ_BYTES: number = 16_384;

export interface SpoolOptions {
  folder: string;
  maxBytes: number;
  log: Log;
  /** Default: the file system's. */
  writeAt?: WriteAt;
}

/** The numbered records that a site keeps on disk, within a fixed size. A failing disk is reported and never thrown. */
export class Spool {
  /** Names this start of the site. Its records count from 0. */
  readonly run: number = drawIdentity();
  /** Oldest first. */
  readonly segments: Segment[] = [];
  readonly losses: Losses;
  /** The number of the next record. */
  next: number = 0;
  bytes: number = 0;
  /** Whether every hub has a record, which is then no loss when it is evicted. */
  isDelivered: (run: number, number: number) => boolean = (): boolean => false;
  /** Why the last write failed. */
  private failure: string | undefined;
  private open: { segment: Segment; writer: SegmentWriter } | undefined;
  /** Files that could not be renamed, as on a read-only card. */
  private readonly misnamed: WeakMap<Segment, string> = new WeakMap();
  private closing: Promise<void> = Promise.resolve();
  private evicting: Promise<void> | undefined;

  private constructor(private readonly options: SpoolOptions) {
    this.losses = new Losses(join(options.folder, 'lost'));
  }

  static async open(options: SpoolOptions): Promise<Spool> {
    const spool = new Spool(options);
    try {
      mkdirSync(options.folder, { recursive: true });
      accessSync(options.folder, constants.W_OK);
    } catch (error) {
      // A card that is full or has turned read-only must not stop the live data. A wrong path or owner is refused.
      if (!/^(ENOSPC|EROFS|EIO)$/.test(codeOf(error))) throw fileError(options.folder, 'write', error);
      spool.fail(error);
    }
    for (const name of spool.attempt(() => readdirSync(options.folder).sort()) ?? []) await spool.adopt(name);
    return spool;
  }

  get problems(): string[] {
    const { failure, losses } = this;
    return [
      failure && `the spool cannot be written: ${failure}; only live data get through`,
      losses.recent && `${losses.epochs} epochs were given up for want of space; mend the link, or raise spool.maxMb`,
    ].flatMap((problem) => problem || []);
  }

  /** Gives the number of the first record. */
  append(records: readonly Uint8Array[]): number {
    const first = this.next;
    for (const record of records) {
      this.open ??= this.begin();
      const { segment, writer } = this.open;
      const blocks = toBlocks(segment.count, record);
      writer.unwritten.push(blocks);
      countRecord(segment, record);
      segment.bytes += blocks.length;
      this.bytes += blocks.length;
      this.next++;
      if (segment.bytes >= SEGMENT_BYTES || segment.lastGpsMs - segment.firstGpsMs >= MS_PER_HOUR) this.seal();
    }
    this.flush();
    if (this.bytes > this.options.maxBytes) this.makeRoom();
    return first;
  }

  /** Every record that the segment has now, with reports of loss for those that the disk has spoilt. */
  async read(segment: Segment): Promise<Uint8Array[]> {
    const { count } = segment;
    return reportHoles(segment, await fromBlocks(this.chunksOf(segment)), count);
  }

  mark(segment: Segment, state: 'full' | 'sent'): void {
    if (segment.state === state) return;
    const from = this.pathOf(segment);
    segment.state = state;
    this.misnamed.set(segment, from);
    this.attempt(() => {
      renameSync(from, join(this.options.folder, nameOf(segment)));
      this.misnamed.delete(segment);
    });
  }

  /** Removes what every hub has acknowledged and is no later than a time. Gives the bytes freed. */
  trim(untilGpsMs: GpsMs): number {
    const before = this.bytes;
    for (const segment of [...this.segments]) {
      if (segment.state === 'sent' && segment.lastGpsMs <= untilGpsMs) this.remove(segment);
    }
    return before - this.bytes;
  }

  /** Forces what was appended onto the card. */
  async sync(): Promise<void> {
    await this.open?.writer.sync().catch((error) => this.fail(error));
  }

  /** Ends the file that is being written; the next record starts another. */
  seal(): void {
    if (!this.open) return;
    this.flush();
    const { segment, writer } = this.open;
    this.open = undefined;
    this.mark(segment, 'full');
    this.closing = Promise.all([this.closing, writer.close()]).then(
      () => undefined,
      (error) => this.fail(error),
    );
  }

  /** Resolves once closed files are on the card and the spool is within its size. */
  async settled(): Promise<void> {
    await Promise.all([this.closing, this.evicting]);
  }

  private pathOf(segment: Segment): string {
    return this.misnamed.get(segment) ?? join(this.options.folder, nameOf(segment));
  }

  private async adopt(name: string): Promise<void> {
    const segment = parseName(name);
    if (!segment) {
      if (Number(/^v(\d+)_/.exec(name)?.[1]) > SPOOL_VERSION) {
        this.options.log.warn('the spool holds files of a newer groundwatch; they stay unsent until it is installed');
      }
      return;
    }
    segment.bytes = this.attempt(() => statSync(this.pathOf(segment)).size) ?? 0;
    this.bytes += segment.bytes;
    this.segments.push(segment);
    if (segment.state !== 'open') return;
    for (const record of await fromBlocks(this.chunksOf(segment))) countRecord(segment, record);
    if (segment.count === 0) this.remove(segment);
    else this.mark(segment, 'full');
  }

  private begin(): { segment: Segment; writer: SegmentWriter } {
    const segment = newSegment((this.segments.at(-1)?.sequence ?? 0) + 1, this.run, this.next);
    this.segments.push(segment);
    this.attempt(() => mkdirSync(this.options.folder, { recursive: true }));
    return { segment, writer: new SegmentWriter(this.pathOf(segment), this.options.writeAt) };
  }

  private flush(): void {
    if (!this.open?.writer.unwritten.length) return;
    try {
      this.open.writer.flush();
      this.failure = undefined;
    } catch (error) {
      this.fail(error);
      if (isFull(error)) this.makeRoom();
    }
  }

  /** The file is opened at once, since it may be renamed or removed while it is read. */
  private chunksOf(segment: Segment): AsyncIterable<Uint8Array> {
    const writer = this.open?.segment === segment ? this.open.writer : undefined;
    const [end, unwritten] = [(writer?.written ?? Infinity) - 1, [...(writer?.unwritten ?? [])]];
    const fd = end < 0 ? undefined : this.attempt(() => openSync(this.pathOf(segment), 'r'));
    const { log } = this.options;
    return (async function* (): AsyncIterable<Uint8Array> {
      try {
        if (fd !== undefined) yield* createReadStream('', { fd, end, highWaterMark: READ_BYTES });
      } catch (error) {
        log.warn(`cannot read the spool: ${messageOf(error)}`);
      }
      yield* unwritten;
    })();
  }

  private makeRoom(): void {
    this.evicting ??= this.evict().finally(() => {
      this.evicting = undefined;
    });
  }

  /** What the hubs have goes first, then the oldest. One file at least goes, which is the answer to a full disk. */
  private async evict(): Promise<void> {
    do {
      const segment = this.segments.find(({ state }) => state === 'sent') ?? this.segments[0];
      // The newest two stay, since their last records may be on their way to the hub.
      if (!segment || (segment.state !== 'sent' && this.segments.length <= 2)) return;
      const records = segment.state === 'sent' ? [] : await this.read(segment);
      const lost = records.filter((_, index) => !this.isDelivered(segment.run, segment.first + index));
      const times = lost.flatMap((record) => epochMsOf(record) ?? []);
      this.remove(segment);
      // Records that the disk has spoilt count too, and are dated by their file.
      const epochs = Math.min(segment.epochs, lost.filter((record) => !isEphemeris(record)).length);
      if (epochs === 0) continue;
      const span = times.length < epochs ? [segment.firstGpsMs, segment.lastGpsMs] : times;
      this.losses.add({ firstGpsMs: Math.min(...span), lastGpsMs: Math.max(...span), epochs });
    } while (this.bytes > this.options.maxBytes);
  }

  private remove(segment: Segment): void {
    if (segment.removed) return;
    segment.removed = true;
    this.segments.splice(this.segments.indexOf(segment), 1);
    this.bytes -= segment.bytes;
    this.attempt(() => rmSync(this.pathOf(segment), { force: true }));
  }

  private attempt<Result>(action: () => Result): Result | undefined {
    try {
      return action();
    } catch (error) {
      this.options.log.warn(`the spool's folder gave an error: ${codeOf(error)}`);
      return undefined;
    }
  }

  private fail(error: unknown): void {
    this.failure = isFull(error) ? 'the disk is full' : `the disk gave ${codeOf(error)}`;
  }
}
