// What a station learns of its own noise, and the deviation that this gives to a step or a velocity.
//
// The samples are bends: how far the middle one of three consecutive means misses the line through the other two.
// Steady movement has no bend. A step has one, but it also sets the outer means apart, and such samples are left out.
import { dot, subtract, type Vector3 } from '../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { clamp } from '../solver/algebra/statistics.js';
import { type Contrast, centreMs, contrastOfGroups, type Group, groupOf } from './contrast.js';
import { eachAxis, stretched } from './covariance.js';
import { median } from './mean.js';
import {
  doubtOf,
  type Observed,
  refit,
  type Spectrum,
  USUAL_VARIANCES,
  usualSpectrum,
  varianceOf,
} from './spectrum.js';
import { TIER_MS, type Tier, type Track } from './track.js';
import type { Estimate } from './trend.js';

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

const LEVELS: readonly Level[] = [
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

/** Neighbouring bends share their means, so the time of one mean gives only this many degrees of freedom. */
const FREEDOM_PER_MEAN: number = 0.55;
/** No model fits exactly, so the many samples of minutes must not outvote the few of hours. */
const MOST_FREEDOM: number = 80;
/** With this many, half of a level's misfit is believed. */
const MISFIT_FREEDOM: number = 15;
/** East and north are alike, so each borrows up to this many degrees of freedom from the other. */
const BORROWED_FREEDOM: number = 6;
/** One sample counts for at most this many times its expected square. What lies beyond is learnt as the tail. */
const LARGEST_SQUARE: number = 12;
/**
 * Outer means that lie this many deviations apart may show movement, and their bend counts for `MOVING_SQUARE` at most.
 * Where they surely do, a larger bend teaches nothing.
 */
const MOVING_SIGMAS: number = 3;
const SURELY_MOVING_SIGMAS: number = 7;
const MOVING_SQUARE: number = 4;
/** The mean of χ² with one degree of freedom, where it is below `MOVING_SQUARE`. */
const MOVING_MEAN_SQUARE: number = 0.774;

/** Deviations are widened so that this many of them are as rare as they would be in well-known Gaussian noise. */
const USUAL_SIGMAS: number = 5;
/** No doubt and no tail widens that past this many deviations, so that no station is ever deaf. */
const WIDEST: number = 13;
/** Minus the logarithm of the chance that an hour's noise passes the threshold for want of samples. */
const CAUTION: number = 8;
const SHORTEST_LOOK_MS: number = MS_PER_MINUTE;
const LONGEST_LOOK_MS: number = 4 * MS_PER_HOUR;
/**
 * Even well-known noise is not steady. This is the variance of its variance's logarithm, east, north and up: height
 * follows the weather and the antennas. More is added while a station has seen little of the satellites' daily round,
 * and for each factor of e by which the solver's variance exceeds the station's usual one.
 */
const UNSTEADINESS: Vector3 = [0.05, 0.05, 0.15];
const YOUNG_UNSTEADINESS: number = 0.3;
const YOUTH_MS: number = 4 * MS_PER_HOUR;
const UNUSUAL_UNSTEADINESS: number = 0.1;
const USUAL_MEMORY: number = 576;
/**
 * Doubt alone makes the deviation of a difference no more than this many times what the solver states for an epoch, or
 * `LEAST_FEARED` times what has been learnt if that is more.
 */
const WORST_STATED: number = 2;
const LEAST_FEARED: number = 1.4;
/** With more doubt than this, the threshold is wider by over a fifth. */
const LEARNING_DOUBT: number = 0.17;

/** A movement must exceed the largest excursion that came back by this much. */
const TAIL_MARGIN: number = 1.3;
const TAIL_FADING_MS: number = 14 * MS_PER_DAY;

/** A storm is seen in the median of the latest few bends of these levels; chance alone often makes it this large. */
const STORM_LEVELS: readonly number[] = [1, 2];
const STORM_SAMPLES: number = 7;
const CHANCE_STORM: number = 1.4;
/** The time of day is learnt from these levels, hour by hour, over about five days. */
const DAILY_LEVELS: readonly number[] = [2, 3];
const DAILY_MEMORY: number = 90;
const DAILY_PRIOR: number = 18;
/** Storms and the time of day weigh less on means that are longer than this. */
const WEATHER_MS: number = 2 * MS_PER_HOUR;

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

/** A contrast with the covariance that thresholds are measured in. */
export interface Assessed extends Estimate {
  /** Little is known yet of such a contrast's noise, and the covariance is widened for that. */
  learning: boolean;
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

function lengthMs({ tier, parts }: Level): number {
  return parts * TIER_MS[tier];
}

/** Call when a tier of the track has gained a mean. */
export function learn(noise: Noise, track: Track, tier: Tier): void {
  const count = track.counts[tier];
  for (let index = 0; index < LEVELS.length; index++) {
    const { tier: own, parts, every, lag } = LEVELS[index];
    // Epochs are sampled once in five minutes, and more often at first.
    const isDue =
      own === 'epochs' ? tier === (track.counts.fives < 6 ? 'minutes' : 'fives') : own === tier && count % every === 0;
    const series = track[own];
    const end = series.length - lag;
    if (!isDue || end < 3 * parts) continue;
    const groups = [3, 2, 1].map((back) => groupOf(series.slice(end - back * parts, end - (back - 1) * parts)));
    takeSample(noise, index, groups);
  }
  const newest = track[tier][track[tier].length - 1];
  if (tier === 'fives' || (tier === 'hours' && track.counts.fives === 0)) {
    noise.fives += tier === 'fives' ? 1 : TIER_MS.hours / TIER_MS.fives;
    const [east, north, up] = newest.epochCovarianceM2;
    noise.usualLogVariance +=
      (Math.log(east + north + up) - noise.usualLogVariance) / Math.min(USUAL_MEMORY, track.counts.fives || count);
  }
  if (tier === 'hours' || (tier === 'fives' && (count < 24 || count % 12 === 6))) fit(noise);
  noise.weather = weatherOf(noise, newest.lastMs);
}

function takeSample(noise: Noise, index: number, groups: readonly Group[]): void {
  const [level, scatter] = [LEVELS[index], noise.levels[index]];
  const [beforeMs, middleMs, afterMs] = groups.map(centreMs);
  const along = (middleMs - beforeMs) / (afterMs - beforeMs);
  const bend = contrastOfGroups(groups, [along - 1, 1, -along]);
  const expected = eachAxis((axis) => varianceOf(noise.spectra[axis].variances, bend.response));
  const ratios = eachAxis((axis) => bend.enu[axis] ** 2 / (bend.stated[axis] * expected[axis]));
  const outer = contrastOfGroups([groups[0], groups[2]], [-1, 1]);
  const counted = eachAxis((axis) => {
    const spectrum = noise.spectra[axis];
    const variance = outer.stated[axis] * varianceOf(spectrum.variances, outer.response) * noise.weather;
    const apart = Math.abs(outer.enu[axis]) / Math.sqrt(variance);
    const sigmas =
      apart < MOVING_SIGMAS ? apart : apart / widening(doubtOf(spectrum, outer.response) + UNSTEADINESS[axis], CAUTION);
    if (sigmas < MOVING_SIGMAS) return Math.min(ratios[axis], LARGEST_SQUARE);
    if (sigmas < SURELY_MOVING_SIGMAS) return Math.min(ratios[axis], MOVING_SQUARE);
    return ratios[axis] < MOVING_SQUARE ? ratios[axis] / MOVING_MEAN_SQUARE : 1;
  });

  const usual = varianceOf(USUAL_VARIANCES, bend.response);
  scatter.samples = Math.min(scatter.samples + 1, level.memory);
  const { samples, squares, response } = scatter;
  scatter.squares = eachAxis(
    (axis) => squares[axis] + ((counted[axis] * expected[axis]) / usual - squares[axis]) / samples,
  );
  for (let k = 0; k < response.length; k++) response[k] += (bend.response[k] / usual - response[k]) / samples;

  if (STORM_LEVELS.includes(index) && scatter.latest.push((ratios[0] + ratios[1] + ratios[2]) / 3) > STORM_SAMPLES) {
    scatter.latest.shift();
  }
  if (DAILY_LEVELS.includes(index)) {
    const hour = noise.daily[hourOfDay(middleMs)];
    hour.samples = Math.min(hour.samples + 1, DAILY_MEMORY);
    hour.ratio += ((counted[0] + counted[1] + counted[2]) / 3 - hour.ratio) / hour.samples;
  }
  const sd = eachAxis((axis) => Math.sqrt(bend.stated[axis] * expected[axis] * noise.weather));
  const [across, up] = excursion(groups, sd);
  const kept = Math.exp((scatter.sampledMs - afterMs) / TAIL_FADING_MS);
  scatter.tail = [Math.max(across, kept * scatter.tail[0]), Math.max(up, kept * scatter.tail[1])];
  scatter.sampledMs = afterMs;
}

/** By how many deviations the middle mean went out and came back, across and up. A step or a slide gives nought. */
function excursion([before, middle, after]: readonly Group[], sd: Vector3): [number, number] {
  const [out, back] = [before, after].map(({ mean }) => {
    const away = subtract(middle.mean.enuM, mean.enuM);
    return eachAxis((axis) => away[axis] / sd[axis]);
  });
  const shared = (a: Vector3, b: Vector3): number => {
    const longer = Math.sqrt(Math.max(dot(a, a), dot(b, b)));
    return longer > 0 ? Math.min(WIDEST / TAIL_MARGIN, Math.max(0, dot(a, b)) / longer) : 0;
  };
  return [shared([out[0], out[1], 0], [back[0], back[1], 0]), shared([0, 0, out[2]], [0, 0, back[2]])];
}

function fit({ levels, spectra }: Noise): void {
  for (let axis = 0; axis < 3; axis++) {
    const observed: Observed[] = [];
    for (let index = 0; index < levels.length; index++) {
      const { samples, squares, response } = levels[index];
      const { parts, every } = LEVELS[index];
      if (samples === 0) continue;
      const own = Math.min(
        index < 2 ? MOST_FREEDOM / 2 : MOST_FREEDOM,
        FREEDOM_PER_MEAN * (1 + (samples - 1) * Math.min(1.5, every / parts)),
      );
      const borrowed = axis === 2 ? 0 : Math.min(own, BORROWED_FREEDOM);
      const square = (own * squares[axis] + borrowed * squares[axis === 0 ? 1 : 0]) / (own + borrowed);
      observed.push({ degreesOfFreedom: own + borrowed, square, response });
    }
    refit(spectra[axis], axis, observed);
    for (const [index, scatter] of levels.filter(({ samples }) => samples > 0).entries()) {
      const { degreesOfFreedom, square, response } = observed[index];
      const excess = square / varianceOf(spectra[axis].variances, response) - 1;
      scatter.misfit[axis] = 1 + (excess * degreesOfFreedom) / (degreesOfFreedom + MISFIT_FREEDOM);
    }
  }
}

function hourOfDay(gpsMs: GpsMs): number {
  return Math.floor(gpsMs / MS_PER_HOUR) % 24;
}

function weatherOf({ levels, daily }: Noise, gpsMs: GpsMs): number {
  const hour = hourOfDay(gpsMs);
  let weather = Math.max(1, (daily[(hour + 23) % 24].ratio + 2 * daily[hour].ratio + daily[(hour + 1) % 24].ratio) / 4);
  for (const index of STORM_LEVELS) {
    const { latest } = levels[index];
    if (latest.length >= STORM_SAMPLES) weather = Math.max(weather, median(latest) / CHANCE_STORM);
  }
  return weather;
}

/**
 * By how much to widen a deviation whose variance is log-normal with this spread. The threshold is the smallest value
 * that is as improbable as `caution` asks, however it is shared between a larger variance and a larger error.
 */
function widening(spread: number, caution: number): number {
  const excess = Math.sqrt(1 + 2 * spread * caution) - 1;
  return clamp(Math.sqrt((2 * excess * Math.exp(excess)) / spread) / USUAL_SIGMAS, 1, WIDEST / USUAL_SIGMAS);
}

/** `averagingMs` is the length of the contrast's shortest side, and so of the excursions that could pass for it. */
export function assess(noise: Noise, { enu, stated, response, gain }: Contrast, averagingMs: number): Assessed {
  const tail = [0, 0];
  const misfit = [1, 1, 1];
  for (let index = 1; index < LEVELS.length; index++) {
    const levelMs = lengthMs(LEVELS[index]);
    if (levelMs < averagingMs / 2 || levelMs > Math.max(3 * averagingMs, 5 * MS_PER_MINUTE)) continue;
    const scatter = noise.levels[index];
    for (let side = 0; side < 2; side++) tail[side] = Math.max(tail[side], scatter.tail[side]);
    for (let axis = 0; axis < 3; axis++) misfit[axis] = Math.max(misfit[axis], scatter.misfit[axis]);
  }
  const weather = 1 + (noise.weather - 1) * Math.min(1, WEATHER_MS / averagingMs);
  // Shorter means give more looks, and each must be that much surer.
  const caution = CAUTION + Math.log(MS_PER_HOUR / clamp(averagingMs, SHORTEST_LOOK_MS, LONGEST_LOOK_MS));
  const unusual = noise.fives > 0 ? Math.log(stated[0] + stated[1] + stated[2]) - noise.usualLogVariance : 0;
  const youth = Math.exp((-noise.fives * TIER_MS.fives) / YOUTH_MS);
  const unsteadiness = YOUNG_UNSTEADINESS * youth + UNUSUAL_UNSTEADINESS * clamp(unusual, 0, 3);
  const doubts = eachAxis((axis) => doubtOf(noise.spectra[axis], response));
  const factors = eachAxis((axis) => {
    const learnt = varianceOf(noise.spectra[axis].variances, response) * misfit[axis] * weather;
    const doubted = learnt * widening(doubts[axis] + UNSTEADINESS[axis] + unsteadiness, caution) ** 2;
    const feared = Math.max(learnt * LEAST_FEARED ** 2, (WORST_STATED * gain) ** 2);
    return Math.max(Math.min(doubted, feared), learnt * ((TAIL_MARGIN * tail[axis >> 1]) / USUAL_SIGMAS) ** 2);
  });
  return { enu, covariance: stretched(stated, factors), learning: Math.max(doubts[0], doubts[1]) > LEARNING_DOUBT };
}
