import type { Vector3 } from '../../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../../gnss/time.js';
import type { CorrectionLevel, Covariance } from '../results.js';

export type Span = 'hourly' | 'daily';

export const SPAN_MS: Readonly<Record<Span, number>> = { hourly: MS_PER_HOUR, daily: MS_PER_DAY };

/** One station's adjusted position for an hour or a day of GPS time. Plain data that JSON keeps. */
export interface Session {
  station: string;
  span: Span;
  /** The start of the window. */
  gpsMs: GpsMs;
  /** The first and last epochs used. */
  firstMs: GpsMs;
  lastMs: GpsMs;
  /** Phases with fixed integers are used where the window has any, and float ones only where it has none. */
  status: 'fixed' | 'float';
  /** That of most of its epochs. */
  correction: CorrectionLevel;
  /** The mean number in an epoch. */
  satellites: number;
  epochs: number;
  /** The mean displacement from `firstMs` to `lastMs`, with the events' offsets as at `firstMs`. */
  enuM: Vector3;
  /** Allows for correlation in time. */
  covarianceM2: Covariance;
  /** The extremes of its epochs, so that a plot of years hides nothing. */
  lowestEnuM: Vector3;
  highestEnuM: Vector3;
  uncorrectedEnuM?: Vector3;
  /** The largest sudden movement within the window, dated by the first epoch used after it. */
  step?: Step;
}

export interface Step {
  gpsMs: GpsMs;
  enuM: Vector3;
}

/** A known change of a station's antenna, which is no movement of the ground. */
export interface Offset {
  station: string;
  gpsMs: GpsMs;
  offsetEnuM: Vector3;
}

export function windowStart(gpsMs: GpsMs, lengthMs: number): GpsMs {
  return Math.floor(gpsMs / lengthMs) * lengthMs;
}
