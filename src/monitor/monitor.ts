import type { Vector3 } from '../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import type { EpochResult, Solution } from '../solver/results.js';
import { type AlarmEvent, type AlarmState, alarmEvent, isDue } from './alarms.js';
import { judgeVector, type Verdict } from './evidence.js';
import type { SessionWithMotion } from './motion.js';
import type { Overview } from './overview.js';
import type { MonitorRecords } from './records.js';
import { windowStart } from './sessions.js';
import { type AlarmRule, applies, type MonitorSettings, type WatchedNetwork } from './settings.js';
import { StationMonitor, type StationState } from './station.js';

export type { Overview } from './overview.js';

const STATE_VERSION: number = 1;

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
}

interface Watched {
  heardMs?: GpsMs;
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
  /** The time from the epoch before that. */
  stepMs?: number;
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
  private readonly state: MonitorState;
  private readonly movers: Map<string, StationMonitor> = new Map();
  private readonly watches: Watch[] = [];

  /** A station that the checkpoint does not hold starts from its record. A checkpoint of another version is ignored. */
  constructor(
    network: WatchedNetwork,
    settings: MonitorSettings,
    checkpoint?: MonitorState,
    records: MonitorRecords = [],
  ) {
    const saved = checkpoint?.version === STATE_VERSION ? structuredClone(checkpoint) : undefined;
    this.reference = network.reference;
    this.state = { ...saved, version: STATE_VERSION, stations: new Map() };
    for (const { id, role } of network.stations) {
      const before = saved?.stations.get(id);
      const record = before ? undefined : records.find(({ station }) => station === id);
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
      this.state.stations.set(id, watched);
      for (const rule of settings.alarms) {
        if (!applies(rule.condition.kind, { id, role }, network.reference) || rule.stations?.includes(id) === false)
          continue;
        // A name may have been given to another kind of rule.
        const event = record?.alarms.find((each) => each.rule === rule.name);
        const kept = before?.alarms.get(rule.name) ?? (event && { event, runEpochs: 0, runStartMs: 0 });
        const state =
          kept && (kept.event ?? rule.condition).kind === rule.condition.kind ? kept : { runEpochs: 0, runStartMs: 0 };
        watched.alarms.set(rule.name, state);
        this.watches.push({ station: id, rule, state });
      }
    }
  }

  /** Takes results in rising order. One that is not newer than the last is ignored. */
  add(result: EpochResult, { live = true, heard }: EpochContext = {}): MonitorOutput {
    const { gpsMs } = result;
    const output: MonitorOutput = { sessions: [], alarms: [] };
    if (gpsMs <= (this.state.latestMs ?? Number.NEGATIVE_INFINITY)) return output;
    // A gap in the whole network's data ends only now, so the silence that it held is found first.
    this.findSilences(gpsMs, live, output);
    const stepMs = gpsMs - (this.state.latestMs ?? gpsMs);
    // A gap in the data is no loss of fix, so an epoch counts for the shorter of the last two steps.
    const intervalMs = Math.min(stepMs, this.state.stepMs ?? stepMs);
    this.state.stepMs = stepMs || undefined;
    this.state.latestMs = gpsMs;
    output.sessions = this.advanceHour(gpsMs);

    const solutions = new Map(result.solutions.map((solution) => [solution.station, solution]));
    const present = new Set(heard ?? this.inferHeard(result));
    for (const [id, watched] of this.state.stations) {
      const solution = solutions.get(id);
      if (solution) this.movers.get(id)?.add(solution);
      if (present.has(id) || watched.heardMs === undefined) watched.heardMs = gpsMs;
      if (solution) watched.unfixedMs = solution.status === 'fixed' ? 0 : watched.unfixedMs + intervalMs;
    }
    for (const watch of this.watches) {
      const verdict = this.judge(watch, result, solutions.get(watch.station), present.has(watch.station));
      if (verdict) this.apply(watch, verdict, gpsMs, live, output);
    }
    return output;
  }

  /** Tells the time when no epoch has come for a while, so that the silence of the whole network is noticed. */
  tick(gpsMs: GpsMs): MonitorOutput {
    const output: MonitorOutput = { sessions: [], alarms: [] };
    this.findSilences(gpsMs, true, output);
    return output;
  }

  /** Closes the last, partial hour and day, at the end of a recording. */
  finish(): MonitorOutput {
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
      return judgeVector(status.movedEnuM, condition.limits, rule);
    }
    if (!solution) return undefined;
    if (condition.kind !== 'noFix') return this.movers.get(station)?.judge(rule, solution);
    if (solution.status === 'fixed') return { says: 'under' };
    return overdue(this.state.stations.get(station)?.unfixedMs ?? 0, condition.afterMs);
  }

  private findSilences(gpsMs: GpsMs, live: boolean, output: MonitorOutput): void {
    for (const watch of this.watches) {
      const { condition } = watch.rule;
      if (condition.kind !== 'silence') continue;
      const heardMs = this.state.stations.get(watch.station)?.heardMs ?? gpsMs;
      if (gpsMs - heardMs <= condition.afterMs) continue;
      this.apply(watch, overdue(gpsMs - heardMs, condition.afterMs), heardMs + condition.afterMs, live, output);
    }
  }

  private apply(watch: Watch, verdict: Verdict, gpsMs: GpsMs, live: boolean, output: MonitorOutput): void {
    const { station, rule, state } = watch;
    if (!isDue(state, rule, verdict, gpsMs)) return;
    // A backlog may end a silence at an epoch from before its alarm; the record must still read in order.
    state.event = alarmEvent(rule, verdict, { gpsMs: Math.max(gpsMs, state.event?.gpsMs ?? 0), station, live });
    output.alarms.push(state.event);
  }
}

function overdue(elapsedMs: number, limitMs: number): Verdict {
  if (elapsedMs <= limitMs) return { says: 'unsure' };
  return { says: 'over', reading: { value: elapsedMs / MS_PER_MINUTE, limit: limitMs / MS_PER_MINUTE } };
}
