import type { Command } from 'commander';
import { InputError } from '../errors.js';
import { NetworkReader } from '../files/network-reader.js';
import { makeFolder } from '../files/text-output.js';
import { Navigation } from '../gnss/navigation.js';
import { Engine } from '../solver/engine.js';
import { loadWithSystems, systemsOption } from './process/options.js';
import { Output } from './process/output.js';
import { Progress } from './process/progress.js';
import { summaryTable } from './process/table.js';

interface Options {
  out: string;
  corrections: boolean;
  systems?: string;
}

export function define(command: Command): void {
  command
    .argument('<network.yaml>', 'the stations and their files')
    .requiredOption('--out <dir>', 'the folder for the results')
    .option('--no-corrections', "solve without the fiducials' corrections")
    .addOption(systemsOption())
    .action(async (path: string, options: Options): Promise<void> => {
      const progress = new Progress();
      await run(path, options, progress).finally(() => progress.clear());
    });
}

async function run(path: string, { out, corrections, systems }: Options, progress: Progress): Promise<void> {
  const config = loadWithSystems(path, systems);
  if (!config.stations.some(({ id, role }) => role === 'inner' && id !== config.reference)) {
    throw new InputError(`${path}: there is no station to watch; give one besides the reference "role: inner"`);
  }
  const warnings = new Set<string>();
  const onWarning = (message: string): void => {
    warnings.add(message);
    progress.warn(message);
  };
  const reader = await NetworkReader.open(config, { onWarning });
  makeFolder(out);
  const located = await reader.survey((gpsMs) => progress.show('surveying', gpsMs));

  const navigation = new Navigation();
  const engine = new Engine(located.network, navigation, { ...config.solver, corrections, innerCorrections: true });
  const output = new Output(out, config, located, { corrections, warnings, onWarning });
  try {
    for await (const epoch of reader.epochs(navigation)) {
      output.add(engine.solve(epoch), epoch.stations.keys());
      progress.show('solving', epoch.gpsMs, reader.shareAt(epoch.gpsMs));
    }
    // Where nothing was solved, a fault in the files is the better explanation.
    if (!output.hasPositions) reader.finish();
    for (const fault of reader.faults) warnings.add(fault);
    const summary = output.finish();
    progress.clear();
    process.stdout.write(`${summaryTable(summary)}Results are in ${out}; start with report.html.\n`);
  } finally {
    output.discard();
  }
  reader.finish();
}
