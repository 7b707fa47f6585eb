/**
 * An exact instant in GPS time: the full week number and the seconds into it. One double of seconds since 1980
 * resolves only 0.2 µs, in which a range changes by 0.2 mm.
 */
export interface GpsTime {
  readonly week: number;
  readonly towS: number;
}

/** Whole milliseconds of GPS time since 1980-01-06: the name of an epoch, and the key of every series. */
export type GpsMs = number;

export const SECONDS_PER_WEEK: number = 604_800;
export const MS_PER_MINUTE: number = 60_000;
export const MS_PER_HOUR: number = 3_600_000;
export const MS_PER_DAY: number = 86_400_000;
export const MS_PER_WEEK: number = 7 * MS_PER_DAY;
/** The modified Julian day of 1980-01-06. */
export const GPS_ORIGIN_MJD: number = 44_244;
const GPS_ORIGIN_UNIX_MS: number = Date.UTC(1980, 0, 6);

/** BeiDou time is 14 s behind GPS time, and its weeks count from GPS week 1356. Galileo's count from 1024. */
export const BEIDOU_LAG_S: number = 14;
export const BEIDOU_FIRST_WEEK: number = 1356;
export const GALILEO_FIRST_WEEK: number = 1024;

/** Builds a time, carrying seconds outside the week into the week number. */
export function gpsTime(week: number, towS: number): GpsTime {
  const carry = Math.floor(towS / SECONDS_PER_WEEK);
  return { week: week + carry, towS: towS - carry * SECONDS_PER_WEEK };
}

export function addSeconds(time: GpsTime, seconds: number): GpsTime {
  return gpsTime(time.week, time.towS + seconds);
}

/** `later - earlier`. */
export function secondsBetween(later: GpsTime, earlier: GpsTime): number {
  return (later.week - earlier.week) * SECONDS_PER_WEEK + (later.towS - earlier.towS);
}

/** From a date and time of day that are already on the GPS time scale, as RINEX writes them. Months count from 1. */
export function fromCalendar(year: number, month: number, day: number, hour = 0, minute = 0, second = 0): GpsTime {
  return addSeconds(fromGpsMs(Date.UTC(year, month - 1, day, hour, minute) - GPS_ORIGIN_UNIX_MS), second);
}

export function fromGpsMs(gpsMs: GpsMs): GpsTime {
  const week = Math.floor(gpsMs / MS_PER_WEEK);
  return { week, towS: (gpsMs - week * MS_PER_WEEK) / 1000 };
}

/** To the nearest millisecond. To pair epochs of different receivers use `nominalMs`. */
export function toGpsMs(time: GpsTime): GpsMs {
  return time.week * MS_PER_WEEK + Math.round(time.towS * 1000);
}

/**
 * The round epoch that a receiver's time tag stands for: the nearest tenth or quarter of a second. Cheap receivers
 * tag several milliseconds off it. This serves rates up to 10 Hz.
 */
export function nominalMs(time: GpsTime): GpsMs {
  const towMs = time.towS * 1000;
  const tenth = Math.round(towMs / 100) * 100;
  const quarter = Math.round(towMs / 250) * 250;
  return time.week * MS_PER_WEEK + (Math.abs(quarter - towMs) < Math.abs(tenth - towMs) ? quarter : tenth);
}

/** A `Date` whose UTC fields read as the GPS calendar. It is not the UTC instant: see `gpsToUnixMs`. */
export function gpsCalendar(gpsMs: GpsMs): Date {
  return new Date(gpsMs + GPS_ORIGIN_UNIX_MS);
}

/** `2018-01-21T21:00:30`, with milliseconds only when there are some, and no `Z`, since it is not UTC. */
export function formatGpsTime(gpsMs: GpsMs): string {
  return gpsCalendar(gpsMs)
    .toISOString()
    .slice(0, gpsMs % 1000 === 0 ? 19 : 23);
}

const CALENDAR_TEXT: RegExp = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?)? ?(\D.*)?$/i;
const OFFSET_TEXT: RegExp = /^(?:UTC|GMT)? ?([-+−–])(\d\d?)(?::?([0-5]\d))?$/i;

/** How far `Z`, `UTC`, `+01:00`, `-0330` or `UTC+8` is ahead of UTC. Undefined for any other text. */
export function parseUtcOffsetMs(text: string): number | undefined {
  if (/^(Z|UTC|GMT)$/i.test(text)) return 0;
  const [, sign, hours, minutes = 0] = OFFSET_TEXT.exec(text) ?? [];
  if (!(Number(hours) <= 14)) return undefined;
  return (sign === '+' ? 1 : -1) * (Number(hours) * MS_PER_HOUR + Number(minutes) * MS_PER_MINUTE);
}

/**
 * Reads a date, or a date and time, as GPS time; with a closing `Z`, `UTC` or offset such as `+01:00`, as civil time.
 * Undefined if it is neither.
 */
export function parseGpsTime(text: string): GpsMs | undefined {
  const match = CALENDAR_TEXT.exec(text.trim());
  if (!match) return undefined;
  const [year, month, day, hour, minute, second] = match.slice(1, 7).map((field) => Number(field ?? 0));
  const date = new Date(Date.UTC(year, month - 1, day));
  if (year < 1980 || date.getUTCMonth() !== month - 1 || hour > 23 || minute > 59 || second >= 60) return undefined;
  const gpsMs = toGpsMs(fromCalendar(year, month, day, hour, minute, second));
  if (match[7] === undefined) return gpsMs;
  // `2024-10-11-05` is more likely a mistyped hour than an offset.
  const offsetMs = match[4] === undefined && /^-/.test(match[7]) ? undefined : parseUtcOffsetMs(match[7]);
  return offsetMs === undefined ? undefined : unixMsToGps(gpsMs + GPS_ORIGIN_UNIX_MS - offsetMs);
}

/** The UTC instants from which GPS time led UTC by one more second (IERS Bulletin C). */
const LEAP_UNIX_MS: readonly number[] = [
  '1981-07',
  '1982-07',
  '1983-07',
  '1985-07',
  '1988-01',
  '1990-01',
  '1991-01',
  '1992-07',
  '1993-07',
  '1994-07',
  '1996-01',
  '1997-07',
  '1999-01',
  '2006-01',
  '2009-01',
  '2012-07',
  '2015-07',
  '2017-01',
].map((month) => Date.parse(`${month}-01T00:00:00Z`));

/** GPS time minus UTC, in seconds. */
export function leapSeconds(gpsMs: GpsMs): number {
  let count = LEAP_UNIX_MS.length;
  while (count > 0 && gpsMs + GPS_ORIGIN_UNIX_MS - count * 1000 < LEAP_UNIX_MS[count - 1]) count--;
  return count;
}

export function gpsToUnixMs(gpsMs: GpsMs): number {
  return gpsMs + GPS_ORIGIN_UNIX_MS - leapSeconds(gpsMs) * 1000;
}

export function unixMsToGps(unixMs: number): GpsMs {
  return unixMs - GPS_ORIGIN_UNIX_MS + LEAP_UNIX_MS.filter((leap) => leap <= unixMs).length * 1000;
}
