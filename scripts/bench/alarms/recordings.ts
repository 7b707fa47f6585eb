// Real and simulated observations behind one interface, and what the benchmark does to them.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadNetworkConfig } from '../../../src/config/network.js';
import { NetworkReader } from '../../../src/files/network/reader.js';
import { RAD_PER_DEG } from '../../../src/gnss/constants.js';
import { baselineEnu, dot, norm, scale, type Vector3 } from '../../../src/gnss/frames.js';
import type { Navigation } from '../../../src/gnss/navigation.js';
import type { NetworkEpoch, Signal } from '../../../src/gnss/observation.js';
import { satelliteState } from '../../../src/gnss/orbit.js';
import { wavelengthM } from '../../../src/gnss/signals.js';
import { addSeconds, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../../src/gnss/time.js';
import { applies, type MonitorSettings } from '../../../src/monitor/settings.js';
import { SimulatedNetwork, type SimulationOptions } from '../../../src/sim/network.js';
import type { Network, SolverOptions } from '../../../src/solver/network.js';
import { scratch } from '../../../test/support/cli.js';
import { sharedData } from '../../../test/support/needs.js';

export interface Recording {
  network: Network;
  solver: SolverOptions;
  /** Keeps `navigation` filled for the epoch at hand. */
  epochs(navigation: Navigation): AsyncIterable<NetworkEpoch>;
}

export async function realRecording(name: string): Promise<Recording> {
  const paths = ['networks', 'hard'].map((folder) => sharedData(folder, name, 'network.yaml'));
  const config = loadNetworkConfig(paths.find(existsSync) ?? paths[0]);
  const reader = await NetworkReader.open(config);
  const { network } = await reader.survey();
  return { network, solver: config.solver, epochs: (navigation) => reader.epochs(navigation) };
}

/** GPS and Galileo at 30 s: what a cheap receiver tracks, and half the work of all four systems. */
export function simulatedRecording(options: SimulationOptions): Recording {
  const simulated = new SimulatedNetwork({ systems: 'GE', ...options });
  return {
    network: simulated.network,
    solver: {},
    async *epochs(navigation) {
      for (const epoch of simulated.epochs()) {
        for (const ephemeris of epoch.ephemerides) navigation.add(ephemeris);
        if (epoch.ephemerides.length > 0) navigation.prune(epoch.gpsMs);
        yield epoch;
      }
    },
  };
}

export function watchedIds({ stations, reference }: Network): string[] {
  return stations.filter((station) => applies('displacement', station, reference)).map(({ id }) => id);
}

/** The rules that the manual suggests, as it prints them. */
export function suggestedRules(): string {
  const manual = readFileSync(new URL('../../../docs/alarms.md', import.meta.url), 'utf8');
  return manual.split('```yaml\n')[1].split('```')[0];
}

export function settingsOf({ stations, reference }: Network, rules: string): MonitorSettings {
  const listed = stations.map(({ id, role }) => `${id}: { role: ${role} }`).join(', ');
  const path = join(scratch(), 'network.yaml');
  writeFileSync(path, `name: bench\nreference: ${reference}\nstations: { ${listed} }\n${rules}`);
  return loadNetworkConfig(path).monitor;
}

/** The epoch with each watched station's signals changed or dropped. `towards` is the unit vector to the satellite. */
function altered(
  epoch: NetworkEpoch,
  network: Network,
  navigation: Navigation,
  change: (signal: Signal, towardsEnu: Vector3) => Signal | undefined,
): NetworkEpoch {
  const stations = new Map(epoch.stations);
  const watched = watchedIds(network);
  for (const { id, markerEcefM } of network.stations) {
    const own = stations.get(id);
    if (!own || !watched.includes(id)) continue;
    const signals = own.signals.flatMap((signal) => {
      const ephemeris = navigation.select(signal.satellite, epoch.gpsMs);
      if (!ephemeris) return [];
      const line = baselineEnu(markerEcefM, satelliteState(ephemeris, addSeconds(own.time, -0.075)).ecefM);
      return change(signal, scale(line, 1 / norm(line))) ?? [];
    });
    stations.set(id, { ...own, signals });
  }
  return { ...epoch, stations };
}

/** The observations that the watched stations would have made from this much further on. */
export function moved(epoch: NetworkEpoch, network: Network, navigation: Navigation, enuM: Vector3): NetworkEpoch {
  return altered(epoch, network, navigation, (signal, towards) => {
    const longerM = -dot(towards, enuM);
    const { satellite, code, rangeM, phaseCycles } = signal;
    const cycles = longerM / wavelengthM(satellite[0], code);
    return { ...signal, rangeM: rangeM && rangeM + longerM, phaseCycles: phaseCycles && phaseCycles + cycles };
  });
}

function changed(
  recording: Recording,
  change: (epoch: NetworkEpoch, elapsedMs: number, navigation: Navigation) => NetworkEpoch | undefined,
): Recording {
  return {
    ...recording,
    async *epochs(navigation) {
      let startMs: number | undefined;
      for await (const epoch of recording.epochs(navigation)) {
        startMs ??= epoch.gpsMs;
        const kept = change(epoch, epoch.gpsMs - startMs, navigation);
        if (kept) yield kept;
      }
    },
  };
}

const SIN_SHADE: number = Math.sin(30 * RAD_PER_DEG);

export const VARIANTS: Readonly<Record<string, (recording: Recording) => Recording>> = {
  'as recorded': (recording) => recording,
  'south hidden to 30°': (recording) =>
    changed(recording, (epoch, _, navigation) =>
      altered(epoch, recording.network, navigation, (signal, [, north, up]) =>
        north < 0 && up < SIN_SHADE ? undefined : signal,
      ),
    ),
  '10 min an hour': (recording) =>
    changed(recording, (epoch, elapsedMs) => (elapsedMs % MS_PER_HOUR < 10 * MS_PER_MINUTE ? epoch : undefined)),
  'an hour a day': (recording) =>
    changed(recording, (epoch, elapsedMs) => (elapsedMs % MS_PER_DAY < MS_PER_HOUR ? epoch : undefined)),
};
