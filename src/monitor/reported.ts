// One station's hourly and daily sessions, as they are reported: each with its distance from the zero and its velocity.
import type { Vector3 } from '../gnss/frames.js';
import { type GpsMs, MS_PER_DAY } from '../gnss/time.js';
import type { Solution } from '../solver/results.js';
import { type Session, SPAN_MS, type Span, windowStart } from '../solver/sessions/session.js';
import type { Mean } from './mean.js';
import { type SessionWithMotion, withMotion } from './motion.js';
import { addToHour, closeHour, dailySession, type OpenHour } from './sessions.js';
import type { OffsetEvent } from './settings.js';
import { VELOCITY_WINDOWS } from './trend.js';

/** Plain data of bounded size. */
export interface Reported {
  hour: OpenHour;
  /** As many as a velocity is fitted to. */
  sessions: Record<Span, Session[]>;
}

export function newReported(): Reported {
  return { hour: {}, sessions: { hourly: [], daily: [] } };
}

/** A session replaces any of the same window or a later one. */
export function report(
  { sessions }: Reported,
  session: Session,
  zeroEnuM: Vector3 | undefined,
  events: readonly OffsetEvent[],
): SessionWithMotion {
  const { span, gpsMs } = session;
  const oldestMs = gpsMs - VELOCITY_WINDOWS[span] * SPAN_MS[span];
  sessions[span] = [...sessions[span].filter((each) => each.gpsMs >= oldestMs && each.gpsMs < gpsMs), session];
  return withMotion(session, sessions[span], zeroEnuM, events);
}

export function addLive({ hour }: Reported, solution: Solution, events: readonly OffsetEvent[]): void {
  addToHour(hour, solution, events);
}

/** Closes the open hour of live epochs, and the day too if asked. */
export function closeLive(
  reported: Reported,
  { station, hourMs, endsDay }: { station: string; hourMs: GpsMs; endsDay: boolean },
  zeroEnuM: Vector3 | undefined,
  events: readonly OffsetEvent[],
): SessionWithMotion[] {
  const hourly = closeHour(station, reported.hour, events);
  reported.hour = {};
  const closed = hourly ? [report(reported, hourly, zeroEnuM, events)] : [];
  const today = reported.sessions.hourly.filter(({ gpsMs }) => gpsMs >= windowStart(hourMs, MS_PER_DAY));
  const daily = endsDay && dailySession(today, events);
  return daily ? [...closed, report(reported, daily, zeroEnuM, events)] : closed;
}

/** The means from which the station's events have been taken out. */
export function liveMeans({ hour }: Reported): Mean[] {
  return [hour.fixed, hour.float].flatMap((tally) => (tally ? [...tally.minutes, ...tally.openMinute] : []));
}
