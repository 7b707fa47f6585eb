// The positions of a stretch's frames, once its integers are known. Each frame's position is free.
import { add, scale, subtract, type Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import { eachAxis, invert, isPositiveDefinite, mixed, stretched } from '../algebra/covariance.js';
import type { Band } from '../reduction/arcs.js';
import type { Covariance } from '../results.js';
import { EpochFit, FREE_M2 } from './epoch-fit.js';
import { Extension, type Sample } from './extension.js';
import type { Surroundings } from './float.js';
import { ARC, BAND, type Frame, HALF_CYCLE, LASTING, phaseAt, rangeOf, SLOT, STRIDE, WET_MAPPING } from './frame.js';
import { type Ambiguity, type PathPoint, type Resolution, resolveStretch, type Start } from './integers.js';
import { ionosphereLevels } from './ionosphere.js';
import { walkM2 } from './motion.js';
import {
  type Components,
  IONOSPHERE,
  ionosphereM2,
  type Levels,
  LOCAL,
  localShape,
  NEUTRAL,
  neutralM2,
  ZENITH_TIME_MS,
} from './noise.js';
import { type Delay, gradientMapping, type Seen, smoothed } from './troposphere.js';

/** One frame's solution. Positions count from the recording's origin. */
export interface Fix {
  gpsMs: GpsMs;
  fixed: boolean;
  enuM: Vector3;
  covarianceM2: Covariance;
  satellites: number;
  /** Where the station's path is well known: its place, and its variances. */
  path?: Path;
}

interface Path {
  enuM: Vector3;
  variancesM2: Vector3;
}

/** What one frame adds to a session: its normal equations, as a position and a normal matrix. */
export interface Contribution {
  gpsMs: GpsMs;
  enuM: Vector3;
  normal: Covariance;
  /** Whether the station may have jumped since the contribution before. */
  loose: boolean;
}

/** Where the model of motion puts the station at a frame, and how far off that may be. */
interface Guess {
  enuM: Vector3;
  variancesM2: Vector3;
  covarianceM2: Covariance;
}

/**
 * East, north and up. Under three such deviations make half an L1 wavelength across, or a whole one in height. Beyond
 * that, right integers give no better a position than wrong ones, and it is called float.
 */
export const MOST_FIXED_SD_M: Vector3 = [0.035, 0.035, 0.076];
/** Half an L1 wavelength across and a whole one in height, less a little: a fix must not be further off than this, with so many of the path's deviations. */
const STRAY = { acrossM: 0.09, heightM: 0.18, sigmas: 2.5 };
/**
 * Shade errs with long tails, and most of all sideways, towards the obstacles. These multiply the variances of the path,
 * and of a frame that has none. With less, `tibet-may` has wrong fixes after gaps.
 */
const SHADED_PATH: Vector3 = [6, 6, 3];
const OFF_PATH_SHADED: number = 4;
/** The path is well known if its deviation across is below this. */
const KNOWN_PATH_M: number = 0.04;
/** Floats rest on a model of the errors that fixed integers have not confirmed. */
const FLOAT_CAUTION: number = 4;
/** The errors of frames this far apart count as independent. */
const ERROR_TIME_MS: number = 1_800_000;
/** With the position free, a residual says less about its own signal, and is weighted down only beyond this. */
const FREE_SIGMAS: number = 2.5;
const GUIDED_SIGMAS: number = 1.5;
/** A frame may have this many times the variance of a sharp one and be fixed if it lies on a well-known path, and so many times less if there is none. */
const ON_PATH_VARIANCES: number = 2;
/** A frame needs no help from the path if it would be sharp with this many times its variance. */
const FREE_ENOUGH: number = 4;
const QUIET_WALK_M: number = 0.01;
const LARGEST_SD_M: number = 10;
/** The search for integers allows the zenith delay a generous variance. It is smoothed with this share of that. */
const ZENITH_SHARE: number = 0.5;
const GRADIENT_TIME_MS: number = 7_200_000;
const UNSEEN: Seen[] = new Array<Seen>(3).fill({ weight: 0, sumM: 0 });

const fit: EpochFit = new EpochFit();

export function isSharp(covarianceM2: Covariance): boolean {
  return MOST_FIXED_SD_M.every((sdM, axis) => covarianceM2[axis] <= sdM * sdM);
}

/** A frame far from a well-known path, with no movement witnessed, is spoilt by its signals' errors. */
export function strays(enuM: Vector3, { enuM: pathEnuM, variancesM2: pathM2 }: Path): boolean {
  const [eastM, northM, upM] = subtract(enuM, pathEnuM);
  const acrossM = Math.hypot(eastM, northM);
  const alongM2 = (eastM * eastM * pathM2[0] + northM * northM * pathM2[1]) / (acrossM * acrossM) || 0;
  return (
    acrossM + STRAY.sigmas * Math.sqrt(alongM2) > STRAY.acrossM ||
    Math.abs(upM) + STRAY.sigmas * Math.sqrt(pathM2[2]) > STRAY.heightM
  );
}

export class Stretch {
  readonly resolution: Resolution;
  private readonly guesses: Guess[];
  private zeniths: Delay[];
  /** East and north, once they are known. */
  private gradients: Delay[][] = [];
  private ionospheresM2: number[] = [];
  /** May be replaced by better ones. */
  levels: Levels;

  constructor(
    readonly frames: readonly Frame[],
    private readonly surroundings: Surroundings,
    start?: Start,
  ) {
    this.levels = surroundings.levels;
    this.resolution = resolveStretch(frames, surroundings, start);
    this.guesses = guessesOf(frames, this.resolution);
    this.zeniths = frames.map(({ gpsMs }) => ({ gpsMs, valueM: 0, varianceM2: surroundings.zenithM2 }));
  }

  /** Those of one frame. Where two bands show more ionosphere than the window has had, it gets that. */
  private levelsAt(at: number): Levels {
    const { levels } = this;
    return this.ionospheresM2[at] > levels[IONOSPHERE]
      ? [levels[LOCAL], levels[NEUTRAL], this.ionospheresM2[at]]
      : levels;
  }

  /** Takes no more than `mostM2`. Returns the level of the last frame that two bands show it for. */
  measureIonosphere(mostM2: number): number {
    this.ionospheresM2 = ionosphereLevels(
      this.frames,
      this.resolution.ambiguities,
      this.surroundings.bands,
      this.levels,
    ).map((m2) => Math.min(m2, mostM2));
    return this.ionospheresM2.findLast(Number.isFinite) ?? 0;
  }

  /** Loads a frame's phases, less their ambiguities, the zenith delay and the guessed position. */
  private load(at: number, { withFloats = false, zenithM = this.zeniths[at].valueM } = {}): void {
    const { rows } = this.frames[at];
    const levels = this.levelsAt(at);
    const { enuM } = this.guesses[at];
    fit.clear();
    for (let row = 0; row < rows.length; row += STRIDE) {
      const ambiguity = this.resolution.ambiguities.get(rows[row + ARC]);
      if (!ambiguity || !(ambiguity.fixed || withFloats)) continue;
      fit.add(
        rows,
        row,
        ambiguity.group,
        phaseAt(rows, row) - ambiguity.valueM - rangeOf(rows, row, enuM) - this.delayM(at, row, zenithM),
        (this.surroundings.bands[rows[row + BAND]] as Band).dispersion,
        levels[LOCAL] * localShape(rows, row),
        neutralM2(levels, rows, row),
        ionosphereM2(levels, rows, row),
      );
    }
  }

  /** Fixes the arcs that the search left out or never saw, where the fixed ones leave little doubt. */
  extend(): void {
    const { ambiguities } = this.resolution;
    const extension = new Extension(ambiguities);
    for (const [at, { rows }] of this.frames.entries()) {
      let groups: Map<number, number> | undefined;
      for (let first = 0, end = 0; first < rows.length; first = end) {
        let whole = true;
        for (; rows[end + SLOT] === rows[first + SLOT]; end += STRIDE)
          whole &&= ambiguities.get(rows[end + ARC])?.fixed ?? false;
        if (whole) continue;
        groups ??= this.solveFixed(at);
        const samples: Sample[] = [];
        for (let row = first; row < end; row += STRIDE)
          samples.push(...this.sampleOf(at, row, groups.get(rows[row + BAND])));
        extension.add(samples);
      }
    }
    extension.fix();
  }

  /** After `solveFixed`. None if no fixed phase shares its clock. */
  private sampleOf(at: number, row: number, group: number | undefined): Sample[] {
    const { rows } = this.frames[at];
    const predicted = group === undefined ? undefined : fit.predict(rows, row, group);
    if (group === undefined || !predicted) return [];
    const levels = this.levelsAt(at);
    return [
      {
        arc: rows[row + ARC],
        band: this.surroundings.bands[rows[row + BAND]] as Band,
        group,
        halfCycle: rows[row + HALF_CYCLE] === 1,
        valueM:
          phaseAt(rows, row) - rangeOf(rows, row, this.guesses[at].enuM) - this.delayM(at, row) - predicted.valueM,
        localM2: levels[LOCAL] * localShape(rows, row),
        sharedM2: predicted.varianceM2 + neutralM2(levels, rows, row),
        ionosphereM2: ionosphereM2(levels, rows, row),
      },
    ];
  }

  /**
   * Solves a frame's fixed phases, and returns each band's group. The path helps only where shade leaves the position weak,
   * since what it helps to fix depends on how the station moves.
   */
  private solveFixed(at: number): Map<number, number> {
    this.load(at);
    fit.solveRobustly(FREE_M2, this.zeniths[at].varianceM2);
    if (!isPositiveDefinite(fit.normal) || (this.isShaded(at) && !isSharp(mixed(invert(fit.normal), FREE_ENOUGH)))) {
      fit.solveRobustly(this.guesses[at].variancesM2, this.zeniths[at].varianceM2);
    }
    const { rows } = this.frames[at];
    const groups = new Map<number, number>();
    for (let k = 0; k < fit.count; k++) {
      groups.set(
        rows[fit.rows[k] + BAND],
        (this.resolution.ambiguities.get(rows[fit.rows[k] + ARC]) as Ambiguity).group,
      );
    }
    return groups;
  }

  /** Adds the residuals of some frames, with their positions free, so that no movement can change what is learnt. */
  addComponents(components: Components, every: number): void {
    for (let at = 0; at < this.frames.length; at += every) {
      this.load(at);
      fit.solveRobustly(FREE_M2, this.zeniths[at].varianceM2, 3);
      fit.test(components);
    }
  }

  /** Goes on from the zenith delay of `earlier` phases, and returns the last frame's. */
  smoothTroposphere(every: number, earlier?: Delay): Delay {
    const { frames } = this;
    const { zenithM2, gradientM2 } = this.surroundings;
    const loose = 1e4 * zenithM2;
    const seen = frames.map(({ gpsMs, rows }, at): Seen[] => {
      if (at % every !== 0) return UNSEEN;
      const share = Math.min(1, ((frames[at + every] ?? frames.at(-1)).gpsMs - gpsMs + 1000) / ERROR_TIME_MS);
      this.load(at, { zenithM: 0 });
      fit.solveRobustly(FREE_M2, loose, 3);
      const total = 1 / fit.zenithVarianceM2;
      const zenith = { weight: share * Math.max(0, total - 1 / loose), sumM: share * total * fit.zenithM };
      const gradients = [0, 1].map((axis) => {
        const { weight, sumM } = fit.probe((row) => gradientMapping(rows, row, axis));
        return { weight: share * weight, sumM: share * (sumM + weight * (this.gradients[axis]?.[at].valueM ?? 0)) };
      });
      return [...gradients, zenith];
    });
    const part = (index: number): Seen[] => seen.map((each) => each[index]);
    this.gradients = [0, 1].map((axis) =>
      smoothed(frames, part(axis), { levelM2: gradientM2, timeMs: GRADIENT_TIME_MS }),
    );
    this.zeniths = smoothed(frames, part(2), { levelM2: ZENITH_SHARE * zenithM2, timeMs: ZENITH_TIME_MS }, earlier);
    return this.zeniths[frames.length - 1];
  }

  /** What the troposphere adds to a row's phase. */
  private delayM(at: number, row: number, zenithM = this.zeniths[at].valueM): number {
    const { rows } = this.frames[at];
    let delayM = zenithM * rows[row + WET_MAPPING];
    for (let axis = 0; axis < this.gradients.length; axis++) {
      delayM += this.gradients[axis][at].valueM * gradientMapping(rows, row, axis);
    }
    return delayM;
  }

  private freeFix(at: number, withFloats: boolean, excess: Vector3 = [1, 1, 1]): Fix | undefined {
    this.load(at, { withFloats });
    fit.solveRobustly(FREE_M2, this.zeniths[at].varianceM2, FREE_SIGMAS);
    const { normal, satellites } = fit;
    if (fit.differences < 3 || satellites < 4 || !isPositiveDefinite(normal)) return undefined;
    const enuM = add(this.guesses[at].enuM, fit.enuM);
    return {
      gpsMs: this.frames[at].gpsMs,
      fixed: false,
      enuM,
      covarianceM2: stretched(invert(normal), excess),
      satellites,
    };
  }

  /** The frame's position from its own phases. `excess` multiplies the variances that the model gives. */
  fixOf(at: number, excess: Vector3): Fix | undefined {
    const guess = this.guesses[at];
    const spread = (fix?: Fix): number =>
      fix ? fix.covarianceM2[0] + fix.covarianceM2[1] + fix.covarianceM2[2] : Infinity;
    const fix = this.resolution.fixed ? this.freeFix(at, false, excess) : undefined;
    const pathM2 = eachAxis((axis) => guess.variancesM2[axis] * Math.max(1, excess[axis]));
    // A path that is free to wander follows the signals' errors, and is no check on them.
    const known = this.resolution.motion.walkM <= QUIET_WALK_M && pathM2[0] + pathM2[1] < KNOWN_PATH_M ** 2;
    const shaded = this.isShaded(at);
    if (fix && !known && isSharp(mixed(fix.covarianceM2, shaded ? OFF_PATH_SHADED : ON_PATH_VARIANCES))) {
      return { ...fix, fixed: true };
    }
    // Shade pulls the path along, so there lying on the path earns nothing.
    if (fix && known && isSharp(mixed(fix.covarianceM2, shaded ? 1 : 1 / ON_PATH_VARIANCES))) {
      const path = {
        enuM: guess.enuM,
        variancesM2: eachAxis((axis) => pathM2[axis] * (shaded ? SHADED_PATH[axis] : 1)),
      };
      return { ...fix, fixed: !strays(fix.enuM, path), path };
    }
    const float = this.freeFix(at, true, excess);
    if (float) float.covarianceM2 = mixed(float.covarianceM2, 1, guess.covarianceM2, FLOAT_CAUTION);
    const better = spread(float) < spread(fix) ? float : fix;
    return spread(better) < LARGEST_SD_M ** 2 ? better : undefined;
  }

  /** Whether the signals' local errors, taken together, exceed their atmosphere's. */
  private isShaded(at: number): boolean {
    const { rows } = this.frames[at];
    const levels = this.levelsAt(at);
    let leadM2 = 0;
    for (let row = 0; row < rows.length; row += STRIDE) {
      const airM2 = neutralM2(levels, rows, row) + ionosphereM2(levels, rows, row);
      leadM2 += levels[LOCAL] * localShape(rows, row) - airM2;
    }
    return leadM2 > 0;
  }

  /** On each axis, the square of a free position's distance from the path, over its variance; only at a quiet station. */
  squaredMissOf(at: number): Vector3 | undefined {
    if (this.resolution.motion.walkM > QUIET_WALK_M || this.guesses[at].variancesM2[0] >= FREE_M2[0]) return undefined;
    const fix = this.freeFix(at, false);
    return fix && eachAxis((axis) => (fix.enuM[axis] - this.guesses[at].enuM[axis]) ** 2 / fix.covarianceM2[axis]);
  }

  /** The path decides which phases fit, as a free position cannot among few satellites. It does not enter the equations. */
  contributionOf(at: number): Contribution | undefined {
    const { gpsMs, rows, witness } = this.frames[at];
    const guess = this.guesses[at];
    this.load(at);
    fit.solveRobustly(guess.variancesM2, this.zeniths[at].varianceM2, GUIDED_SIGMAS);
    for (let k = 0; k < fit.count; k++) fit.inflate(k, rows[fit.rows[k] + LASTING]);
    fit.solve(FREE_M2, this.zeniths[at].varianceM2);
    if (fit.differences < 3 || !isPositiveDefinite(fit.normal)) return undefined;
    return { gpsMs, enuM: add(guess.enuM, fit.enuM), normal: fit.normal, loose: witness !== 'still' };
  }

  /** The mean of the path over some frames, for a session with no integers. */
  floatOver(from: number, to: number): { enuM: Vector3; covarianceM2: Covariance } | undefined {
    const guesses = this.guesses.slice(from, to);
    const enuM = scale(guesses.map((guess) => guess.enuM).reduce(add), 1 / guesses.length);
    const covarianceM2 = mixed(guesses[guesses.length >> 1].covarianceM2, 2 * FLOAT_CAUTION);
    const known =
      isPositiveDefinite(covarianceM2) && covarianceM2[0] + covarianceM2[1] + covarianceM2[2] < (3 * LARGEST_SD_M) ** 2;
    return known ? { enuM, covarianceM2 } : undefined;
  }
}

/** Between two nodes the path is straight, but for a sudden movement: the frames on each side of that keep to their own node. */
function guessesOf(frames: readonly Frame[], { path, motion }: Pick<Resolution, 'path' | 'motion'>): Guess[] {
  const guesses: Guess[] = [];
  const guess = (a: PathPoint, b: PathPoint, along: number, slackM2: number): Guess => {
    const covarianceM2 = mixed(a.covarianceM2, 1 - along, b.covarianceM2, along);
    const enuM = add(scale(a.enuM, 1 - along), scale(b.enuM, along));
    return { enuM, covarianceM2, variancesM2: eachAxis((axis) => covarianceM2[axis] + slackM2) };
  };
  for (let leg = 0; leg + 1 < path.length; leg++) {
    const [a, b] = [path[leg], path[leg + 1]];
    const first = guesses.length;
    const own = frames.slice(first, frames.findIndex(({ gpsMs }) => gpsMs === b.gpsMs) + 1);
    const moved = (frame: Frame, at: number): boolean => at > 0 && frame.witness === 'moved';
    const [firstMove, lastMove] = [own.findIndex(moved), own.findLastIndex(moved)];
    const slackM2 = walkM2(motion, b.gpsMs - a.gpsMs) / 4;
    const driftM2 = ((motion.velocityM * (b.gpsMs - a.gpsMs)) / 86_400_000) ** 2;
    for (const [at, { gpsMs }] of own.slice(0, -1).entries()) {
      if (firstMove < 0) guesses.push(guess(a, b, (gpsMs - a.gpsMs) / (b.gpsMs - a.gpsMs), slackM2));
      else
        guesses.push(
          guess(a, b, at < firstMove ? 0 : 1, at < firstMove || at >= lastMove ? 4 * slackM2 + driftM2 : FREE_M2[0]),
        );
    }
  }
  const last = path[path.length - 1];
  return [...guesses, guess(last, last, 0, 0)];
}
