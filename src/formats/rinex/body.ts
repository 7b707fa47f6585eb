import type { Item } from '../decoder.js';
import type { Findings } from '../problems.js';
import type { LineSplitter } from '../text.js';

/** What the parts of a RINEX reader share. */
export interface Context {
  readonly lines: LineSplitter;
  readonly findings: Findings;
  /** Letters of the systems to read. */
  readonly systems: string;
  emit(item: Item): void;
}

/** The reader of what follows a header. */
export interface Body {
  /** The next line is a header line of an event record. */
  readonly inEvent: boolean;
  /** Gives up the record that is half read, if there is one, and returns whether there was. `isHole`: more may be missing. */
  interrupt(isHole: boolean): boolean;
  line(bytes: Uint8Array, start: number, end: number): void;
  /** Throws if the last record is cut off. */
  end(): void;
}
