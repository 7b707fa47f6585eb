// Finds and reads what a user points `init` at.
import { readdirSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileError } from '../../config/file-error.js';
import { readGrid } from '../../config/table/grid.js';
import { InputError } from '../../errors.js';
import { NotARecordingError } from '../../formats/problems.js';
import { type GpsMs, MS_PER_DAY } from '../../gnss/time.js';
import { readAntex } from '../recordings/antex.js';
import { solvablePhases } from '../recordings/quality.js';
import { locateWith, type Scan, scanInOrder } from '../recordings/scan.js';
import { DATE_NEEDED } from '../recordings/summary.js';
import { expandPaths } from '../wildcards.js';
import { dateInPath } from './naming.js';

export interface Gathered {
  observations: Scan[];
  navigation: Scan[];
  antex: string[];
  /** Files that may be tables of stations. */
  tables: { path: string; wasNamed: boolean }[];
  /** Set if the user gave it, or if some recording needs it. */
  dateMs: GpsMs | undefined;
}

/** A year of hourly files from ten stations. */
const MAX_FILES: number = 100_000;

/** Files of other kinds are passed over, since a folder of recordings also holds notes and results. */
export async function gather(
  typed: readonly string[],
  dateMs: GpsMs | undefined,
  warn: (message: string) => void,
): Promise<Gathered> {
  const named = new Set(typed.map((path) => resolve(path)));
  const scans: Scan[] = [];
  const antex: string[] = [];
  const tables: Gathered['tables'] = [];
  for (const path of listFiles(typed)) {
    try {
      scans.push(await scanInOrder(path, dateMs && nearestDate(path, dateMs)));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const foreign = error instanceof NotARecordingError;
      if (foreign && (await isAntex(path))) antex.push(path);
      else if (foreign && isTable(path, named.has(path))) tables.push({ path, wasNamed: named.has(path) });
      else if (!foreign && named.has(path)) throw error;
      else if (!/\.ya?ml$/i.test(path)) warn(`left out ${error.message}`);
    }
  }
  const neededMs = await dateUndated(scans);
  const usable = scans.filter((scan) => isUsable(scan, warn));
  const observations = usable.filter(hasPhases);
  for (const scan of observations) {
    if (!scan.station.markerEcefM) scan.codeEcefM ??= await locateWith(scan, usable, dateMs);
  }
  return {
    observations,
    navigation: usable.filter((scan) => !hasPhases(scan)),
    antex,
    tables,
    dateMs: dateMs ?? neededMs,
  };
}

/** A `.txt` file is mostly a note, so it counts only if it reads as a table. */
function isTable(path: string, wasNamed: boolean): boolean {
  if (/\.(csv|tsv)$/i.test(path) || (wasNamed && /\.(xlsx?|ods)$/i.test(path))) return true;
  try {
    return /\.txt$/i.test(path) && readGrid(path).rows.length > 0;
  } catch {
    return false;
  }
}

function hasPhases({ quality }: Scan): boolean {
  return solvablePhases(quality.signals).first > 0;
}

function isUsable(scan: Scan, warn: (message: string) => void): boolean {
  const holdsSomething = hasPhases(scan) || Object.keys(scan.ephemerides).length > 0;
  for (const warning of [...scan.warnings, ...(scan.cut ? [scan.cut.message] : [])]) warn(warning);
  if (!holdsSomething) warn(`left out ${scan.path}: it has no phase or ephemeris of GPS, Galileo, BeiDou or QZSS.`);
  return holdsSomething;
}

/** Reads RTCM 3 that holds no date again, with the date in its path or that of the other files. Returns its first. */
async function dateUndated(scans: Scan[]): Promise<GpsMs | undefined> {
  const dated = scans.filter(({ undated }) => !undated);
  const middlesMs = [...dated.map(({ span }) => span), ...dated.map(({ ephemerisSpan }) => ephemerisSpan)].map(
    ({ fromMs, toMs }) => Math.round((fromMs + toMs) / 2000) * 1000,
  );
  const dateMs = middlesMs.find(Number.isFinite);
  let firstMs: GpsMs | undefined;
  for (const [index, { path, undated }] of scans.entries()) {
    if (!undated) continue;
    const nearMs = dateMs === undefined ? dateInPath(path) : nearestDate(path, dateMs, middlesMs);
    if (nearMs === undefined) throw new InputError(`${path}: ${DATE_NEEDED}`);
    scans[index] = await scanInOrder(path, nearMs);
    const { fromMs } = scans[index].span;
    if (fromMs < (firstMs ?? Number.POSITIVE_INFINITY)) firstMs = fromMs;
  }
  return firstMs;
}

/**
 * A long recording runs weeks past its first date, and only the files' paths tell how far. With `othersMs`, a path's date
 * must lie near one of them, since it may be that of a download.
 */
function nearestDate(path: string, dateMs: GpsMs, othersMs?: readonly GpsMs[]): GpsMs {
  const ownMs = dateInPath(path) ?? dateMs;
  const isCredible = othersMs?.some((otherMs) => Math.abs(otherMs - ownMs) < 3 * MS_PER_DAY) ?? ownMs > dateMs;
  return isCredible ? ownMs : dateMs;
}

function isAntex(path: string): Promise<boolean> {
  return readAntex([path], []).then(
    () => true,
    () => false,
  );
}

function listFiles(typed: readonly string[]): string[] {
  const paths = new Set<string>();
  const add = (path: string): void => {
    if (paths.add(path).size > MAX_FILES) throw new InputError(`more than the limit of ${MAX_FILES} files; name fewer`);
  };
  const walk = (folder: string): void => {
    for (const entry of readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const path = join(folder, entry.name);
      if (entry.name.startsWith('.')) continue;
      // A link to a folder is not followed, since it may form a loop.
      if (entry.isDirectory()) walk(path);
      else if (statSync(path, { throwIfNoEntry: false })?.isFile()) add(path);
    }
  };
  for (const path of typed.map((one) => resolve(one))) {
    try {
      const status = statSync(path, { throwIfNoEntry: /[*?[]/.test(path) === false });
      if (status?.isDirectory()) walk(path);
      else expandPaths([path], 'init').forEach(add);
    } catch (error) {
      throw fileError((error as NodeJS.ErrnoException).path ?? path, 'read', error);
    }
  }
  return [...paths];
}
