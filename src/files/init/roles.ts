// The choice of fiducials and of the reference.
import { InputError } from '../../errors.js';
import { baselineEnu, norm, subtract, type Vector3 } from '../../gnss/frames.js';
import { coverageOf, percent } from './coverage.js';
import type { FoundStation } from './stations.js';

export interface Roles {
  /** The reference first, if it is one of them. */
  fiducials: FoundStation[];
  inner: FoundStation[];
  reference: FoundStation;
  /** Why other stations are not the reference, or no fiducials: a sentence for each. */
  passedOver: string[];
}

/** People call the station on firm ground so. */
const BASE_NAME: RegExp = /BASE|^REF|^FID/;
/** Corners are sought among the stations furthest out in this many directions, which keeps large networks quick. */
const DIRECTIONS: number = 24;
/** A reference must cover this share of what the best candidate covers, and another fiducial the smaller share. */
const REFERENCE_COVERAGE: number = 0.9;
const FIDUCIAL_COVERAGE: number = 0.5;
const MOST_PASSED_OVER: number = 8;

/** The candidates that cover the others' time nearly as well as the best of them. */
function covering(candidates: readonly FoundStation[], others: readonly FoundStation[], share: number): FoundStation[] {
  const coverages = candidates.map((station) => coverageOf(station, others));
  const best = Math.max(...coverages);
  return candidates.filter((_, at) => coverages[at] >= share * best);
}

/** `named` are the user's own fiducials, if any. */
export function chooseRoles(stations: readonly FoundStation[], named?: readonly string[]): Roles {
  const fiducials = named ? namedFiducials(stations, named) : bestFiducials(stations);
  const inner = stations.filter((station) => !fiducials.includes(station));
  // Short baselines fix soonest.
  const [reference = likeliestBase(stations)] = covering(fiducials, inner, REFERENCE_COVERAGE).sort(
    (a, b) => reachM(a, inner) - reachM(b, inner),
  );
  return {
    fiducials: fiducials.toSorted((a, b) => Number(b === reference) - Number(a === reference)),
    inner,
    reference,
    passedOver: passedOver(stations, fiducials, reference, named !== undefined),
  };
}

function passedOver(
  stations: readonly FoundStation[],
  fiducials: readonly FoundStation[],
  reference: FoundStation,
  wereNamed: boolean,
): string[] {
  const inner = stations.filter((station) => !fiducials.includes(station));
  const others = fiducials.length > 1 ? inner : stations;
  const best = coverageOf(reference, others);
  const rivals = stations.filter(
    (station) =>
      station !== reference && (fiducials.includes(station) || (!wereNamed && station.twoBands === reference.twoBands)),
  );
  const sentences = rivals
    .sort((a, b) => Number(fiducials.includes(b)) - Number(fiducials.includes(a)))
    .slice(0, MOST_PASSED_OVER)
    .map((station) => {
      const { id } = station;
      const own = coverageOf(station, others);
      const role = fiducials.includes(station) || fiducials.length < 2 ? 'the reference' : 'a fiducial';
      if (own < REFERENCE_COVERAGE * best)
        return `${id} as ${role}: it has data for ${percent(own)} of the period, and ${reference.id} for ${percent(best)}`;
      if (fiducials.includes(station))
        return `${id} as the reference: ${reference.id} is at least as near to the inner stations`;
      if (fiducials.length > 1) return `${id} as a fiducial: a triangle with it would hold no more stations`;
      const why = BASE_NAME.test(reference.id)
        ? 'is named as a base'
        : stations.length > 2
          ? 'stands further apart'
          : 'comes first, and the data cannot tell which is stable';
      return `${id} as the reference: ${reference.id} ${why}`;
    });
  return rivals.length > sentences.length ? [...sentences, `and ${rivals.length - sentences.length} more`] : sentences;
}

function namedFiducials(stations: readonly FoundStation[], named: readonly string[]): FoundStation[] {
  const fiducials = new Set(
    named.map((name) => {
      const station = stations.find(({ id }) => id.toUpperCase() === name.toUpperCase());
      const ids = stations.map(({ id }) => id).join(', ');
      if (!station) throw new InputError(`--fiducials: there is no station "${name}"; the files hold ${ids}`);
      if (!station.twoBands) throw new InputError(`--fiducials: ${station.id} has one band, and a fiducial needs two`);
      return station;
    }),
  );
  if (fiducials.size === stations.length) throw new InputError('--fiducials: leave at least one station to watch');
  return [...fiducials];
}

function bestFiducials(stations: readonly FoundStation[]): FoundStation[] {
  const able = stations.filter(({ twoBands }) => twoBands);
  const placed = able.filter(({ ecefM }) => ecefM);
  if (placed.length >= 3 && stations.length > 3) {
    const present = covering(placed, stations, FIDUCIAL_COVERAGE);
    return bestTriangle(present.length >= 3 ? present : placed, stations);
  }
  // A fiducial gets no series of its own, so among a few equals only one is spent on it.
  return able.length === stations.length ? [likeliestBase(able)] : able.slice(0, 3);
}

/** By its name; or else, of those that cover the period, the one that stands apart from the rest, as on firm ground beside a slide. */
function likeliestBase(stations: readonly FoundStation[]): FoundStation {
  const present = covering(stations, stations, REFERENCE_COVERAGE);
  const apartM = present.map((station) => Math.round(reachM(station, stations)));
  return stations.find(({ id }) => BASE_NAME.test(id)) ?? present[apartM.indexOf(Math.max(...apartM))];
}

/** 0 where a position is unknown. */
export function distanceM(a: FoundStation, b: FoundStation): number {
  return a.ecefM && b.ecefM ? norm(subtract(a.ecefM, b.ecefM)) : 0;
}

function reachM(station: FoundStation, others: readonly FoundStation[]): number {
  return others.reduce((sum, other) => sum + distanceM(station, other), 0);
}

/** Twice the signed area, from east and north. */
function turn(a: Vector3, b: Vector3, c: Vector3): number {
  return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

/** The triangle that holds the most other stations, and of those the widest. */
function bestTriangle(able: readonly FoundStation[], stations: readonly FoundStation[]): FoundStation[] {
  const originEcefM = able[0].ecefM as Vector3;
  const places = new Map(stations.flatMap((one) => (one.ecefM ? [[one, baselineEnu(originEcefM, one.ecefM)]] : [])));
  const placeOf = (station: FoundStation): Vector3 => places.get(station) as Vector3;
  const outermost = Array.from({ length: DIRECTIONS }, (_, step) => {
    const bearingRad = (2 * Math.PI * step) / DIRECTIONS;
    const along = (one: FoundStation): number =>
      placeOf(one)[0] * Math.sin(bearingRad) + placeOf(one)[1] * Math.cos(bearingRad);
    return able.reduce((best, one) => (along(one) > along(best) ? one : best));
  });
  const corners = able.length <= DIRECTIONS ? able : able.filter((one) => outermost.includes(one));
  let best = { held: -1, area: 0, triangle: able.slice(0, 3) };
  for (const triangle of triples(corners)) {
    const [a, b, c] = triangle.map(placeOf);
    const area = turn(a, b, c);
    const inside = (place: Vector3): boolean =>
      [turn(a, b, place), turn(b, c, place), turn(c, a, place)].every((part) => part * area > 0);
    const held = [...places.values()].filter(inside).length;
    if ((held - best.held || Math.abs(area) - best.area) > 0) best = { held, area: Math.abs(area), triangle };
  }
  return best.triangle;
}

function triples<Value>(values: readonly Value[]): Value[][] {
  return values.flatMap((a, i) => values.slice(i + 1).flatMap((b, j) => values.slice(i + j + 2).map((c) => [a, b, c])));
}
