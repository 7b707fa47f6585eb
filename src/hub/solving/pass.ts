import type { Vector3 } from '../../gnss/frames.js';
import type { NetworkEpoch } from '../../gnss/observation.js';
import { type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import { Monitor, type MonitorOutput } from '../../monitor/monitor.js';
import { zeroSettingOf } from '../../monitor/settings.js';
import { VELOCITY_WINDOWS } from '../../monitor/trend.js';
import { Engine } from '../../solver/engine.js';
import { plainCopy } from '../../solver/plain-copy.js';
import type { EpochResult } from '../../solver/results.js';
import { type Session, SPAN_MS, type Span, windowStart } from '../../solver/sessions/session.js';
import type { KeptRecord } from '../store/facts.js';
import type { Store } from '../store/store.js';
import type { NavigationWindow } from './navigation-window.js';
import { overruledAfter } from './overrulings.js';
import { type PassState, StateParts } from './pass-state.js';
import { hasMoved, innerOf, isBase, type Terms } from './terms.js';

/** A solver that starts with no state is given this much of the time before, to find its integers. */
const WARM_UP: Readonly<{ epochs: number; ms: number }> = { epochs: 60, ms: MS_PER_HOUR };

/** What a pass solves. The bases are always solved. */
export interface Scope {
  /** Inner stations, each alone. Without this, all of them, with the joint adjustment. */
  stations?: readonly string[];
  /** `live` is the pass that stands for the present. One that only `adjusts` has no monitor. */
  role: 'live' | 'late' | 'adjusts';
}

export interface PassParts {
  store: Store;
  terms: Terms;
  scope: Scope;
  window: NavigationWindow;
}

export interface Solved {
  result: EpochResult;
  findings: MonitorOutput;
  /** The stations that had data. */
  heard: string[];
}

/** The solver and the monitor on their way through the stored epochs. */
export class Pass {
  readonly engine: Engine;
  readonly monitor?: Monitor;
  /** The inner stations in its scope. */
  readonly stations: readonly string[];
  /** Every epoch before this has had its turn. */
  nextMs: GpsMs;
  private readonly startMs: GpsMs;
  private lastMs: GpsMs;
  private readonly ids: readonly string[];
  private readonly stateParts: StateParts;

  /** A station of which `start` knows nothing takes its zero and its alarms from `records`, or else from the store's. */
  constructor(
    readonly parts: PassParts,
    start: PassState,
    records?: readonly KeptRecord[],
  ) {
    const { terms, scope, window } = parts;
    const { network, watched } = terms;
    this.stations = scope.stations ?? innerOf(watched);
    const own = new Set(this.stations);
    const isIn = (station: (typeof watched.stations)[number]): boolean =>
      own.has(station.id) || isBase(station, watched.reference);
    const stations = watched.stations.filter(isIn);
    this.ids = stations.map(({ id }) => id);
    this.startMs = start.beforeMs;
    this.nextMs = start.beforeMs;
    this.lastMs = Math.max(0, start.beforeMs - 1);
    this.stateParts = new StateParts(terms);
    const saved = this.stateParts.join(start, this.stations);
    const options = scope.stations ? { ...terms.solver, joint: false } : terms.solver;
    // The terms have come in a message, whose arrays would slow the solver.
    const solved = plainCopy({ ...network, stations: network.stations.filter(isIn) });
    this.engine = new Engine(solved, window.navigation, options, saved.engine);
    if (scope.role === 'adjusts') return;
    this.monitor = new Monitor({ ...watched, stations }, terms.monitor, saved.monitor, this.usable(records));
    this.recallZeros(this.monitor, saved.withZeros);
  }

  /** Gives the monitor the latest sessions before its start. Some were solved only after the checkpoint was taken. */
  recallSessions(): void {
    const endMs = windowStart(this.lastMs, MS_PER_HOUR);
    this.monitor?.addSessions(this.storedSessions((span) => endMs - VELOCITY_WINDOWS[span] * SPAN_MS[span], endMs));
  }

  /** Solves the epochs just before its start, and keeps no result of them. */
  warmUp(): void {
    const { observations } = this.parts.store;
    const timesMs: GpsMs[] = [];
    for (
      let gpsMs = observations.lastBefore(this.nextMs);
      gpsMs !== undefined;
      gpsMs = observations.lastBefore(gpsMs)
    ) {
      if (gpsMs < this.nextMs - WARM_UP.ms || timesMs.unshift(gpsMs) === WARM_UP.epochs) break;
    }
    for (const gpsMs of timesMs) {
      this.parts.window.moveTo(gpsMs);
      this.engine.solve(this.read(gpsMs).epoch);
    }
  }

  /** Solves the next stored epoch, which lies at `gpsMs`, without the data of the stations that are `leftOut`. */
  solve(gpsMs: GpsMs, live: boolean, leftOut: readonly string[] = []): Solved | undefined {
    const { epoch, heard } = this.read(gpsMs);
    const [lastHourMs, hourMs] = [this.lastMs, gpsMs].map((ms) => windowStart(ms, MS_PER_HOUR));
    const mayCloseHour = hourMs > lastHourMs || this.lastMs < this.startMs;
    this.lastMs = gpsMs;
    for (const id of leftOut) epoch.stations.delete(id);
    this.nextMs = gpsMs + 1;
    // A pass over some stations keeps step with the whole network, which has data here.
    if (epoch.stations.size === 0 && !this.parts.scope.stations) return undefined;
    this.parts.window.moveTo(gpsMs);
    const result = this.engine.solve(epoch);
    if (mayCloseHour) for (const id of overruledAfter(this.parts.store, gpsMs)) this.engine.overrule(id);
    const sessions = hourMs > lastHourMs ? this.storedSessions(() => lastHourMs, hourMs) : [];
    const findings = this.monitor?.add(result, { live, heard, sessions }) ?? { sessions: [], alarms: [] };
    // Those sessions are stored already.
    return { result, findings: { ...findings, sessions: [] }, heard };
  }

  /** It is no copy, so it must be packed or given to a new pass before the next epoch. */
  state(beforeMs: GpsMs = this.nextMs): PassState {
    return this.stateParts.split(beforeMs, this.engine.state, this.monitor?.state, this.stations);
  }

  /** Takes over the stations of a pass that has caught up with this one. */
  adopt({ stations, engine, monitor }: Pass): void {
    for (const id of stations) {
      this.engine.adopt(id, engine);
      if (monitor) this.monitor?.adopt(id, monitor);
    }
  }

  records(): KeptRecord[] {
    const records = this.monitor?.records() ?? [];
    return records.map((record) => ({ ...record, places: this.stateParts.placesFor(record.station) }));
  }

  zeros(): Map<string, Vector3 | undefined> {
    return new Map(this.ids.map((id) => [id, this.monitor?.zero(id)]));
  }

  private read(gpsMs: GpsMs): { epoch: NetworkEpoch; heard: string[] } {
    const epoch = this.parts.store.observations.networkEpoch(gpsMs, this.ids);
    const heard = [...epoch.stations.keys()];
    for (const id of heard) if (!Object.hasOwn(this.stateParts.places, id)) epoch.stations.delete(id);
    return { epoch, heard };
  }

  /** Its stations' sessions whose windows end after `afterMs`, up to `toMs`; but none that late data have made stale. */
  private storedSessions(afterMs: (span: Span) => GpsMs, toMs: GpsMs): Session[] {
    const { store } = this.parts;
    if (!this.monitor) return [];
    const [positions, moves] = [new Map(store.fact('sessionsBeforeMs')), new Map(store.fact('moves'))];
    return this.stations.flatMap((id) =>
      (['hourly', 'daily'] as const).flatMap((span) => {
        const fromMs = Math.max(afterMs(span) - SPAN_MS[span] + 1, moves.get(id)?.validFromMs ?? 0);
        const endMs = Math.min(toMs, positions.get(id) ?? toMs);
        return [...store.results.sessions(id, span, fromMs, endMs - SPAN_MS[span] + 1)];
      }),
    );
  }

  /** Records tell how things stand now. A pass over the past takes only what held at its start, and finds the rest. */
  private usable(given: readonly KeptRecord[] | undefined): KeptRecord[] {
    const { store, scope, terms } = this.parts;
    const beforeMs = scope.role === 'live' ? Number.POSITIVE_INFINITY : this.nextMs;
    // Version 1 gathered its default zero for another length of time, so that one would not be found again.
    const holds = (station: string, { firstMs, setting }: NonNullable<KeptRecord['zero']>): boolean =>
      firstMs < beforeMs ||
      (setting.durationMs !== zeroSettingOf(terms.monitor, station).durationMs && (setting.fromMs ?? 0) <= beforeMs);
    return (given ?? this.ids.flatMap((id) => store.records.get(id) ?? []))
      .filter(({ places }) => !hasMoved(places, this.stateParts.places))
      .map((record) => ({
        ...record,
        zero: record.zero && holds(record.station, record.zero) ? record.zero : undefined,
        alarms: record.alarms.filter(({ gpsMs }) => gpsMs < beforeMs),
      }));
  }

  /** Gathers, from the stored solutions, each zero that neither the state nor the records had. */
  private recallZeros(monitor: Monitor, withZeros: ReadonlySet<string>): void {
    const { store } = this.parts;
    const moves = new Map(store.fact('moves'));
    monitor.recallZeros((station, sinceMs) => {
      const move = moves.get(station);
      if (withZeros.has(station) || move?.pending) return [];
      return store.results.solutions(station, Math.max(sinceMs, move?.validFromMs ?? 0), this.nextMs);
    });
  }
}
