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
  const { signals } = epoch;
  const tallies: Tally[] = [];
  const ofSignals: Tally[] = [];
  for (let at = 0; at < signals.length; at++) {
    const signal = signals[at];
    const tally = tallyOf(signal, tallies);
    tally.score += signal.phaseCycles === undefined ? 0.001 : 1;
    ofSignals.push(tally);
  }
  for (const tally of tallies) if (choice.get(tally.kind.band) === tally.kind.code) tally.score *= 1.5;
  for (const tally of tallies) {
    tally.chosen = tally.kind.isSolved;
    for (const other of tallies) if (other.kind.band === tally.kind.band && beats(other, tally)) tally.chosen = false;
    if (tally.chosen) choice.set(tally.kind.band, tally.kind.code);
  }
  const chosen: Signal[] = [];
  for (let at = 0; at < signals.length; at++) if (ofSignals[at].chosen) chosen.push(signals[at]);
  return chosen;
}

/** One code of one system. */
interface Kind {
  /** The system's letter and the code's two characters, as one number. */
  id: number;
  code: SignalCode;
  band: string;
  isSolved: boolean;
  /** The lower is preferred. */
  rank: number;
}

interface Tally {
  kind: Kind;
  score: number;
  chosen: boolean;
}

const KINDS: Map<number, Kind> = new Map();

/** Adds one to `tallies` if the signal is the first of its kind. */
function tallyOf({ satellite, code }: Signal, tallies: Tally[]): Tally {
  const id = (satellite.charCodeAt(0) << 16) | (code.charCodeAt(0) << 8) | code.charCodeAt(1);
  for (let at = 0; at < tallies.length; at++) if (tallies[at].kind.id === id) return tallies[at];
  const tally = { kind: KINDS.get(id) ?? newKind(id, satellite[0], code), score: 0, chosen: false };
  tallies.push(tally);
  return tally;
}

function newKind(id: number, system: string, code: SignalCode): Kind {
  const isSolved = SOLVED_SYSTEMS.includes(system) && carrierHz(systemOf(system), code) !== undefined;
  const rank = (PREFERENCE + code[1]).indexOf(code[1]) * 256 + code.charCodeAt(1);
  const kind = { id, code, band: system + code[0], isSolved, rank };
  KINDS.set(id, kind);
  return kind;
}

function beats(one: Tally, other: Tally): boolean {
  return one.score === other.score ? one.kind.rank < other.kind.rank : one.score > other.score;
}
