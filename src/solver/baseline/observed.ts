import type { Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import type { Link } from '../reduction/difference.js';
import type { Expectation } from './noise.js';

/** What one baseline observed at one epoch. It holds none of the live solution's integers. */
export interface BaselineEpoch {
  station: string;
  base: string;
  gpsMs: GpsMs;
  /** Observed minus computed; for an inner station, with the fiducials' corrections and its multipath taken out. */
  links: readonly Link[];
  /** The displacement about which the ranges were computed. */
  originEnuM: Vector3;
  expected: Expectation;
}
