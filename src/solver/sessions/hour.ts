// The end of an hour on one baseline. The hour is solved together with the one before it, stretch by stretch.
import { add, scale, subtract, type Vector3 } from '../../gnss/frames.js';
import { type GpsMs, MS_PER_HOUR, MS_PER_MINUTE } from '../../gnss/time.js';
import { eachAxis, invert, mixed, stretched, times } from '../algebra/covariance.js';
import type { Covariance } from '../results.js';
import type { Surroundings } from './float.js';
import type { Frame } from './frame.js';
import type { PathPoint, Start } from './integers.js';
import { MOTIONS } from './motion.js';
import {
  type Expected,
  expectedLevels,
  IONOSPHERE,
  type Levels,
  LOCAL,
  learnt,
  NEUTRAL,
  noComponents,
  plausible,
} from './noise.js';
import type { Recording } from './recording.js';
import { windowStart } from './session.js';
import { type Contribution, type Fix, Stretch } from './stretch.js';
import { trendOf } from './trend.js';
import type { Delay } from './troposphere.js';
import type { Block } from './window.js';

/** What a baseline has learnt of its errors. Plain data. */
export interface Experience {
  levels: Levels;
  /** East, north and up: how many times the variance that the levels give a free position turns out to have. */
  excess: Vector3;
  /** At the ends of the last fixed stretches, in order. A stretch goes on from the latest before it. */
  zeniths?: Delay[];
}

/** What earlier windows hand on. Plain data. */
export interface Past {
  experience: Experience | undefined;
  /** Where the last windows ended. A window starts from the one that ended at its first frame, so no phase counts twice. */
  starts: Start[];
  /** Where the fixed windows of the last hours ended. */
  places: PathPoint[];
}

export type Blocks = Record<'fixed' | 'float', Block[]>;

export interface SolvedHour {
  /** Of every frame of the recording, but none for those that no epoch from `fromMs` on needs. */
  fixesFrom(fromMs: GpsMs): (Fix | undefined)[];
  /** Of one hour of the window, counted from the recording's origin. */
  blocksOf(hourMs: GpsMs): Blocks;
  experience: Experience | undefined;
  /** What a window that begins with this one's last frame may start from. */
  end: Start | undefined;
  /** When the stretch began that lasts to the end of the hour, if it has no integers yet. */
  unfixedMs: GpsMs | undefined;
}

/** Noise and the zenith delay are found from one frame in so many. */
const EVERY: number = 3;
/** The levels of the window before, or the expected ones, count as this many degrees of freedom. */
const PRIOR_DEGREES: number = 5;
/** Widens the zenith delay's prior by 2 mm at 1 km and 14 mm at 50 km: one that is too narrow goes into the position. */
const WEATHER_M2_PER_M: number = 4e-9;
/** The troposphere's gradient is about this share of the zenith delay's difference: 1 mm on a slope that rises 400 m. */
const GRADIENT_SHARE: number = 0.05;
/** Of the distance. What parts the bands by more on a short baseline is the antennas' patterns, and not a rising ionosphere. */
const MOST_SURGE: number = 5e-6;
const BLOCK_MS: number = 5 * MS_PER_MINUTE;
/** A shaking station would otherwise have a block for every frame. */
const MOST_SPLITS: number = 2;

/** `offsetAt` gives what is to be taken out of the blocks at a time. */
export function solveHour(
  recording: Recording,
  { experience: known, starts, places }: Past,
  offsetAt: (gpsMs: GpsMs) => Vector3,
): SolvedHour {
  const { frames, bands, aboutEnuM } = recording;
  const expected = recording.expected as Expected;
  const start = starts.find(({ gpsMs }) => gpsMs === frames[0].gpsMs);
  const trend = trendOf(places);
  const prior = known?.levels ?? expectedLevels(expected);
  const surroundings: Surroundings = {
    bands,
    aboutEnuM,
    levels: prior,
    motions: trend ? [trend, ...MOTIONS.filter((_, at) => at > 0 || trend.trendEnuM)] : MOTIONS,
    zenithM2: expected.zenithM2 + WEATHER_M2_PER_M * expected.distanceM + 1e-8,
    gradientM2: GRADIENT_SHARE ** 2 * expected.zenithM2 + 1e-12,
  };
  const earlier = known?.zeniths ?? [];
  let { stretches, levels, zeniths } = solveStretches(frames, surroundings, start, expected, earlier);
  // The first window has only guessed at its noise, so it is solved again with what it found.
  if (!known && levels) {
    const again = solveStretches(frames, { ...surroundings, levels }, start, expected, earlier);
    if (again.levels) ({ stretches, levels, zeniths } = again);
  }
  const excess = excessOf(stretches, known?.excess);
  const last = stretches[stretches.length - 1];
  return {
    fixesFrom: (fromMs) =>
      stretches.flatMap((stretch) =>
        stretch.frames.map((_, at, all) => (all[at + 1]?.gpsMs <= fromMs ? undefined : stretch.fixOf(at, excess))),
      ),
    blocksOf: (hourMs) => blocksOf(stretches, hourMs, excess, offsetAt),
    end: last.resolution.end,
    unfixedMs: last.resolution.fixed ? undefined : last.frames[0].gpsMs,
    experience: levels ? { levels, excess, zeniths } : known,
  };
}

function blocksOf(
  stretches: readonly Stretch[],
  hourMs: GpsMs,
  excess: Vector3,
  offsetAt: (gpsMs: GpsMs) => Vector3,
): Blocks {
  const blocks: Blocks = { fixed: [], float: [] };
  for (const stretch of stretches) {
    const from = stretch.frames.findIndex(({ gpsMs }) => gpsMs >= hourMs);
    const to = stretch.frames.findLastIndex(({ gpsMs }) => gpsMs < hourMs + MS_PER_HOUR) + 1;
    if (from < 0 || to <= from) continue;
    blocks.float.push(...floatBlocks(stretch, from, to, offsetAt));
    if (!stretch.resolution.fixed) continue;
    const contributions: Contribution[] = [];
    for (let at = from, loose = false; at < to; at++) {
      const own = stretch.contributionOf(at);
      loose ||= stretch.frames[at].witness !== 'still';
      if (!own) continue;
      contributions.push({ ...own, enuM: subtract(own.enuM, offsetAt(own.gpsMs)), loose });
      loose = false;
    }
    blocks.fixed.push(...stacked(contributions, excess, errorTimeMs(stretch.levels)));
  }
  return blocks;
}

/** `levels` are those that the fixed stretches show, if there are any. */
function solveStretches(
  frames: readonly Frame[],
  surroundings: Surroundings,
  start: Start | undefined,
  expected: Expected,
  earlier: readonly Delay[],
): { stretches: Stretch[]; levels?: Levels; zeniths?: Delay[] } {
  const starts = frames.flatMap(({ witness }, at) => (at === 0 || witness === 'none' ? [at] : []));
  const stretches = starts.map(
    (from, at) => new Stretch(frames.slice(from, starts[at + 1]), surroundings, at === 0 ? start : undefined),
  );
  const fixed = stretches.filter(({ resolution }) => resolution.fixed);
  if (fixed.length === 0) return { stretches };
  let { levels } = surroundings;
  let lastM2 = 0;
  const before = earlier.findLast(({ gpsMs }) => gpsMs <= frames[0].gpsMs);
  const ends: Delay[] = [];
  for (let round = 0; round < 3; round++) {
    const components = noComponents();
    for (const [at, stretch] of fixed.entries()) {
      if (round !== 1) lastM2 = stretch.measureIonosphere((MOST_SURGE * expected.distanceM) ** 2);
      if (round !== 1) ends[at] = stretch.smoothTroposphere(EVERY, ends[at - 1] ?? before);
      if (round === 1) stretch.extend();
      stretch.addComponents(components, EVERY);
    }
    levels = plausible(learnt(levels, components, surroundings.levels, PRIOR_DEGREES), expected);
    for (const stretch of stretches) stretch.levels = levels;
  }
  // The next window starts from the ionosphere as it was last seen, if that is rising.
  return {
    stretches,
    levels: [levels[LOCAL], levels[NEUTRAL], Math.max(levels[IONOSPHERE], lastM2)],
    zeniths: [...earlier.filter(({ gpsMs }) => gpsMs >= (before?.gpsMs ?? 0)), ...ends].sort(
      (a, b) => a.gpsMs - b.gpsMs,
    ),
  };
}

/**
 * A frame counts for at most `clip` variances, and what was known for `memory` frames. The path takes up the slowest
 * errors, which `unseen` puts back.
 */
const EXCESS = { clip: 9, memory: 60, least: 0.5, unseen: 1.3 };

/** Errors that look like a change of position leave no residuals. They show where a quiet station's free positions scatter. */
function excessOf(stretches: readonly Stretch[], known: Vector3 = [1, 1, 1]): Vector3 {
  let sums = scale(known, EXCESS.memory);
  let count = EXCESS.memory;
  for (const stretch of stretches.filter(({ resolution }) => resolution.fixed)) {
    for (let at = 0; at < stretch.frames.length; at += EVERY) {
      const squares = stretch.squaredMissOf(at);
      if (!squares) continue;
      sums = add(
        sums,
        eachAxis((axis) => EXCESS.unseen * Math.min(squares[axis], EXCESS.clip * known[axis])),
      );
      count++;
    }
  }
  return eachAxis((axis) => Math.max(EXCESS.least, sums[axis] / count));
}

/** A session gains an independent epoch in so long a time: sooner under multipath than under the atmosphere. */
const ERROR_TIME_MS = { local: 20 * MS_PER_MINUTE, atmosphere: 60 * MS_PER_MINUTE };

function errorTimeMs([localM2, neutralM2, ionosphereM2]: Levels): number {
  const local = localM2 / (localM2 + neutralM2 + ionosphereM2);
  return local * ERROR_TIME_MS.local + (1 - local) * ERROR_TIME_MS.atmosphere;
}

function stacked(contributions: readonly Contribution[], excess: Vector3, errorMs: number): Block[] {
  const runs: Contribution[][] = [];
  let splits = 0;
  for (const [at, own] of contributions.entries()) {
    const due = at === 0 || windowStart(own.gpsMs, BLOCK_MS) > contributions[at - 1].gpsMs;
    if (due) splits = 0;
    if (due || (own.loose && splits++ < MOST_SPLITS)) runs.push([]);
    runs[runs.length - 1].push(own);
  }
  const stepMs = (contributions.at(-1)?.gpsMs ?? 0) - (contributions[0]?.gpsMs ?? 0) || 1000;
  return runs.map((run): Block => {
    const sum = run.map(({ normal }) => normal).reduce((a, b) => mixed(a, 1, b, 1));
    const aboutEnuM = run[0].enuM;
    const right = run.map(({ normal, enuM }) => times(normal, subtract(enuM, aboutEnuM))).reduce(add);
    const trace = (normal: Covariance): number => normal[0] + normal[1] + normal[2];
    const firstMs = run[0].gpsMs;
    return {
      firstMs,
      lastMs: run[run.length - 1].gpsMs,
      meanMs: firstMs + run.reduce((ms, { gpsMs, normal }) => ms + (gpsMs - firstMs) * trace(normal), 0) / trace(sum),
      enuM: add(aboutEnuM, times(invert(sum), right)),
      normal: stretched(
        mixed(sum, 1 / run.length),
        eachAxis((axis) => 1 / excess[axis]),
      ),
      worth: (run.length * stepMs) / Math.max(1, contributions.length - 1) / errorMs,
      loose: run[0].loose,
    };
  });
}

/** A stretch's floats are one answer, which does not improve with being counted again in the next hour. */
const FLOAT_WORTH: number = 1;

function floatBlocks(stretch: Stretch, from: number, to: number, offsetAt: (gpsMs: GpsMs) => Vector3): Block[] {
  const frames = stretch.frames.slice(from, to);
  const float = stretch.floatOver(from, to);
  if (!float) return [];
  const [firstMs, lastMs] = [frames[0].gpsMs, frames[frames.length - 1].gpsMs];
  const offsetEnuM = scale(frames.map(({ gpsMs }) => offsetAt(gpsMs)).reduce(add), 1 / frames.length);
  const [enuM, normal] = [subtract(float.enuM, offsetEnuM), invert(float.covarianceM2)];
  return [{ firstMs, lastMs, meanMs: (firstMs + lastMs) / 2, enuM, normal, worth: FLOAT_WORTH, loose: from === 0 }];
}
