// One satellite's unbroken phases between two fiducials, and the evidence in them for a step at given instants. A Kalman
// filter follows the slow errors; a step that it did not expect leaves a known trace in its innovations, which is matched
// (the generalised likelihood ratio of Willsky and Jones, 1976). No integer is needed.
import type { Vector3 } from '../../../gnss/frames.js';
import type { GpsMs } from '../../../gnss/time.js';

// The states: the delay that both bands share, the ionosphere and its rate, and each band's multipath.
const COMMON: number = 0;
const IONOSPHERE: number = 1;
const RATE: number = 2;
const ECHO: number = 3;
const SIZE: number = 5;

/** Variances: of a phase's white noise, and of two random walks in a second. */
export interface Levels {
  whiteM2: number;
  commonM2S: number;
  ionosphereM2S: number;
}

/** What the arc says of a step at one instant. Its estimate is `scorePerM / weightPerM2`. */
export interface Evidence {
  gpsMs: GpsMs;
  /** How the range changes with the step. */
  partials: Vector3;
  /** The error that a step of 1 m would still leave in the filter's states. */
  trace: number[];
  scorePerM: number;
  weightPerM2: number;
  /** How far the instant's squared innovations exceed their variance, in the direction of each level's own error. */
  excess: Levels;
}

export interface Arc {
  /** The sum of the numbers of the receivers' own arcs, which only rise. */
  name: number;
  gpsMs: GpsMs;
  /** One for each band. */
  dispersions: number[];
  mean: number[];
  covariance: number[];
  /** A fading mean of its squared innovations, in units of their variance. */
  roughness: number;
  evidence: Evidence[];
}

/**
 * Multipath has this many times the variance of the white noise, and lasts this long. The ionosphere's rate lasts longer,
 * and in `RATE_MATCH_S` moves it as far as its random walk does. On real networks, halving or doubling any of these changes
 * the error of a step by under a tenth.
 */
const ECHO_RATIO: number = 10;
const ECHO_TIME_S: number = 240;
const RATE_TIME_S: number = 600;
const RATE_MATCH_S: number = 60;
const UNKNOWN_M2: number = 1;

export function newArc(name: number, gpsMs: GpsMs, phasesM: readonly number[], dispersions: number[]): Arc {
  const [first, second] = dispersions;
  const ionosphereM = second ? (phasesM[0] - phasesM[1]) / (second - first) : 0;
  const covariance = new Array<number>(SIZE * SIZE).fill(0);
  covariance[COMMON * (SIZE + 1)] = covariance[IONOSPHERE * (SIZE + 1)] = UNKNOWN_M2;
  const mean = [phasesM[0] + first * ionosphereM, ionosphereM, 0, 0, 0];
  return { name, gpsMs, dispersions, mean, covariance, roughness: 1, evidence: [] };
}

/** Moves on in time the states that lie `stride` apart from `at`. */
function carry(
  values: number[],
  at: number,
  stride: number,
  stepS: number,
  rateDecay: number,
  echoDecay: number,
): void {
  values[at + IONOSPHERE * stride] += stepS * values[at + RATE * stride];
  values[at + RATE * stride] *= rateDecay;
  values[at + ECHO * stride] *= echoDecay;
  values[at + (ECHO + 1) * stride] *= echoDecay;
}

/** The time update. A new arc's rate and multipath get their usual variances. */
export function advance(arc: Arc, gpsMs: GpsMs, levels: Levels): void {
  const { covariance } = arc;
  const stepS = (gpsMs - arc.gpsMs) / 1000;
  arc.gpsMs = gpsMs;
  const rateDecay = stepS > 0 ? Math.exp(-stepS / RATE_TIME_S) : 0;
  const echoDecay = stepS > 0 ? Math.exp(-stepS / ECHO_TIME_S) : 0;
  carry(arc.mean, 0, 1, stepS, rateDecay, echoDecay);
  for (const { trace } of arc.evidence) carry(trace, 0, 1, stepS, rateDecay, echoDecay);
  for (let row = 0; row < SIZE; row++) carry(covariance, row * SIZE, 1, stepS, rateDecay, echoDecay);
  for (let column = 0; column < SIZE; column++) carry(covariance, column, SIZE, stepS, rateDecay, echoDecay);
  covariance[COMMON * (SIZE + 1)] += levels.commonM2S * stepS;
  covariance[IONOSPHERE * (SIZE + 1)] += levels.ionosphereM2S * stepS;
  covariance[RATE * (SIZE + 1)] += (levels.ionosphereM2S / RATE_MATCH_S) * (1 - rateDecay ** 2);
  for (let echo = ECHO; echo < SIZE; echo++)
    covariance[echo * (SIZE + 1)] += ECHO_RATIO * levels.whiteM2 * (1 - echoDecay ** 2);
}

export function suspectStep(arc: Arc, partials: Vector3, excess: Levels): void {
  arc.evidence.push({ gpsMs: arc.gpsMs, partials, trace: [1, 0, 0, 0, 0], scorePerM: 0, weightPerM2: 0, excess });
}

/** What a vector of states gives on one band. */
function onBand({ dispersions }: Arc, band: number, values: readonly number[], at = 0): number {
  return values[at + COMMON] - dispersions[band] * values[at + IONOSPHERE] + values[at + ECHO + band];
}

const SHARED: number[] = new Array<number>(SIZE).fill(Number.NaN);

/** The next call overwrites the result. */
function covarianceWith(arc: Arc, band: number): number[] {
  for (let row = 0; row < SIZE; row++) SHARED[row] = onBand(arc, band, arc.covariance, row * SIZE);
  return SHARED;
}

/** The phases less their predictions, and the inverse of their covariance. A missing second band has no weight. */
export class Surprise {
  readonly valuesM: [number, number];
  /** The variance of the first less the second. */
  readonly apartM2: number;
  private readonly inverse: readonly [number, number, number];

  constructor(arc: Arc, phasesM: readonly number[], whiteM2: number) {
    const dual = phasesM.length > 1;
    this.valuesM = [phasesM[0] - onBand(arc, 0, arc.mean), dual ? phasesM[1] - onBand(arc, 1, arc.mean) : 0];
    const withFirst = covarianceWith(arc, 0);
    const first = onBand(arc, 0, withFirst) + whiteM2;
    const both = dual ? onBand(arc, 1, withFirst) : 0;
    const second = dual ? onBand(arc, 1, covarianceWith(arc, 1)) + whiteM2 : 1e9;
    this.apartM2 = first + second - 2 * both;
    const determinant = first * second - both * both;
    this.inverse = [second / determinant, -both / determinant, first / determinant];
  }

  /** The best estimate of an error that enters the bands in this proportion, with its weight. */
  along(first: number, second: number, clockM = 0): { valueM: number; weightPerM2: number } {
    const { 0: a, 1: b, 2: c } = this.inverse;
    const onFirst = a * first + b * second;
    const onSecond = b * first + c * second;
    const weightPerM2 = onFirst * first + onSecond * second;
    const valueM = (onFirst * (this.valuesM[0] - clockM) + onSecond * (this.valuesM[1] - clockM)) / weightPerM2;
    return { valueM, weightPerM2 };
  }
}

/** The measurement update, one band after the other. */
export function measure(arc: Arc, phasesM: readonly number[], whiteM2: number): void {
  const { mean, covariance } = arc;
  for (let band = 0; band < phasesM.length; band++) {
    const shared = covarianceWith(arc, band);
    const weight = 1 / (onBand(arc, band, shared) + whiteM2);
    const surpriseM = phasesM[band] - onBand(arc, band, mean);
    for (let row = 0; row < SIZE; row++) {
      const gain = shared[row] * weight;
      mean[row] += gain * surpriseM;
      for (let column = 0; column < SIZE; column++) covariance[row * SIZE + column] -= gain * shared[column];
    }
    for (const evidence of arc.evidence) {
      const response = onBand(arc, band, evidence.trace);
      evidence.scorePerM += response * weight * surpriseM;
      evidence.weightPerM2 += response * weight * response;
      for (let row = 0; row < SIZE; row++) evidence.trace[row] -= shared[row] * weight * response;
    }
  }
}

/** Tells the filter of a step that it has so far taken for errors, and drops all suspicions, since the step caused them. */
export function correctForStep(arc: Arc, { trace }: Evidence, sizeM: number): void {
  for (let row = 0; row < SIZE; row++) arc.mean[row] += trace[row] * sizeM;
  arc.evidence = [];
}
