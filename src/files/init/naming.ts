// What a recording's path and header say of its station. Parts of a path that only tell the time say nothing.
import { basename, dirname, resolve, sep } from 'node:path';
import { type GpsMs, gpsCalendar, MS_PER_DAY, MS_PER_HOUR, parseGpsTime } from '../../gnss/time.js';
import type { Scan } from '../recordings/scan.js';

/** Names that converters write when they know none. */
const NO_NAME: RegExp = /^(unknown|none|marker|name|n\/a|-*)$/i;
/** `mlvl021v.18d`, and `ACOR00ESP_R_2021…`. */
const RINEX_FILE_NAME: RegExp = /^(\w{4})(?:\d{3}[a-x0](?:\d\d)?\.\d\d[od]|\d\d[a-z]{3}_[rsu]_\d{11})/i;
const DATE_ONWARDS: RegExp = /((19|20)\d\d[-_.]\d\d|\d{6}).*/;
/** `07`, `0700`, `07h`, `h07`, `hour07`, `07-00-00`, or RINEX's letter for an hour. */
const TIME_OF_DAY: RegExp = /^((H|HR|HOUR)?[-_]?\d+([-_HT]\d+)*[HZ]?|[A-X])$/;
/** `2024`, `2024-10-11`, `20241011T07`, `2024.285`, `241011`, `11-10-2024`, `doy285`. */
const DATE: RegExp = /^((19|20)\d\d([-_. T]?\d+)*|\d{6}|\d\d?[-_.]\d\d?[-_.]\d{2,4}|(doy|day|week)[-_ ]?\d+)$/i;
/** What may stand below a date: a month, a day or an hour. */
const PART_OF_DATE: RegExp = /^(\d{1,4}h?|\d\d[-_.]\d\d|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6})$/i;
const MAX_NAME_LENGTH: number = 28;

/** Text made into a name that network.yaml takes; empty if nothing of it is left. */
export function toName(text: string): string {
  const plain = text.normalize('NFD').replace(/\p{M}/gu, '');
  return plain
    .replace(/[^A-Za-z0-9-]+/g, '_')
    .replace(/^[-_]+/, '')
    .slice(0, MAX_NAME_LENGTH)
    .replace(/[-_]+$/, '');
}

export function markerOf({ station, format }: Scan): string {
  // RTCM has only a station number, which is mostly left at its default.
  return format !== 'rinex' || NO_NAME.test(station.name ?? '') ? '' : toName(station.name ?? '').toUpperCase();
}

/** The folders above a recording, from the top, but for those that are dates. */
export function foldersOf({ path, span }: Scan): string[] {
  const start = gpsCalendar(span.fromMs);
  const dayOfYear = 1 + Math.floor((start.getTime() - Date.UTC(start.getUTCFullYear(), 0)) / MS_PER_DAY);
  const folders: string[] = [];
  let isInDate = false;
  for (const name of dirname(resolve(path)).split(sep)) {
    // A station may be called 2001 or 123456, so a bare number must fit the data.
    const fits = /^\d{4}$/.test(name) ? Math.abs(Number(name) - start.getUTCFullYear()) <= 1 : true;
    const isDay = /^\d{3}$/.test(name) && Math.abs(Number(name) - dayOfYear) <= 1;
    isInDate = (DATE.test(name) && fits) || isDay || (isInDate && PART_OF_DATE.test(name));
    if (!isInDate) folders.push(name);
  }
  return folders;
}

export function folderOf(scan: Scan): string {
  return toName(foldersOf(scan).at(-1) ?? '').toUpperCase();
}

export function stemOf({ path }: Scan): string {
  const stem = basename(path).replace(/(\.[^.]*)?(\.(gz|z|zip))?$/i, '');
  return toName(stem.replace(/^(19|20)\d\d[-_.\dT]{4,}/, '').replace(DATE_ONWARDS, '')).toUpperCase();
}

export function codeOf({ path }: Scan): string {
  return toName(RINEX_FILE_NAME.exec(basename(path))?.[1] ?? '').toUpperCase();
}

/** Whether the file's name is only a time, as in `STATION/DATE/07.rtcm3`; `0759.ubx` that starts at noon is not. */
function isNamedByTime(scan: Scan): boolean {
  const stem = stemOf(scan);
  if (!TIME_OF_DAY.test(stem)) return false;
  const minute = /^\D*\d\d\D?(\d\d)/.exec(stem)?.[1] ?? '0';
  const isBelowDate = basename(dirname(resolve(scan.path))) !== foldersOf(scan).at(-1);
  // The name may be in local time, so only its minutes can be compared.
  const offMinutes = Math.abs((((scan.span.fromMs % MS_PER_HOUR) / 60_000 - Number(minute) + 90) % 60) - 30);
  return isBelowDate || (/\d\d/.test(stem) && (/^\D*([01]\d|2[0-3])\D*$/.test(stem) || offMinutes <= 2));
}

export function nameOf(scan: Scan): string {
  return codeOf(scan) || markerOf(scan) || (isNamedByTime(scan) ? '' : stemOf(scan)) || folderOf(scan);
}

/** Noon of the last date in a path, as `2024-10-11`, `20241011`, `2024/10/11` or `2024/285`. */
export function dateInPath(path: string): GpsMs | undefined {
  const dates = [
    ...path.matchAll(/(?<!\d)(20\d\d)([-_./\\]?)(\d\d)\2(\d\d)(?!\d(?!\d))|(?<!\d)(20\d\d)[-_./\\](\d{3})(?!\d)/g),
  ];
  const [, year, , month, day, yearOfDay, dayOfYear] = dates.at(-1) ?? [];
  if (year) return parseGpsTime(`${year}-${month}-${day}T12:00`);
  const newYearMs = yearOfDay ? parseGpsTime(`${yearOfDay}-01-01T12:00`) : undefined;
  return newYearMs && Number(dayOfYear) <= 366 ? newYearMs + (Number(dayOfYear) - 1) * MS_PER_DAY : undefined;
}
