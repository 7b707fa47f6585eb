import { eachDoubleDifference } from '../files/results/correction-table.js';
import type { Summary } from '../formats/results/summary.js';
import { type GpsMs, MS_PER_MINUTE } from '../gnss/time.js';
import type { Display } from '../hub/http/view.js';
import type { MonitorOutput } from '../monitor/monitor.js';
import type { Overview } from '../monitor/overview.js';
import { applies, type MonitorSettings, type WatchedNetwork } from '../monitor/settings.js';
import type { BaselineCorrections, EpochResult, Solution } from '../solver/results.js';
import { Coverage, causeOf, NO_DATA } from './report/coverage.js';
import type { Dot, Gathered, StationRecord } from './report/gathered.js';
import { reportPage } from './report/page.js';
import { Thinned } from './report/thinned.js';

/** All stations share this many dots, so that the file stays at a few megabytes. */
const EPOCH_BUDGET: number = 24_000;
const MOST_EPOCHS: number = 1500;
export const CORRECTION_EPOCHS: number = 240;
const MOST_BASELINES: number = 24;
const MOST_ALARMS: number = 500;
const HOURS_KEPT: number = 24;
/** The length of the first and the last stretch of fixed epochs. */
export const END_MS: number = 5 * MS_PER_MINUTE;
/** Each end is thinned to this step, which bounds the work at high rates. */
const END_STEP_MS: number = 5000;
/** A step of the whole network that is this many times its shortest is a gap. */
const GAP_STEPS: number = 10;

function dotOf({ gpsMs, status, position }: Solution): Dot | undefined {
  return position && { gpsMs, fixed: status === 'fixed', ...position };
}

/** Gathers report.html. Its memory does not grow with the period's length. */
export class Report {
  readonly gathered: Gathered;
  /** The most epochs of one station that are kept. */
  readonly epochsDrawn: number;
  private shortestStepMs: number = MS_PER_MINUTE;

  constructor(network: WatchedNetwork, settings: MonitorSettings, display: Display = { stations: [] }) {
    const solved = network.stations.filter((station) => applies('displacement', station, network.reference));
    const capacity = 2 * Math.ceil(Math.min(MOST_EPOCHS, EPOCH_BUDGET / solved.length) / 2);
    const fiducials = network.stations.filter(({ role }) => role === 'fiducial');
    const records = [...solved, ...fiducials].map(({ id, role }): [string, StationRecord] => [
      id,
      {
        isHeld: role === 'fiducial',
        epochs: new Thinned(capacity),
        finals: new Thinned(capacity),
        hours: new Thinned(2 * Math.ceil(capacity / 6)),
        days: new Thinned(2 * Math.ceil(capacity / 6)),
        firstEpochs: [],
        lastEpochs: [],
        firstHours: [],
        lastHours: [],
        coverage: new Coverage(settings.sleepsMs?.get(id)),
      },
    ]);
    this.epochsDrawn = capacity;
    this.gathered = {
      firstMs: 0,
      lastMs: 0,
      settings,
      display,
      stations: new Map(records),
      baselines: new Map(),
      alarms: [],
      alarmCount: 0,
      raised: new Map(),
      actions: [],
    };
  }

  /** Takes every epoch of a recording, in order. */
  add(result: EpochResult, findings: MonitorOutput): void {
    const { gpsMs, solutions } = result;
    const beforeMs = this.gathered.lastMs || gpsMs;
    this.gathered.firstMs ||= gpsMs;
    this.gathered.lastMs = gpsMs;
    this.shortestStepMs = Math.min(this.shortestStepMs, gpsMs - beforeMs || MS_PER_MINUTE);
    const isGap = gpsMs - beforeMs > GAP_STEPS * this.shortestStepMs;
    const byStation = new Map(solutions.map((solution) => [solution.station, solution]));
    for (const [id, { isHeld, coverage }] of this.gathered.stations) {
      if (!isHeld) coverage.add(beforeMs, gpsMs, isGap ? NO_DATA : causeOf(byStation.get(id)));
    }
    for (const solution of solutions) {
      this.addSample(solution);
      this.addToEnds(solution);
    }
    this.addCorrections(result);
    this.addFindings(findings);
  }

  addSample(solution: Solution): void {
    if (solution.position) this.gathered.stations.get(solution.station)?.epochs.offer(() => dotOf(solution) as Dot);
  }

  addFinals(solutions: Iterable<Solution>): void {
    for (const solution of solutions) {
      if (solution.position) this.gathered.stations.get(solution.station)?.finals.offer(() => dotOf(solution) as Dot);
    }
  }

  /** Takes a station's solutions in order; those between its first and its last minutes may be left out. */
  addToEnds(solution: Solution): void {
    const record = this.gathered.stations.get(solution.station);
    if (!record || solution.status !== 'fixed') return;
    const { firstEpochs, lastEpochs } = record;
    const dot = solution.gpsMs - (lastEpochs.at(-1)?.gpsMs ?? 0) >= END_STEP_MS && dotOf(solution);
    if (!dot) return;
    if (dot.gpsMs - (firstEpochs[0] ?? dot).gpsMs < END_MS) firstEpochs.push(dot);
    lastEpochs.push(dot);
    while (dot.gpsMs - lastEpochs[0].gpsMs >= END_MS) lastEpochs.shift();
  }

  addCorrections({ gpsMs, corrections }: Pick<EpochResult, 'gpsMs' | 'corrections'>): void {
    for (const baseline of corrections) this.addBaseline(gpsMs, baseline);
  }

  addFindings({ sessions, alarms }: MonitorOutput): void {
    const { gathered } = this;
    for (const session of sessions) {
      const record = gathered.stations.get(session.station);
      record?.[session.span === 'hourly' ? 'hours' : 'days'].offer(() => session);
      if (!record || session.span !== 'hourly' || session.status !== 'fixed') continue;
      if (record.firstHours.length < HOURS_KEPT) record.firstHours.push(session);
      if (record.lastHours.push(session) > HOURS_KEPT) record.lastHours.shift();
    }
    for (const alarm of alarms) {
      const { station, rule, state } = alarm;
      if (gathered.alarms.push(alarm) > MOST_ALARMS) gathered.alarms.shift();
      if (state === 'raised')
        gathered.raised.set(station, (gathered.raised.get(station) ?? new Set<string>()).add(rule));
    }
    gathered.alarmCount += alarms.length;
  }

  /** `overview` is the monitor's, at the end. */
  html(summary: Summary, overview: Overview): string {
    return reportPage(summary, this.gathered, overview);
  }

  private addBaseline(gpsMs: GpsMs, { from, to, kind, satellites }: BaselineCorrections): void {
    const { baselines } = this.gathered;
    const key = `${from} ${to} ${kind}`;
    if (!baselines.has(key) && (kind === 'fiducial' || baselines.size < MOST_BASELINES)) {
      baselines.set(key, { from, to, kind, epochs: new Thinned(CORRECTION_EPOCHS) });
    }
    baselines.get(key)?.epochs.offer(() => {
      const valuesM: number[] = [];
      eachDoubleDifference(satellites, (each, pivot) => {
        if (each.fixed) valuesM.push(each.valueM - pivot.valueM);
      });
      return { gpsMs, valuesM };
    });
  }
}
