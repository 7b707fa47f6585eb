import { type Command, InvalidArgumentError } from 'commander';
import { coresFor, threadsFor } from '../batch/cores.js';
import { Pipeline } from '../batch/pipeline.js';
import { SessionThreads } from '../batch/session-threads.js';
import { tuneForBatch } from '../batch/tuning.js';
import type { NetworkConfig } from '../config/network.js';
import { DecodingThreads } from '../files/network/decoding-threads.js';
import { Navigation } from '../gnss/navigation.js';
import type { SessionOutput } from '../solver/sessions/solver.js';
import { loadWithSystems, systemsOption } from './arguments.js';
import { type Job, solveFiles } from './process/run.js';

interface Options {
  out: string;
  corrections: boolean;
  systems?: string;
  cores?: number;
}

export function define(command: Command): void {
  command
    .argument('<network.yaml>', 'the stations and their files')
    .requiredOption('--out <dir>', 'the folder for the results')
    .option('--no-corrections', "solve without the fiducials' corrections")
    .addOption(systemsOption())
    .option('--cores <n>', 'the cores to use; by default all, or one for short recordings', parseCores)
    .action(run);
}

function parseCores(text: string): number {
  if (!/^0*[1-9]\d*$/.test(text.trim())) throw new InvalidArgumentError('Give a whole number, 1 or more.');
  return Number(text);
}

async function run(path: string, { out, corrections, systems, cores }: Options): Promise<void> {
  tuneForBatch();
  const config = loadWithSystems(path, systems);
  const threads = threadsFor(cores ?? coresFor(config));
  const decoder = threads.decoding > 0 ? new DecodingThreads(threads.decoding) : undefined;
  try {
    await solveFiles(config, { out, corrections, decoder }, (job) => solve(config, job, corrections, threads.sessions));
  } finally {
    await decoder?.stop();
  }
}

async function solve(config: NetworkConfig, job: Job, corrections: boolean, threads: number): Promise<SessionOutput> {
  const { reader, network, output, progress } = job;
  const navigation = new Navigation();
  const sessions = new SessionThreads(network, { events: config.monitor.events }, threads);
  try {
    const options = { ...config.solver, corrections, innerCorrections: true };
    const pipeline = new Pipeline({ network, navigation, options, sessions, write: output.add.bind(output) });
    for await (const epoch of reader.epochs(navigation, () => pipeline.confirm())) {
      await pipeline.add(epoch);
      progress.show('solving', epoch.gpsMs, reader.shareAt(epoch.gpsMs));
    }
    const { closed, diagnosis } = await pipeline.finish();
    for (const sentence of diagnosis) output.warn(sentence);
    return closed;
  } finally {
    await sessions.stop();
  }
}
