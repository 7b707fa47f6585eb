// All inner baselines of one epoch adjusted together. Double differences are never formed: each station's clocks and
// each signal's term are unknowns instead, which gives the answer of any maximal independent set of them with its full
// covariance (Schaffrin and Grafarend 1986). Stations are eliminated one by one, so the cost is linear in their number.
import type { Vector3 } from '../../gnss/frames.js';
import { backward, cholesky, forward, Scratch, solve } from '../algebra/linear.js';

/** One phase of one station: value = partials · position + the band's clock + the signal's term + noise. */
export interface Phase {
  /** Names the satellite and band. */
  key: number;
  group: number;
  partials: Vector3;
  valueM: number;
  varianceM2: number;
}

export interface Adjustment {
  positionsM: Vector3[];
  /** The number of independent double differences: edges - nodes + components of the station-signal graph. */
  differences: number;
}

/** A station with its own unknowns, three of position and then its clocks, ready to be eliminated. */
interface Block {
  phases: readonly Phase[];
  size: number;
  clocks: number[];
  factor: Float64Array;
}

const COUPLING: Scratch = new Scratch();

function blockOf(phases: readonly Phase[]): Block {
  const groups: number[] = [];
  const clocks = phases.map(
    ({ group }) => 3 + (groups.includes(group) ? groups.indexOf(group) : groups.push(group) - 1),
  );
  const size = 3 + groups.length;
  const factor = new Float64Array(size * size);
  for (let at = 0; at < phases.length; at++) {
    const { partials, varianceM2 } = phases[at];
    const clock = clocks[at];
    for (let i = 0; i < 3; i++) {
      const weighted = partials[i] / varianceM2;
      for (let j = 0; j <= i; j++) factor[i * size + j] += weighted * partials[j];
      factor[clock * size + i] += weighted;
    }
    factor[clock * size + clock] += 1 / varianceM2;
  }
  cholesky(factor, size, 1e-11);
  return { phases, size, clocks, factor };
}

function positionIn({ phases, size, clocks, factor }: Block, termOf: (key: number) => number): Vector3 {
  const right = new Float64Array(size);
  for (let at = 0; at < phases.length; at++) {
    const { key, partials, valueM, varianceM2 } = phases[at];
    const weighted = (valueM - termOf(key)) / varianceM2;
    for (let i = 0; i < 3; i++) right[i] += partials[i] * weighted;
    right[clocks[at]] += weighted;
  }
  forward(factor, size, right);
  backward(factor, size, right);
  return [right[0], right[1], right[2]];
}

/** One baseline by itself. */
export function adjustAlone(phases: readonly Phase[]): Vector3 {
  return positionIn(blockOf(phases), () => 0);
}

/** Adds what a station says about the signals' terms, once its own unknowns are eliminated. */
function eliminate(block: Block, index: ReadonlyMap<number, number>, normal: Float64Array, right: Float64Array): void {
  const { phases, size, clocks, factor } = block;
  const n = right.length;
  const coupling = COUPLING.zeros((phases.length + 1) * size);
  const sums = phases.length * size;
  const places = phases.map(({ key }) => index.get(key) ?? 0);
  for (let at = 0; at < phases.length; at++) {
    const { partials, valueM, varianceM2 } = phases[at];
    for (let i = 0; i < 3; i++) coupling[at * size + i] = partials[i] / varianceM2;
    coupling[at * size + clocks[at]] = 1 / varianceM2;
    forward(factor, size, coupling, at * size);
    for (let i = 0; i < size; i++) coupling[sums + i] += coupling[at * size + i] * valueM;
    normal[places[at] * (n + 1)] += 1 / varianceM2;
    right[places[at]] += valueM / varianceM2;
  }
  for (let at = 0; at < phases.length; at++) {
    for (let i = 0; i < size; i++) right[places[at]] -= coupling[at * size + i] * coupling[sums + i];
    for (let other = 0; other <= at; other++) {
      let sum = 0;
      for (let i = 0; i < size; i++) sum += coupling[at * size + i] * coupling[other * size + i];
      normal[Math.max(places[at], places[other]) * n + Math.min(places[at], places[other])] -= sum;
    }
  }
}

/**
 * `stations` hold single differences from the base, with the variance of their own end. `baseM2` has the variance of
 * the base's end, by signal. A signal that the base does not see is left out of it, and still joins those who do.
 */
export function adjust(stations: readonly (readonly Phase[])[], baseM2: ReadonlyMap<number, number>): Adjustment {
  const index = new Map<number, number>();
  for (const phases of stations) for (const { key } of phases) if (!index.has(key)) index.set(key, index.size);
  const n = index.size;
  const normal = new Float64Array(n * n);
  const right = new Float64Array(n);
  for (const [key, at] of index) normal[at * (n + 1)] = 1 / (baseM2.get(key) ?? Infinity);
  const blocks = stations.map(blockOf);
  for (const block of blocks) eliminate(block, index, normal, right);
  cholesky(normal, n, 1e-11);
  const termsM = solve(normal, n, right);
  return {
    positionsM: blocks.map((block) => positionIn(block, (key) => termsM[index.get(key) ?? 0])),
    differences: countDifferences(stations, index, baseM2),
  };
}

/** Counts the edges that close a loop, by union and find on the signals. */
function countDifferences(
  stations: readonly (readonly Phase[])[],
  index: ReadonlyMap<number, number>,
  baseM2: ReadonlyMap<number, number>,
): number {
  const parents = Array.from(index.values());
  const rootOf = (key: number): number => {
    let at = index.get(key) ?? 0;
    while (parents[at] !== at) at = parents[at] = parents[parents[at]];
    return at;
  };
  const base = new Map<number, Phase>();
  for (const phases of stations) for (const phase of phases) if (baseM2.has(phase.key)) base.set(phase.key, phase);
  let loops = 0;
  for (const phases of [[...base.values()], ...stations]) {
    const firstKeys: number[] = [];
    for (const { key, group } of phases) {
      if (firstKeys[group] === undefined) firstKeys[group] = key;
      else if (rootOf(key) === rootOf(firstKeys[group])) loops++;
      else parents[rootOf(key)] = rootOf(firstKeys[group]);
    }
  }
  return loops;
}
