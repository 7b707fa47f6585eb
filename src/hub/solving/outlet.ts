import type { GpsMs } from '../../gnss/time.js';
import type { MonitorOutput } from '../../monitor/monitor.js';
import type { Solution } from '../../solver/results.js';
import type { Journal } from '../journal.js';
import type { Publisher } from '../publisher.js';
import type { KeptRecord } from '../store/facts.js';
import type { Store } from '../store/store.js';
import type { Progress } from './passes.js';
import { ResultBuffer } from './result-buffer.js';

/** How the results of a pass go out. */
export interface Delivery {
  /** Fresh from the receivers. */
  live: boolean;
  /** Which solutions are published. All are stored. */
  isNews(solution: Solution): boolean;
  /** The stations whose alarms the pass has judged anew. */
  judged?: readonly string[];
}

/** Publishes and stores what the workers find. */
export class Outlet {
  readonly buffer: ResultBuffer;
  /** By station. */
  readonly newest: Map<string, Solution> = new Map();

  /** `seal` ends every transaction. */
  constructor(
    private readonly parts: { store: Store; publisher: Publisher; log: Journal },
    seal: () => void,
  ) {
    this.buffer = new ResultBuffer(parts.store, seal);
    this.recall();
  }

  /** Takes up each station's newest stored solution. */
  recall(): void {
    const { stations, results } = this.parts.store;
    this.newest.clear();
    for (const id of stations.all()) {
      const solution = results.newestSolution(id);
      if (solution) this.newest.set(id, solution);
    }
  }

  /** It writes nothing yet, and so cannot fail half way. */
  take({ fromMs, nextMs, epochs, checkpoints, zeros }: Progress, { live, isNews, judged }: Delivery): void {
    const { store, publisher, log } = this.parts;
    const { buffer } = this;
    if (judged) buffer.add(() => store.alarms.removeUntold(fromMs, nextMs, judged));
    for (const { result, findings, keepsCorrections } of epochs) {
      const { gpsMs, solutions } = result;
      publisher.solutions(solutions.filter(isNews), live, zeros);
      buffer.addSolutions(solutions);
      for (const solution of solutions)
        if (gpsMs >= (this.newest.get(solution.station)?.gpsMs ?? 0)) this.newest.set(solution.station, solution);
      const corrections = keepsCorrections ? result.corrections.filter(({ kind }) => kind === 'fiducial') : [];
      if (corrections.length > 0) buffer.add(() => store.results.addCorrections({ gpsMs, corrections }));
      this.takeFindings(findings);
      for (const warning of result.warnings) log.warnOnce(warning);
    }
    for (const checkpoint of checkpoints) buffer.add(() => store.checkpoints.save(checkpoint), true);
  }

  takeFindings({ sessions, alarms }: MonitorOutput): void {
    const { store, publisher } = this.parts;
    publisher.closed(sessions);
    for (const session of sessions) this.buffer.add(() => store.results.addSession(session), true);
    for (const alarm of alarms) this.buffer.add(() => store.alarms.add(alarm), true);
  }

  takeRecords(records: readonly KeptRecord[]): void {
    for (const record of records) this.buffer.add(() => this.parts.store.records.set(record.station, record));
  }

  /** Removes a station's solutions at times whose observations have been set aside. Call it within that transaction. */
  withdraw(station: string, timesMs: readonly GpsMs[]): void {
    const times = new Set(timesMs);
    const isVoid = (solution: Solution): boolean => solution.station === station && times.has(solution.gpsMs);
    this.buffer.drop(isVoid);
    this.parts.store.results.withdraw(station, timesMs);
    const newest = this.newest.get(station);
    if (newest && isVoid(newest)) this.newest.delete(station);
  }
}
