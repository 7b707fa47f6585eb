import type { Vector3 } from '../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import type { EpochResult, Solution } from '../solver/results.js';
import { type Session, windowStart } from '../solver/sessions/session.js';
import { type AlarmEvent, type AlarmState, alarmEvent, isDue } from './alarms.js';
import type { SessionWithMotion } from './motion.js';
import { neighboursClause } from './neighbours.js';
import type { Overview, Problem } from './overview.js';
import { problemsOf } from './problems.js';
import { hoursOfVersion1, type MonitorRecords, recordsOfVersion1 } from './records.js';
import { type AlarmRule, applies, isMovementRule, type MonitorSettings, type WatchedNetwork } from './settings.js';
import { StationMonitor, type StationState } from './station.js';
import { judgeVector, type Verdict } from './verdict.js';

const STATE_VERSION: number = 2;

export interface MonitorOutput {
  /** The windows that have just closed. Each closes once. */
  sessions: SessionWithMotion[];
  /** Every change of an alarm, for the record. */
  alarms: AlarmEvent[];
}

export interface EpochContext {
  /** False while working through a backlog, which marks the alarms found. Default true. */
  live?: boolean;
  /** The stations with data in this epoch. By default they are inferred from the result. */
  heard?: Iterable<string>;
  /** The static sessions that have closed, as for `addSessions`. Where this is absent, live epochs are averaged instead. */
  sessions?: readonly Session[];
}

interface Watched {
  /** The network's first epoch that the station was part of, the last that it had data in, and the last with a solution. */
  sinceMs?: GpsMs;
  heardMs?: GpsMs;
  solvedMs?: GpsMs;
  /** The time between its last two solutions. */
  stepMs?: number;
  /** How long it has had data and no fix. */
  unfixedMs: number;
  /** By the rule's name. */
  alarms: Map<string, AlarmState>;
  movement?: StationState;
}

/** Plain data for `v8.serialize`. It stays valid when rules, zeros, events or stations change. */
export interface MonitorState {
  version: number;
  latestMs?: GpsMs;
  /** The start of the open hour. */
  hourMs?: GpsMs;
  stations: Map<string, Watched>;
}

interface Watch {
  station: string;
  rule: AlarmRule;
  state: AlarmState;
}

/** Turns solutions into sessions and alarms, the same for recorded files and for a live hub. */
export class Monitor {
  private readonly reference: string;
  private readonly sleepsMs: ReadonlyMap<string, number>;
  /** Changes with every epoch. `checkpoint` gives a copy. */
  readonly state: MonitorState;
  private readonly movers: Map<string, StationMonitor> = new Map();
  private readonly watches: Watch[] = [];

  /** A station that the checkpoint does not hold starts from its record. Of another version, only version 1's records and hours are read. */
  constructor(
    network: WatchedNetwork,
    settings: MonitorSettings,
    checkpoint?: MonitorState,
    records: MonitorRecords = [],
  ) {
    const saved =
      checkpoint?.version === STATE_VERSION && checkpoint.stations instanceof Map
        ? structuredClone(checkpoint)
        : undefined;
    const known = [...(saved ? [] : recordsOfVersion1(checkpoint)), ...records];
    this.reference = network.reference;
    this.sleepsMs = settings.sleepsMs ?? new Map();
    this.state = { ...saved, version: STATE_VERSION, stations: new Map() };
    for (const { id, role } of network.stations) {
      const before = saved?.stations.get(id);
      const record = known.findLast(({ station }) => station === id);
      const mover =
        role === 'inner' &&
        id !== network.reference &&
        new StationMonitor(id, settings, before?.movement, record?.zero);
      const watched: Watched = {
        unfixedMs: 0,
        ...before,
        alarms: new Map(),
        movement: mover ? mover.state : undefined,
      };
      if (mover) this.movers.set(id, mover);
      if (mover && !saved) mover.recallHours(hoursOfVersion1(checkpoint, id));
      this.state.stations.set(id, watched);
      for (const rule of settings.alarms) {
        if (!applies(rule.condition.kind, { id, role }, network.reference) || rule.stations?.includes(id) === false)
          continue;
        // A name may have been given to another kind of rule.
        const event = before ? undefined : record?.alarms.find((each) => each.rule === rule.name);
        const kept = before?.alarms.get(rule.name) ?? (event && { event, runEpochs: 0, runStartMs: 0 });
        const state =
          kept && (kept.event ?? rule.condition).kind === rule.condition.kind ? kept : { runEpochs: 0, runStartMs: 0 };
        watched.alarms.set(rule.name, state);
        this.watches.push({ station: id, rule, state });
      }
    }
  }

  /** Takes results in rising order. One that is not newer than the last is ignored. */
  add(result: EpochResult, { live = true, heard, sessions }: EpochContext = {}): MonitorOutput {
    const { gpsMs } = result;
    const output: MonitorOutput = { sessions: [], alarms: [] };
    if (gpsMs <= (this.state.latestMs ?? Number.NEGATIVE_INFINITY)) return output;
    // A gap in the whole network's data ends only now, so the silence that it held is found first.
    this.findSilences(gpsMs, live, output);
    const stepMs = gpsMs - (this.state.latestMs ?? gpsMs);
    this.state.latestMs = gpsMs;
    if (!sessions) output.sessions = this.advanceHour(gpsMs);

    const solutions = new Map(result.solutions.map((solution) => [solution.station, solution]));
    const present = new Set(heard ?? this.inferHeard(result));
    for (const [id, watched] of this.state.stations) {
      const solution = solutions.get(id);
      this.movers.get(id)?.advance(gpsMs, solution, movedSince(watched));
      if (solution && !sessions) this.movers.get(id)?.average(solution);
      watched.sinceMs ??= gpsMs;
      if (present.has(id) || watched.heardMs === undefined) watched.heardMs = gpsMs;
      if (!solution) continue;
      // A gap in the data is no loss of fix, so an epoch counts for the shorter of the station's last two steps.
      const ownStepMs = gpsMs - (watched.solvedMs ?? gpsMs);
      const intervalMs = Math.min(ownStepMs, watched.stepMs ?? stepMs);
      watched.unfixedMs = solution.status === 'fixed' ? 0 : watched.unfixedMs + intervalMs;
      [watched.solvedMs, watched.stepMs] = [gpsMs, ownStepMs || undefined];
    }
    if (sessions) output.sessions = this.addSessions(sessions);
    for (const watch of this.watches) {
      const verdict = this.judge(watch, result, solutions.get(watch.station), present.has(watch.station));
      if (verdict) this.apply(watch, verdict, gpsMs, live, output);
    }
    return output;
  }

  /** Takes sessions that were solved elsewhere, each station's in order, and gives each its distance from the zero and its velocity. */
  addSessions(sessions: readonly Session[]): SessionWithMotion[] {
    return sessions.map((session) => {
      const watched = this.state.stations.get(session.station);
      return (watched && this.movers.get(session.station)?.addSession(session, movedSince(watched))) ?? session;
    });
  }

  /** Tells the time when no epoch has come for a while, so that the silence of the whole network is noticed. */
  tick(gpsMs: GpsMs): MonitorOutput {
    const output: MonitorOutput = { sessions: [], alarms: [] };
    this.findSilences(gpsMs, true, output);
    return output;
  }

  /** Closes the last, partial hour and day, at the end of a recording. */
  finish(solved?: readonly Session[]): MonitorOutput {
    if (solved) return { sessions: this.addSessions(solved), alarms: [] };
    const { hourMs } = this.state;
    const sessions = hourMs === undefined ? [] : [...this.movers.values()].flatMap((each) => each.close(hourMs, true));
    this.state.hourMs = undefined;
    return { sessions, alarms: [] };
  }

  /** The latest change of every alarm that has ever been raised. */
  alarms(): AlarmEvent[] {
    return this.watches.flatMap(({ state }) => state.event ?? []);
  }

  overview(): Overview {
    return { alarms: this.alarms(), movements: new Map([...this.movers].map(([id, mover]) => [id, mover.movement()])) };
  }

  /** What keeps rules from being judged. `nowMs` is by default the time of the latest epoch. */
  problems(nowMs: GpsMs | undefined = this.state.latestMs): Problem[] {
    if (nowMs === undefined) return [];
    return [...this.movers].flatMap(([id, mover]) => {
      const { sinceMs = nowMs, solvedMs } = this.state.stations.get(id) ?? {};
      return problemsOf(mover, { sinceMs, solvedMs, sleepMs: this.sleepsMs.get(id) ?? 0 }, nowMs);
    });
  }

  /** For the end of a recording: the rules that cannot be judged, and the limits that lie inside the noise. */
  warnings(): string[] {
    const rules = [...this.movers.values()].flatMap((mover) => mover.movement().rules ?? []);
    const limits = rules.flatMap(({ detectable }) => detectable.flatMap(({ warning }) => warning ?? []));
    return [...this.problems().map(({ message }) => message), ...limits];
  }

  /** The displacement from the station's position that counts as no movement, once it is known. */
  zero(station: string): Vector3 | undefined {
    return this.movers.get(station)?.zeroEnuM;
  }

  /** Gathers from stored solutions, which `read` gives lazily and in order, each zero that is new or was set anew. */
  recallZeros(read: (station: string, fromMs: GpsMs) => Iterable<Solution>): void {
    for (const [id, mover] of this.movers) mover.recallZero((fromMs) => read(id, fromMs));
  }

  /** One for each station. They change with every alarm, and a few dozen times while a zero matures. */
  records(): MonitorRecords {
    return [...this.state.stations].map(([station, { alarms }]) => ({
      station,
      zero: this.movers.get(station)?.zeroRecord(),
      alarms: [...alarms.values()].flatMap(({ event }) => event ?? []),
    }));
  }

  checkpoint(): MonitorState {
    return structuredClone(this.state);
  }

  /** Takes over an inner station from a monitor of the same settings and epoch, which is not used again. */
  adopt(id: string, from: Monitor): void {
    const [watched, mover] = [from.state.stations.get(id), from.movers.get(id)];
    if (!watched || !mover) return;
    this.state.stations.set(id, watched);
    this.movers.set(id, mover);
    for (const watch of this.watches)
      if (watch.station === id) watch.state = watched.alarms.get(watch.rule.name) ?? watch.state;
  }

  private advanceHour(gpsMs: GpsMs): SessionWithMotion[] {
    const { hourMs } = this.state;
    this.state.hourMs = windowStart(gpsMs, MS_PER_HOUR);
    if (hourMs === undefined || hourMs === this.state.hourMs) return [];
    const endsDay = windowStart(gpsMs, MS_PER_DAY) > hourMs;
    return [...this.movers.values()].flatMap((mover) => mover.close(hourMs, endsDay));
  }

  private inferHeard({ solutions, fiducials }: EpochResult): string[] {
    const heard = [...solutions, ...fiducials.filter(({ present }) => present)].map(({ station }) => station);
    const isInnerReference = !fiducials.some(({ station }) => station === this.reference);
    const hasBase = solutions.length === 0 || solutions.some(({ reason }) => reason !== 'no base data');
    return isInnerReference && hasBase ? [...heard, this.reference] : heard;
  }

  private judge(
    watch: Watch,
    result: EpochResult,
    solution: Solution | undefined,
    heard: boolean,
  ): Verdict | undefined {
    const { rule, station } = watch;
    const { condition } = rule;
    if (condition.kind === 'silence') return heard ? { says: 'under' } : undefined;
    if (condition.kind === 'fiducialMoved') {
      const status = result.fiducials.find((each) => each.station === station && each.present);
      if (!status?.movedEnuM) return status && { says: 'under' };
      return judgeVector(status.movedEnuM, rule, condition.limits);
    }
    if (!solution) return undefined;
    if (isMovementRule(rule)) {
      // An alarm taken from a record may be newer than the epochs that are solved again.
      const { state } = watch;
      return result.gpsMs > (state.event?.gpsMs ?? 0)
        ? this.movers.get(station)?.judge(rule, solution, state)
        : undefined;
    }
    if (condition.kind !== 'noFix') return undefined;
    if (solution.status === 'fixed') return { says: 'under' };
    return overdue(this.state.stations.get(station)?.unfixedMs ?? 0, condition.afterMs);
  }

  private findSilences(gpsMs: GpsMs, live: boolean, output: MonitorOutput): void {
    for (const watch of this.watches) {
      const { condition } = watch.rule;
      if (condition.kind !== 'silence') continue;
      const heardMs = this.state.stations.get(watch.station)?.heardMs ?? gpsMs;
      const allowedMs = condition.afterMs + (this.sleepsMs.get(watch.station) ?? 0);
      if (gpsMs - heardMs <= allowedMs) continue;
      this.apply(watch, overdue(gpsMs - heardMs, allowedMs), heardMs + allowedMs, live, output);
    }
  }

  private apply(watch: Watch, verdict: Verdict, gpsMs: GpsMs, live: boolean, output: MonitorOutput): void {
    const { station, rule, state } = watch;
    if (!isDue(state, rule, verdict, gpsMs)) return;
    const [mover, proof] = [this.movers.get(station), verdict.says === 'over' ? verdict.proof : undefined];
    const remark =
      mover && proof && isMovementRule(rule) ? neighboursClause(rule, proof, mover, this.movers.values()) : '';
    state.movedMs =
      proof && rule.condition.kind === 'displacement' ? Math.min(proof.firstMs, state.runStartMs) : undefined;
    state.largest = undefined;
    // A backlog may end a silence at an epoch from before its alarm; the record must still read in order.
    state.event = alarmEvent(rule, verdict, { gpsMs: Math.max(gpsMs, state.event?.gpsMs ?? 0), station, live }, remark);
    output.alarms.push(state.event);
  }
}

/** The start of the earliest displacement for which an alarm stands. The zero must not grow into it. */
function movedSince({ alarms }: Watched): GpsMs | undefined {
  let earliestMs: GpsMs | undefined;
  for (const { event, movedMs } of alarms.values()) {
    if (event?.state === 'raised' && event.kind === 'displacement')
      earliestMs = Math.min(earliestMs ?? Infinity, movedMs ?? event.gpsMs);
  }
  return earliestMs;
}

function overdue(elapsedMs: number, limitMs: number): Verdict {
  if (elapsedMs <= limitMs) return { says: 'unsure' };
  return { says: 'over', reading: { value: elapsedMs / MS_PER_MINUTE, limit: limitMs / MS_PER_MINUTE } };
}
