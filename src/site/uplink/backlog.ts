import type { GpsMs } from '../../gnss/time.js';
import { epochMsOf } from '../../link/records.js';
import { drawIdentity } from '../../link/wire.js';
import type { Segment } from '../spool/segment.js';
import type { Spool } from '../spool/spool.js';
import type { HubState } from './hub-state.js';

/** Records of one segment, from `from` up to but without `to`, to be delivered under `run`. */
export interface Stretch {
  readonly segment: Segment;
  readonly run: number;
  readonly from: number;
  readonly to: number;
}

/** What the spool holds that a hub does not. */
export class Backlog {
  /** Asked for again by an operator. They go under a new run, so that a hub takes them whatever it holds. */
  private resends: Stretch[] = [];

  constructor(
    private readonly spool: Spool,
    private readonly hubs: readonly HubState[],
  ) {
    spool.isDelivered = (run, number) => hubs.every((hub) => hub.lacks(run, number, number + 1).length === 0);
  }

  /** Records that some hub has yet to acknowledge. */
  get depth(): number {
    return this.depthBefore(Infinity);
  }

  /** The same, without the records of this run from a number on. */
  depthBefore(number: number): number {
    let depth = 0;
    for (const stretch of this.stretches()) {
      depth += this.lacking(
        stretch.run === this.spool.run ? { ...stretch, to: Math.min(stretch.to, number) } : stretch,
      );
    }
    return depth;
  }

  /** The runs that a present hub has yet to say anything of, oldest first. */
  unknownRuns(): Set<number> {
    const runs = new Set<number>();
    const check = (run: number): void => {
      if (this.hubs.some((hub) => hub.present && !hub.knows(run))) runs.add(run);
    };
    for (const { run } of this.spool.segments) check(run);
    for (const { run } of this.resends) check(run);
    return runs;
  }

  /** The oldest records that a present hub lacks and that are not on their way. A file that fails holds no other up. */
  next(): Stretch | undefined {
    for (const stretch of this.stretches()) {
      if (!this.spool.mayRead(stretch.segment)) continue;
      for (const hub of this.hubs) {
        const needed = hub.present && hub.needs(stretch.run, stretch.from, stretch.to);
        if (needed) return { ...stretch, from: needed[0], to: needed[1] };
      }
    }
    return undefined;
  }

  /** Notes on disk which files of a run have reached every hub, and which a restored hub lacks again. */
  settle(run: number): void {
    for (const segment of this.spool.segments) {
      if (segment.run !== run || segment.state === 'open') continue;
      const lacking = this.hubs.filter(
        (hub) => hub.lacks(run, segment.first, segment.first + segment.count).length > 0,
      );
      if (lacking.length === 0) this.spool.mark(segment, 'sent');
      else if (lacking.some((hub) => hub.knows(run))) this.spool.mark(segment, 'full');
    }
    this.resends = this.resends.filter((each) => this.lacking(each) > 0 && !each.segment.removed);
  }

  /** Queues the epochs between two times, both included, and gives their number. */
  async resend(fromGpsMs: GpsMs, toGpsMs: GpsMs): Promise<number> {
    const runs = new Map<number, number>();
    const isWanted = (record: Uint8Array): boolean => {
      const gpsMs = epochMsOf(record) ?? Number.NaN;
      return gpsMs >= fromGpsMs && gpsMs <= toGpsMs;
    };
    let epochs = 0;
    for (const segment of [...this.spool.segments]) {
      if (segment.lastGpsMs < fromGpsMs || segment.firstGpsMs > toGpsMs) continue;
      let [from, to, count] = [0, segment.count, segment.epochs];
      if (segment.firstGpsMs < fromGpsMs || segment.lastGpsMs > toGpsMs) {
        const wanted = (await this.spool.read(segment)).map(isWanted);
        [from, to, count] = [wanted.indexOf(true), wanted.lastIndexOf(true) + 1, wanted.filter(Boolean).length];
      }
      if (count === 0) continue;
      const run = runs.get(segment.run) ?? drawIdentity();
      runs.set(segment.run, run);
      this.resends.push({ segment, run, from: segment.first + from, to: segment.first + to });
      epochs += count;
    }
    return epochs;
  }

  /** Oldest first. */
  private *stretches(): Generator<Stretch> {
    for (const segment of this.spool.segments) {
      if (segment.state === 'sent') continue;
      yield { segment, run: segment.run, from: segment.first, to: segment.first + segment.count };
    }
    yield* this.resends.filter(({ segment }) => !segment.removed);
  }

  /** The most that any hub lacks. */
  private lacking({ run, from, to }: Stretch): number {
    const counts = this.hubs.map((hub) => hub.lacks(run, from, to).reduce((sum, gap) => sum + gap[1] - gap[0], 0));
    return Math.max(...counts);
  }
}
