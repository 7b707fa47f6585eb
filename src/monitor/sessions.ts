import { add, scale, subtract, type Vector3 } from '../gnss/frames.js';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { eachAxis, isPositiveDefinite, mixed, stretched } from '../solver/algebra/covariance.js';
import type { CorrectionLevel, Position, Solution } from '../solver/results.js';
import { type Session, windowStart } from '../solver/sessions/session.js';
import { adjust, epochMean, type Mean } from './mean.js';
import { meanVariance, middleMs } from './noise.js';
import { offsetAt, withOffsets, withoutOffsets } from './offsets.js';
import type { OffsetEvent } from './settings.js';
import { fitTrend, sigmasOf } from './trend.js';

/** The epochs of one status in the open hour. */
interface Tally {
  minutes: Mean[];
  openMinute: Mean[];
  epochs: number;
  satellites: number;
  corrections: Record<CorrectionLevel, number>;
  lowestEnuM: [number, number, number];
  highestEnuM: [number, number, number];
  /** The sum and count of uncorrected minus corrected positions. */
  correctionSumEnuM: Vector3;
  correctionCount: number;
}

/** One station's open hour. Plain data of bounded size: epochs are adjusted minute by minute. */
export type OpenHour = Partial<Record<Session['status'], Tally>>;

/** A solution's position, unless it has none that could be weighted. */
export function usablePosition({ position }: Solution): Position | undefined {
  const usable = position && isPositiveDefinite(position.covarianceM2) && position.enuM.every(Number.isFinite);
  return usable ? position : undefined;
}

/** Adds an epoch to its hour. Returns the minute of fixed epochs that this closes, if any, with offsets taken out. */
export function addToHour(hour: OpenHour, solution: Solution, events: readonly OffsetEvent[]): Mean | undefined {
  const { status, gpsMs } = solution;
  const position = usablePosition(solution);
  if (!position || status === 'none') return undefined;
  hour[status] ??= newTally();
  const tally = hour[status];
  const openMs = tally.openMinute[0]?.firstMs ?? gpsMs;
  const closed = windowStart(gpsMs, MS_PER_MINUTE) > openMs ? closeMinute(tally) : undefined;
  const epoch = withoutOffsets(epochMean(gpsMs, position), events);
  tally.openMinute.push(epoch);
  tally.epochs++;
  tally.satellites += solution.satellites;
  tally.corrections[solution.correction]++;
  for (let axis = 0; axis < 3; axis++) {
    tally.lowestEnuM[axis] = Math.min(tally.lowestEnuM[axis], epoch.enuM[axis]);
    tally.highestEnuM[axis] = Math.max(tally.highestEnuM[axis], epoch.enuM[axis]);
  }
  if (position.uncorrectedEnuM) {
    tally.correctionSumEnuM = add(tally.correctionSumEnuM, subtract(position.uncorrectedEnuM, position.enuM));
    tally.correctionCount++;
  }
  return status === 'fixed' ? closed : undefined;
}

function newTally(): Tally {
  return {
    minutes: [],
    openMinute: [],
    epochs: 0,
    satellites: 0,
    corrections: { full: 0, partial: 0, none: 0 },
    lowestEnuM: [Infinity, Infinity, Infinity],
    highestEnuM: [-Infinity, -Infinity, -Infinity],
    correctionSumEnuM: [0, 0, 0],
    correctionCount: 0,
  };
}

export function closeMinute(tally: Tally | undefined): Mean | undefined {
  if (!tally?.openMinute.length) return undefined;
  const minute = adjust(tally.openMinute);
  tally.minutes.push(minute);
  tally.openMinute = [];
  return minute;
}

export function closeHour(station: string, hour: OpenHour, events: readonly OffsetEvent[]): Session | undefined {
  const tally = hour.fixed ?? hour.float;
  if (!tally) return undefined;
  closeMinute(tally);
  const adjusted = adjustWindow(tally.minutes, events);
  const { correctionSumEnuM, correctionCount } = tally;
  return {
    station,
    span: 'hourly',
    gpsMs: windowStart(adjusted.firstMs, MS_PER_HOUR),
    status: hour.fixed ? 'fixed' : 'float',
    correction: commonest(tally.corrections),
    satellites: Math.round(tally.satellites / tally.epochs),
    ...adjusted,
    lowestEnuM: add(tally.lowestEnuM, offsetAt(events, adjusted.firstMs)),
    highestEnuM: add(tally.highestEnuM, offsetAt(events, adjusted.firstMs)),
    ...(correctionCount > 0 && { uncorrectedEnuM: add(adjusted.enuM, scale(correctionSumEnuM, 1 / correctionCount)) }),
  };
}

/** The session of one station's hours in one day, in order. It stacks their normal equations. */
export function dailySession(hourly: readonly Session[], events: readonly OffsetEvent[]): Session | undefined {
  const fixed = hourly.filter((hour) => hour.status === 'fixed');
  const hours = fixed.length > 0 ? fixed : hourly;
  if (hours.length === 0) return undefined;
  const { station, status } = hours[0];
  const own = events.filter((event) => event.station === station);
  const adjusted = adjustWindow(
    hours.map((hour) => sessionMean(hour, own)),
    own,
  );
  const corrections = { full: 0, partial: 0, none: 0 };
  for (const hour of hours) corrections[hour.correction] += hour.epochs;
  const gaps = hours.flatMap(({ uncorrectedEnuM, enuM }) => (uncorrectedEnuM ? [subtract(uncorrectedEnuM, enuM)] : []));
  const extremes = (key: 'lowestEnuM' | 'highestEnuM', pick: (...values: number[]) => number): Vector3 => {
    const all = hours.map((hour) => subtract(hour[key], offsetAt(own, hour.firstMs)));
    return add(
      eachAxis((axis) => pick(...all.map((enuM) => enuM[axis]))),
      offsetAt(own, adjusted.firstMs),
    );
  };
  return {
    station,
    span: 'daily',
    gpsMs: windowStart(adjusted.firstMs, MS_PER_DAY),
    status,
    correction: commonest(corrections),
    satellites: Math.round(hours.reduce((sum, hour) => sum + hour.satellites * hour.epochs, 0) / adjusted.epochs),
    ...adjusted,
    lowestEnuM: extremes('lowestEnuM', Math.min),
    highestEnuM: extremes('highestEnuM', Math.max),
    ...(gaps.length > 0 && { uncorrectedEnuM: add(adjusted.enuM, scale(gaps.reduce(add), 1 / gaps.length)) }),
  };
}

/** A session as a part of a longer window, with its station's events taken out. */
export function sessionMean(session: Session, events: readonly OffsetEvent[]): Mean {
  const { firstMs, lastMs, enuM, epochs } = session;
  const epochCovarianceM2 = mixed(session.covarianceM2, 1 / meanVariance(session));
  return withoutOffsets({ firstMs, lastMs, enuM, epochs, epochCovarianceM2 }, events);
}

/** A trend this significant is ground motion, and no error. */
const MOVING_SIGMAS: number = 6;

/** The parts of a station that moves, carried along its velocity to the middle of their time. */
function atMiddle(parts: readonly Mean[]): readonly Mean[] {
  const velocity = fitTrend(parts, 1);
  if (!velocity || sigmasOf(velocity) < MOVING_SIGMAS) return parts;
  const centreMs = (parts[0].firstMs + parts[parts.length - 1].lastMs) / 2;
  return parts.map((part) => ({
    ...part,
    enuM: add(part.enuM, scale(velocity.enu, (centreMs - middleMs(part)) / MS_PER_DAY)),
  }));
}

/**
 * The deviations weigh the stated ones equally with those that the residuals show: a window has few independent
 * residuals, and they cannot show the errors that last all through it.
 */
function adjustWindow(
  window: readonly Mean[],
  events: readonly OffsetEvent[],
): Pick<Session, 'firstMs' | 'lastMs' | 'epochs' | 'enuM' | 'covarianceM2'> {
  const parts = atMiddle(window);
  const mean = adjust(parts);
  const kept = meanVariance(mean);
  const expected = parts.reduce((sum, part) => sum + meanVariance(part) - kept, 0);
  const factors = eachAxis((axis) => {
    const squares = parts.map((part) => (part.enuM[axis] - mean.enuM[axis]) ** 2 / part.epochCovarianceM2[axis]);
    return expected > 1 ? (1 + squares.reduce((sum, square) => sum + square) / expected) / 2 : 1;
  });
  const { firstMs, lastMs, epochs, enuM } = withOffsets(mean, events);
  return { firstMs, lastMs, epochs, enuM, covarianceM2: mixed(stretched(mean.epochCovarianceM2, factors), kept) };
}

function commonest(counts: Record<CorrectionLevel, number>): CorrectionLevel {
  if (counts.full >= Math.max(counts.partial, counts.none)) return 'full';
  return counts.partial >= counts.none ? 'partial' : 'none';
}
