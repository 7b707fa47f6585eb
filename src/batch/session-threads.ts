// Shares a network's sessions out among threads. No station's sessions depend on another's, but for the anchor's.
import type { Network } from '../solver/network.js';
import { plainCopy } from '../solver/plain-copy.js';
import { anchorOf, stationsWithSessions } from '../solver/sessions/fiducials.js';
import type { ObservedEpoch, SessionOptions, SessionOutput } from '../solver/sessions/solver.js';
import { ownThread, startThread, type Thread, unwatched } from '../threads.js';
import { EpochWriter } from './packed-epochs.js';
import { openShare, type ShareRequest } from './session-share.js';

interface Share {
  stations: ReadonlySet<string>;
  thread: Thread<ShareRequest, SessionOutput[]>;
  epochs: EpochWriter;
}

export class SessionThreads {
  private readonly shares: Share[];
  /** The order in which one solver gives its stations. */
  private readonly ranks: Map<string, number>;

  /** With a `count` of 0 the sessions are solved on the caller's thread. */
  constructor(network: Network, { events }: SessionOptions, count: number) {
    const anchor = anchorOf(network);
    this.ranks = new Map(network.stations.map(({ id }, at, all) => [id, id === anchor ? all.length : at]));
    this.shares = sharedOut(network, Math.max(1, count)).map((stations) => {
      const setup = { network, options: { events, stations } };
      const thread: Share['thread'] =
        count > 0 ? startThread(new URL('./session-worker', import.meta.url), setup) : ownThread(openShare(setup));
      return { stations: new Set(stations), thread, epochs: new EpochWriter([...this.ranks.keys()]) };
    });
  }

  /** Keeps an epoch for the next `solve`. */
  add({ gpsMs, solutions, baselines = [] }: ObservedEpoch): void {
    for (const { stations, epochs } of this.shares) {
      const isOwn = ({ station }: { station: string }): boolean => stations.has(station);
      epochs.write({ gpsMs, solutions: solutions.filter(isOwn), baselines: baselines.filter(isOwn) });
    }
  }

  /** Forgets the epochs that were added since the last `solve`. */
  discard(): void {
    for (const { epochs } of this.shares) epochs.take();
  }

  /** What the added epochs close. */
  solve(): Promise<SessionOutput> {
    const answers = this.shares.map((share) => {
      const content = share.epochs.take();
      return share.thread.ask({ content, moved: content.buffer });
    });
    return unwatched(this.joined(answers));
  }

  /** As `SessionSolver.finish`. */
  finish(): Promise<SessionOutput> {
    return unwatched(this.joined(this.shares.map(({ thread }) => thread.ask({ content: 'finish' }))));
  }

  async stop(): Promise<void> {
    await Promise.all(this.shares.map(({ thread }) => thread.stop()));
  }

  private async joined(answers: Promise<SessionOutput[]>[]): Promise<SessionOutput> {
    const outputs = plainCopy(await Promise.all(answers)).flat();
    const rankOf = ({ station }: { station: string }): number => this.ranks.get(station) ?? 0;
    const inOrder = <Item extends { station: string }>(pick: (output: SessionOutput) => Item[]): Item[] =>
      outputs.flatMap(pick).sort((one, other) => rankOf(one) - rankOf(other));
    return {
      sessions: inOrder(({ sessions }) => sessions),
      finals: inOrder(({ finals }) => finals),
      overruled: inOrder(({ overruled }) => overruled),
    };
  }
}

/** At most `count` lists of stations, as even as may be. The fiducials stay together. */
function sharedOut(network: Network, count: number): string[][] {
  const fiducials = new Set(network.stations.filter(({ role }) => role === 'fiducial').map(({ id }) => id));
  const stations = stationsWithSessions(network);
  const shares = Array.from({ length: count }, (_, at) => stations.filter((id) => at === 0 && fiducials.has(id)));
  for (const id of stations.filter((each) => !fiducials.has(each))) {
    shares.reduce((least, share) => (share.length < least.length ? share : least)).push(id);
  }
  return shares.filter((share) => share.length > 0);
}
