import { join } from 'node:path';
import {
  ALARM_HEADER,
  alarmLine,
  EPOCH_HEADER,
  epochLine,
  SESSION_HEADER,
  sessionLine,
} from '../../formats/results/csv.js';
import { llhOf, rounded, roundedTriple } from '../../formats/results/numbers.js';
import { posHeader, posLiner } from '../../formats/results/pos.js';
import type { Row, SeriesHead } from '../../formats/results/series.js';
import { type StationSummary, SUMMARY_VERSION, type Summary } from '../../formats/results/summary.js';
import { ecefToGeodetic, norm, subtract, type Vector3 } from '../../gnss/frames.js';
import { formatGpsTime } from '../../gnss/time.js';
import type { MonitorOutput } from '../../monitor/monitor.js';
import { alphaWeights } from '../../solver/corrections/alpha.js';
import type { Network, Station, SurveyedPosition } from '../../solver/network.js';
import type { EpochResult, Solution } from '../../solver/results.js';
import { stationsWithSessions } from '../../solver/sessions/fiducials.js';
import type { Span } from '../../solver/sessions/session.js';
import { makeFolder, TextOutput } from '../text-output.js';
import { CORRECTIONS_HEADER, CorrectionTable } from './correction-table.js';
import { ScatterTable, SETTLING_MINUTES } from './scatter-table.js';

/** What was solved, and how. */
export interface Run {
  name: string;
  network: Network;
  surveyed: readonly SurveyedPosition[];
  corrections: boolean;
}

interface StationFiles {
  epochs: TextOutput;
  final: TextOutput;
  pos: TextOutput;
  posLine: (row: Row, time: string) => string;
  scatter: ScatterTable;
}

/** The series of a network: one for each inner station but the reference. */
export function seriesHeads(name: string, { reference, stations }: Network): SeriesHead[] {
  const referenceEcefM = stations.find(({ id }) => id === reference)?.markerEcefM as Vector3;
  return stations
    .filter(({ id, role }) => role === 'inner' && id !== reference)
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
  private readonly table: CorrectionTable = new CorrectionTable();
  private readonly corrections: TextOutput;
  private readonly alarms: TextOutput;
  private firstTime: string | undefined;
  private lastTime: string | undefined;

  constructor(
    private readonly folder: string,
    private readonly run: Run,
  ) {
    makeFolder(folder);
    for (const head of seriesHeads(run.name, run.network)) {
      this.stations.set(head.station, {
        epochs: this.open(`${head.station}.csv`, EPOCH_HEADER),
        final: this.open(`${head.station}.final.csv`, EPOCH_HEADER),
        pos: this.open(`${head.station}.pos`, posHeader(head)),
        posLine: posLiner(head),
        scatter: new ScatterTable(),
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
    this.firstTime ??= time;
    this.lastTime = time;
    for (const solution of solutions) {
      const files = this.stations.get(solution.station);
      files?.epochs.write(epochLine(solution, time));
      files?.pos.write(files.posLine(solution, time));
      files?.scatter.add(solution);
    }
    this.corrections.write(this.table.add(gpsMs, time, corrections));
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
    return [...this.stations.values()].some(({ scatter }) => scatter.hasPosition);
  }

  /** The stations that have no position in any epoch, each with the reason. */
  unsolved(): Map<string, string> {
    const without = [...this.stations].filter(([, { scatter }]) => !scatter.hasPosition);
    return new Map(without.map(([id, { scatter }]) => [id, scatter.reason ?? 'no usable observations']));
  }

  summary(warnings: readonly string[]): Summary {
    const { name, network, surveyed, corrections } = this.run;
    const places = new Map(network.stations.map(({ id, markerEcefM }) => [id, markerEcefM]));
    const lengthKm = (from: string, to: string): number =>
      rounded(norm(subtract(places.get(to) as Vector3, places.get(from) as Vector3)) / 1000, 4);
    const { fiducials, weights } = alphaWeights(network);
    const byFiducial = (values: readonly number[]): Record<string, number> =>
      Object.fromEntries(values.map((value, index) => [fiducials[index], rounded(value, 6)]));
    return {
      version: SUMMARY_VERSION,
      network: name,
      reference: network.reference,
      timeSystem: 'GPS',
      firstGpsTime: this.firstTime,
      lastGpsTime: this.lastTime,
      correctionsApplied: corrections,
      settlingMinutes: SETTLING_MINUTES,
      stations: network.stations.map((station) => stationSummary(station, surveyed)),
      alpha: Object.fromEntries([...weights].map(([id, values]) => [id, byFiducial(values)])),
      corrections: this.table.summary(lengthKm),
      baselines: [...this.stations].map(([to, { scatter }]) => ({
        from: network.reference,
        to,
        lengthKm: lengthKm(network.reference, to),
        ...scatter.summary(corrections && fiducials.length > 0),
      })),
      warnings: [...warnings],
    };
  }

  commit(): void {
    for (const output of this.outputs) output.commit();
  }

  /** Removes what `commit` has not named. */
  discard(): void {
    for (const output of this.outputs) output.discard();
  }
}

function stationSummary(station: Station, surveyed: readonly SurveyedPosition[]): StationSummary {
  const { id, role, markerEcefM, antennaOffsetEnuM } = station;
  const found = surveyed.find((each) => each.station === id);
  return {
    id,
    role,
    xyz: roundedTriple(markerEcefM, 5),
    llh: llhOf(ecefToGeodetic(markerEcefM)),
    antennaOffsetEnuM,
    survey: found && { method: found.method, sdM: rounded(found.sdM, 4), gpsTime: formatGpsTime(found.gpsMs) },
  };
}
