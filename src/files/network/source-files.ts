import { InputError } from '../../errors.js';
import type { Item } from '../../formats/decoder.js';
import type { Format } from '../../formats/detect.js';
import { TruncatedError } from '../../formats/problems.js';
import type { StationDescription } from '../../gnss/observation.js';
import { type GpsMs, nominalMs, toGpsMs } from '../../gnss/time.js';
import { inOrder, type OrderedItem, type Rereadable } from '../recordings/epoch-order.js';
import { readRecording } from '../recordings/recording.js';

/** What all readers of one network's files share. */
export interface Reading {
  systems: string;
  /** A file is read more than once, so these two may be told the same thing again. */
  warn(message: string): void;
  /** Takes a fault that does not stop the work, and makes the command fail once its results are written. */
  defer(message: string): void;
  /** Takes the place of `batchesOf`. */
  decoder?: FileDecoder;
}

export interface FileDecoder {
  batchesOf(file: SourceFile, reading: Reading, withSignals: boolean): AsyncIterable<Item[]>;
}

/** A file, and what a first look showed. */
export interface SourceFile {
  path: string;
  /** A time near the data, in case the file holds no date. */
  nearGpsMs?: GpsMs;
  /** `observations` and `navigation` are RINEX; a `stream` of UBX or RTCM 3 may hold both. */
  kind: 'observations' | 'navigation' | 'stream';
  /** The first epoch, or for navigation the earliest reference time. Undefined if it holds nothing of use. */
  firstMs?: GpsMs;
  /** The middle one of the first epochs, which a stray time does not move. */
  typicalMs?: GpsMs;
  /** Of a file with no epochs: the first damage that was found in it. */
  damage?: string;
  description: StationDescription;
}

/** RTCM 3 repeats its station messages every 10 to 60 s. */
const DESCRIBED_WITHIN_MS: number = 120_000;
/** Enough to see past a few stray times at the start. */
const FIRST_EPOCHS: number = 12;

const ORDERED: WeakMap<SourceFile, Rereadable> = new WeakMap();

/** A file's items, without stray and repeated epochs. */
export function orderedItemsOf(
  file: SourceFile,
  reading: Reading,
  withSignals: boolean,
): AsyncGenerator<OrderedItem[]> {
  const read: Rereadable['read'] = (wanted) =>
    reading.decoder?.batchesOf(file, reading, wanted) ?? batchesOf(file, reading);
  const source = ORDERED.get(file) ?? { path: file.path, read, warn: reading.warn };
  ORDERED.set(file, source);
  return inOrder(source, withSignals);
}

/** A file's batches of items. What lies before a cut or before damage is used, and the fault is deferred. */
export async function* batchesOf(
  { path, nearGpsMs }: Pick<SourceFile, 'path' | 'nearGpsMs'>,
  reading: Reading,
): AsyncGenerator<Item[]> {
  const { systems, warn } = reading;
  try {
    yield* readRecording(path, { systems, nearGpsMs, onWarning: warn });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    reading.defer(error.message);
  }
}

/** Reads as little as tells a file's kind, start and station: a navigation file whole, another's first epochs. */
export async function lookAt(path: string, nearGpsMs: GpsMs | undefined, reading: Reading): Promise<SourceFile> {
  const damage: string[] = [];
  const recording = readRecording(path, {
    systems: reading.systems,
    nearGpsMs,
    onWarning: (message) => damage.push(message),
  });
  const epochsMs: GpsMs[] = [];
  let description: StationDescription | undefined;
  let earliestToeMs: GpsMs | undefined;
  try {
    for await (const items of recording) {
      for (const item of items) {
        if (item.kind === 'epoch') epochsMs.push(nominalMs(item.epoch.time));
        else if (item.kind === 'station') description = fillsIn(description, item.station, recording.format);
        else earliestToeMs = Math.min(toGpsMs(item.ephemeris.toe), earliestToeMs ?? Number.POSITIVE_INFINITY);
      }
      const spanMs = Math.abs(epochsMs[epochsMs.length - 1] - epochsMs[0]);
      if (epochsMs.length >= FIRST_EPOCHS && (recording.format !== 'rtcm3' || spanMs >= DESCRIBED_WITHIN_MS)) break;
    }
  } catch (error) {
    const gaveSome = epochsMs.length > 0 || earliestToeMs !== undefined;
    if (!(error instanceof (gaveSome ? InputError : TruncatedError))) throw error;
    reading.defer(error.message);
  }
  if (epochsMs.length === 0) {
    // It is not read again, so this is the only time to tell why it holds nothing.
    if (earliestToeMs === undefined) for (const message of damage) reading.warn(message);
    const kind = description && earliestToeMs === undefined ? 'observations' : 'navigation';
    return { path, nearGpsMs, kind, firstMs: earliestToeMs, description: {}, damage: damage[0] };
  }
  const kind = recording.format === 'rinex' && earliestToeMs === undefined ? 'observations' : 'stream';
  epochsMs.sort((one, other) => one - other);
  const [firstMs, typicalMs] = [epochsMs[0], epochsMs[epochsMs.length >> 1]];
  return { path, nearGpsMs, kind, firstMs, typicalMs, description: description ?? {} };
}

/** RTCM 3 describes its station in several messages. A second RINEX header is that of another file joined to the first. */
function fillsIn(
  known: StationDescription | undefined,
  heard: StationDescription,
  format: Format | undefined,
): StationDescription {
  return known && format === 'rinex' ? known : { ...defined(heard), ...known };
}

function defined(description: StationDescription): StationDescription {
  return Object.fromEntries(Object.entries(description).filter(([, value]) => value !== undefined));
}

/** A file that holds something. */
export type DatedFile = SourceFile & { firstMs: GpsMs };

/** The order does not depend on that in which they were named. */
export function inTimeOrder(files: readonly SourceFile[]): DatedFile[] {
  return files
    .filter((file): file is DatedFile => file.firstMs !== undefined)
    .sort((one, other) => one.firstMs - other.firstMs || (one.path < other.path ? -1 : 1));
}
