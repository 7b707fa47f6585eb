import { messageOf } from '../../errors.js';
import type { GpsMs } from '../../gnss/time.js';
import { MS_PER_HOUR } from '../../gnss/time.js';
import type { EngineResult } from '../../solver/engine.js';
import { windowStart } from '../../solver/sessions/session.js';
import { type SessionOutput, SessionSolver, type SessionState } from '../../solver/sessions/solver.js';
import { monotonicMs } from '../log.js';
import { packPart, SHARED } from '../store/checkpoints.js';
import type { Store } from '../store/store.js';
import { GuardedPass } from './guarded-pass.js';
import { NavigationWindow } from './navigation-window.js';
import type { ClosedHour } from './overrulings.js';
import { isBase, type Terms } from './terms.js';

/** Where a pass over some stations' sessions starts. The fiducials go together, as the part `SHARED`. */
export interface SessionStart {
  parts: readonly string[];
  fromMs: GpsMs;
  /** The parts have stored states of that time. */
  hasStates: boolean;
}

/** Solves the stored epochs once more, for their baselines, and from those the static sessions and the final series. */
export class SessionPass {
  readonly guarded: GuardedPass;
  /** False if a state that it was to start from could not be read. */
  readonly isSound: boolean = true;
  private readonly solvers: Map<string, SessionSolver> = new Map();
  private readonly fromMs: GpsMs;
  private hourMs: GpsMs | undefined;

  constructor(
    private readonly store: Store,
    private readonly terms: Terms,
    { parts, fromMs, hasStates }: SessionStart,
    private readonly warn: (message: string) => void,
  ) {
    const scope = { role: 'adjusts', stations: parts.filter((part) => part !== SHARED) } as const;
    const observing = { ...terms, solver: { ...terms.solver, baselines: true, innerCorrections: false } };
    const window = new NavigationWindow(store.orbits, terms.watched);
    this.guarded = GuardedPass.open({ store, terms: observing, scope, window }, fromMs, warn);
    this.fromMs = fromMs;
    this.hourMs = hasStates ? windowStart(fromMs - 1, MS_PER_HOUR) : undefined;
    for (const part of parts) {
      const state = hasStates ? store.sessionStates.load<SessionState>(part, fromMs) : undefined;
      const solver = this.solverOf(part, state);
      // One of another version is ignored, and would leave the day without its first hours.
      if (hasStates && (!state || state.version !== this.solverOf(part).checkpoint().version)) this.isSound = false;
      this.solvers.set(part, solver);
    }
  }

  /** Goes on until an hour closes, until `toMs`, or until it has worked for `budgetMs`. */
  advance(toMs: GpsMs, budgetMs: number): { nextMs: GpsMs; closed?: ClosedHour } {
    const { guarded, store } = this;
    for (const untilMs = monotonicMs() + budgetMs; monotonicMs() < untilMs; ) {
      const gpsMs = store.observations.firstFrom(guarded.pass.nextMs) ?? toMs;
      if (gpsMs >= toMs) return { nextMs: toMs };
      const result = guarded.solve(gpsMs, false)?.result;
      const closed = result && gpsMs >= this.fromMs ? this.add(result) : undefined;
      if (closed) return { nextMs: guarded.pass.nextMs, closed };
    }
    return { nextMs: guarded.pass.nextMs };
  }

  private add(result: EngineResult): ClosedHour | undefined {
    const { hourMs, solvers } = this;
    const outputs = [...solvers].flatMap(([part, solver]): SessionOutput[] => {
      try {
        return [solver.add(result)];
      } catch (error) {
        this.warn(`the sessions of ${part || 'the fiducials'} have failed, and start afresh: ${messageOf(error)}`);
        solvers.set(part, this.solverOf(part));
        return [];
      }
    });
    this.hourMs = windowStart(result.gpsMs, MS_PER_HOUR);
    if (hourMs === undefined || hourMs === this.hourMs) return undefined;
    const parts = new Map([...solvers].map(([part, solver]) => [part, packPart(solver.checkpoint())]));
    return {
      hourMs,
      sessions: outputs.flatMap(({ sessions }) => sessions),
      finals: outputs.flatMap(({ finals }) => finals),
      overruled: outputs.flatMap(({ overruled }) => overruled),
      states: { beforeMs: result.gpsMs + 1, parts },
    };
  }

  private solverOf(part: string, state?: SessionState): SessionSolver {
    const { network, monitor } = this.terms;
    const bases = network.stations.filter((station) => isBase(station, network.reference)).map(({ id }) => id);
    return new SessionSolver(network, { events: monitor.events, stations: part === SHARED ? bases : [part] }, state);
  }
}
