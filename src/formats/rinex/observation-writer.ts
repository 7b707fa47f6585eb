import type { Epoch, Signal, StationDescription } from '../../gnss/observation.js';
import type { SatelliteId } from '../../gnss/signals.js';
import { type GpsTime, nominalMs } from '../../gnss/time.js';
import { calendarFields, fixed, headerLine, openingLines, textField, twoDigits } from './writing.js';

const BLANK_FIELD: string = ' '.repeat(16);
const TYPES_A_LINE: number = 13;
const CHANNELS_A_LINE: number = 8;
/** A phase too long for its 14 columns is brought back by multiples of this (RINEX 3.04, table A3). */
const PHASE_WRAP_CYCLES: number = 1e9;

/**
 * Writes RINEX 3.04 observations in one pass, the header last. A type that turns up late takes a new column at the
 * right, which the lines before it simply stop short of.
 */
export class ObservationWriter {
  epochs: number = 0;
  /** By system letter: the column of each type, such as `L1C`. */
  private readonly columns: Map<string, Map<string, number>> = new Map();
  private readonly channels: Map<SatelliteId, number> = new Map();
  /** The wraps that each overlong phase last had. */
  private readonly wraps: Map<string, number> = new Map();
  private first: GpsTime | undefined;
  private last: GpsTime | undefined;
  private intervalMs: number = Number.POSITIVE_INFINITY;

  /** The epoch's record; empty if it has no signal. */
  epoch({ time, signals }: Epoch): string {
    if (signals.length === 0) return '';
    const rows = new Map<SatelliteId, string[]>();
    for (const signal of signals) {
      const row = rows.get(signal.satellite) ?? [];
      rows.set(signal.satellite, row);
      this.addSignal(row, signal);
    }
    this.noteTime(time);
    const [year, month, day, hour, minute, second] = calendarFields(time);
    const date = [year, month, day, hour, minute].map(twoDigits).join(' ');
    let text = `> ${date}${fixed(second, 11, 7)}  0${fixed(rows.size, 3)}\n`;
    for (const [satellite, row] of rows) {
      text += `${satellite}${Array.from(row, (field) => field ?? BLANK_FIELD)
        .join('')
        .trimEnd()}\n`;
    }
    return text;
  }

  /** The header for all the records so far. */
  header(station: StationDescription, comments: readonly string[] = []): string {
    const [eastM, northM, upM] = station.antennaOffsetEnuM ?? [0, 0, 0];
    const metres = (values: readonly number[]): string => values.map((value) => fixed(value, 14, 4)).join('');
    return [
      openingLines('OBSERVATION DATA', comments),
      headerLine(station.name ?? '', 'MARKER NAME'),
      headerLine('GEODETIC', 'MARKER TYPE'),
      headerLine('', 'OBSERVER / AGENCY'),
      headerLine(' '.repeat(20) + textField(station.receiverType, 20), 'REC # / TYPE / VERS'),
      headerLine(' '.repeat(20) + textField(station.antennaType, 20), 'ANT # / TYPE'),
      headerLine(metres(station.markerEcefM ?? [0, 0, 0]), 'APPROX POSITION XYZ'),
      headerLine(metres([upM, eastM, northM]), 'ANTENNA: DELTA H/E/N'),
      ...this.typeLines(),
      headerLine('DBHZ', 'SIGNAL STRENGTH UNIT'),
      Number.isFinite(this.intervalMs) ? headerLine(fixed(this.intervalMs / 1000, 10, 3), 'INTERVAL') : '',
      timeLine(this.first, 'TIME OF FIRST OBS'),
      timeLine(this.last, 'TIME OF LAST OBS'),
      // A letter alone says that the phases' alignment is not known.
      ...[...this.columns.keys()].map((system) => headerLine(system, 'SYS / PHASE SHIFT')),
      ...(this.columns.has('R') ? this.glonassLines() : []),
      headerLine('', 'END OF HEADER'),
    ].join('');
  }

  private addSignal(row: string[], signal: Signal): void {
    const { satellite, code } = signal;
    const columns = this.columns.get(satellite[0]) ?? new Map<string, number>();
    this.columns.set(satellite[0], columns);
    const put = (kind: string, field: string): void => {
      const column = columns.get(kind + code) ?? columns.size;
      columns.set(kind + code, column);
      row[column] = field;
    };
    put('C', valueField(signal.rangeM));
    put('L', this.phaseField(signal));
    if (signal.dopplerHz !== undefined) put('D', valueField(signal.dopplerHz));
    if (signal.cn0DbHz !== undefined) put('S', valueField(signal.cn0DbHz));
    if (signal.glonassChannel !== undefined) this.channels.set(satellite, signal.glonassChannel);
  }

  private phaseField({ satellite, code, phaseCycles, slip, halfCycle }: Signal): string {
    if (phaseCycles === undefined) return slip ? `${' '.repeat(14)}1 ` : BLANK_FIELD;
    const wraps = fits(phaseCycles) ? 0 : Math.trunc(phaseCycles / PHASE_WRAP_CYCLES);
    const wrapped = (wraps !== 0 || this.wraps.size > 0) && wraps !== (this.wraps.get(satellite + code) ?? 0);
    if (wrapped) this.wraps.set(satellite + code, wraps);
    const flags = (slip || wrapped ? 1 : 0) | (halfCycle ? 2 : 0);
    return valueField(phaseCycles - wraps * PHASE_WRAP_CYCLES, flags ? String(flags) : ' ');
  }

  private noteTime(time: GpsTime): void {
    const stepMs = this.last ? nominalMs(time) - nominalMs(this.last) : 0;
    if (stepMs > 0) this.intervalMs = Math.min(this.intervalMs, stepMs);
    this.first ??= time;
    this.last = time;
    this.epochs++;
  }

  private typeLines(): string[] {
    return [...this.columns].flatMap(([system, columns]) => {
      const types = [...columns.keys()].map((type) => ` ${type}`);
      return continuedLines(system + fixed(types.length, 5), types, TYPES_A_LINE, 'SYS / # / OBS TYPES');
    });
  }

  private glonassLines(): string[] {
    const slots = [...this.channels].map(([satellite, channel]) => ` ${satellite}${fixed(channel, 3)}`).sort();
    return [
      ...continuedLines(fixed(slots.length, 3), slots, CHANNELS_A_LINE, 'GLONASS SLOT / FRQ #'),
      headerLine('', 'GLONASS COD/PHS/BIS'),
    ];
  }
}

function fits(value: number): boolean {
  return value > -999_999_999.999 && value < 9_999_999_999.999;
}

function valueField(value: number | undefined, lossOfLock = ' '): string {
  return value !== undefined && fits(value) ? `${fixed(value, 14, 3)}${lossOfLock} ` : BLANK_FIELD;
}

function continuedLines(lead: string, entries: readonly string[], perLine: number, label: string): string[] {
  return Array.from({ length: Math.max(1, Math.ceil(entries.length / perLine)) }, (_, line) => {
    const part = entries.slice(line * perLine, (line + 1) * perLine).join('');
    return headerLine((line === 0 ? lead : ' '.repeat(lead.length)) + part, label);
  });
}

function timeLine(time: GpsTime | undefined, label: string): string {
  if (!time) return '';
  const fields = calendarFields(time).map((value, index) => (index < 5 ? fixed(value, 6) : fixed(value, 13, 7)));
  return headerLine(`${fields.join('')}     GPS`, label);
}
