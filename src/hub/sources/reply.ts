import { SourceProblem } from './problem.js';

const MAX_HEAD_BYTES: number = 16_384;
const MAX_SIZE_LINE: number = 256;
const LINE_FEED: number = 0x0a;

export interface ReplyHead {
  /** `ICY` and `SOURCETABLE` are NTRIP 1; NTRIP 2 is HTTP. */
  protocol: 'ICY' | 'SOURCETABLE' | 'HTTP';
  status: number;
  contentType: string;
}

/** Splits a caster's reply into its head and its body. Node's HTTP client cannot: NTRIP 1 is not HTTP. */
export class ReplyReader {
  head: ReplyHead | undefined;
  private text: string = '';
  private chunks: ChunkReader | undefined;

  /** Whether a chunked body has had its last chunk. */
  get ended(): boolean {
    return this.chunks?.ended ?? false;
  }

  /** The parts of the body among these bytes. */
  push(bytes: Buffer): Buffer[] {
    if (this.head) return this.chunks ? this.chunks.push(bytes) : [bytes];
    this.text += bytes.toString('latin1');
    const length = this.readHead();
    if (this.head) return this.push(Buffer.from(this.text.slice(length), 'latin1'));
    if (this.text.length > MAX_HEAD_BYTES) throw notACaster();
    return [];
  }

  /** Sets `head` once it is whole, and returns its length. */
  private readHead(): number {
    const lineEnd = this.text.indexOf('\n') + 1;
    if (lineEnd === 0) return 0;
    if (/^ERROR - Bad Password/i.test(this.text)) {
      this.head = { protocol: 'ICY', status: 401, contentType: '' };
      return lineEnd;
    }
    const [, word, status] = /^(ICY|SOURCETABLE|HTTP)\S* +(\d{3})/i.exec(this.text) ?? [];
    if (!word) throw notACaster();
    const protocol = word.toUpperCase() as ReplyHead['protocol'];
    // Only a good HTTP reply is sure to end its head with a blank line. Header lines left in a body do no harm.
    const blank = /\n\r?\n/.exec(this.text);
    const hasFields = protocol === 'HTTP' && status === '200';
    if (hasFields && !blank) return 0;
    const length = hasFields && blank ? blank.index + blank[0].length : lineEnd;
    const fields = this.text.slice(0, length).toLowerCase();
    this.head = { protocol, status: Number(status), contentType: /^content-type: *(\S*)/m.exec(fields)?.[1] ?? '' };
    if (/^transfer-encoding:.*chunked/m.test(fields)) this.chunks = new ChunkReader();
    return length;
  }
}

function notACaster(): SourceProblem {
  return new SourceProblem('it does not answer as an NTRIP caster; check the port, or write tcp:// for a plain stream');
}

/** HTTP's chunked transfer coding (RFC 9112, section 7.1). */
class ChunkReader {
  ended: boolean = false;
  private sizeLine: string = '';
  private left: number = 0;

  push(bytes: Buffer): Buffer[] {
    const parts: Buffer[] = [];
    for (let at = 0; at < bytes.length && !this.ended; ) {
      if (this.left > 0) {
        const part = bytes.subarray(at, at + this.left);
        parts.push(part);
        this.left -= part.length;
        at += part.length;
      } else {
        this.addToSizeLine(bytes[at++]);
      }
    }
    return parts;
  }

  private addToSizeLine(byte: number): void {
    if (byte !== LINE_FEED && this.sizeLine.length < MAX_SIZE_LINE) {
      this.sizeLine += String.fromCharCode(byte);
      return;
    }
    const line = this.sizeLine.trim();
    this.sizeLine = '';
    // This is the line break that closes the chunk before.
    if (line === '') return;
    if (!/^[\da-f]{1,8}\s*(;|$)/i.test(line)) throw new SourceProblem('its chunked reply is malformed');
    this.left = Number.parseInt(line, 16);
    this.ended = this.left === 0;
  }
}
