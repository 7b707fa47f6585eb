import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { NAME_PATTERN } from '../config/fields.js';
import { fileError } from '../config/file-error.js';
import { parseNumber, suggest } from '../config/forgive.js';
import { loadNetworkConfig } from '../config/network.js';
import { InputError } from '../errors.js';
import { readResultFolder } from '../files/results/reader.js';
import { SERIES_FORMATS, SPANS } from '../formats/results/exports.js';
import { STORE_FILE } from '../hub/store/folder.js';
import { Store } from '../hub/store/store.js';
import { storedSettings } from '../hub/stored-monitor.js';
import { storedObservations } from '../hub/stored-observations.js';
import { storedSeries } from '../hub/stored-series.js';
import { dateOption, timeArgument } from './arguments.js';
import type { Request } from './export/request.js';
import { exportCapturedRinex, exportStoredRinex } from './export/rinex.js';
import { exportSeries } from './export/series.js';

const FORMATS: readonly string[] = [...Object.keys(SERIES_FORMATS), 'rinex'];

export function define(command: Command): void {
  command
    .argument('<source...>', "a folder of results; a hub's network.yaml or data folder; or, for RINEX, captures")
    .option('--format <name>', FORMATS.join(', '), oneOf(FORMATS), 'csv')
    .option('--out <path>', 'the file to write, in place of stdout; for RINEX, the folder')
    .option('--station <names>', 'only these stations, separated by commas; for captures, their names', stationNames)
    .option('--span <span>', `${SPANS.join(', ')} (default: epoch, but daily for tenv3 and geojson)`, oneOf(SPANS))
    .option(
      '--from <time>',
      'from this GPS time on, such as 2018-01-21T21:00; or with Z, or an offset such as +01:00',
      timeArgument,
    )
    .option('--to <time>', 'up to, but not including, this time', timeArgument)
    .option('--length <a,b>', 'CSV of the change in the distance between two stations', stationNames)
    .option('--round', 'RINEX: move each time tag to its round epoch')
    .option('--interval <seconds>', 'RINEX: keep only the epochs on a multiple of this', seconds)
    .addOption(dateOption())
    .action(run);
}

function oneOf(choices: readonly string[]): (text: string) => string {
  return (text) => {
    if (!choices.includes(text.toLowerCase())) throw new InvalidArgumentError(suggest(text, choices));
    return text.toLowerCase();
  };
}

function stationNames(text: string, earlier: string[] = []): string[] {
  const names = text.split(',').map((name) => name.trim());
  if (!names.every((name) => NAME_PATTERN.test(name))) throw new InvalidArgumentError('Give names such as MLVL,ROVN.');
  return [...earlier, ...names];
}

function seconds(text: string): number {
  const value = parseNumber(text) ?? 0;
  if (!(value > 0)) throw new InvalidArgumentError('Give a number of seconds, such as 30.');
  return value;
}

function kindOf(source: string): 'results' | 'store' | 'configuration' | 'capture' {
  try {
    if (!statSync(source).isDirectory()) return /\.ya?ml$/i.test(source) ? 'configuration' : 'capture';
  } catch (error) {
    throw fileError(source, 'read', error);
  }
  if (existsSync(join(source, STORE_FILE))) return 'store';
  if (existsSync(join(source, 'summary.json'))) return 'results';
  throw new InputError(`${source} holds neither results (summary.json) nor a hub's store (${STORE_FILE})`);
}

function check({ format, station, length, span, round, interval, from, to }: Request): void {
  if (from !== undefined && to !== undefined && from >= to) {
    throw new InputError('--to must be later than --from: the range runs up to it, and without it');
  }
  if (length && (station || format !== 'csv')) throw new InputError('--length gives CSV, and takes no --station');
  if (format === 'rinex' && span) throw new InputError('RINEX has no --span; thin it with --interval');
  if (format !== 'rinex' && (round || interval)) {
    throw new InputError('--round and --interval are for --format rinex; thin results with --span');
  }
}

async function run(sources: string[], request: Request): Promise<void> {
  check(request);
  const { format } = request;
  const kinds = sources.map(kindOf);
  const [source] = sources;
  if (kinds.every((kind) => kind === 'capture')) {
    if (format === 'rinex') return exportCapturedRinex(sources, request);
    throw new InputError(
      `${source}: a single file can only be turned into RINEX, with --format rinex; for ${format}, give the folder that "process" wrote, or a hub's network.yaml`,
    );
  }
  if (sources.length > 1) throw new InputError('give one folder or network.yaml, or only captures');
  if (kinds[0] === 'results') {
    if (format !== 'rinex') return exportSeries(format, readResultFolder(source), source, request);
    throw new InputError(`${source} holds results and no observations; give the captures, or a hub's network.yaml`);
  }
  const config = kinds[0] === 'store' ? undefined : loadNetworkConfig(source);
  const store = Store.read(config?.hub.dataDir ?? source);
  try {
    if (format === 'rinex') await exportStoredRinex(storedObservations(store), source, request);
    else await exportSeries(format, storedSeries(store, storedSettings(store, config), source), source, request);
  } finally {
    store.close();
  }
}
