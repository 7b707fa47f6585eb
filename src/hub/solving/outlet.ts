import type { GpsMs } from '../../gnss/time.js';
import type { MonitorOutput } from '../../monitor/monitor.js';
import type { Solution } from '../../solver/results.js';
import type { Session } from '../../solver/sessions/session.js';
import { type FinalBatch, finalSolutions, overrulingWarning } from '../../solver/sessions/solver.js';
import type { Journal } from '../journal.js';
import type { Publisher } from '../publisher.js';
import type { KeptRecord } from '../store/facts.js';
import type { Store } from '../store/store.js';
import type { ClosedHour } from './overrulings.js';
import type { Progress } from './passes.js';
import { ResultBuffer } from './result-buffer.js';

const FINALS_AT_ONCE: number = 1200;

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

  takeFindings({ alarms }: MonitorOutput): void {
    for (const alarm of alarms) this.buffer.add(() => this.parts.store.alarms.add(alarm), true);
  }

  /** Stores final solutions, yielding after each short transaction: an hour at 1 Hz would hold up the live epochs. */
  *storeFinals(batches: readonly FinalBatch[], keptFromMs: GpsMs): Generator<void, void> {
    const { store } = this.parts;
    for (const batch of batches) {
      const solutions = [...finalSolutions(batch)].filter(({ gpsMs }) => gpsMs >= keptFromMs);
      for (; solutions.length > 0; yield) {
        store.transaction((): void => {
          for (const solution of solutions.splice(0, FINALS_AT_ONCE)) store.results.addSolution(solution, 'final');
        });
      }
    }
  }

  /** Stores the sessions of an hour of these stations, in the place of what was stored of it. Returns the sessions that are kept. */
  takeHour({ hourMs, states, ...closed }: ClosedHour, stations: readonly string[], keptFromMs: GpsMs): Session[] {
    const { store, log } = this.parts;
    const sessions = closed.sessions.filter(({ gpsMs }) => gpsMs >= keptFromMs);
    for (const overruling of closed.overruled) log.warnOnce(overrulingWarning(overruling));
    this.buffer.add((): void => {
      for (const station of hourMs >= keptFromMs ? stations : [])
        store.results.removeSession(station, 'hourly', hourMs);
      for (const session of sessions) store.results.addSession(session);
    }, true);
    if (states.beforeMs > keptFromMs) this.buffer.add(() => store.sessionStates.save(states));
    return sessions;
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
