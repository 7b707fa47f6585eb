// One epoch of a baseline's single differences, packed: a row of numbers for each phase.
import type { GpsMs } from '../../gnss/time.js';
import type { Band } from '../reduction/arcs.js';
import type { Difference, Link } from '../reduction/difference.js';
import { type ClearLead, Shading } from './shade.js';

/** The columns of a row. The rows of one satellite lie together, its upper band first. */
export const SLOT: number = 0;
export const BAND: number = 1;
/** Numbers the arc: a run of frames in which this phase was seen not to slip. */
export const ARC: number = 2;
export const HALF_CYCLE: number = 3;
/** Two columns, whose sum has the precision that one 32-bit number lacks. */
const PHASE: number = 4;
export const RANGE: number = 6;
/** Three columns: east, north and up. */
export const PARTIALS: number = 7;
export const WET_MAPPING: number = 10;
export const WEAKNESS: number = 11;
export const ROUGHNESS: number = 12;
export const UNCORRECTED: number = 13;
/** How many times more a local error counts over an hour than in one epoch. */
export const LASTING: number = 14;
export const STRIDE: number = 15;

/** What unbroken phases say of the time since the frame before: no sudden movement, a movement, or nothing at all. */
export type Witness = 'still' | 'moved' | 'none';

export interface Frame {
  gpsMs: GpsMs;
  rows: Float32Array;
  witness: Witness;
}

/** The bands that a baseline has had, by their index. */
export type Bands = (Band | undefined)[];

export function phaseAt(rows: Float32Array, row: number): number {
  return rows[row + PHASE] + rows[row + PHASE + 1];
}

/** What a displacement adds to a row's range. */
export function rangeOf(rows: Float32Array, row: number, enuM: ArrayLike<number>): number {
  return rows[row + PARTIALS] * enuM[0] + rows[row + PARTIALS + 1] * enuM[1] + rows[row + PARTIALS + 2] * enuM[2];
}

export function sinElevationAt(rows: Float32Array, row: number): number {
  return Math.max(0.02, -rows[row + PARTIALS + 2]);
}

export function countSatellites(rows: Float32Array): number {
  let count = 0;
  for (let row = 0; row < rows.length; row += STRIDE) if (rows[row + SLOT] !== rows[row - STRIDE + SLOT]) count++;
  return count;
}

/**
 * BeiDou's B1C lies 14 MHz from B1I and shares most of its errors. Counted as a second witness, it would square the odds of
 * wrong integers as well as of right ones. B1I is kept, since every satellite sends it.
 */
function isUsed({ phaseM, band }: Difference, all: readonly Difference[]): boolean {
  if (!Number.isFinite(phaseM)) return false;
  for (const other of all) {
    if (other.band.upper && band.upper && other.band.carrierHz < band.carrierHz && Number.isFinite(other.phaseM))
      return false;
  }
  return true;
}

/**
 * `arcOf` numbers each phase's arc. One code is taken from all codes and phases, which is only a change of the receivers'
 * clock, and leaves the codes small.
 */
export function pack(
  links: readonly Link[],
  bands: Bands,
  clear: ClearLead,
  arcOf: (difference: Difference) => number,
): Float32Array {
  let count = 0;
  let clockM = Number.NaN;
  for (const { differences } of links) {
    for (const difference of differences) {
      if (isUsed(difference, differences)) count++;
      if (Number.isNaN(clockM)) clockM = difference.rangeM;
    }
  }
  clockM ||= 0;
  const rows = new Float32Array(count * STRIDE);
  let row = 0;
  for (const link of links) {
    const { slot, partials, wetMapping } = link.sighting;
    const shading = new Shading(link, clear);
    for (const difference of link.differences) {
      const { band, phaseM, rangeM, halfCycle } = difference;
      if (!isUsed(difference, link.differences)) continue;
      bands[band.index] ??= band;
      rows[row + SLOT] = slot;
      rows[row + BAND] = band.index;
      rows[row + ARC] = arcOf(difference);
      rows[row + HALF_CYCLE] = Number(halfCycle);
      rows[row + PHASE] = phaseM - clockM;
      rows[row + PHASE + 1] = phaseM - clockM - rows[row + PHASE];
      rows[row + RANGE] = rangeM - clockM;
      for (let axis = 0; axis < 3; axis++) rows[row + PARTIALS + axis] = partials[axis];
      rows[row + WET_MAPPING] = wetMapping;
      rows[row + WEAKNESS] = shading.weakness(difference);
      rows[row + LASTING] = shading.lasting(rows[row + WEAKNESS]);
      rows[row + ROUGHNESS] = link.roughness;
      rows[row + UNCORRECTED] = link.uncorrectedM2;
      row += STRIDE;
    }
  }
  return rows;
}
