import type { NetworkConfig } from '../../config/network.js';
import { InputError } from '../../errors.js';
import type { Ephemeris } from '../../gnss/ephemeris.js';
import { Navigation } from '../../gnss/navigation.js';
import type { Epoch, NetworkEpoch } from '../../gnss/observation.js';
import { SOLVED_SYSTEMS } from '../../gnss/signals.js';
import { type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import type { Network, SurveyedPosition } from '../../solver/network.js';
import { type DraftNetwork, Survey } from '../../solver/survey.js';
import { type Catalogue, catalogueOf } from './catalogue.js';
import { Coverage } from './coverage.js';
import { draftNetwork } from './draft.js';
import { EphemerisFeed } from './ephemeris-feed.js';
import { PositionCheck } from './position-check.js';
import type { FileDecoder, Reading } from './source-files.js';
import { StationStream } from './station-stream.js';

export interface RecordedEpoch extends NetworkEpoch {
  /** Those that are new since the epoch before. They are read some hours ahead. */
  ephemerides: Ephemeris[];
}

export interface SurveyedNetwork {
  network: Network;
  /** The stations whose positions came from the data. */
  surveyed: SurveyedPosition[];
}

export interface ReaderOptions {
  /** Told once of each thing that is odd but does not stop the work. */
  onWarning?: (message: string) => void;
  /** Decodes the files elsewhere than on this thread. For `process`; it is not part of the library. */
  decoder?: FileDecoder;
}

const MOST_FAULTS_SHOWN: number = 10;
const MOST_WARNINGS: number = 1000;

/** The recordings that a network.yaml names, as one stream of epochs. Memory does not depend on their length. */
export class NetworkReader {
  private constructor(
    private readonly config: NetworkConfig,
    private readonly catalogue: Catalogue,
    private readonly reading: Reading,
    /** What was wrong with the files, but left something to solve. */
    readonly faults: ReadonlySet<string>,
    private readonly draft: DraftNetwork,
  ) {}

  /** Finds the files and reads the start of each, so that a missing or wrong one is refused at once. */
  static async open(config: NetworkConfig, { onWarning, decoder }: ReaderOptions = {}): Promise<NetworkReader> {
    const [told, faults] = [new Set<string>(), new Set<string>()];
    const reading: Reading = {
      systems: config.solver.systems ?? SOLVED_SYSTEMS,
      warn: (message: string): void => {
        if (told.has(message) || told.size >= MOST_WARNINGS) return;
        told.add(message);
        onWarning?.(message);
      },
      defer: (message: string): void => void faults.add(message),
      decoder,
    };
    const catalogue = await catalogueOf(config, reading).catch((error: unknown) => {
      throw error instanceof InputError ? new InputError([...faults, error.message].join('\n')) : error;
    });
    if (catalogue.navigation.length === 0) {
      const none = `${config.path}: there are no ephemerides for ${reading.systems}: RINEX observations hold none; list the navigation files of the same days under "navigation"`;
      throw new InputError([...faults, none].join('\n'));
    }
    const draft = await draftNetwork(config, (id) => catalogue.stations.get(id)?.description, reading.warn);
    return new NetworkReader(config, catalogue, reading, faults, draft);
  }

  /** How much of the whole lies before a time, from 0 to 1; unknown unless a station has several files to judge by. */
  shareAt(gpsMs: GpsMs): number | undefined {
    const { firstMs, roughEndMs } = this.catalogue;
    return roughEndMs > firstMs ? (gpsMs - firstMs) / (roughEndMs - firstMs) : undefined;
  }

  /**
   * The network with every position, reading ahead for those that the configuration lacks. A station for which the data
   * give none is left out from here on, and counts among the `faults`.
   */
  async survey(onEpoch?: (gpsMs: GpsMs) => void): Promise<SurveyedNetwork> {
    const navigation = new Navigation();
    const survey = new Survey(this.draft, navigation, this.config.solver);
    if (!survey.complete) {
      for await (const epoch of this.epochs(navigation)) {
        survey.add(epoch);
        onEpoch?.(epoch.gpsMs);
        if (survey.complete) break;
      }
    }
    const { network, surveyed, missing, warnings } = survey.finish();
    for (const warning of warnings) this.reading.warn(warning);
    if (missing.length === 0) return { network, surveyed };
    const { path, reference } = this.config;
    this.reading.defer(
      `${path}: the data give no position for ${missing.join(', ')}; give xyz or llh, or files with four satellites or more that have ephemerides, at the same times as the other stations'`,
    );
    // One dead station need not cost the others their results.
    const solvable = network.stations.some(({ id, role }) => role === 'inner' && id !== reference);
    if (!solvable || missing.includes(reference)) this.finish();
    for (const id of missing) this.catalogue.stations.delete(id);
    return { network, surveyed };
  }

  /**
   * Every epoch in rising time, stations paired by rounding. `navigation` is kept filled for the epoch at hand. It changes
   * once an hour, and `beforeChange` is waited for first.
   */
  async *epochs(
    navigation: Navigation = new Navigation(),
    beforeChange?: () => Promise<void>,
  ): AsyncGenerator<RecordedEpoch> {
    const { config, catalogue, reading } = this;
    const streams = [...catalogue.stations].map(([id, station]) => ({
      id,
      stream: new StationStream({ id, ...station }, reading),
    }));
    const feed = new EphemerisFeed(catalogue.navigation, reading);
    const [coverage, positions] = [new Coverage(config, catalogue), new PositionCheck(config)];
    try {
      for (;;) {
        let gpsMs = Number.POSITIVE_INFINITY;
        for (const { stream } of streams) {
          if (!stream.ready) await stream.fill();
          gpsMs = Math.min(gpsMs, stream.nextMs);
        }
        if (gpsMs === Number.POSITIVE_INFINITY) break;
        const epoch: RecordedEpoch = { gpsMs, stations: new Map<string, Epoch>(), ephemerides: [] };
        for (const { id, stream } of streams) if (stream.nextMs === gpsMs) epoch.stations.set(id, stream.take());
        if (gpsMs >= feed.coveredMs) {
          await beforeChange?.();
          // A slow fiducial's last epoch may still be in use.
          navigation.prune(gpsMs - MS_PER_HOUR);
          for (const { ephemeris, origin } of await feed.advance(gpsMs)) {
            if (navigation.add(ephemeris, origin)) epoch.ephemerides.push(ephemeris);
          }
        }
        coverage.add(epoch, navigation);
        positions.add(epoch, navigation);
        yield epoch;
      }
      coverage.report(reading);
    } finally {
      for (const { stream } of streams) await stream.close();
      await feed.close();
    }
  }

  /** Throws the `faults`, if there are any. Call it once the results are safe. */
  finish(): void {
    if (this.faults.size > 0) throw new InputError([...this.faults].slice(0, MOST_FAULTS_SHOWN).join('\n'));
  }
}
