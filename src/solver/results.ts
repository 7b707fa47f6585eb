import type { Vector3 } from '../gnss/frames.js';
import type { SatelliteId } from '../gnss/signals.js';
import type { GpsMs } from '../gnss/time.js';

export type Status = 'fixed' | 'float' | 'none';

/** `full`: from three or more fiducials with fixed integers. `partial`: from fewer, or from unfixed or aged ones. */
export type CorrectionLevel = 'full' | 'partial' | 'none';

/** The six elements of a symmetric matrix: east², north², up², east·north, east·up, north·up. */
export type Covariance = readonly [number, number, number, number, number, number];

export interface Position {
  /** The displacement from the station's position. */
  enuM: Vector3;
  covarianceM2: Covariance;
  /** The same epoch and integers without the fiducials' corrections (the paper's Table 4), when fixed. */
  uncorrectedEnuM?: Vector3;
}

/** One inner station at one epoch. */
export interface Solution {
  station: string;
  gpsMs: GpsMs;
  status: Status;
  correction: CorrectionLevel;
  satellites: number;
  /** Absent when the status is `none`. */
  position?: Position;
  /** Why there is no position. */
  reason?: 'no base data' | 'no ephemerides' | 'too few satellites';
}

/** One satellite's L1 residual on a baseline. Values of one system share an unknown offset: use their differences. */
export interface SatelliteCorrection {
  satellite: SatelliteId;
  elevationRad: number;
  valueM: number;
  sdM: number;
  fixed: boolean;
}

export interface BaselineCorrections {
  from: string;
  to: string;
  /** `fiducial`: V of equations 4 and 5. `alpha`: weighted for an inner station. `direct`: from its own two bands. */
  kind: 'fiducial' | 'alpha' | 'direct';
  satellites: SatelliteCorrection[];
}

export interface FiducialStatus {
  station: string;
  /** Whether it has data recent enough to use. */
  present: boolean;
  fixedSatellites: number;
  /** Set once the fiducial is found to have moved against the others: by how much. */
  movedEnuM?: Vector3;
  /** Set on one fiducial once most have moved against each other. Their motions, and the results, count from it. */
  datum?: boolean;
}

export interface SkyPosition {
  satellite: SatelliteId;
  azimuthRad: number;
  elevationRad: number;
  /** Scintillation or another fast disturbance is weighting it down. */
  disturbed: boolean;
}

export interface EpochResult {
  gpsMs: GpsMs;
  /** One for each inner station, but the reference, that has data in this epoch. */
  solutions: Solution[];
  corrections: BaselineCorrections[];
  fiducials: FiducialStatus[];
  sky: SkyPosition[];
  /** The number of independent double differences in the joint adjustment of two or more fixed inner stations. */
  doubleDifferences?: number;
  /** With four or more fiducials: the RMS by which their corrections miss a plane. */
  planeMisfitM?: number;
  /** Each is given once, when it first holds: a position far from what the receiver sees, a fiducial with one band. */
  warnings: string[];
}
