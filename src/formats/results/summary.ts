import type { Vector3 } from '../../gnss/frames.js';

export const SUMMARY_VERSION: number = 1;

export interface StationSummary {
  id: string;
  role: 'fiducial' | 'inner';
  /** The marker, from which displacements count: ECEF metres. */
  xyz: Vector3;
  /** The same in degrees and metres above the ellipsoid. */
  llh: Vector3;
  antennaOffsetEnuM: Vector3;
  /** Present when the position was found from the data. */
  survey?: { method: 'code' | 'float' | 'fixed'; sdM: number; gpsTime: string };
}

/** A row of the paper's Table 2: the double-differenced L1 corrections of a baseline. */
export interface CorrectionSummary {
  from: string;
  to: string;
  kind: 'fiducial' | 'alpha' | 'direct';
  lengthKm: number;
  minM: number;
  maxM: number;
  meanM: number;
  sdM: number;
  doubleDifferences: number;
  /** On `direct` rows: by how much the α-derived corrections miss the same double differences. */
  rmsAgainstAlphaM?: number;
}

/** A station's rows of the paper's Tables 4 and 5. Triples are east, north and up. */
export interface BaselineSummary {
  from: string;
  to: string;
  lengthKm: number;
  epochs: Record<'fixed' | 'float' | 'none', number>;
  /** The rest leave out the station's first `settlingMinutes`, unless it has little else. */
  fixedPercent: number;
  /** Over all epochs that have a position. */
  meanEnuM?: Vector3;
  scatterEnuM?: Vector3;
  /** Over the fixed epochs, each solved with and without the corrections on the same integers. */
  comparison?: { epochs: number; uncorrectedEnuM: Vector3; correctedEnuM: Vector3; improvementPercent: Vector3 };
}

/** The content of `summary.json`. */
export interface Summary {
  version: number;
  network: string;
  reference: string;
  timeSystem: 'GPS';
  firstGpsTime?: string;
  lastGpsTime?: string;
  correctionsApplied: boolean;
  settlingMinutes: number;
  stations: StationSummary[];
  /** The paper's Table 3: for each inner station, the weight of each fiducial. */
  alpha: Record<string, Record<string, number>>;
  corrections: CorrectionSummary[];
  baselines: BaselineSummary[];
  warnings: string[];
}
