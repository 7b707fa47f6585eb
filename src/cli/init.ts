import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import type { Command } from 'commander';
import { nameSchema } from '../config/fields.js';
import { fileError } from '../config/file-error.js';
import { MAX_STATIONS } from '../config/network.js';
import { InputError } from '../errors.js';
import { networkYaml } from '../files/init/document.js';
import { gather } from '../files/init/gather.js';
import { weaknesses, weightTable } from '../files/init/geometry.js';
import { chooseRoles } from '../files/init/roles.js';
import { type FoundStation, groupStations, toName } from '../files/init/stations.js';
import { printable } from '../files/plain-text.js';
import type { GpsMs } from '../gnss/time.js';
import { dateOption } from './inspect/date-option.js';

interface Options {
  out: string;
  name?: string;
  fiducials?: string;
  date?: GpsMs;
  force?: boolean;
}

export function define(command: Command): void {
  command
    .argument('<files...>', 'recordings, navigation and ANTEX files, or folders of them')
    .option('--out <file>', 'where to write; the text is also printed', 'network.yaml')
    .option('--name <name>', "the network's name (default: that of the recordings' folder)")
    .option('--fiducials <names>', 'the stations on stable ground, such as A,B,C (default: the best triangle)')
    .addOption(dateOption())
    .option('--force', 'replace a file that is there')
    .action(init);
}

async function init(typed: readonly string[], options: Options): Promise<void> {
  const tell = (message: string): void => void process.stderr.write(`${printable(message)}\n`);
  const nameProblem = nameSchema.optional().safeParse(options.name).error?.issues[0];
  if (nameProblem) throw new InputError(`--name: ${nameProblem.message}`);
  const out = outputPath(options);
  const { observations, navigation, antex, dateMs } = await gather(typed, options.date, tell);
  const stations = groupStations(observations);
  checkCount(stations);
  const roles = chooseRoles(stations, options.fiducials?.split(/[\s,]+/).filter(Boolean));
  const text = networkYaml({
    name: options.name ?? (toName(sharedFolder(observations.map(({ path }) => path))) || 'network'),
    folder: dirname(resolve(out)),
    roles,
    navigation: navigation.map(({ path }) => path),
    antex,
    dateMs,
    weightTable: weightTable(roles),
    weaknesses: weaknesses(roles, [...navigation, ...observations]),
  });
  try {
    mkdirSync(dirname(out), { recursive: true });
    writeFileSync(out, text);
  } catch (error) {
    throw fileError(out, 'write', error);
  }
  process.stdout.write(text);
  tell(`Wrote ${out}. Check the roles, then run: groundwatch process ${out} --out results`);
}

/** An empty file may be replaced: the shell leaves one for `init ... > network.yaml`. */
function outputPath({ out, force }: Options): string {
  try {
    const status = statSync(out, { throwIfNoEntry: false });
    if (status?.isDirectory() || out.endsWith('/')) return outputPath({ out: join(out, 'network.yaml'), force });
    if (status?.size && !force)
      throw new InputError(`${out} is there already; give --force to replace it, or another --out`);
    return out;
  } catch (error) {
    throw fileError(out, 'write', error);
  }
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

/** The name of the deepest folder that holds them all. */
function sharedFolder(paths: readonly string[]): string {
  let folder = dirname(paths[0]);
  while (folder !== dirname(folder) && !paths.every((path) => path.startsWith(folder + sep))) folder = dirname(folder);
  return basename(folder);
}
