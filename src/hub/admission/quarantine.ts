import { MS_PER_HOUR } from '../../gnss/time.js';
import { type Log, monotonicMs } from '../log.js';
import { ASIDE_ROW_BYTES, type AsideFilter, type AsideRecord, type Reason } from '../store/aside.js';
import type { Store } from '../store/store.js';

/** A station is named among the problems for this long after its last record was set aside. */
const SHOWN_MS: number = MS_PER_HOUR;
const DROPPED_AT_ONCE: number = 100;

/** For records that were set aside before the hub started. */
const CAUSES: Readonly<Record<Reason, string>> = {
  ahead: 'its epochs are dated in the future',
  'too old': 'its epochs are dated too far in the past',
  'wrong time': 'its ranges do not fit its time tags',
  'changed base': 'its stream is no longer that of its antenna',
  'second box': 'two sites use one name',
  undecodable: 'its records cannot be decoded',
};

interface Heap {
  station: string;
  reason: Reason;
  records: number;
  bytes: number;
  cause: string;
  atMs: number;
}

/** Keeps what is not admitted, within a quota; counts it, and says why. */
export class Quarantine {
  /** By station: records that were dropped to keep within the quota, since the hub started. */
  readonly dropped: Map<string, number> = new Map();
  private readonly heaps: Map<string, Heap> = new Map();
  private bytes: number = 0;

  constructor(
    private readonly store: Store,
    private readonly quotaBytes: number,
    private readonly log: Log,
  ) {
    this.recount();
  }

  get isFull(): boolean {
    return this.bytes >= this.quotaBytes;
  }

  counts(): Pick<Heap, 'station' | 'reason' | 'records'>[] {
    return [...this.heaps.values()];
  }

  problems(): string[] {
    const shown = [...this.heaps.values()].filter(
      ({ records, atMs }) => records > 0 && monotonicMs() - atMs < SHOWN_MS,
    );
    return shown.map(sentenceOf);
  }

  /** Counts what lies in the store, which another program may have changed. */
  recount(): void {
    for (const heap of this.heaps.values()) this.count(heap.station, heap.reason, -heap.records, -heap.bytes);
    for (const { station, reason, records, bytes } of this.store.aside.tallies())
      this.count(station, reason, records, bytes);
  }

  /** `cause` completes "STATION: ...". With `isExpected` nothing is logged, since the record will probably be readmitted. */
  put(record: AsideRecord, cause: string = CAUSES[record.reason], isExpected: boolean = false): void {
    if (!this.store.aside.add(record)) return;
    const heap = this.count(record.station, record.reason, 1, record.bytes.length + ASIDE_ROW_BYTES);
    const isNew = heap.records === 1;
    const isAgain = monotonicMs() - heap.atMs >= SHOWN_MS;
    Object.assign(heap, { cause, atMs: monotonicMs() });
    if ((isNew || isAgain) && !isExpected) this.log.warn(sentenceOf(heap));
  }

  take(filter: AsideFilter | 'asked', limit: number): AsideRecord[] {
    const records = this.store.aside.take(filter, limit);
    for (const { station, reason, bytes } of records) this.count(station, reason, -1, -bytes.length - ASIDE_ROW_BYTES);
    return records;
  }

  holds(reason: Reason): boolean {
    return [...this.heaps.values()].some((heap) => heap.reason === reason && heap.records > 0);
  }

  /** Drops the oldest records of the station that has most, so that a flood from one costs no other its records. */
  trim(spared?: Reason): void {
    while (this.bytes > this.quotaBytes) {
      const heaps = [...this.heaps.values()].filter(({ reason }) => reason !== spared);
      const station = heaps.sort((a, b) => b.bytes - a.bytes)[0]?.station;
      const dropped = station === undefined ? [] : this.store.aside.dropOldest(station, DROPPED_AT_ONCE, spared);
      if (dropped.length === 0) return;
      if (!this.dropped.has(station))
        this.log.warn(`too much is set aside, so the oldest of ${station}'s records are dropped`);
      for (const [reason, bytes] of dropped) this.count(station, reason, -1, -bytes - ASIDE_ROW_BYTES);
      this.dropped.set(station, (this.dropped.get(station) ?? 0) + dropped.length);
    }
  }

  private count(station: string, reason: Reason, records: number, bytes: number): Heap {
    const key = `${station} ${reason}`;
    const heap = this.heaps.get(key) ?? {
      station,
      reason,
      records: 0,
      bytes: 0,
      cause: CAUSES[reason],
      atMs: monotonicMs(),
    };
    this.heaps.set(key, heap);
    heap.records += records;
    heap.bytes += bytes;
    this.bytes += bytes;
    return heap;
  }
}

function sentenceOf({ station, cause, records }: Heap): string {
  return `${station}: ${cause}; records set aside: ${records} (see "groundwatch aside")`;
}
