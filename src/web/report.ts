import { eachDoubleDifference } from '../files/results/correction-table.js';
import type { Summary } from '../formats/results/summary.js';
import type { Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';
import type { AlarmEvent } from '../monitor/alarms.js';
import type { MonitorOutput, Overview } from '../monitor/monitor.js';
import type { SessionWithMotion } from '../monitor/motion.js';
import { applies, type MonitorSettings, type WatchedNetwork } from '../monitor/settings.js';
import type { BaselineCorrections, EpochResult } from '../solver/results.js';
import { reportPage } from './report/page.js';
import { Thinned } from './report/thinned.js';

export interface StationRecord {
  epochs: Thinned<{ gpsMs: GpsMs; fixed: boolean; enuM: Vector3; uncorrectedEnuM?: Vector3 }>;
  hours: Thinned<SessionWithMotion>;
  /** The last day's, for the latest displacement and the forecast. */
  lastHours: SessionWithMotion[];
}

export interface BaselineRecord extends Pick<BaselineCorrections, 'from' | 'to' | 'kind'> {
  epochs: Thinned<{ gpsMs: GpsMs; valuesM: number[] }>;
}

/** What the report's figures are drawn from. */
export interface Gathered {
  firstMs: GpsMs;
  lastMs: GpsMs;
  settings: MonitorSettings;
  stations: Map<string, StationRecord>;
  baselines: Map<string, BaselineRecord>;
  /** The latest, and how many there were. */
  alarms: AlarmEvent[];
  alarmCount: number;
}

/** All stations share this many dots, so that the file stays at a few megabytes. */
const EPOCH_BUDGET: number = 24_000;
const MOST_EPOCHS: number = 1500;
const CORRECTION_EPOCHS: number = 240;
const MOST_BASELINES: number = 24;
const MOST_ALARMS: number = 500;
const HOURS_KEPT: number = 24;

/** Gathers report.html while a recording is solved. Its memory does not grow with the recording's length. */
export class Report {
  private readonly gathered: Gathered;

  constructor(network: WatchedNetwork, settings: MonitorSettings) {
    const solved = network.stations.filter((station) => applies('displacement', station, network.reference));
    const capacity = 2 * Math.ceil(Math.min(MOST_EPOCHS, EPOCH_BUDGET / solved.length) / 2);
    const records = solved.map(({ id }): [string, StationRecord] => [
      id,
      { epochs: new Thinned(capacity), hours: new Thinned(2 * Math.ceil(capacity / 6)), lastHours: [] },
    ]);
    this.gathered = {
      firstMs: 0,
      lastMs: 0,
      settings,
      stations: new Map(records),
      baselines: new Map(),
      alarms: [],
      alarmCount: 0,
    };
  }

  add({ gpsMs, solutions, corrections }: EpochResult, findings: MonitorOutput): void {
    this.gathered.firstMs ||= gpsMs;
    this.gathered.lastMs = gpsMs;
    for (const { station, status, position } of solutions) {
      if (!position) continue;
      const { enuM, uncorrectedEnuM } = position;
      this.gathered.stations
        .get(station)
        ?.epochs.offer(() => ({ gpsMs, fixed: status === 'fixed', enuM, uncorrectedEnuM }));
    }
    for (const baseline of corrections) this.addCorrections(gpsMs, baseline);
    this.addFindings(findings);
  }

  addFindings({ sessions, alarms }: MonitorOutput): void {
    for (const session of sessions) {
      const record = session.span === 'hourly' && this.gathered.stations.get(session.station);
      if (!record) continue;
      record.hours.offer(() => session);
      if (record.lastHours.push(session) > HOURS_KEPT) record.lastHours.shift();
    }
    for (const alarm of alarms) if (this.gathered.alarms.push(alarm) > MOST_ALARMS) this.gathered.alarms.shift();
    this.gathered.alarmCount += alarms.length;
  }

  /** `overview` is the monitor's, at the end. */
  html(summary: Summary, overview: Overview): string {
    return reportPage(summary, this.gathered, overview);
  }

  private addCorrections(gpsMs: GpsMs, { from, to, kind, satellites }: BaselineCorrections): void {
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
