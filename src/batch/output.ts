import type { NetworkConfig } from '../config/network.js';
import { InputError } from '../errors.js';
import type { SurveyedNetwork } from '../files/network/reader.js';
import { ResultFolder } from '../files/results/folder.js';
import type { Summary } from '../formats/results/summary.js';
import { Monitor, type MonitorOutput } from '../monitor/monitor.js';
import { alphaWeights } from '../solver/corrections/alpha.js';
import type { EpochResult } from '../solver/results.js';
import { finalSolutions, overrulingWarning, type SessionOutput } from '../solver/sessions/solver.js';
import { Report } from '../web/report.js';

export interface OutputOptions {
  /** Whether the solver applies the fiducials' corrections. Default true. */
  corrections?: boolean;
  /** What summary.json lists. `onWarning` adds to it. */
  warnings: ReadonlySet<string>;
  /** Told of what is odd in the geometry or to the solver. */
  onWarning(message: string): void;
}

/** All that `process` and `replay` write: series, sessions, alarms, corrections, summary and report. */
export class Output {
  /** The stations at which an alarm has been raised. */
  readonly alarmed: Set<string> = new Set();
  private readonly folder: ResultFolder;
  private readonly monitor: Monitor;
  private readonly report: Report;

  constructor(
    path: string,
    private readonly config: NetworkConfig,
    { network, surveyed }: SurveyedNetwork,
    private readonly options: OutputOptions,
  ) {
    this.monitor = new Monitor(network, config.monitor);
    this.report = new Report(network, config.monitor, config);
    this.folder = new ResultFolder(path, {
      name: config.name,
      network,
      surveyed,
      corrections: options.corrections ?? true,
    });
    for (const warning of alphaWeights(network).warnings) this.options.onWarning(warning);
  }

  /**
   * Takes the results in rising time, each with the sessions that it closed. `heard` names the stations that had data,
   * where the caller knows them.
   */
  add(result: EpochResult, closed: SessionOutput, heard?: Iterable<string>): void {
    this.addFinals(closed);
    const findings = this.monitor.add(result, { heard, sessions: closed.sessions });
    this.folder.add(result);
    this.addFindings(findings);
    this.report.add(result, findings);
    for (const warning of result.warnings) this.options.onWarning(warning);
  }

  private addFindings(findings: MonitorOutput): void {
    this.folder.addFindings(findings);
    for (const { station, state } of findings.alarms) if (state === 'raised') this.alarmed.add(station);
  }

  private addFinals({ finals, overruled }: SessionOutput): void {
    for (const batch of finals) {
      const solutions = [...finalSolutions(batch)];
      this.folder.addFinals(solutions);
      this.report.addFinals(solutions);
    }
    for (const overruling of overruled) this.options.onWarning(overrulingWarning(overruling));
  }

  warn(message: string): void {
    this.options.onWarning(message);
  }

  /** Whether any station has a position. */
  get hasPositions(): boolean {
    return this.folder.hasPositions;
  }

  /**
   * Takes what the end of the recording closed, completes the files and gives them their names. A run that solved nothing
   * is refused, and replaces nothing.
   */
  finish(closed: SessionOutput): Summary {
    const unsolved = [...this.folder.unsolved()].map(([id, reason]) => `${id} has no position in any epoch: ${reason}`);
    if (unsolved.length > 0 && !this.hasPositions) {
      const mend = 'check the files with "groundwatch inspect": it takes carrier phases of four satellites or more';
      throw new InputError(`${this.config.path}: ${unsolved.slice(0, 5).join('; ')}; ${mend}`);
    }
    for (const warning of unsolved) this.options.onWarning(warning);
    this.addFinals(closed);
    const findings = this.monitor.finish(closed.sessions);
    this.addFindings(findings);
    this.report.addFindings(findings);
    for (const warning of this.monitor.warnings()) this.options.onWarning(warning);
    const summary = this.folder.summary([...this.options.warnings]);
    this.folder.open('report.html', this.report.html(summary, this.monitor.overview()));
    this.folder.open('summary.json', `${JSON.stringify(summary, undefined, 2)}\n`);
    this.folder.commit();
    return summary;
  }

  /** Removes the unfinished files of a run that failed. After `finish` it does nothing. */
  discard(): void {
    this.folder.discard();
  }
}
