// Which recordings belong to one station, and what to call it.
import { norm, subtract, type Vector3 } from '../../gnss/frames.js';
import { overlapMs, type Scan, type Span } from '../recordings/scan.js';
import { FAR_M, hasTwoBands } from '../recordings/summary.js';
import { codeOf, folderOf, foldersOf, markerOf, nameOf, stemOf, toName } from './naming.js';

export interface FoundStation {
  id: string;
  /** In order of time. */
  scans: Scan[];
  span: Span;
  twoBands: boolean;
  /** Approximate, unless it is from a table of stations. */
  ecefM: Vector3 | undefined;
  isInTable?: boolean;
  /** Of a station in the table: where its own files put it. */
  ownEcefM?: Vector3;
}

/** A recording is compared with a station's first and this many of its latest, so that years of files stay quick. */
const RECENT: number = 4;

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
  /** The folders of its files, dates aside. Empty where a marker's name says more. */
  place: string;
  scans: Scan[];
}

/** `log_01.ubx` and `log_02.ubx` are parts of one recording if one follows the other at the same place. */
function continues(group: Group, scan: Scan): boolean {
  const last = group.scans[group.scans.length - 1];
  if (overlapMs(last.span, scan.span) > 0 || markerOf(scan) || markerOf(last)) return false;
  const [before, now] = [group.key, nameOf(scan)].map((name) => name.replace(/[-_]?\d+$/, ''));
  return before === now && group.place === placeOf(scan) && !clash(last, scan);
}

function placeOf(scan: Scan): string {
  return markerOf(scan) ? '' : foldersOf(scan).join('/');
}

/** Namesakes in different folders are one station if neither has data at the other's times. */
function joinNamesakes(groups: readonly Group[]): Group[] {
  const joined: Group[] = [];
  for (const group of groups) {
    const isSame = (other: Group): boolean =>
      other.key === group.key &&
      other.place !== group.place &&
      !clash(other.scans[0], group.scans[0]) &&
      !anyClash(other.scans, group.scans);
    const twin = joined.find(isSame);
    if (twin) twin.scans = [...twin.scans, ...group.scans].sort(byStart);
    else joined.push(group);
  }
  return joined;
}

/** Both lists are in order of time, so only neighbours in it are compared. */
function anyClash(some: readonly Scan[], others: readonly Scan[]): boolean {
  for (let [at, index] = [0, 0]; at < some.length && index < others.length; ) {
    if (clash(some[at], others[index])) return true;
    if (some[at].span.toMs < others[index].span.toMs) at++;
    else index++;
  }
  return false;
}

function byStart(a: Scan, b: Scan): number {
  return a.span.fromMs - b.span.fromMs;
}

/** Groups recordings by their marker's name, or else their file's or folder's, and gives each station a name of its own. */
export function groupStations(scans: readonly Scan[]): FoundStation[] {
  const parts: Group[] = [];
  for (const scan of scans.toSorted(byStart)) {
    const [key, place] = [markerOf(scan) || nameOf(scan), placeOf(scan)];
    const fits = ({ scans: own }: Group): boolean => ![own[0], ...own.slice(-RECENT)].some((one) => clash(one, scan));
    const fitting = parts.filter((group) => group.key === key && group.place === place && fits(group));
    const followed = fitting.length > 0 ? [] : parts.filter((group) => continues(group, scan));
    const group =
      fitting.find(({ scans: [first] }) => folderOf(first) === folderOf(scan)) ??
      fitting[0] ??
      (followed.length === 1 ? followed[0] : undefined);
    if (!group) parts.push({ key, name: nameOf(scan), place, scans: [scan] });
    else group.scans.push(scan);
    // `rover_00` and `rover_01` are parts of ROVER.
    if (group && fitting.length === 0) group.name = group.name.replace(/[-_]\d+$/, '');
  }
  const groups = joinNamesakes(parts);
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

/** Stations of one name are told apart by their files or their folders, and last by a number. */
function distinctNames(groups: readonly Group[]): string[] {
  // These two are the names of result files.
  const taken = new Set(['ALARMS', 'CORRECTIONS']);
  return groups.map(({ name, scans: [first] }) => {
    const namesakes = groups.filter((other) => other.name === name).map(({ scans }) => scans[0]);
    const above = [1, 2, 3].map((up) => (scan: Scan) => toName(foldersOf(scan).at(-up) ?? '').toUpperCase());
    const ways =
      namesakes.length === 1 ? [] : markerOf(first) ? [nameOf, stemOf, ...above] : [codeOf, ...above, nameOf, stemOf];
    const telling = ways.find((of) => new Set(namesakes.map(of)).size === namesakes.length && namesakes.every(of));
    const wanted = telling?.(first) || name || 'STATION';
    let id = wanted;
    for (let number = 2; taken.has(id); number++) id = `${wanted}-${number}`;
    taken.add(id);
    return id;
  });
}
