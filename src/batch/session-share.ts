// The sessions of some stations, as one thread solves them.
import type { GpsMs } from '../gnss/time.js';
import type { BaselineEpoch } from '../solver/baseline/observed.js';
import type { Network } from '../solver/network.js';
import { plainCopy } from '../solver/plain-copy.js';
import type { Solution } from '../solver/results.js';
import { type SessionOptions, type SessionOutput, SessionSolver } from '../solver/sessions/solver.js';
import type { Answerer } from '../threads.js';
import { LinkReader } from './packed-links.js';

export interface ShareSetup {
  network: Network;
  options: SessionOptions;
}

export interface ShareEpoch {
  gpsMs: GpsMs;
  solutions: Solution[];
  baselines: Omit<BaselineEpoch, 'links'>[];
}

/** Epochs with their baselines' links, or the end of the recording. */
export type ShareRequest = { epochs: ShareEpoch[]; links: Float64Array } | 'finish';

export function openShare({ network, options }: ShareSetup): Answerer<ShareRequest, SessionOutput[]> {
  const solver = new SessionSolver(network, plainCopy(options));
  return (request) => {
    if (request === 'finish') return { content: [solver.finish()] };
    const reader = new LinkReader(request.links);
    const outputs = plainCopy(request.epochs).map(({ gpsMs, solutions, baselines }) =>
      solver.add({
        gpsMs,
        solutions,
        baselines: baselines.map((each) => Object.assign({ links: reader.read() }, each)),
      }),
    );
    return { content: outputs.filter((output) => Object.values(output).some((list) => list.length > 0)) };
  };
}
