// Short simulated runs through the engine, and the measures that the solver's tests take of them.
import * as assert from 'uvu/assert';
import { add, displaced, norm, scale, subtract } from '../../src/gnss/frames.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { Engine } from '../../src/solver/engine.js';

/** By default the paper's five stations under GPS and Galileo, for an hour at 30 s. */
export const simulate = (options = {}) => new SimulatedNetwork({ systems: 'GE', ...options });

/** The network with some positions wrong by so many metres east, north and up. */
export const misplaced = (network, errorsEnuM) => ({
  ...network,
  stations: network.stations.map((station) => ({
    ...station,
    markerEcefM: displaced(station.markerEcefM, errorsEnuM[station.id] ?? [0, 0, 0]),
  })),
});

/**
 * `edit(epoch, seconds)` changes the observations in place, `told(network)` what the solver is told, and `solver` holds
 * its options. The rest goes to the simulator.
 */
export function run({ edit, told = (network) => network, solver, ...options } = {}) {
  const simulated = simulate(options);
  const engine = new Engine(told(simulated.network), simulated.navigation(), solver);
  const results = [];
  for (const epoch of simulated.epochs()) {
    edit?.(epoch, (epoch.gpsMs - simulated.startMs) / 1000);
    results.push(engine.solve(epoch));
  }
  return outcomeOf(simulated, results);
}

export function outcomeOf(simulated, results) {
  const secondsOf = ({ gpsMs }) => (gpsMs - simulated.startMs) / 1000;
  assertFinite(results);
  return {
    results,
    warnings: results.flatMap(({ warnings }) => warnings),
    at: (seconds) => results.find((result) => secondsOf(result) === seconds),
    /** A station's solutions, with their times and their errors against the truth. */
    series: (id, fromS = 0, toS = Infinity) =>
      results
        .filter((result) => secondsOf(result) >= fromS && secondsOf(result) < toS)
        .flatMap(({ solutions }) => solutions.filter(({ station }) => station === id))
        .map((solution) => ({
          ...solution,
          seconds: secondsOf(solution),
          errorM: solution.position && subtract(solution.position.enuM, simulated.truthEnuM(id, solution.gpsMs)),
        })),
    /** When each fiducial was first said to have moved, in seconds. */
    accused: () => {
      const first = {};
      for (const result of results) {
        for (const { station, movedEnuM } of result.fiducials) if (movedEnuM) first[station] ??= secondsOf(result);
      }
      return first;
    },
  };
}

export function assertFinite(value) {
  if (typeof value === 'number' && !Number.isFinite(value)) assert.unreachable(`a result holds ${value}`);
  if (value && typeof value === 'object') for (const key in value) assertFinite(value[key]);
}

/** The series with its errors counted from those of another run at the same epochs. */
export function against(series, other) {
  const errorsM = new Map(other.map(({ gpsMs, errorM }) => [gpsMs, errorM]));
  return series.map((point) => ({ ...point, errorM: subtract(point.errorM, errorsM.get(point.gpsMs)) }));
}

export const meanM = (series) => scale(series.map(({ errorM }) => errorM).reduce(add), 1 / series.length);
export const biasMm = (series) => 1000 * norm(meanM(series));
export const worstMm = (series) => 1000 * Math.max(...series.map(({ errorM }) => norm(errorM)));
export const rmsMm = (series) =>
  1000 * Math.sqrt(series.reduce((sum, { errorM }) => sum + norm(errorM) ** 2, 0) / series.length);
/** The largest change from one epoch to the next. */
export const stepMm = (series) =>
  1000 * Math.max(...series.slice(1).map(({ errorM }, at) => norm(subtract(errorM, series[at].errorM))));

export function within(valueMm, limitMm, what = 'the error') {
  assert.ok(valueMm >= 0 && valueMm <= limitMm, `${what} is ${valueMm.toFixed(3)} mm, above ${limitMm} mm`);
}

export function assertFixed(series) {
  assert.ok(series.length > 0, 'there are no solutions');
  const unfixed = series.filter(({ status }) => status !== 'fixed').map(({ seconds }) => seconds);
  assert.ok(unfixed.length === 0, `${series[0].station} is not fixed at ${unfixed.join(', ')} s`);
}

export const levelsOf = (series) => [...new Set(series.map(({ correction }) => correction))];
