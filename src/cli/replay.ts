import type { Command } from 'commander';
import { loadNetworkConfig, type NetworkConfig } from '../config/network.js';
import type { Ephemeris } from '../gnss/ephemeris.js';
import type { HubParts } from '../hub/hub.js';
import { overruledStations } from '../solver/sessions/overruling.js';
import { type SessionOutput, SessionSolver } from '../solver/sessions/solver.js';
import { positiveNumber } from './arguments.js';
import { type Job, solveFiles } from './process/run.js';
import { Ledger } from './replay/ledger.js';
import { type Rig, withRig } from './replay/rig.js';
import { stopRequest } from './signals.js';

/** Enough to keep the sites and the hub busy, and little enough to hold in the pipes' buffers. */
const MOST_EPOCHS_AHEAD: number = 200;

interface Options {
  out: string;
  speed?: number;
}

type Replay = Job & Pick<Options, 'speed'>;

export function define(command: Command): void {
  command
    .argument('<network.yaml>', 'the stations and their files')
    .requiredOption('--out <dir>', 'the folder for the results')
    .option('--speed <n>', 'times real time; without it, as fast as the data go', positiveNumber)
    .action(async (path: string, { out, speed }: Options): Promise<void> => {
      const config = loadNetworkConfig(path);
      await solveFiles(config, { out }, (job) => replay(config, { ...job, speed }));
    });
}

/** Nothing if it was told to stop. The hub is told which epochs are coming, so that no deadline depends on the machine. */
async function replay(config: NetworkConfig, job: Replay): Promise<SessionOutput | undefined> {
  const signal = stopRequest();
  const ledger = new Ledger();
  const sessions = new SessionSolver(job.network, { events: config.monitor.events });
  const conductor: HubParts['conductor'] = {
    onArrival: (station, epochsMs) => ledger.stored(station, epochsMs),
    isWhole: (gpsMs) => ledger.isWhole(gpsMs),
    onResult: (result, heard): string[] => {
      ledger.solved(result.gpsMs);
      job.progress.show('replaying', result.gpsMs, job.reader.shareAt(result.gpsMs));
      const closed = sessions.add(result);
      job.output.add(result, closed, heard);
      return overruledStations(closed);
    },
  };
  // The output gives the solver's warnings and the alarms.
  const log = { info: (): void => {}, warn: (): void => {} };
  const solving = { ...config, solver: { ...config.solver, innerCorrections: true, baselines: true } };
  await withRig(solving, { log, draft: job.network, conductor, http: false, signal }, (rig) => feed(rig, ledger, job));
  return signal.aborted ? undefined : sessions.finish();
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
