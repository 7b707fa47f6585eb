// Scores a series of positions, groundwatch's or RTKLIB's, by one rule. docs/accuracy.md shows the results.
import { readFileSync } from 'node:fs';
import { subtract, type Vector3 } from '../../src/gnss/frames.js';
import { type GpsMs, MS_PER_MINUTE, parseGpsTime } from '../../src/gnss/time.js';

/** An epoch or a session that has a position. */
export interface Row {
  gpsMs: GpsMs;
  status: 'fixed' | 'float';
  enuM: Vector3;
  sdM: Vector3;
}

export const WARM_UP_MS: number = 10 * MS_PER_MINUTE;

/**
 * A fix is wrong if it lies further from the true place than half an L1 wavelength across, or a whole one in height.
 * Real data have no true integers, so this judges the position, whatever deviation the solver states: it counts right
 * integers under a bad atmosphere, and misses a wrong integer that moves the position less. `surprising` sees those.
 */
export const WRONG_ACROSS_M: number = 0.095;
export const WRONG_IN_HEIGHT_M: number = 0.19;
const SURPRISING_SD: number = 5;

export interface ScoreOptions {
  /** The epochs that were recorded: one with no row counts as not fixed. Default: those of the rows. */
  epochsMs?: readonly GpsMs[];
  /** Left out from the first epoch on. Default ten minutes. */
  warmUpMs?: number;
  /** Where the still station truly is. Default: the median of the fixed epochs. */
  trueEnuM?: Vector3;
}

/** Vectors are NaN where no epoch stands behind them. */
export interface Score {
  epochs: number;
  fixed: number;
  wrong: number;
  /** Fixed epochs that miss by more than five stated deviations in some component. */
  surprising: number;
  /** The standard deviation over all epochs that have a position, float ones too. */
  scatterM: Vector3;
  fixedScatterM: Vector3;
  /** The RMS of the deviations stated with the fixed epochs. */
  statedM: Vector3;
  /** The RMS of each error over its stated deviation, over all epochs that have a position. 1 is honest. */
  honesty: Vector3;
  /** Of the fixed epochs. */
  medianEnuM: Vector3;
  /** The furthest that a fixed epoch lies from the true place. */
  worstM: number;
}

export function score(all: readonly Row[], options: ScoreOptions = {}): Score {
  const { epochsMs = all.map(({ gpsMs }) => gpsMs), warmUpMs = WARM_UP_MS } = options;
  const counted = new Set(epochsMs.filter((gpsMs) => gpsMs >= epochsMs[0] + warmUpMs));
  const rows = all.filter(({ gpsMs }) => counted.has(gpsMs));
  const fixed = rows.filter(({ status }) => status === 'fixed');
  const medianEnuM = byComponent(fixed, 'enuM', median);
  const { trueEnuM = medianEnuM } = options;
  const missesM = fixed.map(({ enuM }) => subtract(enuM, trueEnuM));
  const honestyOf = (axis: number): number =>
    rms(rows.map(({ enuM, sdM }) => (enuM[axis] - trueEnuM[axis]) / sdM[axis]));
  return {
    epochs: counted.size,
    fixed: fixed.length,
    wrong: missesM.filter(isWrong).length,
    surprising: missesM.filter((missM, row) =>
      missM.some((partM, axis) => Math.abs(partM) > SURPRISING_SD * fixed[row].sdM[axis]),
    ).length,
    scatterM: scatterM(rows),
    fixedScatterM: scatterM(fixed),
    statedM: byComponent(fixed, 'sdM', rms),
    honesty: [honestyOf(0), honestyOf(1), honestyOf(2)],
    medianEnuM,
    worstM: missesM.reduce((worstM, missM) => Math.max(worstM, Math.hypot(...missM)), 0),
  };
}

function isWrong([eastM, northM, upM]: Vector3): boolean {
  return Math.hypot(eastM, northM) > WRONG_ACROSS_M || Math.abs(upM) > WRONG_IN_HEIGHT_M;
}

export function scatterM(rows: readonly Row[]): Vector3 {
  return byComponent(rows, 'enuM', (values) => {
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    return rms(values.map((value) => value - mean));
  });
}

function byComponent(rows: readonly Row[], field: 'enuM' | 'sdM', statistic: (values: number[]) => number): Vector3 {
  const of = (axis: number): number => statistic(rows.map((row) => row[field][axis]));
  return [of(0), of(1), of(2)];
}

function rms(values: readonly number[]): number {
  return Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The rows with a position of a `<station>.csv`, `.hourly.csv` or `.daily.csv`. */
export function readSeries(path: string): Row[] {
  const lines = readFileSync(path, 'utf8').trim().split('\n').slice(1);
  return lines.flatMap((line): Row[] => {
    const cells = line.split(',');
    const [gpsMs, status] = [parseGpsTime(cells[0]), cells[7]];
    if (gpsMs === undefined) throw new Error(`${path}: "${cells[0]}" is not a time`);
    if (status !== 'fixed' && status !== 'float') return [];
    return [{ gpsMs, status, enuM: vectorAt(cells, 1), sdM: vectorAt(cells, 4) }];
  });
}

export function vectorAt(cells: readonly string[], first: number): Vector3 {
  return [Number(cells[first]), Number(cells[first + 1]), Number(cells[first + 2])];
}

/** `2.1/3.3/6.3`, in millimetres. */
export function formatMm(valuesM: readonly number[]): string {
  if (valuesM.some(Number.isNaN)) return '-';
  return valuesM.map((valueM) => (valueM * 1000).toFixed(Math.abs(valueM) < 0.1 ? 1 : 0)).join('/');
}
