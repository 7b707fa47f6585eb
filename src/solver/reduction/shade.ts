// A signal that is weaker than its receiver usually has it at that elevation has come through leaves or round an edge.
// What is scattered then counts for more against what comes direct, and the phase errs by centimetres (Brunner,
// Hartinger and Troyer 1999). Only strengths are read here, so no motion and no wrong integer can mislead it.
import type { GpsMs } from '../../gnss/time.js';
import type { Sighting } from './reduce.js';

/** What one receiver has learnt of its signals' strengths. */
export interface Strengths {
  gpsMs: GpsMs;
  /** By band and step of elevation: about the strength of an unobstructed signal. */
  clearDbHz: Map<number, number[]>;
  /** By signal: its deficit of late. */
  deficits: Map<number, number>;
}

/** Equal steps of the square root of the elevation's sine, which makes them narrow where strength changes fast. */
const STEPS: number = 12;
/** The clear strength follows stronger signals quickly and weaker ones slowly, and so keeps near the top. */
const RISE_S: number = 300;
const FALL_S: number = 10_800;
const MOST_DEFICIT_DB: number = 23;
/** Under trees a strength flickers, and a signal that is strong for a moment is no better for it. */
const MEMORY_S: number = 200;
const ONSET_S: number = 30;

/** Decibels as a ratio. `Math.exp` takes a fifth of the time of a power. */
export function powerRatio(db: number): number {
  return Math.exp((db * Math.LN10) / 10);
}

export function newStrengths(): Strengths {
  return { gpsMs: 0, clearDbHz: new Map(), deficits: new Map() };
}

/** Sets each reading's `deficit`. An epoch teaches only the first time that it is given. */
export function markShade(strengths: Strengths, sightings: readonly Sighting[], gpsMs: GpsMs): void {
  const stepS = Math.min(60, (gpsMs - strengths.gpsMs) / 1000);
  strengths.gpsMs = gpsMs;
  for (const { towardsEnu, readings } of sightings) {
    const step = Math.min(STEPS - 1, Math.floor(STEPS * Math.sqrt(towardsEnu[2])));
    for (const reading of readings) {
      const before = strengths.deficits.get(reading.key);
      reading.deficit = before ?? 1;
      if (stepS === 0 || Number.isNaN(reading.cn0DbHz)) continue;
      const deficitDb = learnClear(strengths, reading.band.index, step, reading.cn0DbHz, stepS) - reading.cn0DbHz;
      const now = deficitDb > 0 ? powerRatio(Math.min(deficitDb, MOST_DEFICIT_DB)) : 1;
      const memoryS = now > reading.deficit ? ONSET_S : MEMORY_S;
      reading.deficit = before === undefined ? now : before + (now - before) * Math.min(1, stepS / memoryS);
      strengths.deficits.set(reading.key, reading.deficit);
    }
  }
}

/** A whole ring of the sky may be shaded, so the clear strength is taken to be at least that of any lower ring. */
function learnClear(strengths: Strengths, band: number, step: number, cn0DbHz: number, stepS: number): number {
  let rings = strengths.clearDbHz.get(band);
  if (!rings) {
    rings = new Array<number>(STEPS).fill(0);
    strengths.clearDbHz.set(band, rings);
  }
  const known = rings[step] || cn0DbHz;
  rings[step] = known + ((cn0DbHz - known) * stepS) / (cn0DbHz > known ? RISE_S : FALL_S);
  let clearDbHz = 0;
  for (let ring = 0; ring <= step; ring++) clearDbHz = Math.max(clearDbHz, rings[ring]);
  return clearDbHz;
}
