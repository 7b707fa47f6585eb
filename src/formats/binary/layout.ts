import { BitReader, BitWriter, toSigned } from './bits.js';

/** The whole numbers in a message, by name and before scaling. */
export type Fields = Record<string, number>;

interface Piece {
  name: string;
  width: number;
  /** How many less significant bits of the same field follow. */
  shift: number;
}

/**
 * The bit fields of a message of one or more pages, for reading and for writing. A page is written as `name:width`
 * items in order. `_` is not used here, and a name that starts with `-` is signed. A name that comes again
 * continues its field with less significant bits.
 */
export class Layout {
  private readonly pages: Piece[][];
  private readonly signedWidths: Map<string, number> = new Map();

  constructor(...pages: string[]) {
    const items = pages.map((page) => page.trim().split(/\s+/));
    const widths = new Map<string, number>();
    const pieceOf = (item: string): Piece => {
      const [name, digits] = item.replace('-', '').split(':');
      const shift = widths.get(name) ?? 0;
      widths.set(name, shift + Number(digits));
      if (item[0] === '-') this.signedWidths.set(name, shift + Number(digits));
      return { name, width: Number(digits), shift: name === '_' ? 0 : shift };
    };
    this.pages = items
      .toReversed()
      .map((page) => page.toReversed().map(pieceOf).reverse())
      .reverse();
  }

  get pageCount(): number {
    return this.pages.length;
  }

  /** Undefined if a page is too short. */
  read(...pages: Uint8Array[]): Fields | undefined {
    const fields: Fields = {};
    for (const [index, pieces] of this.pages.entries()) {
      const reader = new BitReader(pages[index]);
      for (const { name, width, shift } of pieces) {
        if (name === '_') reader.skip(width);
        else fields[name] = (fields[name] ?? 0) + reader.unsigned(width) * 2 ** shift;
      }
      if (reader.overrun) return undefined;
    }
    for (const [name, width] of this.signedWidths) fields[name] = toSigned(fields[name], width);
    return fields;
  }

  /** Fields that are not given are zero. */
  write(fields: Fields): Uint8Array[] {
    return this.pages.map((pieces) => {
      const writer = new BitWriter(Math.ceil(pieces.reduce((sum, piece) => sum + piece.width, 0) / 8));
      for (const { name, width, shift } of pieces) writer.put(width, Math.floor((fields[name] ?? 0) / 2 ** shift));
      return writer.bytes;
    });
  }
}
