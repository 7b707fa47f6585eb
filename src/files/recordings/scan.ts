import { InputError } from '../../errors.js';
import type { Item } from '../../formats/decoder.js';
import type { Format } from '../../formats/detect.js';
import { TruncatedError } from '../../formats/problems.js';
import type { Vector3 } from '../../gnss/frames.js';
import { EPHEMERIS_REACH_MS, Navigation } from '../../gnss/navigation.js';
import type { Epoch, StationDescription } from '../../gnss/observation.js';
import { type GpsMs, nominalMs, toGpsMs } from '../../gnss/time.js';
import { inStrictOrder } from './epoch-order.js';
import { PositionGuess } from './position.js';
import { type Quality, QualityMeter } from './quality.js';
import { readRecording } from './recording.js';

/** Empty, with `fromMs` above `toMs`, where there was nothing. */
export interface Span {
  fromMs: GpsMs;
  toMs: GpsMs;
}

/** What one whole pass over a recording shows. */
export interface Scan {
  path: string;
  format: Format;
  description: string;
  station: StationDescription;
  quality: Quality;
  span: Span;
  /** By system letter. A file may repeat an ephemeris, and each copy counts. */
  ephemerides: Record<string, number>;
  /** The times that the ephemerides serve. */
  ephemerisSpan: Span;
  /** From the code and the file's own ephemerides. */
  codeEcefM: Vector3 | undefined;
  /** The first epoch and a few more, for a position from another file's ephemerides. */
  samples: Epoch[];
  counts: Readonly<Record<string, number>>;
  warnings: string[];
  /** Set if the file is cut off; the rest then describes what came before the cut. */
  cut: TruncatedError | undefined;
  /** Only the times of the week are right. */
  undated: boolean;
}

/** A few days of every system's ephemerides are enough to find a position by. */
const MOST_EPHEMERIDES_HELD: number = 10_000;

/** Any week serves to count epochs in; this is the middle of one. */
const ASSUMED_DATE_MS: GpsMs = toGpsMs({ week: 2300, towS: 302_400 });

/** Reads a whole recording. RTCM 3 that holds no date is read all the same, and marked `undated`. */
export async function scanRecording(path: string, nearGpsMs?: GpsMs): Promise<Scan> {
  const warnings: string[] = [];
  const recording = readRecording(path, { nearGpsMs, onWarning: (message) => warnings.push(message) });
  const scanner = new Scanner();
  let cut: TruncatedError | undefined;
  try {
    for await (const items of recording) for (const item of items) scanner.add(item);
  } catch (error) {
    if (error instanceof TruncatedError && !scanner.isEmpty) cut = error;
    else if (error instanceof InputError && recording.format === 'rtcm3' && nearGpsMs === undefined) {
      return { ...(await scanRecording(path, ASSUMED_DATE_MS)), undated: true };
    } else throw error;
  }
  const { format, description, counts } = recording;
  return { path, format: format as Format, description, counts, warnings, cut, undated: false, ...scanner.findings() };
}

/** As `scanRecording`, but the span and the samples are those of the epochs that `process` would keep. */
export async function scanInOrder(path: string, nearGpsMs?: GpsMs): Promise<Scan> {
  const scan = await scanRecording(path, nearGpsMs);
  const { repeatedEpochs, gaps } = scan.quality;
  const mayHaveStrays = repeatedEpochs > 0 || gaps.longest.some(({ seconds }) => seconds > 3600);
  if (!mayHaveStrays || scan.cut || scan.undated) return scan;
  const scanner = new Scanner();
  const file = {
    path,
    read: () => readRecording(path, { nearGpsMs }),
    warn: (message: string) => scan.warnings.push(message),
  };
  for await (const items of inStrictOrder(file)) for (const item of items) scanner.add(item);
  return { ...scan, ...scanner.findings() };
}

class Scanner {
  isEmpty: boolean = true;
  private readonly meter: QualityMeter = new QualityMeter();
  private readonly guess: PositionGuess = new PositionGuess();
  private readonly navigation: Navigation = new Navigation();
  private held: number = 0;
  private readonly station: StationDescription = {};
  private readonly ephemerides: Record<string, number> = {};
  private readonly ephemerisSpan: Span = { fromMs: Number.POSITIVE_INFINITY, toMs: Number.NEGATIVE_INFINITY };

  add(item: Item): void {
    if (item.kind === 'station') {
      // What the file says first holds, as it does for the solver.
      Object.assign(this.station, { ...item.station, ...this.station });
      return;
    }
    this.isEmpty = false;
    if (item.kind === 'epoch') {
      this.meter.add(item.epoch);
      this.guess.add(item.epoch);
      return;
    }
    const { satellite, toe } = item.ephemeris;
    this.ephemerides[satellite[0]] = (this.ephemerides[satellite[0]] ?? 0) + 1;
    this.ephemerisSpan.fromMs = Math.min(this.ephemerisSpan.fromMs, toGpsMs(toe) - EPHEMERIS_REACH_MS);
    this.ephemerisSpan.toMs = Math.max(this.ephemerisSpan.toMs, toGpsMs(toe) + EPHEMERIS_REACH_MS);
    if (this.held < MOST_EPHEMERIDES_HELD && this.navigation.add(item.ephemeris)) this.held++;
  }

  findings(): Pick<Scan, 'station' | 'quality' | 'span' | 'ephemerides' | 'ephemerisSpan' | 'codeEcefM' | 'samples'> {
    const { station, meter, guess, ephemerides, ephemerisSpan } = this;
    return {
      station,
      quality: meter.quality(),
      span: { fromMs: meter.firstMs, toMs: meter.lastMs },
      ephemerides,
      ephemerisSpan,
      codeEcefM: guess.positionEcefM(this.navigation),
      samples: guess.samples.filter((_, index) => index % 8 === 0),
    };
  }
}

/** Negative where the spans are apart. */
export function overlapMs(a: Span, b: Span): number {
  return Math.min(a.toMs, b.toMs) - Math.max(a.fromMs, b.fromMs);
}

/** A recording's position from its code, with the ephemerides of whichever other recordings serve its time. */
export async function locateWith(scan: Scan, others: readonly Scan[], nearGpsMs?: GpsMs): Promise<Vector3 | undefined> {
  const guess = new PositionGuess();
  for (const epoch of scan.samples) guess.add(epoch);
  const timesMs = scan.samples.map(({ time }) => nominalMs(time));
  const navigation = new Navigation();
  for (const other of others) {
    if (other.cut || other === scan || !(overlapMs(other.ephemerisSpan, scan.span) >= 0)) continue;
    for await (const items of readRecording(other.path, { nearGpsMs })) {
      for (const item of items) {
        if (item.kind !== 'ephemeris') continue;
        const toeMs = toGpsMs(item.ephemeris.toe);
        if (timesMs.some((gpsMs) => Math.abs(gpsMs - toeMs) <= EPHEMERIS_REACH_MS)) navigation.add(item.ephemeris);
      }
    }
    const positionEcefM = guess.positionEcefM(navigation);
    if (positionEcefM) return positionEcefM;
  }
  return undefined;
}
