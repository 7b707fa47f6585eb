/** Reads fields of up to 53 bits, most significant bit first. Past the end it reads zeros and sets `overrun`. */
export class BitReader {
  constructor(
    private readonly bytes: Uint8Array,
    private position: number = 0,
  ) {}

  get overrun(): boolean {
    return this.position > this.bytes.length * 8;
  }

  skip(width: number): void {
    this.position += width;
  }

  /** A reader of the next so many bits, which this one then skips. */
  split(width: number): BitReader {
    this.position += width;
    return new BitReader(this.bytes, this.position - width);
  }

  unsigned(width: number): number {
    const { bytes, position } = this;
    const at = position >> 3;
    // Most fields lie within four bytes, which are read at once.
    if (width > 0 && width <= 25 && at + 4 <= bytes.length) {
      this.position += width;
      const word = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
      return (word << (position & 7)) >>> (32 - width);
    }
    let value = 0;
    for (let left = width; left > 0; ) {
      const free = 8 - (this.position & 7);
      const taken = Math.min(free, left);
      value = value * (1 << taken) + ((this.bytes[this.position >> 3] >> (free - taken)) & ((1 << taken) - 1));
      this.position += taken;
      left -= taken;
    }
    return value;
  }

  signed(width: number): number {
    return toSigned(this.unsigned(width), width);
  }
}

/** Writes fields of up to 53 bits, most significant bit first, into a fixed number of zeroed bytes. */
export class BitWriter {
  readonly bytes: Uint8Array;
  private position: number = 0;

  constructor(size: number) {
    this.bytes = new Uint8Array(size);
  }

  /** The bytes that hold what was written so far. */
  get written(): Uint8Array {
    return this.bytes.subarray(0, Math.ceil(this.position / 8));
  }

  /** Writes the low bits of a whole number, in two's complement if it is negative. */
  put(width: number, value: number): this {
    for (let left = width; left > 0; ) {
      const free = 8 - (this.position & 7);
      const taken = Math.min(free, left);
      left -= taken;
      const shifted = left + taken <= 32 ? value >> left : Math.floor(value / 2 ** left);
      this.bytes[this.position >> 3] |= (shifted & ((1 << taken) - 1)) << (free - taken);
      this.position += taken;
    }
    return this;
  }

  copy(width: number, from: BitReader): this {
    for (let left = width; left > 0; left -= 24) this.put(Math.min(left, 24), from.unsigned(Math.min(left, 24)));
    return this;
  }
}

/** Reads an unsigned field as two's complement. */
export function toSigned(value: number, width: number): number {
  const range = width < 31 ? 1 << width : 2 ** width;
  return value * 2 >= range ? value - range : value;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}
