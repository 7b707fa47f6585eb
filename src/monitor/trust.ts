// How far an epoch's stated covariance is believed. Wrong integers and unsettled corrections are most common just after
// a fix is gained, and just after the solver's deviations have dropped.
import { type GpsMs, MS_PER_MINUTE } from '../gnss/time.js';
import { mixed } from '../solver/algebra/covariance.js';
import type { CorrectionLevel, Covariance, Solution } from '../solver/results.js';

/** Plain data. */
export interface Trust {
  /** The last epoch that had no fix, that followed a gap, or whose corrections were of another kind than before. */
  brokenMs?: GpsMs;
  /** The latest fixed epoch, and the sum of the variances that it was given before its fix's age counted. */
  fixedMs?: GpsMs;
  varianceM2: number;
  correction?: CorrectionLevel;
  /** The time between the last two solutions. */
  intervalMs?: number;
}

/** A fix that has just been gained counts with this many times its variance. */
const FRESH_FACTOR: number = 6;
/** A float solution can show a large slide, but its deviations are the least trustworthy: they count fourfold. */
const FLOAT_FACTOR: number = 16;
const FADING_MS: number = 4 * MS_PER_MINUTE;
/** A gap is this long, and this many of the station's intervals. */
const GAP_MS: number = 2 * MS_PER_MINUTE;
const GAP_INTERVALS: number = 3;

export function newTrust(): Trust {
  return { brokenMs: undefined, fixedMs: undefined, varianceM2: 0, correction: undefined, intervalMs: undefined };
}

/** Call for each of a station's positions in order. */
export function believed(trust: Trust, { gpsMs, status, correction }: Solution, stated: Covariance): Covariance {
  if (status !== 'fixed') {
    trust.brokenMs = gpsMs;
    return mixed(stated, FLOAT_FACTOR);
  }
  const stepMs = gpsMs - (trust.fixedMs ?? gpsMs);
  if (stepMs > Math.max(GAP_MS, GAP_INTERVALS * (trust.intervalMs ?? Infinity))) trust.brokenMs = gpsMs;
  if (correction !== (trust.correction ?? correction)) trust.brokenMs = gpsMs;
  trust.correction = correction;
  const statedM2 = stated[0] + stated[1] + stated[2];
  trust.varianceM2 = Math.max(statedM2, trust.varianceM2 * Math.exp(-stepMs / FADING_MS));
  trust.fixedMs = gpsMs;
  trust.intervalMs = stepMs || undefined;
  const freshness = trust.brokenMs === undefined ? 0 : Math.exp((trust.brokenMs - gpsMs) / FADING_MS);
  return mixed(stated, (trust.varianceM2 / statedM2) * (1 + (FRESH_FACTOR - 1) * freshness));
}
