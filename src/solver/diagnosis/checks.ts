// The engine's checks of input that is well-formed and wrong. They run in `process` and in the hub alike.
import { norm, subtract } from '../../gnss/frames.js';
import type { Navigation } from '../../gnss/navigation.js';
import type { NetworkEpoch } from '../../gnss/observation.js';
import { type GpsMs, MS_PER_HOUR, MS_PER_MINUTE } from '../../gnss/time.js';
import type { Network, Station } from '../network.js';
import { type Feed, isCurrent, placeAt } from '../reduction/feed.js';
import type { EpochResult } from '../results.js';
import { isNews, type Told } from './notices.js';
import { newOrbitGaps, type OrbitGaps, OrbitWatch } from './orbit-gaps.js';
import { CheckedOrbits, newOrbitChecks, type OrbitChecks, type Witness } from './orbits.js';
import { mendSigns, newPhaseSigns, type PhaseSigns } from './phase-sign.js';
import { checkPosition, newPositionCheck, type PositionCheck } from './positions.js';
import {
  count,
  countFiducial,
  explain,
  explainFiducial,
  type FiducialTally,
  isMostlyAbsent,
  isPoor,
  newFiducialTally,
  newTally,
  type Setting,
  type Tally,
} from './service.js';

/** What the checks remember of the whole network. Plain data. */
export interface NetworkChecks {
  orbits: OrbitChecks;
  gaps: OrbitGaps;
}

/** What they remember of one station. Plain data. */
export interface StationChecks {
  signs: PhaseSigns;
  position: PositionCheck;
  /** Since the start, and since the station last did well or an hour ago. */
  inner?: { whole: Tally; recent: Tally };
  fiducial?: { whole: FiducialTally; recent: FiducialTally };
  reviewDueMs?: GpsMs;
  /** What was wrong at the last review. */
  complaint?: string;
  told: Told;
}

/** The parts of the engine's state that the checks read and keep. */
interface CheckedState {
  checks?: NetworkChecks;
  stations: Map<string, { feed: Feed; checks?: StationChecks }>;
}

const REVIEW_MS: number = 10 * MS_PER_MINUTE;
/** A first fix can take many minutes, so float epochs draw a warning only after this. */
const PATIENCE_MS: number = MS_PER_HOUR;

export class InputChecks {
  /** What the solver is to use in place of the navigation itself. */
  readonly orbits: CheckedOrbits;
  private readonly gaps: OrbitWatch;
  private readonly stations: Map<string, Station>;
  /** The fiducials and the reference. */
  private readonly bases: Station[];

  constructor(
    private readonly network: Network,
    navigation: Navigation,
    private readonly state: CheckedState,
    private readonly options: { sinMask: number; corrected: boolean },
  ) {
    state.checks ??= { orbits: newOrbitChecks(), gaps: newOrbitGaps() };
    this.stations = new Map(network.stations.map((station) => [station.id, station]));
    this.bases = network.stations.filter(({ id, role }) => role === 'fiducial' || id === network.reference);
    const spanM = Math.max(...network.stations.map((station) => this.distanceM(station)));
    this.orbits = new CheckedOrbits(navigation, state.checks.orbits, { spanM, corrected: options.corrected });
    this.gaps = new OrbitWatch(navigation, this.orbits, state.checks.gaps, options.sinMask);
  }

  /** The epoch with what can be mended in it. Call it before the stations take the epoch. */
  mend(epoch: NetworkEpoch): { epoch: NetworkEpoch; warnings: string[] } {
    let { stations } = epoch;
    const warnings: string[] = [];
    for (const { id } of this.network.stations) {
      const own = epoch.stations.get(id);
      if (!own) continue;
      const { feed, checks } = this.stateOf(id);
      const mended = mendSigns(checks.signs, id, feed, own);
      if (mended.epoch !== own) stations = new Map(stations).set(id, mended.epoch);
      warnings.push(...mended.warnings);
    }
    return { epoch: { gpsMs: epoch.gpsMs, stations }, warnings };
  }

  /** Call it once the stations have taken the epoch, and before `orbits` is used. Returns warnings. */
  examine(gpsMs: GpsMs): string[] {
    const warnings: string[] = [];
    const witnesses: Witness[] = [];
    for (const station of this.bases) {
      const { feed, checks } = this.stateOf(station.id);
      if (!feed.latest || !isCurrent(feed, gpsMs)) continue;
      const witness = { id: station.id, epoch: feed.latest, place: placeAt(feed, station, feed.latest.gpsMs) };
      witnesses.push(witness);
      // A surveyed position only repeats the error of the one that it was surveyed from.
      if (!station.survey) warnings.push(...checkPosition(checks.position, witness, this.orbits));
    }
    return [...warnings, ...this.orbits.examine(witnesses, gpsMs), ...this.gaps.look(witnesses, gpsMs)];
  }

  /** Counts what became of an epoch. `master` is the fiducial that stands in for a silent reference. Returns warnings. */
  review({ gpsMs, solutions, fiducials }: EpochResult, master: string | undefined): string[] {
    const warnings: string[] = [];
    const { reference } = this.network;
    const baseFeed = this.stateOf(
      this.stations.get(reference)?.role === 'fiducial' && master ? master : reference,
    ).feed;
    const lackingOrbits = (): string[] => this.gaps.lacking();
    for (const solution of solutions) {
      const { feed, checks } = this.stateOf(solution.station);
      checks.inner ??= { whole: newTally(gpsMs), recent: newTally(gpsMs) };
      const { whole, recent } = checks.inner;
      for (const tally of [whole, recent]) count(tally, { solution, own: feed, base: baseFeed, lackingOrbits });
      if (!isReviewDue(checks, gpsMs)) continue;
      checks.complaint = isPoor(recent) ? explain(recent, this.settingOf(solution.station)) : undefined;
      const isLong = gpsMs - recent.firstMs >= PATIENCE_MS;
      if (checks.complaint && (isLong || isMostlyAbsent(recent)) && isNews(checks.told, 'poor', gpsMs)) {
        warnings.push(checks.complaint);
      }
      if (!checks.complaint || isLong) checks.inner.recent = newTally(gpsMs);
    }
    for (const status of this.options.corrected ? fiducials : []) {
      const { feed, checks } = this.stateOf(status.station);
      checks.fiducial ??= { whole: newFiducialTally(gpsMs), recent: newFiducialTally(gpsMs) };
      const { whole, recent } = checks.fiducial;
      for (const tally of [whole, recent]) countFiducial(tally, { ...status, present: isCurrent(feed, gpsMs) }, gpsMs);
      if (gpsMs - recent.firstMs < PATIENCE_MS) continue;
      checks.complaint = explainFiducial(status.station, recent);
      if (checks.complaint && isNews(checks.told, 'poor', gpsMs)) warnings.push(checks.complaint);
      checks.fiducial.recent = newFiducialTally(gpsMs);
    }
    return warnings;
  }

  /** Why stations do poorly: lately, or over all the epochs so far. */
  diagnose(span: 'recent' | 'whole'): string[] {
    const sentences = this.network.stations.flatMap(({ id }) => {
      const { complaint, inner, fiducial } = this.stateOf(id).checks;
      if (span === 'recent') return complaint ?? [];
      if (fiducial) return explainFiducial(id, fiducial.whole) ?? [];
      return inner && isPoor(inner.whole) ? explain(inner.whole, this.settingOf(id)) : [];
    });
    return span === 'whole' ? [...this.gaps.untold(), ...sentences] : sentences;
  }

  private distanceM({ markerEcefM }: Station): number {
    return norm(subtract(markerEcefM, this.stations.get(this.network.reference)?.markerEcefM ?? markerEcefM));
  }

  private stateOf(id: string): { feed: Feed; checks: StationChecks } {
    const own = this.state.stations.get(id);
    if (!own) throw new RangeError(`${id} is not in the network`);
    own.checks ??= { signs: newPhaseSigns(), position: newPositionCheck(), told: new Map() };
    return { feed: own.feed, checks: own.checks };
  }

  private settingOf(id: string): Setting {
    const station = this.stations.get(id) as Station;
    return {
      id,
      baseId: this.network.reference,
      distanceM: this.distanceM(station),
      oneBand: station.bands === 'l1',
      corrected: this.options.corrected,
    };
  }
}

function isReviewDue(checks: StationChecks, gpsMs: GpsMs): boolean {
  checks.reviewDueMs ??= gpsMs + REVIEW_MS;
  if (gpsMs < checks.reviewDueMs) return false;
  checks.reviewDueMs = gpsMs + REVIEW_MS;
  return true;
}
