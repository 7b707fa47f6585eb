import { accessSync, constants, mkdirSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileError } from '../../config/file-error.js';
import { type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import { epochMsOf, type Loss } from '../../link/records.js';
import { drawIdentity } from '../../link/wire.js';
import type { Log } from '../log.js';
import { Notices } from '../notices.js';
import { fromBlocks, toBlocks } from './blocks.js';
import { fillHoles } from './holes.js';
import { Losses } from './losses.js';
import { chunksOf, ReadFailures, SpoolReadError } from './reader.js';
import { countRecord, nameOf, newSegment, parseName, type Segment, SPOOL_VERSION } from './segment.js';
import { parseTally, Tally } from './tally.js';
import { codeOf, isFull, SegmentWriter, type WriteAt } from './writer.js';

const SEGMENT_BYTES: number = 262_144;
/** No file grows past its limit by more than a record. */
const LARGEST_FILE_BYTES: number = 2 * SEGMENT_BYTES;

export interface SpoolOptions {
  folder: string;
  maxBytes: number;
  log: Log;
  /** Hears of what is lost. */
  notices?: Notices;
  /** Default: the file system's. */
  writeAt?: WriteAt;
  /** A monotonic clock. */
  nowMs?: () => number;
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
  private readonly unreadable: Map<Segment, ReadFailures> = new Map();
  /** Files whose holes have been counted. */
  private readonly spoilt: WeakSet<Segment> = new WeakSet();
  private readonly tally: Tally;
  /** Files of earlier runs that could not be listed or read yet. */
  private hasUnadopted: boolean = true;
  private adopting: Promise<void> | undefined;
  private closing: Promise<void> = Promise.resolve();
  private evicting: Promise<void> | undefined;

  private constructor(private readonly options: SpoolOptions) {
    this.losses = new Losses(join(options.folder, 'lost'), options.notices ?? new Notices());
    this.tally = new Tally(options.folder);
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
    await spool.adoptFiles();
    return spool;
  }

  get problems(): string[] {
    const { failure } = this;
    const [unreadable] = this.unreadable.values();
    return [
      failure && `the spool cannot be written: ${failure}; only live data get through`,
      unreadable && `a file of the spool cannot be read (${unreadable.code}); it is being tried again`,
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
    if (this.open) this.tally.update(this.open.segment);
    if (this.bytes > this.options.maxBytes) this.makeRoom();
    return first;
  }

  /**
   * Every record that the segment has now, with reports of loss for those that the disk has spoilt. Throws a
   * `SpoolReadError` if the file should be tried again later.
   */
  async read(segment: Segment): Promise<Uint8Array[]> {
    const asItIs = { ...segment };
    const found = await this.load(segment);
    const { records, lostEpochs } = fillHoles(asItIs, found, (at) => this.isDelivered(segment.run, segment.first + at));
    if (lostEpochs > 0 && !this.spoilt.has(segment)) {
      this.spoilt.add(segment);
      this.losses.addSpoilt(lostEpochs);
    }
    return records;
  }

  /** False during the pause after a failed read. */
  mayRead(segment: Segment): boolean {
    return (this.unreadable.get(segment)?.retryAtMs ?? 0) <= this.nowMs();
  }

  /** Takes up the files of earlier runs. Call it again now and then, for any that could not be read at the start. */
  adoptFiles(): Promise<void> {
    if (!this.hasUnadopted) return Promise.resolve();
    this.adopting ??= this.scan().finally(() => {
      this.adopting = undefined;
    });
    return this.adopting;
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
    this.tally.remove();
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

  private nowMs(): number {
    return this.options.nowMs?.() ?? performance.now();
  }

  private async scan(): Promise<void> {
    const { folder, log } = this.options;
    const names = this.attempt(() => readdirSync(folder));
    if (!names) return;
    if (names.some((name) => Number(/^v(\d+)_/.exec(name)?.[1]) > SPOOL_VERSION)) {
      log.warn('the spool holds files of a newer groundwatch; they stay unsent until it is installed');
    }
    const keyOf = ({ run, sequence }: Segment): string => `${run} ${sequence}`;
    const known = new Set(this.segments.map(keyOf));
    for (const segment of names.flatMap((name) => parseName(name) ?? [])) {
      if (known.has(keyOf(segment))) continue;
      segment.bytes = this.attempt(() => statSync(this.pathOf(segment)).size) ?? 0;
      this.bytes += segment.bytes;
      this.segments.push(segment);
    }
    this.segments.sort((a, b) => a.sequence - b.sequence);

    const tallyNames = names.filter((name) => (parseTally(name)?.run ?? this.run) !== this.run);
    const tallies = tallyNames.flatMap((name) => parseTally(name) ?? []);
    const isLeftOpen = ({ state, run }: Segment): boolean => state === 'open' && run !== this.run;
    for (const segment of this.segments.filter(isLeftOpen)) {
      const tally = tallies.find((each) => keyOf(each) === keyOf(segment));
      if (this.mayRead(segment)) await this.close(segment, tally);
    }
    this.hasUnadopted = this.segments.some(isLeftOpen);
    if (!this.hasUnadopted) for (const name of tallyNames) this.attempt(() => rmSync(join(folder, name)));
  }

  /** Closes a file that was being written when an earlier run ended. It stays open if it cannot be read yet. */
  private async close(segment: Segment, tally: Segment | undefined): Promise<void> {
    const found = await this.load(segment).catch(() => undefined);
    if (!found) return;
    if (tally) Object.assign(segment, { ...tally, bytes: segment.bytes, state: segment.state });
    for (const record of found.slice(segment.count)) countRecord(segment, record);
    if (segment.count > 0) return this.mark(segment, 'full');
    const text = 'the newest file of the spool was damaged; whatever the hub lacks of its last hour is lost';
    if (segment.bytes > 0) this.options.notices?.add(text);
    this.remove(segment);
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

  /** The sound records of a file, by index. */
  private async load(segment: Segment): Promise<(Uint8Array | undefined)[]> {
    const writer = this.open?.segment === segment ? this.open.writer : undefined;
    const failures = this.unreadable.get(segment) ?? new ReadFailures();
    try {
      const written = chunksOf(this.pathOf(segment), writer?.written ?? LARGEST_FILE_BYTES, failures.areLasting);
      const found = await fromBlocks(written, [...(writer?.unwritten ?? [])]);
      this.unreadable.delete(segment);
      return found;
    } catch (error) {
      failures.add(error, this.nowMs());
      if (!segment.removed) this.unreadable.set(segment, failures);
      throw new SpoolReadError(`a file of the spool cannot be read (${failures.code})`);
    }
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
      const loss = segment.state === 'sent' ? undefined : await this.lossOf(segment);
      this.remove(segment);
      if (loss) this.losses.add(loss);
    } while (this.bytes > this.options.maxBytes);
  }

  /** The epochs of a file that a hub lacks. Records that cannot be read count too, and are dated by their file. */
  private async lossOf(segment: Segment): Promise<Loss | undefined> {
    const found = await this.load(segment).catch((): undefined[] => []);
    const indexes = Array.from({ length: segment.count }, (_, index) => index);
    const lacking = indexes.filter((index) => !this.isDelivered(segment.run, segment.first + index));
    const timesMs = lacking.flatMap((index) => (found[index] && epochMsOf(found[index])) ?? []);
    const epochs = Math.min(segment.epochs, timesMs.length + lacking.filter((index) => !found[index]).length);
    const spanMs = timesMs.length < epochs ? [segment.firstGpsMs, segment.lastGpsMs] : timesMs;
    return epochs > 0 ? { firstGpsMs: Math.min(...spanMs), lastGpsMs: Math.max(...spanMs), epochs } : undefined;
  }

  private remove(segment: Segment): void {
    if (segment.removed) return;
    segment.removed = true;
    this.unreadable.delete(segment);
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
