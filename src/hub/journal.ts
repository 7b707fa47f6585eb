import type { GpsMs } from '../gnss/time.js';
import type { Log } from './log.js';
import type { Store } from './store/store.js';
import type { Warning } from './store/warnings.js';

const MOST_WAITING: number = 1000;
const MOST_REMEMBERED: number = 2000;
const MOST_STANDING: number = 20;

/** The hub's log. Its warnings are also kept in the store. */
export class Journal implements Log {
  private waiting: Omit<Warning, 'gpsMs' | 'count'>[] = [];
  private readonly given: Set<string> = new Set();

  constructor(
    private readonly log: Log,
    private readonly store: Store,
  ) {}

  info(message: string): void {
    this.log.info(message);
  }

  warn(message: string): void {
    this.note(message, false);
  }

  /** It is also among the status's problems, for a day. */
  warnStanding(message: string): void {
    this.note(message, true);
  }

  /** A standing warning from a pass, which gives it again whenever it solves that epoch again. */
  warnOnce(message: string): void {
    if (this.given.has(message)) return;
    if (this.given.size >= MOST_REMEMBERED) this.given.clear();
    this.given.add(message);
    this.warnStanding(message);
  }

  standing(): string[] {
    const stored = this.store.warnings.standing(Date.now(), MOST_STANDING);
    return [...new Set([...stored, ...this.waiting.filter(({ standing }) => standing)].map(({ message }) => message))];
  }

  /** Stores the warnings given since the last call, under the data's present time. If that fails, they wait. */
  flush(gpsMs: GpsMs): void {
    if (this.waiting.length === 0) return;
    this.store.transaction((): void => {
      for (const warning of this.waiting) this.store.warnings.add({ ...warning, gpsMs });
    });
    this.waiting = [];
  }

  private note(message: string, standing: boolean): void {
    this.log.warn(message);
    if (this.waiting.length < MOST_WAITING) this.waiting.push({ unixMs: Date.now(), message, standing });
  }
}
