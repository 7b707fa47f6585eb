import { createReadStream, createWriteStream } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { navigationHeader, navigationRecord } from '../../formats/rinex/navigation-writer.js';
import { ObservationWriter } from '../../formats/rinex/observation-writer.js';
import { onRoundEpoch, Thinner } from '../../formats/rinex/resample.js';
import type { Ephemeris } from '../../gnss/ephemeris.js';
import type { Epoch, StationDescription } from '../../gnss/observation.js';

export interface RinexFileOptions {
  /** Move each time tag to the round epoch that it stands for, with code and phase to match. Default false. */
  roundEpochs?: boolean;
  /** Keep only epochs on a multiple of this. Default: all. */
  intervalS?: number;
  comments?: readonly string[];
}

export type Sequence<Value> = Iterable<Value> | AsyncIterable<Value>;

/** Text goes to disk in pieces of this size, and other work gets its turn between them. */
const PIECE_CHARACTERS: number = 65_536;

/**
 * Writes RINEX 3.04 observations in flat memory, as gzip if the path ends in `.gz`, and returns the number of epochs.
 * With none, no file is made. `station` is read after the last epoch, so a stream may fill it in along the way.
 */
export async function writeRinexObservations(
  path: string,
  epochs: Sequence<Epoch>,
  station: StationDescription,
  options: RinexFileOptions = {},
): Promise<number> {
  const writer = new ObservationWriter();
  const thinner = new Thinner(options.intervalS && Math.max(1, Math.round(options.intervalS * 1000)));
  const record = (epoch: Epoch): string => {
    const kept = thinner.take(epoch);
    return kept ? writer.epoch(options.roundEpochs ? onRoundEpoch(kept) : kept) : '';
  };
  // The header lists what the records hold, so they wait in a file of their own.
  const bodyPath = `${path}.body`;
  async function* whole(): AsyncGenerator<string | Uint8Array> {
    yield writer.header(station, options.comments);
    yield* createReadStream(bodyPath);
  }
  try {
    await pipeline(inPieces(epochs, record), createWriteStream(bodyPath));
    if (writer.epochs > 0) await writeWhole(path, whole());
  } finally {
    await rm(bodyPath, { force: true });
  }
  return writer.epochs;
}

/** Writes RINEX 3.04 navigation, as gzip if the path ends in `.gz`. */
export async function writeRinexNavigation(
  path: string,
  ephemerides: Sequence<Ephemeris>,
  options: Pick<RinexFileOptions, 'comments'> = {},
): Promise<void> {
  async function* whole(): AsyncGenerator<string> {
    yield navigationHeader(options.comments);
    // An arc of a precise orbit was never broadcast.
    yield* inPieces(ephemerides, (ephemeris) => (ephemeris.precise ? '' : navigationRecord(ephemeris)));
  }
  await writeWhole(path, whole());
}

async function* inPieces<Value>(values: Sequence<Value>, format: (value: Value) => string): AsyncGenerator<string> {
  let piece = '';
  for await (const value of values) {
    piece += format(value);
    if (piece.length < PIECE_CHARACTERS) continue;
    yield piece;
    piece = '';
  }
  yield piece;
}

/** The file takes its name only when it is whole and on the disk. */
async function writeWhole(path: string, pieces: AsyncIterable<string | Uint8Array>): Promise<void> {
  const draft = `${path}.new`;
  try {
    if (path.endsWith('.gz')) await pipeline(pieces, createGzip(), createWriteStream(draft));
    else await pipeline(pieces, createWriteStream(draft));
    const file = await open(draft, 'r+');
    await file.sync().finally(() => file.close());
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}
