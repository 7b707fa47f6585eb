import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Item } from '../../formats/decoder.js';
import type { Ephemeris } from '../../gnss/ephemeris.js';
import { EPHEMERIS_REACH_MS, Navigation } from '../../gnss/navigation.js';
import type { Epoch, StationDescription } from '../../gnss/observation.js';
import { formatGpsTime, type GpsMs, MS_PER_DAY, nominalMs } from '../../gnss/time.js';
import { PositionGuess } from '../recordings/position.js';
import { type RinexFileOptions, type Sequence, writeRinexNavigation, writeRinexObservations } from './write.js';

export interface CaptureExportOptions extends RinexFileOptions {
  /** Keeps epochs from `fromMs` up to, and without, `toMs`. */
  fromMs?: GpsMs;
  toMs?: GpsMs;
  /** Holds over what the capture says of its station. */
  station?: StationDescription;
}

export interface Exported {
  /** The files written: none, one or both of `STEM.obs` and `STEM.nav`. */
  paths: string[];
  epochs: number;
  ephemerides: number;
}

/** Turns a capture's items into `STEM.obs` and `STEM.nav`. A position that nobody gave comes from the code. */
export async function exportCapture(
  stem: string,
  batches: Sequence<readonly Item[]>,
  options: CaptureExportOptions = {},
): Promise<Exported> {
  const { fromMs = Number.NEGATIVE_INFINITY, toMs = Number.POSITIVE_INFINITY } = options;
  const navigation = new Navigation();
  const guess = new PositionGuess();
  const station: StationDescription = {};
  async function* epochsOf(): AsyncGenerator<Epoch> {
    for await (const items of batches) {
      for (const item of items) {
        if (item.kind === 'ephemeris') navigation.add(item.ephemeris);
        else if (item.kind === 'station') Object.assign(station, item.station);
        else if (nominalMs(item.epoch.time) >= fromMs && nominalMs(item.epoch.time) < toMs) {
          guess.add(item.epoch);
          yield item.epoch;
        }
      }
    }
    Object.assign(station, Object.fromEntries(Object.entries(options.station ?? {}).filter(([, value]) => value)));
    station.markerEcefM ??= guess.positionEcefM(navigation);
  }
  const epochs = await writeRinexObservations(`${stem}.obs`, epochsOf(), station, options);
  const ephemerides = navigation.all();
  if (ephemerides.length > 0) await writeRinexNavigation(`${stem}.nav`, ephemerides, options);
  const paths = [...(epochs > 0 ? [`${stem}.obs`] : []), ...(ephemerides.length > 0 ? [`${stem}.nav`] : [])];
  return { paths, epochs, ephemerides: ephemerides.length };
}

/** What RINEX files need of a store. Ranges run from `fromMs` up to, and without, `toMs`. */
export interface ObservationArchive {
  /** Each `name` is the station's id. */
  stations: readonly (StationDescription & { name: string })[];
  epochs(station: string, fromMs: GpsMs, toMs: GpsMs): Sequence<Epoch>;
  ephemerides(fromMs: GpsMs, toMs: GpsMs): Sequence<Ephemeris>;
}

export interface ArchiveOptions extends RinexFileOptions {
  fromMs: GpsMs;
  toMs: GpsMs;
  gzip?: boolean;
  /** Whether to write a file that is there already. Default: always. */
  again?: (station: string) => boolean;
}

/** Writes `STATION.obs` for each station that has epochs in the range, and then `broadcast.nav`. Gives each path once it is whole. */
export async function* writeRinexArchive(
  folder: string,
  archive: ObservationArchive,
  options: ArchiveOptions,
): AsyncGenerator<string> {
  const { fromMs, toMs, again } = options;
  const ending = options.gzip ? '.gz' : '';
  const navigationPath = join(folder, `broadcast.nav${ending}`);
  let needsNavigation = false;
  for (const station of archive.stations) {
    const path = join(folder, `${station.name}.obs${ending}`);
    if (existsSync(path) && again?.(station.name) === false) {
      needsNavigation ||= !existsSync(navigationPath);
      continue;
    }
    if (await isEmpty(archive.epochs(station.name, fromMs, toMs))) continue;
    await mkdir(folder, { recursive: true });
    if ((await writeRinexObservations(path, archive.epochs(station.name, fromMs, toMs), station, options)) === 0)
      continue;
    needsNavigation = true;
    yield path;
  }
  if (!needsNavigation) return;
  await writeRinexNavigation(
    navigationPath,
    archive.ephemerides(fromMs - EPHEMERIS_REACH_MS, toMs + EPHEMERIS_REACH_MS),
  );
  yield navigationPath;
}

/**
 * Writes what is missing of one GPS day, as gzip in `FOLDER/2018-01-21/`, and returns the paths written. A file is there
 * only if it is whole, so this may be run at any time to catch up. By default no file is written again.
 */
export async function writeRinexDay(
  folder: string,
  archive: ObservationArchive,
  gpsMs: GpsMs,
  options: RinexFileOptions & Pick<ArchiveOptions, 'again'> = {},
): Promise<string[]> {
  const fromMs = Math.floor(gpsMs / MS_PER_DAY) * MS_PER_DAY;
  const day = { again: (): boolean => false, ...options, fromMs, toMs: fromMs + MS_PER_DAY, gzip: true };
  const paths: string[] = [];
  for await (const path of writeRinexArchive(join(folder, formatGpsTime(fromMs).slice(0, 10)), archive, day))
    paths.push(path);
  return paths;
}

async function isEmpty(epochs: Sequence<Epoch>): Promise<boolean> {
  for await (const _ of epochs) return false;
  return true;
}
