import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { stringify } from 'yaml';
import { loadNetworkConfig, type NetworkConfig } from '../config/network.js';
import { type GpsMs, MS_PER_DAY, MS_PER_MINUTE } from '../gnss/time.js';
import { slide } from '../sim/motion.js';
import { SimulatedNetwork } from '../sim/network.js';
import { positiveNumber } from './arguments.js';
import { openInBrowser, portOrAny } from './demo/browser.js';
import { openInbox } from './demo/inbox.js';
import { showResults } from './demo/screen.js';
import { TERRAIN_PIXELS, terrainPng } from './demo/terrain.js';
import { type Rig, temporaryFolder, withRig } from './replay/rig.js';
import { stopRequest } from './signals.js';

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

const LABELS: Readonly<Record<string, object>> = {
  HKLT: { label: 'Toe of the slope', note: 'Simulated. The slope falls to the south-east.', bearingDeg: 127 },
  HKKT: { label: 'Ridge' },
};

/** The picture's corners lie round the inner stations. */
const PICTURE: Readonly<Record<'northWest' | 'southEast', number[]>> = {
  northWest: [22.485, 113.975],
  southEast: [22.38, 114.0886],
};

function configOf({ network }: SimulatedNetwork, httpPort: number, inboxUrl: string): NetworkConfig {
  const folder = temporaryFolder();
  const points = [
    { pixel: [0, 0], at: PICTURE.northWest },
    { pixel: [TERRAIN_PIXELS, TERRAIN_PIXELS], at: PICTURE.southEast },
  ];
  const text = stringify({
    name: NAME,
    timeZone: 'Asia/Hong_Kong',
    map: { image: 'terrain.png', points },
    stations: Object.fromEntries(
      network.stations.map(({ id, role, markerEcefM }) => [id, { role, xyz: markerEcefM, ...LABELS[id] }]),
    ),
    alarms: [
      { name: 'slide', displacement: { horizontalMm: 20 } },
      { name: 'evacuate', level: 'critical', stations: [SLIDING], displacement: { alongMm: 150 } },
    ],
    hub: { http: { listen: httpPort }, notify: { remindEvery: '1min', routes: { phone: { ntfy: inboxUrl } } } },
  });
  writeFileSync(join(folder, 'terrain.png'), terrainPng());
  writeFileSync(join(folder, 'network.yaml'), text);
  return loadNetworkConfig(join(folder, 'network.yaml'));
}

/** The demo's sites have no battery, so one that the sun charges is made up for the plot. */
function noteBattery({ hub }: Rig['service'], gpsMs: GpsMs): void {
  const batteryV = Math.round(100 * (12.7 + 0.6 * Math.sin((2 * Math.PI * gpsMs) / MS_PER_DAY))) / 100;
  if (gpsMs % (5 * MS_PER_MINUTE) === 0) hub.parts.store.stations.addBattery(SLIDING, { gpsMs, batteryV });
}

async function run(options: Options): Promise<void> {
  const signal = stopRequest();
  const motion = { [SLIDING]: slide(SLIDE_FROM_S, [1.2, -0.9, -0.5]) };
  const simulated = new SimulatedNetwork({ durationS: Number.POSITIVE_INFINITY, intervalS: INTERVAL_S, motion });
  const config = configOf(simulated, await portOrAny(8080), await openInbox());
  const warn = (message: string): void => void process.stderr.write(`hub: ${message}\n`);
  process.stderr.write(`Starting a hub, its broker and ${config.stations.length} sites...\n`);
  await withRig(config, { log: { info: (): void => {}, warn }, signal, notify: config.hub.notify }, (rig) =>
    show(rig, simulated, options),
  );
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
      noteBattery(service, epoch.gpsMs);
    }
  } finally {
    screen.end(true);
  }
}
