// Compact RINEX 1.0 and 3.0: Y. Hatanaka (2008), "A Compression Format and Tools for GNSS Observation Data",
// Bulletin of the Geographical Survey Institute 55. Decoded straight to numbers, with no RINEX text between.
import { InputError } from '../../errors.js';
import { MAX_LINE_BYTES } from '../text.js';
import type { Body, Context } from './body.js';
import { type EpochBuilder, FIRST_EVENT, REPAIRED_SLIPS } from './epoch-builder.js';
import { isBlank, latin1, MINUS, RECORD_MARK, readSatellite, SATELLITE_NAMES, SPACE, within, ZERO } from './fields.js';

const AMPERSAND: number = 0x26;
const MAX_ORDER: number = 7;
const STRIDE: number = MAX_ORDER + 1;
const NO_ARC: number = -1;
const FRESH_EPOCH: RegExp = /^(> \d{4}|&[ \d]\d)( [ \d]\d){4} /;

/** One satellite's running differences. Values are whole thousandths, which doubles hold exactly. */
class Arcs {
  /** For each field, the value and then its differences of rising order. */
  readonly differences: Float64Array;
  /** For each field, the order reached so far, and the order at which its arc stays. */
  readonly orders: Int8Array;
  readonly topOrders: Int8Array;
  readonly lossOfLock: Uint8Array;
  /** The number of the last epoch that held this satellite. */
  epoch: number = 0;

  constructor(fieldCount: number) {
    this.differences = new Float64Array(fieldCount * STRIDE);
    this.orders = new Int8Array(fieldCount).fill(NO_ARC);
    this.topOrders = new Int8Array(fieldCount);
    this.lossOfLock = new Uint8Array(fieldCount);
  }
}

/** Every value builds on those before it, so damage cannot be stepped over: it ends the reading. */
export class HatanakaBody implements Body {
  private readonly modern: boolean;
  /** The epoch line as it stands after all changes so far. It holds the whole list of satellites. */
  private readonly epochLine: Uint8Array = new Uint8Array(MAX_LINE_BYTES).fill(SPACE);
  private epochLength: number = 0;
  private readonly arcs: (Arcs | undefined)[] = SATELLITE_NAMES.map(() => undefined);
  private epoch: number = 0;
  private count: number = 0;
  private done: number = 0;
  /** Lines that hold nothing for us: the receiver's clock offset, and records of slips already repaired. */
  private skipLines: number = 0;
  private blankLines: number = 0;
  /** Set from a block of NULs until an epoch starts the compression afresh. */
  private holeLine: number | undefined;

  constructor(
    private readonly builder: EpochBuilder,
    private readonly context: Context,
  ) {
    this.modern = builder.header.version >= 3;
  }

  get inEvent(): boolean {
    return this.builder.eventLines > 0;
  }

  interrupt(isHole: boolean): boolean {
    const wasOpen = this.done < this.count;
    this.count = this.done = this.skipLines = this.builder.eventLines = 0;
    if (isHole) this.holeLine ??= this.context.lines.lineNumber + 1;
    return wasOpen;
  }

  line(bytes: Uint8Array, start: number, end: number): void {
    if (this.holeLine !== undefined && !FRESH_EPOCH.test(latin1(bytes, start, end))) return;
    this.holeLine = undefined;
    if (this.skipLines > 0) this.skipLines--;
    else if (this.done < this.count) this.readSatelliteLine(bytes, start, end);
    else if (this.builder.eventLines > 0) this.builder.eventLine(bytes, start, end);
    else this.openRecord(bytes, start, end);
  }

  end(): void {
    if (this.holeLine !== undefined) {
      throw new InputError(
        `line ${this.holeLine}: Hatanaka compression cannot be read on after a block of NULs, so the rest is lost. Fetch the file again.`,
      );
    }
    if (this.done < this.count) throw this.builder.cutOff();
    this.builder.end();
  }

  private openRecord(bytes: Uint8Array, start: number, end: number): void {
    if (isBlank(bytes, start, end)) {
      // A cut in the blanks that open an epoch line leaves only these.
      if (this.context.lines.unterminated) throw this.builder.cutOff();
      this.blankLines++;
      return;
    }
    const { blankLines } = this;
    this.blankLines = 0;
    // An epoch that a receiver wrote twice changes nothing in its line. Only the numbers that follow tell it from padding.
    if (blankLines > 0 && this.epochLength > 0 && (bytes[start] === MINUS || within(bytes[start] - ZERO, 0, 9))) {
      this.openEpochLine();
      if (blankLines > 1) this.skipLines = 0;
      this.line(bytes, start, end);
      return;
    }
    // Compact RINEX 3 keeps lines that start with an ampersand for future use.
    if (this.modern && bytes[start] === AMPERSAND) return;
    const { epochLine } = this;
    if (bytes[start] === (this.modern ? RECORD_MARK : AMPERSAND)) {
      epochLine.fill(SPACE, 0, this.epochLength);
      this.epochLength = 0;
      // Leaving a number out makes every satellite start afresh.
      this.epoch++;
    }
    for (let at = start; at < end; at++) {
      if (bytes[at] !== SPACE) epochLine[at - start] = bytes[at] === AMPERSAND ? SPACE : bytes[at];
    }
    this.epochLength = Math.max(this.epochLength, end - start);
    this.openEpochLine();
  }

  private openEpochLine(): void {
    const record = this.builder.open(this.epochLine, 0, this.epochLength);
    if (!record) throw this.damaged('an epoch line');
    if (record.flag === REPAIRED_SLIPS) this.skipLines = record.count;
    if (record.flag >= FIRST_EVENT) return;
    this.epoch++;
    this.skipLines = 1;
    this.count = record.count;
    this.done = 0;
    if (record.count === 0) this.builder.close();
  }

  private readSatelliteLine(bytes: Uint8Array, start: number, end: number): void {
    const listedAt = (this.modern ? 41 : 32) + 3 * this.done;
    if (listedAt + 3 > this.epochLength) throw this.damaged('a list of satellites');
    const satellite = readSatellite(this.epochLine, listedAt, this.epochLength, this.builder.header.blankSystem);
    const layout = this.builder.layoutOf(satellite);
    if (layout) {
      let arcs = this.arcs[satellite];
      if (!arcs || arcs.epoch !== this.epoch - 1 || arcs.orders.length !== layout.fieldCount) {
        arcs = new Arcs(layout.fieldCount);
        this.arcs[satellite] = arcs;
      }
      arcs.epoch = this.epoch;
      this.readFlags(bytes, this.readValues(bytes, start, end, arcs), end, arcs);
      this.builder.addSatellite(satellite, layout);
    }
    if (++this.done === this.count) this.builder.close();
  }

  /** Each field is empty, a difference, or `order&value` at the start of an arc. Returns where the flags start. */
  private readValues(bytes: Uint8Array, start: number, end: number, arcs: Arcs): number {
    const { differences, orders, topOrders } = arcs;
    const { values } = this.builder;
    let at = start;
    for (let field = 0; field < orders.length; field++, at++) {
      let order = orders[field];
      if (at >= end || bytes[at] === SPACE) {
        if (at >= end && order !== NO_ARC && this.context.lines.unterminated) throw this.builder.cutOff();
        orders[field] = NO_ARC;
        values[field] = 0;
        continue;
      }
      if (at + 1 < end && bytes[at + 1] === AMPERSAND) {
        if (bytes[at] < ZERO || bytes[at] > ZERO + MAX_ORDER) throw this.damaged('the start of an arc');
        topOrders[field] = bytes[at] - ZERO;
        order = 0;
        at += 2;
      } else if (order === NO_ARC) throw this.damaged('a difference with no value before it');
      else if (order < topOrders[field]) order++;
      orders[field] = order;
      const negative = at < end && bytes[at] === MINUS;
      if (negative) at++;
      const first = at;
      let value = 0;
      for (; at < end; at++) {
        const digit = bytes[at] - ZERO;
        if (digit < 0 || digit > 9) break;
        value = value * 10 + digit;
      }
      if (at === first || at - first > 15 || (at < end && bytes[at] !== SPACE)) throw this.damaged('a number');
      if (negative) value = -value;
      const base = field * STRIDE;
      differences[base + order] = value;
      for (let lower = base + order - 1; lower >= base; lower--) {
        value += differences[lower];
        differences[lower] = value;
      }
      values[field] = value / 1000;
    }
    return at;
  }

  /** Two characters a field, written only where they change; an ampersand stands for a blank. */
  private readFlags(bytes: Uint8Array, start: number, end: number, { lossOfLock, orders }: Arcs): void {
    for (let field = 0, at = start; field < orders.length; field++, at += 2) {
      if (at < end && bytes[at] !== SPACE) lossOfLock[field] = bytes[at] === AMPERSAND ? 0 : bytes[at] & 7;
      // Compact RINEX 1 blanks the flags of a missing value without saying so.
      if (!this.modern && orders[field] === NO_ARC) lossOfLock[field] = 0;
      this.builder.lossOfLock[field] = lossOfLock[field];
    }
  }

  private damaged(what: string): InputError {
    if (this.context.lines.unterminated) return this.builder.cutOff();
    return new InputError(
      `line ${this.context.lines.lineNumber}: the Hatanaka compression is damaged at ${what}, ` +
        'and nothing after it can be trusted. Fetch the file again.',
    );
  }
}
