import { messageOf } from '../../errors.js';
import { formatGpsTime, type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../gnss/time.js';
import { SHARED } from '../store/checkpoints.js';
import { faultOf } from '../store/database.js';
import type { KeptRecord } from '../store/facts.js';
import { NavigationWindow } from './navigation-window.js';
import { Pass, type PassParts, type Solved } from './pass.js';
import { emptyState, type PassState } from './pass-state.js';
import { innerOf, isBase } from './terms.js';

/** A station that fails twice within an hour is left out up to the next multiple of this, where a checkpoint lies. */
const LEFT_OUT_MS: number = 10 * MS_PER_MINUTE;
const FAILURES_REMEMBERED: number = 1000;

interface Failure {
  station: string;
  fromMs: GpsMs;
  toMs: GpsMs;
}

/**
 * A pass that outlives a damaged checkpoint, and an exception in the solver or the monitor. After an exception its state
 * cannot be trusted, so it solves again from its checkpoint up to that epoch, tries the epoch station by station, and
 * goes on without those that fail. The others lose nothing.
 */
export class GuardedPass {
  private failures: Failure[] = [];

  constructor(
    public pass: Pass,
    private readonly warn: (message: string) => void,
  ) {}

  /**
   * Starts from the newest sound checkpoint that holds nothing from `fromMs` on. With none it starts at `fromMs`, from the
   * records; or from the very beginning if that is near, so that the results are those of `process`.
   */
  static open(parts: PassParts, fromMs: GpsMs, warn: (message: string) => void): GuardedPass {
    const { store, scope, terms } = parts;
    for (const beforeMs of store.checkpoints.times().reverse()) {
      if (beforeMs > fromMs) continue;
      try {
        const state: PassState | undefined = store.checkpoints.load(beforeMs, scope.stations ?? innerOf(terms.watched));
        if (state) return new GuardedPass(new Pass(parts, state), warn);
      } catch (error) {
        if (faultOf(error)) throw error;
      }
      warn(`the checkpoint of ${formatGpsTime(beforeMs)} GPS time cannot be used, so more is solved again`);
    }
    const firstMs = store.observations.firstFrom(0) ?? fromMs;
    const nearMs = scope.role === 'live' ? LEFT_OUT_MS : MS_PER_DAY;
    if (fromMs === 0 || (!store.fact('prunedBeforeMs') && fromMs - firstMs <= nearMs))
      return new GuardedPass(new Pass(parts, emptyState(0)), warn);
    if (scope.role === 'live')
      warn('no checkpoint can be used, so the solver starts afresh; zeros and alarms are kept');
    return GuardedPass.afresh(parts, fromMs, warn);
  }

  /** Starts at `fromMs` with nothing but the records. */
  static afresh(parts: PassParts, fromMs: GpsMs, warn: (message: string) => void): GuardedPass {
    const pass = new Pass(parts, emptyState(fromMs));
    try {
      pass.warmUp();
      return new GuardedPass(pass, warn);
    } catch (error) {
      if (faultOf(error)) throw error;
      return new GuardedPass(new Pass(parts, emptyState(fromMs)), warn);
    }
  }

  solve(gpsMs: GpsMs, live: boolean): Solved | undefined {
    try {
      return this.pass.solve(gpsMs, live, this.leftOutAt(gpsMs));
    } catch (error) {
      if (faultOf(error)) throw error;
      this.recover(gpsMs, error);
      return this.pass.solve(gpsMs, live, this.leftOutAt(gpsMs));
    }
  }

  private leftOutAt(gpsMs: GpsMs): string[] {
    return this.failures.filter(({ fromMs, toMs }) => fromMs <= gpsMs && gpsMs < toMs).map(({ station }) => station);
  }

  private recover(gpsMs: GpsMs, error: unknown): void {
    const { parts } = this.pass;
    const before = this.replayedTo(gpsMs);
    const [state, records] = [before.state(gpsMs), before.records()];
    const fails = (stations: string[], leftOut: string[] = []): boolean =>
      this.fails({ ...parts, scope: { ...parts.scope, stations } }, state, records, leftOut);
    const { stations, reference } = parts.terms.watched;
    const bases = stations.filter((station) => isBase(station, reference)).map(({ id }) => id);
    let failed: string[];
    if (fails([])) {
      failed = bases.filter((id) => !fails([], [id])).slice(0, 1);
      if (failed.length === 0) state.parts.delete(SHARED);
    } else {
      failed = before.stations.filter((id) => fails([id]));
      for (const id of failed) state.parts.delete(id);
    }
    for (const station of failed) this.leaveOut(station, gpsMs);
    // What fails with all stations and with none alone is the joint adjustment.
    const isJoint = failed.length === 0 && state.parts.has(SHARED);
    const terms = isJoint ? { ...parts.terms, solver: { ...parts.terms.solver, joint: false } } : parts.terms;
    this.pass = new Pass({ ...parts, terms }, state, records);
    const outcome =
      failed.length > 0
        ? `on the data of ${failed.join(', ')}, and went on without them`
        : isJoint
          ? 'in the joint adjustment, and went on without it'
          : 'and started afresh';
    const place = error instanceof Error ? error.stack?.split('\n')[1]?.trim() : undefined;
    this.warn(
      `at ${formatGpsTime(gpsMs)} GPS time the solver failed ${outcome}: ${messageOf(error)} ${place ?? ''}`.trim(),
    );
  }

  private replayedTo(gpsMs: GpsMs): Pass {
    const { store, terms } = this.pass.parts;
    const parts = { ...this.pass.parts, window: new NavigationWindow(store.orbits, terms.watched) };
    const { pass } = GuardedPass.open(parts, gpsMs, (): void => {});
    const { observations } = store;
    for (
      let ms = observations.firstFrom(pass.nextMs);
      ms !== undefined && ms < gpsMs;
      ms = observations.firstFrom(ms + 1)
    )
      pass.solve(ms, false, this.leftOutAt(ms));
    return pass;
  }

  private fails(parts: PassParts, state: PassState, records: readonly KeptRecord[], leftOut: string[]): boolean {
    try {
      new Pass(parts, state, records).solve(state.beforeMs, false, [...leftOut, ...this.leftOutAt(state.beforeMs)]);
      return false;
    } catch (error) {
      if (faultOf(error)) throw error;
      return true;
    }
  }

  private leaveOut(station: string, fromMs: GpsMs): void {
    const isRepeat = this.failures.some((each) => each.station === station && fromMs - each.toMs < MS_PER_HOUR);
    const toMs = isRepeat ? (Math.floor(fromMs / LEFT_OUT_MS) + 1) * LEFT_OUT_MS : fromMs + 1;
    this.failures = [...this.failures.slice(-FAILURES_REMEMBERED), { station, fromMs, toMs }];
  }
}
