import type { NetworkConfig } from '../config/network.js';
import { messageOf } from '../errors.js';
import type { StationDescription } from '../gnss/observation.js';
import type { GpsMs } from '../gnss/time.js';
import type { AlarmEvent } from '../monitor/alarms.js';
import type { DraftNetwork } from '../solver/survey.js';
import { Admission } from './admission/admission.js';
import { Aligner } from './aligner.js';
import { Announcer } from './announcer.js';
import { Backups } from './backups.js';
import type { Bus } from './broker/bus.js';
import { DailyRinex } from './daily-rinex.js';
import { Healths } from './healths.js';
import { Housekeeping } from './housekeeping.js';
import { Ingest } from './ingest.js';
import type { Journal } from './journal.js';
import { monotonicMs } from './log.js';
import { Operations } from './operations.js';
import { Publisher } from './publisher.js';
import type { Refusals } from './refusals.js';
import { Retention } from './retention.js';
import { describeLosses, Salvage } from './salvage.js';
import { type Job, Scheduler } from './scheduler.js';
import { type Conductor, EpochLoop } from './solving/epoch-loop.js';
import { Positions } from './solving/positions.js';
import { isBase } from './solving/terms.js';
import { faultOf, StoreError } from './store/database.js';
import type { Loss } from './store/facts.js';
import { END_OF_TIME_MS } from './store/observations.js';
import type { Store } from './store/store.js';

/** A failed write is reported for this long. */
const FAILURE_SHOWN_MS: number = 60_000;
const BATTERY_EVERY_MS: number = 300_000;

export interface HubParts {
  config: NetworkConfig;
  draft: DraftNetwork;
  store: Store;
  bus: Bus;
  refusals: Refusals;
  log: Journal;
  /** Hears each alarm that goes out. */
  onAlarms?(events: readonly AlarmEvent[]): void;
  /** Called whenever the hub's loop has come round, with data or without. */
  onProgress?(): void;
  /** The hub has stopped working: for a fault of its own, or because its store is damaged and must be mended. */
  onFatal(error: unknown): void;
  conductor?: Conductor & { onArrival(station: string, epochsMs: readonly GpsMs[]): void };
}

/** Admit, store, align, solve, alarm. It owns no socket and no file: the broker and the store are handed to it. */
export class Hub {
  readonly healths: Healths = new Healths();
  readonly admission: Admission;
  readonly aligner: Aligner;
  readonly announcer: Announcer;
  readonly operations: Operations;
  readonly positions: Positions;
  readonly loop: EpochLoop;
  readonly retention: Retention;
  readonly rinex: DailyRinex;
  readonly salvage: Salvage;
  readonly backups: Backups;
  private readonly publisher: Publisher;
  private readonly ingest: Ingest;
  private readonly housekeeping: Housekeeping;
  private readonly scheduler: Scheduler;
  private failure?: { message: string; atMs: number };
  private batteriesAtMs: GpsMs = 0;

  constructor(readonly parts: HubParts) {
    const { config, store, bus, log } = parts;
    store.stations.register(config.stations.map(({ id }) => id));
    this.admission = new Admission({
      ...parts,
      trusting: parts.conductor !== undefined,
      markerOf: (station) => this.loop.network?.stations.find(({ id }) => id === station)?.markerEcefM,
      onEpochs: (...arrival) => this.takeEpochs(...arrival),
      onWithdrawn: (station, epochsMs): void => {
        this.loop.withdraw(station, epochsMs);
        this.rinex.takeArrival(epochsMs);
      },
      onOrbit: (report) => this.loop.takeOrbit(report),
      onTurnBack: (gpsMs): void => {
        this.loop.turnBack(gpsMs);
        this.aligner.turnBack(gpsMs);
        this.rinex.takeArrival([gpsMs]);
      },
    });
    const tallies = store.stations.tallies();
    const { clock } = this.admission;
    const aligner = new Aligner(
      config.stations.map((each) => {
        const lastMs = tallies.get(each.id)?.lastMs;
        const base = isBase(each, config.reference);
        return { id: each.id, base, lastMs: lastMs && Math.min(lastMs, clock.agreedMs ?? lastMs) };
      }),
      config.hub.deadlineSeconds * 1000,
      parts.conductor ? { leadMs: () => 0 } : clock,
    );
    const publisher = new Publisher(config, bus, () => this.operations.settings);
    const announcer = new Announcer(store, (events) => this.announce(events));
    this.aligner = aligner;
    this.publisher = publisher;
    this.announcer = announcer;
    this.operations = new Operations({
      config,
      store,
      announcer,
      nowMs: () => this.nowMs,
      onSettings: (settings) => this.loop.useSettings(settings),
    });
    const onError = (error: unknown): void => void this.survive(error);
    const loop = new EpochLoop({ ...parts, aligner, announcer, publisher, onError }, this.operations.settings);
    this.loop = loop;
    this.rinex = new DailyRinex(config, store, log);
    this.admission.heal();
    this.positions = new Positions(config, parts.draft, {
      store,
      aligner,
      log,
      onNetwork: (network) => loop.useNetwork(network),
    });
    this.positions.publish();
    this.ingest = new Ingest({
      ...parts,
      healths: this.healths,
      admission: this.admission,
      isSolvingLive: () => loop.isSolvingLive,
    });
    this.retention = new Retention({ config: config.hub, store, loop, log });
    this.salvage = new Salvage(store, config.hub.dataDir, (file, losses) => this.takeLosses(file, losses));
    this.backups = new Backups({ config, log, onDamage: (message) => onError(new StoreError('damaged', message)) });
    this.housekeeping = new Housekeeping({ retention: this.retention, rinex: this.rinex, loop, store });
    this.scheduler = new Scheduler(this.jobs(), (error) => this.survive(error), parts.onProgress);
  }

  get diskFailure(): string | undefined {
    return this.failure && monotonicMs() - this.failure.atMs < FAILURE_SHOWN_MS ? this.failure.message : undefined;
  }

  /** The time of the newest epoch solved. */
  get nowMs(): GpsMs {
    return Math.max(0, this.loop.solvedBeforeMs - 1);
  }

  async start(): Promise<void> {
    await this.parts.bus.subscribe({
      filters: this.ingest.filters,
      onMessage: (topic, payload): void => {
        this.ingest.receive(topic, payload);
        this.scheduler.wake();
      },
      onConnect: (): void => {
        this.ingest.greet();
        this.publisher.restore(this.announcer.all());
      },
    });
    this.loop.start();
    this.scheduler.wake();
  }

  /** Takes the records of a station whose stream the hub reads by itself. */
  receiveLocal(station: string, records: Uint8Array[]): void {
    this.ingest.receiveLocal(station, records);
    this.scheduler.wake();
  }

  /** Takes what a base's stream says of it now, beside what it said `first`. */
  describeBase(station: string, first: StationDescription, heard: StationDescription): void {
    try {
      this.ingest.drain(true);
      this.admission.describe(station, first, heard);
    } catch (error) {
      this.survive(error);
    }
  }

  async stop(): Promise<void> {
    this.scheduler.stop();
    await Promise.all([this.housekeeping.stop(), this.positions.stop(), this.backups.stop()]);
    this.salvage.close();
    const drain = (): void => {
      while (this.ingest.drain(true) === 0);
    };
    for (const step of [drain, () => this.loop.stop(), () => this.parts.log.flush(this.nowMs)]) {
      try {
        await step();
      } catch (error) {
        this.survive(error);
      }
    }
  }

  /** A disk that fails is waited out: nothing is acknowledged meanwhile, so the sites keep their data. Returns whether the hub goes on. */
  survive(error: unknown): boolean {
    const fault = faultOf(error);
    if (!fault || fault === 'damaged') {
      this.parts.onFatal(error);
      return false;
    }
    const message = `cannot write in ${this.parts.config.hub.dataDir} (${messageOf(error)}); the sites keep their data meanwhile`;
    if (!this.diskFailure) this.parts.log.warn(message);
    this.failure = { message, atMs: monotonicMs() };
    this.housekeeping.guardNow();
    return true;
  }

  private jobs(): Record<'urgent' | 'background', Job[]> {
    const job =
      (step: () => boolean): Job =>
      (): number =>
        step() ? 0 : Number.POSITIVE_INFINITY;
    const tend = (): boolean => {
      this.positions.check();
      this.parts.log.flush(this.nowMs);
      this.noteBatteries();
      if (!this.salvage.file) this.backups.check(this.nowMs, () => this.loop.flush());
      return this.admission.tend();
    };
    const salvage = (): boolean => this.salvage.file !== undefined && !this.retention.isShort && this.salvage.step();
    return {
      // Housekeeping comes first, since on a full disk nothing else can go on before it has made room.
      urgent: [job(() => this.housekeeping.step()), () => this.ingest.drain(), job(tend)],
      background: [job(salvage)],
    };
  }

  private takeEpochs(station: string, epochsMs: readonly GpsMs[], live: boolean): void {
    const { solvedBeforeMs } = this.loop;
    for (const gpsMs of epochsMs) this.aligner.heard(station, gpsMs, live, solvedBeforeMs);
    this.loop.takeEpochs(station, epochsMs);
    this.rinex.takeArrival(epochsMs);
    if (!live) this.positions.noteBacklog();
    this.parts.conductor?.onArrival(station, epochsMs);
    this.loop.wake();
  }

  /** What a damaged store has lost is fetched again from the sites, or solved again, as far as that can be. */
  private takeLosses(file: string, losses: readonly Loss[]): void {
    const { log, config } = this.parts;
    log.warnStanding(
      `all that can be read of ${file} in ${config.hub.dataDir} is copied, and it may be removed; ${describeLosses(losses)}`,
    );
    if (losses.some(({ kind }) => kind === 'observations')) this.ingest.askForAll();
    for (const { kind, fromMs, toMs } of losses)
      if (kind === 'solutions' || kind.endsWith('sessions')) this.loop.remake(fromMs ?? 0, toMs ?? END_OF_TIME_MS);
  }

  private noteBatteries(): void {
    const { config, store } = this.parts;
    const gpsMs = Math.floor(this.nowMs / BATTERY_EVERY_MS) * BATTERY_EVERY_MS;
    if (gpsMs === this.batteriesAtMs) return;
    const readings = config.stations.flatMap(({ id }): [string, number][] => {
      const batteryV = this.healths.of(id)?.batteryV;
      return batteryV === undefined ? [] : [[id, batteryV]];
    });
    if (readings.length === 0) return;
    this.batteriesAtMs = gpsMs;
    store.transaction((): void => {
      for (const [id, batteryV] of readings) store.stations.addBattery(id, { gpsMs, batteryV });
    });
  }

  private announce(events: readonly AlarmEvent[]): void {
    this.publisher.alarms(events);
    this.parts.onAlarms?.(events);
    for (const { station, rule, state, acknowledged, message } of events) {
      this.parts.log.info(`alarm ${rule} at ${station} ${acknowledged ? 'acknowledged' : state}: ${message}`);
    }
  }
}
