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
import type { GpsMs } from '../gnss/time.js';
import { times } from '../solver/algebra/covariance.js';
import type { Covariance } from '../solver/results.js';
import { type Session, SPAN_MS } from '../solver/sessions/session.js';
import type { Mean } from './mean.js';
import { middleMs } from './noise.js';
import { fromZero } from './offsets.js';
import { sessionMean } from './sessions.js';
import type { OffsetEvent } from './settings.js';
import { type Estimate, fitTrend, inverseVelocity, sigmasOf, VELOCITY_WINDOWS } from './trend.js';

/** What a session means, given the station's zero, events and earlier sessions. Derived, and so never stored. */
export interface Motion {
  fromZeroEnuM?: Vector3;
  /** Metres a day, fitted to the sessions that end with this one. It holds for `gpsMs`, the middle of them. */
  velocity?: Estimate & { gpsMs: GpsMs };
  inverseVelocity?: { daysPerM: number; sdDaysPerM: number };
}

export type SessionWithMotion = Session & Motion;

/** A speed known to a tenth needs no longer window, and a shorter one follows a slide that gathers speed. */
export const SHARP_SIGMAS: number = 10;
const SHORT_WINDOW: number = 4;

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
  const velocity = session.status === 'fixed' ? promptVelocity(means) : undefined;
  return {
    ...session,
    fromZeroEnuM: zeroEnuM && fromZero(session.enuM, session.firstMs, zeroEnuM, events),
    velocity,
    inverseVelocity: velocity && inverseVelocity(velocity),
  };
}

/** Over all the means, or over the last few where those alone give it sharply. */
export function promptVelocity(means: readonly Mean[]): Motion['velocity'] {
  for (let count = SHORT_WINDOW; ; count *= 2) {
    const last = means.slice(-count);
    const fit = fitTrend(last, 1);
    if (!fit) return undefined;
    if (count < means.length && sigmasOf(fit) < SHARP_SIGMAS) continue;
    return { ...fit, gpsMs: Math.round(last.reduce((sum, mean) => sum + middleMs(mean), 0) / last.length) };
  }
}

/** So many sessions in a row must show an inverse velocity, and it must have fallen by this share over them. */
const FORECAST: Readonly<{ least: number; most: number; fall: number; fit: number }> = {
  least: 6,
  most: 24,
  fall: 0.25,
  fit: 0.8,
};

/**
 * When the line through the latest inverse velocities reaches nought (Fukuzono's method). Undefined unless they fall,
 * and a line explains most of their variance.
 */
export function forecastFailure(sessions: readonly Motion[]): GpsMs | undefined {
  const points: { ms: number; value: number }[] = [];
  for (const { velocity, inverseVelocity: inverse } of sessions.slice(-FORECAST.most)) {
    if (velocity && inverse) points.push({ ms: velocity.gpsMs, value: inverse.daysPerM });
    else points.length = 0;
  }
  if (points.length < FORECAST.least) return undefined;
  const mean = (term: (point: (typeof points)[number]) => number): number =>
    points.reduce((sum, point) => sum + term(point), 0) / points.length;
  const [centreMs, centre] = [mean(({ ms }) => ms), mean(({ value }) => value)];
  const cross = mean(({ ms, value }) => (ms - centreMs) * (value - centre));
  const slope = cross / mean(({ ms }) => (ms - centreMs) ** 2);
  const explained = (slope * cross) / mean(({ value }) => (value - centre) ** 2);
  const fall = (-slope * (points[points.length - 1].ms - points[0].ms)) / centre;
  return fall > FORECAST.fall && explained > FORECAST.fit ? Math.round(centreMs - centre / slope) : undefined;
}

/** One end of a line. A station that is held fixed has no displacement and no covariance. */
export interface LineEnd {
  markerEcefM: Vector3;
  displacementEnuM?: Vector3;
  covarianceM2?: Covariance;
}

export interface LengthChange {
  /** Between the stations' positions. */
  lengthM: number;
  changeM: number;
  sdM: number;
}

/** The ends' errors are added as if independent, which overstates the deviation for neighbours: they share much. */
export function lengthChange(from: LineEnd, to: LineEnd): LengthChange {
  const line = subtract(to.markerEcefM, from.markerEcefM);
  const [start, end] = [from, to].map((each) => displaced(each.markerEcefM, each.displacementEnuM ?? [0, 0, 0]));
  const moved = subtract(end, start);
  const variance = [from, to].reduce((sum, { markerEcefM, covarianceM2 }) => {
    const along = toEnu(localFrame(ecefToGeodetic(markerEcefM)), scale(moved, 1 / (norm(moved) || 1)));
    return sum + (covarianceM2 ? dot(along, times(covarianceM2, along)) : 0);
  }, 0);
  return { lengthM: norm(line), changeM: norm(moved) - norm(line), sdM: Math.sqrt(variance) };
}
