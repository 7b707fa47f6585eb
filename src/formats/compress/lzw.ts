// Unix `compress` (.Z), in which older GNSS archives are kept: LZW (Welch, 1984) with codes that grow from 9 to 16 bits.
import { InputError } from '../../errors.js';
import { truncated } from '../problems.js';

const HEADER_BYTES: number = 3;
const FIRST_WIDTH: number = 9;
const CLEAR: number = 256;
const TABLE_SIZE: number = 1 << 16;

export function isLzw(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x9d;
}

/** The format has no length and no checksum, so most cuts are left for the reader of the contents to find. */
export async function* uncompress(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const decoder = new LzwDecoder();
  for await (const chunk of source) yield* decoder.push(chunk);
  decoder.end();
}

class LzwDecoder {
  /** A code's string is that of its prefix, and one byte more. */
  private readonly prefixes: Uint16Array = new Uint16Array(TABLE_SIZE);
  private readonly suffixes: Uint8Array = Uint8Array.from({ length: TABLE_SIZE }, (_, code) => code);
  private readonly lengths: Uint32Array = new Uint32Array(TABLE_SIZE).fill(1);
  private readonly output: Uint8Array = new Uint8Array(2 * TABLE_SIZE);
  private written: number = 0;
  private headerBytes: number = 0;
  private maxWidth: number = 16;
  private canClear: boolean = true;
  private width: number = FIRST_WIDTH;
  private nextCode: number = CLEAR;
  private previous: number = -1;
  private firstByte: number = 0;
  private bits: number = 0;
  private bitCount: number = 0;
  /** Codes come in groups of eight; when the width changes, the rest of the group is padding. */
  private codesInGroup: number = 0;
  private paddingBytes: number = 0;

  *push(chunk: Uint8Array): Generator<Uint8Array> {
    for (let at = 0; at < chunk.length; ) {
      while (at < chunk.length && this.written < TABLE_SIZE) this.take(chunk[at++]);
      yield this.output.slice(0, this.written);
      this.written = 0;
    }
  }

  end(): void {
    // A whole file leaves less than a byte over.
    if (this.headerBytes < HEADER_BYTES || this.bitCount >= 8) {
      throw truncated('in the middle of its .Z compression');
    }
  }

  private take(byte: number): void {
    if (this.headerBytes < HEADER_BYTES) {
      if (++this.headerBytes === HEADER_BYTES) this.readMode(byte);
    } else if (this.paddingBytes > 0) this.paddingBytes--;
    else {
      this.bits |= byte << this.bitCount;
      this.bitCount += 8;
      if (this.bitCount < this.width) return;
      const code = this.bits & ((1 << this.width) - 1);
      this.bits >>>= this.width;
      this.bitCount -= this.width;
      this.codesInGroup = (this.codesInGroup + 1) % 8;
      this.decode(code);
    }
  }

  private readMode(byte: number): void {
    this.maxWidth = byte & 0x1f;
    this.canClear = (byte & 0x80) !== 0;
    if (this.maxWidth < FIRST_WIDTH || this.maxWidth > 16) throw damaged();
    if (this.canClear) this.nextCode = CLEAR + 1;
  }

  private decode(code: number): void {
    if (code === CLEAR && this.canClear) {
      this.setWidth(FIRST_WIDTH);
      this.nextCode = CLEAR + 1;
      this.previous = -1;
      return;
    }
    if (code > this.nextCode || (this.previous < 0 && code >= CLEAR)) throw damaged();
    const { prefixes, suffixes, lengths, output, previous } = this;
    const grows = previous >= 0 && this.nextCode < 1 << this.maxWidth;
    if (grows) {
      prefixes[this.nextCode] = previous;
      lengths[this.nextCode] = lengths[previous] + 1;
      // Right if this very code is the new one, whose string ends as it starts; put right below otherwise.
      suffixes[this.nextCode] = this.firstByte;
    }
    for (let at = this.written + lengths[code] - 1, link = code; at >= this.written; at--, link = prefixes[link]) {
      output[at] = suffixes[link];
    }
    this.firstByte = output[this.written];
    this.written += lengths[code];
    this.previous = code;
    if (grows) suffixes[this.nextCode++] = this.firstByte;
    if (this.nextCode >= 1 << this.width && this.width < this.maxWidth) this.setWidth(this.width + 1);
  }

  private setWidth(width: number): void {
    this.paddingBytes = this.codesInGroup === 0 ? 0 : ((8 - this.codesInGroup) * this.width - this.bitCount) / 8;
    this.bits = this.bitCount = this.codesInGroup = 0;
    this.width = width;
  }
}

function damaged(): InputError {
  return new InputError('its .Z compression is damaged. Fetch it again.');
}
