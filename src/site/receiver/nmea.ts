const MAX_SENTENCE_BYTES: number = 200;
const [DOLLAR, STAR]: readonly number[] = [0x24, 0x2a];

/** Finds NMEA sentences with a good checksum. They show that the speed is right, and carry a receiver's complaints. */
export class NmeaScanner {
  private readonly sentence: Buffer = Buffer.alloc(MAX_SENTENCE_BYTES);
  /** Negative outside a sentence. */
  private length: number = -1;

  constructor(private readonly onSentence: (body: string) => void) {}

  push(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length; at++) {
      if (this.length < 0) at = chunk.indexOf(DOLLAR, at);
      if (at < 0) return;
      const byte = chunk[at];
      if (byte === DOLLAR) this.length = 0;
      else if (byte < 0x20 || byte > 0x7e || this.length === MAX_SENTENCE_BYTES) this.end();
      else this.sentence[this.length++] = byte;
    }
  }

  private end(): void {
    const star = this.length - 3;
    this.length = -1;
    if (star < 5 || this.sentence[star] !== STAR) return;
    let sum = 0;
    for (let at = 0; at < star; at++) sum ^= this.sentence[at];
    const stated = Number.parseInt(this.sentence.toString('latin1', star + 1, star + 3), 16);
    if (sum === stated) this.onSentence(this.sentence.toString('latin1', 0, star));
  }
}
