import { Output } from '../../batch/output.js';
import type { NetworkConfig } from '../../config/network.js';
import { InputError } from '../../errors.js';
import { NetworkReader } from '../../files/network/reader.js';
import type { FileDecoder } from '../../files/network/source-files.js';
import { makeFolder } from '../../files/text-output.js';
import type { Network } from '../../solver/network.js';
import type { SessionOutput } from '../../solver/sessions/solver.js';
import { Progress } from './progress.js';
import { summaryTable } from './table.js';

/** The epochs to solve, and where their results go. */
export interface Job {
  reader: NetworkReader;
  network: Network;
  output: Output;
  progress: Progress;
}

/**
 * All of `process` and `replay` but the solving: opens the files, surveys, and writes the results in `out`.
 * `solve` returns what the end of the recording closed, or nothing if it was told to stop.
 */
export async function solveFiles(
  config: NetworkConfig,
  { out, corrections = true, decoder }: { out: string; corrections?: boolean; decoder?: FileDecoder },
  solve: (job: Job) => Promise<SessionOutput | undefined>,
): Promise<void> {
  if (!config.stations.some(({ id, role }) => role === 'inner' && id !== config.reference)) {
    throw new InputError(`${config.path}: there is no station to watch; give one besides the reference "role: inner"`);
  }
  const progress = new Progress();
  const warnings = new Set<string>();
  const onWarning = (message: string): void => {
    if (!warnings.has(message)) progress.warn(message);
    warnings.add(message);
  };
  const reader = await NetworkReader.open(config, { onWarning, decoder });
  makeFolder(out);
  let output: Output | undefined;
  try {
    const located = await reader.survey((gpsMs) => progress.show('surveying', gpsMs));
    output = new Output(out, config, located, { corrections, warnings, onWarning });
    const closed = await solve({ reader, network: located.network, output, progress });
    progress.clear();
    if (!closed) {
      process.stderr.write(`Stopped; nothing was written in ${out}.\n`);
      process.exitCode = 1;
      return;
    }
    // Where nothing was solved, a fault in the files is the better explanation.
    if (!output.hasPositions) reader.finish();
    for (const fault of reader.faults) warnings.add(fault);
    const table = summaryTable(output.finish(closed));
    const alarms = output.alarmed.size > 0 ? `Alarms were raised at ${[...output.alarmed].join(', ')}.\n` : '';
    process.stdout.write(`${table}${alarms}Results are in ${out}; start with report.html.\n`);
  } finally {
    progress.clear();
    output?.discard();
  }
  reader.finish();
}
