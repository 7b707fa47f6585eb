// Steps added to one real fiducial at a time: is it named, how soon, and what reaches the inner stations?
import { norm, subtract, type Vector3 } from '../../../src/gnss/frames.js';
import type { EpochResult } from '../../../src/solver/results.js';
import { moved, type Recorded, solved } from './recorded.js';

export interface StepTrial {
  /** Undefined if it was never named. */
  namedAfterS: number | undefined;
  /** Others that were named, and whether the frame was said to have changed. */
  blamed: string[];
  /** Of the inner stations, against the run with no step, once it is named: the mean change, and the largest. */
  leakM: number;
  worstM: number;
}

/** The fiducials that are said to have moved at any time, and `frame` if that is said to have changed. */
export function accused(results: readonly EpochResult[]): string[] {
  const statuses = results.flatMap(({ fiducials }) => fiducials);
  return [
    ...new Set(statuses.flatMap(({ station, movedEnuM, datum }) => (movedEnuM ? station : datum ? 'frame' : []))),
  ];
}

export function stepTrial(
  data: Recorded,
  still: readonly EpochResult[],
  step: { station: string; afterS: number; enuM: Vector3 },
): StepTrial {
  const atMs = data.epochs[0].gpsMs + 1000 * step.afterS;
  const results = solved(moved(data, (id, gpsMs) => (id === step.station && gpsMs >= atMs ? step.enuM : undefined)));
  const first = results.findIndex(({ fiducials }) =>
    fiducials.some((each) => each.station === step.station && each.movedEnuM),
  );
  const leaksM = results.flatMap(({ solutions }, at) =>
    solutions.flatMap(({ position, status }, index): Vector3[] => {
      const before = still[at].solutions[index];
      const comparable = first >= 0 && at >= first && status === 'fixed' && before.status === 'fixed';
      return comparable && position && before.position ? [subtract(position.enuM, before.position.enuM)] : [];
    }),
  );
  const meanM = [0, 1, 2].map((axis) => leaksM.reduce((sum, leakM) => sum + leakM[axis], 0) / leaksM.length);
  return {
    namedAfterS: first < 0 ? undefined : (results[first].gpsMs - atMs) / 1000,
    blamed: accused(results).filter((id) => id !== step.station),
    leakM: Math.hypot(...meanM),
    worstM: Math.max(...leaksM.map(norm)),
  };
}
