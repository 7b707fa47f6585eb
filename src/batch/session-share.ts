// The sessions of some stations, as one thread solves them.
import type { Network } from '../solver/network.js';
import { plainCopy } from '../solver/plain-copy.js';
import { type SessionOptions, type SessionOutput, SessionSolver } from '../solver/sessions/solver.js';
import type { Answerer } from '../threads.js';
import { EpochReader } from './packed-epochs.js';

export interface ShareSetup {
  network: Network;
  options: SessionOptions;
}

/** Packed epochs, or the end of the recording. */
export type ShareRequest = Float64Array<ArrayBuffer> | 'finish';

export function openShare({ network, options }: ShareSetup): Answerer<ShareRequest, SessionOutput[]> {
  const solver = new SessionSolver(network, plainCopy(options));
  const ids = network.stations.map(({ id }) => id);
  return (request) => {
    if (request === 'finish') return { content: [solver.finish()] };
    const reader = new EpochReader(ids, request);
    const outputs: SessionOutput[] = [];
    for (let epoch = reader.read(); epoch; epoch = reader.read()) {
      const output = solver.add(epoch);
      if (output.sessions.length + output.finals.length + output.overruled.length > 0) outputs.push(output);
    }
    // Kept here, the block would have grown old, and many would pile up before a full collection freed them.
    return { content: outputs, moved: request.buffer };
  };
}
