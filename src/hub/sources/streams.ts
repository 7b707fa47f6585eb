import type { NetworkConfig } from '../../config/network.js';
import { InputError, messageOf } from '../../errors.js';
import { draftNetwork } from '../../files/network/draft.js';
import { readRecording } from '../../files/recordings/recording.js';
import { expandPaths } from '../../files/wildcards.js';
import type { Item } from '../../formats/decoder.js';
import type { StationDescription } from '../../gnss/observation.js';
import type { GpsMs } from '../../gnss/time.js';
import { fitsRecord } from '../../link/epoch-codec.js';
import { encodeRecord } from '../../link/records.js';
import type { DraftNetwork } from '../../solver/survey.js';
import { changeBetween } from '../admission/bases.js';
import type { Hub } from '../hub.js';
import type { Log } from '../log.js';
import type { Surroundings } from '../status.js';
import { FROM_FILE } from '../store/orbits.js';
import type { Store } from '../store/store.js';
import { Source } from './source.js';

/** The network as the configuration gives it, and as the stations' streams have described it so far. */
export function draftOf(config: NetworkConfig, store: Store, log: Log): Promise<DraftNetwork> {
  const descriptions = new Map(store.fact('descriptions'));
  return draftNetwork(
    config,
    (id) => descriptions.get(id),
    (message) => log.warn(message),
  );
}

/** Takes in the ephemerides of `navigation`. The same network.yaml serves `process`, so its files may well be elsewhere. */
export async function loadNavigation(hub: Hub): Promise<void> {
  const { config, store, log } = hub.parts;
  try {
    for (const path of expandPaths(config.navigation, `${config.path}: navigation`)) {
      for await (const items of readRecording(path, { nearGpsMs: config.dateMs })) {
        const ephemerides = items.flatMap((item) => (item.kind === 'ephemeris' ? item.ephemeris : []));
        store.transaction((): void => {
          for (const ephemeris of ephemerides) hub.admission.takeEphemeris(ephemeris, FROM_FILE);
        });
      }
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    log.warn(`${error.message}. The hub goes on with the ephemerides that the stations send`);
  }
}

/** The stations whose streams the hub fetches by itself. */
export class Streams implements Surroundings {
  private readonly sources: Map<string, Source> = new Map();
  private readonly descriptions: Map<string, StationDescription>;
  private readonly warned: Set<string> = new Set();
  private describing: Promise<void> = Promise.resolve();

  constructor(private readonly hub: Hub) {
    const { config, store, log } = hub.parts;
    const sites = config.stations.filter(({ source }) => !source);
    const nowGpsMs = (): GpsMs | undefined => {
      const newestMs = sites.flatMap(({ id }) => hub.aligner.lastMsOf(id) ?? []).sort((one, other) => one - other);
      return newestMs[newestMs.length >> 1] ?? config.dateMs;
    };
    this.descriptions = new Map(store.fact('descriptions'));
    for (const station of config.stations) {
      if (!station.source) continue;
      const onItems = (items: Item[]): void => this.take(station.id, items);
      this.sources.set(station.id, new Source(station, station.source, { onItems, log, nowGpsMs }));
    }
  }

  start(): void {
    for (const source of this.sources.values()) source.start();
  }

  async stop(): Promise<void> {
    await Promise.all([...this.sources.values()].map((source) => source.stop()));
    await this.describing;
  }

  problems(): string[] {
    return [...this.sources].flatMap(([id, { status }]) =>
      status.problem ? `${id}: ${status.address}: ${status.problem}` : [],
    );
  }

  metrics(): ReturnType<Surroundings['metrics']> {
    return [...this.sources].map(([station, { status }]) => ({
      name: 'source_receiving',
      help: "Whether epochs come from a station's source",
      value: Number(status.receiving),
      labels: { station },
    }));
  }

  private take(station: string, items: readonly Item[]): void {
    const records: Uint8Array[] = [];
    for (const item of items) {
      if (item.kind === 'station') {
        // The epochs before a description are judged by the one before it.
        this.hub.receiveLocal(station, records.splice(0));
        this.describe(station, item.station);
      } else if (item.kind === 'ephemeris' || fitsRecord(item.epoch.time)) records.push(encodeRecord(item));
    }
    this.hub.receiveLocal(station, records);
  }

  /** What a stream says first holds, as the first file's header does: a later antenna must not move earlier results. */
  private describe(station: string, heard: StationDescription): void {
    const { config, store, log } = this.hub.parts;
    const known = this.descriptions.get(station) ?? {};
    const change = changeBetween(known, heard);
    if (this.hub.admission.isBase(station)) this.hub.describeBase(station, known, heard);
    else if (change && !this.warned.has(station)) {
      this.warned.add(station);
      log.warnStanding(
        `${station} ${change}; the first holds, so take any step that is no movement out under "events"`,
      );
    }
    const news = Object.entries(heard).filter(([key, value]) => value !== undefined && !(key in known));
    if (news.length === 0) return;
    this.descriptions.set(station, { ...known, ...Object.fromEntries(news) });
    this.describing = this.describing
      .then(async (): Promise<void> => {
        store.setFact('descriptions', [...this.descriptions]);
        this.hub.positions.publish(await draftOf(config, store, log));
      })
      .catch((error: unknown) => log.warn(`cannot use what ${station} says of itself: ${messageOf(error)}`));
  }
}
