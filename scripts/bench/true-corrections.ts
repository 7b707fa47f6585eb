// What the simulator's errors come to in the paper's terms, taken from its truth and not from the solver.
import { RAD_PER_DEG } from '../../src/gnss/constants.js';
import type { SimulatedNetwork } from '../../src/sim/network.js';
import type { PhaseError } from '../../src/sim/station.js';
import { alphaWeights } from '../../src/solver/corrections/alpha.js';

export interface Spread {
  count: number;
  minM: number;
  maxM: number;
  sdM: number;
  rmsM: number;
}

export interface TrueCorrections {
  /** By station: its L1 double differences against the reference, as in the paper's Table 2. */
  baselines: Map<string, Spread>;
  /** By inner station: what is left of them once the α-weighted fiducials' are taken off. */
  leftovers: Map<string, Spread>;
}

const SIN_MASK: number = Math.sin(15 * RAD_PER_DEG);

const wholeError = (error: PhaseError): number => error.ionosphereM + error.eddiesM + error.multipathM + error.noiseM;

/** Double differences are formed within each system, above 15°, against its highest satellite. */
export function trueCorrections(
  simulated: SimulatedNetwork,
  errorM: (error: PhaseError) => number = wholeError,
): TrueCorrections {
  const { reference, stations } = simulated.network;
  const { fiducials, weights } = alphaWeights(simulated.network);
  const baselines = stations.filter(({ id }) => id !== reference).map(({ id }) => series(id, [reference], [1]));
  const leftovers = [...weights].map(([id, alpha]) => series(id, fiducials, alpha));
  const seen = new Map<string, Map<string, PhaseError>>();
  const onError = (error: PhaseError): void => {
    if (error.towardsEnu[2] < SIN_MASK) return;
    seen.set(error.satellite, (seen.get(error.satellite) ?? new Map()).set(error.station, error));
  };
  for (const _ of simulated.epochs({ onError })) {
    for (const each of [...baselines, ...leftovers]) addEpoch(each, seen, errorM);
    seen.clear();
  }
  const summary = (all: Series[]): Map<string, Spread> => new Map(all.map((each) => [each.id, spread(each.valuesM)]));
  return { baselines: summary(baselines), leftovers: summary(leftovers) };
}

interface Series {
  id: string;
  /** The station with weight 1, and those that it is differenced against with theirs, negated. */
  terms: [station: string, weight: number][];
  valuesM: number[];
}

function series(id: string, against: readonly string[], weights: readonly number[]): Series {
  return { id, terms: [[id, 1], ...against.map((other, i): [string, number] => [other, -weights[i]])], valuesM: [] };
}

function addEpoch(
  { id, terms, valuesM }: Series,
  seen: Map<string, Map<string, PhaseError>>,
  errorM: (error: PhaseError) => number,
): void {
  const singles = [...seen].flatMap(([satellite, errors]) => {
    const parts = terms.flatMap(([station, weight]) => {
      const error = errors.get(station);
      return error ? weight * errorM(error) : [];
    });
    if (parts.length < terms.length) return [];
    return { system: satellite[0], up: errors.get(id)?.towardsEnu[2] ?? 0, valueM: parts.reduce((a, b) => a + b) };
  });
  const pivots = new Map<string, number>();
  for (const { system, valueM } of singles.sort((a, b) => b.up - a.up)) {
    const pivotM = pivots.get(system);
    if (pivotM === undefined) pivots.set(system, valueM);
    else valuesM.push(valueM - pivotM);
  }
}

function spread(valuesM: readonly number[]): Spread {
  const count = valuesM.length;
  const meanM = valuesM.reduce((sum, value) => sum + value, 0) / count;
  const rmsM = Math.sqrt(valuesM.reduce((sum, value) => sum + value * value, 0) / count);
  const minM = valuesM.reduce((a, b) => Math.min(a, b), Infinity);
  const maxM = valuesM.reduce((a, b) => Math.max(a, b), -Infinity);
  return { count, minM, maxM, rmsM, sdM: Math.sqrt(rmsM * rmsM - meanM * meanM) };
}
