import { statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileError } from '../../config/file-error.js';
import { InputError } from '../../errors.js';
import { inStrictOrder } from '../../files/recordings/epoch-order.js';
import { readRecording } from '../../files/recordings/recording.js';
import { exportCapture, type ObservationArchive, writeRinexArchive } from '../../files/rinex/export.js';
import type { RinexFileOptions } from '../../files/rinex/write.js';
import { makeFolder } from '../../files/text-output.js';
import type { Item } from '../../formats/decoder.js';
import { chosenStations, type Request, rangeOf, rangeText } from './request.js';

function fileOptions({ round, interval }: Request): RinexFileOptions {
  return { roundEpochs: round, intervalS: interval };
}

/** Runs `write` with the folder of `--out`, and lists on stdout the files that it made. */
async function intoFolder(request: Request, write: (folder: string) => AsyncIterable<string>): Promise<void> {
  if (!request.out) throw new InputError('RINEX is several files; name a folder for them with --out');
  makeFolder(request.out);
  try {
    for await (const path of write(request.out)) process.stdout.write(`${path}\n`);
  } catch (error) {
    throw fileError(request.out, 'write', error);
  }
  process.stderr.write('Wrote RINEX 3.04; times are GPS time.\n');
}

/** `STATION.obs` for each station, and `broadcast.nav`. */
export function exportStoredRinex(archive: ObservationArchive, source: string, request: Request): Promise<void> {
  const [fromMs, toMs] = rangeOf(request);
  const known = archive.stations.map(({ name }) => name);
  const chosen = chosenStations(request, known, source);
  return intoFolder(request, async function* (folder) {
    const some: ObservationArchive = {
      stations: archive.stations.filter(({ name }) => chosen.includes(name)),
      epochs: (...range) => archive.epochs(...range),
      ephemerides: (...range) => archive.ephemerides(...range),
    };
    let files = 0;
    for await (const path of writeRinexArchive(folder, some, { ...fileOptions(request), fromMs, toMs })) {
      files++;
      yield path;
    }
    if (files === 0) throw new InputError(`${source} has no observations${rangeText(request)}; try another range`);
  });
}

/** `NAME.obs` and `NAME.nav` for each capture. `--station` names a lone one. */
export function exportCapturedRinex(paths: readonly string[], request: Request): Promise<void> {
  const names = request.station ?? paths.map((path) => basename(path).replace(/(.)(\.[^.]*?)?(\.(gz|z|zip))?$/i, '$1'));
  if (names.length !== paths.length) throw new InputError('give one --station for each capture, or none');
  if (new Set(names).size < names.length) {
    throw new InputError('two captures would get the same name; give each its own with --station');
  }
  const [fromMs, toMs] = rangeOf(request);
  const inputs = new Set(paths.map((path) => resolve(path)));
  return intoFolder(request, async function* (folder) {
    const faults: string[] = [];
    for (const [index, path] of paths.entries()) {
      const stem = join(folder, names[index]);
      if (inputs.has(resolve(`${stem}.obs`)) || inputs.has(resolve(`${stem}.nav`))) {
        throw new InputError(`the RINEX of ${path} would replace a source; choose another folder with --out`);
      }
      const options = { ...fileOptions(request), fromMs, toMs, station: { name: request.station?.[index] } };
      const before = faults.length;
      const written = await exportCapture(stem, captureItems(path, request, faults), options);
      yield* written.paths;
      const hasRange = request.from !== undefined || request.to !== undefined;
      if (faults.length === before && (hasRange ? written.epochs : written.paths.length) === 0) {
        faults.push(`${path} has no observations${rangeText(request)}; see what it holds with "groundwatch inspect"`);
      }
    }
    if (faults.length > 0) throw new InputError(faults.join('\n'));
  });
}

/** A pipe cannot be read twice, so its epochs are taken as they come. */
function captureItems(path: string, request: Request, faults: string[]): AsyncGenerator<Item[]> {
  const told = new Set<string>();
  const warn = (message: string): void => {
    if (!told.has(message)) process.stderr.write(`warning: ${message}\n`);
    told.add(message);
  };
  const read = (): AsyncGenerator<Item[]> => untilFault(path, request, faults, warn);
  return statSync(path, { throwIfNoEntry: false })?.isFile() ? inStrictOrder({ path, read, warn }) : read();
}

/** What lies before a cut is still worth writing. */
async function* untilFault(
  path: string,
  { date }: Request,
  faults: string[],
  onWarning: (message: string) => void,
): AsyncGenerator<Item[]> {
  try {
    yield* readRecording(path, { nearGpsMs: date, onWarning });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (!faults.includes(error.message)) faults.push(error.message);
  }
}
