// The one owner of what has been solved, and of what is still to be. Workers do the solving; only this file moves on
// their passes, and all that they find is written through its outlet.
//
// - The live pass never turns back, but to a checkpoint when its worker is replaced.
// - Data for an epoch before `lateBeforeMs` are late. The backlog then holds a gap, which is on the disk with the data.
// - A late pass starts from the checkpoint before a gap, replaces results and checkpoints, and on reaching the present
//   hands its stations' state to the live pass. So no result depends on when its data came.
// - The store is told how far the work has got only in the transaction that holds the results of that work.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { NetworkConfig } from '../../config/network.js';
import { formatGpsTime, type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../../gnss/time.js';
import type { MonitorSettings } from '../../monitor/settings.js';
import { DEFAULT_MASK_DEG, type Network } from '../../solver/network.js';
import type { EpochResult, Solution } from '../../solver/results.js';
import type { Aligner } from '../aligner.js';
import type { Announcer } from '../announcer.js';
import type { Journal } from '../journal.js';
import { monotonicMs } from '../log.js';
import type { Publisher } from '../publisher.js';
import type { Checkpoint } from '../store/checkpoints.js';
import { END_OF_TIME_MS } from '../store/observations.js';
import type { OrbitReport } from '../store/orbits.js';
import type { Store } from '../store/store.js';
import { Backlog, type Gap, isNews, type Job, type Situation } from './backlog.js';
import { lateTimes, nextRoundTime, roundTimes } from './checkpoint-times.js';
import { type Look, Lookout } from './lookout.js';
import { firstUseOf } from './navigation-window.js';
import { changeNetwork, settleMoves } from './network-change.js';
import { Outlet } from './outlet.js';
import { keepOverrulings } from './overrulings.js';
import { LIVE_PASS, type Progress, type Standing, type Stretch } from './passes.js';
import { Routine } from './routine.js';
import { type SessionJob, SessionSchedule } from './session-schedule.js';
import { innerOf, isBase, type Terms } from './terms.js';
import { type Answer, Worker, WorkerLost } from './worker.js';

/** More than lie between two checkpoints at 1 Hz, so that a restart carries its integers over. */
const MOST_EPOCHS_BEFORE_LIVE: number = 700;
/** A worker answers at least this often while it works through the past, so that newer work can go first. */
const STEP_MS: number = 40;
const STATION_EPOCHS_AT_ONCE: number = 100;
const SILENCE_CHECK_MS: number = 2000;
/** A hub that trails its live data for longer tells of alarms as it finds them, since it may never catch up. */
const LONGEST_UNTOLD_MS: number = 60_000;
/** A hand-over takes the live worker's time, so it goes just after an epoch, unless it has waited this long for one. */
const HAND_OVER_WAIT_MS: number = 1200;
const JUST_AFTER_MS: number = 100;
const IDLE_WORKER_MS: number = 60_000;
const STOP_WAIT_MS: number = 20_000;
/** After so many lost workers with no progress, the checkpoint is distrusted; after so many, the work is passed over. */
const LOSSES: Readonly<Record<'afresh' | 'skip', number>> = { afresh: 3, skip: 5 };

/** For a caller that knows what the stations have sent, as `replay` does, and so needs no deadline. */
export interface Conductor {
  isWhole(gpsMs: GpsMs): boolean;
  /** Returns the stations whose integers its own sessions have just overruled. */
  onResult(result: EpochResult, heard: readonly string[]): readonly string[];
}

export interface EpochLoopParts {
  config: NetworkConfig;
  store: Store;
  aligner: Aligner;
  announcer: Announcer;
  publisher: Publisher;
  log: Journal;
  conductor?: Conductor;
  /** A failure of the store, or of the hub itself. */
  onError(error: unknown): void;
}

/** The live pass while it is open. */
interface LivePass {
  terms: Terms;
  nextMs: GpsMs;
  /** The time of its last checkpoint. */
  savedMs: GpsMs;
  /** Its state, packed while it waits for an epoch at which a checkpoint is due, so that this epoch is not held up. */
  packed?: Checkpoint;
}

export class EpochLoop {
  /** Epochs solved: live, again for late data, and once more for the joint adjustment. */
  readonly counts: Record<'live' | 'late' | 'joint', number> = { live: 0, late: 0, joint: 0 };
  readonly workers: Readonly<Record<'live' | 'late', Worker>>;
  private readonly outlet: Outlet;
  private readonly backlog: Backlog;
  private readonly sessions: SessionSchedule;
  private readonly routines: Readonly<Record<'live' | 'late', Routine>>;
  private readonly startedAtMs: number = monotonicMs();
  private terms?: Terms;
  private live?: LivePass;
  private frontierMs: GpsMs;
  private lateBeforeMs: GpsMs;
  private last?: { result: EpochResult; live: boolean; atMs: number };
  /** The late passes that are open in their worker. */
  private readonly opened: Set<Job> = new Set();
  private openedSessions?: SessionJob;
  private handOver?: { job: Job; state: Checkpoint; atMs: number };
  private readonly losses: Record<'live' | 'late', number> = { live: 0, late: 0 };
  private lateIdleSinceMs: number = monotonicMs();
  private silenceCheckAtMs: number = 0;
  /** Ends when the epochs at the live worker have been solved and sent. Late work waits for it. */
  private liveTurn?: Promise<unknown>;
  /** Since when every epoch has been too old to count as live by its turn. */
  private trailingSinceMs?: number;
  private readonly lookout: Lookout;

  constructor(
    private readonly parts: EpochLoopParts,
    private settings: MonitorSettings,
  ) {
    const { config, store } = parts;
    this.frontierMs = Math.max(store.fact('solvedBeforeMs') ?? 0, store.checkpoints.times().at(-1) ?? 0);
    this.lateBeforeMs = this.frontierMs;
    this.backlog = new Backlog(store.fact('stale'), this.frontierMs);
    this.sessions = new SessionSchedule(store, this.frontierMs);
    const stale = this.backlog.record();
    for (const [station, fromMs] of [[undefined, stale.allFromMs] as const, ...stale.stations])
      if (fromMs !== undefined) this.sessions.setBack(station, fromMs);
    this.outlet = new Outlet(parts, (): void => {
      store.setFact('sessionsBeforeMs', this.sessions.record());
      store.setFact('solvedBeforeMs', this.frontierMs);
      store.setFact('stale', this.backlog.record());
    });
    const worker = (priority: 'normal' | 'low'): Worker =>
      new Worker({ dataDir: config.hub.dataDir, priority, onNotes: (notes) => this.takeNotes(notes) });
    this.workers = { live: worker('normal'), late: worker('low') };
    this.lookout = new Lookout(this.workers.live);
    this.routines = {
      live: new Routine(
        () => this.stepLive(),
        (error) => this.fail('live', error),
      ),
      late: new Routine(
        () => this.stepLate(),
        (error) => this.fail('late', error),
      ),
    };
  }

  get network(): Network | undefined {
    return this.terms?.network;
  }

  /** Every epoch before this has had its turn. */
  get solvedBeforeMs(): GpsMs {
    return this.frontierMs;
  }

  /** Results from here on are still to be solved again, or their sessions still to be solved, if any are. */
  get pendingFromMs(): GpsMs | undefined {
    const replayMs = this.terms && (this.live?.nextMs ?? this.parts.store.checkpoints.times().at(-1));
    const sessionsMs = this.sessions.dueFromMs(this.frontierMs);
    const timesMs = [this.backlog.fromMs, sessionsMs, Number(replayMs) < this.frontierMs ? replayMs : undefined];
    const fromMs = Math.min(...timesMs.map((ms) => ms ?? END_OF_TIME_MS));
    return fromMs < END_OF_TIME_MS ? fromMs : undefined;
  }

  /** The earliest result that lacks data, if any does. */
  get staleFromMs(): GpsMs | undefined {
    return this.backlog.staleFromMs();
  }

  /** The newest epoch solved since the hub started. */
  get latest(): Readonly<{ result: EpochResult; live: boolean }> | undefined {
    return this.last;
  }

  /** Since the newest epoch was solved, or the hub started. */
  get ageMs(): number {
    return monotonicMs() - (this.last?.atMs ?? this.startedAtMs);
  }

  /** Workers have been lost again and again, with no progress between. */
  get isFailing(): boolean {
    return this.losses.live > 1;
  }

  get isSolvingLive(): boolean {
    return this.liveTurn !== undefined;
  }

  newestOf(station: string): Solution | undefined {
    return this.outlet.newest.get(station);
  }

  /** The first `limit` solutions of a station in a range, whether stored yet or not. */
  solutions(station: string, fromMs: GpsMs, toMs: GpsMs, limit: number): Solution[] {
    return this.outlet.buffer.read(station, fromMs, toMs, limit);
  }

  look(): Promise<Look> {
    return this.lookout.look(this.live && this.frontierMs - 1 + this.ageMs);
  }

  start(): void {
    for (const routine of Object.values(this.routines)) routine.start();
  }

  /** Data have been stored. */
  wake(): void {
    this.routines.live.wake();
  }

  flush(): void {
    this.outlet.buffer.flush();
  }

  /** Stores where the live pass stands, so that a restart has nothing to solve again. */
  async stop(): Promise<void> {
    const timer = setTimeout(() => this.workers.live.dismiss(), STOP_WAIT_MS);
    const stopping = Promise.all(Object.values(this.routines).map((routine) => routine.stop()));
    this.workers.late.dismiss();
    try {
      await stopping;
      const { live } = this;
      if (live && live.nextMs > live.savedMs) await this.solveLive({ toMs: live.nextMs, checkpointsMs: [live.nextMs] });
    } catch (error) {
      if (!(error instanceof WorkerLost)) throw error;
    } finally {
      clearTimeout(timer);
      for (const worker of Object.values(this.workers)) worker.dismiss();
    }
    this.flush();
  }

  /** Goes on with these positions. Results that counted from others are solved again, as far as their data are kept. */
  useNetwork(network: Network): void {
    const { config, store, log } = this.parts;
    store.transaction((): void => {
      const gaps = changeNetwork(network, this.lateBeforeMs, store, log);
      if (this.terms && !gaps) return;
      // `replay` solves its own sessions.
      if (!this.parts.conductor) this.sessions.useNetwork(network);
      for (const gap of gaps ?? []) this.addGap(gap, true);
      const watched = { reference: config.reference, stations: config.stations.map(({ id, role }) => ({ id, role })) };
      this.useTerms({ network, watched, solver: config.solver, monitor: this.settings });
    });
  }

  /** Goes on with other zeros or events. */
  useSettings(settings: MonitorSettings): void {
    // A window that spans an event is adjusted as if it had not happened.
    for (const event of settings.events)
      if (!this.settings.events.some((known) => isDeepStrictEqual(known, event)))
        this.sessions.setBack(event.station, event.gpsMs);
    this.settings = settings;
    if (this.terms) this.useTerms({ ...this.terms, monitor: settings });
  }

  /** A station's epochs have been stored, or taken out again. Call it within that transaction. */
  takeEpochs(station: string, epochsMs: readonly GpsMs[]): void {
    const member = this.network?.stations.find(({ id }) => id === station);
    const lateMs = member || !this.network ? epochsMs.filter((gpsMs) => gpsMs < this.lateBeforeMs) : [];
    if (lateMs.length === 0) return;
    const floorMs = this.floorMs(station);
    const own = member && !isBase(member, this.parts.config.reference) ? station : undefined;
    // One batch may hold a single old epoch beside recent ones.
    const hours = new Map<number, GpsMs[]>();
    for (const gpsMs of lateMs.filter((ms) => ms >= floorMs)) {
      const hour = Math.floor(gpsMs / MS_PER_HOUR);
      hours
        .set(hour, hours.get(hour) ?? [])
        .get(hour)
        ?.push(gpsMs);
    }
    for (const timesMs of hours.values())
      this.addGap({ station: own, fromMs: Math.min(...timesMs), toMs: Math.max(...timesMs), isNews: true });
  }

  /** A station's epochs have been set aside after all. Call it within that transaction. */
  withdraw(station: string, epochsMs: readonly GpsMs[]): void {
    this.outlet.withdraw(station, epochsMs);
    this.takeEpochs(station, epochsMs);
  }

  /** An ephemeris, or a new vote for one, has been stored. Call it within that transaction. */
  takeOrbit(report: OrbitReport): void {
    const { config, store } = this.parts;
    for (const worker of Object.values(this.workers)) worker.addOrbit(report);
    const ecefM = this.network?.stations.find(({ id }) => id === config.reference)?.markerEcefM;
    const maskDeg = config.solver.elevationMaskDeg ?? DEFAULT_MASK_DEG;
    const fromMs = ecefM && firstUseOf(report, store, { network: config, ecefM, maskDeg, beforeMs: this.lateBeforeMs });
    if (fromMs !== undefined) this.addGap({ fromMs, toMs: fromMs, isNews: false });
  }

  /** The solutions of a span have been lost, and are made again if its observations are there. */
  remake(fromMs: GpsMs, toMs: GpsMs): void {
    const [from, to] = [
      Math.max(fromMs, this.parts.store.fact('prunedBeforeMs') ?? 0),
      Math.min(toMs, this.frontierMs),
    ];
    if (from < to) this.addGap({ fromMs: from, toMs: from, isNews: false });
  }

  /** The observations before this are about to be removed, so nothing before it can be solved again. */
  closeBefore(gpsMs: GpsMs): void {
    this.parts.store.setFact('prunedBeforeMs', gpsMs);
    this.backlog.confine(gpsMs, END_OF_TIME_MS);
    this.sessions.cancel();
  }

  /** The hub's time was wrong: all from `gpsMs` on lies in the future. Its results are removed, and solving turns back. */
  turnBack(gpsMs: GpsMs): void {
    const { store, announcer, publisher } = this.parts;
    for (const worker of Object.values(this.workers)) worker.dismiss();
    this.closePasses('live');
    this.frontierMs = Math.min(this.frontierMs, gpsMs);
    this.lateBeforeMs = this.frontierMs;
    this.last = undefined;
    this.backlog.confine(0, gpsMs);
    this.sessions.setBack(undefined, gpsMs);
    store.transaction((): void => {
      this.flush();
      store.results.removeFrom(gpsMs);
      store.checkpoints.remove(gpsMs, END_OF_TIME_MS);
      for (const record of store.stations.all().flatMap((id) => store.records.get(id) ?? [])) {
        const alarms = record.alarms.map((event) => ({ ...event, gpsMs: Math.min(event.gpsMs, gpsMs - 1) }));
        const zero = record.zero && record.zero.firstMs < gpsMs ? record.zero : undefined;
        store.records.set(record.station, { ...record, alarms, zero });
      }
      if ((store.fact('prunedBeforeMs') ?? 0) > gpsMs) store.setFact('prunedBeforeMs', gpsMs);
      announcer.redate(gpsMs - 1);
    });
    this.outlet.recall();
    publisher.forgetSessions();
  }

  private useTerms(terms: Terms): void {
    this.terms = terms;
    this.backlog.cancel();
    this.sessions.cancel();
    this.wake();
  }

  /** Epochs from long before any other station's first, as from a receiver with a wrong date, can change no result. */
  private floorMs(station: string): GpsMs {
    const { store } = this.parts;
    const firstsMs = [...store.stations.tallies()].flatMap(([id, { firstMs }]) =>
      id === station ? [] : (firstMs ?? []),
    );
    return Math.max(Math.min(END_OF_TIME_MS, ...firstsMs) - MS_PER_DAY, store.fact('prunedBeforeMs') ?? 0);
  }

  /** On the disk a gap can only widen here, since the results of the work done so far may still be in the buffer. */
  private addGap(gap: Gap, atOnce: boolean = false): void {
    const { store } = this.parts;
    const { station, fromMs } = gap;
    this.backlog.add(gap, atOnce);
    this.sessions.setBack(station, fromMs);
    const stale = store.fact('stale') ?? { stations: [], unadjusted: [] };
    const stations = new Map(stale.stations);
    if (fromMs >= ((station === undefined ? stale.allFromMs : stations.get(station)) ?? END_OF_TIME_MS)) return;
    const widened = station === undefined ? { allFromMs: fromMs } : { stations: [...stations.set(station, fromMs)] };
    store.setFact('stale', { ...stale, ...widened });
  }

  private async stepLive(): Promise<number> {
    const { terms, live, handOver } = this;
    if (!terms) return this.flushIfDue(Number.POSITIVE_INFINITY);
    if (!live) return this.openLive(terms);
    if (live.terms !== terms) {
      // A new zero is gathered from the stored solutions.
      this.flush();
      [live.terms, live.packed] = [terms, undefined];
      this.takeStanding(await this.workers.live.call('changeTerms', terms));
      return 0;
    }
    const waitedMs = handOver && Math.max(this.ageMs, monotonicMs() - handOver.atMs);
    if (handOver && (this.ageMs < JUST_AFTER_MS || Number(waitedMs) > HAND_OVER_WAIT_MS))
      return this.flushIfDue(await this.takeOver(handOver));
    const due = this.nextStretch(live);
    if (typeof due === 'number') {
      const expectedMs = live.nextMs - 1 + (this.parts.aligner.intervalMs ?? 0);
      if (live.packed || !this.last?.live || expectedMs < nextRoundTime(live.nextMs - 1))
        return this.flushIfDue(Math.min(due, await this.checkSilence(due)));
      live.packed = await this.workers.live.call('checkpoint');
      return 0;
    }
    const solving = this.solveLive(due);
    this.liveTurn = solving
      .then(nextTurn)
      .catch(() => {})
      .then(() => (this.liveTurn = undefined));
    await solving;
    await this.liveTurn;
    return this.flushIfDue(0);
  }

  /** It ends a step and returns its wait, so that no epoch that is due waits for the writing of older results. */
  private flushIfDue(waitMs: number): number {
    if (this.outlet.buffer.isDue) this.flush();
    return waitMs;
  }

  private async openLive(terms: Terms): Promise<number> {
    const { store, publisher } = this.parts;
    const { live: worker } = this.workers;
    this.flush();
    const afresh = this.losses.live >= LOSSES.afresh;
    const nextMs = await worker.call('open', LIVE_PASS, terms, { role: 'live' }, this.frontierMs, afresh);
    const standing = await worker.call('standing');
    // Those that it passed over are of no use.
    store.checkpoints.remove(nextMs, END_OF_TIME_MS);
    this.live = { terms, nextMs, savedMs: nextMs };
    this.takeStanding(standing);
    publisher.recall(store.results, standing.zeros);
    return 0;
  }

  /** What the live pass is to solve now, or how long its next epoch must still wait. */
  private nextStretch({ nextMs, savedMs }: LivePass): Stretch | number {
    const { aligner, store, config, conductor, log } = this.parts;
    const firstMs = store.observations.firstFrom(nextMs);
    const replays = nextMs < this.frontierMs;
    if (firstMs === undefined) return replays ? { toMs: this.frontierMs, checkpointsMs: [] } : Number.POSITIVE_INFINITY;
    // A long backlog is left to a late pass, so that live epochs do not queue behind it.
    const liveMs =
      conductor || aligner.isLive(firstMs) ? undefined : aligner.firstLive(Math.max(firstMs, this.frontierMs));
    const most = MOST_EPOCHS_BEFORE_LIVE * config.stations.length;
    if (liveMs !== undefined && store.observations.holdsOver(firstMs, liveMs, most)) {
      this.addGap({ fromMs: nextMs, toMs: liveMs - 1, isNews: true });
      return { fromMs: liveMs, toMs: liveMs, checkpointsMs: [liveMs] };
    }
    const checkpointsMs = roundTimes(nextMs, firstMs).filter((ms) => ms > savedMs);
    // Epochs that are due together go in one request, up to the next checkpoint.
    const endMs = nextRoundTime(firstMs);
    if (replays) {
      const toMs = Math.min(endMs, this.frontierMs);
      return { toMs, checkpointsMs: checkpointsMs.filter((ms) => ms <= toMs), budgetMs: STEP_MS };
    }
    const waitMs = conductor ? (conductor.isWhole(firstMs) ? 0 : Number.POSITIVE_INFINITY) : aligner.waitMs(firstMs);
    if (waitMs > 0) return waitMs;
    aligner.release(firstMs);
    const live = aligner.isLive(firstMs);
    const isAlone = conductor || this.losses.live > 0;
    let lastMs = firstMs;
    for (let room = isAlone ? 0 : STATION_EPOCHS_AT_ONCE / config.stations.length - 1; room >= 1; room--) {
      const gpsMs = store.observations.firstFrom(lastMs + 1) ?? endMs;
      if (gpsMs >= endMs || aligner.isLive(gpsMs) !== live || aligner.waitMs(gpsMs) > 0) break;
      aligner.release(gpsMs);
      lastMs = gpsMs;
    }
    if (this.losses.live < LOSSES.skip) return { toMs: lastMs + 1, checkpointsMs, live };
    log.warnStanding(`the epoch of ${formatGpsTime(firstMs)} GPS time ends every worker, and was passed over`);
    return { fromMs: firstMs + 1, toMs: firstMs + 1, checkpointsMs: [firstMs + 1] };
  }

  private async solveLive(stretch: Stretch): Promise<void> {
    const isNew = stretch.toMs > this.frontierMs;
    const live = stretch.live ?? false;
    this.lateBeforeMs = Math.max(this.lateBeforeMs, stretch.toMs);
    // The live pass takes checkpoints only ahead of a stretch's first epoch.
    const [packed, { checkpointsMs }] = [this.live?.packed, stretch];
    const progress = await this.workers.live.call('solve', packed ? { ...stretch, checkpointsMs: [] } : stretch);
    if (this.live) this.live.packed = undefined;
    if (packed) progress.checkpoints = checkpointsMs.map((beforeMs) => ({ ...packed, beforeMs }));
    this.outlet.take(progress, { live, isNews: () => isNew });
    this.takeStanding(progress);
    if (this.live) this.live.savedMs = progress.checkpoints.at(-1)?.beforeMs ?? this.live.savedMs;
    this.counts[isNew ? 'live' : 'late'] += progress.epochs.length;
    if (!isNew) return;
    this.frontierMs = progress.nextMs;
    this.losses.live = 0;
    for (const { result, heard } of progress.epochs) {
      this.last = { result, live, atMs: monotonicMs() };
      const overruled = this.parts.conductor?.onResult(result, heard) ?? [];
      if (overruled.length > 0) await this.workers.live.call('overrule', overruled);
    }
    if (progress.epochs.length > 0) this.announce(progress, live);
  }

  private takeStanding({ nextMs, records }: Standing): void {
    if (this.live) this.live.nextMs = nextMs;
    this.outlet.takeRecords(records);
    this.lookout.expire();
  }

  private announce({ alarms, nextMs }: Standing, live: boolean): void {
    const { aligner, announcer } = this.parts;
    this.trailingSinceMs = live ? undefined : (this.trailingSinceMs ?? monotonicMs());
    const trailsLong = monotonicMs() - (this.trailingSinceMs ?? Number.POSITIVE_INFINITY) > LONGEST_UNTOLD_MS;
    if (!live && !(trailsLong && aligner.firstLive(nextMs - 1) !== undefined)) return;
    announcer.review(alarms, nextMs - 1, (station) => live && this.isSettled(station));
  }

  private isSettled(station: string): boolean {
    return this.backlog.staleFromMs(station) === undefined;
  }

  /**
   * With no live epoch to tell the time, the clock tells it, so that the silence of a whole network is noticed and the
   * alarms of a backlog are told. `waitMs` is how long the next epoch must wait. Returns the time to the next check.
   */
  private async checkSilence(waitMs: number): Promise<number> {
    const { announcer, aligner, store } = this.parts;
    const leftMs = Math.max(SILENCE_CHECK_MS - this.ageMs, this.silenceCheckAtMs - monotonicMs());
    if (leftMs > 0) return leftMs;
    const nextMs = store.observations.firstFrom(this.frontierMs);
    const isComing = nextMs !== undefined && Number.isFinite(waitMs) && aligner.hasCome(nextMs);
    if (this.frontierMs === 0 || isComing) return Number.POSITIVE_INFINITY;
    this.silenceCheckAtMs = monotonicMs() + SILENCE_CHECK_MS;
    this.trailingSinceMs = undefined;
    // The age starts anew with the hub, so a silence that was told before shows how late it is at least.
    const toldMs = announcer.all().map((told) => (told.kind === 'silence' && told.state === 'raised' ? told.gpsMs : 0));
    const gpsMs = Math.max(this.frontierMs - 1 + Math.floor(this.ageMs / 1000) * 1000, Math.max(...toldMs) + 1);
    const { findings, ...standing } = await this.workers.live.call('tick', gpsMs);
    this.losses.live = 0;
    this.takeStanding(standing);
    if (findings) this.outlet.takeFindings(findings);
    // A silence within a backlog may be no more than data that are still to be solved.
    const alarms = standing.alarms.filter(
      ({ live, kind, station }) => live || kind !== 'silence' || this.isSettled(station),
    );
    announcer.review(alarms, gpsMs, (station) => this.isSettled(station));
    return 0;
  }

  private async stepLate(): Promise<number> {
    await this.liveTurn;
    const { terms, live, backlog } = this;
    const { late: worker } = this.workers;
    if (!terms || !live || this.handOver) return Number.POSITIVE_INFINITY;
    for (const job of [...this.opened].filter((each) => !backlog.has(each))) {
      this.opened.delete(job);
      await worker.call('close', job.number);
      return 0;
    }
    if (this.outlet.buffer.isDue) this.flush();
    const job = backlog.fromMs === undefined ? undefined : backlog.next(this.situation(terms, live.nextMs));
    if (job?.role !== 'late' && (await this.stepSessions(terms, live.nextMs))) return 0;
    if (job && !backlog.has(job)) return 0;
    if (!job) {
      if (this.opened.size === 0 && monotonicMs() - this.lateIdleSinceMs > IDLE_WORKER_MS) {
        worker.dismiss();
        this.sessions.cancel();
      }
      return Number.POSITIVE_INFINITY;
    }
    const endMs = job.toMs ?? live.nextMs;
    if (job.startMs === undefined) await this.openLate(job, terms);
    else if (job.nextMs < endMs && !(await this.advanceLate(job, endMs))) return 0;
    else if (job.role === 'adjusts') this.finish(job, endMs);
    else {
      this.opened.delete(job);
      this.handOver = { job, state: await worker.call('handOver', job.number), atMs: monotonicMs() };
      this.wake();
    }
    this.lateIdleSinceMs = monotonicMs();
    return 0;
  }

  /** Works on the sessions that are due; false if none is. */
  private async stepSessions(terms: Terms, solvedBeforeMs: GpsMs): Promise<boolean> {
    const { store, publisher, log } = this.parts;
    const { sessions, outlet, workers } = this;
    if (sessions.dueFromMs(solvedBeforeMs) === undefined || store.fact('salvage')) return false;
    const due = sessions.next((part) => Math.min(solvedBeforeMs, this.backlog.staleFromMs(part) ?? END_OF_TIME_MS));
    if (!due) return false;
    const { job, toMs } = due;
    const stations = sessions.stationsOf(job);
    this.lateIdleSinceMs = monotonicMs();
    if (this.losses.late >= LOSSES.skip) {
      log.warnStanding(`solving the sessions of ${stations.join(', ')} ends every worker, and some were passed over`);
      sessions.passOver(job, toMs);
      store.sessionStates.remove(job.parts);
      this.losses.late = 0;
    } else if (job !== this.openedSessions) {
      this.flush();
      const { parts, fromMs, hasStates } = job;
      this.openedSessions = job;
      if (await workers.late.call('openSessions', terms, { parts, fromMs, hasStates })) return true;
      store.sessionStates.remove(parts);
      sessions.cancel();
    } else {
      const { nextMs, closed } = await workers.late.call('advanceSessions', toMs, STEP_MS);
      for (const _ of outlet.storeFinals(sessions.has(job) ? (closed?.finals ?? []) : [], job.keptFromMs))
        await nextTurn();
      if (!sessions.has(job)) return true;
      sessions.advance(job, nextMs, closed !== undefined || nextMs >= toMs);
      if (!closed) return true;
      this.losses.late = 0;
      const kept = outlet.takeHour(closed, stations, job.keptFromMs);
      store.transaction((): void => {
        for (const [station, gpsMs] of closed.hourMs >= job.keptFromMs ? keepOverrulings(store, closed, stations) : [])
          this.addGap({ station, fromMs: gpsMs, toMs: this.frontierMs - 1, isNews: true }, true);
      });
      // If the live worker is lost meanwhile, the next one reads them from the store.
      publisher.closed(await workers.live.call('addSessions', kept).catch(() => kept));
    }
    return true;
  }

  private situation(terms: Terms, solvedBeforeMs: GpsMs): Situation {
    const { store } = this.parts;
    return {
      solvedBeforeMs,
      checkpointsMs: store.checkpoints.times(),
      innerStations: innerOf(terms.watched).length,
      wholeFromMs: store.fact('salvage')?.recentFromMs ?? 0,
    };
  }

  private async openLate(job: Job, terms: Terms): Promise<void> {
    const { store, log } = this.parts;
    const { role, stations, number, savedMs } = job;
    const whose = stations ? ` ${stations.slice(0, 8).join(', ')}` : '';
    const from = `from ${formatGpsTime(store.observations.firstFrom(savedMs) ?? savedMs)} GPS time`;
    if (this.losses.late >= LOSSES.skip) {
      log.warnStanding(`solving${whose} again ${from} ends every worker, and was given up`);
      this.finish(job, savedMs);
      return;
    }
    this.flush();
    if (role === 'late' && this.frontierMs - savedMs > MS_PER_HOUR) log.info(`solving${whose} again ${from}`);
    const afresh = this.losses.late >= LOSSES.afresh;
    this.opened.add(job);
    const startMs = await this.workers.late.call('open', number, terms, { role, stations }, savedMs, afresh);
    this.backlog.begin(job, startMs);
    // With no checkpoint it would spoil more than the joint adjustment mends.
    if (role === 'adjusts' && startMs > 0 && !store.checkpoints.times().includes(startMs)) this.finish(job, startMs);
  }

  /** Returns whether the job has reached `endMs`. */
  private async advanceLate(job: Job, endMs: GpsMs): Promise<boolean> {
    const firstMs = Math.min(endMs, this.parts.store.observations.firstFrom(job.nextMs) ?? endMs);
    const toMs = Math.min(endMs, firstMs + MS_PER_HOUR);
    const added = job.stations ? [] : lateTimes(job.nextMs, firstMs, toMs, this.frontierMs);
    const checkpointsMs = job.role === 'late' ? this.checkpointsFor(job, toMs, added) : [];
    const progress = await this.workers.late.call('advance', job.number, { toMs, checkpointsMs, budgetMs: STEP_MS });
    if (!this.backlog.has(job)) return false;
    this.takeLate(job, progress);
    return progress.nextMs >= endMs;
  }

  /** A late pass replaces its part of every checkpoint that it passes. */
  private checkpointsFor({ nextMs, savedMs }: Job, toMs: GpsMs, added: readonly GpsMs[] = []): GpsMs[] {
    if (this.outlet.buffer.isDue) this.flush();
    const timesMs = new Set([...this.parts.store.checkpoints.times(), ...added]);
    return [...timesMs].filter((ms) => ms >= nextMs && ms > savedMs && ms <= toMs).sort((a, b) => a - b);
  }

  private takeLate(job: Job, progress: Progress): void {
    const judged = job.role === 'late' ? (job.stations ?? this.parts.config.stations.map(({ id }) => id)) : undefined;
    // A pass over some stations judges the bases too, but what it finds of them is known already.
    for (const { findings } of job.stations ? progress.epochs : [])
      findings.alarms = findings.alarms.filter(({ station }) => judged?.includes(station));
    this.outlet.take(progress, { live: false, isNews: ({ station, gpsMs }) => isNews(job, station, gpsMs), judged });
    this.backlog.advance(job, progress.nextMs, progress.checkpoints.at(-1)?.beforeMs);
    this.counts[job.role === 'late' ? 'late' : 'joint'] += progress.epochs.length;
    const { last } = this;
    const again = job.stations ? undefined : progress.epochs.find(({ result }) => result.gpsMs === last?.result.gpsMs);
    if (last && again) last.result = again.result;
  }

  private async takeOver({ job, state }: { job: Job; state: Checkpoint }): Promise<number> {
    if (this.backlog.has(job) && this.live) {
      this.live.packed = undefined;
      const checkpointsMs = this.checkpointsFor(job, this.live.nextMs);
      const progress = await this.workers.live.call('takeOver', state, job.stations, checkpointsMs);
      this.takeStanding(progress);
      if (this.backlog.has(job)) {
        this.takeLate(job, progress);
        this.finish(job, progress.nextMs);
      }
      this.silenceCheckAtMs = 0;
    }
    this.handOver = undefined;
    this.routines.late.wake();
    return 0;
  }

  private finish(job: Job, toMs: GpsMs): void {
    const { store, config } = this.parts;
    this.backlog.finish(job, toMs, { innerStations: innerOf(config).length });
    this.losses.late = 0;
    this.outlet.buffer.add(() => settleMoves(store, (station) => this.isSettled(station)), true);
  }

  private takeNotes({ warnings, damage }: Pick<Answer, 'warnings' | 'damage'>): void {
    for (const warning of warnings) this.parts.log.warnOnce(warning);
    for (const [kind, key] of damage) this.parts.store.damage.note(kind, key);
  }

  /** The late passes lead up to the live one, so they end with it. */
  private closePasses(worker: 'live' | 'late'): void {
    if (worker === 'live') [this.live, this.handOver] = [undefined, undefined];
    if (this.workers.late.pid === undefined) this.opened.clear();
    this.sessions.cancel();
    this.backlog.cancel((job) => job !== this.handOver?.job);
  }

  private fail(worker: 'live' | 'late', error: unknown): void {
    if (this.workers[worker].pid === undefined) this.closePasses(worker);
    if (!(error instanceof WorkerLost)) this.parts.onError(error);
    else if (!error.dismissed) {
      this.losses[worker]++;
      const work = worker === 'live' ? 'live epochs' : 'late data';
      this.parts.log.warn(`the worker that solves ${work} was lost, and is replaced: ${error.message}`);
    }
  }
}
