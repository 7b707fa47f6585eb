// The final series: every epoch's position, from the frames on both sides of it and the movement that its phases saw.
import { add, scale, subtract, type Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import { mixed } from '../algebra/covariance.js';
import type { Solution, Status } from '../results.js';
import { CORRECTIONS, type LoggedEpoch, REASONS } from './epoch-log.js';
import type { Frame } from './frame.js';
import { contradicts } from './overruling.js';
import { type Fix, strays } from './stretch.js';

/** One station's final solutions in order, packed, since a hub's come by the hundred thousand. */
export interface FinalBatch {
  station: string;
  firstMs: GpsMs;
  lastMs: GpsMs;
  values: Float64Array;
}

/** The solution of each logged epoch. `fixes` are those of `frames`, and count from `originEnuM`. */
export function finalsOf(
  station: string,
  epochs: readonly LoggedEpoch[],
  frames: readonly Frame[],
  fixes: readonly (Fix | undefined)[],
  originEnuM: Vector3,
): Solution[] {
  const legs = new Map(epochs.map(({ gpsMs, movedEnuM }) => [gpsMs, movedEnuM]));
  let at = -1;
  return epochs.map(({ gpsMs, movedEnuM, correction, reason, liveEnuM, uncorrectionEnuM }): Solution => {
    while (frames[at + 1]?.gpsMs <= gpsMs) at++;
    const next = frames[at + 1]?.witness === 'none' ? undefined : fixes[at + 1];
    const fix =
      frames[at]?.gpsMs === gpsMs
        ? fixes[at]
        : movedEnuM && between(gpsMs, movedEnuM, fixes[at], next, next && legs.get(next.gpsMs));
    if (!fix) return { station, gpsMs, status: 'none', correction, satellites: 0, reason };
    const { covarianceM2, satellites, fixed } = fix;
    const enuM = add(originEnuM, fix.enuM);
    const agreed = fixed && liveEnuM && !contradicts(liveEnuM, { enuM, covarianceM2 });
    const uncorrectedEnuM = agreed && uncorrectionEnuM ? add(liveEnuM, uncorrectionEnuM) : undefined;
    const position = { enuM, covarianceM2, uncorrectedEnuM };
    return { station, gpsMs, status: fixed ? 'fixed' : 'float', correction, satellites, position };
  });
}

/**
 * The epoch's place as measured from the frame before it, and as measured back from the frame after it. Both hold all of
 * its movement. They differ by the atmosphere's change, which is taken to be steady for so short a time.
 */
function between(gpsMs: GpsMs, movedEnuM: Vector3, before?: Fix, after?: Fix, legEnuM?: Vector3): Fix | undefined {
  const forward = before && { ...before, enuM: add(before.enuM, movedEnuM) };
  const backward = after && legEnuM && { ...after, enuM: add(after.enuM, subtract(movedEnuM, legEnuM)) };
  const [a, b] = [forward ?? backward, backward ?? forward];
  if (!a || !b) return undefined;
  const along = (gpsMs - a.gpsMs) / (b.gpsMs - a.gpsMs || Infinity);
  const enuM = add(scale(a.enuM, 1 - along), scale(b.enuM, along));
  // It is judged as a frame is. After a sudden movement it lies on the path of one side only.
  const fixed = a.fixed && b.fixed && [a, b].some(({ path }) => !(path && strays(enuM, path)));
  return { ...a, fixed, enuM, covarianceM2: mixed(a.covarianceM2, 1 - along, b.covarianceM2, along) };
}

const STATUSES: readonly Status[] = ['none', 'float', 'fixed'];
const [TIME, STATUS, CORRECTION, SATELLITES, REASON, ENU, COVARIANCE, UNCORRECTED]: number[] = [
  0, 1, 2, 3, 4, 5, 8, 14,
];
export const SOLUTION_NUMBERS: number = 17;

export function packSolution(values: Float64Array, at: number, solution: Solution): void {
  const { position } = solution;
  values[at + TIME] = solution.gpsMs;
  values[at + STATUS] = STATUSES.indexOf(solution.status);
  values[at + CORRECTION] = CORRECTIONS.indexOf(solution.correction);
  values[at + SATELLITES] = solution.satellites;
  values[at + REASON] = REASONS.indexOf(solution.reason);
  for (let k = 0; k < 3; k++) values[at + ENU + k] = position?.enuM[k] ?? Number.NaN;
  for (let k = 0; k < 6; k++) values[at + COVARIANCE + k] = position?.covarianceM2[k] ?? Number.NaN;
  for (let k = 0; k < 3; k++) values[at + UNCORRECTED + k] = position?.uncorrectedEnuM?.[k] ?? Number.NaN;
}

export function unpackSolution(values: Float64Array, at: number, station: string): Solution {
  const solution: Solution = {
    station,
    gpsMs: values[at + TIME],
    status: STATUSES[values[at + STATUS]],
    correction: CORRECTIONS[values[at + CORRECTION]],
    satellites: values[at + SATELLITES] | 0,
  };
  if (solution.status === 'none') solution.reason = REASONS[values[at + REASON]];
  else {
    const c = at + COVARIANCE;
    solution.position = {
      enuM: vectorAt(values, at + ENU),
      covarianceM2: [values[c], values[c + 1], values[c + 2], values[c + 3], values[c + 4], values[c + 5]],
    };
    if (!Number.isNaN(values[at + UNCORRECTED])) solution.position.uncorrectedEnuM = vectorAt(values, at + UNCORRECTED);
  }
  return solution;
}

function vectorAt(values: Float64Array, at: number): Vector3 {
  return [values[at], values[at + 1], values[at + 2]];
}

/** Of one or more solutions. */
export function packFinals(solutions: readonly Solution[]): FinalBatch {
  const values = new Float64Array(solutions.length * SOLUTION_NUMBERS);
  for (let index = 0; index < solutions.length; index++)
    packSolution(values, index * SOLUTION_NUMBERS, solutions[index]);
  const { station, gpsMs: firstMs } = solutions[0];
  return { station, firstMs, lastMs: solutions[solutions.length - 1].gpsMs, values };
}

export function* finalSolutions({ station, values }: FinalBatch): Generator<Solution> {
  for (let at = 0; at < values.length; at += SOLUTION_NUMBERS) yield unpackSolution(values, at, station);
}
