import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { nameSchema } from '../config/fields.js';
import { fileError } from '../config/file-error.js';
import { parseNumber } from '../config/forgive.js';
import { geoidHeightSchema } from '../config/table/merge.js';
import { parseZone, ZONE_WANTED, type Zone } from '../config/table/utm.js';
import { InputError } from '../errors.js';
import { type DraftOptions, draftYaml } from '../files/init/draft.js';
import { printable } from '../files/plain-text.js';
import { dateOption } from './arguments.js';

interface Options extends DraftOptions {
  force?: boolean;
}

function zoneOf(text: string): Zone {
  const zone = parseZone(text);
  if (!zone) throw new InvalidArgumentError(`Give ${ZONE_WANTED}.`);
  return zone;
}

function geoidHeightOf(text: string): number {
  const { data } = geoidHeightSchema.safeParse(parseNumber(text));
  if (data === undefined)
    throw new InvalidArgumentError("Give the geoid's height above the ellipsoid, from -110 to 90 m.");
  return data;
}

export function define(command: Command): void {
  command
    .argument('<files...>', 'recordings, navigation and ANTEX files, a CSV of stations, or folders of them')
    .option('--out <file>', 'where to write; the text is also printed', 'network.yaml')
    .option('--name <name>', "the network's name (default: that of the recordings' folder)")
    .option(
      '--fiducials <names>',
      'the stations on stable ground, such as A,B,C (default: the best triangle)',
      (text) => text.split(/[\s,]+/).filter(Boolean),
    )
    .option('--coordinates <file>', 'a CSV of station positions (default: one among the files)')
    .option('--utm-zone <zone>', 'of the eastings and northings in that CSV, such as 33N', zoneOf)
    .option('--geoid-height <metres>', 'added to its heights, where they are above sea level', geoidHeightOf)
    .addOption(dateOption())
    .option('--force', 'replace a file that is there')
    .action(init);
}

async function init(typed: readonly string[], options: Options): Promise<void> {
  const tell = (message: string): void => void process.stderr.write(`${printable(message)}\n`);
  const nameProblem = nameSchema.optional().safeParse(options.name).error?.issues[0];
  if (nameProblem) throw new InputError(`--name: ${nameProblem.message}`);
  const out = outputPath(options);
  const text = await draftYaml(typed, { ...options, out }, tell);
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
