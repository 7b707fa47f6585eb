// Solves a recording live while other threads solve its sessions, with the numbers of one plain loop:
//
//   for each epoch: result = engine.solve(epoch); closed = sessions.add(result); overrule the engine; write both.
//
// Only the first epoch of an hour closes anything. The engine does not wait for the sessions' answer to it, but solves on,
// and nothing from that epoch on is written or handed on until the answer has come. If the answer overrules a station,
// the engine goes back to its checkpoint and solves those epochs again. No step depends on how long a thread takes.
import type { Navigation } from '../gnss/navigation.js';
import type { NetworkEpoch } from '../gnss/observation.js';
import { type GpsMs, MS_PER_HOUR } from '../gnss/time.js';
import { Engine, type EngineState } from '../solver/engine.js';
import type { Network, SolverOptions } from '../solver/network.js';
import type { EpochResult } from '../solver/results.js';
import { overruledStations } from '../solver/sessions/overruling.js';
import { windowStart } from '../solver/sessions/session.js';
import type { SessionOutput } from '../solver/sessions/solver.js';
import type { SessionThreads } from './session-threads.js';

/**
 * The engine runs at most this many signals ahead of an hour that is closing, which bounds the memory. It is about an
 * hour of four stations at 30 s. Otherwise the sessions get smaller blocks.
 */
const MOST_AHEAD: number = 20_000;
const BLOCK: number = 5000;

export interface PipelineParts {
  network: Network;
  navigation: Navigation;
  options: SolverOptions;
  sessions: Pick<SessionThreads, 'add' | 'discard' | 'solve' | 'finish'>;
  /** Called for each epoch in turn, with what it closed. `heard` names the stations that had data. */
  write(result: EpochResult, closed: SessionOutput, heard: Iterable<string>): void;
}

interface Solved {
  epoch: NetworkEpoch;
  result: EpochResult;
}

/** An hour that the sessions are closing. */
interface Closing {
  /** The epoch that closes it. */
  first: Solved;
  closed: Promise<SessionOutput>;
  /** The engine just after that epoch. */
  checkpoint: EngineState;
  ahead: Solved[];
}

const NOTHING_CLOSED: SessionOutput = { sessions: [], finals: [], overruled: [] };

export class Pipeline {
  private engine: Engine;
  private hourMs: GpsMs | undefined;
  private closing: Closing | undefined;
  /** How many signals the sessions have yet to be handed. */
  private unsent: number = 0;
  /** The last block that closes nothing. */
  private recording: Promise<unknown> | undefined;

  constructor(private readonly parts: PipelineParts) {
    this.engine = this.newEngine();
  }

  /** Takes epochs in rising time. The navigation may change only just after `confirm`. */
  async add(epoch: NetworkEpoch): Promise<void> {
    const hourMs = windowStart(epoch.gpsMs, MS_PER_HOUR);
    const closesHour = hourMs !== (this.hourMs ?? hourMs);
    this.hourMs = hourMs;
    if (closesHour) {
      await this.confirm();
      const first = this.solve(epoch);
      this.closing = { first, closed: this.handOn(), checkpoint: this.engine.checkpoint(), ahead: [] };
    } else if (this.closing) {
      this.closing.ahead.push(this.solve(epoch));
      if (this.unsent >= MOST_AHEAD) await this.confirm();
    } else {
      this.write(this.solve(epoch), NOTHING_CLOSED);
      if (this.unsent >= BLOCK) await this.record();
    }
  }

  /** Waits for the sessions' answer, after which every epoch that has been added is written. */
  async confirm(): Promise<void> {
    if (!this.closing) return;
    const { first, checkpoint } = this.closing;
    const closed = await this.closing.closed;
    let { ahead } = this.closing;
    this.closing = undefined;
    const wrong = overruledStations(closed);
    if (wrong.length > 0) {
      this.engine = this.newEngine(checkpoint);
      for (const station of wrong) this.engine.overrule(station);
      this.parts.sessions.discard();
      ahead = ahead.map(({ epoch }) => this.solve(epoch));
    }
    await this.record();
    this.write(first, closed);
    for (const solved of ahead) this.write(solved, NOTHING_CLOSED);
  }

  /** Writes the last epochs. Returns what the end of the recording closes, and why stations did poorly. */
  async finish(): Promise<{ closed: SessionOutput; diagnosis: string[] }> {
    await this.confirm();
    await this.record();
    const [closed] = await Promise.all([this.parts.sessions.finish(), this.recording]);
    return { closed, diagnosis: this.engine.diagnose() };
  }

  private newEngine(checkpoint?: EngineState): Engine {
    const { network, navigation, options } = this.parts;
    return new Engine(network, navigation, { ...options, baselines: true }, checkpoint);
  }

  private solve(epoch: NetworkEpoch): Solved {
    const result = this.engine.solve(epoch);
    this.parts.sessions.add(result);
    for (const { signals } of epoch.stations.values()) this.unsent += 1 + signals.length;
    // They are most of a result's memory, and only the sessions need them.
    result.baselines = undefined;
    return { epoch, result };
  }

  private handOn(): Promise<SessionOutput> {
    this.unsent = 0;
    return this.parts.sessions.solve();
  }

  /** Hands on a block that closes nothing, and waits for the one before it, so that blocks do not pile up. */
  private async record(): Promise<void> {
    const before = this.recording;
    this.recording = this.handOn();
    await before;
  }

  private write({ epoch, result }: Solved, closed: SessionOutput): void {
    this.parts.write(result, closed, epoch.stations.keys());
  }
}
