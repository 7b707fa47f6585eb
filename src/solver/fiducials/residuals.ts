// The paper's equations 4 and 5: what is left on L1 of a two-band baseline once its integers are out.
import type { Vector3 } from '../../gnss/frames.js';
import type { SatelliteId } from '../../gnss/signals.js';
import { predicted } from '../algebra/innovation.js';
import { covarianceOf } from '../algebra/kalman.js';
import { HELD, ZENITH } from '../baseline/state.js';
import { clocksOf, type Outcome } from '../baseline/update.js';
import type { SatelliteCorrection } from '../results.js';

/** V of one satellite, less its two smooth parts: the zenith delay, and the error of the coordinates. */
export interface Residual {
  satellite: SatelliteId;
  /** On L1's phase. */
  valueM: number;
  /** The ionosphere's share of that, as a delay. */
  ionosphereM: number;
  /** What a floating integer adds to its variance. */
  floatM2: number;
  whiteM2: number;
  roughness: number;
  sinElevation: number;
  towardsEnu?: Vector3;
  wetMapping: number;
}

/** By satellite slot. A float track gives the estimate of its errors, freed of the pull towards zero. */
export function residualsOf(outcome: Outcome, fixed: boolean): Map<number, Residual> {
  const { views, rows, estimate } = outcome;
  const clocksM = clocksOf(outcome);
  const residuals = new Map<number, Residual>();
  let first = 0;
  for (const { link, satellite, tracks } of views) {
    const row = rows[first];
    first += tracks.length;
    const { common, ionosphere, roughness } = satellite;
    if (tracks.length === 0 || !ionosphere) continue;
    let ionosphereM = estimate.mean[ionosphere.state];
    let valueM = estimate.mean[common.state] - ionosphereM;
    let floatM2 = 0;
    if (fixed && tracks[0].state === HELD) valueM += row.valueM - predicted(estimate, row) - clocksM[row.group];
    else {
      const priorM2 = common.priorM2 + ionosphere.priorM2;
      const leftM2 =
        covarianceOf(estimate, common.state) +
        covarianceOf(estimate, ionosphere.state) -
        2 * covarianceOf(estimate, common.state, ionosphere.state);
      const learnt = 1 - leftM2 / priorM2;
      if (!(learnt > 0.05)) continue;
      valueM /= learnt;
      ionosphereM /= learnt;
      floatM2 = leftM2 / learnt;
    }
    const { satellite: id, slot, towardsEnu, wetMapping } = link.sighting;
    const whiteM2 = row.varianceM2;
    residuals.set(slot, {
      satellite: id,
      valueM,
      ionosphereM,
      floatM2,
      whiteM2,
      roughness,
      sinElevation: towardsEnu[2],
      towardsEnu,
      wetMapping,
    });
  }
  return residuals;
}

/** V with its zenith delay, as it is reported. */
export function reported(
  residuals: ReadonlyMap<number, Residual>,
  { estimate }: Outcome,
  sinMask: number,
): SatelliteCorrection[] {
  const corrections: SatelliteCorrection[] = [];
  for (const { satellite, valueM, floatM2, whiteM2, sinElevation, wetMapping } of residuals.values()) {
    if (sinElevation < sinMask) continue;
    corrections.push({
      satellite,
      elevationRad: Math.asin(sinElevation),
      valueM: valueM + wetMapping * estimate.mean[ZENITH],
      sdM: Math.sqrt(floatM2 + whiteM2),
      fixed: floatM2 === 0,
    });
  }
  return corrections;
}
