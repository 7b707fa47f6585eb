import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { Navigation } from '../gnss/navigation.js';
import { Engine } from '../solver/engine.js';
import { dailyCollector } from './process/collector.js';
import { loadWithSystems, systemsOption } from './process/options.js';
import { solveFiles } from './process/run.js';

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
    .action(run);
}

async function run(path: string, { out, corrections, systems }: Options): Promise<void> {
  // A run lasts seconds, so compiling sooner gains more than inlining deeper: a tenth on a real day.
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=200');
  const config = loadWithSystems(path, systems);
  await solveFiles(config, { out, corrections }, async ({ reader, network, output, progress }) => {
    const navigation = new Navigation();
    const engine = new Engine(network, navigation, {
      ...config.solver,
      corrections,
      innerCorrections: true,
      baselines: true,
    });
    const collect = dailyCollector();
    for await (const epoch of reader.epochs(navigation)) {
      for (const id of output.add(engine.solve(epoch), epoch.stations.keys())) engine.overrule(id);
      progress.show('solving', epoch.gpsMs, reader.shareAt(epoch.gpsMs));
      collect(epoch.gpsMs);
    }
    for (const sentence of engine.diagnose()) output.warn(sentence);
    return true;
  });
}
