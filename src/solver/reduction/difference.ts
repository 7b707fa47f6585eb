import { median } from '../algebra/statistics.js';
import type { Band, Reading } from './arcs.js';
import { obliquity, type Sighting } from './reduce.js';
import { powerRatio } from './shade.js';

/** One signal, station minus base. A missing value is NaN. */
export interface Difference {
  band: Band;
  key: number;
  phaseM: number;
  rangeM: number;
  arc: number;
  baseArc: number;
  halfCycle: boolean;
  /** 0 for a clear signal. What shades a satellite's first band is taken to shade its others too. */
  shade: number;
}

/**
 * One satellite that both ends of a baseline see. A class, since V8 would make each object of a literal anew once a field
 * that starts whole has held a fraction, which is slow.
 */
export class Link {
  readonly obliquity: number;
  /** The variance of what an incomplete correction leaves behind. */
  uncorrectedM2: number = 0;
  /** How many times its usual variance the ionosphere has on this path, as the fiducials see it. */
  roughness: number = 1;
  /** How much stronger its upper band is at the station than at the base; NaN where a receiver does not say. */
  leadDb: number = Number.NaN;

  constructor(
    /** From the station, not the base. */
    readonly sighting: Sighting,
    readonly differences: Difference[],
    /** How many times its usual variance the receiver's noise has, for a weak signal. */
    public weakness: number,
  ) {
    this.obliquity = obliquity(sighting);
  }
}

/** Below this strength the tracking loop's noise outgrows the multipath that elevation already accounts for. */
const STRONG_DB_HZ: number = 38;

/**
 * A signal this much weaker at one end than the other satellites lead one to expect is bending round an obstacle, and
 * its phase drifts by centimetres (Brunner, Hartinger and Troyer 1999).
 */
const SHADE_DB: number = 2;
/** Two antennas' gains differ by up to 5 dB in one direction, and satellites' powers by up to 6 dB. */
const ANTENNA_SLACK: number = 3;
const SATELLITE_SLACK: number = 4;
/** The strengths of lower bands, above all of semi-codeless L2, vary by 5 dB more. */
const LOWER_BAND_SLACK: number = 3;
/** A fourth band adds little, and the cost grows as the cube. */
const MAX_BANDS: number = 3;

/** Single differences of two sorted lists of sightings. */
export function linksBetween(station: readonly Sighting[], base: readonly Sighting[]): Link[] {
  const links: Link[] = [];
  const leadsDb: number[] = [];
  let at = 0;
  for (const sighting of station) {
    while (at < base.length && base[at].slot < sighting.slot) at++;
    if (at === base.length) break;
    if (base[at].slot !== sighting.slot) continue;
    const differences: Difference[] = [];
    const weakness = (weaknessOf(sighting) + weaknessOf(base[at])) / 2;
    for (const own of sighting.readings) {
      for (const other of base[at].readings) {
        if (other.key !== own.key || differences.length === MAX_BANDS) continue;
        differences.push({
          band: own.band,
          key: own.key,
          phaseM: own.phaseM - other.phaseM,
          rangeM: own.rangeM - other.rangeM,
          arc: own.arc,
          baseArc: other.arc,
          halfCycle: own.halfCycle || other.halfCycle,
          shade: Math.max(shadeOf(own, other), differences[0]?.shade ?? 0),
        });
      }
    }
    if (differences.length === 0) continue;
    leadsDb.push(leadDb(sighting, base[at]));
    links.push(new Link(sighting, differences, weakness));
  }
  const usualDb = median(leadsDb.filter(Number.isFinite));
  for (let index = 0; index < links.length; index++) {
    const link = links[index];
    link.leadDb = leadsDb[index];
    const shadeDb = Math.abs(leadsDb[index] - usualDb) - SHADE_DB;
    if (shadeDb > 0) link.weakness *= powerRatio(2 * Math.min(shadeDb, 10));
  }
  return links;
}

/** How much stronger a satellite's first common band is at one end. */
function leadDb(own: Sighting, other: Sighting): number {
  for (const { key, band, cn0DbHz } of own.readings) {
    for (const reading of other.readings) if (band.upper && reading.key === key) return cn0DbHz - reading.cn0DbHz;
  }
  return Number.NaN;
}

/** By the first band alone: receivers report the semi-codeless second band on scales of their own. */
function weaknessOf({ readings }: Sighting): number {
  const { cn0DbHz, band } = readings[0];
  return band.upper && cn0DbHz < STRONG_DB_HZ ? powerRatio(Math.min(20, STRONG_DB_HZ - cn0DbHz)) : 1;
}

/** How many times weaker a signal is than can be put down to its satellite and the antennas; 0 if it is clear. */
function shadeOf(own: Reading, other: Reading): number {
  const most = Math.max(own.deficit, other.deficit);
  const least = Math.min(own.deficit, other.deficit);
  const slack = own.band.upper ? 1 : LOWER_BAND_SLACK;
  return Math.max(0, most / least / ANTENNA_SLACK - slack, (most + least) / 2 / SATELLITE_SLACK - slack);
}
