import { createWriteStream, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { InputError } from '../errors.js';
import { writeRinexNavigation, writeRinexObservations } from '../files/rinex/write.js';
import { fixed } from '../formats/results/numbers.js';
import { UbxEncoder } from '../formats/ubx/encoder.js';
import type { Epoch } from '../gnss/observation.js';
import { formatGpsTime } from '../gnss/time.js';
import type { SimulatedNetwork } from './network.js';

export type SimulationFormat = 'rinex' | 'ubx';

const NOTICE: string = 'Simulated by groundwatch. These are not real data.';
const CONFIG_FILE: string = 'network.yaml';
const NAVIGATION_FILE: string = 'broadcast.nav';
const ENDINGS: Readonly<Record<SimulationFormat, string>> = { rinex: 'obs', ubx: 'ubx' };

/** Writes a file for each station, `truth.csv` and a `network.yaml` that names them. Returns the path of the last. */
export async function writeSimulation(
  simulated: SimulatedNetwork,
  folder: string,
  format: SimulationFormat = 'rinex',
): Promise<string> {
  claim(folder);
  const configPath = join(folder, CONFIG_FILE);
  writeFileSync(configPath, configText(simulated, format));
  if (format === 'rinex') await writeRinexNavigation(join(folder, NAVIGATION_FILE), [...simulated.ephemerides()]);
  for (const { id, markerEcefM, antennaOffsetEnuM } of simulated.network.stations) {
    const path = join(folder, `${id}.${ENDINGS[format]}`);
    if (format === 'ubx') await pipeline(ubxBytes(simulated, id), createWriteStream(path));
    else {
      const station = { name: id, markerEcefM, antennaOffsetEnuM, receiverType: 'SIMULATED' };
      await writeRinexObservations(path, stationEpochs(simulated, id), station, { comments: [NOTICE] });
    }
  }
  await pipeline(truthLines(simulated), createWriteStream(join(folder, 'truth.csv')));
  return configPath;
}

/** A real network's folder has a network.yaml too, and recordings that may have the same names. */
function claim(folder: string): void {
  mkdirSync(folder, { recursive: true });
  const configPath = join(folder, CONFIG_FILE);
  const ours = existsSync(configPath) && readFileSync(configPath, 'utf8').includes(NOTICE);
  const atRisk = readdirSync(folder).find((name) => /^(network\.yaml|truth\.csv)$|\.(obs|nav|ubx)$/i.test(name));
  if (atRisk && !ours) {
    throw new InputError(
      `${join(folder, atRisk)} is not from an earlier simulation. Give --out a new or empty folder.`,
    );
  }
}

function configText({ network }: SimulatedNetwork, format: SimulationFormat): string {
  const stations = network.stations.map(({ id, role, bands, markerEcefM, antennaOffsetEnuM }) => {
    const fields = [
      `role: ${role}`,
      ...(role === 'inner' && bands === 'all' ? ['bands: all'] : []),
      `xyz: [${markerEcefM.map((partM) => fixed(partM, 5)).join(', ')}]`,
      ...(antennaOffsetEnuM[2] === 0 ? [] : [`antennaHeight: ${antennaOffsetEnuM[2]}`]),
      `files: [${id}.${ENDINGS[format]}]`,
    ];
    return `  ${id}: { ${fields.join(', ')} }`;
  });
  const navigation = format === 'rinex' ? [`navigation: [${NAVIGATION_FILE}]`] : [];
  const head = [`# ${NOTICE}`, '# The positions are the true ones, before any motion.', 'name: simulated'];
  return [...head, `reference: ${network.reference}`, ...navigation, 'stations:', ...stations, ''].join('\n');
}

function* stationEpochs(simulated: SimulatedNetwork, id: string): Generator<Epoch> {
  for (const { stations } of simulated.epochs({ only: [id] })) yield* stations.values();
}

function* ubxBytes(simulated: SimulatedNetwork, id: string): Generator<Uint8Array> {
  const encoder = new UbxEncoder();
  for (const { stations, ephemerides } of simulated.epochs({ only: [id] })) {
    // The epoch goes first, since it tells a reader the week of the ephemerides.
    for (const epoch of stations.values()) yield encoder.epoch(epoch);
    for (const ephemeris of ephemerides) yield encoder.ephemeris(ephemeris);
  }
}

function* truthLines(simulated: SimulatedNetwork): Generator<string> {
  yield 'gps_time,station,east_m,north_m,up_m\n';
  for (let gpsMs = simulated.startMs; gpsMs < simulated.endMs; gpsMs += simulated.intervalMs) {
    const time = formatGpsTime(gpsMs);
    const line = (id: string): string => [time, id, ...simulated.truthEnuM(id, gpsMs).map((m) => fixed(m, 5))].join();
    yield simulated.stations.map(({ id }) => `${line(id)}\n`).join('');
  }
}
