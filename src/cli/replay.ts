import type { Command } from 'commander';
import { loadNetworkConfig, type NetworkConfig } from '../config/network.js';
import { NetworkReader } from '../files/network-reader.js';
import { makeFolder } from '../files/text-output.js';
import type { Ephemeris } from '../gnss/ephemeris.js';
import type { HubParts } from '../hub/hub.js';
import type { Network } from '../solver/network.js';
import { positiveNumber } from './hub/options.js';
import { stopRequest } from './hub/signals.js';
import { Output } from './process/output.js';
import { Progress } from './process/progress.js';
import { summaryTable } from './process/table.js';
import { Ledger } from './replay/ledger.js';
import { type Rig, withRig } from './replay/rig.js';

/** Enough to keep the sites and the hub busy, and little enough to hold in the pipes' buffers. */
const MOST_EPOCHS_AHEAD: number = 200;

interface Options {
  out: string;
  speed?: number;
}

interface Replay {
  reader: NetworkReader;
  network: Network;
  output: Output;
  progress: Progress;
  speed?: number;
}

export function define(command: Command): void {
  command
    .argument('<network.yaml>', 'the stations and their files')
    .requiredOption('--out <dir>', 'the folder for the results')
    .option('--speed <n>', 'times real time; without it, as fast as the data go', positiveNumber)
    .action(async (path: string, options: Options): Promise<void> => {
      const progress = new Progress();
      await run(loadNetworkConfig(path), options, progress).finally(() => progress.clear());
    });
}

async function run(config: NetworkConfig, { out, speed }: Options, progress: Progress): Promise<void> {
  const warnings = new Set<string>();
  const onWarning = (message: string): void => {
    warnings.add(message);
    progress.warn(message);
  };
  const reader = await NetworkReader.open(config, { onWarning });
  makeFolder(out);
  const located = await reader.survey((gpsMs) => progress.show('surveying', gpsMs));
  const output = new Output(out, config, located, { warnings, onWarning });
  try {
    if (!(await replay(config, { reader, network: located.network, output, progress, speed }))) {
      process.stderr.write(`Stopped; nothing was written in ${out}.\n`);
      process.exitCode = 1;
      return;
    }
    if (!output.hasPositions) reader.finish();
    for (const fault of reader.faults) warnings.add(fault);
    progress.clear();
    process.stdout.write(`${summaryTable(output.finish())}Results are in ${out}; start with report.html.\n`);
  } finally {
    output.discard();
  }
  reader.finish();
}

/** False if it was told to stop. The hub is told which epochs are coming, so that no deadline depends on the machine. */
async function replay(config: NetworkConfig, job: Replay): Promise<boolean> {
  const signal = stopRequest();
  const ledger = new Ledger();
  const conductor: HubParts['conductor'] = {
    onArrival: ({ station, epochsMs }) => ledger.stored(station, epochsMs),
    isWhole: (gpsMs) => ledger.isWhole(gpsMs),
    onResult: (result, heard): void => {
      ledger.solved(result.gpsMs);
      job.output.add(result, heard);
      job.progress.show('replaying', result.gpsMs, job.reader.shareAt(result.gpsMs));
    },
  };
  // The output gives the solver's warnings and the alarms.
  const log = { info: (): void => {}, warn: (): void => {} };
  const solving = { ...config, solver: { ...config.solver, innerCorrections: true } };
  await withRig(solving, { log, draft: job.network, conductor, http: false, signal }, (rig) => feed(rig, ledger, job));
  return !signal.aborted;
}

async function feed({ sites, until, pause }: Rig, ledger: Ledger, { reader, speed }: Replay): Promise<void> {
  let start: { gpsMs: number; atMs: number } | undefined;
  let ephemerides: Ephemeris[] = [];
  for await (const epoch of reader.epochs()) {
    start ??= { gpsMs: epoch.gpsMs, atMs: performance.now() };
    if (speed) await pause(start.atMs + (epoch.gpsMs - start.gpsMs) / speed - performance.now());
    await until(() => ledger.open < MOST_EPOCHS_AHEAD);
    ephemerides = [...ephemerides, ...epoch.ephemerides];
    // A receiver that sees nothing sends no epoch.
    for (const [id, { signals }] of epoch.stations) if (signals.length === 0) epoch.stations.delete(id);
    if (epoch.stations.size === 0) continue;
    ledger.fed(epoch);
    sites.feed(epoch, ephemerides);
    ephemerides = [];
  }
  await until(() => ledger.open === 0);
}
