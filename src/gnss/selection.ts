import type { Epoch, Signal } from './observation.js';
import { carrierHz, type SignalCode, SOLVED_SYSTEMS, systemOf } from './signals.js';

/** The code that a station uses on each system and band, keyed as `G2`. Plain data, so that it can be checkpointed. */
export type CodeChoice = Map<string, SignalCode>;

/** Attributes in falling preference, for ties: those that every satellite sends and most receivers track come first. */
const PREFERENCE: string = 'CWPYIQXLSBDZAMN';

/**
 * Keeps the signals that the solver can use: those of solved systems, with one code for each system and band. Codes on
 * one band may differ by a quarter or half cycle, which cancels in a double difference only if a receiver uses the same
 * code for both satellites. The code with the most phases is chosen, and kept until another has half as many again.
 */
export function selectSignals(epoch: Epoch, choice: CodeChoice): Signal[] {
  const tallies: Tally[] = [];
  const usable: [Signal, Tally][] = [];
  for (const signal of epoch.signals) {
    const system = signal.satellite[0];
    if (!SOLVED_SYSTEMS.includes(system)) continue;
    let tally = tallies.find((other) => other.code === signal.code && other.system === system);
    if (!tally) {
      if (carrierHz(systemOf(system), signal.code) === undefined) continue;
      tally = { system, code: signal.code, band: system + signal.code[0], score: 0, chosen: false };
      tallies.push(tally);
    }
    tally.score += signal.phaseCycles === undefined ? 0.001 : 1;
    usable.push([signal, tally]);
  }
  for (const tally of tallies) if (choice.get(tally.band) === tally.code) tally.score *= 1.5;
  for (const tally of tallies) {
    tally.chosen = !tallies.some((other) => other.band === tally.band && beats(other, tally));
    if (tally.chosen) choice.set(tally.band, tally.code);
  }
  return usable.filter(([, tally]) => tally.chosen).map(([signal]) => signal);
}

interface Tally {
  system: string;
  code: SignalCode;
  band: string;
  score: number;
  chosen: boolean;
}

function beats(one: Tally, other: Tally): boolean {
  const rank = ({ code }: Tally): number => (PREFERENCE + code[1]).indexOf(code[1]) * 256 + code.charCodeAt(1);
  return one.score === other.score ? rank(one) < rank(other) : one.score > other.score;
}
