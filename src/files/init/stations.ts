// Which recordings belong to one station, and what to call it.
import { basename, dirname, resolve } from 'node:path';
import { norm, subtract, type Vector3 } from '../../gnss/frames.js';
import { overlapMs, type Scan, type Span } from '../recordings/scan.js';
import { FAR_M, hasTwoBands } from '../recordings/summary.js';

export interface FoundStation {
  id: string;
  /** In order of time. */
  scans: Scan[];
  span: Span;
  twoBands: boolean;
  /** Approximate. */
  ecefM: Vector3 | undefined;
}

/** Names that converters write when they know none. */
const NO_NAME: RegExp = /^(unknown|none|marker|name|n\/a|-*)$/i;
/** `mlvl021v.18d`, and `ACOR00ESP_R_2021…`. */
const RINEX_FILE_NAME: RegExp = /^(\w{4})(?:\d{3}[a-x0](?:\d\d)?\.\d\d[od]|\d\d[a-z]{3}_[rsu]_\d{11})/i;
const DATE_ONWARDS: RegExp = /((19|20)\d\d[-_.]\d\d|\d{6}).*/;
const MAX_NAME_LENGTH: number = 28;
/** A recording is compared with a station's first and this many of its latest, so that years of files stay quick. */
const RECENT: number = 4;

/** Text made into a name that network.yaml takes; empty if nothing of it is left. */
export function toName(text: string): string {
  const plain = text.normalize('NFD').replace(/\p{M}/gu, '');
  return plain
    .replace(/[^A-Za-z0-9-]+/g, '_')
    .replace(/^[-_]+/, '')
    .slice(0, MAX_NAME_LENGTH)
    .replace(/[-_]+$/, '');
}

function markerOf({ station, format }: Scan): string {
  // RTCM has only a station number, which is mostly left at its default.
  return format !== 'rinex' || NO_NAME.test(station.name ?? '') ? '' : toName(station.name ?? '').toUpperCase();
}

function folderOf({ path }: Scan): string {
  return toName(basename(dirname(resolve(path)))).toUpperCase();
}

function stemOf({ path }: Scan): string {
  const stem = basename(path).replace(/(\.[^.]*)?(\.(gz|z|zip))?$/i, '');
  return toName(stem.replace(/^(19|20)\d\d[-_.\dT]{4,}/, '').replace(DATE_ONWARDS, '')).toUpperCase();
}

function codeOf({ path }: Scan): string {
  return toName(RINEX_FILE_NAME.exec(basename(path))?.[1] ?? '').toUpperCase();
}

function nameOf(scan: Scan): string {
  return codeOf(scan) || markerOf(scan) || stemOf(scan) || folderOf(scan);
}

/** Where the code shows a file's own position to be wrong, the code's holds. */
function positionOf({ station, codeEcefM }: Scan): Vector3 | undefined {
  return codeEcefM && isFar(station.markerEcefM, codeEcefM) ? codeEcefM : (station.markerEcefM ?? codeEcefM);
}

function isFar(a: Vector3 | undefined, b: Vector3 | undefined): boolean {
  return a !== undefined && b !== undefined && norm(subtract(a, b)) > FAR_M;
}

/** Whether two recordings of one name must still be of two receivers. */
function clash(a: Scan, b: Scan): boolean {
  if (isFar(positionOf(a), positionOf(b))) return true;
  if (codeOf(a) && codeOf(b) && codeOf(a) !== codeOf(b)) return true;
  if (a.span.fromMs === b.span.fromMs) {
    // Copies agree in their first ranges, to the rounding of a format.
    const differs = a.samples[0].signals.flatMap(({ satellite, code, rangeM }) => {
      const twin = b.samples[0].signals.find((other) => other.satellite === satellite && other.code === code);
      return twin?.rangeM && rangeM ? Math.abs(twin.rangeM - rangeM) > 0.03 : [];
    });
    return differs.filter(Boolean).length > differs.length / 2;
  }
  const shorterMs = Math.min(a.span.toMs - a.span.fromMs, b.span.toMs - b.span.fromMs);
  return !markerOf(a) && overlapMs(a.span, b.span) > shorterMs / 2;
}

interface Group {
  key: string;
  name: string;
  scans: Scan[];
}

/** `log_01.ubx` and `log_02.ubx` are parts of one recording if one follows the other at the same place. */
function continues(group: Group, scan: Scan): boolean {
  const last = group.scans[group.scans.length - 1];
  if (overlapMs(last.span, scan.span) > 0 || markerOf(scan) || markerOf(last)) return false;
  const [before, now] = [group.key, nameOf(scan)].map((name) => name.replace(/[-_]?\d+$/, ''));
  return before === now && folderOf(last) === folderOf(scan) && !clash(last, scan);
}

/** Groups recordings by their marker's name, or else their file's, and gives each station a name of its own. */
export function groupStations(scans: readonly Scan[]): FoundStation[] {
  const groups: Group[] = [];
  for (const scan of scans.toSorted((a, b) => a.span.fromMs - b.span.fromMs)) {
    const key = markerOf(scan) || nameOf(scan);
    const fits = ({ scans: own }: Group): boolean => ![own[0], ...own.slice(-RECENT)].some((one) => clash(one, scan));
    const fitting = groups.filter((group) => group.key === key && fits(group));
    const followed = fitting.length > 0 ? [] : groups.filter((group) => continues(group, scan));
    const group =
      fitting.find(({ scans: [first] }) => folderOf(first) === folderOf(scan)) ??
      fitting[0] ??
      (followed.length === 1 ? followed[0] : undefined);
    if (group) group.scans.push(scan);
    else groups.push({ key, name: nameOf(scan), scans: [scan] });
  }
  const ids = distinctNames(groups);
  const stations = groups.map(({ scans: own }, index) => ({
    id: ids[index],
    scans: own,
    span: { fromMs: own[0].span.fromMs, toMs: own.reduce((toMs, { span }) => Math.max(toMs, span.toMs), 0) },
    twoBands: own.filter(({ quality }) => hasTwoBands(quality)).length >= own.length / 2,
    ecefM: own.map(positionOf).find(Boolean),
  }));
  return stations.sort((a, b) => (a.id < b.id ? -1 : 1));
}

/** Stations of one name are told apart by their files, then their folders, and last by a number. */
function distinctNames(groups: readonly Group[]): string[] {
  // These two are the names of result files.
  const taken = new Set(['ALARMS', 'CORRECTIONS']);
  return groups.map(({ name, scans: [first] }) => {
    const namesakes = groups.filter((other) => other.name === name).map(({ scans }) => scans[0]);
    const telling = [nameOf, stemOf, folderOf].find((of) => new Set(namesakes.map(of)).size === namesakes.length);
    const wanted = telling?.(first) || name || 'STATION';
    let id = wanted;
    for (let number = 2; taken.has(id); number++) id = `${wanted}-${number}`;
    taken.add(id);
    return id;
  });
}
