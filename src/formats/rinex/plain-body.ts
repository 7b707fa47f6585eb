import type { Body, Context } from './body.js';
import { type EpochBuilder, REPAIRED_SLIPS } from './epoch-builder.js';
import { isBlank, POINT, RECORD_MARK, readNumber, readSatellite, SPACE, systemIndex, ZERO } from './fields.js';

/** A field is F14.3, a loss-of-lock digit and a strength digit. */
const VALUE_WIDTH: number = 14;
const FIELD_WIDTH: number = 16;
const POINT_COLUMN: number = 10;
/** RINEX 2 wraps its lines at 80 columns. */
const FIELDS_A_LINE: number = 5;
const SATELLITES_A_LINE: number = 12;
const LIST_COLUMN: number = 32;

/** Uncompressed observation records of RINEX 2, 3 and 4. A damaged record is left out, and reading goes on at the next. */
export class PlainBody implements Body {
  private readonly modern: boolean;
  /** Of the open record: satellites announced, read so far, and (RINEX 2) listed so far. */
  private count: number = 0;
  private done: number = 0;
  private listed: number[] = [];
  /** Fields of the current RINEX 2 satellite read so far. */
  private field: number = 0;
  /** The open record lists slips that were repaired, and its values are not used. */
  private repairs: boolean = false;
  /** Lines are being passed over after damage. */
  private lost: boolean = false;

  constructor(
    private readonly builder: EpochBuilder,
    private readonly context: Context,
  ) {
    this.modern = builder.header.version >= 3;
  }

  get inEvent(): boolean {
    return this.builder.eventLines > 0;
  }

  interrupt(): boolean {
    const wasOpen = this.done < this.count;
    this.count = this.done = this.builder.eventLines = 0;
    this.lost = true;
    return wasOpen;
  }

  line(bytes: Uint8Array, start: number, end: number): void {
    if (this.builder.eventLines > 0) this.builder.eventLine(bytes, start, end);
    else if (this.done === this.count) this.openRecord(bytes, start, end);
    else if (!this.continueRecord(bytes, start, end)) {
      this.damaged();
      // A record that lacks lines runs into the next, which is still good.
      this.openRecord(bytes, start, end);
    }
  }

  end(): void {
    if (this.done < this.count) {
      // Editors and some writers drop a closing line that is blank.
      const lastLine = this.field > 0 && this.field + FIELDS_A_LINE >= this.fieldCount();
      if (this.done < this.count - 1 || !lastLine || this.context.lines.unterminated) throw this.builder.cutOff();
      this.builder.warn('shortLastRecord', 'the last record is one line short: the file may be truncated');
      this.readWrappedLine(new Uint8Array(0), 0, 0);
    }
    this.builder.end();
  }

  private openRecord(bytes: Uint8Array, start: number, end: number): void {
    if (isBlank(bytes, start, end)) return;
    const record = this.builder.open(bytes, start, end);
    if (!record) {
      this.damaged();
      return;
    }
    this.lost = false;
    if (this.builder.eventLines > 0) return;
    this.count = record.count;
    this.repairs = record.flag === REPAIRED_SLIPS;
    this.done = this.field = 0;
    this.listed = [];
    if (record.count === 0) this.builder.close();
    else if (!this.modern && !this.readList(bytes, start, end)) this.damaged();
  }

  /** Returns whether the line was what the record needed. */
  private continueRecord(bytes: Uint8Array, start: number, end: number): boolean {
    if (this.modern) return isBlank(bytes, start, end) || this.readSatelliteLine(bytes, start, end);
    if (this.listed.length === this.count) return this.readWrappedLine(bytes, start, end);
    return isBlank(bytes, start, Math.min(end, start + LIST_COLUMN)) && this.readList(bytes, start, end);
  }

  private readList(bytes: Uint8Array, start: number, end: number): boolean {
    const onLine = Math.min(SATELLITES_A_LINE, this.count - this.listed.length);
    if (start + LIST_COLUMN + 3 * onLine > end) return false;
    for (let index = 0; index < onLine; index++) {
      this.listed.push(readSatellite(bytes, start + LIST_COLUMN + 3 * index, end, this.builder.header.blankSystem));
    }
    return true;
  }

  private readSatelliteLine(bytes: Uint8Array, start: number, end: number): boolean {
    if (bytes[start] === RECORD_MARK || start + 3 > end) return false;
    const satellite = readSatellite(bytes, start, end, this.builder.header.blankSystem);
    const layout = this.builder.layoutOf(satellite);
    if (!layout && this.context.lines.unterminated && endsInsideValue(bytes, start + 3, end)) return false;
    if (layout && !this.readFields(bytes, start + 3, end, 0, layout.fieldCount)) return false;
    this.closeSatellite(satellite);
    return true;
  }

  private readWrappedLine(bytes: Uint8Array, start: number, end: number): boolean {
    const satellite = this.listed[this.done];
    const last = Math.min(this.field + FIELDS_A_LINE, this.fieldCount());
    // Unwanted satellites are parsed too: RINEX 2 has no other sign that a record has run into the next.
    if (!this.readFields(bytes, start, end, this.field, last)) return false;
    this.field = last % this.fieldCount();
    if (this.field === 0) this.closeSatellite(satellite);
    return true;
  }

  private readFields(bytes: Uint8Array, start: number, end: number, first: number, last: number): boolean {
    const { values, lossOfLock } = this.builder;
    if (!this.repairs && endsInsideValue(bytes, start, end)) return false;
    for (let field = first, at = start; field < last; field++, at += FIELD_WIDTH) {
      const value = readNumber(bytes, at, VALUE_WIDTH, end);
      const digit = at + VALUE_WIDTH < end ? bytes[at + VALUE_WIDTH] : SPACE;
      if (!(Math.abs(value) < 1e13) || (digit !== SPACE && (digit < ZERO || digit > ZERO + 9))) return false;
      if (value !== 0 && bytes[at + POINT_COLUMN] !== POINT && !this.repairs && isShifted(bytes, at, end)) return false;
      values[field] = value;
      lossOfLock[field] = digit & 7;
    }
    return true;
  }

  private closeSatellite(satellite: number): void {
    const layout = this.builder.layoutOf(satellite);
    if (layout) this.builder.addSatellite(satellite, layout);
    else if (satellite < 0 || !this.builder.header.layouts[systemIndex(satellite)]) {
      this.builder.warn('unknownSatellites', 'a satellite that the header does not provide for is left out');
    }
    if (++this.done === this.count) this.builder.close();
  }

  /** In RINEX 2 all systems have the same. */
  private fieldCount(): number {
    return this.builder.header.layouts[0]?.fieldCount || 1;
  }

  private damaged(): void {
    if (this.context.lines.unterminated) throw this.builder.cutOff();
    if (!this.lost) this.builder.warn('damagedRecords', 'a damaged record is left out');
    this.lost = true;
    this.count = this.done = 0;
  }
}

/** Of a value whose point is not in its column: whether it stops short of its field's end, or runs over it. */
function isShifted(bytes: Uint8Array, at: number, end: number): boolean {
  const after = at + VALUE_WIDTH;
  if (bytes[after - 1] <= SPACE) return true;
  return after < end && bytes[after] > SPACE && bytes.subarray(at + POINT_COLUMN + 1, after).includes(POINT);
}

/** Values are set flush right, so a line that stops in the middle of one has lost its end. */
function endsInsideValue(bytes: Uint8Array, start: number, end: number): boolean {
  const written = (end - start) % FIELD_WIDTH;
  return written > 0 && written < VALUE_WIDTH && bytes[end - 1] > SPACE;
}
