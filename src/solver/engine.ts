// The solver from end to end. It is causal: an epoch's result depends only on that epoch and on those before it.
import { RAD_PER_DEG } from '../gnss/constants.js';
import type { Vector3 } from '../gnss/frames.js';
import type { Navigation } from '../gnss/navigation.js';
import type { NetworkEpoch } from '../gnss/observation.js';
import { SOLVED_SYSTEMS } from '../gnss/signals.js';
import type { GpsMs } from '../gnss/time.js';
import type { BaselineEpoch } from './baseline/observed.js';
import { startAgain } from './baseline/shadow.js';
import { expectation, USUAL_CLIMATE } from './baseline/structure.js';
import { compare } from './comparison.js';
import { Corrections, Geometry } from './corrections/corrections.js';
import { type InnerLayout, type Layout, layoutOf } from './corrections/layout.js';
import { InputChecks } from './diagnosis/checks.js';
import { solveFiducials } from './fiducials/epoch.js';
import { measuredOffset, sharedBase } from './fiducials/network.js';
import { type InnerStation, solveInner } from './inner/epoch.js';
import { skyOf } from './inner/sky-plot.js';
import { DEFAULT_MASK_DEG, type Network, type SolverOptions, type Station } from './network.js';
import { type Feed, isCurrent } from './reduction/feed.js';
import { NetworkView } from './reduction/view.js';
import type { EpochResult, Solution } from './results.js';
import { type EngineState, stateFor } from './state.js';
import { Stations } from './stations.js';
import { fiducialWarnings } from './warnings.js';

export { CHECKPOINT_VERSION, type EngineState } from './state.js';

/** Names the solver in stored results. It rises whenever a release gives other numbers for the same data. */
export const SOLVER_VERSION: number = 2;

export interface EngineResult extends EpochResult {
  /** With the option `baselines`: those of the fiducials, and then those of the inner stations. */
  baselines?: BaselineEpoch[];
}

/** Fiducials follow satellites this much lower, so that their integers are fixed when the inner stations need them. */
const HEAD_START_DEG: number = 3;

export class Engine {
  private readonly options: Required<SolverOptions>;
  private readonly layout: Layout;
  /** Changes with every epoch. `checkpoint` gives a copy. */
  readonly state: EngineState;
  private readonly stations: Stations;
  private readonly checks: InputChecks;
  private readonly sinMask: number;
  private geometry: Geometry | undefined;

  constructor(
    private readonly network: Network,
    navigation: Navigation,
    options: SolverOptions = {},
    checkpoint?: EngineState,
  ) {
    this.options = {
      corrections: options.corrections ?? true,
      systems: options.systems ?? SOLVED_SYSTEMS,
      elevationMaskDeg: options.elevationMaskDeg ?? DEFAULT_MASK_DEG,
      multipath: options.multipath ?? true,
      innerCorrections: options.innerCorrections ?? false,
      joint: options.joint ?? true,
      baselines: options.baselines ?? false,
    };
    this.layout = layoutOf(network, this.options.corrections);
    this.state = stateFor(network, this.layout.fiducials, this.options, checkpoint);
    this.stations = new Stations(network, this.state, navigation, this.options.systems);
    this.sinMask = Math.sin(Math.max(1, this.options.elevationMaskDeg) * RAD_PER_DEG);
    const corrected = this.layout.fiducials.length > 0;
    this.checks = new InputChecks(network, navigation, this.state, { sinMask: this.sinMask, corrected });
  }

  /** Epochs must come in rising time. A slower fiducial is simply absent from those between its own. */
  solve(epoch: NetworkEpoch): EngineResult {
    const mended = this.checks.mend(epoch);
    const result = this.solveMended(mended.epoch);
    result.warnings.push(...mended.warnings, ...this.checks.review(result, this.state.fiducials?.master));
    return result;
  }

  /** Why stations are mostly float or without a position: over all epochs so far, or lately. A sentence for each. */
  diagnose(span: 'whole' | 'recent' = 'whole'): string[] {
    return this.checks.diagnose(span);
  }

  private solveMended(epoch: NetworkEpoch): EngineResult {
    const { state, layout } = this;
    const { gpsMs } = epoch;
    if (gpsMs <= (state.gpsMs ?? -Infinity)) throw new RangeError('epochs must be solved in rising time');
    const stepS = (gpsMs - (state.gpsMs ?? gpsMs)) / 1000;
    state.gpsMs = gpsMs;
    const result: EngineResult = { gpsMs, solutions: [], corrections: [], fiducials: [], sky: [], warnings: [] };
    if (this.options.baselines) result.baselines = [];
    result.warnings.push(...this.stations.take(epoch), ...this.checks.examine(gpsMs));
    const sinLowMask = Math.sin(Math.max(1, this.options.elevationMaskDeg - HEAD_START_DEG) * RAD_PER_DEG);
    const view = new NetworkView(this.checks.orbits, gpsMs, sinLowMask);
    const { master, corrections } = this.correctionsAt(view, stepS, result);
    const station = layout.reference.role === 'fiducial' && master ? master : layout.reference;
    const sightings = view.now(station, this.stations.feedOf(station));
    const stations = layout.inner.filter(({ station }) => this.stations.feedOf(station).latest?.gpsMs === gpsMs);
    if (!sightings?.length) {
      const reason = sightings && !this.hasEphemerides(station, gpsMs) ? 'no ephemerides' : 'no base data';
      result.solutions = stations.map(({ station }) => unsolved(station, gpsMs, reason));
      return result;
    }
    const base = state.fiducials && station === master ? sharedBase(state.fiducials, sightings) : sightings;
    const inner = stations.flatMap((each) => this.innerStation(each, view, corrections) ?? []);
    const { results, differences } = solveInner(inner, base, gpsMs, this.options.joint);
    result.baselines?.push(
      ...results.map(({ links }, at) => ({
        station: inner[at].id,
        base: station.id,
        gpsMs,
        links,
        originEnuM: inner[at].originEnuM,
        expected: inner[at].expected,
      })),
    );
    result.solutions = results.map(({ solution }) => solution);
    result.warnings.push(...stations.flatMap(({ station }, at) => this.stations.check(station, results[at].solution)));
    for (const [at, { misfits }] of results.entries()) {
      result.warnings.push(...this.stations.nameMisfits(stations[at].station, station, misfits, gpsMs));
    }
    result.doubleDifferences = differences;
    result.planeMisfitM = corrections?.misfitM(layout.ownAlphas);
    result.sky = skyOf(base, results[0]?.links ?? [], inner[0]?.baseline);
    if (corrections && this.options.innerCorrections) {
      const input = { stations: this.stations, epoch, base: { station, sightings }, view, sinMask: this.sinMask };
      result.corrections.push(...stations.flatMap((each, at) => compare(each.station, results[at], input)));
    }
    return result;
  }

  /** Plain data, from which a new engine goes on with exactly the same numbers. */
  checkpoint(): EngineState {
    return structuredClone(this.state);
  }

  /** Takes over an inner station from an engine that stands at the same epoch, and that is not used again. */
  adopt(id: string, from: Engine): void {
    const station = from.state.stations.get(id);
    if (station?.inner) this.state.stations.set(id, station);
  }

  /** Gives up an inner station's integers and its trust in its last place, when a session has shown them to be wrong. */
  overrule(id: string): void {
    const baseline = this.state.stations.get(id)?.inner?.baseline;
    if (baseline) startAgain(baseline);
  }

  /** Where the phases put a fiducial, from its position. */
  fiducialOffset(id: string): { enuM: Vector3; sdM: number; fixed: boolean } | undefined {
    return this.state.fiducials && measuredOffset(this.state.fiducials, id, this.network.reference);
  }

  private correctionsAt(
    view: NetworkView,
    stepS: number,
    result: EngineResult,
  ): { master?: Station; corrections?: Corrections } {
    const { state, layout, sinMask } = this;
    if (!state.fiducials) {
      const fiducials = this.network.stations.filter(({ role }) => role === 'fiducial');
      result.fiducials = fiducials.map((each) => ({
        station: each.id,
        present: isCurrent(this.stations.feedOf(each), view.gpsMs),
        fixedSatellites: 0,
      }));
      return {};
    }
    const feedOf = (station: Station): Feed => this.stations.feedOf(station);
    const { master, corrections, statuses, baselines, misfits } = solveFiducials(state.fiducials, layout.fiducials, {
      view,
      feedOf,
      reference: layout.reference.id,
      stepS,
      sinMask,
    });
    result.corrections = corrections;
    result.fiducials = statuses;
    for (const [station, own] of misfits)
      result.warnings.push(...this.stations.nameMisfits(station, master, own, view.gpsMs));
    result.baselines?.push(...baselines);
    result.warnings.push(
      ...fiducialWarnings(state.fiducials, layout.fiducials, feedOf, {
        warned: state.warned,
        reference: layout.reference,
      }),
    );
    if (this.geometry?.master !== master) this.geometry = new Geometry(layout.fiducials, master);
    return { master, corrections: new Corrections(state.fiducials, this.geometry) };
  }

  private innerStation(
    layout: InnerLayout,
    view: NetworkView,
    corrections: Corrections | undefined,
  ): InnerStation | undefined {
    const { station, apart, riseKm } = layout;
    const { feed, inner } = this.stations.stateOf(station);
    return (
      inner && {
        id: station.id,
        baseline: inner.baseline,
        multipath: this.options.multipath ? inner.multipath : undefined,
        sightings: view.latest(station, feed).filter(({ towardsEnu }) => towardsEnu[2] >= this.sinMask),
        originEnuM: feed.originEnuM,
        expected: expectation(apart, riseKm, corrections?.climate ?? USUAL_CLIMATE),
        correct: (links) => corrections?.apply(links, layout),
      }
    );
  }

  private hasEphemerides(station: Station, gpsMs: GpsMs): boolean {
    const satellites = this.stations.feedOf(station).latest?.satellites ?? [];
    return satellites.length === 0 || satellites.some(({ satellite }) => this.checks.orbits.select(satellite, gpsMs));
  }
}

function unsolved({ id }: Station, gpsMs: GpsMs, reason: Solution['reason']): Solution {
  return { station: id, gpsMs, status: 'none', correction: 'none', satellites: 0, reason };
}
