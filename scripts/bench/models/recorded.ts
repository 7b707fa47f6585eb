// A real network held in memory, and motion added to its observations.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { loadNetworkConfig } from '../../../src/config/network.js';
import { NetworkReader } from '../../../src/files/network/reader.js';
import type { Ephemeris } from '../../../src/gnss/ephemeris.js';
import { displaced, norm, subtract, type Vector3 } from '../../../src/gnss/frames.js';
import { Navigation } from '../../../src/gnss/navigation.js';
import type { Epoch, NetworkEpoch } from '../../../src/gnss/observation.js';
import { satelliteState } from '../../../src/gnss/orbit.js';
import { systemOf, wavelengthM } from '../../../src/gnss/signals.js';
import { addSeconds, type GpsMs } from '../../../src/gnss/time.js';
import { Engine } from '../../../src/solver/engine.js';
import type { Network, SolverOptions } from '../../../src/solver/network.js';
import type { EpochResult } from '../../../src/solver/results.js';
import { sharedData } from '../../../test/support/needs.js';

export interface Recorded {
  network: Network;
  ephemerides: Ephemeris[];
  epochs: NetworkEpoch[];
}

/** `antex` names calibrations that lie beside its network.yaml. */
export async function recorded(name: string, antex: readonly string[] = []): Promise<Recorded> {
  const path = ['networks', 'hard'].map((folder) => sharedData(folder, name, 'network.yaml')).find(existsSync);
  if (!path) throw new Error(`${name} needs ../shared/data`);
  const reader = await NetworkReader.open({
    ...loadNetworkConfig(path),
    antex: antex.map((file) => join(path, '..', file)),
  });
  const { network } = await reader.survey();
  const navigation = new Navigation();
  const ephemerides = new Set<Ephemeris>();
  const epochs: NetworkEpoch[] = [];
  for await (const { gpsMs, stations } of reader.epochs(navigation)) {
    if (epochs.push({ gpsMs, stations }) % 20 === 1) for (const each of navigation.all()) ephemerides.add(each);
  }
  return { network, ephemerides: [...ephemerides], epochs };
}

function navigationOf({ ephemerides }: Recorded): Navigation {
  const navigation = new Navigation();
  for (const ephemeris of ephemerides) navigation.add(ephemeris);
  return navigation;
}

export function solved(data: Recorded, options?: SolverOptions): EpochResult[] {
  const engine = new Engine(data.network, navigationOf(data), options);
  return data.epochs.map((epoch) => engine.solve(epoch));
}

/** The observations as if each station had moved by so many metres east, north and up. */
export function moved(data: Recorded, motion: (station: string, gpsMs: GpsMs) => Vector3 | undefined): Recorded {
  const navigation = navigationOf(data);
  const shift = (epoch: Epoch, gpsMs: GpsMs, fromM: Vector3, toM: Vector3): Epoch => ({
    time: epoch.time,
    signals: epoch.signals.map((signal) => {
      const ephemeris = navigation.select(signal.satellite, gpsMs);
      const lengthM = wavelengthM(systemOf(signal.satellite), signal.code);
      if (!ephemeris || !lengthM) return signal;
      const { ecefM } = satelliteState(ephemeris, addSeconds(epoch.time, -0.075));
      const longerM = norm(subtract(ecefM, toM)) - norm(subtract(ecefM, fromM));
      const { rangeM, phaseCycles } = signal;
      return {
        ...signal,
        rangeM: rangeM && rangeM + longerM,
        phaseCycles: phaseCycles && phaseCycles + longerM / lengthM,
      };
    }),
  });
  const epochs = data.epochs.map(({ gpsMs, stations }) => {
    const copy = new Map(stations);
    for (const { id, markerEcefM } of data.network.stations) {
      const [epoch, enuM] = [stations.get(id), motion(id, gpsMs)];
      if (epoch && enuM) copy.set(id, shift(epoch, gpsMs, markerEcefM, displaced(markerEcefM, enuM)));
    }
    return { gpsMs, stations: copy };
  });
  return { ...data, epochs };
}

/** The same, with a station silent whenever `isSilent` says so. */
export function silenced(data: Recorded, isSilent: (station: string, gpsMs: GpsMs) => boolean): Recorded {
  const epochs = data.epochs.map(({ gpsMs, stations }) => ({
    gpsMs,
    stations: new Map([...stations].filter(([id]) => !isSilent(id, gpsMs))),
  }));
  return { ...data, epochs };
}
