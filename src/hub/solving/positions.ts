import type { NetworkConfig } from '../../config/network.js';
import { norm, subtract } from '../../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../gnss/time.js';
import type { Network, Station } from '../../solver/network.js';
import { type DraftNetwork, type DraftStation, Survey } from '../../solver/survey.js';
import { type Log, monotonicMs } from '../log.js';
import type { StationTally } from '../store/stations.js';
import type { KeptSurvey, Store } from '../store/store.js';
import { NavigationWindow } from './navigation-window.js';

const CHECK_EVERY_MS: number = 500;
/** Longer than the slowest usual rate, so that only data that have stopped are surveyed for being at rest. */
const AT_REST_MS: number = 40_000;
/** A survey that found nothing for a station tries again on these last hours. */
const RETRY_SPAN_MS: number = 3 * MS_PER_HOUR;
/** A position that is copied into the configuration is rounded by less than this. */
const SAME_PLACE_M: number = 0.001;

/**
 * The stations' positions: the configuration's, and for the others a survey of their first hours. So that results do
 * not wait for those hours, it is run again and again while the data grow, and each position replaces the last.
 */
export class Positions {
  private readonly surveys: Map<string, KeptSurvey>;
  private round?: Generator<void, void>;
  private checkAtMs: number = 0;
  /** As they were at the last round. */
  private spansMs: Map<string, number> = new Map();
  private epochs: number = -1;
  private seen: { epochs: number; atMs: number } = { epochs: 0, atMs: 0 };
  private failures: number = 0;

  constructor(
    private readonly config: NetworkConfig,
    private draft: DraftNetwork,
    private readonly parts: { store: Store; log: Log; onNetwork(network: Network): void },
  ) {
    const holds = ({ against }: KeptSurvey): boolean => {
      const givenEcefM = draft.stations.find(({ id }) => id === against.station)?.markerEcefM;
      return !givenEcefM || norm(subtract(givenEcefM, against.markerEcefM)) < SAME_PLACE_M;
    };
    this.surveys = new Map((parts.store.fact('surveyed') ?? []).filter(holds).map((kept) => [kept.station, kept]));
  }

  /** The stations that have no position at all, and those whose position may still improve. */
  get open(): { unknown: string[]; provisional: string[] } {
    const ids = this.unsettled().map(({ id }) => id);
    return {
      unknown: ids.filter((id) => !this.surveys.has(id)),
      provisional: ids.filter((id) => this.surveys.has(id)),
    };
  }

  /** Hands on the network, if the reference has a position. Call it at the start, and when more is known of a station. */
  publish(draft: DraftNetwork = this.draft): void {
    this.draft = draft;
    const stations = draft.stations.flatMap((station): Station[] => {
      const { guessEcefM, markerEcefM, ...rest } = this.placed(station);
      return markerEcefM ? [{ ...rest, markerEcefM }] : [];
    });
    if (stations.some(({ id }) => id === draft.reference))
      this.parts.onNetwork({ reference: draft.reference, stations });
  }

  /** Does one epoch's work on a survey; false if there is none to do now. `isDue` says whether an epoch is whole. */
  step(isDue: (gpsMs: GpsMs) => boolean): boolean {
    this.round ??= this.roundIfDue(isDue);
    if (!this.round) return false;
    if (this.round.next().done) this.round = undefined;
    return true;
  }

  private unsettled(): DraftStation[] {
    return this.draft.stations.filter(({ id, markerEcefM }) => !markerEcefM && !this.surveys.get(id)?.final);
  }

  private placed(station: DraftStation): DraftStation {
    const kept = station.markerEcefM ? undefined : this.surveys.get(station.id);
    return kept ? { ...station, markerEcefM: kept.markerEcefM, survey: { sdM: kept.sdM, gpsMs: kept.gpsMs } } : station;
  }

  private roundIfDue(isDue: (gpsMs: GpsMs) => boolean): Generator<void, void> | undefined {
    const nowMs = monotonicMs();
    if (nowMs < this.checkAtMs) return undefined;
    this.checkAtMs = nowMs + CHECK_EVERY_MS;
    if (this.unsettled().length === 0) return undefined;
    const tallies = this.parts.store.stations.tallies();
    const spansMs = new Map(this.unsettled().flatMap(({ id }) => spanOf(id, tallies.get(id))));
    const epochs = [...tallies.values()].reduce((sum, tally) => sum + tally.epochs, 0);
    if (epochs !== this.seen.epochs) this.seen = { epochs, atMs: nowMs };
    const isWanted = [...spansMs].some(([id, spanMs]) => {
      const beforeMs = this.spansMs.get(id) ?? 0;
      return !this.surveys.has(id) || spanMs >= Math.min(2 * beforeMs, beforeMs + MS_PER_HOUR) + 1;
    });
    const isAtRest = spansMs.size > 0 && nowMs - this.seen.atMs > AT_REST_MS;
    if (epochs === this.epochs || !(isWanted || isAtRest)) return undefined;
    this.epochs = epochs;
    return this.survey(new Set(spansMs.keys()), tallies, isDue);
  }

  private *survey(
    ids: ReadonlySet<string>,
    tallies: ReadonlyMap<string, StationTally>,
    isDue: (gpsMs: GpsMs) => boolean,
  ): Generator<void, void> {
    const { observations } = this.parts.store;
    const startedAtMs = monotonicMs();
    const all = this.draft.stations.map((station) => (ids.has(station.id) ? station : this.placed(station)));
    const stations = all.filter(({ id, markerEcefM }) => markerEcefM || ids.has(id));
    if (!stations.some(({ id }) => id === this.draft.reference)) return;
    const startsMs = [...ids].map((id) => {
      const { firstMs = 0, lastMs = 0 } = tallies.get(id) ?? {};
      return this.spansMs.has(id) && !this.surveys.has(id) ? Math.max(firstMs, lastMs - RETRY_SPAN_MS) : firstMs;
    });
    const window = new NavigationWindow(observations);
    const survey = new Survey({ ...this.draft, stations }, window.navigation, this.config.solver);
    const members = stations.map(({ id }) => id);
    // A station that fell silent early must not keep the others' positions open for ever.
    const endMs = Math.max(...startsMs) + MS_PER_DAY;
    let gpsMs = observations.firstFrom(Math.min(...startsMs));
    for (; gpsMs !== undefined && gpsMs < endMs && !survey.complete; gpsMs = observations.firstFrom(gpsMs + 1)) {
      if (!isDue(gpsMs)) {
        // What waits for its deadline is surveyed in the next round, even if no more data come.
        this.epochs = -1;
        break;
      }
      window.moveTo(gpsMs);
      survey.add(observations.networkEpoch(gpsMs, members));
      yield;
    }
    const isFinal = survey.complete || (gpsMs ?? 0) >= endMs;
    for (const id of ids) {
      const { firstMs = 0, lastMs = 0 } = tallies.get(id) ?? {};
      this.spansMs.set(id, Math.min(lastMs, gpsMs ?? lastMs) - firstMs);
    }
    const { missing } = this.keep(survey, isFinal);
    this.failures = missing.length > 0 ? this.failures + 1 : 0;
    // Surveys take a fifth of the time at most, and less and less while one keeps failing.
    const restMs = Math.max(4 * (monotonicMs() - startedAtMs), 1000 * 1.3 ** this.failures);
    this.checkAtMs = monotonicMs() + Math.min(restMs, 10 * MS_PER_MINUTE);
  }

  private keep(survey: Survey, final: boolean): { missing: string[] } {
    const { network, surveyed, missing } = survey.finish();
    const reference = network.stations.find(({ id }) => id === network.reference);
    if (!reference || surveyed.length === 0) return { missing };
    const against = { station: reference.id, markerEcefM: reference.markerEcefM };
    for (const position of surveyed) {
      const { station, markerEcefM, sdM, method } = position;
      if (final || !this.surveys.has(station)) {
        const xyz = markerEcefM.map((valueM) => valueM.toFixed(4)).join(', ');
        this.parts.log.info(
          `${station} is ${final ? 'surveyed' : 'for now'} at xyz: [${xyz}] (${method}, sd ${sdM.toFixed(3)} m)`,
        );
      }
      this.surveys.set(station, { ...position, final, against });
    }
    this.parts.store.setFact('surveyed', [...this.surveys.values()]);
    this.publish();
    return { missing };
  }
}

/** Nothing for a station with under a minute of data. */
function spanOf(id: string, tally: StationTally | undefined): [string, number][] {
  const spanMs = (tally?.lastMs ?? 0) - (tally?.firstMs ?? 0);
  return spanMs >= MS_PER_MINUTE ? [[id, spanMs]] : [];
}
