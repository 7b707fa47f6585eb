import { llhOf, rounded, roundedTriple } from '../../formats/results/numbers.js';
import { type StationSummary, SUMMARY_VERSION, type Summary } from '../../formats/results/summary.js';
import { ecefToGeodetic, norm, subtract, type Vector3 } from '../../gnss/frames.js';
import { formatGpsTime } from '../../gnss/time.js';
import { alphaWeights } from '../../solver/corrections/alpha.js';
import type { Network, Station, SurveyedPosition } from '../../solver/network.js';
import type { EpochResult, Solution } from '../../solver/results.js';
import { CorrectionTable } from './correction-table.js';
import { ScatterTable, SETTLING_MINUTES } from './scatter-table.js';

/** What was solved, and how. */
export interface Run {
  name: string;
  network: Network;
  surveyed: readonly SurveyedPosition[];
  corrections: boolean;
}

/** The running sums behind summary.json and the paper's tables. */
export class SummaryTables {
  private readonly scatters: Map<string, ScatterTable>;
  private readonly table: CorrectionTable = new CorrectionTable();
  private firstTime: string | undefined;
  private lastTime: string | undefined;

  constructor(private readonly run: Run) {
    const solved = run.network.stations.filter(({ id, role }) => role === 'inner' && id !== run.network.reference);
    this.scatters = new Map(solved.map(({ id }) => [id, new ScatterTable()]));
  }

  addSolution(solution: Solution): void {
    this.scatters.get(solution.station)?.add(solution);
  }

  /** `time` is the epoch's, as text. Returns its rows of corrections.csv. */
  addCorrections({ gpsMs, corrections }: Pick<EpochResult, 'gpsMs' | 'corrections'>, time: string): string {
    this.firstTime ??= time;
    this.lastTime = time;
    return this.table.add(gpsMs, time, corrections);
  }

  get hasPositions(): boolean {
    return [...this.scatters.values()].some((scatter) => scatter.hasPosition);
  }

  /** The stations that have no position in any epoch, each with the reason. */
  unsolved(): Map<string, string> {
    const without = [...this.scatters].filter(([, scatter]) => !scatter.hasPosition);
    return new Map(without.map(([id, scatter]) => [id, scatter.reason ?? 'no usable observations']));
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
      baselines: [...this.scatters].map(([to, scatter]) => ({
        from: network.reference,
        to,
        lengthKm: lengthKm(network.reference, to),
        ...scatter.summary(corrections && fiducials.length > 0),
      })),
      warnings: [...warnings],
    };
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
