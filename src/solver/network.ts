import type { AntennaCalibration } from '../gnss/antenna.js';
import type { Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';

export type Role = 'fiducial' | 'inner';

/** Where a survey found a marker. */
export interface SurveyedPosition {
  station: string;
  markerEcefM: Vector3;
  /** One standard deviation in the worst direction. */
  sdM: number;
  /** The epoch at which the marker stood there: the station's first in the survey. */
  gpsMs: GpsMs;
  /** `code`: metres, and all that a reference can get. `float` and `fixed`: by phase, against the network. */
  method: 'code' | 'float' | 'fixed';
}

export interface Station {
  id: string;
  role: Role;
  /** Fiducials always use all their bands. */
  bands: 'l1' | 'all';
  /** Displacements count from here. */
  markerEcefM: Vector3;
  /** From the marker to the antenna reference point. */
  antennaOffsetEnuM: Vector3;
  antenna?: AntennaCalibration;
  /** Present when the position comes from a survey, which then helps to find the first integers. */
  survey?: Pick<SurveyedPosition, 'sdM' | 'gpsMs'>;
}

/** Everything that the solver is told about a network. Plain data. */
export interface Network {
  /** The station held fixed: a fiducial (the paper's equation 2) or an inner station (equation 6). */
  reference: string;
  stations: readonly Station[];
}

export const DEFAULT_MASK_DEG: number = 10;

export interface SolverOptions {
  /** Apply the fiducials' corrections. Default true. */
  corrections?: boolean;
  /** Letters of the systems to use. Default `GECJ`. */
  systems?: string;
  /** Default 10. */
  elevationMaskDeg?: number;
  /** Learn each inner station's multipath from earlier days. Default true. */
  multipath?: boolean;
  /** Also report the α-derived and direct corrections of the inner baselines (the paper's Table 2). Default false. */
  innerCorrections?: boolean;
  /** Adjust the inner stations together. Without, no inner station's results or state depend on another's. Default true. */
  joint?: boolean;
  /** Also give each baseline's single differences, from which sessions are solved. Default false. */
  baselines?: boolean;
}
