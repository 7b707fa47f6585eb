import type { Ephemeris } from '../../gnss/ephemeris.js';
import { SOLVED_SYSTEMS, type System, satelliteId } from '../../gnss/signals.js';
import { addSeconds, BEIDOU_LAG_S, type GpsTime, gpsTime, SECONDS_PER_WEEK } from '../../gnss/time.js';
import { truncated } from '../problems.js';
import type { Body, Context } from './body.js';
import {
  isBlank,
  latin1,
  RECORD_MARK,
  readNumber,
  readSatellite,
  readTime,
  SPACE,
  SYSTEMS,
  systemIndex,
} from './fields.js';

const FIELD_WIDTH: number = 19;
/** The RINEX 4 messages that hold the orbit model of `Ephemeris`. The CNAV family has further terms. */
const LEGACY_MESSAGES: readonly string[] = ['LNAV', 'INAV', 'FNAV', 'D1', 'D2'];
/** Set in Galileo's data sources when the clock is that of E1 and E5b, as in I/NAV. */
export const GALILEO_E5B_CLOCK: number = 1 << 9;

/** The places of an ephemeris's numbers in a record, counted from the clock bias (RINEX 3.04, table A6). */
export const EPHEMERIS_FIELDS = {
  af0S: 0,
  af1: 1,
  af2PerS: 2,
  issue: 3,
  crsM: 4,
  deltaNRadS: 5,
  m0Rad: 6,
  cucRad: 7,
  eccentricity: 8,
  cusRad: 9,
  sqrtA: 10,
  cicRad: 12,
  omega0Rad: 13,
  cisRad: 14,
  i0Rad: 15,
  crcM: 16,
  perigeeRad: 17,
  omegaDotRadS: 18,
  iDotRadS: 19,
  health: 24,
  groupDelayS: 25,
} as const satisfies Partial<Record<keyof Ephemeris, number>>;

/** The places of the rest. `second` is Galileo's second group delay, and GPS's IODC. */
export const OTHER_FIELDS = { toe: 11, sources: 20, week: 21, accuracy: 23, second: 26, sent: 27, count: 29 } as const;

interface OpenRecord {
  system: System;
  number: number;
  toc: GpsTime;
  /** The column at which the fields of its later lines start. */
  indent: number;
  lines: number;
  /** Undefined for a record that is only counted. */
  values: number[] | undefined;
}

/** Navigation records of RINEX 2, 3 and 4. Those of other systems and messages are counted and passed over. */
export class NavigationBody implements Body {
  readonly inEvent: boolean = false;
  private record: OpenRecord | undefined;
  /** False after a RINEX 4 `>` line that announces a message of another kind. */
  private legacy: boolean = true;
  private lost: boolean = false;

  constructor(
    /** The system of satellites written without a letter. */
    private readonly blankSystem: number,
    private readonly context: Context,
  ) {}

  interrupt(): boolean {
    const wasOpen = this.record !== undefined;
    this.record = undefined;
    this.lost = true;
    return wasOpen;
  }

  line(bytes: Uint8Array, start: number, end: number): void {
    const indented = isBlank(bytes, start, Math.min(end, start + 3));
    if (indented && this.record) this.continueRecord(this.record, bytes, start, end);
    // Lines beyond those needed, such as the fifth that RINEX 3.05 gave to GLONASS.
    if (indented) return;
    if (this.record) this.damaged();
    if (bytes[start] === RECORD_MARK) this.announce(latin1(bytes, start + 1, end));
    else this.openRecord(bytes, start, end);
  }

  end(): void {
    if (this.record) throw this.cutOff();
  }

  private announce(text: string): void {
    if (this.context.lines.unterminated) throw this.cutOff();
    const [kind, , message] = text.trim().split(/\s+/);
    this.legacy = LEGACY_MESSAGES.includes(message);
    if (kind !== 'EPH') this.context.findings.count('otherRecords');
  }

  private openRecord(bytes: Uint8Array, start: number, end: number): void {
    // RINEX 2 writes a bare number, a short year and tenths of a second. RINEX 2.12 may put a letter before them.
    const lettered = bytes[start] > 0x40;
    const indent = lettered ? 4 : 3;
    const satellite = lettered
      ? readSatellite(bytes, start, end, this.blankSystem)
      : readSatellite(Uint8Array.of(SPACE, bytes[start], bytes[start + 1]), 0, 3, this.blankSystem);
    const longYear = bytes[start + indent + 2] !== SPACE;
    const toc = readTime(bytes, start + indent - 1, end, longYear ? 5 : 3, longYear ? 3 : 5);
    if (satellite < 0 || !toc) {
      this.damaged();
      return;
    }
    const system = SYSTEMS[systemIndex(satellite)];
    const wanted = this.legacy && SOLVED_SYSTEMS.includes(system) && this.context.systems.includes(system);
    this.lost = false;
    this.record = { system, number: satellite % 100, toc, indent, lines: 0, values: wanted ? [] : undefined };
    this.continueRecord(this.record, bytes, start, end);
  }

  private continueRecord(record: OpenRecord, bytes: Uint8Array, start: number, end: number): void {
    const { system, values, indent } = record;
    if (this.context.lines.unterminated && (end - start - indent) % FIELD_WIDTH !== 0 && bytes[end - 1] !== SPACE) {
      throw this.cutOff();
    }
    if (isBlank(bytes, start, end)) return;
    for (let field = record.lines === 0 ? 1 : 0; values && field < 4; field++) {
      values.push(readNumber(bytes, start + indent + field * FIELD_WIDTH, FIELD_WIDTH, end));
    }
    if (++record.lines < (system === 'R' || system === 'S' ? 4 : 8)) return;
    if (values && !values.slice(0, OTHER_FIELDS.sent).every(Number.isFinite)) {
      this.damaged();
      return;
    }
    this.record = undefined;
    this.context.findings.count(`ephemerides${system}`);
    if (values) this.context.emit({ kind: 'ephemeris', ephemeris: toEphemeris(record, values) });
  }

  private damaged(): void {
    const { findings, lines } = this.context;
    if (lines.unterminated) throw this.cutOff();
    if (!this.lost) findings.warnAt('damagedRecords', lines.lineNumber, 'a damaged ephemeris is left out');
    this.lost = true;
    this.record = undefined;
  }

  private cutOff(): Error {
    return truncated(`inside an ephemeris at line ${this.context.lines.lineNumber}`);
  }
}

function toEphemeris({ system, number, toc }: OpenRecord, values: readonly number[]): Ephemeris {
  // Writers disagree on the week field (modulo 1024, Galileo's own, the week of transmission); the clock's date is sure.
  const toeS = values[OTHER_FIELDS.toe];
  const toe = gpsTime(toc.week + Math.round((toc.towS - toeS) / SECONDS_PER_WEEK), toeS);
  const lagS = system === 'C' ? BEIDOU_LAG_S : 0;
  const at = EPHEMERIS_FIELDS;
  const e5b = system === 'E' && (values[OTHER_FIELDS.sources] & GALILEO_E5B_CLOCK) !== 0;
  // Spelled out, since a spread would give each ephemeris a layout of its own and slow every orbit computed from it.
  return {
    satellite: satelliteId(system, number),
    toe: addSeconds(toe, lagS),
    toc: addSeconds(toc, lagS),
    af0S: values[at.af0S],
    af1: values[at.af1],
    af2PerS: values[at.af2PerS],
    issue: values[at.issue],
    crsM: values[at.crsM],
    deltaNRadS: values[at.deltaNRadS],
    m0Rad: values[at.m0Rad],
    cucRad: values[at.cucRad],
    eccentricity: values[at.eccentricity],
    cusRad: values[at.cusRad],
    sqrtA: values[at.sqrtA],
    cicRad: values[at.cicRad],
    omega0Rad: values[at.omega0Rad],
    cisRad: values[at.cisRad],
    i0Rad: values[at.i0Rad],
    crcM: values[at.crcM],
    perigeeRad: values[at.perigeeRad],
    omegaDotRadS: values[at.omegaDotRadS],
    iDotRadS: values[at.iDotRadS],
    health: values[at.health],
    groupDelayS: values[e5b ? OTHER_FIELDS.second : at.groupDelayS],
  };
}
