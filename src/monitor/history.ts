// What a station's history has shown of its noise. learning.ts writes it, and assessment.ts reads it.
import type { Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';
import { type Spectrum, USUAL_VARIANCES, usualSpectrum } from './spectrum.js';
import { TIER_MS, type Tier } from './track.js';

/** Each hour of the day starts as if this many samples had shown it to be like the others. */
const DAILY_PRIOR: number = 18;

/** An averaging time. All its numbers but `memory` count means of its tier. */
interface Level {
  tier: Tier;
  parts: number;
  every: number;
  /** The newest means are left out: a small step in them is still on trial, and must not widen its own threshold. */
  lag: number;
  /** In samples. */
  memory: number;
}

export const LEVELS: readonly Level[] = [
  { tier: 'epochs', parts: 1, every: 1, lag: 0, memory: 144 },
  { tier: 'minutes', parts: 1, every: 2, lag: 0, memory: 720 },
  { tier: 'fives', parts: 1, every: 1, lag: 0, memory: 576 },
  { tier: 'fives', parts: 3, every: 2, lag: 4, memory: 432 },
  { tier: 'fives', parts: 12, every: 6, lag: 21, memory: 336 },
  { tier: 'hours', parts: 1, every: 1, lag: 2, memory: 168 },
  { tier: 'hours', parts: 3, every: 1, lag: 3, memory: 336 },
  { tier: 'hours', parts: 8, every: 3, lag: 6, memory: 224 },
  { tier: 'hours', parts: 24, every: 8, lag: 12, memory: 180 },
];

interface Scatter {
  samples: number;
  /** Fading means over the samples, each divided by its variance in usual noise. */
  squares: Vector3;
  response: number[];
  /** How far the squares exceed what the spectrum gives, as far as that is sure. Smooth errors fit no spectrum exactly. */
  misfit: number[];
  /** The latest samples' squares over their expectation, averaged over the axes. */
  latest: number[];
  /** The largest excursion that came back, in deviations: across and up. It fades. */
  tail: [number, number];
  sampledMs: GpsMs;
}

/** Plain data of fixed size. */
export interface Noise {
  levels: Scatter[];
  /** East, north and up. */
  spectra: Spectrum[];
  /** For each hour of the day, its variance over that of the whole day. */
  daily: { samples: number; ratio: number }[];
  /** The variance now over the usual one, or 1 if that is more. */
  weather: number;
  /** A fading mean of the logarithm of the solver's total variance, and the five-minute means that have been seen. */
  usualLogVariance: number;
  fives: number;
}

export function newNoise(): Noise {
  return {
    levels: LEVELS.map(() => ({
      samples: 0,
      squares: [0, 0, 0],
      response: USUAL_VARIANCES.map(() => 0),
      misfit: [1, 1, 1],
      latest: [],
      tail: [0, 0],
      sampledMs: 0,
    })),
    spectra: [0, 1, 2].map(usualSpectrum),
    daily: Array.from({ length: 24 }, () => ({ samples: DAILY_PRIOR, ratio: 1 })),
    weather: 1,
    usualLogVariance: 0,
    fives: 0,
  };
}

export function lengthMs({ tier, parts }: Level): number {
  return parts * TIER_MS[tier];
}
