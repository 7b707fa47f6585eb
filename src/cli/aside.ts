import { join } from 'node:path';
import { Argument, type Command, InvalidArgumentError } from 'commander';
import { suggest } from '../config/forgive.js';
import { loadNetworkConfig } from '../config/network.js';
import { InputError } from '../errors.js';
import { flushLeft } from '../files/plain-text.js';
import { formatGpsTime, type GpsMs } from '../gnss/time.js';
import { type AsideFilter, type AsideTally, REASONS, type Reason } from '../hub/store/aside.js';
import { explained, STORE_FILE } from '../hub/store/folder.js';
import { Store } from '../hub/store/store.js';
import { timeArgument } from './arguments.js';

const ACTIONS = ['list', 'readmit', 'purge'] as const;

interface Options {
  station?: string;
  reason?: Reason;
  from?: GpsMs;
  to?: GpsMs;
  all?: boolean;
}

export function define(command: Command): void {
  command
    .argument('<network.yaml>', "the hub's configuration; the hub may be running")
    .addArgument(new Argument('[action]', 'what to do with the records').choices(ACTIONS).default('list'))
    .option('--station <name>', "only this station's")
    .option('--reason <reason>', `only those set aside as: ${REASONS.join(', ')}`, reasonOf)
    .option('--from <time>', 'only those dated from this time on', timeArgument)
    .option('--to <time>', 'only those dated before this time', timeArgument)
    .option('--all', 'readmit or purge all of them')
    .action(run);
}

function reasonOf(text: string): Reason {
  const reason = REASONS.find(
    (each) =>
      each ===
      text
        .trim()
        .toLowerCase()
        .replace(/[\s_-]+/g, ' '),
  );
  if (!reason) throw new InvalidArgumentError(`Give one of: ${REASONS.join(', ')}.`);
  return reason;
}

function run(path: string, action: (typeof ACTIONS)[number], { all, ...options }: Options): void {
  if (action !== 'list' && !all && Object.keys(options).length === 0)
    throw new InputError(`say what to ${action}, with --station, --reason, --from or --to; or give --all`);
  const { dataDir } = loadNetworkConfig(path).hub;
  const store = action === 'list' ? Store.read(dataDir) : Store.beside(dataDir);
  try {
    const filter = filterOf(options, store.stations.all());
    if (action === 'list') process.stdout.write(tableOf(store.aside.tallies(filter)));
    else if (action === 'purge') process.stdout.write(`Records removed: ${store.aside.purge(filter)}.\n`);
    else {
      const count = store.aside.ask(filter);
      const next = count > 0 ? ' A running hub takes them within seconds, and a stopped one at its next start.' : '';
      process.stdout.write(`Records to readmit: ${count}.${next}\n`);
    }
  } catch (error) {
    throw explained(join(dataDir, STORE_FILE), error);
  } finally {
    store.close();
  }
}

function filterOf({ station: name, reason, from, to }: Options, known: readonly string[]): AsideFilter {
  const station = known.find((id) => id.toLowerCase() === name?.toLowerCase());
  if (name !== undefined && !station)
    throw new InputError(`the store has no station "${name}"; ${suggest(name, known)}`);
  return { station, reason, fromMs: from, toMs: to };
}

function tableOf(tallies: readonly AsideTally[]): string {
  if (tallies.length === 0) return 'Nothing is set aside.\n';
  const time = (gpsMs?: GpsMs): string => (gpsMs === undefined ? '' : formatGpsTime(gpsMs));
  const rows = [
    ['station', 'reason', 'records', 'MB', 'first, GPS time', 'last'],
    ...tallies.map(({ station, reason, records, bytes, firstMs, lastMs }) => [
      station,
      reason,
      String(records),
      (bytes / 1e6).toFixed(2),
      time(firstMs),
      time(lastMs),
    ]),
  ];
  return `${flushLeft(rows).join('\n')}\n`;
}
