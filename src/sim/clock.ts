import { type Key, uniform, wander } from './random.js';

/**
 * - `steered`: held within nanoseconds of GPS time, with round tags.
 * - `drifting`: as a u-blox. Tags stray from the second by whole milliseconds, and the clock is reset at 8 ms.
 * - `jumping`: round tags, and a millisecond's jump in code and phase whenever the clock is half of one off.
 * - `code-jumping`: the same, but the phase runs on through the jump.
 */
export type ClockKind = 'steered' | 'drifting' | 'jumping' | 'code-jumping';

export interface ClockReading {
  /** The time tag minus the round epoch. */
  tagS: number;
  /** Receiver time minus GPS time. */
  biasS: number;
  /** What the phase holds beyond `biasS`. */
  phaseExtraS: number;
  rate: number;
}

export function readClock(kind: ClockKind, key: Key, elapsedS: number): ClockReading {
  const jitterS = 2e-8 * wander(key, elapsedS / 300);
  if (kind === 'steered') return { tagS: 0, biasS: jitterS, phaseExtraS: 0, rate: 0 };
  const rate = uniform(key, -1, 1e-7, 5e-7) * Math.sign(uniform(key, -2, -1, 1));
  const freeS = uniform(key, -3, -6e-3, 6e-3) + rate * elapsedS + jitterS;
  const jumpS = kind === 'drifting' ? 16e-3 : 1e-3;
  const jumpedS = jumpS * Math.round(freeS / jumpS);
  const biasS = freeS - jumpedS;
  return {
    tagS: kind === 'drifting' ? Math.round(biasS * 1000) / 1000 : 0,
    biasS,
    phaseExtraS: kind === 'code-jumping' ? jumpedS : 0,
    rate,
  };
}
