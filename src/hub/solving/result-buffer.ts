import type { GpsMs } from '../../gnss/time.js';
import type { MonitorOutput } from '../../monitor/monitor.js';
import type { EpochResult, Solution } from '../../solver/results.js';
import { monotonicMs } from '../log.js';
import type { EpochCorrections } from '../store/results.js';
import type { Store } from '../store/store.js';

const MAX_SOLUTIONS: number = 1000;
const MAX_AGE_MS: number = 5000;

/**
 * Results on their way to the store. Writing many at once spares an SD card a page for each station and epoch.
 * A crash loses nothing by it: what follows the last checkpoint is solved again from the stored observations.
 */
export class ResultBuffer {
  private solutions: Solution[] = [];
  private corrections: EpochCorrections[] = [];
  private findings: MonitorOutput[] = [];
  private dueAtMs: number = Number.POSITIVE_INFINITY;

  constructor(private readonly store: Store) {}

  get isDue(): boolean {
    return this.solutions.length >= MAX_SOLUTIONS || monotonicMs() >= this.dueAtMs;
  }

  add({ gpsMs, solutions, corrections }: EpochResult, withCorrections: boolean): void {
    this.solutions.push(...solutions);
    const kept = withCorrections ? corrections.filter(({ kind }) => kind === 'fiducial') : [];
    if (kept.length > 0) this.corrections.push({ gpsMs, corrections: kept });
    this.dueAtMs = Math.min(this.dueAtMs, monotonicMs() + MAX_AGE_MS);
  }

  addFindings(findings: MonitorOutput): void {
    if (findings.sessions.length + findings.alarms.length === 0) return;
    this.findings.push(findings);
    this.dueAtMs = 0;
  }

  /** `also` joins the transaction. If that fails, the results stay here. */
  flush(also?: () => void): void {
    const { results } = this.store;
    this.store.transaction((): void => {
      for (const solution of this.solutions) results.addSolution(solution);
      for (const corrections of this.corrections) results.addCorrections(corrections);
      for (const { sessions, alarms } of this.findings) {
        for (const session of sessions) results.addSession(session);
        for (const alarm of alarms) results.addAlarm(alarm);
      }
      also?.();
    });
    [this.solutions, this.corrections, this.findings] = [[], [], []];
    this.dueAtMs = Number.POSITIVE_INFINITY;
  }

  /** The first `limit` solutions of a station in a range, whether stored yet or not. */
  read(station: string, fromMs: GpsMs, toMs: GpsMs, limit: number): Solution[] {
    const stored = this.store.results.firstSolutions(station, fromMs, toMs, limit);
    const waiting = this.solutions.filter(
      (each) => each.station === station && each.gpsMs >= fromMs && each.gpsMs < toMs,
    );
    if (waiting.length === 0) return stored;
    const byTime = new Map([...stored, ...waiting].map((solution) => [solution.gpsMs, solution]));
    return [...byTime.values()].sort((a, b) => a.gpsMs - b.gpsMs).slice(0, limit);
  }
}
