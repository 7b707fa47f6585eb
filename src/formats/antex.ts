// ANTEX 1.4 (Rothacher and Schmid, 2010): the phase centres of receiver antennas. Values in the file are millimetres.
import { InputError } from '../errors.js';
import type { AntennaCalibration, AntennaPattern } from '../gnss/antenna.js';
import { RAD_PER_DEG } from '../gnss/constants.js';
import type { Vector3 } from '../gnss/frames.js';
import { carrierHz, type System } from '../gnss/signals.js';
import { truncated } from './problems.js';
import { isBlank, latin1 } from './rinex/fields.js';
import { HeaderLine } from './rinex/header-line.js';
import { LineSplitter } from './text.js';

const NO_RADOME: string = 'NONE';
const ROW_LABEL_WIDTH: number = 8;

/** An antenna's name as IGS writes it, however it was spaced: the model in 16 columns, then the radome. */
function igsName(typed: string): string {
  const words = typed.toUpperCase().match(/\S+/g) ?? [];
  const radome = words.length > 1 && words.at(-1)?.length === 4 ? words.pop() : NO_RADOME;
  return `${words.join(' ').padEnd(15)} ${radome}`;
}

/** IGS practice for a radome that was never calibrated is to use the bare antenna. */
function withoutRadome(name: string): string {
  return name.slice(0, -4) + NO_RADOME;
}

interface OpenAntenna {
  type: string;
  /** Of one antenna with a serial number, and not the mean of its type. */
  individual: boolean;
  azimuthRows: number;
  firstZenithRad: number;
  zenithStepRad: number;
  columns: number;
  patterns: AntennaPattern[];
}

interface OpenPattern {
  carrierHz: number | undefined;
  offsetEnuM?: Vector3;
  rows: number[][];
}

/** Reads one ANTEX file after another, keeping only the antennas asked for: IGS's file holds some 900. */
export class AntexReader {
  private readonly wanted: ReadonlySet<string>;
  private readonly found: Map<string, OpenAntenna> = new Map();
  private lines: LineSplitter = this.newLines();
  private place: 'start' | 'header' | 'between' | 'antenna' = 'start';
  private antenna: OpenAntenna | undefined;
  private pattern: OpenPattern | undefined;

  constructor(types: readonly string[]) {
    this.wanted = new Set(types.map(igsName).flatMap((name) => [name, withoutRadome(name)]));
  }

  push(chunk: Uint8Array): void {
    this.lines.push(chunk);
  }

  /** Call at the end of each file. */
  end(): void {
    this.lines.end();
    if (this.place === 'start') throw notAntex();
    if (this.place !== 'between') throw truncated(`at line ${this.lines.lineNumber}, inside a record`);
    this.lines = this.newLines();
    this.place = 'start';
  }

  /** The calibration's own `type` shows whether the radome had to be left out. */
  find(type: string): AntennaCalibration | undefined {
    const antenna = this.found.get(igsName(type)) ?? this.found.get(withoutRadome(igsName(type)));
    return antenna && { type: antenna.type, patterns: antenna.patterns };
  }

  private newLines(): LineSplitter {
    return new LineSplitter((bytes, start, end) => {
      if (isBlank(bytes, start, end)) return;
      const line = new HeaderLine(bytes, start, end);
      if (this.place === 'start' || this.place === 'header') this.headerLine(line);
      else if (this.pattern?.offsetEnuM && line.label !== 'END OF FREQUENCY' && line.label !== 'COMMENT') {
        this.readRow(this.pattern, latin1(bytes, start, end));
      } else this.recordLine(line);
    });
  }

  private headerLine(line: HeaderLine): void {
    if (this.place === 'start') {
      if (line.label !== 'ANTEX VERSION / SYST') throw notAntex();
      if (Math.floor(line.numbers()[0]) !== 1) throw this.bad('only ANTEX 1 is read. Fetch the file as ANTEX 1.4');
      this.place = 'header';
    } else if (line.label === 'PCV TYPE / REFANT' && line.text(0, 1) === 'R') {
      throw this.bad('the calibrations are relative to another antenna. Use absolute ones, such as those of IGS');
    } else if (line.label === 'END OF HEADER') this.place = 'between';
  }

  private recordLine(line: HeaderLine): void {
    const { label } = line;
    // A file pieced together by hand may lack the line that ends an antenna.
    if (label === 'START OF ANTENNA' || label === 'END OF ANTENNA') this.closeAntenna();
    if (label === 'START OF ANTENNA') this.place = 'antenna';
    else if (label === 'TYPE / SERIAL NO') this.openAntenna(line);
    else if (this.antenna) this.calibrationLine(this.antenna, line);
  }

  private openAntenna(line: HeaderLine): void {
    // One chamber's program sets the radome a column late.
    const type = igsName(`${line.text(0, 16)} ${line.text(16, 5).slice(0, 4)}`);
    const grid = { azimuthRows: 0, firstZenithRad: 0, zenithStepRad: 0, columns: 0 };
    const individual = line.text(21, 19) !== '';
    this.antenna = this.wanted.has(type) ? { type, individual, ...grid, patterns: [] } : undefined;
  }

  private closeAntenna(): void {
    const { antenna } = this;
    const known = antenna && this.found.get(antenna.type);
    if (antenna?.patterns.length && (!known || (known.individual && !antenna.individual))) {
      this.found.set(antenna.type, antenna);
    }
    this.antenna = undefined;
    this.place = 'between';
  }

  private calibrationLine(antenna: OpenAntenna, line: HeaderLine): void {
    const { label } = line;
    if (label === 'DAZI') {
      const [stepDeg] = this.numbers(line.numbers(), 1);
      antenna.azimuthRows = stepDeg > 0 ? Math.round(360 / stepDeg) + 1 : 0;
    } else if (label === 'ZEN1 / ZEN2 / DZEN') {
      const [firstDeg, lastDeg, stepDeg] = this.numbers(line.numbers(), 3);
      antenna.firstZenithRad = firstDeg * RAD_PER_DEG;
      antenna.zenithStepRad = stepDeg * RAD_PER_DEG;
      antenna.columns = Math.round((lastDeg - firstDeg) / stepDeg) + 1;
    } else if (label === 'START OF FREQUENCY') {
      this.pattern = { carrierHz: carrierHz((line.text(3, 1) || 'G') as System, line.text(5, 1)), rows: [] };
    } else if (label === 'NORTH / EAST / UP' && this.pattern) {
      const [northMm, eastMm, upMm] = this.numbers(line.numbers(), 3);
      this.pattern.offsetEnuM = [eastMm / 1000, northMm / 1000, upMm / 1000];
    } else if (label === 'END OF FREQUENCY') this.closePattern(antenna);
  }

  private readRow(pattern: OpenPattern, text: string): void {
    const valuesMm = (text.slice(ROW_LABEL_WIDTH).match(/-?[^\s-]+/g) ?? []).map(Number);
    pattern.rows.push(this.numbers(valuesMm, this.antenna?.columns ?? 0).map((valueMm) => valueMm / 1000));
    if (pattern.rows.length > 1 + (this.antenna?.azimuthRows ?? 0))
      throw this.bad('a table has too many rows. Mend it');
  }

  /** The first row is the mean over all azimuths; the others, if any, replace it. */
  private closePattern({ azimuthRows, firstZenithRad, zenithStepRad, patterns }: OpenAntenna): void {
    const { carrierHz, offsetEnuM, rows = [] } = this.pattern ?? {};
    if (!offsetEnuM || rows.length !== 1 + azimuthRows) throw this.bad('a frequency lacks lines. Fetch the file again');
    const variationM = azimuthRows > 0 ? rows.slice(1) : rows;
    if (carrierHz && !patterns.some((known) => known.carrierHz === carrierHz)) {
      patterns.push({ carrierHz, offsetEnuM, firstZenithRad, zenithStepRad, variationM });
    }
    this.pattern = undefined;
  }

  private numbers(values: number[], count: number): number[] {
    if (values.length === count && count > 0 && values.every(Number.isFinite)) return values;
    if (this.lines.unterminated) throw truncated(`inside line ${this.lines.lineNumber}`);
    throw this.bad(`${count} numbers are due here. Mend the line, or fetch the file again`);
  }

  private bad(text: string): InputError {
    return new InputError(`line ${this.lines.lineNumber}: ${text}.`);
  }
}

function notAntex(): InputError {
  return new InputError('it is not ANTEX: its first line lacks "ANTEX VERSION / SYST". Check the path.');
}
