import { decodeText } from '../text.js';
import { latin1 } from './fields.js';

const LABEL_COLUMN: number = 60;

/** A line of a RINEX or ANTEX header: 60 columns of values, and a label. */
export class HeaderLine {
  readonly label: string;
  private readonly columns: string;
  private readonly columnsAreBytes: boolean;

  constructor(bytes: Uint8Array, start: number, end: number) {
    const raw = latin1(bytes, start, end);
    // With accents in UTF-8, a program pads to 60 bytes but someone in an editor pads to 60 characters.
    const decoded = /[\x80-\xff]/.test(raw) ? decodeText(bytes.subarray(start, end)) : raw;
    this.columnsAreBytes = decoded !== raw && /^.{59} [A-Z#]/s.test(raw);
    this.columns = this.columnsAreBytes ? raw : decoded;
    this.label = this.columns.slice(LABEL_COLUMN).trim().toUpperCase();
  }

  /** The whole line. */
  toString(): string {
    return this.columns;
  }

  text(from: number, width: number): string {
    const field = this.columns.slice(from, from + width);
    return (this.columnsAreBytes ? decodeText(Buffer.from(field, 'latin1')) : field).replace(/\p{Cc}/gu, ' ').trim();
  }

  /** The values from a column on, split at blanks: more forgiving than columns where no two can touch. */
  words(from = 0): string[] {
    return this.columns.slice(from, LABEL_COLUMN).match(/\S+/g) ?? [];
  }

  /** As `words`, but a minus sign also parts numbers, and a decimal comma is taken as a point. */
  numbers(): number[] {
    return this.words().flatMap((word) => word.split(/(?<=\d)(?=-)/).map((part) => Number(part.replace(',', '.'))));
  }
}
