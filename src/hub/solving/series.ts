import type { NetworkConfig } from '../../config/network.js';
import type { Ephemeris } from '../../gnss/ephemeris.js';
import { formatGpsTime, type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import type { Monitor } from '../../monitor/monitor.js';
import { DEFAULT_MASK_DEG, type Network } from '../../solver/network.js';
import type { Log } from '../log.js';
import { isKept } from '../store/checkpoints.js';
import { END_OF_TIME_MS } from '../store/observations.js';
import type { Store } from '../store/store.js';
import { firstUseOf } from './navigation-window.js';
import { isBase, Pass, type PassParts, placesOf, type Solved } from './pass.js';
import { ResultBuffer } from './result-buffer.js';
import { Staleness } from './staleness.js';

/**
 * Keeps the stored results equal to what `process` would give for the stored observations. The live pass never turns
 * back. When data come for epochs that it has left behind, a late pass starts from the checkpoint before them, replaces
 * the results, and on catching up becomes the live pass, so that later results do not depend on when data came either.
 */
export class Series {
  readonly buffer: ResultBuffer;
  private parts?: PassParts;
  private live?: Pass;
  private late?: Pass;
  /** The checkpoint that is being stored. The late pass waits for it, so that checkpoints land in the order taken. */
  private saving?: Generator<void, void>;
  private readonly stale: Staleness;

  constructor(
    private readonly config: NetworkConfig,
    private readonly store: Store,
    private readonly log: Log,
  ) {
    this.buffer = new ResultBuffer(store);
    this.stale = new Staleness(store);
  }

  get network(): Network | undefined {
    return this.parts?.network;
  }

  get monitor(): Monitor | undefined {
    return this.live?.monitor;
  }

  /** Data for an earlier time are late. */
  get solvedBeforeMs(): GpsMs {
    return this.live?.nextMs ?? this.store.checkpoints.times().at(-1) ?? 0;
  }

  /** Results from here on are still to be solved again, if any are. */
  get pendingFromMs(): GpsMs | undefined {
    const fromMs = Math.min(this.stale.fromMs ?? END_OF_TIME_MS, this.late?.nextMs ?? END_OF_TIME_MS);
    return fromMs < END_OF_TIME_MS ? fromMs : undefined;
  }

  /** Goes on with these positions. Results that counted from others are solved again, as far as their data are kept. */
  adopt(network: Network): void {
    const { config, store, buffer } = this;
    const before = store.fact('network');
    const [old, places] = [before && placesOf(before), placesOf(network)];
    const changed = network.stations.map(({ id }) => id).filter((id) => old?.get(id) !== places.get(id));
    if (this.live && changed.length === 0) return;
    this.save();
    const tallies = store.stations.tallies();
    const fromMs = Math.min(...changed.map((id) => tallies.get(id)?.firstMs ?? END_OF_TIME_MS));
    const prunedMs = store.fact('prunedBeforeMs') ?? 0;
    if (fromMs < prunedMs && changed.some((id) => old?.has(id))) {
      this.log.warn(
        `positions have changed, but results before ${formatGpsTime(prunedMs)} GPS time count from the old ones; zeros start anew there, so alarms forget earlier movement`,
      );
    }
    store.transaction((): void => {
      store.setFact('network', network);
      if (this.late) this.stale.mark(this.late.savedMs);
      if (fromMs < this.solvedBeforeMs) this.stale.mark(fromMs);
      this.stale.persist();
    });
    this.stale.hurry();
    this.parts = { config, network, store, buffer, log: this.log };
    this.live = new Pass(this.parts, END_OF_TIME_MS);
    this.late = undefined;
  }

  /** Call within the transaction that stores them. */
  takeArrival(station: string, epochsMs: readonly GpsMs[], ephemerides: readonly Ephemeris[]): void {
    const solvedBeforeMs = this.solvedBeforeMs;
    const member = this.network?.stations.find(({ id }) => id === station);
    const lateMs = member || !this.network ? epochsMs.filter((gpsMs) => gpsMs < solvedBeforeMs) : [];
    const usable = this.stale.usable(lateMs);
    if (usable.length > 0) {
      const affectsAll = !member || isBase(member, this.config.reference);
      this.takeLate(affectsAll ? undefined : station, Math.min(...usable), Math.max(...usable));
    }
    for (const ephemeris of ephemerides) this.takeEphemeris(ephemeris, solvedBeforeMs);
  }

  /** The time of the epoch that the live pass would solve next. */
  nextLiveMs(): GpsMs | undefined {
    return this.live && this.store.observations.firstFrom(this.live.nextMs);
  }

  /** Leaves the epochs before a time to the late pass. */
  skipTo(gpsMs: GpsMs): void {
    const { live } = this;
    if (!live) return;
    this.takeLate(undefined, live.nextMs, gpsMs - 1);
    live.nextMs = gpsMs;
  }

  solveLive(gpsMs: GpsMs, isLive: boolean): Solved | undefined {
    const checkpointMs = this.live?.checkpointDue(gpsMs);
    if (checkpointMs !== undefined) {
      this.finishSaving();
      this.saving = this.live?.save(checkpointMs);
    }
    if (this.buffer.isDue) this.buffer.flush();
    return this.live?.solve(gpsMs, isLive);
  }

  /** Does one epoch's work on late data, or a part of a checkpoint; false if there is none to do now. `onSolved` may ask `isNews`. */
  solveLate(onSolved: (solved: Solved) => void): boolean {
    if (this.stepSaving()) return true;
    const { live, store } = this;
    const late = this.late ?? this.startLate();
    if (!late || !live) return false;
    const gpsMs = store.observations.firstFrom(late.nextMs);
    if (gpsMs === undefined || gpsMs >= live.nextMs) {
      this.handOver(late, live);
      return true;
    }
    const checkpointMs = late.checkpointDue(gpsMs);
    if (checkpointMs !== undefined && isKept(checkpointMs, live.nextMs)) {
      this.saving = late.save(checkpointMs, (): void => {
        store.checkpoints.remove(late.savedMs, checkpointMs);
        this.stale.persist(checkpointMs);
      });
      return true;
    }
    if (this.buffer.isDue) this.buffer.flush();
    const solved = late.solve(gpsMs, false);
    if (solved) onSolved(solved);
    return true;
  }

  /** Whether a solution of the late pass rests on data that came late, and is not merely a refinement. */
  isNews(station: string, gpsMs: GpsMs): boolean {
    return this.stale.wasLate(station, gpsMs);
  }

  /** The observations before a checkpoint are about to be removed, so nothing before it can be solved again. */
  closeBefore(gpsMs: GpsMs): void {
    this.finishSaving();
    this.store.setFact('prunedBeforeMs', gpsMs);
    if (!this.late || this.late.nextMs >= gpsMs) return;
    this.stale.mark(gpsMs);
    this.late = undefined;
  }

  /** Stores where the live pass stands, so that a restart has nothing to solve again. */
  save(): void {
    this.finishSaving();
    if (this.live && this.live.nextMs > this.live.savedMs) this.saving = this.live.save(this.live.nextMs);
    this.finishSaving();
    this.buffer.flush();
  }

  private stepSaving(): boolean {
    if (!this.saving) return false;
    if (this.saving.next().done) this.saving = undefined;
    return true;
  }

  private finishSaving(): void {
    while (this.stepSaving());
  }

  private takeEphemeris(ephemeris: Ephemeris, beforeMs: GpsMs): void {
    for (const pass of [this.live, this.late]) pass?.window.add(ephemeris);
    const reference = this.network?.stations.find(({ id }) => id === this.config.reference);
    if (!reference) return;
    const view = {
      ecefM: reference.markerEcefM,
      maskDeg: this.config.solver.elevationMaskDeg ?? DEFAULT_MASK_DEG,
      beforeMs,
    };
    const fromMs = firstUseOf(ephemeris, this.store.observations, view);
    if (fromMs !== undefined) this.takeLate(undefined, fromMs);
  }

  /** With no station, every station's results are affected. With no `toMs`, none of them is news. */
  private takeLate(station: string | undefined, fromMs: GpsMs, toMs?: GpsMs): void {
    const isAhead = this.late !== undefined && fromMs >= this.late.nextMs;
    if (toMs !== undefined) this.stale.noteSpan(station, fromMs, toMs, isAhead);
    if (isAhead) return;
    this.stale.mark(fromMs);
    this.stale.persist(this.late?.savedMs);
  }

  private startLate(): Pass | undefined {
    const { parts, live, stale } = this;
    if (!parts || !live || stale.fromMs === undefined || !stale.hasSettled(live.nextMs)) return undefined;
    const fromMs = Math.max(stale.fromMs, this.store.fact('prunedBeforeMs') ?? 0);
    const late = new Pass(parts, fromMs);
    this.buffer.flush((): void => {
      this.store.results.removeUntoldAlarms(late.nextMs, live.nextMs);
      stale.persist(late.savedMs);
    });
    if (live.nextMs - fromMs > MS_PER_HOUR) {
      this.log.info(
        `solving again from ${formatGpsTime(this.store.observations.firstFrom(fromMs) ?? fromMs)} GPS time`,
      );
    }
    stale.take();
    this.late = late;
    return late;
  }

  private handOver(late: Pass, live: Pass): void {
    this.buffer.flush((): void => {
      this.store.checkpoints.remove(late.savedMs, END_OF_TIME_MS);
      this.stale.persist();
    });
    late.nextMs = live.nextMs;
    this.live = late;
    this.late = undefined;
  }
}
