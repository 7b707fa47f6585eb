import type { NetworkConfig } from '../config/network.js';
import { messageOf } from '../errors.js';
import type { AlarmEvent } from '../monitor/alarms.js';
import type { DraftNetwork } from '../solver/survey.js';
import { Aligner } from './aligner.js';
import { Announcer } from './announcer.js';
import type { Bus } from './broker/bus.js';
import { DailyRinex } from './daily-rinex.js';
import { Healths } from './healths.js';
import { Housekeeping } from './housekeeping.js';
import { type Arrival, Ingest } from './ingest.js';
import { type Log, monotonicMs } from './log.js';
import { Publisher } from './publisher.js';
import type { Refusals } from './refusals.js';
import { Retention } from './retention.js';
import { type Job, Scheduler } from './scheduler.js';
import { type Conductor, EpochLoop } from './solving/epoch-loop.js';
import { isBase } from './solving/pass.js';
import { Positions } from './solving/positions.js';
import { Series } from './solving/series.js';
import { isDiskFailure } from './store/database.js';
import type { Store } from './store/store.js';

/** A failed write is reported for this long. */
const FAILURE_SHOWN_MS: number = 60_000;

export interface HubParts {
  config: NetworkConfig;
  draft: DraftNetwork;
  store: Store;
  bus: Bus;
  refusals: Refusals;
  log: Log;
  /** Hears each alarm that goes out. */
  onAlarms?(events: readonly AlarmEvent[]): void;
  /** Called whenever the hub's loop has come round, with data or without. */
  onProgress?(): void;
  /** The hub has stopped working, for a fault of its own. */
  onFatal(error: unknown): void;
  conductor?: Conductor & { onArrival(arrival: Arrival): void };
}

/** Store, align, solve, alarm. It owns no socket and no file: the broker and the store are handed to it. */
export class Hub {
  readonly healths: Healths = new Healths();
  readonly series: Series;
  readonly aligner: Aligner;
  readonly announcer: Announcer;
  readonly positions: Positions;
  readonly loop: EpochLoop;
  readonly retention: Retention;
  readonly rinex: DailyRinex;
  private readonly publisher: Publisher;
  private readonly ingest: Ingest;
  private readonly housekeeping: Housekeeping;
  private readonly scheduler: Scheduler;
  private failure?: { message: string; atMs: number };

  constructor(readonly parts: HubParts) {
    const { config, store, bus, log } = parts;
    store.stations.register(config.stations.map(({ id }) => id));
    const tallies = store.stations.tallies();
    const series = new Series(config, store, log);
    const aligner = new Aligner(
      config.stations.map((each) => ({
        id: each.id,
        base: isBase(each, config.reference),
        lastMs: tallies.get(each.id)?.lastMs,
      })),
      config.hub.deadlineSeconds * 1000,
    );
    const publisher = new Publisher(config, bus);
    const announcer = new Announcer(store, (events) => this.announce(events));
    this.series = series;
    this.aligner = aligner;
    this.publisher = publisher;
    this.announcer = announcer;
    this.positions = new Positions(config, parts.draft, {
      store,
      aligner,
      log,
      onNetwork: (network) => series.adopt(network),
    });
    this.positions.publish();
    publisher.recall(store.results, series.monitor);
    this.loop = new EpochLoop({ ...parts, series, aligner, announcer, publisher });
    this.ingest = new Ingest({ ...parts, healths: this.healths, onArrival: (arrival) => this.takeArrival(arrival) });
    this.retention = new Retention({ config: config.hub, store, series, log });
    this.rinex = new DailyRinex(config, store, log);
    this.housekeeping = new Housekeeping({ retention: this.retention, rinex: this.rinex, series });
    this.scheduler = new Scheduler(this.jobs(), (error) => this.survive(error), parts.onProgress);
  }

  get diskFailure(): string | undefined {
    return this.failure && monotonicMs() - this.failure.atMs < FAILURE_SHOWN_MS ? this.failure.message : undefined;
  }

  async start(): Promise<void> {
    await this.parts.bus.subscribe({
      filters: this.ingest.filters,
      onMessage: (topic, payload): void => {
        this.ingest.receive(topic, payload);
        this.wake();
      },
      onConnect: (): void => {
        this.ingest.greet();
        this.publisher.restore(this.announcer.all());
      },
    });
    this.wake();
  }

  /** Takes the records of a station whose stream the hub reads by itself. */
  receiveLocal(station: string, records: Uint8Array[]): void {
    this.ingest.receiveLocal(station, records);
    this.wake();
  }

  wake(): void {
    this.scheduler.wake();
  }

  async stop(): Promise<void> {
    this.scheduler.stop();
    await Promise.all([this.housekeeping.stop(), this.positions.stop()]);
    try {
      while (this.ingest.drain() === 0);
      this.series.save();
    } catch (error) {
      this.survive(error);
    }
  }

  private jobs(): Record<'urgent' | 'background', Job[]> {
    const { loop, series } = this;
    const job =
      (step: () => boolean): Job =>
      (): number =>
        step() ? 0 : Number.POSITIVE_INFINITY;
    const tend = (): boolean => {
      loop.checkSilence();
      this.positions.check();
      if (series.buffer.isDue) series.buffer.flush();
      return false;
    };
    return {
      // Housekeeping comes first, since on a full disk nothing else can go on before it has made room.
      urgent: [job(() => this.housekeeping.step()), () => this.ingest.drain(), () => loop.stepLive()],
      background: [job(tend), job(() => loop.stepLate())],
    };
  }

  private takeArrival(arrival: Arrival): void {
    const { station, live, epochsMs, ephemerides } = arrival;
    const { solvedBeforeMs } = this.series;
    for (const gpsMs of epochsMs) this.aligner.heard(station, gpsMs, live, solvedBeforeMs);
    this.series.takeArrival(station, epochsMs, ephemerides);
    this.rinex.takeArrival(epochsMs);
    if (!live && epochsMs.length > 0) this.positions.noteBacklog();
    this.parts.conductor?.onArrival(arrival);
  }

  private announce(events: readonly AlarmEvent[]): void {
    this.publisher.alarms(events);
    this.parts.onAlarms?.(events);
    for (const { station, rule, state, acknowledged, message } of events) {
      this.parts.log.info(`alarm ${rule} at ${station} ${acknowledged ? 'acknowledged' : state}: ${message}`);
    }
  }

  /** A disk that fails is waited out: nothing is acknowledged meanwhile, so the sites keep their data. */
  private survive(error: unknown): boolean {
    if (!isDiskFailure(error)) {
      this.parts.onFatal(error);
      return false;
    }
    const message = `cannot write in ${this.parts.config.hub.dataDir} (${messageOf(error)}); the sites keep their data meanwhile`;
    if (!this.diskFailure) this.parts.log.warn(message);
    this.failure = { message, atMs: monotonicMs() };
    this.housekeeping.guardNow();
    return true;
  }
}
