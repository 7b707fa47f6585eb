import { dirname } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { parseDuration } from '../config/duration.js';
import { loadNetworkConfig } from '../config/network.js';
import { InputError } from '../errors.js';
import { makeFolder, TextOutput } from '../files/text-output.js';
import { type GpsMs, MS_PER_MINUTE } from '../gnss/time.js';
import { Store } from '../hub/store/store.js';
import { hubReport } from '../web/hub-report.js';
import { timeArgument } from './arguments.js';

interface Options {
  out: string;
  from?: GpsMs;
  to?: GpsMs;
  last?: number;
}

export function define(command: Command): void {
  command
    .argument('<network.yaml>', "the hub's configuration; the hub may be running")
    .option('--out <file>', 'the page to write', 'report.html')
    .option(
      '--from <time>',
      'GPS time, or with Z or an offset such as +01:00 (default: the first result)',
      timeArgument,
    )
    .option('--to <time>', 'up to, but not including, this time (default: the newest result)', timeArgument)
    .option('--last <length>', 'in place of --from: this long before the end, such as 7d', length)
    .action(run);
}

function length(text: string): number {
  const ms = parseDuration(text) ?? 0;
  if (ms < MS_PER_MINUTE) throw new InvalidArgumentError('Give a minute or more, with its unit, such as 24h or 7d.');
  return ms;
}

function run(path: string, { out, from, to, last }: Options): void {
  if (from !== undefined && last !== undefined) throw new InputError('give --from or --last, not both');
  if (from !== undefined && to !== undefined && from >= to) throw new InputError('--to must be later than --from');
  const config = loadNetworkConfig(path);
  const store = Store.read(config.hub.dataDir);
  let file: TextOutput | undefined;
  try {
    const { html, verdict } = hubReport(store, config, { fromMs: from, toMs: to, lengthMs: last });
    makeFolder(dirname(out));
    file = new TextOutput(out, html);
    file.commit();
    process.stdout.write(`${verdict.join('\n')}\n`);
    process.stderr.write(`Wrote ${out}.\n`);
  } finally {
    file?.discard();
    store.close();
  }
}
