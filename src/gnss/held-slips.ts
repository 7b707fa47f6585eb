import type { Signal } from './observation.js';

/** Carries the slips of one station's dropped epochs on to each signal's next phase that is kept. */
export class HeldSlips {
  private readonly held: Set<string> = new Set();

  hold(dropped: readonly Signal[]): void {
    for (const { satellite, code, slip } of dropped) if (slip) this.held.add(satellite + code);
  }

  mark(kept: Signal[]): Signal[] {
    if (this.held.size === 0) return kept;
    const isOwed = ({ satellite, code, phaseCycles }: Signal): boolean =>
      phaseCycles !== undefined && this.held.delete(satellite + code);
    return kept.map((signal) => (isOwed(signal) ? { ...signal, slip: true } : signal));
  }
}
