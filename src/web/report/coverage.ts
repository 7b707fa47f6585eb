import type { GpsMs } from '../../gnss/time.js';
import type { Solution } from '../../solver/results.js';

/** A time for which a station had no fixed solution. */
export interface Spell {
  cause: string;
  fromMs: GpsMs;
  toMs: GpsMs;
}

export const NO_DATA: string = 'no data';

/** Undefined for a fixed solution. */
export function causeOf(solution: Pick<Solution, 'status' | 'reason'> | undefined): string | undefined {
  if (!solution) return NO_DATA;
  return { fixed: undefined, float: 'float solutions only', none: solution.reason ?? 'no position' }[solution.status];
}

/** For how long a station had no fixed solution, by cause. Its memory does not grow with the period. */
export class Coverage {
  private readonly causes: Map<string, { totalMs: number; longest: Spell }> = new Map();
  private open?: Spell;

  /** `sleepMs` is the longest that the station sleeps by its schedule. */
  constructor(private readonly sleepMs: number = 0) {}

  /** Takes the period piece by piece, in order. A piece with no cause was watched. */
  add(fromMs: GpsMs, toMs: GpsMs, cause: string | undefined): void {
    if (this.open && this.open.cause === cause) this.open.toMs = toMs;
    else {
      this.close();
      this.open = cause === undefined ? undefined : { cause, fromMs, toMs };
    }
  }

  /** The longest first. */
  losses(): { totalMs: number; longest: Spell }[] {
    this.close();
    return [...this.causes.values()].sort((one, other) => other.totalMs - one.totalMs);
  }

  private close(): void {
    if (!this.open) return;
    const lengthMs = this.open.toMs - this.open.fromMs;
    // A wake that is missed makes the gap more than twice as long.
    const isSleep = this.open.cause === NO_DATA && lengthMs <= 2 * this.sleepMs;
    const spell = isSleep ? { ...this.open, cause: 'asleep by its schedule' } : this.open;
    const { totalMs = 0, longest = spell } = this.causes.get(spell.cause) ?? {};
    const isLongest = lengthMs > longest.toMs - longest.fromMs;
    this.causes.set(spell.cause, { totalMs: totalMs + lengthMs, longest: isLongest ? spell : longest });
    this.open = undefined;
  }
}
