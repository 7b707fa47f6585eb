import { InputError } from '../../errors.js';
import { expand } from '../../formats/compress/expand.js';
import { peek } from '../../formats/compress/peek.js';
import type { Decoder, Item } from '../../formats/decoder.js';
import { describeOther, type Format, guessBinary, isRinex, isSp3, TEXT_HEAD_BYTES } from '../../formats/detect.js';
import { NotARecordingError } from '../../formats/problems.js';
import { RinexDecoder } from '../../formats/rinex/decoder.js';
import { Sp3Decoder } from '../../formats/sp3.js';
import { eightBitText } from '../../formats/text.js';
import { type GpsMs, toGpsMs, unixMsToGps } from '../../gnss/time.js';
import { fileChunks, named } from './bytes.js';
import type { ZipMember } from './zip.js';

export interface RecordingOptions {
  /** RINEX letters of the systems to read, such as `GE`. Default: all. */
  systems?: string;
  /** A time within three days of the data. Only RTCM 3 that carries no ephemerides needs it. */
  nearGpsMs?: GpsMs;
  /** Told of damage that was stepped over. Each message names the file. */
  onWarning?: (message: string) => void;
}

/** A file's items, in batches and in the file's own order. The other fields are filled in as it is read. */
export interface Recording extends AsyncIterable<Item[]> {
  readonly format: Format | undefined;
  /** Such as `RINEX 2.11, Hatanaka 1.0, gzip`. */
  readonly description: string;
  /** What was seen and what was rejected, by name. */
  readonly counts: Readonly<Record<string, number>>;
}

/**
 * Reads RINEX (plain or Hatanaka), SP3, UBX or RTCM 3, told by content, under any gzip, `.Z` or zip, in flat memory.
 * Bad input throws an `InputError` that names the file; for a cut-off file, after all that came before the cut.
 */
export function readRecording(path: string, options: RecordingOptions = {}): Recording {
  return new FileRecording(path, options);
}

/** How far to look for a binary protocol: each step is taken only if the one before left doubt. */
const LOOK_AHEAD_BYTES: readonly number[] = [16_384, 131_072, 1_048_576];

class FileRecording implements Recording {
  format: Format | undefined;
  description: string = '';
  counts: Record<string, number> = {};

  constructor(
    private readonly path: string,
    private readonly options: RecordingOptions,
  ) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Item[]> {
    this.counts = {};
    try {
      const { head, all } = await peek(fileChunks(this.path), 4);
      if (head.toString('latin1', 0, 2) === 'PK' && head[2] < 9) {
        for await (const _ of all) break;
        yield* this.readZip();
      } else yield* this.decode(all, [], (message) => this.warn(message));
    } catch (error) {
      throw named(this.path, error);
    }
  }

  private warn(message: string): void {
    this.options.onWarning?.(`${this.path}: ${message}`);
  }

  private async *decode(
    stored: AsyncIterable<Uint8Array>,
    layers: string[],
    onWarning?: (message: string) => void,
  ): AsyncGenerator<Item[]> {
    const { systems, nearGpsMs } = this.options;
    const { format, chunks } = await identify(expand(stored, layers));
    const TextFormat = format === 'rinex' ? RinexDecoder : format === 'sp3' ? Sp3Decoder : undefined;
    const text = TextFormat && new TextFormat({ systems, onWarning });
    const decoder: Decoder = text ?? (await binaryDecoder(format, nearGpsMs));
    const keep = (items: Item[]): Item[] => (text || !systems ? items : onlySystems(items, systems));
    this.format = format;
    try {
      for await (const chunk of chunks) yield* batchesOf(decoder, chunk, keep);
      yield* batchesOf(decoder, undefined, keep);
    } finally {
      const kind = text ? text.version : format === 'ubx' ? 'UBX' : 'RTCM 3';
      this.description = [kind, ...(layers[0] === 'zip' ? ['zip'] : layers.toReversed())].join(', ');
      for (const [name, count] of Object.entries(decoder.counts)) this.counts[name] = (this.counts[name] ?? 0) + count;
    }
  }

  private async *readZip(): AsyncGenerator<Item[]> {
    const zip = await (await import('./zip.js')).openZip(this.path);
    try {
      const members = await this.inOrder(zip.members);
      this.counts = {};
      for (const { name, read } of members) {
        try {
          yield* this.decode(read(), ['zip'], (message) => this.warn(`${name}: ${message}`));
        } catch (error) {
          throw named(name, error);
        }
      }
    } finally {
      zip.close();
    }
  }

  /** An archive's recordings, ephemerides first and then by first epoch. A network's bundle also holds site logs. */
  private async inOrder(members: readonly ZipMember[]): Promise<ZipMember[]> {
    const found: { member: ZipMember; startMs: GpsMs }[] = [];
    const stations = new Set<string>();
    for (const member of members) {
      try {
        found.push({ member, startMs: await startOf(this.decode(member.read(), []), stations) });
      } catch (error) {
        if (!(error instanceof NotARecordingError) || members.length === 1) throw named(member.name, error);
      }
    }
    if (found.length === 0) throw new NotARecordingError('the archive holds no RINEX, UBX or RTCM 3. Check the path.');
    if (stations.size > 1) {
      throw new InputError(`it holds several stations (${[...stations].slice(0, 5).join(', ')}). Unpack it first.`);
    }
    return found.sort((a, b) => a.startMs - b.startMs).map(({ member }) => member);
  }
}

/** The first epoch's time, or 0 if there is none. The station's name is added to `stations`. */
async function startOf(batches: AsyncIterable<Item[]>, stations: Set<string>): Promise<GpsMs> {
  for await (const items of batches) {
    for (const item of items) {
      if (item.kind === 'station' && item.station.name) stations.add(item.station.name.toUpperCase());
      if (item.kind === 'epoch') return toGpsMs(item.epoch.time);
    }
  }
  return 0;
}

async function identify(
  source: AsyncIterable<Uint8Array>,
): Promise<{ format: Format; chunks: AsyncIterable<Uint8Array> }> {
  let stream = await peek(source, TEXT_HEAD_BYTES);
  if (isRinex(stream.head)) return { format: 'rinex', chunks: eightBitText(stream.head, stream.all) };
  if (isSp3(stream.head)) return { format: 'sp3', chunks: eightBitText(stream.head, stream.all) };
  let format: Format | undefined;
  for (const [step, bytes] of LOOK_AHEAD_BYTES.entries()) {
    stream = await peek(stream.all, bytes);
    const guess = guessBinary(stream.head);
    format = guess.format;
    if (guess.certain || stream.ended || (guess.measurements && step > 0)) break;
  }
  if (format) return { format, chunks: stream.all };
  // This closes the file, and lets a cut or damage that left too little to tell by speak for itself.
  for await (const _ of stream.all) if (!stream.ended) break;
  throw new NotARecordingError(describeOther(stream.head));
}

/** Loaded on demand, to spare a run over RINEX the time. */
async function binaryDecoder(format: Format, date: GpsMs | undefined): Promise<Decoder> {
  if (format === 'ubx') return new (await import('../../formats/ubx/decoder.js')).UbxDecoder({ date });
  return new (await import('../../formats/rtcm3/decoder.js')).Rtcm3Decoder({ date, today: unixMsToGps(Date.now()) });
}

/** The items that a chunk completes; with no chunk, the last. */
function* batchesOf(
  decoder: Decoder,
  chunk: Uint8Array | undefined,
  keep: (items: Item[]) => Item[],
): Generator<Item[]> {
  for (const batch of decoder.batches?.(chunk) ?? [chunk ? decoder.push(chunk) : decoder.end()]) {
    const items = keep(batch);
    if (items.length > 0) yield items;
  }
}

function onlySystems(items: readonly Item[], systems: string): Item[] {
  return items.filter((item) => {
    if (item.kind === 'ephemeris') return systems.includes(item.ephemeris.satellite[0]);
    if (item.kind !== 'epoch') return true;
    item.epoch.signals = item.epoch.signals.filter((signal) => systems.includes(signal.satellite[0]));
    return item.epoch.signals.length > 0;
  });
}
