// A robust least-squares fit of one receiver's misfits, which tells a wrong satellite from a wrong station position.
import type { Vector3 } from '../../gnss/frames.js';
import { SOLVED_SYSTEMS } from '../../gnss/signals.js';
import { cholesky, forward, inner, solve } from '../algebra/linear.js';
import { median } from '../algebra/statistics.js';

/** Observed minus computed for one satellite: of a range, or of a phase's change over some minutes. */
export interface Misfit {
  valueM: number;
  sdM: number;
  /** How the value changes as the station moves east, north and up. */
  partials: Vector3;
  /** The index in `SOLVED_SYSTEMS`. Each system has a receiver clock of its own. */
  system: number;
  /** How the value changes with the ionosphere's delay at the zenith; 0 for an ionosphere-free one. */
  slant: number;
}

/** A misfit is an outlier from this many standard deviations. */
export const OUTLIER_SIGMAS: number = 5;

/** The position, the ionosphere, and for each system a clock and the delay of its one-band ranges against the rest. */
const UNKNOWNS: number = 4 + 2 * SOLVED_SYSTEMS.length;
const IONOSPHERE: number = 3;
const CLOCKS: number = 4;
const BAND_DELAYS: number = CLOCKS + SOLVED_SYSTEMS.length;
/** Header positions are this good. */
const GIVEN_POSITION_SD_M: number = 2;
const FREE_POSITION_SD_M: number = 10_000;
/** The zenith delay on L1 runs from 1 m at night to 25 m under the equatorial anomaly. */
const ZENITH_DELAY_M: number = 4;
const ZENITH_DELAY_SD_M: number = 10;
/** A receiver's delays differ between systems by metres, and in a few models by hundreds. */
const SYSTEM_CLOCK_SD_M: number = 1000;
const BAND_DELAY_SD_M: number = 10;

export class Fit {
  /** χ², with each outlier counted at the limit. */
  readonly cost: number;
  readonly used: Misfit[];
  /** Whether enough of the misfits agree for the fit to say anything. */
  readonly holds: boolean;
  private readonly clockM: number;
  private readonly factor: Float64Array = new Float64Array(UNKNOWNS * UNKNOWNS);
  private unknowns: Float64Array = new Float64Array(UNKNOWNS);

  /** Takes out the worst misfit and fits again, until none is an outlier. */
  constructor(
    misfits: readonly Misfit[],
    private readonly positionSdM: number,
  ) {
    this.used = [...misfits];
    this.clockM = median(misfits.map(({ valueM }) => valueM));
    let priorCost = this.adjust();
    for (;;) {
      const sigmas = this.used.map((misfit) => Math.abs(this.test(misfit).sigmas));
      const worst = Math.max(0, ...sigmas);
      if (!(worst > OUTLIER_SIGMAS)) break;
      this.used.splice(sigmas.indexOf(worst), 1);
      priorCost = this.adjust();
    }
    const outliers = misfits.length - this.used.length;
    const chiSquare = this.used.reduce((sum, misfit) => sum + (this.residualM(misfit) / misfit.sdM) ** 2, priorCost);
    this.cost = chiSquare + outliers * OUTLIER_SIGMAS ** 2;
    const clocks = new Set(this.used.map(({ system }) => system)).size;
    const spare = this.used.length - clocks - (positionSdM > GIVEN_POSITION_SD_M ? 3 : 1);
    this.holds = spare >= 1 && outliers <= misfits.length / 3;
  }

  /** With the position free. */
  static free(misfits: readonly Misfit[]): Fit {
    return new Fit(misfits, FREE_POSITION_SD_M);
  }

  /** About the given position, unless a wrong position explains the misfits more simply than wrong satellites do. */
  static best(misfits: readonly Misfit[]): Fit {
    const given = new Fit(misfits, GIVEN_POSITION_SD_M);
    if (given.cost < OUTLIER_SIGMAS ** 2) return given;
    const free = Fit.free(misfits);
    return free.cost + OUTLIER_SIGMAS ** 2 < given.cost ? free : given;
  }

  /** Where the misfits put the station, from its position. */
  get offsetEnuM(): Vector3 {
    return [this.unknowns[0], this.unknowns[1], this.unknowns[2]];
  }

  get offsetSdM(): Vector3 {
    const [east, north, up] = [0, 1, 2].map((axis) => {
      const row = new Float64Array(UNKNOWNS);
      row[axis] = 1;
      return Math.sqrt(this.varianceOf(row));
    });
    return [east, north, up];
  }

  /** By how much a misfit differs from what the others lead one to expect. It need not have been in the fit. */
  test(misfit: Misfit): { residualM: number; sigmas: number } {
    const residualM = this.residualM(misfit);
    const ownM2 = misfit.sdM ** 2;
    const fittedM2 = this.varianceOf(rowOf(misfit));
    const varianceM2 = this.used.includes(misfit) ? Math.max(ownM2 - fittedM2, 1e-9 * ownM2) : ownM2 + fittedM2;
    return { residualM, sigmas: residualM / Math.sqrt(varianceM2) };
  }

  private observedM({ valueM, slant }: Misfit): number {
    return valueM - this.clockM - slant * ZENITH_DELAY_M;
  }

  private residualM(misfit: Misfit): number {
    return this.observedM(misfit) - inner(rowOf(misfit), 0, this.unknowns, 0, UNKNOWNS);
  }

  /** Overwrites the row. */
  private varianceOf(row: Float64Array): number {
    forward(this.factor, UNKNOWNS, row);
    return inner(row, 0, row, 0, UNKNOWNS);
  }

  /** Returns the χ² of the unknowns against what is known of them beforehand. */
  private adjust(): number {
    const normal = this.factor.fill(0);
    const right = new Float64Array(UNKNOWNS);
    const priorSdM = (at: number): number =>
      at < IONOSPHERE
        ? this.positionSdM
        : at === IONOSPHERE
          ? ZENITH_DELAY_SD_M
          : at < BAND_DELAYS
            ? SYSTEM_CLOCK_SD_M
            : BAND_DELAY_SD_M;
    for (let at = 0; at < UNKNOWNS; at++) normal[at * UNKNOWNS + at] = priorSdM(at) ** -2;
    for (const misfit of this.used) {
      const row = rowOf(misfit);
      const weight = 1 / (misfit.sdM * misfit.sdM);
      const observedM = this.observedM(misfit);
      for (let i = 0; i < UNKNOWNS; i++) {
        if (row[i] === 0) continue;
        right[i] += row[i] * weight * observedM;
        for (let j = 0; j <= i; j++) normal[i * UNKNOWNS + j] += row[i] * weight * row[j];
      }
    }
    cholesky(normal, UNKNOWNS);
    this.unknowns = solve(normal, UNKNOWNS, right);
    return this.unknowns.reduce((sum, valueM, at) => sum + (valueM / priorSdM(at)) ** 2, 0);
  }
}

const ROW: Float64Array = new Float64Array(UNKNOWNS);

/** Valid until the next call. */
function rowOf({ partials, slant, system }: Misfit): Float64Array {
  for (let at = 0; at < UNKNOWNS; at++) ROW[at] = at < IONOSPHERE ? partials[at] : 0;
  ROW[IONOSPHERE] = slant;
  ROW[CLOCKS + system] = 1;
  ROW[BAND_DELAYS + system] = slant > 0 ? 1 : 0;
  return ROW;
}
