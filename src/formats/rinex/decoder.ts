import { InputError } from '../../errors.js';
import type { System } from '../../gnss/signals.js';
import type { Decoder, Item } from '../decoder.js';
import { Findings, NotARecordingError, truncated } from '../problems.js';
import { LineSplitter } from '../text.js';
import type { Body, Context } from './body.js';
import { EpochBuilder } from './epoch-builder.js';
import { SYSTEMS } from './fields.js';
import { HatanakaBody } from './hatanaka.js';
import { HeaderLine } from './header-line.js';
import { rinexHeaderLine } from './labels.js';
import { NavigationBody } from './navigation-body.js';
import { ObservationHeader } from './observation-header.js';
import { PlainBody } from './plain-body.js';

export interface RinexOptions {
  /** Letters of the systems to read; other satellites cost almost nothing. Default: all. */
  systems?: string;
  onWarning?: (message: string) => void;
}

const MAX_HEADER_LINES: number = 10_000;
const VERSION_LABEL: string = 'RINEX VERSION / TYPE';
const COMPACT_LABEL: string = 'CRINEX VERS   / TYPE';
/** Both labels have their slash in this column, where no record has one. */
const SLASH: number = 0x2f;
const SLASH_COLUMN: number = 74;

/** RINEX 2 has a file type for each system's ephemerides. */
const NAVIGATION_TYPES: Readonly<Record<string, System>> = { N: 'G', G: 'R', H: 'S', E: 'E', L: 'E', J: 'J', C: 'C' };

/** A header that is being read. */
interface Opening {
  lines: number;
  compact: boolean;
  observations?: ObservationHeader;
  navigationSystem?: System;
}

/** Reads RINEX 2.00 to 4.02: observations, plain or Hatanaka-compressed, and navigation. Files may be joined end to end. */
export class RinexDecoder implements Decoder {
  /** Such as `RINEX 2.11, Hatanaka 1.0`, once the header has said so. */
  version: string = '';
  private readonly context: Context;
  private items: Item[] = [];
  private opening: Opening = { lines: 0, compact: false };
  private compactVersion: string = '';
  private body: Body | undefined;

  constructor(options: RinexOptions = {}) {
    this.context = {
      lines: new LineSplitter(
        (bytes, start, end) => this.line(bytes, start, end),
        (count) => this.hole(count),
      ),
      findings: new Findings(options.onWarning),
      systems: options.systems ?? SYSTEMS.join(''),
      emit: (item: Item): void => void this.items.push(item),
    };
  }

  get counts(): Readonly<Record<string, number>> {
    return this.context.findings.counts;
  }

  push(chunk: Uint8Array): Item[] {
    this.context.lines.push(chunk);
    return this.items.splice(0);
  }

  end(): Item[] {
    this.context.lines.end();
    this.context.findings.summarise();
    if (!this.body) throw truncated(`at line ${this.context.lines.lineNumber}, before "END OF HEADER"`);
    this.body.end();
    return this.items.splice(0);
  }

  private line(bytes: Uint8Array, start: number, end: number): void {
    if (this.body && end - start > SLASH_COLUMN && bytes[start + SLASH_COLUMN] === SLASH && !this.body.inEvent) {
      const { label } = new HeaderLine(bytes, start, end);
      if (label === VERSION_LABEL || label === COMPACT_LABEL) {
        if (this.body.interrupt(false))
          this.context.findings.warnAt(
            'damagedRecords',
            this.context.lines.lineNumber,
            'a new header cuts a record short, which is left out',
          );
        this.body = undefined;
        this.opening = { lines: 0, compact: false };
      }
    }
    if (this.body) this.body.line(bytes, start, end);
    else this.headerLine(rinexHeaderLine(bytes, start, end, this.context));
  }

  private hole(count: number): void {
    const { findings, lines } = this.context;
    const what = `a block of ${count} NUL bytes, as a power cut leaves`;
    if (!this.body)
      throw new InputError(`line ${lines.lineNumber + 1}: the header has ${what}. Restore it from another file.`);
    this.body.interrupt(true);
    findings.warnAt('nulBlocks', lines.lineNumber + 1, `${what}, is left out with the records that it cuts`);
  }

  private headerLine(line: HeaderLine): void {
    try {
      if (++this.opening.lines > MAX_HEADER_LINES) {
        throw new InputError(`there is no "END OF HEADER" within the limit of ${MAX_HEADER_LINES} lines. Restore it.`);
      }
      if (line.label === COMPACT_LABEL) this.readCompactVersion(line);
      else if (line.label === VERSION_LABEL) this.readVersion(line);
      else if (line.label === 'END OF HEADER') this.body = this.openBody();
      else this.opening.observations?.apply(line);
    } catch (error) {
      if (error instanceof InputError) error.message = `line ${this.context.lines.lineNumber}: ${error.message}`;
      throw error;
    }
  }

  private readCompactVersion(line: HeaderLine): void {
    const version = line.text(0, 20);
    if (![1, 3].includes(Math.floor(Number(version)))) {
      throw new InputError(
        `Hatanaka version "${version}" is not supported, only 1 and 3. Expand the file with CRX2RNX.`,
      );
    }
    this.opening.compact = true;
    this.compactVersion = `, Hatanaka ${version}`;
  }

  private readVersion(line: HeaderLine): void {
    const version = Number(line.text(0, 20));
    if (!(version >= 2 && version < 5)) {
      throw new InputError(
        `RINEX version "${line.text(0, 20)}" is not supported. Convert the file to RINEX 2, 3 or 4.`,
      );
    }
    this.version = `RINEX ${version.toFixed(2)}${this.compactVersion}`;
    const type = line.text(20, 1).toUpperCase();
    const system = line.text(40, 1).toUpperCase();
    if (type === 'O') this.opening.observations = new ObservationHeader(version, system);
    else if (type === 'N' && 'EJC'.includes(system || '?')) this.opening.navigationSystem = system as System;
    else if (NAVIGATION_TYPES[type] && /NAV|^N/i.test(line.text(20, 20))) {
      this.opening.navigationSystem = NAVIGATION_TYPES[type];
    } else {
      throw new NotARecordingError(
        `this is RINEX of type "${line.text(20, 20)}". Give an observation or navigation file.`,
      );
    }
  }

  private openBody(): Body {
    const { observations, navigationSystem, compact } = this.opening;
    if (navigationSystem) return new NavigationBody(SYSTEMS.indexOf(navigationSystem), this.context);
    if (!observations) throw new InputError(`the header has no "${VERSION_LABEL}" line. Restore it.`);
    const builder = new EpochBuilder(observations, this.context);
    return compact ? new HatanakaBody(builder, this.context) : new PlainBody(builder, this.context);
  }
}
