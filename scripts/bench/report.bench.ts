// How long `groundwatch report` takes for a month of 20 stations at 30 s, from a store that holds every epoch.
// The results are synthetic; the store and the command are the product's. `npm run bench -- report`
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadNetworkConfig } from '../../src/config/network.js';
import { slide } from '../../src/sim/motion.js';
import { RULES, serveResults } from '../../test/hub/http/rig.js';
import { DAY, results } from '../../test/monitor/series.js';
import { runCli, scratch } from '../../test/support/cli.js';

const LONGEST_S: number = 10;

const stations = ['SLIP', ...Array.from({ length: 19 }, (_, index) => `S${index}`)];
const lines = [
  ...Object.entries({ BASE: '22.28, 114.07', WEST: '22.37, 113.93', EAST: '22.49, 114.14' }).map(
    ([id, place]) => `  ${id}: { role: fiducial, llh: [${place}, 100] }`,
  ),
  ...stations.map((id, index) => `  ${id}: { role: inner, llh: [22.4, ${114.03 + index / 1000}, 100] }`),
];
const folder = scratch();
const path = join(folder, 'network.yaml');
writeFileSync(path, `name: hill\nstations:\n${lines.join('\n')}\n${RULES}\n`);
const epochs = results(31 * DAY, { stations, motion: slide(0, [0.001, 0, 0]) });
const hub = await serveResults(epochs, { config: loadNetworkConfig(path) });
try {
  hub.keepRecords();
  const startedMs = performance.now();
  const { code, stdout, stderr } = await runCli(['report', path, '--out', join(folder, 'report.html')]);
  const tookS = (performance.now() - startedMs) / 1000;
  console.log(
    `${hub.state.count} epochs of ${stations.length} stations; SLIP creeps 1 mm a day.\n${stdout}${stderr}It took ${tookS.toFixed(1)} s.`,
  );
  if (code !== 0 || tookS >= LONGEST_S) process.exitCode = 1;
} finally {
  await hub.close();
}
