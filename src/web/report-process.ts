// The process that `reportMaker` starts. It answers one job.
import { setPriority } from 'node:os';
import { InputError } from '../errors.js';
import { Store } from '../hub/store/store.js';
import { hubReport } from './hub-report.js';
import type { ReportAnswer, ReportJob } from './report-job.js';

const LOW_PRIORITY: number = 19;

function answer({ config, period }: ReportJob): ReportAnswer {
  try {
    return hubReport(Store.read(config.hub.dataDir), config, period);
  } catch (error) {
    if (error instanceof InputError) return { refusal: error.message };
    throw error;
  }
}

setPriority(LOW_PRIORITY);
process.on('message', (job: ReportJob) => process.send?.(answer(job)));
