import type { NetworkConfig } from '../../config/network.js';
import type { GpsMs } from '../../gnss/time.js';
import type { EpochResult, Solution } from '../../solver/results.js';
import type { Aligner } from '../aligner.js';
import type { Announcer } from '../announcer.js';
import { type Log, monotonicMs } from '../log.js';
import type { Publisher } from '../publisher.js';
import type { Store } from '../store/store.js';
import type { Solved } from './pass.js';
import type { Series } from './series.js';

/** More than lie between two checkpoints at 1 Hz, so that a restart carries its integers over. */
const MOST_EPOCHS_BEFORE_LIVE: number = 700;
/** An epoch's messages come within this of the time at which it is expected. */
const ARRIVAL_MS: number = 100;
/** A late pass begins by loading a checkpoint or by finding every integer, which at a hundred stations takes this long. */
const FIRST_STEP_MS: number = 600;
const STEP_FADING: number = 0.85;
const SILENCE_CHECK_MS: number = 2000;
/** A hub that trails its live data for longer tells of alarms as it finds them, since it may never catch up. */
const LONGEST_UNTOLD_MS: number = 60_000;

/** For a caller that knows what the stations have sent, as `replay` does, and so needs no deadline. */
export interface Conductor {
  isWhole(gpsMs: GpsMs): boolean;
  onResult(result: EpochResult, heard: readonly string[]): void;
}

export interface EpochLoopParts {
  config: NetworkConfig;
  store: Store;
  series: Series;
  aligner: Aligner;
  announcer: Announcer;
  publisher: Publisher;
  log: Log;
  conductor?: Conductor;
}

/** Solves each epoch when it is due, and sends out what follows from it. */
export class EpochLoop {
  latest?: { result: EpochResult; live: boolean; atMs: number };
  /** By station. */
  readonly newest: Map<string, Solution> = new Map();
  readonly counts: { live: number; late: number } = { live: 0, late: 0 };
  private readonly startedAtMs: number = monotonicMs();
  /** When the last live epoch came due, and whether late data have had their turn since. */
  private beat: { atMs: number; served: boolean } = { atMs: Number.NEGATIVE_INFINITY, served: false };
  /** How long a step on late data may take: the longest of late, fading from epoch to epoch. */
  private lateStepMs: number = FIRST_STEP_MS;
  private silenceCheckAtMs: number = 0;
  /** Since when every epoch has been too old to count as live by its turn. */
  private trailingSinceMs?: number;
  private readonly warned: Set<string> = new Set();

  constructor(private readonly parts: EpochLoopParts) {
    for (const { id } of parts.config.stations) {
      const solution = parts.store.results.newestSolution(id);
      if (solution) this.newest.set(id, solution);
    }
  }

  /** Since the newest epoch was solved, or the hub started. */
  get ageMs(): number {
    return monotonicMs() - (this.latest?.atMs ?? this.startedAtMs);
  }

  /** Solves the next epoch and returns 0, or returns how long that epoch must still wait. */
  stepLive(): number {
    const { series, aligner, conductor } = this.parts;
    const gpsMs = this.nextMs();
    if (gpsMs === undefined) return Number.POSITIVE_INFINITY;
    const waitMs = conductor ? (conductor.isWhole(gpsMs) ? 0 : Number.POSITIVE_INFINITY) : aligner.waitMs(gpsMs);
    if (waitMs > 0) return waitMs;
    aligner.release(gpsMs);
    const live = aligner.isLive(gpsMs);
    if (live) {
      this.beat = { atMs: monotonicMs(), served: false };
      this.lateStepMs *= STEP_FADING;
    }
    const solved = series.solveLive(gpsMs, live);
    if (!solved) return 0;
    this.counts.live++;
    this.latest = { result: solved.result, live, atMs: monotonicMs() };
    this.deliver(solved, solved.result.solutions, live);
    conductor?.onResult(solved.result, solved.heard);
    this.announce(gpsMs, live);
    return 0;
  }

  /** Does one epoch's work on late data; false if there is none to do now. */
  stepLate(): boolean {
    if (this.isLiveNear()) return false;
    const startedAtMs = monotonicMs();
    const worked = this.solveLate();
    this.beat.served = true;
    this.lateStepMs = Math.max(this.lateStepMs, worked ? monotonicMs() - startedAtMs : FIRST_STEP_MS);
    return worked;
  }

  /** A step cannot be interrupted, so none starts that the next live epoch would wait for. Each interval allows one. */
  private isLiveNear(): boolean {
    const { atMs, served } = this.beat;
    const { intervalMs } = this.parts.aligner;
    if (!served || intervalMs === undefined) return false;
    const leftMs = atMs + intervalMs - monotonicMs();
    return leftMs < this.lateStepMs + ARRIVAL_MS && leftMs > -ARRIVAL_MS;
  }

  private solveLate(): boolean {
    const { series } = this.parts;
    return series.solveLate((solved): void => {
      const { gpsMs, solutions } = solved.result;
      this.counts.late++;
      if (gpsMs === this.latest?.result.gpsMs) this.latest.result = solved.result;
      this.deliver(
        solved,
        solutions.filter(({ station }) => series.isNews(station, gpsMs)),
        false,
      );
    });
  }

  /** With no live epoch to tell the time, the clock tells it, so that the silence of a whole network is noticed. */
  checkSilence(): void {
    const { series, aligner, announcer } = this.parts;
    const { monitor, solvedBeforeMs } = series;
    if (this.ageMs < SILENCE_CHECK_MS || monotonicMs() < this.silenceCheckAtMs || !monitor || solvedBeforeMs === 0)
      return;
    this.silenceCheckAtMs = monotonicMs() + SILENCE_CHECK_MS;
    // After a crash the monitor stands at a checkpoint, and knows of no alarm in the epochs that wait for their turn.
    const waitingMs = series.nextLiveMs();
    if (waitingMs !== undefined && Number.isFinite(aligner.waitMs(waitingMs))) return;
    this.trailingSinceMs = undefined;
    // The age starts anew with the hub, so a silence that was told before shows how late it is at least.
    const toldMs = announcer.all().map((told) => (told.kind === 'silence' && told.state === 'raised' ? told.gpsMs : 0));
    const gpsMs = Math.max(solvedBeforeMs - 1 + Math.floor(this.ageMs / 1000) * 1000, Math.max(...toldMs) + 1);
    series.buffer.addFindings(monitor.tick(gpsMs));
    const settled = series.pendingFromMs === undefined;
    announcer.review(
      monitor.alarms().filter(({ live }) => live || settled),
      gpsMs,
      settled,
    );
  }

  private announce(gpsMs: GpsMs, live: boolean): void {
    const { series, aligner, announcer } = this.parts;
    this.trailingSinceMs = live ? undefined : (this.trailingSinceMs ?? monotonicMs());
    const trailsLong = monotonicMs() - (this.trailingSinceMs ?? Number.POSITIVE_INFINITY) > LONGEST_UNTOLD_MS;
    if (!live && !(trailsLong && aligner.firstLive(gpsMs) !== undefined)) return;
    announcer.review(series.monitor?.alarms() ?? [], gpsMs, live && series.pendingFromMs === undefined);
  }

  /** A long backlog is left to the late pass, so that live epochs do not queue behind it. */
  private nextMs(): GpsMs | undefined {
    const { series, aligner, store, config, conductor } = this.parts;
    const gpsMs = series.nextLiveMs();
    const liveMs = gpsMs === undefined || conductor || aligner.isLive(gpsMs) ? undefined : aligner.firstLive(gpsMs);
    if (gpsMs === undefined || liveMs === undefined) return gpsMs;
    if (!store.observations.holdsOver(gpsMs, liveMs, MOST_EPOCHS_BEFORE_LIVE * config.stations.length)) return gpsMs;
    series.skipTo(liveMs);
    return liveMs;
  }

  private deliver({ result, findings }: Solved, news: readonly Solution[], live: boolean): void {
    const { publisher, series, log } = this.parts;
    publisher.solutions(news, live, series.monitor);
    publisher.closed(findings.sessions);
    for (const solution of result.solutions) {
      if (solution.gpsMs >= (this.newest.get(solution.station)?.gpsMs ?? 0))
        this.newest.set(solution.station, solution);
    }
    for (const warning of result.warnings) {
      if (!this.warned.has(warning)) log.warn(warning);
      this.warned.add(warning);
    }
  }
}
