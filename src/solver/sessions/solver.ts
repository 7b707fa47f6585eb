// Hourly and daily sessions, and the final series, from the baselines that the engine observes. docs/sessions.md has the method.
import { type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import type { BaselineEpoch } from '../baseline/observed.js';
import type { Network, Station } from '../network.js';
import type { Solution } from '../results.js';
import { anchorOf, anchorSession, fromAnchor } from './fiducials.js';
import { isDue, record } from './recording.js';
import { type Offset, type Session, windowStart } from './session.js';
import { closeHour, newStationSessions, type SessionOutput, type StationSessions } from './station.js';

export { type FinalBatch, finalSolutions } from './final.js';
export { type Overruling, overrulingWarning } from './overruling.js';
export { FINAL_LAG_MS, type SessionOutput } from './station.js';

/** Rises whenever the shape or the meaning of `SessionState` changes. A checkpoint of another version is ignored. */
const STATE_VERSION: number = 2;

export interface SessionOptions {
  /** Known changes of antennas. A window that spans one is adjusted as if it had not happened. */
  events?: readonly Offset[];
  /** Solve only these. Default all. The reference's sessions need all the other fiducials among them. */
  stations?: readonly string[];
}

/** A result of an `Engine` with the option `baselines`. */
export interface ObservedEpoch {
  gpsMs: GpsMs;
  solutions: readonly Solution[];
  baselines?: readonly BaselineEpoch[];
}

/** Plain data for `v8.serialize`. A station's entry may be absent, or come from another pass over the same epochs. */
export interface SessionState {
  version: number;
  gpsMs: GpsMs | undefined;
  stations: Map<string, StationSessions>;
}

/** No station's results depend on another's, nor on how often the solver is restored from its checkpoint. */
export class SessionSolver {
  private readonly state: SessionState;
  private readonly anchor: string | undefined;
  /** All but the anchor. */
  private readonly fiducials: ReadonlySet<string>;

  constructor(
    network: Network,
    private readonly options: SessionOptions = {},
    checkpoint?: SessionState,
  ) {
    const saved = checkpoint?.version === STATE_VERSION ? checkpoint : undefined;
    this.anchor = anchorOf(network);
    const solved = network.stations.filter(({ id }) => id !== network.reference && id !== this.anchor);
    this.fiducials = new Set(solved.filter(({ role }) => role === 'fiducial').map(({ id }) => id));
    this.state = { version: STATE_VERSION, gpsMs: saved?.gpsMs, stations: new Map() };
    const bases = network.stations.filter(({ id }) => id === network.reference || id === this.anchor);
    for (const station of solved.filter(({ id }) => options.stations?.includes(id) ?? true)) {
      const settings = JSON.stringify([station, ...bases].map(placeOf));
      const old = saved?.stations.get(station.id);
      this.state.stations.set(
        station.id,
        old?.settings === settings ? structuredClone(old) : newStationSessions(settings),
      );
    }
  }

  /** Takes results in rising time, and ignores one that is not newer than the last. An hour closes at the first after it. */
  add({ gpsMs, solutions, baselines = [] }: ObservedEpoch): SessionOutput {
    const { state, anchor } = this;
    if (gpsMs <= (state.gpsMs ?? -Infinity)) return nothing();
    const output = this.closeBefore(windowStart(gpsMs, MS_PER_HOUR));
    state.gpsMs = gpsMs;
    const observed = new Map(baselines.map((baseline) => [baseline.station, baseline]));
    for (const live of solutions) {
      const own = state.stations.get(live.station);
      if (own) record(own.recording, gpsMs, observed.get(live.station), live);
    }
    for (const id of this.fiducials) {
      const recording = state.stations.get(id)?.recording;
      const baseline = recording && anchor && isDue(recording, gpsMs) && fromAnchor(id, anchor, observed);
      // A slow fiducial's epoch may be given out after its hour has closed.
      if (!baseline || baseline.gpsMs < windowStart(gpsMs, MS_PER_HOUR) || !isDue(recording, baseline.gpsMs)) continue;
      record(recording, baseline.gpsMs, baseline);
    }
    return output;
  }

  /** Closes the last hour and day, and gives all remaining final solutions, at the end of a recording. */
  finish(): SessionOutput {
    return this.closeBefore(Infinity);
  }

  checkpoint(): SessionState {
    return structuredClone(this.state);
  }

  private closeBefore(nextMs: GpsMs): SessionOutput {
    const { state, options, anchor, fiducials } = this;
    const output = nothing();
    const hourMs = windowStart(state.gpsMs ?? nextMs, MS_PER_HOUR);
    if (!(hourMs < nextMs)) return output;
    for (const [station, own] of state.stations) {
      const offsets = options.events?.filter((event) => event.station === station) ?? [];
      closeHour(own, { station, hourMs, nextMs, offsets, wantsFinals: !fiducials.has(station) }, output);
    }
    if (anchor && (options.stations?.includes(anchor) ?? true)) {
      const others = (span: Session['span']): Session[] =>
        output.sessions.filter((session) => session.span === span && fiducials.has(session.station));
      output.sessions.push(
        ...[others('hourly'), others('daily')].flatMap((own) => anchorSession(anchor, own, fiducials.size) ?? []),
      );
    }
    return output;
  }
}

function nothing(): SessionOutput {
  return { sessions: [], finals: [], overruled: [] };
}

function placeOf({ id, role, markerEcefM, antennaOffsetEnuM, antenna }: Station): unknown[] {
  return [id, role, markerEcefM, antennaOffsetEnuM, antenna?.type];
}
