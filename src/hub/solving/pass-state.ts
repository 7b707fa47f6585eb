// The state of solver and monitor, split by station, so that one station's can be read and replaced alone.
import type { GpsMs } from '../../gnss/time.js';
import type { MonitorState } from '../../monitor/monitor.js';
import type { EngineState } from '../../solver/engine.js';
import { type Checkpoint, packPart, SHARED, unpackPart } from '../store/checkpoints.js';
import type { Places } from '../store/facts.js';
import { hasMoved, innerOf, placesOf, type Terms } from './terms.js';

type EntryOf<State extends { stations: Map<string, unknown> }> =
  State['stations'] extends Map<string, infer Entry> ? Entry : never;

/** With the bases' entries only. */
interface SharedPart {
  engine?: EngineState;
  monitor?: MonitorState;
  places: Places;
}

interface StationPart {
  engine?: EntryOf<EngineState>;
  monitor?: EntryOf<MonitorState>;
  /** Its own and the bases'. */
  places: Places;
  /** Names the settings of the zeros. */
  zeros: string;
}

export type PassState = Checkpoint<SharedPart | StationPart>;

/** What the solver and the monitor start from. Each keeps of it only what suits its version and its network. */
export interface Joined {
  engine?: EngineState;
  monitor?: MonitorState;
  /** The stations whose zeros are in it under today's settings, begun or not. */
  withZeros: Set<string>;
}

export function emptyState(beforeMs: GpsMs): PassState {
  return { beforeMs, parts: new Map() };
}

export function packState({ beforeMs, parts }: PassState): Checkpoint {
  return { beforeMs, parts: new Map([...parts].map(([name, part]) => [name, packPart(part)])) };
}

export function unpackState({ beforeMs, parts }: Checkpoint): PassState {
  return { beforeMs, parts: new Map([...parts].map(([name, packed]) => [name, unpackPart(packed)])) };
}

/** Splits and joins states under one set of terms. */
export class StateParts {
  readonly places: Places;
  private readonly basePlaces: Places;
  private readonly inner: ReadonlySet<string>;
  private readonly zeros: string;

  constructor({ network, watched, monitor: { zero } }: Terms) {
    this.places = placesOf(network);
    this.inner = new Set(innerOf(watched));
    this.basePlaces = Object.fromEntries(Object.entries(this.places).filter(([id]) => !this.inner.has(id)));
    this.zeros = JSON.stringify([zero.all, [...zero.stations]]);
  }

  placesFor(station: string): Places {
    return Object.hasOwn(this.places, station)
      ? { ...this.basePlaces, [station]: this.places[station] }
      : this.basePlaces;
  }

  split(
    beforeMs: GpsMs,
    engine: EngineState,
    monitor: MonitorState | undefined,
    stations: readonly string[],
  ): PassState {
    const bases = <Entry>(all: Map<string, Entry>): Map<string, Entry> =>
      new Map([...all].filter(([id]) => !this.inner.has(id)));
    const parts: PassState['parts'] = new Map();
    parts.set(SHARED, {
      engine: { ...engine, stations: bases(engine.stations) },
      monitor: monitor && { ...monitor, stations: bases(monitor.stations) },
      places: this.basePlaces,
    });
    for (const id of stations) {
      const [places, zeros] = [this.placesFor(id), this.zeros];
      parts.set(id, { engine: engine.stations.get(id), monitor: monitor?.stations.get(id), places, zeros });
    }
    return { beforeMs, parts };
  }

  join({ parts }: PassState, stations: readonly string[]): Joined {
    const shared = parts.get(SHARED) as SharedPart | undefined;
    const engine = shared?.engine && { ...shared.engine, stations: new Map(shared.engine.stations) };
    const monitor = shared?.monitor && { ...shared.monitor, stations: new Map(shared.monitor.stations) };
    if (shared && hasMoved(shared.places, this.places)) monitor?.stations.clear();
    const withZeros = new Set<string>();
    for (const id of stations) {
      const part = parts.get(id) as StationPart | undefined;
      if (part?.engine) engine?.stations.set(id, part.engine);
      if (!part?.monitor || !monitor || hasMoved(part.places, this.places)) continue;
      monitor.stations.set(id, part.monitor);
      if (part.zeros === this.zeros) withZeros.add(id);
    }
    return { engine, monitor, withZeros };
  }
}
