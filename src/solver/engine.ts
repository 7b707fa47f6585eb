// The solver from end to end. It is causal: an epoch's result depends only on that epoch and on those before it.
import { RAD_PER_DEG } from '../gnss/constants.js';
import { norm, type Vector3 } from '../gnss/frames.js';
import type { Navigation } from '../gnss/navigation.js';
import type { NetworkEpoch } from '../gnss/observation.js';
import { SOLVED_SYSTEMS } from '../gnss/signals.js';
import { type GpsMs, nominalMs } from '../gnss/time.js';
import type { ArcRules } from './arcs.js';
import { T } from './baseline/noise.js';
import { alphaCorrections, directCorrections } from './comparison.js';
import { Corrections, Geometry } from './corrections.js';
import { type Feed, findStray, isCurrent, receive } from './feed.js';
import { solveFiducials } from './fiducial-epoch.js';
import { type End, measuredOffset, sharedBase } from './fiducials.js';
import { type InnerResult, type InnerStation, solveInner } from './inner.js';
import { type InnerLayout, type Layout, layoutOf } from './layout.js';
import type { Network, SolverOptions, Station } from './network.js';
import type { Sighting } from './reduce.js';
import type { EpochResult, SkyPosition, Solution } from './results.js';
import { type EngineState, newInner, type StationState, stateFor } from './state.js';
import { expectation, USUAL_CLIMATE } from './structure.js';
import { NetworkView } from './view.js';
import { fiducialWarnings, misplacedWarning, strayWarning } from './warnings.js';

export { CHECKPOINT_VERSION, type EngineState } from './state.js';

/** Fiducials follow satellites this much lower, so that their integers are fixed when the inner stations need them. */
const HEAD_START_DEG: number = 3;
/** A satellite counts as disturbed from this many times the usual variance. */
const DISTURBED: number = 9;

export class Engine {
  private readonly options: Required<SolverOptions>;
  private readonly layout: Layout;
  private readonly state: EngineState;
  private readonly sinMask: number;
  private geometry: Geometry | undefined;

  constructor(
    private readonly network: Network,
    private readonly navigation: Navigation,
    options: SolverOptions = {},
    checkpoint?: EngineState,
  ) {
    this.options = {
      corrections: options.corrections ?? true,
      systems: options.systems ?? SOLVED_SYSTEMS,
      elevationMaskDeg: options.elevationMaskDeg ?? T.mask ?? 10,
      multipath: options.multipath ?? true,
      innerCorrections: options.innerCorrections ?? false,
    };
    this.layout = layoutOf(network, this.options.corrections);
    this.state = stateFor(network, this.layout.fiducials, this.options, checkpoint);
    this.sinMask = Math.sin(Math.max(1, this.options.elevationMaskDeg) * RAD_PER_DEG);
  }

  /** Epochs must come in rising time. A fiducial's epoch that came late may be handed in with a later one. */
  solve(epoch: NetworkEpoch): EpochResult {
    const { state, layout } = this;
    const { gpsMs } = epoch;
    if (gpsMs <= (state.gpsMs ?? -Infinity)) throw new RangeError('epochs must be solved in rising time');
    const stepS = (gpsMs - (state.gpsMs ?? gpsMs)) / 1000;
    state.gpsMs = gpsMs;
    const result: EpochResult = { gpsMs, solutions: [], corrections: [], fiducials: [], sky: [], warnings: [] };
    this.take(epoch, result);
    const sinLowMask = Math.sin(Math.max(1, this.options.elevationMaskDeg - HEAD_START_DEG) * RAD_PER_DEG);
    const view = new NetworkView(this.navigation, gpsMs, sinLowMask);
    const { master, corrections } = this.correctionsAt(view, stepS, result);
    const station = layout.reference.role === 'fiducial' && master ? master : layout.reference;
    const sightings = view.now(station, this.feedOf(station));
    const stations = layout.inner.filter(({ station }) => this.feedOf(station).latest?.gpsMs === gpsMs);
    if (!sightings?.length) {
      const reason = sightings && !this.hasEphemerides(station, gpsMs) ? 'no ephemerides' : 'no base data';
      result.solutions = stations.map(({ station }) => unsolved(station, gpsMs, reason));
      return result;
    }
    const base = state.fiducials && station === master ? sharedBase(state.fiducials, sightings) : sightings;
    const inner = stations.flatMap((each) => this.innerStation(each, view, corrections) ?? []);
    const { results, differences } = solveInner(inner, base, gpsMs);
    result.solutions = results.map(({ solution }) => solution);
    for (const [at, { station }] of stations.entries()) this.checkPosition(station, results[at].solution, result);
    result.doubleDifferences = differences;
    result.planeMisfitM = corrections?.misfitM(layout.ownAlphas);
    result.sky = this.skyOf(base, results[0]);
    if (corrections && this.options.innerCorrections) {
      for (const [at, each] of stations.entries())
        this.compare(each.station, results[at], { station, sightings }, { epoch, view, result });
    }
    return result;
  }

  /** Plain data, from which a new engine goes on with exactly the same numbers. */
  checkpoint(): EngineState {
    return structuredClone(this.state);
  }

  /** Where the phases put a fiducial, from its position. */
  fiducialOffset(id: string): { enuM: Vector3; sdM: number; fixed: boolean } | undefined {
    return this.state.fiducials && measuredOffset(this.state.fiducials, id, this.network.reference);
  }

  private stateOf({ id }: Station): StationState {
    const state = this.state.stations.get(id);
    if (!state) throw new RangeError(`${id} is not in the network`);
    return state;
  }

  private feedOf(station: Station): Feed {
    return this.stateOf(station).feed;
  }

  private rulesOf(station: Station): ArcRules {
    const allBands = station.bands === 'all' || station.role === 'fiducial';
    return { systems: this.options.systems, allBands, counter: this.state.counter };
  }

  private take({ gpsMs, stations }: NetworkEpoch, result: EpochResult): void {
    for (const station of this.network.stations) {
      const epoch = stations.get(station.id);
      if (!epoch) continue;
      const state = this.stateOf(station);
      const { feed } = state;
      const ownMs = state.inner ? gpsMs : Math.min(gpsMs, nominalMs(epoch.time));
      if (ownMs <= (feed.latest?.gpsMs ?? -Infinity)) continue;
      receive(feed, epoch, ownMs, this.rulesOf(station));
      const strayEnuM = findStray(feed, station, epoch, this.navigation);
      if (!strayEnuM) continue;
      result.warnings.push(strayWarning(station, norm(strayEnuM)));
      if (!state.inner) continue;
      Object.assign(feed, { originEnuM: strayEnuM, place: undefined });
      Object.assign(state, { inner: newInner(station), direct: undefined, checked: true });
    }
  }

  private checkPosition(station: Station, { status, position }: Solution, result: EpochResult): void {
    const state = this.stateOf(station);
    if (state.checked || status !== 'fixed' || !position) return;
    state.checked = true;
    const warning = misplacedWarning(station, position.enuM);
    if (warning) result.warnings.push(warning);
  }

  private correctionsAt(
    view: NetworkView,
    stepS: number,
    result: EpochResult,
  ): { master?: Station; corrections?: Corrections } {
    const { state, layout, sinMask } = this;
    if (!state.fiducials) {
      const fiducials = this.network.stations.filter(({ role }) => role === 'fiducial');
      result.fiducials = fiducials.map((each) => ({
        station: each.id,
        present: isCurrent(this.feedOf(each), view.gpsMs),
        fixedSatellites: 0,
      }));
      return {};
    }
    const feedOf = (station: Station): Feed => this.feedOf(station);
    const { master, corrections, statuses } = solveFiducials(state.fiducials, layout.fiducials, {
      view,
      feedOf,
      stepS,
      sinMask,
    });
    result.corrections = corrections;
    result.fiducials = statuses;
    result.warnings.push(...fiducialWarnings(state.fiducials, layout.fiducials, feedOf, state.warned));
    if (this.geometry?.master !== master) this.geometry = new Geometry(layout.fiducials, master);
    return { master, corrections: new Corrections(state.fiducials, this.geometry) };
  }

  private innerStation(
    layout: InnerLayout,
    view: NetworkView,
    corrections: Corrections | undefined,
  ): InnerStation | undefined {
    const { station, apart, riseKm } = layout;
    const { feed, inner } = this.stateOf(station);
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

  private compare(
    station: Station,
    inner: InnerResult,
    base: End,
    at: { epoch: NetworkEpoch; view: NetworkView; result: EpochResult },
  ): void {
    const { view, result } = at;
    const epoch = at.epoch.stations.get(station.id);
    const ends = { from: base.station.id, to: station.id };
    const alpha = alphaCorrections(inner);
    if (alpha.length > 0) result.corrections.push({ ...ends, kind: 'alpha', satellites: alpha });
    if (!epoch || this.feedOf(base.station).latest?.gpsMs !== view.gpsMs) return;
    const input = { station, epoch, base, view, rules: this.rulesOf(station), sinMask: this.sinMask };
    const direct = directCorrections(this.stateOf(station), input);
    if (direct.length > 0) result.corrections.push({ ...ends, kind: 'direct', satellites: direct });
  }

  private hasEphemerides(station: Station, gpsMs: GpsMs): boolean {
    const satellites = this.feedOf(station).latest?.satellites ?? [];
    return satellites.length === 0 || satellites.some(({ satellite }) => this.navigation.select(satellite, gpsMs));
  }

  private skyOf(base: readonly Sighting[], first: InnerResult | undefined): SkyPosition[] {
    const baseline = first && this.state.stations.get(first.solution.station)?.inner?.baseline;
    const rough = new Set(
      first?.links.filter(({ roughness }) => roughness > DISTURBED).map(({ sighting }) => sighting.slot),
    );
    return base.map(({ satellite, slot, towardsEnu: [east, north, up] }) => ({
      satellite,
      azimuthRad: Math.atan2(-east, -north) + Math.PI,
      elevationRad: Math.asin(up),
      disturbed: rough.has(slot) || (baseline?.satellites.get(slot)?.roughness ?? 1) > DISTURBED,
    }));
  }
}

function unsolved({ id }: Station, gpsMs: GpsMs, reason: Solution['reason']): Solution {
  return { station: id, gpsMs, status: 'none', correction: 'none', satellites: 0, reason };
}
