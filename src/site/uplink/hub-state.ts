import { type Range, Ranges } from '../../link/ranges.js';
import type { Ack } from '../../link/wire.js';

/** A hub that owes an answer and says nothing for this long is away. It is then asked again at this interval. */
export const SILENCE_MS: number = 10_000;
/** A hub that answers other batches has lost one that waits this long. */
const PATIENCE_MS: number = 60_000;

/** A batch that was sent and is not yet acknowledged. With `from` equal to `to`, a question. */
export interface Flight {
  readonly run: number;
  readonly from: number;
  readonly to: number;
  readonly bytes: number;
  readonly live: boolean;
  readonly wantsAck: boolean;
  readonly sentAtMs: number;
}

/** What one hub holds, and what is on its way there. Times are monotonic. */
export class HubState {
  /** It has answered since the link came up, and is not overdue. */
  present: boolean = false;
  /** In the order of sending. */
  flights: Flight[] = [];
  /** Its system clock less our monotonic one, if it tells the time. */
  clockOffsetMs: number | undefined;
  /** By run, whether it has decoded an epoch. A hub of the first release does not say. */
  private readonly decoded: Map<number, boolean> = new Map();
  private boot: number | undefined;
  private readonly held: Map<number, Ranges> = new Map();

  constructor(
    readonly network: string,
    public heardAtMs: number,
  ) {}

  /** Whether it has said what it holds of a run. */
  knows(run: number): boolean {
    return this.held.has(run);
  }

  /** Whether it has decoded an epoch of a run. A hub that does not say must at least hold one of the given records. */
  hasDecodedEpoch(run: number, epochNumbers: readonly number[]): boolean {
    return this.decoded.get(run) ?? epochNumbers.some((number) => this.held.get(run)?.around(number));
  }

  lacks(run: number, from: number, to: number): Range[] {
    return this.held.get(run)?.missing(from, to) ?? (from < to ? [[from, to]] : []);
  }

  /** The first records of a range that it lacks and that are not on their way. */
  needs(run: number, from: number, to: number): Range | undefined {
    const gaps = this.lacks(run, from, to);
    if (gaps.length === 0) return undefined;
    const flying = new Ranges(
      this.flights.flatMap((flight): Range[] => (flight.run === run ? [[flight.from, flight.to]] : [])),
    );
    for (const gap of gaps) {
      const [needed] = flying.missing(...gap);
      if (needed) return needed;
    }
    return undefined;
  }

  expect(flight: Flight): void {
    const { run, from, to } = flight;
    if (from === to || this.lacks(run, from, to).length > 0) this.flights.push(flight);
  }

  bytesFlying(live: boolean): number {
    return this.flights.reduce((sum, flight) => sum + (flight.live === live ? flight.bytes : 0), 0);
  }

  /** Gives the flights that the acknowledgement completes. */
  hear(ack: Ack, nowMs: number): Flight[] {
    const restarted = this.boot !== undefined && ack.boot !== this.boot;
    if (restarted) this.held.clear();
    // Run 0 is the greeting of a hub that has just subscribed: it missed what was sent before.
    if (ack.run === 0 || restarted) this.flights = [];
    this.boot = ack.boot;
    this.present = true;
    this.heardAtMs = nowMs;
    if (ack.run === 0) return [];
    if (ack.decodedEpoch !== undefined) this.decoded.set(ack.run, ack.decodedEpoch);
    if (ack.clockGpsMs !== undefined) this.clockOffsetMs = ack.clockGpsMs - nowMs;
    const held = this.held.get(ack.run) ?? new Ranges();
    this.held.set(ack.run, held);
    for (const [from, to] of ack.ranges) held.add(from, to);
    return this.land(ack.run, held);
  }

  /** Messages keep their order, so a batch that an answered one has overtaken was lost. */
  private land(run: number, held: Ranges): Flight[] {
    const asked = this.flights.find((flight) => flight.run === run && flight.wantsAck);
    const isAnswered = (flight: Flight): boolean =>
      flight.from === flight.to
        ? flight === asked
        : flight.run === run && held.missing(flight.from, flight.to).length === 0;
    const landed = this.flights.filter(isAnswered);
    const newest = this.flights.findLastIndex(isAnswered);
    // An answer on one run says nothing of a batch of another that wanted none.
    this.flights = this.flights.filter((flight, index) => index > newest || (flight.run !== run && !flight.wantsAck));
    return landed;
  }

  /** Gives up on what is overdue. It is sent again only once the hub has said that it lacks it. */
  expire(nowMs: number): void {
    const asked = this.flights.find(({ wantsAck }) => wantsAck);
    if (!asked) return;
    if (nowMs - Math.max(asked.sentAtMs, this.heardAtMs) >= SILENCE_MS) this.lose();
    else if (nowMs - asked.sentAtMs >= PATIENCE_MS) this.flights.splice(0, this.flights.indexOf(asked) + 1);
  }

  lose(): void {
    this.present = false;
    this.flights = [];
  }
}
