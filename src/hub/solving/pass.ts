import { createHash } from 'node:crypto';
import type { NetworkConfig } from '../../config/network.js';
import type { NetworkEpoch } from '../../gnss/observation.js';
import { formatGpsTime, type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../gnss/time.js';
import { Monitor, type MonitorOutput, type MonitorState } from '../../monitor/monitor.js';
import { windowStart } from '../../monitor/sessions.js';
import { Engine } from '../../solver/engine.js';
import type { Network, Station } from '../../solver/network.js';
import type { EpochResult } from '../../solver/results.js';
import type { Log } from '../log.js';
import type { Checkpoint } from '../store/checkpoints.js';
import type { Store } from '../store/store.js';
import { NavigationWindow } from './navigation-window.js';
import type { ResultBuffer } from './result-buffer.js';

const CHECKPOINT_SPANS_MS: readonly number[] = [MS_PER_DAY, MS_PER_HOUR, 10 * MS_PER_MINUTE];
const CORRECTIONS_EVERY_MS: number = 30_000;

export interface PassParts {
  config: NetworkConfig;
  network: Network;
  store: Store;
  buffer: ResultBuffer;
  log: Log;
}

export interface Solved {
  result: EpochResult;
  findings: MonitorOutput;
  /** The stations that had data. */
  heard: string[];
}

export function isBase({ id, role }: Pick<Station, 'id' | 'role'>, reference: string): boolean {
  return role === 'fiducial' || id === reference;
}

/** For each station, a name for all that fixes the point from which its results count. */
export function placesOf({ reference, stations }: Network): Map<string, string> {
  const digest = ({ id, markerEcefM, antennaOffsetEnuM, antenna }: Station): string =>
    createHash('sha256')
      .update(JSON.stringify([id === reference, markerEcefM, antennaOffsetEnuM, antenna?.type]))
      .digest('base64');
  return new Map(stations.map((station) => [station.id, digest(station)]));
}

/** The solver and the monitor on their way through the stored epochs, from a checkpoint on. */
export class Pass {
  readonly monitor: Monitor;
  readonly window: NavigationWindow;
  /** Every epoch before this has had its turn. */
  nextMs: GpsMs;
  /** Its last checkpoint that is stored, and the last that was taken. */
  savedMs: GpsMs;
  private takenMs: GpsMs;
  private engine: Engine;
  private readonly terms: Pick<Checkpoint, 'places' | 'zeros'>;

  /** Starts from the newest checkpoint that holds nothing from `fromMs` on, or else from the beginning. */
  constructor(
    private readonly parts: PassParts,
    fromMs: GpsMs,
  ) {
    const { config, network, store } = parts;
    const { zero } = config.monitor;
    this.terms = {
      places: placesOf(network),
      zeros: JSON.stringify([zero.all, [...zero.stations]]),
    };
    const saved = store.checkpoints.atOrBefore(fromMs);
    this.nextMs = this.savedMs = this.takenMs = saved?.beforeMs ?? 0;
    this.window = new NavigationWindow(store.observations);
    this.engine = this.engineFrom(saved);
    this.monitor = new Monitor(config, config.monitor, saved && this.stillValid(saved));
    if (saved && saved.zeros !== this.terms.zeros) {
      this.monitor.recallZeros((station, sinceMs) => store.results.solutions(station, sinceMs, saved.beforeMs));
    }
  }

  /** Solves the next stored epoch, which lies at `gpsMs`. Undefined if it holds only stations that have no position. */
  solve(gpsMs: GpsMs, live: boolean): Solved | undefined {
    const { config, store, buffer } = this.parts;
    const epoch = store.observations.networkEpoch(
      gpsMs,
      config.stations.map(({ id }) => id),
    );
    const heard = [...epoch.stations.keys()];
    for (const id of heard) if (!this.terms.places.has(id)) epoch.stations.delete(id);
    const opensSlot = windowStart(gpsMs, CORRECTIONS_EVERY_MS) >= this.nextMs;
    this.nextMs = gpsMs + 1;
    if (epoch.stations.size === 0) return undefined;
    this.window.moveTo(gpsMs);
    const result = this.solveOrSkip(epoch);
    if (!result) return undefined;
    const findings = this.monitor.add(result, { live, heard });
    buffer.add(result, opensSlot);
    buffer.addFindings(findings);
    return { result, findings, heard };
  }

  /** The roundest time at which a checkpoint is due before the epoch at `gpsMs` is solved. */
  checkpointDue(gpsMs: GpsMs): GpsMs | undefined {
    if (this.nextMs === 0) return undefined;
    const boundsMs = CHECKPOINT_SPANS_MS.map((spanMs) => windowStart(gpsMs, spanMs));
    const boundMs = boundsMs.find((ms) => ms >= this.nextMs);
    return boundMs !== undefined && boundMs > this.takenMs ? boundMs : undefined;
  }

  /**
   * Takes a checkpoint now, and returns the steps that store it together with all results before it; the pass may go
   * on meanwhile. `also` joins the last transaction.
   */
  save(beforeMs: GpsMs, also?: () => void): Generator<void, void> {
    const state = { engine: this.engine.checkpoint(), monitor: this.monitor.checkpoint() };
    // Nothing may now be solved behind the checkpoint: an epoch that comes for that time is late.
    this.nextMs = this.takenMs = beforeMs;
    return this.store({ ...this.terms, ...state, beforeMs }, also);
  }

  private *store(checkpoint: Checkpoint, also?: () => void): Generator<void, void> {
    const complete = yield* this.parts.store.checkpoints.prepare(checkpoint);
    this.parts.buffer.flush((): void => {
      also?.();
      complete();
    });
    this.savedMs = checkpoint.beforeMs;
  }

  private engineFrom(saved: Checkpoint | undefined): Engine {
    return new Engine(this.parts.network, this.window.navigation, this.parts.config.solver, saved?.engine);
  }

  /** The epoch is stored, so if the solver's failure ended the hub, it would end it again at every start. */
  private solveOrSkip(epoch: NetworkEpoch): EpochResult | undefined {
    try {
      return this.engine.solve(epoch);
    } catch (error) {
      const cause = error instanceof Error ? error.stack : error;
      this.parts.log.warn(
        `the solver failed at ${formatGpsTime(epoch.gpsMs)} GPS time, and that epoch is skipped: ${cause}`,
      );
      this.engine = this.engineFrom(this.parts.store.checkpoints.atOrBefore(this.savedMs));
      return undefined;
    }
  }

  /** A zero that counts from another position would read as movement, so it is gathered anew. */
  private stillValid({ monitor, places }: Checkpoint): MonitorState {
    const { stations, reference } = this.parts.network;
    const moved = stations.filter(({ id }) => places.has(id) && places.get(id) !== this.terms.places.get(id));
    for (const { id } of moved.some((station) => isBase(station, reference)) ? stations : moved)
      monitor.stations.delete(id);
    return monitor;
  }
}
