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
  /** No record is half read, so that the next line might open another file joined to this one. */
  readonly betweenRecords: boolean;
  line(bytes: Uint8Array, start: number, end: number): void;
  /** Throws if the last record is cut off. */
  end(): void;
}
