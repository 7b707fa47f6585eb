// What a worker does. It only reads the store: all that it finds goes back to the hub, which writes it.
import type { Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import type { MonitorOutput } from '../../monitor/monitor.js';
import type { SessionWithMotion } from '../../monitor/motion.js';
import type { Overview } from '../../monitor/overview.js';
import type { Session } from '../../solver/sessions/session.js';
import { monotonicMs } from '../log.js';
import { type Checkpoint, SHARED } from '../store/checkpoints.js';
import type { KeptRecord } from '../store/facts.js';
import type { OrbitReport } from '../store/orbits.js';
import type { Store } from '../store/store.js';
import { GuardedPass } from './guarded-pass.js';
import { NavigationWindow } from './navigation-window.js';
import type { ClosedHour } from './overrulings.js';
import { Pass, type PassParts, type Scope, type Solved } from './pass.js';
import { packState, unpackState } from './pass-state.js';
import { SessionPass, type SessionStart } from './session-pass.js';
import type { Terms } from './terms.js';

/** The number of the pass that stands for the present. */
export const LIVE_PASS: number = 0;

/** Corrections are stored this often. */
const CORRECTIONS_EVERY_MS: number = 30_000;

/** How far a pass is to go. */
export interface Stretch {
  /** It leaves out the epochs before this. */
  fromMs?: GpsMs;
  /** It solves those before this. */
  toMs: GpsMs;
  /** It takes a checkpoint at each of these times that it reaches. In rising order, and none behind it. */
  checkpointsMs: readonly GpsMs[];
  /** It stops early once it has worked this long. */
  budgetMs?: number;
  /** The epochs are fresh from the receivers. It then stops at any change of an alarm, so that each is told. */
  live?: boolean;
}

export interface SolvedEpoch extends Solved {
  /** Its corrections are to be stored. */
  keepsCorrections: boolean;
}

/** What a pass has done since it was last asked. */
export interface Progress {
  fromMs: GpsMs;
  nextMs: GpsMs;
  epochs: SolvedEpoch[];
  checkpoints: Checkpoint[];
  zeros: Map<string, Vector3 | undefined>;
}

/** How things stand in the live pass. */
export interface Standing {
  nextMs: GpsMs;
  alarms: AlarmEvent[];
  zeros: Map<string, Vector3 | undefined>;
  /** Those that have changed since it last said. */
  records: KeptRecord[];
}

/** The passes of one worker, by number. Each public method is a request that the hub can make. */
export class Passes {
  private readonly passes: Map<number, GuardedPass> = new Map();
  private sessions?: SessionPass;
  private readonly recordsSaid: Map<string, string> = new Map();

  constructor(
    private readonly store: Store,
    private readonly warn: (message: string) => void,
  ) {}

  /** Returns the time at which the pass starts: `fromMs`, or a checkpoint before it. */
  open(number: number, terms: Terms, scope: Scope, fromMs: GpsMs, afresh: boolean): GpsMs {
    const parts = this.partsFor(terms, scope);
    const guarded = (afresh ? GuardedPass.afresh : GuardedPass.open)(parts, fromMs, this.warn);
    guarded.pass.recallSessions();
    this.passes.set(number, guarded);
    return guarded.pass.nextMs;
  }

  advance(number: number, stretch: Stretch): Progress {
    return this.walk(this.guarded(number), stretch);
  }

  /** Ends a pass, and returns its state for the live pass to take over. */
  handOver(number: number): Checkpoint {
    const checkpoint = checkpointOf(this.guarded(number).pass, true);
    this.close(number);
    return checkpoint;
  }

  close(number: number): void {
    this.passes.delete(number);
  }

  /** Starts a pass over sessions, in the place of any other. False if the states that it was to start from are of no use. */
  openSessions(terms: Terms, start: SessionStart): boolean {
    this.sessions = new SessionPass(this.store, terms, start, this.warn);
    return this.sessions.isSound;
  }

  advanceSessions(toMs: GpsMs, budgetMs: number): { nextMs: GpsMs; closed?: ClosedHour } {
    if (!this.sessions) throw new RangeError('no pass over sessions is open');
    return this.sessions.advance(toMs, budgetMs);
  }

  /** Gives the live pass sessions as evidence, and returns them with their motion. */
  addSessions(sessions: readonly Session[]): SessionWithMotion[] {
    return this.guarded(LIVE_PASS).pass.monitor?.addSessions(sessions) ?? [...sessions];
  }

  /** The live pass gives up these stations' integers. */
  overrule(stations: readonly string[]): void {
    for (const id of stations) this.guarded(LIVE_PASS).pass.engine.overrule(id);
  }

  /** Ephemerides that have just been stored. */
  addOrbits(reports: readonly OrbitReport[]): void {
    const all = [...this.passes.values(), ...(this.sessions ? [this.sessions.guarded] : [])];
    for (const { pass } of all) for (const report of reports) pass.parts.window.add(report);
  }

  /** Solves the next live epoch. */
  solve(stretch: Stretch): Progress & Standing {
    return { ...this.advance(LIVE_PASS, stretch), ...this.standing() };
  }

  /** The state of the live pass as it stands. */
  checkpoint(): Checkpoint {
    return checkpointOf(this.guarded(LIVE_PASS).pass, true);
  }

  /** Brings the state of a late pass up to the live one's time, and puts it in the place of those stations' live state. */
  takeOver(
    state: Checkpoint,
    stations: readonly string[] | undefined,
    checkpointsMs: readonly GpsMs[],
  ): Progress & Standing {
    const live = this.guarded(LIVE_PASS);
    const { parts, nextMs } = live.pass;
    const late = new Pass(
      this.partsFor(parts.terms, { role: stations ? 'late' : 'live', stations }),
      unpackState(state),
    );
    const guarded = new GuardedPass(late, this.warn);
    const progress = this.walk(guarded, { toMs: nextMs, checkpointsMs });
    if (stations) live.pass.adopt(guarded.pass);
    else live.pass = guarded.pass;
    return { ...progress, ...this.standing() };
  }

  /** The live pass goes on under other positions or settings. */
  changeTerms(terms: Terms): Standing {
    const live = this.guarded(LIVE_PASS);
    live.pass = new Pass({ ...live.pass.parts, terms }, live.pass.state());
    return this.standing();
  }

  /** Tells the live pass the time, when no epoch has come for a while. */
  tick(gpsMs: GpsMs): Standing & { findings?: MonitorOutput } {
    return { findings: this.guarded(LIVE_PASS).pass.monitor?.tick(gpsMs), ...this.standing() };
  }

  standing(): Standing {
    const { pass } = this.guarded(LIVE_PASS);
    const records = pass.records().filter((record): boolean => {
      const [json, said] = [JSON.stringify(record), this.recordsSaid.get(record.station)];
      this.recordsSaid.set(record.station, json);
      return json !== said;
    });
    return { nextMs: pass.nextMs, alarms: pass.monitor?.alarms() ?? [], zeros: pass.zeros(), records };
  }

  movements(): Overview['movements'] {
    return this.guarded(LIVE_PASS).pass.monitor?.overview().movements ?? new Map();
  }

  /** What keeps stations from being solved or watched at a time, in sentences. */
  problems(nowMs: GpsMs): string[] {
    const { engine, monitor } = this.guarded(LIVE_PASS).pass;
    return [...engine.diagnose('recent'), ...(monitor?.problems(nowMs).map(({ message }) => message) ?? [])];
  }

  private partsFor(terms: Terms, scope: Scope): PassParts {
    const { store } = this;
    return { store, terms, scope, window: new NavigationWindow(store.orbits, terms.watched) };
  }

  private guarded(number: number): GuardedPass {
    const guarded = this.passes.get(number);
    if (!guarded) throw new RangeError(`pass ${number} is not open`);
    return guarded;
  }

  private walk(guarded: GuardedPass, { toMs, checkpointsMs, budgetMs, live = false, ...stretch }: Stretch): Progress {
    const untilMs = monotonicMs() + (budgetMs ?? Number.POSITIVE_INFINITY);
    const dueMs = [...checkpointsMs];
    const [epochs, checkpoints]: [SolvedEpoch[], Checkpoint[]] = [[], []];
    const fromMs = Math.max(guarded.pass.nextMs, stretch.fromMs ?? 0);
    guarded.pass.nextMs = fromMs;
    do {
      const gpsMs = Math.min(toMs, this.store.observations.firstFrom(guarded.pass.nextMs) ?? toMs);
      const slotMs = Math.floor(gpsMs / CORRECTIONS_EVERY_MS) * CORRECTIONS_EVERY_MS;
      const keepsCorrections = slotMs >= guarded.pass.nextMs && !guarded.pass.parts.scope.stations;
      for (; dueMs.length > 0 && dueMs[0] <= gpsMs; dueMs.shift())
        checkpoints.push(checkpointOf(guarded.pass, false, dueMs[0]));
      if (gpsMs === toMs) guarded.pass.nextMs = toMs;
      const solved = gpsMs < toMs && guarded.solve(gpsMs, live);
      if (solved) epochs.push({ ...solved, keepsCorrections });
      if (live && solved && solved.findings.alarms.length > 0) break;
    } while (dueMs[0] <= guarded.pass.nextMs || (guarded.pass.nextMs < toMs && monotonicMs() < untilMs));
    return { fromMs, nextMs: guarded.pass.nextMs, epochs, checkpoints, zeros: guarded.pass.zeros() };
  }
}

/** A pass over some stations has only their parts to store. */
function checkpointOf(pass: Pass, withShared: boolean, beforeMs?: GpsMs): Checkpoint {
  const state = pass.state(beforeMs);
  if (pass.parts.scope.stations && !withShared) state.parts.delete(SHARED);
  return packState(state);
}
