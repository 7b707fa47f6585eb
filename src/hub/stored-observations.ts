import type { ObservationArchive } from '../files/rinex/export.js';
import type { Store } from './store/store.js';

/** Headers get the positions and antennas that the hub solves with, where it has them. */
export function storedObservations(store: Store): ObservationArchive {
  const described = new Map(store.fact('descriptions'));
  const solved = new Map(store.fact('network')?.stations.map((station) => [station.id, station]));
  return {
    stations: [...store.stations.tallies().keys()].map((name) => {
      const [station, description] = [solved.get(name), described.get(name)];
      return {
        ...description,
        name,
        markerEcefM: station?.markerEcefM ?? description?.markerEcefM,
        antennaOffsetEnuM: station?.antennaOffsetEnuM ?? description?.antennaOffsetEnuM,
        antennaType: station?.antenna?.type ?? description?.antennaType,
      };
    }),
    epochs: (station, fromMs, toMs) => store.observations.epochs(station, fromMs, toMs),
    ephemerides: (fromMs, toMs) => store.orbits.ephemerides(fromMs, toMs),
  };
}
