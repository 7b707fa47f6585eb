import type { Ephemeris } from '../gnss/ephemeris.js';
import type { Epoch } from '../gnss/observation.js';
import { numberOf, systemOf } from '../gnss/signals.js';
import { type GpsMs, type GpsTime, nominalMs } from '../gnss/time.js';
import { BitReader, BitWriter, WireError } from './bits.js';
import {
  readEpoch,
  readSatellite,
  readSatelliteSystem,
  readTag,
  writeEpoch,
  writeSatelliteSystem,
} from './epoch-codec.js';

/** Epochs that a site gave up, for want of disk space, before every hub had acknowledged them. */
export interface Loss {
  firstGpsMs: GpsMs;
  lastGpsMs: GpsMs;
  epochs: number;
}

export type SiteRecord =
  { kind: 'epoch'; epoch: Epoch } | { kind: 'ephemeris'; ephemeris: Ephemeris } | { kind: 'loss'; loss: Loss };

/** The record may be sound, and of a later release. */
export class UnknownLayoutError extends WireError {}

/** A record's first byte names its layout. A changed layout takes a new number, so stored records stay readable. */
const EPOCH: number = 1;
const EPHEMERIS: number = 2;
const LOSS: number = 3;
/** As `EPHEMERIS`, fitted to a precise orbit. The hub stores these, and no site sends them. */
const PRECISE_EPHEMERIS: number = 128;

type OrbitField = Exclude<keyof Ephemeris, 'satellite' | 'toe' | 'toc' | 'precise'>;

const ORBIT_FIELDS: readonly OrbitField[] = [
  'issue',
  'health',
  'af0S',
  'af1',
  'af2PerS',
  'groupDelayS',
  'sqrtA',
  'eccentricity',
  'm0Rad',
  'deltaNRadS',
  'omega0Rad',
  'omegaDotRadS',
  'i0Rad',
  'iDotRadS',
  'perigeeRad',
  'cucRad',
  'cusRad',
  'crcM',
  'crsM',
  'cicRad',
  'cisRad',
];

function writeEphemeris(writer: BitWriter, ephemeris: Ephemeris): void {
  writeSatelliteSystem(writer, systemOf(ephemeris.satellite));
  writer.unsigned(numberOf(ephemeris.satellite), 7);
  for (const time of [ephemeris.toe, ephemeris.toc]) {
    writer.unsigned(time.week, 14);
    writer.float(time.towS);
  }
  for (const field of ORBIT_FIELDS) writer.float(ephemeris[field]);
}

function readEphemeris(reader: BitReader): Ephemeris {
  const readTime = (): GpsTime => ({ week: reader.unsigned(14), towS: reader.float() });
  const head = { satellite: readSatellite(reader, readSatelliteSystem(reader)), toe: readTime(), toc: readTime() };
  const orbit = Object.fromEntries(ORBIT_FIELDS.map((field) => [field, reader.float()]));
  return { ...head, ...(orbit as Record<OrbitField, number>) };
}

/** The bytes stand by themselves, so a store may keep them as they are. */
export function encodeRecord(record: SiteRecord): Uint8Array {
  const writer = new BitWriter();
  if (record.kind === 'epoch') {
    writer.unsigned(EPOCH, 8);
    writeEpoch(writer, record.epoch);
  } else if (record.kind === 'ephemeris') {
    writer.unsigned(record.ephemeris.precise ? PRECISE_EPHEMERIS : EPHEMERIS, 8);
    writeEphemeris(writer, record.ephemeris);
  } else {
    writer.unsigned(LOSS, 8);
    for (const value of [record.loss.firstGpsMs, record.loss.lastGpsMs, record.loss.epochs]) writer.varint(value);
  }
  return writer.written();
}

function readRecord(reader: BitReader): SiteRecord {
  const layout = reader.unsigned(8);
  if (layout === EPOCH) return { kind: 'epoch', epoch: readEpoch(reader) };
  if (layout === EPHEMERIS) return { kind: 'ephemeris', ephemeris: readEphemeris(reader) };
  if (layout === PRECISE_EPHEMERIS)
    return { kind: 'ephemeris', ephemeris: { ...readEphemeris(reader), precise: true } };
  if (layout !== LOSS)
    throw new UnknownLayoutError(`record layout ${layout} is unknown: update groundwatch on this machine`);
  return { kind: 'loss', loss: { firstGpsMs: reader.varint(), lastGpsMs: reader.varint(), epochs: reader.varint() } };
}

/** Throws a `WireError` on anything but a whole record. */
export function decodeRecord(bytes: Uint8Array): SiteRecord {
  const reader = new BitReader(bytes);
  const record = readRecord(reader);
  if (!reader.done) throw new WireError('bytes follow the end of a record');
  return record;
}

/** The nominal time of an epoch record, without decoding its signals; undefined for other records. */
export function epochMsOf(bytes: Uint8Array): GpsMs | undefined {
  const reader = new BitReader(bytes);
  return reader.unsigned(8) === EPOCH ? nominalMs(readTag(reader)) : undefined;
}

export function isEphemeris(bytes: Uint8Array): boolean {
  return bytes[0] === EPHEMERIS;
}
