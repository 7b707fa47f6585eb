import { InputError } from '../../errors.js';
import { type SeriesSource, seriesSource } from '../../files/results/reader.js';
import type { ObservationArchive } from '../../files/rinex/export.js';
import type { Row } from '../../formats/results/series.js';
import type { Store } from '../../hub/store/store.js';
import type { Session } from '../../monitor/sessions.js';

function* sessionRows(sessions: Iterable<Session>): Generator<Row> {
  for (const session of sessions) yield { ...session, position: session };
}

export function storedSeries(store: Store, source: string): SeriesSource {
  const network = store.fact('network');
  if (!network) throw new InputError(`${source}: the hub has solved nothing yet; wait until its stations send data`);
  return seriesSource(store.fact('name') ?? '', network, (station, span, fromMs, toMs) =>
    span === 'epoch'
      ? store.results.solutions(station, fromMs, toMs)
      : sessionRows(store.results.sessions(station, span, fromMs, toMs)),
  );
}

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
