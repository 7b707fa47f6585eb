/**
 * Batches of records from a site, and a hub's acknowledgements.
 *
 * Each start of a site draws a random `run` and numbers its records from 0, so that no wiped, torn or copied spool
 * can use a number twice. A hub keeps the `Ranges` that it holds of each run, in the same transaction as the records.
 * Each start of a hub draws a random `boot`. A site that sees it change forgets what that hub has acknowledged and
 * asks again with empty batches, so a hub that was restored from a backup gets what it lacks.
 *
 * After its ranges an acknowledgement may carry notes. Each is written as a range of length 0, which sites that know
 * no notes pass over. In place of the range's start it has `value * NOTE_KINDS + kind`.
 */
import { randomInt } from 'node:crypto';
import { type GpsMs, unixMsToGps } from '../gnss/time.js';
import { BitReader, BitWriter, WireError } from './bits.js';
import { crc32 } from './crc32.js';
import type { Range, Ranges } from './ranges.js';

const WIRE_VERSION: number = 1;
export const MAX_MESSAGE_BYTES: number = 65_536;
export const MAX_BATCH_RECORDS: number = 1024;
/** Ranges in the answer to an empty batch, and in other acknowledgements. What is left out is merely sent again. */
const MAX_RANGES: number = 4000;
const USUAL_RANGES: number = 8;
const NOTE_KINDS: number = 16;
const DECODED_NOTE: number = 1;
const CLOCK_NOTE: number = 2;

export interface Batch {
  run: number;
  /** The number of the first record; the others follow on. */
  first: number;
  /** Fresh from the receiver, not from the backlog. */
  live: boolean;
  wantsAck: boolean;
  /** Each as `encodeRecord` wrote it. With none, the batch asks what the hub holds of the run. */
  records: Uint8Array[];
}

export interface Ack {
  boot: number;
  run: number;
  /** Stored for good. Sorted. They add to what the same boot has acknowledged before. */
  ranges: readonly Range[];
  /** Whether the hub has decoded an epoch of this run. Hubs of the first release give neither this nor their clock. */
  decodedEpoch?: boolean;
  /** The hub's system clock, to the second. */
  clockGpsMs?: GpsMs;
}

/** A new `run` or `boot`. Run 0 is kept for the greeting of a hub that has just subscribed. */
export function drawIdentity(): number {
  return randomInt(1, 2 ** 40);
}

function seal(writeBody: (writer: BitWriter) => void): Buffer {
  const writer = new BitWriter();
  writer.unsigned(WIRE_VERSION, 8);
  writeBody(writer);
  writer.unsigned(crc32(writer.written()), 32);
  return Buffer.from(writer.written());
}

function unseal(message: Uint8Array): BitReader {
  if (message.length > MAX_MESSAGE_BYTES) throw new WireError(`it is longer than ${MAX_MESSAGE_BYTES} bytes`);
  const body = message.subarray(0, -4);
  if (body.length === 0 || new BitReader(message.subarray(-4)).unsigned(32) !== crc32(body)) {
    throw new WireError('its checksum is wrong');
  }
  const reader = new BitReader(body);
  const version = reader.unsigned(8);
  if (version !== WIRE_VERSION) {
    throw new WireError(`wire version ${version} is unknown: update groundwatch on this machine`);
  }
  return reader;
}

export function encodeBatch(batch: Batch): Buffer {
  return seal((writer) => {
    writer.unsigned(batch.run, 40);
    writer.unsigned((batch.live ? 1 : 0) | (batch.wantsAck ? 2 : 0), 8);
    writer.varint(batch.first);
    for (const record of batch.records) {
      writer.varint(record.length);
      writer.bytes(record);
    }
  });
}

/** Throws a `WireError` on a bad message. The records are views of it, for `decodeRecord`. */
export function decodeBatch(message: Uint8Array): Batch {
  const reader = unseal(message);
  const run = reader.unsigned(40);
  const flags = reader.unsigned(8);
  const first = reader.varint();
  const records: Uint8Array[] = [];
  while (!reader.done) {
    if (records.length === MAX_BATCH_RECORDS) throw new WireError(`it holds over ${MAX_BATCH_RECORDS} records`);
    records.push(reader.bytes(reader.varint()));
  }
  return { run, first, live: (flags & 1) !== 0, wantsAck: (flags & 2) !== 0, records };
}

export function encodeAck(ack: Ack): Buffer {
  return seal((writer) => {
    writer.unsigned(ack.boot, 40);
    writer.unsigned(ack.run, 40);
    let previous = 0;
    for (const [from, to] of ack.ranges) {
      writer.varint(from - previous);
      writer.varint(to - from);
      previous = to;
    }
    const note = (kind: number, value: number): void => {
      writer.varint(value * NOTE_KINDS + kind);
      writer.varint(0);
    };
    if (ack.decodedEpoch !== undefined) note(DECODED_NOTE, Number(ack.decodedEpoch));
    if (ack.clockGpsMs !== undefined) note(CLOCK_NOTE, Math.max(0, Math.round(ack.clockGpsMs / 1000)));
  });
}

/** Throws a `WireError` on a bad message. */
export function decodeAck(message: Uint8Array): Ack {
  const reader = unseal(message);
  const boot = reader.unsigned(40);
  const run = reader.unsigned(40);
  const ranges: Range[] = [];
  const ack: Ack = { boot, run, ranges };
  for (let previous = 0; !reader.done; ) {
    const [gap, length] = [reader.varint(), reader.varint()];
    const [kind, value] = [gap % NOTE_KINDS, Math.floor(gap / NOTE_KINDS)];
    if (length > 0) {
      ranges.push([previous + gap, previous + gap + length]);
      previous += gap + length;
    } else if (kind === DECODED_NOTE) ack.decodedEpoch = value !== 0;
    else if (kind === CLOCK_NOTE) ack.clockGpsMs = value * 1000;
  }
  return ack;
}

/**
 * A hub's answer to a batch that wants one, once the batch is on disk. `held` is all it has of the batch's run, and
 * `decodedEpoch` says whether it has decoded an epoch of that run. Without that, the answer has no notes.
 */
export function acknowledge(boot: number, batch: Batch, held: Ranges, decodedEpoch?: boolean): Buffer {
  const ranges = held.list.slice(batch.records.length === 0 ? -MAX_RANGES : -USUAL_RANGES);
  const own = held.around(batch.first);
  if (own && !ranges.includes(own)) ranges.unshift(own);
  const clockGpsMs = decodedEpoch === undefined ? undefined : unixMsToGps(Date.now());
  return encodeAck({ boot, run: batch.run, ranges, decodedEpoch, clockGpsMs });
}
