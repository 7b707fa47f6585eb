// A few numbers for every epoch that awaits its final solution.
import { add, subtract, type Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import type { CorrectionLevel, Solution } from '../results.js';

export const CORRECTIONS: readonly CorrectionLevel[] = ['none', 'partial', 'full'];
export const REASONS: readonly Solution['reason'][] = ['too few satellites', 'no base data', 'no ephemerides'];

/** Plain data. Times count from `startMs`, which keeps them exact as 32-bit floats for four hours. */
export interface EpochLog {
  startMs: GpsMs;
  count: number;
  values: Float32Array;
}

export interface LoggedEpoch {
  gpsMs: GpsMs;
  /** Since the last frame before it. Absent if the epoch has too few phases. */
  movedEnuM: Vector3 | undefined;
  correction: CorrectionLevel;
  reason: Solution['reason'];
  /** Where the live solution was fixed: its position, and what leaving out the corrections adds to that. */
  liveEnuM: Vector3 | undefined;
  uncorrectionEnuM: Vector3 | undefined;
}

const [TIME, CORRECTION, REASON, MOVED, LIVE, UNCORRECTION, STRIDE]: number[] = [0, 1, 2, 3, 6, 9, 12];
const ABSENT: Vector3 = [Number.NaN, Number.NaN, Number.NaN];

export function newEpochLog(): EpochLog {
  return { startMs: 0, count: 0, values: new Float32Array(0) };
}

export function logEpoch(
  log: EpochLog,
  gpsMs: GpsMs,
  movedEnuM: Vector3 | undefined,
  live: Solution | undefined,
  originEnuM: Vector3,
): void {
  if (log.count === 0) log.startMs = gpsMs;
  const at = log.count++ * STRIDE;
  if (at === log.values.length) {
    const grown = new Float32Array(Math.ceil(1.25 * log.count + 64) * STRIDE);
    grown.set(log.values);
    log.values = grown;
  }
  const { values } = log;
  const fixed = live?.status === 'fixed' ? live.position : undefined;
  values[at + TIME] = gpsMs - log.startMs;
  values[at + CORRECTION] = CORRECTIONS.indexOf(live?.correction ?? 'none');
  values[at + REASON] = Math.max(0, REASONS.indexOf(live?.reason));
  values.set(movedEnuM ?? ABSENT, at + MOVED);
  values.set(fixed ? subtract(fixed.enuM, originEnuM) : ABSENT, at + LIVE);
  values.set(fixed?.uncorrectedEnuM ? subtract(fixed.uncorrectedEnuM, fixed.enuM) : ABSENT, at + UNCORRECTION);
}

export function loggedEpochs({ startMs, count, values }: EpochLog, originEnuM: Vector3): LoggedEpoch[] {
  const vector = (at: number): Vector3 | undefined =>
    Number.isNaN(values[at]) ? undefined : [values[at], values[at + 1], values[at + 2]];
  return Array.from({ length: count }, (_, index) => {
    const at = index * STRIDE;
    const liveEnuM = vector(at + LIVE);
    return {
      gpsMs: startMs + values[at + TIME],
      movedEnuM: vector(at + MOVED),
      correction: CORRECTIONS[values[at + CORRECTION]],
      reason: REASONS[values[at + REASON]],
      liveEnuM: liveEnuM && add(liveEnuM, originEnuM),
      uncorrectionEnuM: vector(at + UNCORRECTION),
    };
  });
}

export function forgetBefore(log: EpochLog, gpsMs: GpsMs): void {
  const { values } = log;
  let gone = 0;
  while (gone < log.count && log.startMs + values[gone * STRIDE + TIME] < gpsMs) gone++;
  values.copyWithin(0, gone * STRIDE, log.count * STRIDE);
  log.count -= gone;
  for (let index = 0; index < log.count; index++) values[index * STRIDE + TIME] -= gpsMs - log.startMs;
  log.startMs = gpsMs;
}
