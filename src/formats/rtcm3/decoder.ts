import { InputError } from '../../errors.js';
import type { Epoch, StationDescription } from '../../gnss/observation.js';
import { type SatelliteId, satelliteId } from '../../gnss/signals.js';
import { GPS_ORIGIN_MJD, type GpsMs, MS_PER_DAY, SECONDS_PER_WEEK, toGpsMs } from '../../gnss/time.js';
import { RepeatFilter } from '../binary/broadcast.js';
import { Layout } from '../binary/layout.js';
import type { Decoder, Item } from '../decoder.js';
import { receiverTime } from '../ubx/clock.js';
import { UbxFramer } from '../ubx/frame.js';
import { Calendar } from './calendar.js';
import { EphemerisReader, isEphemeris } from './ephemerides.js';
import { EpochAssembler } from './epochs.js';
import { type Rtcm3Frame, Rtcm3Framer } from './frame.js';
import { hasWholeRanges, type ObservationHeader, readHeader } from './header.js';
import { readLegacy } from './legacy.js';
import { readMsm } from './msm.js';
import { glonassChannelOf } from './signals.js';
import { describesStation, readStation } from './station.js';

export interface Rtcm3Options {
  /** A time within three days of the first epoch, for a stream that does not tell its week. */
  date?: GpsMs;
  /** The present. It tells the era of a stream that has no date and only the ten-bit weeks of GPS or QZSS. */
  today?: GpsMs;
  /**
   * For a live stream: the present by each clock at hand. One that agrees with the stream gives the week at once.
   * Otherwise the stream has some minutes to tell its week, before the first clock is believed.
   */
  clocks?: () => readonly GpsMs[];
}

/** How far a stream is read ahead for its week. */
const MAX_UNDATED_BYTES: number = 8 * 1024 * 1024;
/** Small, so that a batch dies young. */
const BATCH_ITEMS: number = 32;
const MAX_LIVE_WAIT_MS: number = 300_000;
/** What a held frame costs beyond its bytes, so that tiny frames are bounded too. */
const FRAME_OVERHEAD_BYTES: number = 64;

const SYSTEM_PARAMETERS: Layout = new Layout('_:24 modifiedJulianDay:16 secondOfDay:17');
const GLONASS_EPHEMERIS: Layout = new Layout('_:12 number:6 channel:5');

interface Tallies {
  frames: number;
  epochs: number;
  ephemerides: number;
  unknownSignals: number;
  /** They came after their epoch was announced complete. */
  lateSignals: number;
  malformedMessages: number;
  /** Observation messages without whole ranges: MSM1 to MSM3, 1001, 1003, 1009 and 1011. */
  compactMessages: number;
}

/** Reads RTCM 3: observations, the ephemerides of GPS, QZSS, Galileo and BeiDou, and the station's description. */
export class Rtcm3Decoder implements Decoder {
  private readonly tallies: Tallies = {
    frames: 0,
    epochs: 0,
    ephemerides: 0,
    unknownSignals: 0,
    lateSignals: 0,
    malformedMessages: 0,
    compactMessages: 0,
  };
  private readonly framer: Rtcm3Framer = new Rtcm3Framer();
  private readonly ubxFramer: UbxFramer = new UbxFramer();
  private readonly assembler: EpochAssembler = new EpochAssembler(this.tallies);
  private readonly ephemerides: EphemerisReader = new EphemerisReader();
  /** The last station message of each type, since the station's description last changed. */
  private readonly stationPayloads: Map<number, Uint8Array> = new Map();
  private readonly repeats: RepeatFilter = new RepeatFilter();
  private readonly glonassChannels: Map<SatelliteId, number> = new Map();
  private readonly calendar: Calendar;
  private readonly undated: Rtcm3Frame[] = [];
  private undatedBytes: number = 0;
  private heardTime: boolean = false;
  private station: StationDescription = {};

  constructor(private readonly options: Rtcm3Options = {}) {
    this.calendar = new Calendar(options.date, options.today);
  }

  get counts(): Readonly<Record<string, number>> {
    return { ...this.tallies, damagedFrames: this.framer.damagedFrames, unframedBytes: this.framer.unframedBytes };
  }

  push(chunk: Uint8Array): Item[] {
    return [...this.batches(chunk)].flat();
  }

  end(): Item[] {
    return [...this.batches(undefined)].flat();
  }

  *batches(chunk: Uint8Array | undefined): Generator<Item[]> {
    const items: Item[] = [];
    if (chunk) yield* this.take(chunk, items);
    else yield* this.finish(items);
    yield items;
  }

  private *take(chunk: Uint8Array, items: Item[]): Generator<Item[]> {
    if (this.tallies.epochs === 0 && !this.heardTime) this.listenForTime(chunk);
    for (const frame of this.framer.push(chunk)) {
      this.tallies.frames++;
      this.lookAhead(frame);
      if (!this.calendar.settled) this.limitWaiting(frame);
      if (this.calendar.settled) {
        if (this.undatedBytes > 0) yield* this.release(items);
        this.read(frame, items);
        if (items.length >= BATCH_ITEMS) yield items.splice(0);
      } else {
        this.undated.push({ type: frame.type, payload: frame.payload.slice() });
      }
    }
  }

  private *finish(items: Item[]): Generator<Item[]> {
    this.framer.end();
    if (!this.calendar.settled) this.guessWeek();
    yield* this.release(items);
    this.addEpochs(this.assembler.close(), items);
    if (this.tallies.epochs === 0 && this.tallies.compactMessages > 0) {
      throw new InputError(
        'this RTCM 3 stream has only messages without whole ranges (MSM1 to MSM3, 1001 or 1003); ' +
          'record MSM4 to MSM7, or 1004',
      );
    }
  }

  /** A u-blox base station often sends its own messages among the RTCM, and no ephemerides. */
  private listenForTime(chunk: Uint8Array): void {
    for (const frame of this.ubxFramer.push(chunk)) {
      const time = receiverTime(frame);
      if (!time || this.heardTime) continue;
      this.heardTime = true;
      this.calendar.noteTime(toGpsMs(time));
    }
  }

  /** Gathers what tells the time, and what earlier messages need in order to be read. */
  private lookAhead(frame: Rtcm3Frame): void {
    const { type, payload } = frame;
    const header = readHeader(frame);
    if (header) {
      if (hasWholeRanges(header) && hasValidTime(header)) this.calendar.noteObservation(header);
    } else if (isEphemeris(type)) {
      const ephemeris = this.ephemerides.read(frame);
      if (ephemeris) this.calendar.noteEphemeris(ephemeris);
    } else if (type === 1013) {
      const { modifiedJulianDay = 0, secondOfDay = 0 } = SYSTEM_PARAMETERS.read(payload) ?? {};
      const days = modifiedJulianDay - GPS_ORIGIN_MJD;
      if (days > 0) this.calendar.noteTime(days * MS_PER_DAY + secondOfDay * 1000);
    } else if (type === 1020) {
      const fields = GLONASS_EPHEMERIS.read(payload);
      const channel = fields && glonassChannelOf(fields.channel);
      if (fields && channel !== undefined) this.glonassChannels.set(satelliteId('R', fields.number), channel);
    }
  }

  private limitWaiting({ payload }: Rtcm3Frame): void {
    this.undatedBytes += payload.length + FRAME_OVERHEAD_BYTES;
    const clocks = this.options.clocks?.() ?? [];
    for (const gpsMs of clocks) this.calendar.noteClock(gpsMs);
    if (this.calendar.settled) return;
    const waitedEnough = clocks.length > 0 && this.calendar.doubtMs >= MAX_LIVE_WAIT_MS;
    if (waitedEnough || this.undatedBytes > MAX_UNDATED_BYTES) this.guessWeek();
  }

  private guessWeek(): void {
    if (this.calendar.guess(this.options.date ?? this.options.clocks?.()[0])) return;
    throw new InputError(
      'this RTCM 3 stream gives only the time of the week, and has no ephemeris near its start to tell which week; ' +
        'give the day on which it was recorded, as "date: 2024-08-18" in network.yaml or with --date',
    );
  }

  /** Items take far more room than their frames, so those that waited for the week come out a few at a time. */
  private *release(items: Item[]): Generator<Item[]> {
    for (const frame of this.undated.splice(0)) {
      this.read(frame, items);
      if (items.length >= BATCH_ITEMS) yield items.splice(0);
    }
    this.undatedBytes = 0;
  }

  private read(frame: Rtcm3Frame, items: Item[]): void {
    const header = readHeader(frame);
    if (header) this.readObservations(header, frame.payload, items);
    else if (isEphemeris(frame.type)) this.addEphemeris(frame, items);
    else if (describesStation(frame.type)) this.addStation(frame, items);
  }

  private readObservations(header: ObservationHeader, payload: Uint8Array, items: Item[]): void {
    if (!hasWholeRanges(header)) {
      this.tallies.compactMessages++;
      return;
    }
    const cells = header.legacy
      ? readLegacy(payload, header)
      : readMsm(payload, header, this.glonassChannels, this.tallies);
    if (!cells || !hasValidTime(header)) this.tallies.malformedMessages++;
    else this.addEpochs(this.assembler.add(header, this.calendar.dateOf(header), cells), items);
  }

  private addEpochs(epochs: readonly Epoch[], items: Item[]): void {
    this.tallies.epochs += epochs.length;
    for (const epoch of epochs) items.push({ kind: 'epoch', epoch });
  }

  private addEphemeris(frame: Rtcm3Frame, items: Item[]): void {
    const sent = this.ephemerides.read(frame);
    const ephemeris = sent && this.calendar.dated(sent);
    if (!ephemeris) {
      this.tallies.malformedMessages++;
    } else if (this.repeats.isNew(String(frame.type), ephemeris)) {
      this.tallies.ephemerides++;
      items.push({ kind: 'ephemeris', ephemeris });
    }
  }

  private addStation(frame: Rtcm3Frame, items: Item[]): void {
    const last = this.stationPayloads.get(frame.type);
    if (last && Buffer.compare(last, frame.payload) === 0) return;
    const station = readStation(frame, this.station);
    if (!station) {
      this.tallies.malformedMessages++;
    } else if (JSON.stringify(station) !== JSON.stringify(this.station)) {
      this.station = station;
      this.stationPayloads.clear();
      items.push({ kind: 'station', station });
    } else this.stationPayloads.set(frame.type, Uint8Array.from(frame.payload));
  }
}

/** A GLONASS day may have a leap second. */
function hasValidTime({ system, timeMs }: ObservationHeader): boolean {
  return timeMs < (system === 'R' ? MS_PER_DAY + 1000 : SECONDS_PER_WEEK * 1000);
}
