import { fork } from 'node:child_process';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { GpsMs } from '../../gnss/time.js';
import type { SolverOptions } from '../../solver/network.js';
import type { DraftNetwork, SurveyResult } from '../../solver/survey.js';

export interface SurveyJob {
  dataDir: string;
  draft: DraftNetwork;
  options: SolverOptions;
  fromMs: GpsMs;
  toMs: GpsMs;
}

export interface SurveyAnswer extends SurveyResult {
  /** More data would have been left unused. */
  complete: boolean;
}

/** `.ts` when run from the sources. */
const ENTRY: string = fileURLToPath(new URL(`survey-process${extname(import.meta.url)}`, import.meta.url));

/** Surveys in a process of its own, since that takes seconds and holds hours of data. */
export function runSurvey(job: SurveyJob, signal: AbortSignal): Promise<SurveyAnswer> {
  return new Promise((resolve, reject): void => {
    const child = fork(ENTRY, { serialization: 'advanced', stdio: ['ignore', 'ignore', 'inherit', 'ipc'], signal });
    child.once('message', (answer): void => {
      resolve(answer as SurveyAnswer);
      child.disconnect();
    });
    child.on('error', reject).on('exit', (code, name) => reject(new Error(`its process ended with ${name ?? code}`)));
    child.send(job);
  });
}
