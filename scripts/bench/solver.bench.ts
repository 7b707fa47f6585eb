// The cost of one epoch against the number of inner stations, on simulated data. docs/speed.md shows the results.
import { SimulatedNetwork } from '../../src/sim/network.js';
import { Engine } from '../../src/solver/engine.js';

const SATELLITES: number = 30;
/** Untimed epochs, in which the integers are found and the code is compiled. */
const WARM_EPOCHS: number = 20;
const INTERVAL_S: number = 10;
const TARGET_MS: number = 30;

function highestSatellites(): Set<string> {
  const simulated = new SimulatedNetwork({ durationS: INTERVAL_S, intervalS: INTERVAL_S });
  const [epoch] = simulated.epochs();
  const { sky } = new Engine(simulated.network, simulated.navigation()).solve(epoch);
  const highest = sky.toSorted((a, b) => b.elevationRad - a.elevationRad).slice(0, SATELLITES);
  return new Set(highest.map(({ satellite }) => satellite));
}

/** Prints one row, and returns the mean time of an epoch. */
function measure(innerCount: number, timedEpochs: number, kept: ReadonlySet<string>): number {
  const durationS = INTERVAL_S * (WARM_EPOCHS + timedEpochs);
  const simulated = new SimulatedNetwork({ innerCount, intervalS: INTERVAL_S, durationS });
  const engine = new Engine(simulated.network, simulated.navigation());
  const timesMs: number[] = [];
  const satellites: number[] = [];
  let [fixed, index] = [0, 0];
  for (const epoch of simulated.epochs()) {
    for (const own of epoch.stations.values()) own.signals = own.signals.filter(({ satellite }) => kept.has(satellite));
    const startMs = performance.now();
    const { solutions } = engine.solve(epoch);
    if (index++ < WARM_EPOCHS) continue;
    timesMs.push(performance.now() - startMs);
    satellites.push(...solutions.map((solution) => solution.satellites));
    fixed += solutions.filter(({ status }) => status === 'fixed').length;
  }
  const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
  const meanMs = mean(timesMs);
  const cells = [mean(satellites), (100 * fixed) / satellites.length, meanMs, Math.max(...timesMs)];
  console.log(
    `| ${innerCount} | ${cells.map((cell) => cell.toFixed(1)).join(' | ')} | ${(meanMs / innerCount).toFixed(3)} |`,
  );
  return meanMs;
}

const kept = highestSatellites();
console.log('One epoch on one core: three fiducials, and all inner stations adjusted together (simulated).\n');
console.log(
  '| inner stations | satellites | fixed, % | mean, ms | worst, ms | ms a station |\n|---|---|---|---|---|---|',
);
const hundredMs = measure(100, 80, kept);
if (process.argv[2] !== 'short')
  for (const [count, epochs] of [
    [10, 80],
    [300, 30],
    [1000, 15],
  ])
    measure(count, epochs, kept);
if (hundredMs > TARGET_MS) {
  console.log(`\nMissed: 100 stations take more than ${TARGET_MS} ms.`);
  process.exitCode = 1;
}
