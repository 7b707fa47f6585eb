import type { GpsMs } from '../../gnss/time.js';
import { epochMsOf } from '../../link/records.js';

export const SPOOL_VERSION: number = 1;

/** One file of the spool: consecutive records of one run. */
export interface Segment {
  /** Orders the files without a clock. */
  readonly sequence: number;
  readonly run: number;
  readonly first: number;
  count: number;
  epochs: number;
  /** Both are 0 while it holds no epoch. */
  firstGpsMs: GpsMs;
  lastGpsMs: GpsMs;
  bytes: number;
  /** `open` is being written, or was when the site died. `full` waits for a hub; `sent` has reached them all. */
  state: 'open' | 'full' | 'sent';
  removed?: boolean;
}

export function newSegment(sequence: number, run: number, first: number): Segment {
  return { sequence, run, first, count: 0, epochs: 0, firstGpsMs: 0, lastGpsMs: 0, bytes: 0, state: 'open' };
}

/** Counts one more record. Undefined stands for a damaged one, which is taken for an epoch, as most records are. */
export function countRecord(segment: Segment, record: Uint8Array | undefined): void {
  segment.count++;
  if (!record) segment.epochs++;
  const gpsMs = record && epochMsOf(record);
  if (gpsMs === undefined) return;
  segment.firstGpsMs = segment.firstGpsMs === 0 ? gpsMs : Math.min(segment.firstGpsMs, gpsMs);
  segment.lastGpsMs = Math.max(segment.lastGpsMs, gpsMs);
  segment.epochs++;
}

/** A closed file's name says all that a start needs to know of it, so a full spool opens without being read. */
export function nameOf(segment: Segment): string {
  const { sequence, run, first, count, epochs, firstGpsMs, lastGpsMs, state } = segment;
  const totals = state === 'open' ? [] : [count, epochs, firstGpsMs, lastGpsMs];
  return `${[`v${SPOOL_VERSION}`, String(sequence).padStart(9, '0'), run, first, ...totals].join('_')}.${state}`;
}

/** The inverse of `nameOf`; undefined for any other file. */
export function parseName(name: string): Segment | undefined {
  const match = /^v\d+_([\d_]+)\.(open|full|sent)$/.exec(name);
  if (!match) return undefined;
  const [sequence, run, first, count = 0, epochs = 0, firstGpsMs = 0, lastGpsMs = 0] = match[1].split('_').map(Number);
  const state = match[2] as Segment['state'];
  const segment = { sequence, run, first, count, epochs, firstGpsMs, lastGpsMs, bytes: 0, state };
  return nameOf(segment) === name ? segment : undefined;
}
