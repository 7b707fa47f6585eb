// Solves a recording live while other threads solve its sessions, with the numbers of one plain loop:
//
//   for each epoch: result = engine.solve(epoch); closed = sessions.add(result); overrule the engine; write both.
//
// The epochs go to the sessions in blocks, and one that closes an hour ends its block. The engine does not wait for the
// sessions' answer but solves the next block, and nothing of that is written or handed on until the answer has come.
// If the answer overrules a station, the engine goes back to its checkpoint and solves that block again.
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

/** A block holds at most this many stations' epochs, which bounds the memory: an hour of six stations at 30 s. */
const MOST_IN_BLOCK: number = 720;

export interface PipelineParts {
  network: Network;
  navigation: Navigation;
  options: SolverOptions;
  sessions: Pick<SessionThreads, 'add' | 'discard' | 'solve' | 'finish'>;
  /** Called for each epoch in turn, with what it closed. `heard` names the stations that had data. */
  write(result: EpochResult, closed: SessionOutput, heard: string[]): void;
}

interface Solved {
  result: EpochResult;
  heard: string[];
}

const NOTHING_CLOSED: SessionOutput = { sessions: [], finals: [], overruled: [] };

export class Pipeline {
  private engine: Engine;
  private hourMs: GpsMs | undefined;
  /** The block that the engine is solving. Its epochs are kept only while they may have to be solved again. */
  private open: { solved: Solved[]; epochs: NetworkEpoch[]; size: number } = { solved: [], epochs: [], size: 0 };
  /** The block before it, which is with the sessions. */
  private sent: { solved: Solved[]; closed: Promise<SessionOutput> } | undefined;
  /** The engine as it was after that block, while the sessions may yet overrule it. */
  private checkpoint: EngineState | undefined;

  constructor(private readonly parts: PipelineParts) {
    this.engine = this.newEngine();
  }

  /** Takes epochs in rising time. The navigation may change only just after `confirm`. */
  async add(epoch: NetworkEpoch): Promise<void> {
    const hourMs = windowStart(epoch.gpsMs, MS_PER_HOUR);
    const closesHour = hourMs !== (this.hourMs ?? hourMs);
    this.hourMs = hourMs;
    this.solve(epoch);
    if (this.checkpoint) this.open.epochs.push(epoch);
    this.open.size += epoch.stations.size;
    if (closesHour || this.open.size >= MOST_IN_BLOCK) await this.handOn(closesHour);
  }

  /** Waits for the sessions' answer, after which no epoch that has been added is solved again. */
  async confirm(): Promise<void> {
    const { checkpoint, sent, open } = this;
    if (!checkpoint || !sent) return;
    const wrong = overruledStations(await sent.closed);
    const epochs = open.epochs.splice(0);
    this.checkpoint = undefined;
    if (wrong.length === 0) return;
    this.engine = this.newEngine(checkpoint);
    for (const station of wrong) this.engine.overrule(station);
    this.parts.sessions.discard();
    open.solved = [];
    for (const epoch of epochs) this.solve(epoch);
  }

  /** Writes the last epochs. Returns what the end of the recording closes, and why stations did poorly. */
  async finish(): Promise<{ closed: SessionOutput; diagnosis: string[] }> {
    await this.handOn(false);
    const closed = this.parts.sessions.finish();
    await this.write(this.sent);
    return { closed: await closed, diagnosis: this.engine.diagnose() };
  }

  private newEngine(checkpoint?: EngineState): Engine {
    const { network, navigation, options } = this.parts;
    return new Engine(network, navigation, { ...options, baselines: true }, checkpoint);
  }

  private solve(epoch: NetworkEpoch): void {
    const result = this.engine.solve(epoch);
    this.parts.sessions.add(result);
    // They are most of a result's memory, and only the sessions need them.
    result.baselines = undefined;
    this.open.solved.push({ result, heard: [...epoch.stations.keys()] });
  }

  private async handOn(closesHour: boolean): Promise<void> {
    await this.confirm();
    const before = this.sent;
    this.sent = { solved: this.open.solved, closed: this.parts.sessions.solve() };
    this.open = { solved: [], epochs: [], size: 0 };
    if (closesHour) this.checkpoint = this.engine.checkpoint();
    await this.write(before);
  }

  private async write(block: Pipeline['sent']): Promise<void> {
    if (!block) return;
    const { solved } = block;
    const closed = await block.closed;
    for (const each of solved)
      this.parts.write(each.result, each === solved.at(-1) ? closed : NOTHING_CLOSED, each.heard);
  }
}
