import type { Vector3 } from '../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import type { Solution } from '../solver/results.js';
import { mixed } from './covariance.js';
import { Evidence, UNSURE, type Verdict } from './evidence.js';
import { epochMean, type Mean } from './mean.js';
import { type SessionWithMotion, withMotion } from './motion.js';
import { withOffsets, withoutOffsets } from './offsets.js';
import type { Movement } from './overview.js';
import { WINDOW_STEP } from './recent.js';
import type { ZeroRecord } from './records.js';
import {
  addToHour,
  closeHour,
  closeMinute,
  dailySession,
  type OpenHour,
  type Session,
  SPAN_MS,
  type Span,
  sessionMean,
  usablePosition,
  windowStart,
} from './sessions.js';
import type { AlarmRule, MonitorSettings, OffsetEvent, ZeroSetting } from './settings.js';
import { addHour, addMinute, addToZero, isZeroSettled, keep, MINUTES_KEPT_MS, newTrack, type Track } from './track.js';
import { VELOCITY_WINDOWS } from './trend.js';

export interface StationState {
  /** The events that have been taken out of the means in `hour` and `track`. */
  events: readonly OffsetEvent[];
  hour: OpenHour;
  sessions: Record<Span, Session[]>;
  track: Track;
}

/** A float solution can show a large slide, but its deviations are the least trustworthy: they count threefold. */
const FLOAT_VARIANCE_FACTOR: number = 9;

/** One inner station's sessions, zero and movement. */
export class StationMonitor {
  readonly state: StationState;
  private readonly id: string;
  private readonly zeroSetting: ZeroSetting;
  private readonly keptMs: { minutes: number; hours: number };
  private readonly evidence: Evidence;

  constructor(id: string, settings: MonitorSettings, saved?: StationState, record?: ZeroRecord) {
    const events = settings.events.filter((event) => event.station === id);
    const windowsMs = settings.alarms.flatMap(({ condition }) => ('windowMs' in condition ? [condition.windowMs] : []));
    this.id = id;
    this.zeroSetting = settings.zero.stations.get(id) ?? settings.zero.all;
    this.keptMs = {
      minutes: Math.max(MS_PER_HOUR, ...windowsMs.filter((windowMs) => windowMs <= MINUTES_KEPT_MS)),
      hours: Math.max(MS_PER_DAY, ...windowsMs),
    };
    this.state = saved ?? { events, hour: {}, sessions: { hourly: [], daily: [] }, track: newTrack() };
    if (JSON.stringify(this.state.events) !== JSON.stringify(events)) this.changeEvents(events);
    const zeroKey = JSON.stringify(this.zeroSetting);
    if (this.state.track.zeroKey !== zeroKey) {
      Object.assign(this.state.track, { zeroKey, firstMinutes: [], zero: undefined, rest: undefined, zeroMinutes: 0 });
    }
    const { fromMs, durationMs } = this.zeroSetting;
    if (record && record.setting.fromMs === fromMs && record.setting.durationMs === durationMs) {
      const { setting, settled, ...mean } = record;
      const zero = withoutOffsets(mean, events);
      const zeroMinutes = Math.ceil((settled ? durationMs : zero.lastMs - zero.firstMs) / MS_PER_MINUTE);
      Object.assign(this.state.track, { zero, rest: zero, zeroMinutes });
    }
    this.evidence = new Evidence(this.state.track);
  }

  get zeroEnuM(): Vector3 | undefined {
    return this.zeroSetting.enuM ?? this.state.track.zero?.enuM;
  }

  zeroRecord(): ZeroRecord | undefined {
    const { zero, zeroMinutes } = this.state.track;
    const { fromMs, durationMs } = this.zeroSetting;
    const settled = zeroMinutes * MS_PER_MINUTE >= durationMs;
    return zero && { ...withOffsets(zero, this.state.events), setting: { fromMs, durationMs }, settled };
  }

  movement(): Movement {
    const { zeroEnuM, evidence } = this;
    const latest = evidence.recent.latest();
    const moved = zeroEnuM && latest && evidence.moved(latest, zeroEnuM, this.state.track.zero);
    return {
      zeroEnuM,
      displacement: moved && { ...moved, gpsMs: latest.lastMs },
      velocity: evidence.recent.velocity(),
    };
  }

  add(solution: Solution): void {
    this.takeMinute(addToHour(this.state.hour, solution, this.state.events));
  }

  /** Closes the open hour, and the day too if asked. */
  close(hourMs: GpsMs, endsDay: boolean): SessionWithMotion[] {
    const { hour, events, sessions, track } = this.state;
    this.takeMinute(closeMinute(hour.fixed));
    const hourly = closeHour(this.id, hour, events);
    this.state.hour = {};
    if (hourly?.status === 'fixed') addHour(track, sessionMean(hourly, events), this.keptMs.hours);
    const closed = hourly ? [this.report(hourly)] : [];
    const dayMs = windowStart(hourMs, MS_PER_DAY);
    const daily =
      endsDay &&
      dailySession(
        sessions.hourly.filter(({ gpsMs }) => gpsMs >= dayMs),
        events,
      );
    return daily ? [...closed, this.report(daily)] : closed;
  }

  /** Gathers a zero that has not been begun from solutions of the past. */
  recallZero(read: (fromMs: GpsMs) => Iterable<Solution>): void {
    const { track, events } = this.state;
    if (this.zeroSetting.enuM || track.zeroMinutes > 0) return;
    let hour: OpenHour = {};
    for (const solution of read(this.zeroSetting.fromMs ?? 0)) {
      const minute = addToHour(hour, solution, events);
      if (!minute) continue;
      addToZero(track, minute, this.zeroSetting);
      if (isZeroSettled(track, this.zeroSetting)) return;
      hour = { fixed: hour.fixed && { ...hour.fixed, minutes: [] } };
    }
  }

  /** Undefined when this solution says nothing of the rule. */
  judge(rule: AlarmRule, solution: Solution): Verdict | undefined {
    const { condition } = rule;
    const position = usablePosition(solution);
    if (!position) return undefined;
    const fixed = solution.status === 'fixed';
    if (condition.kind === 'velocity' || condition.kind === 'acceleration') {
      const order = condition.kind === 'velocity' ? 1 : 2;
      return fixed ? this.evidence.trend(order, condition.windowMs, condition.limits, rule) : undefined;
    }
    if (condition.kind !== 'displacement') return undefined;
    const covarianceM2 = fixed ? position.covarianceM2 : mixed(position.covarianceM2, FLOAT_VARIANCE_FACTOR);
    const epoch = withoutOffsets(epochMean(solution.gpsMs, { enuM: position.enuM, covarianceM2 }), this.state.events);
    const verdict = this.evidence.displacement(epoch, this.zeroSetting.enuM, condition.limits, rule);
    // Losing the fix must not clear an alarm.
    return fixed || verdict.says === 'over' ? verdict : UNSURE;
  }

  private takeMinute(minute: Mean | undefined): void {
    if (!minute) return;
    addMinute(this.state.track, minute, this.keptMs.minutes * (1 + WINDOW_STEP) + MS_PER_MINUTE);
    addToZero(this.state.track, minute, this.zeroSetting);
  }

  private report(session: Session): SessionWithMotion {
    const earlier = this.state.sessions[session.span];
    keep(earlier, session, VELOCITY_WINDOWS[session.span] * SPAN_MS[session.span]);
    return withMotion(session, earlier, this.zeroEnuM, this.state.events);
  }

  /** An event is often written down after it happened, so the means already held are put right. */
  private changeEvents(events: readonly OffsetEvent[]): void {
    const { hour, track } = this.state;
    const tallies = [hour.fixed, hour.float].flatMap((tally) => (tally ? [tally.minutes, tally.openMinute] : []));
    const means = [...tallies.flat(), ...track.minutes, ...track.hours, ...track.firstMinutes, track.zero, track.rest];
    for (const mean of new Set(means)) {
      if (mean) mean.enuM = withoutOffsets(withOffsets(mean, this.state.events), events).enuM;
    }
    // A running mean that spans the event cannot be put right; it starts again from the zero.
    track.rest = track.zero;
    this.state.events = events;
  }
}
