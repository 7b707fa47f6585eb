import { fork } from 'node:child_process';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { NetworkConfig } from '../config/network.js';
import { InputError } from '../errors.js';
import type { HubReport, ReportMaker, WantedPeriod } from '../hub/reports.js';

export interface ReportJob {
  config: NetworkConfig;
  period: WantedPeriod;
}

/** `refusal` is the message of an `InputError`. */
export type ReportAnswer = HubReport | { refusal: string };

/** `.ts` when run from the sources. */
const ENTRY: string = fileURLToPath(new URL(`report-process${extname(import.meta.url)}`, import.meta.url));

function runReport(job: ReportJob, signal: AbortSignal): Promise<HubReport> {
  return new Promise((resolve, reject): void => {
    const child = fork(ENTRY, { serialization: 'advanced', stdio: ['ignore', 'ignore', 'inherit', 'ipc'], signal });
    child.once('message', (answer: ReportAnswer): void => {
      if ('refusal' in answer) reject(new InputError(answer.refusal));
      else resolve(answer);
      child.disconnect();
    });
    child.on('error', reject).on('exit', (code, name) => reject(new Error(`its process ended with ${name ?? code}`)));
    child.send(job);
  });
}

/** Writes a running hub's reports one at a time, each in a process of its own, since one takes seconds. */
export function reportMaker(config: NetworkConfig, stopping: AbortSignal): ReportMaker {
  let last: Promise<unknown> = Promise.resolve();
  return (period) => {
    const report = last.then(() => runReport({ config, period }, stopping));
    last = report.catch(() => {});
    return report;
  };
}
