import type { Signal } from '../../gnss/observation.js';
import { formatGpsTime, type GpsTime, secondsBetween, toGpsMs } from '../../gnss/time.js';
import { type TruncatedError, truncated } from '../problems.js';
import type { Context } from './body.js';
import {
  isBlank,
  latin1,
  RECORD_MARK,
  readNumber,
  readTime,
  SATELLITE_NAMES,
  SPACE,
  SYSTEMS,
  systemIndex,
  within,
} from './fields.js';
import { rinexHeaderLine } from './labels.js';
import type { Layout } from './layout.js';
import { MAX_TYPES, type ObservationHeader } from './observation-header.js';

/** Epoch flags (RINEX 3.04, table A3). From 2 to 5, header lines follow in place of observations. */
const POWER_FAILURE: number = 1;
export const FIRST_EVENT: number = 2;
export const REPAIRED_SLIPS: number = 6;

const EVENT_WARNINGS: Readonly<Record<number, string>> = {
  2: 'an event record says that the antenna starts to move',
  3: 'an event record says that the antenna stands on a new site',
};

/** The line that opens a record. */
export interface EpochLine {
  /** On the file's own time scale. An event may have none. */
  time: GpsTime | undefined;
  flag: number;
  /** Of satellites, or of an event's lines. */
  count: number;
}

function readEpochLine(bytes: Uint8Array, start: number, end: number, modern: boolean): EpochLine | undefined {
  const flagAt = start + (modern ? 31 : 28);
  if (flagAt >= end || bytes[flagAt - 1] !== SPACE || (modern && bytes[start] !== RECORD_MARK)) return undefined;
  // A line that is two blanks short, or long, would give a wrong flag or count.
  if (modern && bytes[flagAt - 2] !== SPACE) return undefined;
  if (modern && bytes[flagAt] === SPACE && !isBlank(bytes, flagAt + 4, Math.min(end, flagAt + 10))) return undefined;
  const time = modern ? readTime(bytes, start + 1, end, 5, 11) : readTime(bytes, start, end, 3, 11);
  const flag = readNumber(bytes, flagAt, 1, end);
  const count = readNumber(bytes, flagAt + 1, 3, end);
  const isEvent = flag >= FIRST_EVENT && flag < REPAIRED_SLIPS;
  return within(flag, 0, REPAIRED_SLIPS) && within(count, 0, 999) && (time || isEvent)
    ? { time, flag, count }
    : undefined;
}

/** A RINEX 3 epoch line with too few or too many blanks. */
function readEpochWords(line: string): EpochLine | undefined {
  const match =
    /^ *> *(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?\.\d{1,7})\d*\s+([0-6])\s+(\d{1,3})(?:\s|$)/.exec(
      line.slice(0, 100),
    );
  if (!match) return undefined;
  const widths = [5, 3, 3, 3, 3, 11, 3, 3];
  const columns = Buffer.from(`>${widths.map((width, at) => match[at + 1].padStart(width)).join('')}`);
  return readEpochLine(columns, 0, columns.length, true);
}

/** Turns records into items. Plain and Hatanaka text differ only in how they come by a satellite's fields. */
export class EpochBuilder {
  /** The current satellite's fields, 0 where missing, and their loss-of-lock digits. */
  readonly values: Float64Array = new Float64Array(MAX_TYPES + 1);
  readonly lossOfLock: Uint8Array = new Uint8Array(MAX_TYPES + 1);
  /** Lines of an event record still to come. */
  eventLines: number = 0;
  private readonly wanted: readonly boolean[];
  private record: EpochLine = { time: undefined, flag: 0, count: 0 };
  private signals: Signal[] = [];
  private lastTime: GpsTime | undefined;
  private toldOfColumns: boolean = false;
  private description: string = '';
  /** Signals that lost lock in an epoch that gave no phase for them. */
  private readonly owedSlips: Set<string> = new Set();

  constructor(
    readonly header: ObservationHeader,
    private readonly context: Context,
  ) {
    this.wanted = SYSTEMS.map((system) => context.systems.includes(system));
    this.settleHeader();
  }

  /** The layout of a satellite that is to be read. */
  layoutOf(satellite: number): Layout | undefined {
    const system = systemIndex(satellite);
    return satellite >= 0 && this.wanted[system] ? this.header.layouts[system] : undefined;
  }

  /** Opens the record that this line starts; undefined if it is no epoch line. */
  open(bytes: Uint8Array, start: number, end: number): EpochLine | undefined {
    const modern = this.header.version >= 3;
    let record = readEpochLine(bytes, start, end, modern);
    if (!record && modern && !this.context.lines.unterminated) {
      record = readEpochWords(latin1(bytes, start, end));
      if (record && !this.toldOfColumns)
        this.warn(
          'shiftedEpochLines',
          'the fields of this epoch line are out of their columns; it and any like it are read by their order',
        );
      this.toldOfColumns ||= record !== undefined;
    }
    if (!record) return undefined;
    const { flag, count } = record;
    const isEvent = flag >= FIRST_EVENT && flag < REPAIRED_SLIPS;
    this.record = record;
    this.signals = [];
    if (isEvent) this.eventLines = count;
    if (flag > 0) this.context.findings.count(`eventFlag${flag}`);
    if (EVENT_WARNINGS[flag] && this.lastTime) this.warn('antennaMoves', EVENT_WARNINGS[flag]);
    return this.record;
  }

  eventLine(bytes: Uint8Array, start: number, end: number): void {
    this.header.apply(rinexHeaderLine(bytes, start, end, this.context));
    if (--this.eventLines === 0) this.settleHeader();
  }

  /** Makes signals of `values` and `lossOfLock`. */
  addSatellite(satellite: number, layout: Layout): void {
    const { values, lossOfLock, signals } = this;
    const { fieldCount, divisors } = layout;
    if (divisors) for (let field = 0; field < fieldCount; field++) values[field] /= divisors[field];
    values[fieldCount] = 0;
    lossOfLock[fieldCount] = 0;
    const halfWavelengths = this.header.halfWavelengths[satellite];
    const channel = systemIndex(satellite) === 1 ? this.header.glonassChannels.get(satellite) : undefined;
    let lastCode = '';
    for (let index = 0; index < layout.signals.length; index++) {
      const columns = layout.signals[index];
      const rangeM = values[columns.range] || values[columns.otherRange];
      const phaseCycles = values[columns.phase];
      if ((rangeM === 0 && phaseCycles === 0) || columns.code === lastCode) continue;
      lastCode = columns.code;
      const flags = lossOfLock[columns.phase];
      // In RINEX 2, bit 1 means "the opposite of the header's wavelength factor". Bit 2 is anti-spoofing, and no slip.
      const halved = halfWavelengths !== 0 && ((halfWavelengths >> (Number(lastCode[0]) - 1)) & 1) === 1;
      const signal: Signal = {
        satellite: SATELLITE_NAMES[satellite],
        code: lastCode,
        rangeM: measured(rangeM),
        phaseCycles: measured(phaseCycles),
        dopplerHz: measured(values[columns.doppler]),
        cn0DbHz: measured(values[columns.strength]),
        slip: (flags & 1) !== 0 || this.record.flag === POWER_FAILURE,
        halfCycle: phaseCycles !== 0 && ((flags & 2) !== 0) !== halved,
      };
      if (channel !== undefined) signal.glonassChannel = channel;
      if (signal.slip || this.owedSlips.size > 0) this.carrySlip(signal);
      signals.push(signal);
    }
  }

  close(): void {
    const { time, flag } = this.record;
    if (!time || flag >= FIRST_EVENT) return;
    this.lastTime = time;
    if (this.signals.length === 0) this.context.findings.count('emptyEpochs');
    else this.context.emit({ kind: 'epoch', epoch: { time: this.header.toGpsTime(time), signals: this.signals } });
  }

  /** A file cut between two records shows only against its header. */
  end(): void {
    if (this.eventLines > 0) throw this.cutOff();
    const promised = this.header.lastTime;
    if (promised && this.lastTime && secondsBetween(promised, this.lastTime) > 60) {
      const [last, due] = [this.lastTime, promised].map((time) => formatGpsTime(toGpsMs(time)));
      this.warn('endsEarly', `the data end at ${last}, but the header says ${due}: the file may be truncated`);
    } else if (this.context.lines.unterminated) {
      this.warn('openLastLine', 'the last line has no line end: the file may be truncated');
    }
  }

  cutOff(): TruncatedError {
    const after = this.lastTime ? `after the epoch ${formatGpsTime(toGpsMs(this.lastTime))}` : 'before any whole epoch';
    return truncated(`inside a record at line ${this.context.lines.lineNumber}, ${after}`);
  }

  warn(name: string, message: string): void {
    this.context.findings.warnAt(name, this.context.lines.lineNumber, message);
  }

  private carrySlip(signal: Signal): void {
    const key = signal.satellite + signal.code;
    if (signal.phaseCycles !== undefined) signal.slip = this.owedSlips.delete(key) || signal.slip;
    else if (signal.slip) {
      this.owedSlips.add(key);
      signal.slip = false;
    }
  }

  private settleHeader(): void {
    this.header.settle();
    const description = JSON.stringify(this.header.station);
    if (description === this.description) return;
    if (this.lastTime) this.warn('stationChanges', "an event record changes the station's name, position or equipment");
    this.description = description;
    this.context.emit({ kind: 'station', station: { ...this.header.station } });
  }
}

/** RINEX writes a missing value as blank or zero. Written as `value || undefined`, V8 would compile its caller over and over. */
function measured(value: number): number | undefined {
  return Math.abs(value) > 0 ? value : undefined;
}
