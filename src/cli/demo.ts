import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { stringify } from 'yaml';
import { loadNetworkConfig, type NetworkConfig } from '../config/network.js';
import { slide } from '../sim/motion.js';
import { SimulatedNetwork } from '../sim/network.js';
import { openInBrowser, portOrAny } from './demo/browser.js';
import { showResults } from './demo/screen.js';
import { positiveNumber } from './hub/options.js';
import { stopRequest } from './hub/signals.js';
import { type Rig, temporaryFolder, withRig } from './replay/rig.js';

const NAME: string = 'simulated-hong-kong';
const SPEED: number = 120;
const INTERVAL_S: number = 15;
const SLIDING: string = 'HKLT';
const SLIDE_FROM_S: number = 1200;
/** On a slow machine the simulation waits for the hub, and runs less fast. */
const MOST_EPOCHS_AHEAD: number = 8;

interface Options {
  seconds?: number;
  open: boolean;
}

export function define(command: Command): void {
  command
    .option('--seconds <n>', 'stop after showing results for this long; without it, Ctrl-C stops', positiveNumber)
    .option('--no-open', 'do not open the dashboard in a browser')
    .action(run);
}

function configOf({ network }: SimulatedNetwork, httpPort: number): NetworkConfig {
  const text = stringify({
    name: NAME,
    stations: Object.fromEntries(network.stations.map(({ id, role, markerEcefM }) => [id, { role, xyz: markerEcefM }])),
    alarms: [{ name: 'slide', displacement: { horizontalMm: 20 } }],
    hub: { http: { listen: httpPort } },
  });
  const path = join(temporaryFolder(), 'network.yaml');
  writeFileSync(path, text);
  return loadNetworkConfig(path);
}

async function run(options: Options): Promise<void> {
  const signal = stopRequest();
  const motion = { [SLIDING]: slide(SLIDE_FROM_S, [1.2, -0.9, -0.5]) };
  const simulated = new SimulatedNetwork({ durationS: Number.POSITIVE_INFINITY, intervalS: INTERVAL_S, motion });
  const config = configOf(simulated, await portOrAny(8080));
  const warn = (message: string): void => void process.stderr.write(`hub: ${message}\n`);
  process.stderr.write(`Starting a hub, its broker and ${config.stations.length} sites...\n`);
  await withRig(config, { log: { info: (): void => {}, warn }, signal }, (rig) => show(rig, simulated, options));
}

async function show(
  { service, sites, until }: Rig,
  simulated: SimulatedNetwork,
  { seconds, open }: Options,
): Promise<void> {
  process.stdout.write(
    `Five simulated stations in Hong Kong, at ${SPEED} times real time. ${SLIDING} starts to slide after ${SLIDE_FROM_S / SPEED} s.\n` +
      `Dashboard: ${service.httpUrl}\nBroker:    ${service.brokerUrl}\n${seconds ? '' : 'Ctrl-C stops it.\n'}\n`,
  );
  if (open && service.httpUrl) openInBrowser(service.httpUrl);
  const screen = await showResults(service.brokerUrl, NAME, simulated);
  const endAtMs = performance.now() + 1000 * (seconds ?? Number.POSITIVE_INFINITY);
  let dueAtMs = performance.now();
  try {
    for (const epoch of simulated.epochs()) {
      const solvedMs = (): number => Math.max(service.hub.loop.solvedBeforeMs, simulated.startMs);
      await until(
        () => performance.now() >= dueAtMs && epoch.gpsMs - solvedMs() <= MOST_EPOCHS_AHEAD * simulated.intervalMs,
      );
      if (performance.now() >= endAtMs) return;
      dueAtMs = Math.max(dueAtMs + simulated.intervalMs / SPEED, performance.now() - 1000);
      sites.feed(epoch, epoch.ephemerides);
    }
  } finally {
    screen.end(true);
  }
}
