import { SPEED_OF_LIGHT_M_S } from '../../gnss/constants.js';
import { add, dot, norm, type Vector3 } from '../../gnss/frames.js';
import type { Navigation } from '../../gnss/navigation.js';
import type { Epoch } from '../../gnss/observation.js';
import { isUpperBand, type SatelliteId, SOLVED_SYSTEMS, systemOf } from '../../gnss/signals.js';
import { nominalMs, secondsBetween } from '../../gnss/time.js';
import { cholesky, solve } from '../algebra/linear.js';
import { type Path, Sky, trace } from './sky.js';

interface Pseudorange {
  path: Path;
  rangeM: number;
  system: number;
}

const UNKNOWNS: number = 3 + SOLVED_SYSTEMS.length;
const OUTLIER_M: number = 60;
/** The troposphere and a middling ionosphere together; enough for a first guess. */
const ZENITH_DELAY_M: number = 4;

/** A receiver's position from one epoch of its first band's code, good to some metres. */
export function pointPosition(epoch: Epoch, navigation: Navigation): Vector3 | undefined {
  const sky = new Sky(navigation.rough, nominalMs(epoch.time));
  const ranges = new Map<SatelliteId, Pseudorange>();
  for (const { satellite, code, rangeM } of epoch.signals) {
    const system = SOLVED_SYSTEMS.indexOf(satellite[0]);
    const path = system >= 0 && isUpperBand(systemOf(satellite), code) ? sky.path(satellite) : undefined;
    if (path && rangeM) ranges.set(satellite, { path, rangeM, system });
  }
  const tagS = secondsBetween(epoch.time, sky.time);
  for (const used = [...ranges.values()]; used.length >= 4; ) {
    const fit = fitPosition(used, tagS);
    if (!fit) return undefined;
    const worstM = Math.max(...fit.misfitsM);
    if (worstM < OUTLIER_M) return Math.abs(norm(fit.ecefM) - 6.37e6) < 1e5 ? fit.ecefM : undefined;
    used.splice(fit.misfitsM.indexOf(worstM), 1);
  }
  return undefined;
}

/** Gauss-Newton from the Earth's centre, with a clock for each system. */
function fitPosition(ranges: readonly Pseudorange[], tagS: number): { ecefM: Vector3; misfitsM: number[] } | undefined {
  let ecefM: Vector3 = [0, 0, 0];
  const clocksM = new Float64Array(SOLVED_SYSTEMS.length);
  const wanted = 3 + new Set(ranges.map(({ system }) => system)).size;
  for (let step = 0; step < 12; step++) {
    const normal = new Float64Array(UNKNOWNS * UNKNOWNS);
    const right = new Float64Array(UNKNOWNS);
    const misfitsM = ranges.map(({ path, rangeM, system }) => {
      const { towardsEcef, computedM } = trace(path, tagS, rangeM, ecefM);
      const sinElevation = step < 3 ? 1 : Math.max(0.1, dot(towardsEcef, ecefM) / norm(ecefM));
      const delayM = ZENITH_DELAY_M / sinElevation + SPEED_OF_LIGHT_M_S * path.groupDelayS;
      const misfitM = rangeM - computedM - delayM - clocksM[system];
      const row = [-towardsEcef[0], -towardsEcef[1], -towardsEcef[2], 0, 0, 0, 0];
      row[3 + system] = 1;
      for (let i = 0; i < UNKNOWNS; i++) {
        right[i] += row[i] * misfitM * sinElevation;
        for (let j = 0; j <= i; j++) normal[i * UNKNOWNS + j] += row[i] * row[j] * sinElevation;
      }
      return Math.abs(misfitM) * Math.sqrt(sinElevation);
    });
    if (cholesky(normal, UNKNOWNS, 1e-9) < wanted) return undefined;
    const change = solve(normal, UNKNOWNS, right);
    ecefM = add(ecefM, [change[0], change[1], change[2]]);
    for (let system = 0; system < clocksM.length; system++) clocksM[system] += change[3 + system];
    if (step >= 3 && Math.hypot(...change) < 0.01) return { ecefM, misfitsM };
  }
  return undefined;
}
