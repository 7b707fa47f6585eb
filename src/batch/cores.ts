// How `process` spreads its work. The live solver and the writing of results stay on the main thread.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import type { NetworkConfig } from '../config/network.js';
import { expandPaths } from '../files/wildcards.js';

/** Less data than this is solved before other threads have started and compiled their code. */
const LEAST_BYTES: number = 4e6;
/** About how many times its own size a compressed recording holds. */
const COMPRESSION: number = 4;
/** With more threads than these, the live solver is the slowest part. Each costs some 30 MB. */
const MOST_THREADS = { decoding: 2, sessions: 5 };

/** All of the machine's, unless the recordings are short. */
export function coresFor({ stations, path }: NetworkConfig): number {
  let bytes = 0;
  try {
    for (const file of stations.flatMap(({ files }) => expandPaths(files, path))) {
      bytes += statSync(file).size * (/\.(gz|z|zip)$/i.test(file) ? COMPRESSION : 1);
    }
  } catch {
    // The reader says what is wrong with the files.
  }
  return bytes < LEAST_BYTES ? 1 : availableParallelism();
}

/** The threads beside the main one. On two cores, decoding and sessions share the second. */
export function threadsFor(cores: number): { decoding: number; sessions: number } {
  if (cores < 2) return { decoding: 0, sessions: 0 };
  const decoding = Math.min(MOST_THREADS.decoding, Math.ceil((cores - 1) / 3));
  return { decoding, sessions: Math.min(MOST_THREADS.sessions, Math.max(1, cores - 1 - decoding)) };
}
