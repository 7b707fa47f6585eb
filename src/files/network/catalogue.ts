import { basename } from 'node:path';
import type { NetworkConfig, StationConfig } from '../../config/network.js';
import { InputError } from '../../errors.js';
import { NotARecordingError } from '../../formats/problems.js';
import type { Origin } from '../../gnss/ephemeris-vote.js';
import type { StationDescription } from '../../gnss/observation.js';
import { SOLVED_SYSTEMS } from '../../gnss/signals.js';
import type { GpsMs } from '../../gnss/time.js';
import { expandPaths } from '../wildcards.js';
import { type DatedFile, inTimeOrder, lookAt, type Reading, type SourceFile } from './source-files.js';
import { describe } from './station-identity.js';

export type OrbitFile = DatedFile & { origin: Origin };

/** A network's files, each list in order of time. */
export interface Catalogue {
  stations: Map<string, { files: DatedFile[]; description: StationDescription }>;
  /** Every file that may hold ephemerides, the stations' own included. */
  navigation: OrbitFile[];
  firstMs: GpsMs;
  /** Where the data end if each station's last file is as long as its others; 0 if none has others. */
  roughEndMs: GpsMs;
}

/** Finds the files that a configuration names, and looks at the start of each. */
export async function catalogueOf(config: NetworkConfig, reading: Reading): Promise<Catalogue> {
  const navigationPaths = expandPaths(config.navigation, `${config.path}: navigation`);
  const stationPaths = config.stations.map((station) => pathsOf(station, config));
  const seen = await lookAtAll(config, [navigationPaths, ...stationPaths], reading);
  const filesAt = (paths: readonly string[]): SourceFile[] => paths.flatMap((path) => seen.get(path) ?? []);

  for (const { path, kind } of filesAt(navigationPaths)) {
    if (kind !== 'observations' || stationPaths.some((paths) => paths.includes(path))) continue;
    throw new InputError(
      `${path} holds observations and no ephemerides; in ${config.path}, give a navigation file under "navigation"`,
    );
  }
  const stations: Catalogue['stations'] = new Map();
  for (const [index, station] of config.stations.entries()) {
    const all = filesAt(stationPaths[index]);
    const files = inTimeOrder(all.filter(({ kind }) => kind !== 'navigation'));
    if (files.length === 0) throw noObservations(station.id, stationPaths[index], all, reading);
    stations.set(station.id, { files, description: describe(station, files) });
  }
  warnOfSharedFiles(stations, reading);
  const owners = new Map(stationPaths.flatMap((paths, index) => paths.map((path) => [path, config.stations[index]])));
  const navigation = inTimeOrder([...seen.values()].filter(({ kind }) => kind !== 'observations')).map(
    (file): OrbitFile => {
      const owner = owners.get(file.path);
      return {
        ...file,
        origin: owner ? { name: owner.id, role: owner.role } : { name: basename(file.path), role: 'file' },
      };
    },
  );
  const lists = [...stations.values()].map(({ files }) => files);
  const firstMs = Math.min(...lists.map(([first]) => first.firstMs));
  return { stations, navigation, firstMs, roughEndMs: Math.max(...lists.map(roughEndOf)) };
}

function roughEndOf(files: readonly DatedFile[]): GpsMs {
  const [firstMs, lastMs] = [files[0].firstMs, files[files.length - 1].firstMs];
  return lastMs > firstMs ? lastMs + (lastMs - firstMs) / (files.length - 1) : 0;
}

function pathsOf({ id, files }: StationConfig, config: NetworkConfig): string[] {
  const owner = `${config.path}: station ${id}`;
  if (files.length === 0) throw new InputError(`${owner} has no recordings; list them as "files: [...]"`);
  return expandPaths(files, owner);
}

/** A list that fails is tried again with the date of the others, since that is all that RTCM 3 may lack. */
async function lookAtAll(config: NetworkConfig, lists: string[][], reading: Reading): Promise<Map<string, SourceFile>> {
  const named = new Set([...config.navigation, ...config.stations.flatMap(({ files }) => files)]);
  const seen = new Map<string, SourceFile>();
  // Each file is dated from the one before it by name, so that one date serves for any number of weeks.
  const lookAtList = async (paths: readonly string[], dateMs: GpsMs | undefined): Promise<void> => {
    let nearGpsMs = dateMs;
    for (const path of paths.toSorted((one, other) => (sortKey(one) < sortKey(other) ? -1 : 1))) {
      try {
        const file = seen.get(path) ?? (await lookAt(path, nearGpsMs, reading));
        seen.set(path, file);
        if (file.kind !== 'navigation') nearGpsMs = file.typicalMs ?? nearGpsMs;
      } catch (error) {
        // Checksums, logs and empty files lie among the recordings that a wildcard finds.
        if (!(error instanceof NotARecordingError) || named.has(path)) throw error;
        reading.warn(`skipped ${error.message}`);
      }
    }
  };
  const failed: string[][] = [];
  for (const paths of lists) await lookAtList(paths, config.dateMs).catch(() => failed.push(paths));
  const files = inTimeOrder([...seen.values()]);
  const earliest = files.find(({ kind }) => kind !== 'navigation') ?? files[0];
  for (const paths of failed) await lookAtList(paths, config.dateMs ?? earliest?.typicalMs ?? earliest?.firstMs);
  return seen;
}

/** Puts `day9` before `day10`. */
function sortKey(path: string): string {
  return path.replace(/\d+/g, (digits) => digits.padStart(20, '0'));
}

function noObservations(id: string, paths: string[], files: SourceFile[], reading: Reading): InputError {
  const which = `${paths[0]}${paths.length > 1 ? ` and ${paths.length - 1} more` : ''}`;
  let mend = "give the station's RINEX observations, or a capture with UBX RXM-RAWX or RTCM 3 MSM messages";
  const damage = files.find((file) => file.damage)?.damage;
  if (damage) mend = `no record could be read (${damage})`;
  else if (files.some(({ firstMs }) => firstMs !== undefined)) {
    mend = `that is navigation data, which belongs under "navigation"; ${mend}`;
  } else if (reading.systems !== SOLVED_SYSTEMS) mend = `choose other systems than ${reading.systems}, or ${mend}`;
  return new InputError(`station ${id} has no observations in ${which}: ${mend}`);
}

function warnOfSharedFiles(stations: Catalogue['stations'], reading: Reading): void {
  const owners = new Map<string, string>();
  for (const [id, { files }] of stations) {
    const shared = files.find(({ path }) => owners.has(path));
    if (shared) reading.warn(`${shared.path} is given for both ${owners.get(shared.path)} and ${id}; check "files"`);
    for (const { path } of files) owners.set(path, id);
  }
}
