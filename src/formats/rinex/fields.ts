// RINEX's fixed columns, read straight from bytes: a day of one station holds a million numbers.
import { type SatelliteId, type System, satelliteId } from '../../gnss/signals.js';
import { fromCalendar, type GpsTime } from '../../gnss/time.js';
import { asBuffer } from '../text.js';

export const SPACE: number = 0x20;
export const ZERO: number = 0x30;
export const MINUS: number = 0x2d;
export const RECORD_MARK: number = 0x3e;
const PLUS: number = 0x2b;
export const POINT: number = 0x2e;

/** The powers of ten that a double holds exactly, so that one division gives the correctly rounded number. */
const POWERS_OF_TEN: readonly number[] = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

export const SYSTEMS: readonly System[] = ['G', 'R', 'E', 'C', 'J', 'S', 'I'];

/** Satellites are numbered `100 * index in SYSTEMS + number`, so that their state can be kept in arrays. */
export const SATELLITE_NAMES: readonly SatelliteId[] = SYSTEMS.flatMap((system) =>
  Array.from({ length: 100 }, (_, number) => satelliteId(system, number)),
);

const SYSTEM_OF_BYTE: Int8Array = Int8Array.from({ length: 256 }, (_, byte) =>
  SYSTEMS.indexOf(String.fromCharCode(byte).toUpperCase() as System),
);

export function systemIndex(satellite: number): number {
  return (satellite / 100) | 0;
}

/** The index of a satellite written as `G05`, `G 5` or `  5`; -1 if it is none. */
export function readSatellite(bytes: Uint8Array, at: number, end: number, blankSystem: number): number {
  if (at + 3 > end) return -1;
  const system = bytes[at] === SPACE ? blankSystem : SYSTEM_OF_BYTE[bytes[at]];
  const tens = bytes[at + 1] === SPACE ? 0 : bytes[at + 1] - ZERO;
  const units = bytes[at + 2] - ZERO;
  return system < 0 || tens < 0 || tens > 9 || units < 0 || units > 9 ? -1 : 100 * system + 10 * tens + units;
}

export function isBlank(bytes: Uint8Array, from: number, to: number): boolean {
  for (let at = from; at < to; at++) if (bytes[at] > SPACE) return false;
  return true;
}

/** A Fortran I, F, E or D field, cut short by the line's `end`. Blank is 0, as RINEX defines it; a non-number is NaN. */
export function readNumber(bytes: Uint8Array, from: number, width: number, end: number): number {
  const to = Math.min(from + width, end);
  let at = from;
  while (at < to && bytes[at] === SPACE) at++;
  if (at >= to) return 0;
  const sign = bytes[at] === MINUS ? -1 : 1;
  if (sign < 0 || bytes[at] === PLUS) at++;
  let mantissa = 0;
  let point = -1;
  for (; at < to; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) mantissa = mantissa * 10 + digit;
    else if (bytes[at] === POINT && point < 0) point = at;
    else break;
  }
  let power = point < 0 ? 0 : point + 1 - at;
  if (!isBlank(bytes, at, to)) {
    const letter = bytes[at] | 0x20;
    if (letter !== 0x64 && letter !== 0x65) return Number.NaN;
    power += readNumber(bytes, at + 1, to - at - 1, to);
  }
  return power <= 0 && power >= -22 ? (sign * mantissa) / POWERS_OF_TEN[-power] : sign * Number(`${mantissa}e${power}`);
}

/**
 * A year of `yearWidth` columns, then month, day, hour and minute of three each, then seconds; undefined if that is no
 * real date. Two-digit years run from 1980 to 2079.
 */
export function readTime(
  bytes: Uint8Array,
  at: number,
  end: number,
  yearWidth: number,
  secondWidth: number,
): GpsTime | undefined {
  const written = readNumber(bytes, at, yearWidth, end);
  const month = readNumber(bytes, at + yearWidth, 3, end);
  const day = readNumber(bytes, at + yearWidth + 3, 3, end);
  const hour = readNumber(bytes, at + yearWidth + 6, 3, end);
  const minute = readNumber(bytes, at + yearWidth + 9, 3, end);
  const second = readNumber(bytes, at + yearWidth + 12, secondWidth, end);
  const year = within(written, 0, 99) ? written + (written < 80 ? 2000 : 1900) : written;
  const isDate = within(year, 1980, 2200) && within(month, 1, 12) && within(day, 1, 31);
  if (!(isDate && within(hour, 0, 24) && within(minute, 0, 60) && second >= 0 && second < 61)) return undefined;
  return fromCalendar(year, month, day, hour, minute, second);
}

export function within(value: number, least: number, most: number): boolean {
  return Number.isInteger(value) && value >= least && value <= most;
}

/** One character a byte, so that columns stay where they are. */
export function latin1(bytes: Uint8Array, from: number, to: number): string {
  return asBuffer(bytes).toString('latin1', from, to);
}
