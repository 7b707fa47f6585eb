import type { Vector3 } from '../gnss/frames.js';
import { type GpsMs, MS_PER_HOUR } from '../gnss/time.js';
import { isPositiveDefinite } from '../solver/algebra/covariance.js';
import type { Solution } from '../solver/results.js';
import type { Session } from '../solver/sessions/session.js';
import { type AlarmState, UNITS } from './alarms.js';
import { Displacement, type Origin } from './displacement.js';
import { type Noise, newNoise } from './history.js';
import { learn } from './learning.js';
import { epochMean, type Mean } from './mean.js';
import { mendHour } from './mending.js';
import type { SessionWithMotion } from './motion.js';
import { withOffsets, withoutOffsets } from './offsets.js';
import type { Detectable, Movement, RuleStanding } from './overview.js';
import { type Order, Rates } from './rates.js';
import type { ZeroRecord } from './records.js';
import { addLive, closeLive, liveMeans, newReported, type Reported, report } from './reported.js';
import { sessionMean, usablePosition } from './sessions.js';
import {
  type AlarmRule,
  isMovementRule,
  type MonitorSettings,
  type MovementRule,
  type OffsetEvent,
  type ZeroSetting,
  zeroSettingOf,
} from './settings.js';
import { forgetSteps, newSteps, type Steps, watchSteps } from './steps.js';
import { addEpoch, closeBefore, meansOf, newTrack, type Track } from './track.js';
import { believed, newTrust, type Trust } from './trust.js';
import {
  type Bound,
  boundsOf,
  type Proof,
  type Reading,
  readingOf,
  sdMm,
  typicalSdMm,
  type Verdict,
} from './verdict.js';
import { addToZero, newZero, suits, type Zero, zeroOfRecord, zeroRecord } from './zero.js';

export interface StationState {
  /** The events that have been taken out of all the means here. */
  events: readonly OffsetEvent[];
  reported: Reported;
  track: Track;
  trust: Trust;
  noise: Noise;
  steps: Steps;
  zero: Zero;
}

/** An hour's session speaks for the station until this long after its start, by when the next but one should have come. */
const SESSION_HOLDS_MS: number = 3 * MS_PER_HOUR;
/** What a station can detect soon shrinks by this much while it learns, so a limit that near draws no warning yet. */
const LEARNING_ALLOWANCE: number = 1.5;

/** One inner station's zero, noise and movement. */
export class StationMonitor {
  readonly state: StationState;
  readonly zeroSetting: ZeroSetting;
  readonly rules: readonly MovementRule[];
  private readonly bounds: Map<MovementRule, Bound[]>;
  private readonly keptHours: number;
  private readonly displacement: Displacement;
  private readonly rates: Rates;
  /** The latest solution's position, with events taken out. */
  private epoch: Mean | undefined;

  constructor(
    readonly id: string,
    settings: MonitorSettings,
    saved?: StationState,
    record?: ZeroRecord,
  ) {
    const events = settings.events.filter((event) => event.station === id);
    const rules = settings.alarms.filter(isMovementRule).filter(({ stations }) => stations?.includes(id) !== false);
    const windowsMs = rules.map(({ condition }) => ('windowMs' in condition ? condition.windowMs : 0));
    this.rules = rules;
    this.bounds = new Map(rules.map((rule) => [rule, boundsOf(rule.condition.limits, settings.bearingsDeg?.get(id))]));
    this.keptHours = Math.ceil(Math.max(0, ...windowsMs) / MS_PER_HOUR);
    this.zeroSetting = zeroSettingOf(settings, id);
    const fresh = newZero(this.zeroSetting);
    this.state = saved ?? {
      events,
      reported: newReported(),
      track: newTrack(),
      trust: newTrust(),
      noise: newNoise(),
      steps: newSteps(),
      zero: fresh,
    };
    if (JSON.stringify(this.state.events) !== JSON.stringify(events)) this.changeEvents(events);
    if (!saved || !suits(saved.zero.setting, this.zeroSetting)) {
      this.state.zero = record && suits(record.setting, this.zeroSetting) ? zeroOfRecord(record, events) : fresh;
      forgetSteps(this.state.steps);
    }
    const { track, noise, steps } = this.state;
    this.displacement = new Displacement(track, noise, steps, () => this.origin());
    this.rates = new Rates(track, noise);
    this.displacement.refresh();
    this.rates.refresh(['hours']);
  }

  get zeroEnuM(): Vector3 | undefined {
    return this.zeroSetting.enuM ?? this.state.zero.mean?.enuM;
  }

  /** The time of the latest fixed solution. */
  get fixedMs(): GpsMs | undefined {
    return this.state.track.epochs.at(-1)?.lastMs;
  }

  zeroRecord(): ZeroRecord | undefined {
    return zeroRecord(this.state.zero, this.state.events);
  }

  /** Call for every epoch of the network. `movedMs` is the start of a movement for which an alarm stands. */
  advance(gpsMs: GpsMs, solution: Solution | undefined, movedMs: GpsMs | undefined): void {
    const { track, trust, noise, steps, zero } = this.state;
    const closed = closeBefore(track, gpsMs, this.keptHours);
    if (closed.length > 0) {
      for (const tier of closed) learn(noise, track, tier);
      if (closed[0] === 'minutes' && !this.zeroSetting.enuM) {
        addToZero(zero, track.minutes[track.minutes.length - 1], noise, movedMs);
      }
      this.displacement.refresh();
      this.rates.refresh(closed);
    }
    this.epoch = solution && this.epochOf(solution, trust);
    if (!this.epoch || !solution?.position || solution.status !== 'fixed') return;
    addEpoch(track, this.epoch);
    watchSteps(steps, solution, { ...solution.position, enuM: this.epoch.enuM }, noise);
  }

  /** Adds a solution to the open hour of live epochs. */
  average(solution: Solution): void {
    addLive(this.state.reported, solution, this.state.events);
  }

  /** Closes the open hour of live epochs, and the day too if asked. */
  close(hourMs: GpsMs, endsDay: boolean): SessionWithMotion[] {
    return closeLive(this.state.reported, { station: this.id, hourMs, endsDay }, this.zeroEnuM, this.state.events);
  }

  addSession(session: Session, movedMs: GpsMs | undefined): SessionWithMotion {
    const { track, noise, zero, events, reported } = this.state;
    const mean =
      session.span === 'hourly' && session.status === 'fixed' && !session.step && sessionMean(session, events);
    const mended = mean && isPositiveDefinite(mean.epochCovarianceM2) && mendHour(track, mean, this.keptHours);
    if (mean && mended === 'newest') {
      learn(noise, track, 'hours');
      if (!this.zeroSetting.enuM) addToZero(zero, mean, noise, movedMs);
    }
    if (mended) {
      this.displacement.refresh();
      this.rates.refresh(['hours']);
    }
    return report(reported, session, this.zeroEnuM, events);
  }

  /** Takes hourly means from before its first epoch, in order. They still hold the events' offsets. */
  recallHours(hours: readonly Mean[]): void {
    const { track, noise, events } = this.state;
    for (const hour of hours) {
      if (mendHour(track, withoutOffsets({ ...hour }, events), this.keptHours) === 'newest')
        learn(noise, track, 'hours');
    }
    this.displacement.refresh();
    this.rates.refresh(['hours']);
  }

  /** Gathers a zero that has not been begun from solutions of the past. */
  recallZero(read: (fromMs: GpsMs) => Iterable<Solution>): void {
    const { zero } = this.state;
    if (this.zeroSetting.enuM || zero.minutes > 0) return;
    const [track, trust, noise] = [newTrack(), newTrust(), newNoise()];
    for (const solution of read(this.zeroSetting.fromMs ?? 0)) {
      const closed = closeBefore(track, solution.gpsMs, 0);
      for (const tier of closed) learn(noise, track, tier);
      if (closed[0] === 'minutes') addToZero(zero, track.minutes[track.minutes.length - 1], noise);
      if (zero.settled) break;
      const epoch = this.epochOf(solution, trust);
      if (epoch && solution.status === 'fixed') addEpoch(track, epoch);
    }
    this.displacement.refresh();
  }

  /** What the solution just given to `advance` says of a rule, if anything. */
  judge(rule: MovementRule, { status }: Solution, alarm: AlarmState): Verdict | undefined {
    const standing = alarm.event;
    const { epoch, displacement, rates } = this;
    const { condition } = rule;
    const bounds = this.bounds.get(rule) ?? [];
    if (!epoch) return undefined;
    // While there is no live fix, the latest session speaks in its place.
    const sessionMs = this.state.track.hours.at(-1)?.firstMs ?? 0;
    const hasSession = sessionMs > (this.fixedMs ?? 0) && epoch.lastMs - sessionMs < SESSION_HOLDS_MS;
    const isKnown = status === 'fixed' || hasSession;
    if (standing?.state === 'raised') {
      // Losing the fix must not clear an alarm.
      if (!isKnown) return undefined;
      const raised = standing.reading ?? { value: 0, limit: 0 };
      if (condition.kind !== 'displacement')
        return rates.clears(orderOf(rule), condition.windowMs, bounds, rule, raised);
      alarm.largest = displacement.larger(alarm.largest ?? raised, bounds, rule);
      return displacement.clears(bounds, rule, alarm.largest, standing.gpsMs);
    }
    if (condition.kind !== 'displacement') {
      return isKnown ? rates.raises(orderOf(rule), condition.windowMs, bounds, rule) : undefined;
    }
    if (status === 'fixed') return displacement.raises(epoch, bounds, rule, standing?.gpsMs);
    const byFloat = displacement.raisesByFloat(epoch, bounds, rule);
    if (byFloat.says === 'over') return byFloat;
    const byMeans = displacement.raises(undefined, bounds, rule, standing?.gpsMs);
    // Means of fixed solutions keep their count towards an alarm while the fix comes and goes.
    return byMeans.says === 'over' && !hasSession ? undefined : byMeans;
  }

  /** What this station shows in the comparison that raised a neighbour's alarm. Undefined if it has no data for it. */
  shows(rule: MovementRule, { name, firstMs }: Proof): Vector3 | undefined {
    const { condition } = rule;
    if (condition.kind === 'displacement') return this.displacement.changeIn(name, firstMs);
    return this.rates.named(name, orderOf(rule), condition.windowMs, firstMs);
  }

  /** Whether there are data enough for the rule, however old. */
  canJudge(rule: MovementRule): boolean {
    const { condition } = rule;
    if (condition.kind === 'displacement') return this.zeroEnuM !== undefined && this.fixedMs !== undefined;
    return this.rates.over(orderOf(rule), condition.windowMs) !== undefined;
  }

  movement(): Movement {
    const displacement = this.displacement.current();
    return {
      zeroEnuM: this.zeroEnuM,
      zeroMaturing: this.state.zero.mean !== undefined && !this.state.zero.settled,
      displacement,
      velocity: this.rates.velocity(),
      rules: [...this.bounds].map(([rule, bounds]) => this.standing(rule, bounds, displacement)),
    };
  }

  private standing(rule: MovementRule, bounds: readonly Bound[], current: Movement['displacement']): RuleStanding {
    const { condition, name, sigmas } = rule;
    const base = { rule: name, kind: condition.kind, unit: UNITS[condition.kind] };
    const rate = condition.kind === 'displacement' ? undefined : this.rates.over(orderOf(rule), condition.windowMs);
    const assessed = rate && this.rates.assessed(rate);
    const estimate = condition.kind === 'displacement' ? current : assessed;
    if (!estimate) return { ...base, detectable: [], learning: true };
    const found = bounds.map((bound) =>
      assessed
        ? { learning: assessed.learning, window: sigmas * typicalSdMm(assessed.covariance, bound) }
        : this.displacement.detectable(bound, sigmas),
    );
    const learning = found.some((each) => each.learning);
    const detectable = found.map(({ learning: _, ...sizes }, index): Detectable => {
      const { direction, limit } = bounds[index];
      return withWarning({ direction, limit, ...sizes }, this.id, rule, learning);
    });
    const readings = bounds.map((bound): Reading => {
      const reading = readingOf(estimate.enu, bound, sdMm(estimate, bound));
      const isSlowing =
        rate && 'windowMs' in condition && this.rates.isSlowing(orderOf(rule), condition.windowMs, rate, bound);
      return isSlowing && !bound.towards ? { ...reading, value: -reading.value } : reading;
    });
    const now = readings.reduce((a, b) => (b.value / b.limit > a.value / a.limit ? b : a));
    return { ...base, now, detectable, learning };
  }

  private origin(): Origin | undefined {
    const { mean } = this.state.zero;
    return this.zeroSetting.enuM ? { enuM: this.zeroSetting.enuM } : mean && { enuM: mean.enuM, mean };
  }

  private epochOf(solution: Solution, trust: Trust): Mean | undefined {
    const position = usablePosition(solution);
    if (!position) return undefined;
    const covarianceM2 = believed(trust, solution, position.covarianceM2);
    return withoutOffsets(epochMean(solution.gpsMs, { enuM: position.enuM, covarianceM2 }), this.state.events);
  }

  /** An event is often written down after it happened, so the means already held are put right. */
  private changeEvents(events: readonly OffsetEvent[]): void {
    const { reported, track, zero } = this.state;
    for (const mean of new Set([...liveMeans(reported), ...meansOf(track), ...zero.parts, ...zero.open, zero.mean])) {
      if (mean) mean.enuM = withoutOffsets(withOffsets(mean, this.state.events), events).enuM;
    }
    this.state.events = events;
    this.state.steps = newSteps();
  }
}

function withWarning(
  detectable: Detectable,
  station: string,
  { name, condition }: AlarmRule,
  learning: boolean,
): Detectable {
  const { direction, limit, day = 0, gradual, window } = detectable;
  const smallest = window ?? gradual ?? 0;
  if (smallest <= Math.abs(limit) * (learning ? LEARNING_ALLOWANCE : 1)) return detectable;
  const unit = UNITS[condition.kind];
  const [gradually, suddenly] = [smallest, day].map((size) => `${Number(size.toPrecision(2))} ${unit}`);
  const sudden = gradual && suddenly !== gradually ? `, or ${suddenly} in a sudden step` : '';
  const size = `${gradually}${sudden}${learning ? ', while it is still learning its noise' : ''}`;
  const warning = `at ${station}, the ${direction} limit of "${name}" (${limit} ${unit}) lies inside the noise: the smallest ${condition.kind} that it can now detect is ${size}`;
  return { ...detectable, warning };
}

function orderOf({ condition }: MovementRule): Order {
  return condition.kind === 'acceleration' ? 2 : 1;
}
