import type { Command } from 'commander';
import { InputError } from '../errors.js';
import { NetworkReader } from '../files/network/reader.js';
import { fixed, llhOf } from '../formats/results/numbers.js';
import { ecefToGeodetic, norm, subtract, type Vector3 } from '../gnss/frames.js';
import { formatGpsTime } from '../gnss/time.js';
import type { SurveyedPosition } from '../solver/network.js';
import { loadWithSystems, systemsOption } from './arguments.js';
import { Progress } from './process/progress.js';

interface Options {
  all?: boolean;
  systems?: string;
}

const METHODS: Readonly<Record<SurveyedPosition['method'], string>> = {
  code: 'from its header or its code ranges',
  float: 'by phase, integers not fixed',
  fixed: 'by phase, integers fixed',
};

export function define(command: Command): void {
  command
    .argument('<network.yaml>', 'the stations and their files')
    .option('--all', 'survey also the stations that have a position, all but the reference')
    .addOption(systemsOption())
    .action(async (path: string, options: Options): Promise<void> => {
      const progress = new Progress();
      await run(path, options, progress).finally(() => progress.clear());
    });
}

async function run(path: string, { all, systems }: Options, progress: Progress): Promise<void> {
  const config = loadWithSystems(path, systems);
  const stations = config.stations.map((station) =>
    all && station.id !== config.reference ? { ...station, markerEcefM: undefined } : station,
  );
  const reader = await NetworkReader.open({ ...config, stations }, { onWarning: (text) => progress.warn(text) });
  const { network, surveyed } = await reader.survey((gpsMs) => progress.show('surveying', gpsMs));
  const others = surveyed.filter(({ station }) => station !== network.reference);
  if (others.length > 0 && surveyed.every(({ method }) => method === 'code')) {
    reader.finish();
    throw new InputError(
      `${path}: no station could be surveyed by its phases; check with "groundwatch inspect" that each has carrier phases on a band and at times that the others have too`,
    );
  }
  const lines = [`# Markers in ECEF metres, against ${network.reference}. Copy each xyz into ${path}.`, 'stations:'];
  for (const { id, role, markerEcefM } of network.stations) {
    const found = surveyed.find(({ station }) => station === id);
    const givenEcefM = config.stations.find((station) => station.id === id)?.markerEcefM;
    lines.push(
      `  # llh [${llhOf(ecefToGeodetic(markerEcefM)).join(', ')}]; ${found ? origin(found, givenEcefM) : 'as configured'}`,
      `  ${/^[A-Za-z]/.test(id) ? id : `"${id}"`}: { role: ${role}, xyz: [${markerEcefM.map((valueM) => fixed(valueM, 4)).join(', ')}] }`,
    );
  }
  progress.clear();
  process.stdout.write(`${lines.join('\n')}\n`);
  if (surveyed.length === 0) process.stderr.write('Every station has a position; check them with --all.\n');
  reader.finish();
}

function origin({ method, sdM, gpsMs, markerEcefM }: SurveyedPosition, givenEcefM: Vector3 | undefined): string {
  const moved = givenEcefM ? `; ${fixed(norm(subtract(markerEcefM, givenEcefM)), 3)} m from the configured one` : '';
  return `±${fixed(sdM, 3)} m ${METHODS[method]}, at ${formatGpsTime(gpsMs)} GPS${moved}`;
}
