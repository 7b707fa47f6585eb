// What the writers of RINEX 3.04 observations and navigation share.
import { type GpsTime, gpsCalendar, toGpsMs } from '../../gnss/time.js';

/** Users' text cut to its columns, in ASCII, so that it can neither shift a label nor start a line of its own. */
export function textField(text: string | undefined, width: number): string {
  const unaccented = (text ?? '').normalize('NFD').replace(/\p{M}/gu, '');
  return unaccented
    .replace(/[^ -~]/gu, '?')
    .slice(0, width)
    .padEnd(width);
}

export function headerLine(values: string, label: string): string {
  return `${textField(values, 60)}${label}\n`;
}

export function fixed(value: number, width: number, decimals = 0): string {
  return value.toFixed(decimals).padStart(width);
}

export function twoDigits(value: number): string {
  return String(value).padStart(2, '0');
}

/** The date of creation is left blank, so that the same data always give the same file. */
export function openingLines(type: string, comments: readonly string[]): string {
  return (
    headerLine(`${fixed(3.04, 9, 2).padEnd(20)}${type.padEnd(20)}M`, 'RINEX VERSION / TYPE') +
    headerLine('groundwatch', 'PGM / RUN BY / DATE') +
    comments
      .flatMap((comment) => comment.match(/.{1,60}/g) ?? [])
      .map((part) => headerLine(part, 'COMMENT'))
      .join('')
  );
}

const TICKS_PER_S: number = 1e7;

/** Year, month, day, hour, minute and second. Rounding to RINEX's 0.1 µs comes first, so that no second reads 60. */
export function calendarFields(time: GpsTime): number[] {
  const ticks = Math.round(time.towS * TICKS_PER_S);
  const minuteS = 60 * Math.floor(ticks / (60 * TICKS_PER_S));
  const date = gpsCalendar(toGpsMs({ week: time.week, towS: minuteS }));
  const day = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
  return [...day, date.getUTCHours(), date.getUTCMinutes(), (ticks - minuteS * TICKS_PER_S) / TICKS_PER_S];
}
