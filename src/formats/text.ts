import { isUtf8 } from 'node:buffer';
import { InputError } from '../errors.js';

/** Far above the longest line of real RINEX, ANTEX or source tables, which is about 1,000 bytes. */
export const MAX_LINE_BYTES: number = 16_384;

/** Some receivers pad a header's fields with NULs. */
const MOST_PADDING_NULS: number = 60;

const LINE_FEED: number = 0x0a;
const CARRIAGE_RETURN: number = 0x0d;
/** Control-Z, with which DOS programs and `copy` close a text file. */
const END_OF_FILE_MARK: number = 0x1a;

/** Windows-1252 from 0x80 to 0x9f; elsewhere it equals Latin-1. Some Node releases decode it all as Latin-1. */
const WINDOWS_1252: string = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** The byte order of UTF-16 text, told by its mark or else by the zero halves of its first, ASCII, characters. */
function utf16Encoding(head: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  const zeros = [0, 0];
  const pairs = Math.min(head.length, 256) >> 1;
  for (let index = 0; index < 2 * pairs; index++) if (head[index] === 0) zeros[index & 1]++;
  if ((head[0] === 0xff && head[1] === 0xfe) || (zeros[1] > 0.8 * pairs && zeros[0] < 0.1 * pairs)) return 'utf-16le';
  if ((head[0] === 0xfe && head[1] === 0xff) || (zeros[0] > 0.8 * pairs && zeros[1] < 0.1 * pairs)) return 'utf-16be';
  return undefined;
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/**
 * Text as an editor saved it: UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252.
 * Lines come out ending in LF, and a closing end-of-file mark is dropped.
 */
export function decodeText(bytes: Uint8Array): string {
  const text = decodeCharacters(bytes);
  let end = text.length;
  while (end > 0 && '\x1a\0\r\n'.includes(text[end - 1])) end--;
  const tail = text.slice(end).replaceAll('\x1a', '').replaceAll('\0', '');
  return (text.slice(0, end) + tail).replace(/^\ufeff+/, '').replace(/\r\r?\n|\r/g, '\n');
}

function decodeCharacters(bytes: Uint8Array): string {
  const utf16 = utf16Encoding(bytes);
  if (utf16) {
    const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
    return (utf16 === 'utf-16be' ? units.swap16() : units).toString('utf16le');
  }
  const buffer = asBuffer(bytes).subarray(markLength(bytes, 0));
  if (isUtf8(buffer)) return buffer.toString('utf8');
  return buffer.toString('latin1').replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252[byte.charCodeAt(0) - 0x80]);
}

function markLength(bytes: Uint8Array, at: number): number {
  return bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf ? 3 : 0;
}

/** Takes one line, `bytes[start, end)`, without its line end. The bytes are only valid during the call. */
export type LineHandler = (bytes: Uint8Array, start: number, end: number) => void;

/** Cuts a stream of 8-bit text into lines without making strings. Lines may end in LF, CRLF, CRCRLF or CR. */
export class LineSplitter {
  /** Of the line being handled, from 1. */
  lineNumber: number = 0;
  /** The line being handled is the last, and has no line end. */
  unterminated: boolean = false;
  private readonly held: Uint8Array = new Uint8Array(MAX_LINE_BYTES);
  private heldLength: number = 0;
  /** The byte that ends lines, once the first line has shown it. */
  private terminator: number | undefined;

  /** How many NULs have come since the last other byte. */
  private nuls: number = 0;

  /** `onHole` is told of each block of NULs, such as a power cut leaves. The start of the line that it cuts is dropped. */
  constructor(
    private readonly handle: LineHandler,
    private readonly onHole?: (bytes: number) => void,
  ) {}

  push(chunk: Uint8Array): void {
    const search = asBuffer(chunk);
    for (let at = 0; at < chunk.length; ) {
      const from = at;
      while (at < chunk.length && chunk[at] === 0) at++;
      this.nuls += at - from;
      if (at === chunk.length) return;
      if (this.nuls > 0) this.closeNuls();
      const next = search.indexOf(0, at);
      this.split(chunk.subarray(at, next < 0 ? chunk.length : next));
      at = next < 0 ? chunk.length : next;
    }
  }

  private closeNuls(): void {
    const { nuls, onHole } = this;
    this.nuls = 0;
    if (nuls <= MOST_PADDING_NULS || !onHole) this.hold(new Uint8Array(Math.min(nuls, MAX_LINE_BYTES + 1)));
    else {
      this.heldLength = 0;
      onHole(nuls);
    }
  }

  private split(chunk: Uint8Array): void {
    // Always the same kind of array, so that the parsers' loops are compiled for one.
    const bytes = new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length);
    let start = this.terminator === undefined ? this.findTerminator(bytes) : 0;
    const { terminator } = this;
    if (terminator === undefined) return;
    const search = asBuffer(bytes);
    for (let end = search.indexOf(terminator, start); end >= 0; end = search.indexOf(terminator, start)) {
      if (this.heldLength === 0) this.emit(bytes, start, end);
      else {
        this.hold(bytes.subarray(start, end));
        this.emitHeld();
      }
      start = end + 1;
    }
    this.hold(bytes.subarray(start));
  }

  end(): void {
    while (this.heldLength > 0 && [0, END_OF_FILE_MARK].includes(this.held[this.heldLength - 1])) this.heldLength--;
    if (this.heldLength === 0) return;
    this.unterminated = this.held[this.heldLength - 1] !== CARRIAGE_RETURN;
    this.emitHeld();
  }

  /** Holds the first line until its end shows; returns how many bytes that took. */
  private findTerminator(bytes: Uint8Array): number {
    for (let index = 0; index < bytes.length; index++) {
      const afterReturn = this.held[this.heldLength - 1] === CARRIAGE_RETURN;
      if (bytes[index] === LINE_FEED || (afterReturn && bytes[index] !== CARRIAGE_RETURN)) {
        this.terminator = bytes[index] === LINE_FEED ? LINE_FEED : CARRIAGE_RETURN;
        this.emitHeld();
        return this.terminator === LINE_FEED ? index + 1 : index;
      }
      this.hold(bytes.subarray(index, index + 1));
    }
    return bytes.length;
  }

  private hold(bytes: Uint8Array): void {
    if (this.heldLength + bytes.length > MAX_LINE_BYTES) throw this.tooLong();
    this.held.set(bytes, this.heldLength);
    this.heldLength += bytes.length;
  }

  private emitHeld(): void {
    const length = this.heldLength;
    this.heldLength = 0;
    this.emit(this.held, 0, length);
  }

  private emit(bytes: Uint8Array, from: number, to: number): void {
    if (to - from > MAX_LINE_BYTES) throw this.tooLong();
    this.lineNumber++;
    let start = from;
    let end = to;
    while (end > start && (bytes[end - 1] === CARRIAGE_RETURN || bytes[end - 1] === END_OF_FILE_MARK)) end--;
    if (end - start >= 3) start += markLength(bytes, start);
    this.handle(bytes, start, end);
  }

  private tooLong(): InputError {
    return new InputError(
      `line ${this.lineNumber + 1} is longer than the limit of ${MAX_LINE_BYTES} bytes. ` +
        'The file is damaged or has lost its line ends: fetch it again.',
    );
  }
}

/** A stream of text whose first bytes are `head`, with UTF-16 turned into UTF-8 so that `LineSplitter` can cut it. */
export async function* eightBitText(head: Uint8Array, source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const encoding = utf16Encoding(head);
  const decoder = encoding && new TextDecoder(encoding);
  for await (const chunk of source) yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
}
