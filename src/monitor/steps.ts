// Finds sudden steps. Most of a station's error changes slowly, so a step stands out far better against the epochs beside
// it than against any mean. A Kalman filter follows each axis's errors by their learnt spectrum, and every recent epoch is
// tried as the start of a step (Willsky and Jones 1976).
import type { Vector3 } from '../gnss/frames.js';
import { type GpsMs, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { eachAxis, mixed, stretched } from '../solver/algebra/covariance.js';
import { propagate } from '../solver/algebra/kalman.js';
import type { Covariance, Position, Solution } from '../solver/results.js';
import { stepWidening } from './assessment.js';
import { CORRELATION_TIMES_MS } from './contrast.js';
import type { Noise } from './history.js';
import type { Estimate } from './trend.js';

/** The states of an axis: where the station stood, its errors of each correlation time, and how far it has stepped since. */
const PLACE: number = 0;
const STEPPED: number = CORRELATION_TIMES_MS.length;
const SIZE: number = STEPPED + 1;
/** A change of satellites moves the position at once, by as much as it changes the stated variance. That fades like this state. */
const SATELLITES: number = 3;
/** The stated variance changes by up to this share from epoch to epoch as the satellites move. */
const STEADY_CHANGE: number = 0.03;
/**
 * Some changes leave no trace in that variance. So a step's deviation is at least a share of an epoch's, and a larger one
 * if the number of satellites changed with it.
 */
const [LEAST_SHARE, LEAST_SHARE_AT_CHANGE]: number[] = [0.3, 0.6];
/** Epochs that come faster are passed over: no step is over sooner. */
const INTERVAL_MS: number = 10_000;
/** A step is remembered for this long. */
export const KEPT_MS: number = 3 * MS_PER_HOUR;
/** Steps this close together always add up. It is also the time in which a step is as good as fully measured. */
const SERIES_MS: number = 10 * MS_PER_MINUTE;
/** So many starts are tried at a time: the newest, and the likeliest of those before. */
const ONSETS: number = 6;
/** The χ² from which a step is taken into the filter. */
const STEP_SQUARE: number = 22;
/** The noise is rescaled by what the last epochs show, over so many of them, and the larger scale counts: the slower one times the weather. */
const MEMORIES: readonly number[] = [25, 200];
const FIRST_SCALE: number = 2.5;
/** One innovation counts for at most this many times its expected square. */
const LARGEST_SQUARE: number = 9;

interface Axis {
  meanM: Float64Array;
  /** Row-major. */
  covarianceM2: Float64Array;
  statedM2: number;
  /** How many times the learnt variance the epochs show, for each memory. */
  scales: number[];
}

/** What a step of a metre from some epoch on would have done to one axis. */
interface Trial {
  /** The part of it that the filter has not taken up, by state. */
  left: number[];
  information: number;
  score: number;
}

interface Onset {
  gpsMs: GpsMs;
  /** The least covariance of a step that began here. */
  leastM2: Covariance;
  axes: Trial[];
  chiSquare: number;
}

/** Plain data of bounded size. */
export interface Steps {
  axes: Axis[];
  onsets: Onset[];
  /** An onset that is followed for its variance alone, and the variances that the one before it came to. */
  probe?: Onset;
  probedM2?: Vector3;
  latest?: { gpsMs: GpsMs; satellites: number };
  epochs: number;
  /** When the first and the last of the remembered steps began. */
  taken?: { firstMs: GpsMs; lastMs: GpsMs; leastM2: Covariance };
}

/** The sum of the remembered steps, with the covariance that thresholds are measured in. */
export interface Step extends Estimate {
  firstMs: GpsMs;
}

export function newSteps(): Steps {
  return { axes: [], onsets: [], epochs: 0 };
}

const UNIT_STEP: readonly number[] = Array.from({ length: SIZE }, (_, k) => (k === STEPPED ? 1 : -0));
/** How much of each state outlasts the time since the last epoch; and the covariance of each with the measurement. */
const FACTORS: Float64Array = new Float64Array(SIZE).fill(1);
const GAINS: Float64Array = new Float64Array(SIZE);
const NOISES: Float64Array = new Float64Array(SIZE);

/** Takes a fixed solution, whose position is given apart with the station's events taken out. */
export function watchSteps(
  steps: Steps,
  { gpsMs, satellites }: Solution,
  { enuM, covarianceM2 }: Position,
  noise: Noise,
): void {
  const elapsedMs = gpsMs - (steps.latest?.gpsMs ?? -Infinity);
  if (elapsedMs < INTERVAL_MS) return;
  if (gpsMs - (steps.taken?.firstMs ?? gpsMs) > KEPT_MS) forgetSteps(steps);
  const share = satellites === steps.latest?.satellites ? LEAST_SHARE : LEAST_SHARE_AT_CHANGE;
  if (steps.latest) openOnset(steps, gpsMs, mixed(covarianceM2, share * share));
  else steps.axes = [0, 1, 2].map((axis) => newAxis(covarianceM2[axis]));
  steps.latest = { gpsMs, satellites };
  steps.epochs++;
  for (let k = 1; k < STEPPED; k++) FACTORS[k] = Math.exp(-elapsedMs / CORRELATION_TIMES_MS[k]);
  const followed = onsetsOf(steps);
  for (const onset of followed) onset.chiSquare = 0;
  for (let index = 0; index < 3; index++) {
    const axis = steps.axes[index];
    const scale = Math.max(axis.scales[0], axis.scales[1] * noise.weather);
    const whiteM2 = predict(axis, covarianceM2[index], scale, noise.spectra[index].variances);
    const square = update(axis, enuM[index], whiteM2, followed, index);
    const shown = Math.min(LARGEST_SQUARE, square) * scale;
    for (let at = 0; at < MEMORIES.length; at++)
      axis.scales[at] += (shown - axis.scales[at]) / Math.min(MEMORIES[at], 4 + steps.epochs);
  }
  let best: Onset | undefined;
  for (const onset of steps.onsets) if (onset.chiSquare > (best?.chiSquare ?? STEP_SQUARE)) best = onset;
  if (best) takeStep(steps, best);
}

/** Undefined if the station has not stepped of late. */
export function stepOf(steps: Steps, noise: Noise): Step | undefined {
  const { axes, taken } = steps;
  const covariance =
    taken &&
    widened(
      steps,
      noise,
      taken.leastM2,
      eachAxis((axis) => axes[axis].covarianceM2[SIZE * SIZE - 1]),
    );
  return covariance && { enu: eachAxis((axis) => axes[axis].meanM[STEPPED]), covariance, firstMs: taken.firstMs };
}

/** The covariance by which a step would now be judged. */
export function stepCovariance(steps: Steps, noise: Noise): Covariance | undefined {
  const [least] = steps.onsets
    .map(({ leastM2 }) => leastM2)
    .slice(-3)
    .sort((a, b) => a[0] - b[0]);
  const leastM2 = least ?? steps.taken?.leastM2;
  return leastM2 && steps.probedM2 && widened(steps, noise, leastM2, steps.probedM2);
}

/** Makes the station's place the one that its steps have led to. */
export function forgetSteps(steps: Steps): void {
  for (const [index, { meanM, covarianceM2 }] of steps.axes.entries()) {
    meanM[PLACE] += meanM[STEPPED];
    meanM[STEPPED] = 0;
    for (let k = 0; k < SIZE; k++) covarianceM2[PLACE * SIZE + k] += covarianceM2[STEPPED * SIZE + k];
    for (let k = 0; k < SIZE; k++) covarianceM2[k * SIZE + PLACE] += covarianceM2[k * SIZE + STEPPED];
    for (let k = 0; k < SIZE; k++) covarianceM2[k * SIZE + STEPPED] = covarianceM2[STEPPED * SIZE + k] = 0;
    for (const { axes } of onsetsOf(steps)) {
      axes[index].left[PLACE] += axes[index].left[STEPPED] - 1;
      axes[index].left[STEPPED] = 1;
    }
  }
  steps.taken = undefined;
}

function onsetsOf({ onsets, probe }: Steps): Onset[] {
  return probe ? [...onsets, probe] : onsets;
}

function widened({ epochs }: Steps, noise: Noise, leastM2: Covariance, variancesM2: Vector3): Covariance {
  const share = (axis: number): number => (stepWidening(noise, epochs, axis) ** 2 * variancesM2[axis]) / leastM2[axis];
  return stretched(
    leastM2,
    eachAxis((axis) => Math.max(1, share(axis))),
  );
}

function newAxis(statedM2: number): Axis {
  const covarianceM2 = new Float64Array(SIZE * SIZE);
  covarianceM2[PLACE] = 100 ** 2;
  return { meanM: new Float64Array(SIZE), covarianceM2, statedM2, scales: MEMORIES.map(() => FIRST_SCALE) };
}

function newOnset(gpsMs: GpsMs, leastM2: Covariance): Onset {
  const trial = (): Trial => ({ left: UNIT_STEP.slice(), information: 0, score: 0 });
  return { gpsMs, leastM2, axes: [trial(), trial(), trial()], chiSquare: 0 };
}

function openOnset(steps: Steps, gpsMs: GpsMs, leastM2: Covariance): void {
  const { onsets, probe } = steps;
  if (onsets.length === ONSETS) {
    let weakest = 0;
    if (gpsMs - onsets[0].gpsMs < KEPT_MS) {
      for (let at = 1; at < ONSETS - 2; at++) if (onsets[at].chiSquare < onsets[weakest].chiSquare) weakest = at;
    }
    onsets.splice(weakest, 1);
  }
  onsets.push(newOnset(gpsMs, leastM2));
  if (probe && gpsMs - probe.gpsMs < SERIES_MS) return;
  steps.probedM2 = probe && eachAxis((axis) => 1 / probe.axes[axis].information);
  steps.probe = newOnset(gpsMs, leastM2);
}

/** The time update by `FACTORS`. Returns the variance of the epoch's white noise. */
function predict(axis: Axis, statedM2: number, scale: number, spectrum: readonly number[]): number {
  const { meanM, covarianceM2 } = axis;
  const levelM2 = statedM2 * scale;
  for (let k = 1; k < STEPPED; k++) NOISES[k] = levelM2 * spectrum[k] * (1 - FACTORS[k] ** 2);
  propagate({ size: SIZE, stride: SIZE, mean: meanM, covariance: covarianceM2 }, FACTORS, NOISES);
  covarianceM2[SATELLITES * (SIZE + 1)] += Math.max(0, Math.abs(statedM2 - axis.statedM2) - STEADY_CHANGE * statedM2);
  axis.statedM2 = statedM2;
  return levelM2 * spectrum[0];
}

/** The measurement is the sum of all states. Returns the square of its innovation, in deviations. */
function update(
  { meanM, covarianceM2 }: Axis,
  valueM: number,
  whiteM2: number,
  onsets: readonly Onset[],
  index: number,
): number {
  let [innovationM, varianceM2] = [valueM, whiteM2];
  for (let i = 0; i < SIZE; i++) {
    GAINS[i] = 0;
    for (let j = 0; j < SIZE; j++) GAINS[i] += covarianceM2[i * SIZE + j];
    varianceM2 += GAINS[i];
    innovationM -= meanM[i];
  }
  for (let i = 0; i < SIZE; i++) {
    meanM[i] += (GAINS[i] * innovationM) / varianceM2;
    for (let j = 0; j < SIZE; j++) covarianceM2[i * SIZE + j] -= (GAINS[i] * GAINS[j]) / varianceM2;
  }
  for (const onset of onsets) {
    const trial = onset.axes[index];
    let shown = 0;
    for (let i = 0; i < SIZE; i++) shown += trial.left[i] *= FACTORS[i];
    for (let i = 0; i < SIZE; i++) trial.left[i] -= (GAINS[i] * shown) / varianceM2;
    trial.information += (shown * shown) / varianceM2;
    trial.score += (shown * innovationM) / varianceM2;
    onset.chiSquare += trial.score ** 2 / trial.information;
  }
  return innovationM ** 2 / varianceM2;
}

/** Leaves the filter as it would be had it known of the step from its start. */
function takeStep(steps: Steps, { gpsMs, leastM2, axes }: Onset): void {
  // A lesser step of some time ago was probably noise, and would only blur this one.
  const lead = axes.reduce(
    (sum, { score, information }, at) =>
      sum + score ** 2 / information - steps.axes[at].meanM[STEPPED] ** 2 * information,
    0,
  );
  if (gpsMs - (steps.taken?.lastMs ?? gpsMs) > SERIES_MS && lead > 0) forgetSteps(steps);
  for (const [index, { meanM, covarianceM2 }] of steps.axes.entries()) {
    const { left, information, score } = axes[index];
    for (let i = 0; i < SIZE; i++) {
      meanM[i] += (left[i] * score) / information;
      for (let j = 0; j < SIZE; j++) covarianceM2[i * SIZE + j] += (left[i] * left[j]) / information;
    }
  }
  steps.taken = { firstMs: gpsMs, leastM2, ...steps.taken, lastMs: gpsMs };
  steps.onsets = [];
}
