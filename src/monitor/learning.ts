// What a station learns of its own noise.
//
// The samples are bends: how far the middle one of three consecutive means misses the line through the other two.
// Steady movement has no bend. A step has one, but it also sets the outer means apart, and such samples are left out.
import { dot, subtract, type Vector3 } from '../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../gnss/time.js';
import { eachAxis } from '../solver/algebra/covariance.js';
import { LONGEST_TAIL, usualWidening } from './assessment.js';
import { centreMs, contrastOfGroups, type Group, groupOf } from './contrast.js';
import { LEVELS, type Noise } from './history.js';
import { median } from './mean.js';
import { doubtOf, type Observed, refit, USUAL_VARIANCES, varianceOf } from './spectrum.js';
import { TIER_MS, type Tier, type Track } from './track.js';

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

/** The solver's usual variance is remembered over this many five-minute means. */
const USUAL_MEMORY: number = 576;
/** The largest excursion is forgotten by 1/e in this time. */
const TAIL_FADING_MS: number = 14 * MS_PER_DAY;

/** A storm is seen in the median of the latest few bends of these levels; chance alone often makes it this large. */
const STORM_LEVELS: readonly number[] = [1, 2];
const STORM_SAMPLES: number = 7;
const CHANCE_STORM: number = 1.4;
/** The time of day is learnt from these levels, hour by hour, over about five days. */
const DAILY_LEVELS: readonly number[] = [2, 3];
const DAILY_MEMORY: number = 90;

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
    const sigmas = apart < MOVING_SIGMAS ? apart : apart / usualWidening(doubtOf(spectrum, outer.response), axis);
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

  if (STORM_LEVELS.includes(index) && scatter.latest.push(beyondUsual(ratios, scatter.misfit)) > STORM_SAMPLES) {
    scatter.latest.shift();
  }
  if (DAILY_LEVELS.includes(index)) {
    const hour = noise.daily[hourOfDay(middleMs)];
    hour.samples = Math.min(hour.samples + 1, DAILY_MEMORY);
    hour.ratio += (beyondUsual(counted, scatter.misfit) - hour.ratio) / hour.samples;
  }
  const sd = eachAxis((axis) =>
    Math.sqrt(bend.stated[axis] * expected[axis] * Math.max(1, scatter.misfit[axis]) * noise.weather),
  );
  const [across, up] = excursion(groups, sd);
  const kept = Math.exp((scatter.sampledMs - afterMs) / TAIL_FADING_MS);
  scatter.tail = [Math.max(across, kept * scatter.tail[0]), Math.max(up, kept * scatter.tail[1])];
  scatter.sampledMs = afterMs;
}

/** The mean over the axes of squares over their expectation. What the level always shows is no weather. */
function beyondUsual(ratios: Vector3, misfit: readonly number[]): number {
  let sum = 0;
  for (let axis = 0; axis < 3; axis++) sum += ratios[axis] / Math.max(1, misfit[axis]);
  return sum / 3;
}

/** By how many deviations the middle mean went out and came back, across and up. A step or a slide gives nought. */
function excursion([before, middle, after]: readonly Group[], sd: Vector3): [number, number] {
  const [out, back] = [before, after].map(({ mean }) => {
    const away = subtract(middle.mean.enuM, mean.enuM);
    return eachAxis((axis) => away[axis] / sd[axis]);
  });
  const shared = (a: Vector3, b: Vector3): number => {
    const longer = Math.sqrt(Math.max(dot(a, a), dot(b, b)));
    return longer > 0 ? Math.min(LONGEST_TAIL, Math.max(0, dot(a, b)) / longer) : 0;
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
