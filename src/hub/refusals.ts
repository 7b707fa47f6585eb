import { type Clock, type Log, monotonicMs } from './log.js';

export type Refusal =
  'oversized' | 'malformed' | 'flooding' | 'unknown station' | 'forbidden' | 'login' | 'slow reader';

const LOG_EVERY_MS: number = 60_000;

/** Counts what the hub turns away. Each kind is logged once a minute at most, so that a flood cannot fill the log. */
export class Refusals {
  readonly counts: Map<Refusal, number> = new Map();
  private readonly loggedAtMs: Map<Refusal, number> = new Map();

  constructor(
    private readonly log: Log,
    private readonly clock: Clock = monotonicMs,
  ) {}

  add(kind: Refusal, what: string): void {
    const count = (this.counts.get(kind) ?? 0) + 1;
    this.counts.set(kind, count);
    if (this.clock() - (this.loggedAtMs.get(kind) ?? Number.NEGATIVE_INFINITY) < LOG_EVERY_MS) return;
    this.loggedAtMs.set(kind, this.clock());
    this.log.warn(`refused (${kind}, ${count} so far): ${what.slice(0, 300).replace(/\p{Cc}/gu, '?')}`);
  }
}
