import { join } from 'node:path';
import {
  ALARM_HEADER,
  alarmLine,
  EPOCH_HEADER,
  epochLine,
  SESSION_HEADER,
  sessionLine,
} from '../../formats/results/csv.js';
import { posHeader, posLiner } from '../../formats/results/pos.js';
import type { Row, SeriesHead } from '../../formats/results/series.js';
import type { Summary } from '../../formats/results/summary.js';
import type { Vector3 } from '../../gnss/frames.js';
import { formatGpsTime } from '../../gnss/time.js';
import type { MonitorOutput } from '../../monitor/monitor.js';
import type { Network, Role } from '../../solver/network.js';
import type { EpochResult, Solution } from '../../solver/results.js';
import { stationsWithSessions } from '../../solver/sessions/fiducials.js';
import type { Span } from '../../solver/sessions/session.js';
import { makeFolder, TextOutput } from '../text-output.js';
import { CORRECTIONS_HEADER } from './correction-table.js';
import { type Run, SummaryTables } from './summary-tables.js';

interface StationFiles {
  epochs: TextOutput;
  final: TextOutput;
  pos: TextOutput;
  posLine: (row: Row, time: string) => string;
}

/** The series of a network: one for each inner station but the reference, or one for each fiducial. */
export function seriesHeads(name: string, { reference, stations }: Network, of: Role = 'inner'): SeriesHead[] {
  const referenceEcefM = stations.find(({ id }) => id === reference)?.markerEcefM as Vector3;
  return stations
    .filter(({ id, role }) => role === of && (role === 'fiducial' || id !== reference))
    .map(({ id, markerEcefM, antennaOffsetEnuM }) => ({
      network: name,
      station: id,
      markerEcefM,
      antennaHeightM: antennaOffsetEnuM[2],
      reference,
      referenceEcefM,
    }));
}

/** Writes a folder of results as they come, and keeps only running sums. Nothing has its name until `commit`. */
export class ResultFolder {
  private readonly outputs: TextOutput[] = [];
  private readonly stations: Map<string, StationFiles> = new Map();
  private readonly sessions: Map<string, Record<Span, TextOutput>> = new Map();
  private readonly tables: SummaryTables;
  private readonly corrections: TextOutput;
  private readonly alarms: TextOutput;

  constructor(
    private readonly folder: string,
    run: Run,
  ) {
    makeFolder(folder);
    this.tables = new SummaryTables(run);
    for (const head of seriesHeads(run.name, run.network)) {
      this.stations.set(head.station, {
        epochs: this.open(`${head.station}.csv`, EPOCH_HEADER),
        final: this.open(`${head.station}.final.csv`, EPOCH_HEADER),
        pos: this.open(`${head.station}.pos`, posHeader(head)),
        posLine: posLiner(head),
      });
    }
    for (const id of stationsWithSessions(run.network)) {
      const open = (span: Span): TextOutput => this.open(`${id}.${span}.csv`, SESSION_HEADER);
      this.sessions.set(id, { hourly: open('hourly'), daily: open('daily') });
    }
    this.corrections = this.open('corrections.csv', CORRECTIONS_HEADER);
    this.alarms = this.open('alarms.csv', ALARM_HEADER);
  }

  /** Adds a file to the folder. */
  open(name: string, text: string): TextOutput {
    const output = new TextOutput(join(this.folder, name), text);
    this.outputs.push(output);
    return output;
  }

  add({ gpsMs, solutions, corrections }: EpochResult): void {
    const time = formatGpsTime(gpsMs);
    for (const solution of solutions) {
      const files = this.stations.get(solution.station);
      files?.epochs.write(epochLine(solution, time));
      files?.pos.write(files.posLine(solution, time));
      this.tables.addSolution(solution);
    }
    this.corrections.write(this.tables.addCorrections({ gpsMs, corrections }, time));
  }

  addFinals(solutions: Iterable<Solution>): void {
    for (const solution of solutions) {
      this.stations.get(solution.station)?.final.write(epochLine(solution, formatGpsTime(solution.gpsMs)));
    }
  }

  addFindings({ sessions, alarms }: MonitorOutput): void {
    for (const session of sessions) this.sessions.get(session.station)?.[session.span].write(sessionLine(session));
    for (const alarm of alarms) this.alarms.write(alarmLine(alarm));
  }

  get hasPositions(): boolean {
    return this.tables.hasPositions;
  }

  /** The stations that have no position in any epoch, each with the reason. */
  unsolved(): Map<string, string> {
    return this.tables.unsolved();
  }

  summary(warnings: readonly string[]): Summary {
    return this.tables.summary(warnings);
  }

  commit(): void {
    for (const output of this.outputs) output.commit();
  }

  /** Removes what `commit` has not named. */
  discard(): void {
    for (const output of this.outputs) output.discard();
  }
}
