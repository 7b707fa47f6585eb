/** A message or record that is damaged, too large or of a newer version. It is refused whole. */
export class WireError extends Error {
  override readonly name: string = 'WireError';
}

/** Doubles hold whole numbers exactly up to this many bits. */
const MAX_BITS: number = 53;
const PIECE_BITS: number = 23;
const POWERS: readonly number[] = Array.from({ length: MAX_BITS + 1 }, (_, bits) => 2 ** bits);
const FLOAT: DataView = new DataView(new ArrayBuffer(8));

/** How many bits a whole number needs. */
function widthOf(value: number): number {
  return value < POWERS[32] ? 32 - Math.clz32(value) : 64 - Math.clz32(value / POWERS[32]);
}

/** Signed numbers of like size share a width, which is sent only when it has to change. */
export interface Column {
  width: number;
}

/** Writes whole numbers of any width, most significant bit first. */
export class BitWriter {
  private buffer: Uint8Array = Buffer.allocUnsafe(1024);
  private length: number = 0;
  /** The bits, fewer than eight, that do not fill a byte yet. */
  private rest: number = 0;
  private restWidth: number = 0;

  /** Pieces are kept within V8's small integers, for this is the site's busiest loop. */
  unsigned(value: number, width: number): void {
    if (width > PIECE_BITS) {
      this.unsigned(Math.floor(value / POWERS[PIECE_BITS]), width - PIECE_BITS);
      this.unsigned(value & (POWERS[PIECE_BITS] - 1), PIECE_BITS);
      return;
    }
    if (this.length + 4 > this.buffer.length) this.reserve(4);
    const bits = (this.rest << width) | (value & ((1 << width) - 1));
    let left = this.restWidth + width;
    for (; left >= 8; left -= 8) this.buffer[this.length++] = bits >> (left - 8);
    this.rest = bits & ((1 << left) - 1);
    this.restWidth = left;
  }

  /** Returns the flag, so that it can guard the field that it announces. */
  flag(value: boolean): boolean {
    this.unsigned(value ? 1 : 0, 1);
    return value;
  }

  /** Seven bits a byte, lowest first (LEB128). */
  varint(value: number): void {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.unsigned(128 + (rest % 128), 8);
    this.unsigned(rest, 8);
  }

  signed(value: number, column: Column): void {
    const folded = value < 0 ? -2 * value - 1 : 2 * value;
    const width = widthOf(folded);
    // A flag, and after a set one the new width in six bits.
    if (width > column.width || width < column.width - 7) {
      column.width = width;
      this.unsigned(64 + width, 7);
    } else this.unsigned(0, 1);
    this.unsigned(folded, column.width);
  }

  float(value: number): void {
    FLOAT.setFloat64(0, value);
    this.unsigned(FLOAT.getUint32(0), 32);
    this.unsigned(FLOAT.getUint32(4), 32);
  }

  /** Only on a byte boundary. */
  bytes(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** All that was written so far, padded with zeros to whole bytes. */
  written(): Uint8Array {
    this.buffer[this.length] = this.rest << (8 - this.restWidth);
    return this.buffer.subarray(0, this.length + Math.sign(this.restWidth));
  }

  private reserve(byteCount: number): void {
    const needed = this.length + byteCount + 1;
    if (needed <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(2 * needed);
    larger.set(this.buffer);
    this.buffer = larger;
  }
}

/** The inverse of `BitWriter`. Reading past the end throws a `WireError`. */
export class BitReader {
  private position: number = 0;

  constructor(private readonly buffer: Uint8Array) {}

  get done(): boolean {
    return (this.position + 7) >> 3 === this.buffer.length;
  }

  unsigned(width: number): number {
    if (width > MAX_BITS) throw new WireError('a number is too wide');
    this.require(width);
    let value = 0;
    for (let left = width; left > 0; ) {
      const used = this.position & 7;
      const take = Math.min(8 - used, left);
      value = value * (1 << take) + ((this.buffer[this.position >> 3] >> (8 - used - take)) & ((1 << take) - 1));
      left -= take;
      this.position += take;
    }
    return value;
  }

  flag(): boolean {
    return this.unsigned(1) === 1;
  }

  varint(): number {
    let value = 0;
    for (let shift = 0; shift < 49; shift += 7) {
      const byte = this.unsigned(8);
      value += (byte & 127) * POWERS[shift];
      if (byte < 128) return value;
    }
    throw new WireError('a number is too wide');
  }

  signed(column: Column): number {
    if (this.flag()) column.width = this.unsigned(6);
    const folded = this.unsigned(column.width);
    return folded % 2 === 1 ? -(folded + 1) / 2 : folded / 2;
  }

  float(): number {
    FLOAT.setUint32(0, this.unsigned(32));
    FLOAT.setUint32(4, this.unsigned(32));
    const value = FLOAT.getFloat64(0);
    if (!Number.isFinite(value)) throw new WireError('a number is not finite');
    return value;
  }

  /** A view, not a copy. Only on a byte boundary. */
  bytes(count: number): Uint8Array {
    this.require(8 * count);
    const start = this.position >> 3;
    this.position += 8 * count;
    return this.buffer.subarray(start, start + count);
  }

  private require(bitCount: number): void {
    if (this.position + bitCount > 8 * this.buffer.length) throw new WireError('it is cut short');
  }
}
