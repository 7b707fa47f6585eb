import type { Vector3 } from '../gnss/frames.js';
import type { Position } from '../solver/results.js';
import { lengthChange } from './motion.js';

/** One end of a line at one time. A station that is held fixed has only its marker. */
export interface MeasuredEnd {
  markerEcefM: Vector3;
  position?: Position;
  /** Its displacement from its zero, with events taken out. */
  fromZeroEnuM?: Vector3;
}

/** The lengths of a line between two stations. The API and the exports each show these under their own names. */
export interface Line {
  /** Between the stations' given or surveyed positions. It never changes. */
  markerLengthM: number;
  /** Between their solutions: `markerLengthM + changeFromPositionsM`. */
  currentLengthM: number;
  changeFromPositionsM: number;
  /** Since the zeros, with events taken out: the movement of the ground. Absent while an end has no zero. */
  changeFromZeroM?: number;
  sdM: number;
}

export function measureLine(from: MeasuredEnd, to: MeasuredEnd): Line {
  const changeBy = (displacement: (end: MeasuredEnd) => Vector3 | undefined): ReturnType<typeof lengthChange> => {
    const [start, end] = [from, to].map((each) => ({
      markerEcefM: each.markerEcefM,
      displacementEnuM: displacement(each),
      covarianceM2: each.position?.covarianceM2,
    }));
    return lengthChange(start, end);
  };
  const { lengthM, changeM, sdM } = changeBy(({ position }) => position?.enuM);
  const hasZeros = [from, to].every(({ position, fromZeroEnuM }) => !position || fromZeroEnuM);
  return {
    markerLengthM: lengthM,
    currentLengthM: lengthM + changeM,
    changeFromPositionsM: changeM,
    changeFromZeroM: hasZeros ? changeBy(({ fromZeroEnuM }) => fromZeroEnuM).changeM : undefined,
    sdM,
  };
}
