import {
  displaced,
  dot,
  ecefToGeodetic,
  localFrame,
  norm,
  scale,
  subtract,
  toEnu,
  type Vector3,
} from '../gnss/frames.js';
import type { Covariance } from '../solver/results.js';
import { times } from './covariance.js';
import { fromZero } from './offsets.js';
import { type Session, SPAN_MS, sessionMean } from './sessions.js';
import type { OffsetEvent } from './settings.js';
import { type Estimate, fitTrend, inverseVelocity, VELOCITY_WINDOWS } from './trend.js';

/** What a session means, given the station's zero, events and earlier sessions. Derived, and so never stored. */
export interface Motion {
  fromZeroEnuM?: Vector3;
  /** Metres a day, over the day (hourly sessions) or the week (daily ones) that ends with this session. */
  velocity?: Estimate;
  inverseVelocity?: { daysPerM: number; sdDaysPerM: number };
}

export type SessionWithMotion = Session & Motion;

/** `earlier` holds sessions of the same station and span, in order; any that are too old or too new are ignored. */
export function withMotion(
  session: Session,
  earlier: readonly Session[],
  zeroEnuM: Vector3 | undefined,
  events: readonly OffsetEvent[],
): SessionWithMotion {
  const afterMs = session.gpsMs - VELOCITY_WINDOWS[session.span] * SPAN_MS[session.span];
  const window = [...earlier.filter(({ gpsMs }) => gpsMs > afterMs && gpsMs < session.gpsMs), session];
  const means = window.filter(({ status }) => status === 'fixed').map((each) => sessionMean(each, events));
  const velocity = fitTrend(means, 1);
  return {
    ...session,
    fromZeroEnuM: zeroEnuM && fromZero(session.enuM, session.firstMs, zeroEnuM, events),
    velocity,
    inverseVelocity: velocity && inverseVelocity(velocity),
  };
}

/** One end of a line. A station that is held fixed has no displacement and no covariance. */
export interface LineEnd {
  markerEcefM: Vector3;
  displacementEnuM?: Vector3;
  covarianceM2?: Covariance;
}

/** The ends' errors are added as if independent, which overstates the deviation for neighbours: they share much. */
export function lengthChange(from: LineEnd, to: LineEnd): { lengthM: number; changeM: number; sdM: number } {
  const line = subtract(to.markerEcefM, from.markerEcefM);
  const [start, end] = [from, to].map((each) => displaced(each.markerEcefM, each.displacementEnuM ?? [0, 0, 0]));
  const moved = subtract(end, start);
  const variance = [from, to].reduce((sum, { markerEcefM, covarianceM2 }) => {
    const along = toEnu(localFrame(ecefToGeodetic(markerEcefM)), scale(moved, 1 / (norm(moved) || 1)));
    return sum + (covarianceM2 ? dot(along, times(covarianceM2, along)) : 0);
  }, 0);
  return { lengthM: norm(line), changeM: norm(moved) - norm(line), sdM: Math.sqrt(variance) };
}
