// Compares two epochs of a baseline. The change of unbroken phases shows cycle slips, and measures the station's movement
// with no integers at all.
import type { Vector3 } from '../../gnss/frames.js';
import { invert } from '../algebra/covariance.js';
import type { Band } from '../reduction/arcs.js';
import { EpochFit, FREE_M2 } from './epoch-fit.js';
import {
  ARC,
  BAND,
  type Bands,
  type Frame,
  phaseAt,
  rangeOf,
  SLOT,
  STRIDE,
  UNCORRECTED,
  type Witness,
} from './frame.js';
import { type Components, ionosphereM2, type Levels, LOCAL, localShape, neutralM2 } from './noise.js';

export interface Comparison {
  witness: Witness;
  /** From the earlier epoch to the later, with the position free. */
  movedEnuM: Vector3;
  /** The satellites whose phases slipped, or cannot be shown not to have. */
  slipped: number[];
  /** How many satellites measured the movement. */
  satellites: number;
}

export interface Comparing {
  bands: Bands;
  /** Of a phase's change over `USUAL_STEP_MS`. */
  levels: Levels;
  /** The position to within a metre or so, since the lines of sight turn between the epochs. */
  aboutEnuM: Vector3;
}

export const USUAL_STEP_MS: number = 30_000;
/** Over longer gaps a slip cannot be told from the atmosphere, whatever the receiver claims. */
const LONGEST_STEP_MS: number = 300_000;
/** This share of the local errors' change is receiver noise, which does not depend on the step. */
const WHITE_SHARE: number = 0.4;
/** The change of a correction that is still float, as a share of its variance. */
const UNCORRECTED_SHARE: number = 0.03;

/** A miss is a slip if it is this significant and this many cycles; or so many cycles that half a cycle is nearer than none. */
const SLIP = { sigmas: 4, leastCycles: 0.15, alwaysCycles: 0.35 };
/** How unlikely a slip and a sudden movement are, as -2 ln of their probability. */
const SLIP_COST: number = 16;
const MOVE_COST: number = 30;
/** A station that is not seen to move suddenly may still slide by this much in the usual step: 6 m a day. */
const STILL_M: number = 0.002;
/** Movement is witnessed only if it is measured to well within a wavelength. */
const WITNESS_SD_M: number = 0.15;
const NO_ZENITH_M2: number = 1e-12;

const NOTHING: Comparison = { witness: 'none', movedEnuM: [0, 0, 0], slipped: [], satellites: 0 };
const fit: EpochFit = new EpochFit();

/** `components` gains the residuals of a comparison that is a witness. */
export function compare(earlier: Frame, later: Frame, comparing: Comparing, components?: Components): Comparison {
  const stepMs = later.gpsMs - earlier.gpsMs;
  if (stepMs > LONGEST_STEP_MS) return NOTHING;
  load(earlier.rows, later.rows, stepMs / USUAL_STEP_MS, comparing);
  const stillM2 = STILL_M ** 2 * Math.max(1, stepMs / USUAL_STEP_MS) ** 2;
  const screen = (priorM2: Vector3): number[] => withoutSlips(later.rows, comparing.bands, priorM2);

  // The slips that a still station would need are set against a movement and the slips that it leaves.
  let slipped = screen([stillM2, stillM2, stillM2]);
  const stillCost = fit.chiSquare + SLIP_COST * slipped.length;
  let moved = false;
  if (stillCost > MOVE_COST) {
    const despiteMoving = screen(FREE_M2);
    moved = fit.chiSquare + SLIP_COST * despiteMoving.length + MOVE_COST < stillCost;
    if (moved) slipped = despiteMoving;
    else leaveOut(slipped);
  }
  if (!moved) fit.solve(FREE_M2, NO_ZENITH_M2);

  const [east, north, up] = invert(fit.normal);
  const spare = Math.min(fit.differences - 3, fit.satellites - 4);
  const measured = east > 0 && east + north + up < WITNESS_SD_M ** 2;
  // A movement with few phases to spare could as well be slips.
  if (!measured || spare < (moved ? 2 + slipped.length : Math.max(0, slipped.length - 2))) return NOTHING;
  if (components) fit.test(components);
  return { witness: moved ? 'moved' : 'still', movedEnuM: fit.enuM, slipped, satellites: fit.satellites };
}

function load(
  earlier: Float32Array,
  later: Float32Array,
  steps: number,
  { bands, levels, aboutEnuM }: Comparing,
): void {
  const localM2 = levels[LOCAL] * (WHITE_SHARE + (1 - WHITE_SHARE) * steps);
  const growth = steps * Math.max(1, Math.sqrt(steps));
  fit.clear();
  for (let row = 0, from = 0; row < later.length; row += STRIDE) {
    while (from < earlier.length && earlier[from + SLOT] < later[row + SLOT]) from += STRIDE;
    let old = from;
    while (earlier[old + SLOT] === later[row + SLOT] && earlier[old + ARC] !== later[row + ARC]) old += STRIDE;
    if (earlier[old + ARC] !== later[row + ARC]) continue;
    const turnM = rangeOf(later, row, aboutEnuM) - rangeOf(earlier, old, aboutEnuM);
    const [nowM2, beforeM2] = [later[row + UNCORRECTED], earlier[old + UNCORRECTED]];
    const uncorrectedM2 = UNCORRECTED_SHARE * nowM2 + Math.abs(nowM2 - beforeM2) / growth;
    fit.add(
      later,
      row,
      later[row + BAND],
      phaseAt(later, row) - phaseAt(earlier, old) - turnM,
      (bands[later[row + BAND]] as Band).dispersion,
      (localM2 * (localShape(later, row) + localShape(earlier, old))) / 2,
      growth * neutralM2(levels, later, row, uncorrectedM2),
      growth * ionosphereM2(levels, later, row, uncorrectedM2),
    );
  }
}

function leaveOut(slots: readonly number[]): void {
  for (let k = 0; k < fit.count; k++) fit.extraM2[k] = slots.includes(fit.slots[k]) ? Infinity : 0;
}

/** Leaves out the worst satellite, with all its bands, until the rest show no slip. Returns those left out. */
function withoutSlips(rows: Float32Array, bands: Bands, priorM2: Vector3): number[] {
  const slipped: number[] = [];
  for (;;) {
    leaveOut(slipped);
    fit.solve(priorM2, NO_ZENITH_M2);
    fit.test();
    let [worst, worstSquare] = [-1, 0];
    for (let k = 0; k < fit.count; k++) {
      const square = fit.missM[k] ** 2 / fit.missM2[k];
      if (!(square > worstSquare)) continue;
      const cycles = Math.abs(fit.missM[k]) / (bands[rows[fit.rows[k] + BAND]] as Band).wavelengthM;
      if (cycles > (square > SLIP.sigmas ** 2 ? SLIP.leastCycles : SLIP.alwaysCycles))
        [worst, worstSquare] = [k, square];
    }
    if (worst < 0) return slipped;
    slipped.push(fit.slots[worst]);
  }
}
