// The orbits that the solver may use: those that the other records and the base stations' own ranges do not contradict.
import type { Ephemeris } from '../../gnss/ephemeris.js';
import { ageErrorM } from '../../gnss/ephemeris-quality.js';
import type { Candidate } from '../../gnss/ephemeris-vote.js';
import type { Navigation, Orbits } from '../../gnss/navigation.js';
import { satelliteState } from '../../gnss/orbit.js';
import type { SatelliteId } from '../../gnss/signals.js';
import { addSeconds, formatGpsTime, type GpsMs, MS_PER_MINUTE, toGpsMs } from '../../gnss/time.js';
import { clamp, median } from '../algebra/statistics.js';
import type { TrackedEpoch } from '../reduction/arcs.js';
import type { Place } from '../reduction/reduce.js';
import { Fit, type Misfit, OUTLIER_SIGMAS } from './fit.js';
import { driftMisfit, rangeMisfit } from './misfits.js';
import { distanceText, isNews, listed, type Told } from './notices.js';

/** A fiducial or the reference, with its latest epoch. Inner stations have no say, so none can spoil another's results. */
export interface Witness {
  id: string;
  epoch: TrackedEpoch;
  place: Place;
}

export interface OrbitChecks {
  /** The longest baseline that the network has had. */
  spanM: number;
  /** The record of each satellite that was last held against the ranges. */
  examined: Map<SatelliteId, string>;
  rangesDueMs: GpsMs;
  /** The witnesses' epochs from which the phases' drift is being measured, and when they were taken. */
  anchors: Map<string, TrackedEpoch>;
  anchoredMs: GpsMs;
  /** The records that failed the last test of each kind, with their residuals. */
  suspects: Record<TestName, Map<string, number>>;
  /** The records that are left out, and until when. */
  rejected: Map<string, GpsMs>;
  told: Told;
}

type TestName = 'range' | 'drift';

const TEST_EVERY_MS: number = 5 * MS_PER_MINUTE;
const RETEST_MS: number = MS_PER_MINUTE / 2;
/** A record that stops failing is tried again after this. */
const REJECTED_MS: number = 30 * MS_PER_MINUTE;
/** Multipath or an unflagged slip can fail one test, so it takes two in a row, or a range this far out. */
const CERTAIN_SIGMAS: number = 15;
/** An orbit's error reaches a baseline scaled by its length over the satellite's distance; a millimetre is harmless. */
const HARMLESS_M2: number = 0.001 * 20e6;
/** The fiducials' corrections take most of an orbit's error out, so there half an hour of age does less harm than a satellite less. */
const CORRECTED_M: number = 4;
/** The drift of the phases cannot show less. */
const SMALLEST_DRIFTING_ERROR_M: number = 20;

export function newOrbitChecks(): OrbitChecks {
  return {
    spanM: 0,
    examined: new Map(),
    rangesDueMs: 0,
    anchors: new Map(),
    anchoredMs: 0,
    suspects: { range: new Map(), drift: new Map() },
    rejected: new Map(),
    told: new Map(),
  };
}

const KEYS: WeakMap<Ephemeris, string> = new WeakMap();

/** Names a record by its content, which a checkpoint can hold. */
function keyOf(ephemeris: Ephemeris): string {
  let key = KEYS.get(ephemeris);
  if (!key) {
    const { ecefM, clockS } = satelliteState(ephemeris, addSeconds(ephemeris.toe, 3600));
    key = [ephemeris.satellite, toGpsMs(ephemeris.toe), ...ecefM.map(Math.round), Math.round(clockS * 1e9)].join();
    KEYS.set(ephemeris, key);
  }
  return key;
}

/** `the ephemeris of G31 for 2018-01-21T22:00:00 GPS from HKKT`. */
export function recordText({ ephemeris: { satellite, toe }, origins }: Candidate): string {
  const names = origins.filter(Boolean);
  const from = names.length === 0 ? '' : ` from ${names.length > 3 ? `${names.length} sources` : listed(names)}`;
  return `the ephemeris of ${satellite} for ${formatGpsTime(toGpsMs(toe))} GPS${from}`;
}

export class CheckedOrbits implements Orbits {
  /** The error of an orbit that this network would not feel. A small one can use old and disputed orbits. */
  readonly harmlessM: number;

  constructor(
    private readonly navigation: Navigation,
    private readonly state: OrbitChecks,
    { spanM, corrected }: { spanM: number; corrected: boolean },
  ) {
    state.spanM = Math.max(state.spanM, spanM);
    this.harmlessM = clamp(HARMLESS_M2 / state.spanM, corrected ? CORRECTED_M : 0, 100);
  }

  select(satellite: SatelliteId, gpsMs: GpsMs): Ephemeris | undefined {
    for (const candidate of this.navigation.ranking(satellite, gpsMs)?.candidates ?? []) {
      if (!this.isCurrent(candidate, gpsMs) || this.isRejected(candidate)) continue;
      if (candidate.rivals.length === 0 || !this.opponentOf(candidate)) return candidate.ephemeris;
    }
    return undefined;
  }

  isCurrent({ ephemeris }: Candidate, gpsMs: GpsMs): boolean {
    return ageErrorM(ephemeris, gpsMs) <= this.harmlessM;
  }

  isRejected({ ephemeris }: Candidate): boolean {
    return this.state.rejected.size > 0 && this.state.rejected.has(keyOf(ephemeris));
  }

  /** A record that contradicts this one, has as much behind it, and has not failed against the ranges. */
  opponentOf({ rivals }: Candidate): Candidate['rivals'][number] | undefined {
    return rivals.find(
      ({ candidate, gapM, support }) => support >= 0 && gapM > this.harmlessM && !this.isRejected(candidate),
    );
  }

  /** Holds the records against the witnesses' observations: each at its first use, and every few minutes. Returns warnings. */
  examine(witnesses: readonly Witness[], gpsMs: GpsMs): string[] {
    const { state } = this;
    const warnings: string[] = [];
    if (witnesses.length === 0) return warnings;
    const isDue = gpsMs >= state.rangesDueMs;
    if (this.noteNewRecords(witnesses, gpsMs) || isDue) {
      for (const [key, untilMs] of state.rejected) if (untilMs <= gpsMs) state.rejected.delete(key);
      warnings.push(
        ...this.test('range', witnesses, gpsMs, ({ epoch, place }, ephemeris) => rangeMisfit(epoch, place, ephemeris)),
      );
      const isOpen = [...state.suspects.range.keys()].some((key) => !state.rejected.has(key));
      state.rangesDueMs = gpsMs + (isOpen ? RETEST_MS : TEST_EVERY_MS);
    }
    if (gpsMs - state.anchoredMs >= TEST_EVERY_MS && this.harmlessM < SMALLEST_DRIFTING_ERROR_M) {
      const driftOf = ({ id, epoch, place }: Witness, ephemeris: Ephemeris): Misfit | undefined => {
        const anchor = state.anchors.get(id);
        const isRecent = anchor && anchor.gpsMs < epoch.gpsMs && epoch.gpsMs - anchor.gpsMs < 2 * TEST_EVERY_MS;
        return isRecent ? driftMisfit([anchor, epoch], place, ephemeris) : undefined;
      };
      warnings.push(...this.test('drift', witnesses, gpsMs, driftOf));
      state.anchors = new Map(witnesses.map(({ id, epoch }) => [id, epoch]));
      state.anchoredMs = gpsMs;
    }
    return warnings;
  }

  private noteNewRecords(witnesses: readonly Witness[], gpsMs: GpsMs): boolean {
    const { examined } = this.state;
    let found = false;
    const seen = new Set<SatelliteId>();
    for (const { epoch } of witnesses) {
      for (const { satellite } of epoch.satellites) {
        if (seen.has(satellite)) continue;
        seen.add(satellite);
        const ephemeris = this.select(satellite, gpsMs);
        if (!ephemeris || examined.get(satellite) === keyOf(ephemeris)) continue;
        examined.set(satellite, keyOf(ephemeris));
        found = true;
      }
    }
    return found;
  }

  /** The record that would serve, those that were rejected before it, and all that are in dispute. */
  private onTrial(satellite: SatelliteId, gpsMs: GpsMs): Candidate[] {
    const all = this.navigation.ranking(satellite, gpsMs)?.candidates ?? [];
    const first = all.findIndex((candidate) => this.isCurrent(candidate, gpsMs) && !this.isRejected(candidate));
    return all.filter(
      (candidate, at) =>
        candidate.rivals.length > 0 || (this.isCurrent(candidate, gpsMs) && (first < 0 || at <= first)),
    );
  }

  /** A record fails if it is an outlier at most of the witnesses that can judge it. */
  private test(
    name: TestName,
    witnesses: readonly Witness[],
    gpsMs: GpsMs,
    misfitOf: (witness: Witness, ephemeris: Ephemeris) => Misfit | undefined,
  ): string[] {
    const findings = new Map<Candidate, ReturnType<Fit['test']>[]>();
    for (const witness of witnesses) {
      const tried: { candidate: Candidate; misfit: Misfit; serves: boolean }[] = [];
      for (const { satellite } of witness.epoch.satellites) {
        for (const candidate of this.onTrial(satellite, gpsMs)) {
          const misfit = misfitOf(witness, candidate.ephemeris);
          if (misfit) tried.push({ candidate, misfit, serves: this.select(satellite, gpsMs) === candidate.ephemeris });
        }
      }
      const fit = Fit.best(tried.filter(({ serves }) => serves).map(({ misfit }) => misfit));
      if (!fit.holds) continue;
      for (const { candidate, misfit } of tried) {
        // Of two satellites that share a clock, either may be the wrong one.
        const peers = fit.used.filter((other) => other !== misfit && other.system === misfit.system).length;
        const finding = fit.test(misfit);
        if (peers < 2 && Math.abs(finding.residualM) < 10_000) continue;
        findings.set(candidate, [...(findings.get(candidate) ?? []), finding]);
      }
    }
    const earlier = this.state.suspects[name];
    const suspects = new Map<string, number>();
    const warnings: string[] = [];
    for (const [candidate, all] of findings) {
      const failed = all.filter(({ sigmas }) => Math.abs(sigmas) > OUTLIER_SIGMAS);
      const residualM = median(failed.map((finding) => finding.residualM));
      if (2 * failed.length <= all.length || (name === 'range' && Math.abs(residualM) < this.harmlessM)) continue;
      const key = keyOf(candidate.ephemeris);
      suspects.set(key, residualM);
      const isCertain = name === 'range' && failed.every(({ sigmas }) => Math.abs(sigmas) > CERTAIN_SIGMAS);
      if (!isCertain && !((earlier.get(key) ?? 0) * residualM > 0)) continue;
      this.state.rejected.set(key, gpsMs + REJECTED_MS);
      if (!isNews(this.state.told, `rejected ${candidate.ephemeris.satellite}`, gpsMs)) continue;
      const how =
        name === 'range'
          ? `misses the measured ranges by ${distanceText(Math.abs(residualM))}`
          : `drifts from the measured phases by ${Math.abs(residualM).toFixed(1)} m in five minutes`;
      warnings.push(`${recordText(candidate)} ${how}, and is left out from ${formatGpsTime(gpsMs)} GPS`);
    }
    this.state.suspects[name] = suspects;
    return warnings;
  }
}
