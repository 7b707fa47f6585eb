// The simulator's shaded preset beside the real site that it is meant to resemble: BeiDou B1I above 10°, at 15 s.
import { existsSync } from 'node:fs';
import { loadNetworkConfig, Navigation, NetworkReader } from '../../src/index.js';
import { GORGE } from '../../src/sim/layouts.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { sharedData } from '../../test/support/needs.js';
import { printHead, printRow } from './accuracy/table.js';
import { samplesOf, shadeFigures } from './shade.js';

const columns: Map<string, Record<string, number>> = new Map();
for (const name of ['tibet-april', 'tibet-may']) {
  const path = sharedData('hard', name, 'network.yaml');
  if (!existsSync(path)) {
    console.log(`skipped: ${name} (needs ../shared/data)`);
    continue;
  }
  const reader = await NetworkReader.open(loadNetworkConfig(path));
  const [base, rover] = (await reader.survey()).network.stations;
  const navigation = new Navigation();
  columns.set(name, shadeFigures(await samplesOf(reader.epochs(navigation), navigation, [base, rover])));
}
for (const seed of [1, 2, 3]) {
  const days = { systems: 'C', durationS: 2 * 86_400, intervalS: 15 };
  const simulated = new SimulatedNetwork({ ...days, seed, preset: 'shaded', stations: GORGE });
  const [base, rover] = simulated.network.stations;
  const samples = await samplesOf(simulated.epochs(), simulated.navigation(), [base, rover]);
  columns.set(`simulated, seed ${seed}`, shadeFigures(samples));
}
const all: Record<string, number>[] = [...columns.values()];
printHead(['', ...columns.keys()]);
for (const name of Object.keys(all[0])) printRow([name, ...all.map((figures) => figures[name].toFixed(2))]);
