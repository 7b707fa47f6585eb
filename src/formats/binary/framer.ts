import { concatBytes } from './bits.js';

/** How a protocol marks out its frames. */
export interface Framing<Frame> {
  firstByte: number;
  headerSize: number;
  /** The whole size that a header at `at` claims, or 0 if the bytes are no header. */
  claimedSize(bytes: Uint8Array, at: number): number;
  isIntact(bytes: Uint8Array, from: number, to: number): boolean;
  open(bytes: Uint8Array, from: number, to: number): Frame;
}

/**
 * Finds checksummed frames among other bytes. Of overlapping candidates, the intact one that ends first wins. So a
 * damaged length swallows nothing and delays nothing: each frame comes out with its last byte, however the stream is
 * cut into chunks. Frames stay valid after later calls.
 */
export class Framer<Frame> {
  /** Bytes outside intact frames: other protocols, or damage. */
  unframedBytes: number = 0;
  /** Headers that led to no intact frame. */
  damagedFrames: number = 0;
  private pending: Uint8Array = new Uint8Array(0);

  constructor(private readonly framing: Framing<Frame>) {}

  push(chunk: Uint8Array): Frame[] {
    const bytes = concatBytes([this.pending, chunk]);
    const frames: Frame[] = [];
    let from = 0;
    for (;;) {
      const { start, end } = this.next(bytes, from);
      this.discard(bytes, from, start);
      if (end > bytes.length) {
        this.pending = bytes.subarray(start);
        return frames;
      }
      frames.push(this.framing.open(bytes, start, end));
      from = end;
    }
  }

  /** Counts what is left when the stream ends or breaks. */
  end(): void {
    this.discard(this.pending, 0, this.pending.length);
    this.pending = new Uint8Array(0);
  }

  /** The intact frame that ends first; failing that, with an infinite end, the first that is still incomplete. */
  private next(bytes: Uint8Array, from: number): { start: number; end: number } {
    const { framing } = this;
    const found = { start: bytes.length, end: Number.POSITIVE_INFINITY };
    let at = bytes.indexOf(framing.firstByte, from);
    for (; at >= 0 && at < found.end; at = bytes.indexOf(framing.firstByte, at + 1)) {
      const end = at + (at + framing.headerSize > bytes.length ? framing.headerSize : framing.claimedSize(bytes, at));
      if (end > bytes.length) {
        found.start = Math.min(found.start, at);
      } else if (end > at && end < found.end && end > this.pending.length && framing.isIntact(bytes, at, end)) {
        // A candidate that ends within the pending bytes has failed already, in an earlier call.
        found.start = at;
        found.end = end;
      }
    }
    return found;
  }

  private discard(bytes: Uint8Array, from: number, to: number): void {
    const { framing } = this;
    this.unframedBytes += to - from;
    for (let at = from; at < to && at + framing.headerSize <= bytes.length; at++) {
      if (bytes[at] === framing.firstByte && framing.claimedSize(bytes, at) > 0) this.damagedFrames++;
    }
  }
}
