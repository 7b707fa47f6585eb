import type { Epoch, StationDescription } from '../../gnss/observation.js';
import { alignAhead, hasSameOrigins, isSameMeasurement, merged, type Offer, Part, Splicer } from '../../gnss/splice.js';
import { formatGpsTime, type GpsMs, MS_PER_MINUTE, nominalMs } from '../../gnss/time.js';
import type { OrderedItem } from '../recordings/epoch-order.js';
import { type DatedFile, orderedItemsOf, type Reading } from './source-files.js';
import { IdentityWatch } from './station-identity.js';

const NEVER: number = Number.POSITIVE_INFINITY;
/** Files at different rates are searched this far ahead for an epoch that both hold. */
const LOOK_AHEAD_MS: number = 2 * MS_PER_MINUTE;

/** All that one file holds for one time: more than one offer where the file repeats itself with other phase origins. */
interface Instant {
  gpsMs: GpsMs;
  offers: Offer[];
  /** What the file has said of its station since the instant before. */
  description?: StationDescription;
}

/** One file's instants in strictly rising time. `nextMs` and `take` are valid once `fill` has made it `ready`. */
class FileCursor {
  /** The last may still grow, until the file has ended. */
  readonly queue: Instant[] = [];
  /** Set while the file holds another station. */
  isForeign: boolean = false;
  private readonly batches: AsyncGenerator<OrderedItem[]>;
  private part: Part = new Part();
  private description: StationDescription | undefined;
  private ended: boolean = false;
  /** The last two gaps between instants. */
  private gapsMs: [number, number] = [NEVER, NEVER];

  constructor(
    readonly file: DatedFile,
    reading: Reading,
  ) {
    this.batches = orderedItemsOf(file, reading, true);
    // RTCM 3 describes its station only after some epochs.
    this.description = file.description;
  }

  get ready(): boolean {
    return this.ended || this.queue.length > 1;
  }

  get nextMs(): GpsMs {
    return this.queue[0]?.gpsMs ?? NEVER;
  }

  /** Reads until it is ready, and holds all instants up to `untilMs`. */
  async fill(untilMs: GpsMs = 0): Promise<void> {
    while (!this.ended && (!this.ready || this.queue[this.queue.length - 1].gpsMs <= untilMs)) {
      const { done, value } = await this.batches.next();
      if (done) this.ended = true;
      for (const item of value ?? []) {
        if (item.kind === 'epoch') this.accept(item.epoch);
        else if (item.kind === 'station') this.description = item.station;
        if (item.kind !== 'epoch' && item.kind !== 'ephemeris') this.part = new Part();
      }
    }
  }

  async close(): Promise<void> {
    await this.batches.return(undefined);
  }

  private accept(epoch: Epoch): void {
    const gpsMs = nominalMs(epoch.time);
    const last = this.queue.at(-1);
    if (last?.gpsMs !== gpsMs) {
      if (last) this.gapsMs = [this.gapsMs[1], gpsMs - last.gpsMs];
      this.queue.push({ gpsMs, offers: [{ epoch, part: this.part }], description: this.description });
      this.description = undefined;
      return;
    }
    const twin = last.offers[last.offers.length - 1];
    if (!isSameMeasurement(twin.epoch, epoch)) {
      // One of the two has its neighbour's time: the first, if a gap lies before it.
      if (this.gapsMs[1] > this.gapsMs[0]) last.offers = [{ epoch, part: this.part }];
    } else if (twin.part === this.part && hasSameOrigins(twin.epoch, epoch)) {
      twin.epoch = merged(twin.epoch, epoch);
    } else {
      if (twin.part === this.part) this.part = new Part();
      last.offers.push({ epoch, part: this.part });
    }
  }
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
  private readonly splicer: Splicer = new Splicer();
  private readonly identity: IdentityWatch;
  private readonly disagreeing: Set<FileCursor> = new Set();

  constructor(
    private readonly station: { id: string; files: readonly DatedFile[]; description: StationDescription },
    private readonly reading: Reading,
  ) {
    this.identity = new IdentityWatch(station.id, station.description, reading.warn);
  }

  async fill(): Promise<void> {
    const { files } = this.station;
    for (;;) {
      for (const cursor of this.open) await cursor.fill();
      this.open = this.open.filter(({ nextMs }) => nextMs < NEVER);
      this.nextMs = Math.min(...this.open.map(({ nextMs }) => nextMs));
      if (files[this.opened]?.firstMs <= this.nextMs)
        this.open.push(new FileCursor(files[this.opened++], this.reading));
      else if (!this.dropForeign()) break;
    }
    if (this.open.length > 1) await this.alignAhead();
    this.ready = true;
  }

  take(): Epoch {
    const { splicer, open } = this;
    const due = open.length === 1 ? open : open.filter(({ nextMs }) => nextMs === this.nextMs);
    const instants = due.map(({ queue }) => queue.shift() as Instant);
    let { offers } = instants[0];
    if (instants.length > 1) {
      const lead = splicer.leadOf(instants.flatMap((instant) => instant.offers));
      const agrees = (offer: Offer): boolean => offer === lead || isSameMeasurement(lead.epoch, offer.epoch);
      for (const [at, instant] of instants.entries()) if (!instant.offers.every(agrees)) this.warnOfOverlap(due[at]);
      offers = instants.flatMap((instant) => instant.offers.filter(agrees));
    }
    const epoch = splicer.join(offers);
    const [only] = open;
    this.nextMs = only.nextMs;
    const isNextDue = this.station.files[this.opened]?.firstMs <= this.nextMs;
    this.ready = open.length === 1 && only.queue.length > 1 && !only.queue[0].description && !isNextDue;
    return epoch;
  }

  async close(): Promise<void> {
    for (const cursor of this.open) await cursor.close();
  }

  /** Returns whether any of the next instants was another station's. */
  private dropForeign(): boolean {
    let dropped = false;
    for (const cursor of this.open) {
      const [next] = cursor.queue;
      if (next.gpsMs !== this.nextMs) continue;
      if (next.description) cursor.isForeign = !this.identity.admits(next.description, cursor.file.path, next.gpsMs);
      next.description = undefined;
      if (cursor.isForeign) cursor.queue.shift();
      dropped ||= cursor.isForeign;
    }
    return dropped;
  }

  /** A file that starts between the epochs of a slower one is aligned with it at the first epoch that they share. */
  private async alignAhead(): Promise<void> {
    const isJoined = ({ queue }: FileCursor): boolean => queue[0].offers[0].part.joined;
    const due = this.open.filter(({ nextMs }) => nextMs === this.nextMs);
    const others = this.open.filter((cursor) => isJoined(cursor) && !cursor.isForeign);
    if (due.some(isJoined) || others.length === 0) return;
    const [fresh] = due;
    for (const cursor of [fresh, ...others]) await cursor.fill(this.nextMs + LOOK_AHEAD_MS);
    const [first] = fresh.queue[0].offers;
    for (const { gpsMs, offers } of fresh.queue) {
      const known = others
        .flatMap(({ queue }) => queue.find((each) => each.gpsMs === gpsMs)?.offers ?? [])
        .find(({ part }) => part.joined);
      if (offers[0].part !== first.part) return;
      if (!known || !isSameMeasurement(known.epoch, offers[0].epoch)) continue;
      first.epoch = alignAhead(known, offers[0], first.epoch);
      return;
    }
  }

  private warnOfOverlap(cursor: FileCursor): void {
    if (this.disagreeing.has(cursor)) return;
    this.disagreeing.add(cursor);
    this.reading.warn(
      `${cursor.file.path} has other measurements for ${formatGpsTime(this.nextMs)} GPS than another file of ${this.station.id}, which holds where they overlap; if it is another station's, take it out of "files"`,
    );
  }
}
