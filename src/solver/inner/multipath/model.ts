// Learns a station's multipath from earlier days, and takes it out of today's phases. Residuals are taken about a
// straight line through each hour's positions, so slow motion is never in them, and an hour with a step is thrown away.
// The map is applied only as far as it has been seen to predict the next day.
import { dot, subtract, type Vector3 } from '../../../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../../gnss/time.js';
import { predicted } from '../../algebra/innovation.js';
import { covarianceOf } from '../../algebra/kalman.js';
import { clamp } from '../../algebra/statistics.js';
import { positionOf } from '../../baseline/state.js';
import { isHeld } from '../../baseline/tracks.js';
import { clocksOf, type Outcome } from '../../baseline/update.js';
import type { Band } from '../../reduction/arcs.js';
import type { Link } from '../../reduction/difference.js';
import { type Minute, steadyLine } from './hour.js';
import {
  cellOf,
  cellsAround,
  directionOf,
  isVisited,
  MOST_VISITS,
  meanM,
  NO_CELL,
  newSkyMap,
  type SkyMap,
  visit,
  visitsOf,
} from './sky-map.js';

/** A signal's way through one cell, so far. */
interface Crossing {
  map: number;
  cell: number;
  minute: number;
  sumM: number;
  count: number;
}

export interface Multipath {
  /** One for the upper band, and one for each lower carrier. */
  maps: Map<number, SkyMap>;
  /** By a cell's number of days: fading sums of map × next day, and of map². Their ratio is the share to apply. */
  productsM2: number[];
  squaresM2: number[];
  hour: number;
  firstEnuM?: Vector3;
  minutes: (Minute | undefined)[];
  open: Map<number, Crossing>;
  /** The hour's finished crossings, four numbers each: map, cell, minute and value. */
  done: number[];
}

/** Of the sums, from hour to hour; and the sum of squares that a share needs before it is believed. */
const FADING: number = 0.97;
const LEAST_SQUARES_M2: number = 100 * 0.003 ** 2;
/** A direction at the far edge of the only crossed cell gets only part of its value. */
const LEAST_WEIGHT: number = 0.3;

export function newMultipath(): Multipath {
  const zeros = (): number[] => new Array<number>(MOST_VISITS + 1).fill(0);
  return { maps: new Map(), productsM2: zeros(), squaresM2: zeros(), hour: 0, minutes: [], open: new Map(), done: [] };
}

function mapOf({ upper, carrierHz }: Band): number {
  return upper ? 0 : carrierHz;
}

/** Between the cells that have been crossed, each taken as far as cells with so many days have proved right. */
function correctionM(
  { productsM2, squaresM2 }: Multipath,
  map: SkyMap,
  around: readonly number[],
  day: number,
): number {
  let sumM = 0;
  let weights = 0;
  for (let at = 0; at < around.length; at += 2) {
    let visits = visitsOf(map, around[at], day);
    if (visits === 0) continue;
    const weight = around[at + 1] * visits;
    // Cells with more days are no worse than those with fewer, whose share is known sooner.
    while (visits > 1 && squaresM2[visits] < 10 * LEAST_SQUARES_M2) visits--;
    sumM += weight * meanM(map, around[at]) * clamp(productsM2[visits] / (squaresM2[visits] + LEAST_SQUARES_M2), 0, 1);
    weights += weight;
  }
  return sumM / Math.max(weights, LEAST_WEIGHT);
}

/** Returns what it took from each phase, by key, for `learnMultipath`. */
export function removeMultipath(model: Multipath, links: readonly Link[], gpsMs: GpsMs): Map<number, number> {
  const hour = Math.floor(gpsMs / MS_PER_HOUR);
  if (hour !== model.hour) closeHour(model);
  model.hour = hour;
  const removedM = new Map<number, number>();
  if (!model.productsM2.some((productM2) => productM2 > 0)) return removedM;
  const day = Math.floor(gpsMs / MS_PER_DAY);
  for (const { sighting, differences } of links) {
    const around = cellsAround(sighting.towardsEnu);
    for (const difference of differences) {
      const map = model.maps.get(mapOf(difference.band));
      const valueM = map ? correctionM(model, map, around, day) : 0;
      difference.phaseM -= valueM;
      removedM.set(difference.key, valueM);
    }
  }
  return removedM;
}

/** Notes a fixed epoch's residuals, with the position left in them until the hour's line is known. */
export function learnMultipath(
  model: Multipath,
  outcome: Outcome,
  removedM: ReadonlyMap<number, number>,
  gpsMs: GpsMs,
): void {
  const { views, rows, estimate } = outcome;
  const minute = (gpsMs % MS_PER_HOUR) / MS_PER_MINUTE;
  // Counted from the hour's first position, since a cell gives a direction only to a quarter of a degree.
  model.firstEnuM ??= positionOf(estimate);
  const enuM = subtract(positionOf(estimate), model.firstEnuM);
  const sums = model.minutes[Math.floor(minute)] ?? { count: 0, enuM: [0, 0, 0], variancesM2: [0, 0, 0] };
  model.minutes[Math.floor(minute)] = sums;
  sums.count++;
  for (let axis = 0; axis < 3; axis++) {
    sums.enuM[axis] += enuM[axis];
    sums.variancesM2[axis] += covarianceOf(estimate, axis);
  }
  const clocksM = clocksOf(outcome);
  let next = 0;
  for (let at = 0; at < views.length; at++) {
    const { link, satellite, tracks } = views[at];
    const cell = cellOf(link.sighting.towardsEnu);
    const keptM = estimate.mean[satellite.common.state] + dot(link.sighting.partials, enuM);
    for (const track of tracks) {
      const row = rows[next++];
      if (cell === NO_CELL || !isHeld(track)) continue;
      let crossing = model.open.get(track.key);
      if (crossing?.cell !== cell) {
        if (crossing) finish(model, crossing);
        crossing = { map: mapOf(track.band), cell, minute: 0, sumM: 0, count: 0 };
        model.open.set(track.key, crossing);
      }
      const residualM = row.valueM - predicted(estimate, row) - clocksM[row.group];
      crossing.sumM += residualM + keptM + (removedM.get(track.key) ?? 0);
      crossing.minute += minute;
      crossing.count++;
    }
  }
}

function finish({ done }: Multipath, { map, cell, minute, sumM, count }: Crossing): void {
  done.push(map, cell, minute / count, sumM / count);
}

function closeHour(model: Multipath): void {
  for (const crossing of model.open.values()) finish(model, crossing);
  const { done, maps, productsM2, squaresM2 } = model;
  const line = steadyLine(model.minutes);
  Object.assign(model, { firstEnuM: undefined, minutes: [], open: new Map(), done: [] });
  if (!line) return;
  const day = Math.floor((model.hour * MS_PER_HOUR) / MS_PER_DAY);
  for (let visits = 0; visits <= MOST_VISITS; visits++) {
    productsM2[visits] *= FADING;
    squaresM2[visits] *= FADING;
  }
  for (let at = 0; at < done.length; at += 4) {
    const cell = done[at + 1];
    const map = maps.get(done[at]) ?? newSkyMap();
    maps.set(done[at], map);
    if (isVisited(map, cell, day)) continue;
    const towardsEnu = directionOf(cell);
    const valueM = done[at + 3] + dot(towardsEnu, line(done[at + 2] - 0.5));
    const visits = visitsOf(map, cell, day);
    productsM2[visits] += meanM(map, cell) * valueM * towardsEnu[2];
    squaresM2[visits] += meanM(map, cell) ** 2 * towardsEnu[2];
    visit(map, cell, day, valueM);
  }
}
