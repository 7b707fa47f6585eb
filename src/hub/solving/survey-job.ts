import type { GpsMs } from '../../gnss/time.js';
import type { SolverOptions } from '../../solver/network.js';
import type { DraftNetwork, SurveyResult } from '../../solver/survey.js';
import { askProcess } from '../child-process.js';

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

/** Surveys in a process of its own, since that takes seconds and holds hours of data. */
export function runSurvey(job: SurveyJob, signal: AbortSignal): Promise<SurveyAnswer> {
  return askProcess(new URL('survey-process', import.meta.url), job, signal);
}
