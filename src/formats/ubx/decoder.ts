import type { Ephemeris } from '../../gnss/ephemeris.js';
import type { Epoch } from '../../gnss/observation.js';
import { fromGpsMs, type GpsMs } from '../../gnss/time.js';
import { hasShortWeek, inEraOf } from '../binary/broadcast.js';
import type { Decoder, Item } from '../decoder.js';
import { receiverTime } from './clock.js';
import { RXM_RAW, RXM_RAWX, RXM_SFRB, RXM_SFRBX, type UbxFrame, UbxFramer } from './frame.js';
import { type MeasurementCounts, MeasurementReader } from './measurements.js';
import { type SubframeCounts, SubframeReader } from './subframes.js';

export interface UbxOptions {
  /** Sees every intact frame, such as replies and monitoring messages, before `push` returns its items. */
  onFrame?: (frame: UbxFrame) => void;
  /** A time within nine years of the data. Only a stream of nothing but GPS or QZSS subframes needs it. */
  date?: GpsMs;
}

/** Ephemerides kept while the week is unknown: a month of GPS and QZSS. */
const MAX_UNDATED: number = 20_000;

interface Tallies extends MeasurementCounts, SubframeCounts {
  frames: number;
  epochs: number;
  ephemerides: number;
  /** Dropped because nothing in the stream gave the full week. */
  undatedEphemerides: number;
}

/** Reads a u-blox receiver's raw measurements and the ephemerides of GPS, QZSS, Galileo and BeiDou. */
export class UbxDecoder implements Decoder {
  private readonly tallies: Tallies = {
    frames: 0,
    epochs: 0,
    ephemerides: 0,
    emptyEpochs: 0,
    unknownSignals: 0,
    malformedMessages: 0,
    damagedSubframes: 0,
    undatedEphemerides: 0,
  };
  private readonly framer: UbxFramer = new UbxFramer();
  private readonly measurements: MeasurementReader = new MeasurementReader(this.tallies);
  private readonly subframes: SubframeReader = new SubframeReader(this.tallies);
  private readonly undated: Ephemeris[] = [];
  private week: number | undefined;

  constructor(private readonly options: UbxOptions = {}) {}

  get counts(): Readonly<Record<string, number>> {
    return { ...this.tallies, damagedFrames: this.framer.damagedFrames, unframedBytes: this.framer.unframedBytes };
  }

  push(chunk: Uint8Array): Item[] {
    const items: Item[] = [];
    for (const frame of this.framer.push(chunk)) {
      this.tallies.frames++;
      this.options.onFrame?.(frame);
      this.read(frame, items);
    }
    return items;
  }

  end(): Item[] {
    const items: Item[] = [];
    this.framer.end();
    if (this.options.date !== undefined) this.setWeek(fromGpsMs(this.options.date).week, items);
    this.tallies.undatedEphemerides += this.undated.splice(0).length;
    return items;
  }

  private read(frame: UbxFrame, items: Item[]): void {
    const { type, payload } = frame;
    if (type === RXM_RAWX) this.addEpoch(this.measurements.rawx(payload), items);
    else if (type === RXM_SFRBX) this.addEphemeris(this.subframes.sfrbx(payload), items);
    else if (type === RXM_RAW) this.addEpoch(this.measurements.raw(payload), items);
    else if (type === RXM_SFRB) this.addEphemeris(this.subframes.sfrb(payload), items);
    else this.setWeek(receiverTime(frame)?.week, items);
  }

  private addEpoch(epoch: Epoch | undefined, items: Item[]): void {
    if (!epoch) return;
    this.setWeek(epoch.time.week, items);
    this.tallies.epochs++;
    items.push({ kind: 'epoch', epoch });
  }

  private addEphemeris(ephemeris: Ephemeris | undefined, items: Item[]): void {
    if (!ephemeris) return;
    if (this.week === undefined && !hasShortWeek(ephemeris.satellite)) this.setWeek(ephemeris.toe.week, items);
    if (this.week !== undefined) {
      this.tallies.ephemerides++;
      items.push({ kind: 'ephemeris', ephemeris: inEraOf(ephemeris, this.week) });
    } else if (this.undated.push(ephemeris) > MAX_UNDATED) {
      this.undated.shift();
      this.tallies.undatedEphemerides++;
    }
  }

  private setWeek(week: number | undefined, items: Item[]): void {
    if (week === undefined) return;
    this.week = week;
    for (const ephemeris of this.undated.splice(0)) this.addEphemeris(ephemeris, items);
  }
}
