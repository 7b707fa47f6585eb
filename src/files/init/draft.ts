// From a heap of recordings to the text of a network.yaml.
import { basename, dirname, resolve, sep } from 'node:path';
import { MAX_STATIONS } from '../../config/network.js';
import { NotATableError } from '../../config/table/grid.js';
import { StationTable, type TableOptions } from '../../config/table/stations.js';
import { InputError } from '../../errors.js';
import type { GpsMs } from '../../gnss/time.js';
import { networkYaml } from './document.js';
import { gather } from './gather.js';
import { weaknesses, weightTable } from './geometry.js';
import { markerOf, toName } from './naming.js';
import { chooseRoles } from './roles.js';
import { type FoundStation, groupStations } from './stations.js';

export interface DraftOptions extends TableOptions {
  /** Where the file will lie. */
  out: string;
  name?: string;
  fiducials?: readonly string[];
  /** A table of stations. Without it, one among the files is used. */
  coordinates?: string;
  date?: GpsMs;
}

export async function draftYaml(
  typed: readonly string[],
  options: DraftOptions,
  warn: (message: string) => void,
): Promise<string> {
  // A fault in a table that was named shows before the recordings are read, which may take minutes.
  const named = options.coordinates === undefined ? undefined : new StationTable(resolve(options.coordinates), options);
  const { observations, navigation, antex, tables, dateMs } = await gather(typed, options.date, warn);
  const stations = groupStations(observations);
  checkCount(stations);
  const table = named ?? tableAmong(tables, stations, options, warn);
  const tableFiducials = table ? place(stations, table, warn) : [];
  const roles = chooseRoles(stations, options.fiducials ?? (tableFiducials.length > 0 ? tableFiducials : undefined));
  return networkYaml({
    name: options.name ?? (toName(sharedFolder(observations.map(({ path }) => path))) || 'network'),
    folder: dirname(resolve(options.out)),
    roles,
    navigation: navigation.map(({ path }) => path),
    antex,
    table: table && { path: table.path, utmZone: options.utmZone, geoidHeight: options.geoidHeight },
    dateMs,
    weightTable: weightTable(roles),
    weaknesses: weaknesses(roles, [...navigation, ...observations]),
  });
}

function checkCount(stations: readonly FoundStation[]): void {
  if (stations.length > MAX_STATIONS) {
    throw new InputError(
      `the files hold ${stations.length} stations, and a network has at most ${MAX_STATIONS}; split them`,
    );
  }
  if (stations.length >= 2) return;
  const found = stations.length === 0 ? 'no observations' : `only one station, ${stations[0].id}`;
  throw new InputError(`the files hold ${found}; give the recordings of a reference and at least one station to watch`);
}

/** The one table among these files that holds some of the stations. */
function tableAmong(
  files: readonly { path: string; wasNamed: boolean }[],
  stations: readonly FoundStation[],
  options: TableOptions,
  warn: (message: string) => void,
): StationTable | undefined {
  const tables = files.flatMap(({ path, wasNamed }) => {
    try {
      const table = new StationTable(path, options);
      if (wasNamed || stations.some(({ id }) => table.station(id))) return [table];
      warn(`left out ${path}: it is a table of stations, but has none of these`);
    } catch (error) {
      if (wasNamed || !(error instanceof NotATableError)) throw error;
      warn(`left out ${error.message}`);
    }
    return [];
  });
  if (tables.length > 1)
    throw new InputError(`${tables[0].path} and ${tables[1].path} both give positions; choose one with --coordinates`);
  return tables[0];
}

/** Gives the stations their positions from the table. Returns those that it calls fiducials. */
function place(stations: readonly FoundStation[], table: StationTable, warn: (message: string) => void): string[] {
  const fiducials: string[] = [];
  for (const station of stations) {
    const marker = markerOf(station.scans[0]);
    // The table is looked up by the name in network.yaml, so a station takes its marker's if that is the one listed.
    if (!table.station(station.id) && table.station(marker) && !stations.some(({ id }) => id === marker))
      station.id = marker;
    const row = table.station(station.id);
    if (!row) warn(`${table.path} has no row for ${station.id}, whose position will be surveyed`);
    if (row?.role?.toLowerCase() === 'fiducial') fiducials.push(station.id);
    if (!row?.markerEcefM) continue;
    station.ownEcefM = station.ecefM;
    station.ecefM = row.markerEcefM;
    station.isInTable = true;
  }
  if (!stations.some(({ id }) => table.station(id))) {
    throw new InputError(
      `${table.path} has none of the stations that the recordings hold: ${stations
        .slice(0, 20)
        .map(({ id }) => id)
        .join(', ')}`,
    );
  }
  for (const warning of table.allWarnings()) warn(warning);
  return fiducials;
}

/** The name of the deepest folder that holds them all. */
function sharedFolder(paths: readonly string[]): string {
  let folder = dirname(paths[0]);
  while (folder !== dirname(folder) && !paths.every((path) => path.startsWith(folder + sep))) folder = dirname(folder);
  return basename(folder);
}
