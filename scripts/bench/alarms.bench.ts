// How soon alarms find steps and creep, and how often they cry wolf: simulated observations through the real solver.
// `npm run bench -- alarms [--days N] [--seed N] [PRESET...]`
import { parseArgs } from 'node:util';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../../src/gnss/time.js';
import { median } from '../../src/monitor/mean.js';
import type { PresetName } from '../../src/sim/effects.js';
import { printHead, printRow } from './accuracy/table.js';
import { alarmsOf, CASES, movingNetwork, RULES, solve, stillNetwork } from './alarms/trials.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { days: { type: 'string', default: '30' }, seed: { type: 'string', default: '1' } },
});

function delay(ms: number): string {
  if (!Number.isFinite(ms)) return 'never';
  return ms < 2 * MS_PER_HOUR ? `${(ms / MS_PER_MINUTE).toFixed(1)} min` : `${(ms / MS_PER_HOUR).toFixed(1)} h`;
}

console.log(`Simulated: GPS and Galileo at 30 s. The rules, all else at its default:\n${RULES}`);
printHead(['ionosphere', 'movement', 'found', 'median delay', 'longest delay']);
for (const preset of (positionals.length > 0 ? positionals : ['calm', 'equatorial']) as PresetName[]) {
  const { simulated, trials } = movingNetwork(preset, Number(values.seed));
  const raised = alarmsOf(simulated, solve(simulated));
  const startOf = (id: string): number => trials.find(({ station }) => station === id)?.startMs ?? 0;
  for (const { name } of CASES) {
    const delaysMs = trials
      .filter((trial) => trial.name === name)
      .map(({ station, startMs }) => {
        const first = raised.find((alarm) => alarm.station === station && alarm.gpsMs >= startMs);
        return (first?.gpsMs ?? Number.POSITIVE_INFINITY) - startMs;
      });
    const found = `${delaysMs.filter(Number.isFinite).length} of ${delaysMs.length}`;
    printRow([preset, name, found, delay(median(delaysMs)), delay(Math.max(...delaysMs))]);
  }
  const still = stillNetwork(preset, Number(values.seed), Number(values.days));
  const early = raised.filter(({ station, gpsMs }) => gpsMs < startOf(station));
  const wrong = [...alarmsOf(still, solve(still)), ...early];
  printRow([
    preset,
    `none: two stations for ${values.days} days, and the others until they move`,
    `${wrong.length} false alarms`,
    '',
    '',
  ]);
  for (const { station, rule, gpsMs, message } of wrong) {
    console.error(`false alarm: ${rule} at ${station} after ${delay(gpsMs - still.startMs)}: ${message}`);
    process.exitCode = 1;
  }
}
