import { formatLocalTime, type TimeZone } from '../../config/zone.js';
import { rounded } from '../../formats/results/numbers.js';
import { deviations } from '../../formats/results/series.js';
import { scale, type Vector3 } from '../../gnss/frames.js';
import { formatGpsTime, type GpsMs, gpsToUnixMs, unixMsToGps } from '../../gnss/time.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import type { Motion, SessionWithMotion } from '../../monitor/motion.js';
import type { Overview } from '../../monitor/overview.js';
import type { Reading } from '../../monitor/verdict.js';
import type { CorrectionLevel, Covariance, Solution, Status } from '../../solver/results.js';
import type { OperatorAction } from '../store/actions.js';
import { actionText } from './operators.js';

/** An instant on both scales: GPS time has no `Z`, and UTC has one. */
export interface Instant {
  gpsTime: string;
  utcTime: string;
}

export interface EnuJson {
  eastM: number;
  northM: number;
  upM: number;
}

export interface PositionJson extends EnuJson {
  sdEastM: number;
  sdNorthM: number;
  sdUpM: number;
}

export interface SolutionJson extends Instant, Partial<PositionJson> {
  station: string;
  status: Status;
  correction: CorrectionLevel;
  satellites: number;
  reason?: string;
  uncorrected?: EnuJson;
  fromZero?: EnuJson;
}

export interface VelocityJson extends Instant {
  enuMmPerDay: Vector3;
  sdEnuMmPerDay: Vector3;
}

export interface SessionJson extends SolutionJson {
  epochs: number;
  velocity?: VelocityJson;
  inverseVelocity?: { daysPerMm: number; sdDaysPerMm: number };
}

export interface ReadingJson {
  value: number;
  sd?: number;
  limit: number;
  unit: string;
}

export interface AlarmJson
  extends Instant,
    Partial<ReadingJson>,
    Pick<AlarmEvent, 'station' | 'rule' | 'state' | 'level' | 'kind' | 'live'> {
  message: string;
  acknowledged?: Instant & { by: string; comment?: string };
  /** Of a raised alarm of movement: the value now. */
  now?: ReadingJson & { direction?: string };
}

/** Its own instant is when it was done, by the hub's clock. */
export interface ActionJson extends Instant, Pick<OperatorAction, 'kind' | 'station' | 'by' | 'comment'> {
  text: string;
  rule?: string;
  from?: Instant;
  durationS?: number;
  time?: Instant;
  offsetMm?: Vector3;
  until?: Instant;
}

export function instant(gpsMs: GpsMs): Instant {
  return { gpsTime: formatGpsTime(gpsMs), utcTime: new Date(gpsToUnixMs(gpsMs)).toISOString().replace('.000', '') };
}

export function enuJson([east, north, up]: Vector3): EnuJson {
  return { eastM: rounded(east, 4), northM: rounded(north, 4), upM: rounded(up, 4) };
}

export function positionJson(enuM: Vector3, covarianceM2: Covariance): PositionJson {
  const [sdEastM, sdNorthM, sdUpM] = deviations(covarianceM2).map((sdM) => rounded(sdM, 4));
  return { ...enuJson(enuM), sdEastM, sdNorthM, sdUpM };
}

export function solutionJson(solution: Solution, fromZeroEnuM?: Vector3): SolutionJson {
  const { station, gpsMs, status, correction, satellites, position, reason } = solution;
  return {
    station,
    ...instant(gpsMs),
    ...(position && positionJson(position.enuM, position.covarianceM2)),
    status,
    correction,
    satellites,
    reason,
    uncorrected: position?.uncorrectedEnuM && enuJson(position.uncorrectedEnuM),
    fromZero: fromZeroEnuM && enuJson(fromZeroEnuM),
  };
}

export function millimetres(enuM: Vector3): Vector3 {
  const [east, north, up] = scale(enuM, 1000);
  return [rounded(east, 2), rounded(north, 2), rounded(up, 2)];
}

export function velocityJson({ gpsMs, enu, covariance }: NonNullable<Motion['velocity']>): VelocityJson {
  return { ...instant(gpsMs), enuMmPerDay: millimetres(enu), sdEnuMmPerDay: millimetres(deviations(covariance)) };
}

export function sessionJson(session: SessionWithMotion): SessionJson {
  const { epochs, velocity, inverseVelocity: inverse } = session;
  return {
    ...solutionJson({ ...session, position: session }, session.fromZeroEnuM),
    epochs,
    velocity: velocity && velocityJson(velocity),
    inverseVelocity: inverse && {
      daysPerMm: rounded(inverse.daysPerM / 1000, 7),
      sdDaysPerMm: rounded(inverse.sdDaysPerM / 1000, 7),
    },
  };
}

export function alarmJson(event: AlarmEvent): AlarmJson {
  const { station, rule, state, level, kind, live, message, reading, unit, acknowledged } = event;
  return {
    station,
    rule,
    state,
    level,
    kind,
    ...instant(event.gpsMs),
    live,
    message,
    ...(reading && readingJson(reading, unit)),
    acknowledged: acknowledged && {
      ...instant(acknowledged.gpsMs),
      by: acknowledged.by,
      comment: acknowledged.comment,
    },
  };
}

export function readingJson({ value, sd, limit }: Reading, unit: string): ReadingJson {
  return { value: rounded(value, 2), sd: sd === undefined ? undefined : rounded(sd, 2), limit, unit };
}

/** The value now of an alarm of movement, where its rule can be judged. */
export function readingNow({ station, rule }: AlarmEvent, movements: Overview['movements']): Reading | undefined {
  return movements.get(station)?.rules?.find((each) => each.rule === rule)?.now;
}

export function alarmNowJson(event: AlarmEvent, movements: Overview['movements']): AlarmJson {
  const now = event.state === 'raised' ? readingNow(event, movements) : undefined;
  return { ...alarmJson(event), now: now && { direction: now.direction, ...readingJson(now, event.unit) } };
}

export function actionJson(action: OperatorAction, timeZone: TimeZone = 'UTC'): ActionJson {
  const { kind, station, by, comment, unixMs } = action;
  return {
    kind,
    station,
    by,
    comment,
    ...instant(unixMsToGps(unixMs)),
    text: actionText(action, (each) => formatLocalTime(timeZone, each)),
    ...(kind === 'acknowledge' && { rule: action.rule }),
    ...(kind === 'zero' && { from: instant(action.fromMs), durationS: action.durationMs && action.durationMs / 1000 }),
    ...(kind === 'event' && { time: instant(action.atMs), offsetMm: millimetres(action.offsetEnuM) }),
    ...(kind === 'mute' && { until: instant(unixMsToGps(action.untilUnixMs)) }),
  };
}
