// A station's repeating error as a function of direction: cells of half a degree, two bytes each.
import { RAD_PER_DEG } from '../../../gnss/constants.js';
import type { Vector3 } from '../../../gnss/frames.js';
import { clamp } from '../../algebra/statistics.js';

export interface SkyMap {
  /** The mean of the days that crossed each cell, in steps of `STEP_M`. */
  means: Int8Array;
  /** How many days that is, in the low bits; and which day came last, modulo `DAY_CYCLE`, in the others. */
  visits: Uint8Array;
}

/** An echo from 3 m away runs through a cycle in 2° of sky. */
const CELL_RAD: number = 0.5 * RAD_PER_DEG;
const LOWEST_RAD: number = 10 * RAD_PER_DEG;
const STEP_M: number = 0.0004;
/** Older days fade from here on, since snow, plants and buildings change. */
export const MOST_VISITS: number = 7;
const DAY_CYCLE: number = 32;

/** The number of each ring's first cell, and then the number of cells. Rings shorten towards the zenith. */
const RING_STARTS: readonly number[] = ((): number[] => {
  const starts = [0];
  for (let ring = 0; LOWEST_RAD + ring * CELL_RAD < Math.PI / 2; ring++) {
    const length = (2 * Math.PI * Math.cos(LOWEST_RAD + (ring + 0.5) * CELL_RAD)) / CELL_RAD;
    starts.push(starts[ring] + Math.max(1, Math.round(length)));
  }
  return starts;
})();

export const NO_CELL: number = -1;

export function newSkyMap(): SkyMap {
  const count = RING_STARTS[RING_STARTS.length - 1];
  return { means: new Int8Array(count), visits: new Uint8Array(count) };
}

export function cellOf([east, north, up]: Vector3): number {
  const ring = Math.min(RING_STARTS.length - 2, Math.floor((Math.asin(up) - LOWEST_RAD) / CELL_RAD));
  if (!(ring >= 0)) return NO_CELL;
  const turn = (Math.atan2(east, north) / (2 * Math.PI) + 1) % 1;
  return RING_STARTS[ring] + Math.floor(turn * (RING_STARTS[ring + 1] - RING_STARTS[ring]));
}

/** The four cells whose centres surround a direction, each followed by its bilinear weight. */
export function cellsAround([east, north, up]: Vector3): number[] {
  const place = (Math.asin(up) - LOWEST_RAD) / CELL_RAD - 0.5;
  const turn = Math.atan2(east, north) / (2 * Math.PI) + 1;
  const around: number[] = [];
  for (let ring = Math.max(0, Math.floor(place)); ring <= place + 1 && ring < RING_STARTS.length - 1; ring++) {
    const length = RING_STARTS[ring + 1] - RING_STARTS[ring];
    const along = turn * length - 0.5;
    for (let step = Math.floor(along); step <= along + 1; step++) {
      around.push(RING_STARTS[ring] + (step % length), (1 - Math.abs(place - ring)) * (1 - Math.abs(along - step)));
    }
  }
  return around;
}

export function directionOf(cell: number): Vector3 {
  let ring = 0;
  for (let step = 128; step > 0; step >>= 1)
    if (ring + step < RING_STARTS.length && RING_STARTS[ring + step] <= cell) ring += step;
  const elevationRad = LOWEST_RAD + (ring + 0.5) * CELL_RAD;
  const azimuthRad = (2 * Math.PI * (cell - RING_STARTS[ring] + 0.5)) / (RING_STARTS[ring + 1] - RING_STARTS[ring]);
  return [
    Math.cos(elevationRad) * Math.sin(azimuthRad),
    Math.cos(elevationRad) * Math.cos(azimuthRad),
    Math.sin(elevationRad),
  ];
}

export function meanM(map: SkyMap, cell: number): number {
  return map.means[cell] * STEP_M;
}

/** How many days stand behind a cell. One that only today has crossed has none. */
export function visitsOf(map: SkyMap, cell: number, day: number): number {
  const visits = map.visits[cell] & MOST_VISITS;
  return visits === 1 && isVisited(map, cell, day) ? 0 : visits;
}

export function isVisited(map: SkyMap, cell: number, day: number): boolean {
  return map.visits[cell] !== 0 && map.visits[cell] >> 3 === day % DAY_CYCLE;
}

export function visit(map: SkyMap, cell: number, day: number, valueM: number): void {
  const visits = Math.min(MOST_VISITS, (map.visits[cell] & MOST_VISITS) + 1);
  const steps = map.means[cell] + (valueM / STEP_M - map.means[cell]) / visits;
  map.means[cell] = clamp(Math.round(steps), -127, 127);
  map.visits[cell] = ((day % DAY_CYCLE) << 3) | visits;
}
