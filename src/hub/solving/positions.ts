import type { NetworkConfig } from '../../config/network.js';
import { messageOf } from '../../errors.js';
import { norm, subtract } from '../../gnss/frames.js';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../gnss/time.js';
import type { Network, Station } from '../../solver/network.js';
import type { DraftNetwork, DraftStation } from '../../solver/survey.js';
import type { Aligner } from '../aligner.js';
import { askProcess } from '../child-process.js';
import { type Log, monotonicMs } from '../log.js';
import type { KeptSurvey } from '../store/facts.js';
import type { StationTally } from '../store/stations.js';
import type { Store } from '../store/store.js';
import type { SurveyAnswer, SurveyJob } from './survey-process.js';

type Tallies = ReadonlyMap<string, StationTally>;

const CHECK_EVERY_MS: number = 500;
/** Longer than the slowest usual rate, so that only data that have stopped are surveyed for being at rest. */
const AT_REST_MS: number = 40_000;
/** What a survey uses of a station: its first hours, or its last ones if the first gave nothing. */
const SURVEY_SPAN_MS: number = 3 * MS_PER_HOUR;
/** A position that is copied into the configuration is rounded by less than this. */
const SAME_PLACE_M: number = 0.001;
/** The log's four decimals round a position by less than this. */
const AS_LOGGED_M: number = 0.0001;

/**
 * The stations' positions: the configuration's, and for the others a survey of their first hours. So that results do
 * not wait for those hours, it is run again and again while the data grow, and each position replaces the last.
 */
export class Positions {
  private readonly surveys: Map<string, KeptSurvey>;
  private readonly stopping: AbortController = new AbortController();
  private round?: Promise<void>;
  private backlogAtMs: number = Number.NEGATIVE_INFINITY;
  private checkAtMs: number = 0;
  /** As they were at the last round. */
  private spansMs: Map<string, number> = new Map();
  private epochs: number = -1;
  private seen: { epochs: number; atMs: number } = { epochs: 0, atMs: 0 };
  private failures: number = 0;

  constructor(
    private readonly config: NetworkConfig,
    private draft: DraftNetwork,
    private readonly parts: { store: Store; aligner: Aligner; log: Log; onNetwork(network: Network): void },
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

  /** While a backlog comes, the first hours may still have holes, so no survey is final. */
  noteBacklog(): void {
    this.backlogAtMs = monotonicMs();
  }

  /** Starts a survey if one is due. Cheap to call often. */
  check(): void {
    if (this.round || monotonicMs() < this.checkAtMs) return;
    this.checkAtMs = monotonicMs() + CHECK_EVERY_MS;
    if (this.unsettled().length === 0) return;
    const tallies = this.parts.store.stations.tallies();
    for (const [id, tally] of tallies) tally.lastMs = this.parts.aligner.lastMsOf(id);
    const ids = this.due(tallies);
    if (ids.length === 0) return;
    const startedAtMs = monotonicMs();
    this.round = this.survey(ids, tallies)
      .catch((error: unknown): boolean => {
        if (!this.stopping.signal.aborted)
          this.parts.log.warn(`the survey failed, and will be tried again: ${messageOf(error)}`);
        this.epochs = -1;
        return false;
      })
      .then((foundAll): void => {
        this.failures = foundAll ? 0 : this.failures + 1;
        // Surveys take half the time at most, and less and less while they keep failing.
        const restMs = Math.max(monotonicMs() - startedAtMs, 1000 * 1.3 ** this.failures);
        this.checkAtMs = monotonicMs() + Math.min(restMs, 10 * MS_PER_MINUTE);
        this.round = undefined;
      });
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.round;
  }

  private unsettled(): DraftStation[] {
    return this.draft.stations.filter(({ id, markerEcefM }) => !markerEcefM && !this.surveys.get(id)?.final);
  }

  private placed(station: DraftStation): DraftStation {
    const kept = this.surveys.get(station.id);
    if (!kept) return station;
    if (station.markerEcefM) {
      // Copying a survey into the configuration is no change of position, which would start the zeros anew.
      const isCopy = norm(subtract(station.markerEcefM, kept.markerEcefM)) < AS_LOGGED_M;
      return isCopy ? { ...station, markerEcefM: kept.markerEcefM } : station;
    }
    const { markerEcefM, sdM, gpsMs, method } = kept;
    return { ...station, markerEcefM, survey: method === 'code' ? undefined : { sdM, gpsMs } };
  }

  /** The stations to survey now: all that can be, once one has doubled its data, gained an hour or got enough, or the data rest. */
  private due(tallies: Tallies): string[] {
    const epochs = [...tallies.values()].reduce((sum, tally) => sum + tally.epochs, 0);
    if (epochs !== this.seen.epochs) this.seen = { epochs, atMs: monotonicMs() };
    const ids = this.unsettled().flatMap(({ id }) => (this.spanMs(id, tallies) >= MS_PER_MINUTE ? id : []));
    const hasGrown = (id: string): boolean => {
      const beforeMs = this.spansMs.get(id) ?? 0;
      const wholeMs = beforeMs < SURVEY_SPAN_MS ? SURVEY_SPAN_MS : Number.POSITIVE_INFINITY;
      const dueMs = Math.min(2 * beforeMs, beforeMs + MS_PER_HOUR, wholeMs);
      return !this.surveys.has(id) || this.spanMs(id, tallies) >= dueMs;
    };
    if (epochs === this.epochs || !(ids.some(hasGrown) || monotonicMs() - this.seen.atMs > AT_REST_MS)) return [];
    this.epochs = epochs;
    return ids;
  }

  /** From a station's first epoch for as long as both it and the reference have sent data. */
  private spanMs(id: string, tallies: Tallies): number {
    const [own, reference] = [id, this.draft.reference].map((each) => tallies.get(each));
    return Math.min(own?.lastMs ?? 0, reference?.lastMs ?? 0) - Math.max(own?.firstMs ?? 0, reference?.firstMs ?? 0);
  }

  /** Returns whether every station got a position. */
  private async survey(ids: readonly string[], tallies: Tallies): Promise<boolean> {
    const startedAtMs = monotonicMs();
    const all = this.draft.stations.map((station) => (ids.includes(station.id) ? station : this.placed(station)));
    const stations = all.filter(({ id, markerEcefM }) => markerEcefM || ids.includes(id));
    const reference = tallies.get(this.draft.reference);
    const startsMs = ids.map((id) => {
      const { firstMs = 0, lastMs = 0 } = tallies.get(id) ?? {};
      const hasFailed = this.spansMs.has(id) && !this.surveys.has(id);
      return Math.max(firstMs, hasFailed ? lastMs - SURVEY_SPAN_MS : 0);
    });
    // A station that fell silent early must not keep the positions open for ever.
    const endMs = Math.max(...startsMs, reference?.firstMs ?? 0) + MS_PER_DAY;
    const toMs = Math.min(endMs, (reference?.lastMs ?? 0) + 1);
    for (const id of ids) this.spansMs.set(id, this.spanMs(id, tallies));
    const { hub, solver: options } = this.config;
    const job: SurveyJob = {
      dataDir: hub.dataDir,
      draft: { ...this.draft, stations },
      options,
      fromMs: Math.min(...startsMs),
      toMs,
    };
    const answer = await askProcess<SurveyAnswer>(
      new URL('survey-process', import.meta.url),
      job,
      this.stopping.signal,
    );
    const isCalm = startedAtMs - this.backlogAtMs > AT_REST_MS;
    if (!isCalm) this.epochs = -1;
    const isWhole = (id: string): boolean => answer.complete && this.spanMs(id, tallies) >= SURVEY_SPAN_MS;
    this.keep(answer, (id) => isCalm && (toMs === endMs || isWhole(id)));
    return answer.missing.length === 0;
  }

  private keep({ network, surveyed, warnings }: SurveyAnswer, isFinal: (station: string) => boolean): void {
    const reference = network.stations.find(({ id }) => id === network.reference);
    if (!reference || surveyed.length === 0) return;
    const against = { station: reference.id, markerEcefM: reference.markerEcefM };
    for (const position of surveyed) {
      const { station, markerEcefM, sdM, method } = position;
      const final = isFinal(station);
      if (final || !this.surveys.has(station)) {
        const xyz = markerEcefM.map((valueM) => valueM.toFixed(4)).join(', ');
        this.parts.log.info(
          `${station} is ${final ? 'surveyed' : 'for now'} at xyz: [${xyz}] (${method}, sd ${sdM.toFixed(3)} m)`,
        );
      }
      this.surveys.set(station, { ...position, final, against });
    }
    if (surveyed.some(({ station }) => isFinal(station))) for (const warning of warnings) this.parts.log.warn(warning);
    this.parts.store.setFact('surveyed', [...this.surveys.values()]);
    this.publish();
  }
}
