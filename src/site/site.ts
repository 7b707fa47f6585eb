import { join } from 'node:path';
import type { MqttClient } from 'mqtt';
import type { SiteConfig } from '../config/site.js';
import type { Item } from '../formats/decoder.js';
import type { Start } from '../formats/ubx/config.js';
import { formatGpsTime, type GpsMs, MS_PER_HOUR, unixMsToGps } from '../gnss/time.js';
import { encodeHealth, type Health } from '../link/health.js';
import { decodeRecord, isEphemeris } from '../link/records.js';
import { judgeHealth, LOW_DISK_MB } from './health.js';
import { Intake } from './intake.js';
import { lockFolder } from './lock.js';
import type { Log } from './log.js';
import { attempt, MachineSensors } from './machine.js';
import type { Notices } from './notices.js';
import type { Source } from './receiver/source.js';
import { ReceiverStream } from './receiver/stream.js';
import { HealthReporter } from './reporter.js';
import { Spool } from './spool/spool.js';
import { Connection } from './uplink/connection.js';
import { Watchdog } from './watchdog.js';

/** The most that a power cut can cost, and the least time between two writes to the card. */
const SYNC_EVERY_S: number = 30;
const MACHINE_EVERY_S: number = 10;
/** The first burst waits this long for an epoch, so that it does not leave a report of `fault` for a whole period. */
const FIRST_EPOCH_S: number = 120;
/** More epochs than pass between a hub's acknowledgements on a slow link. */
const WITNESS_EPOCHS: number = 64;
/** The first time comes soon after the start, in case the site never runs for an hour on end. */
const HOUSEKEEPING: { everyS: number; firstS: number } = { everyS: 3600, firstS: 300 };

export interface SiteOptions {
  config: SiteConfig;
  log: Log;
  notices: Notices;
  version: string;
  /** `room` resolves when the link would take more at once. */
  createSource(stream: ReceiverStream, room: () => Promise<void>): Source;
}

export interface Ending {
  exitCode: number;
  reason: string;
}

/** A running site: receiver to spool to broker, with its health. */
export class Site {
  readonly config: SiteConfig;
  readonly log: Log;
  /** Resolves once a hub has answered. */
  readonly reachedHub: Promise<void>;
  /** Resolves once a hub has decoded an epoch of this start. */
  readonly deliveredEpoch: Promise<void>;
  /** While it holds, a site that sends in bursts stays connected. */
  isLinkNeeded: () => boolean = (): boolean => false;
  private readonly connection: Connection;
  private readonly intake: Intake;
  private readonly stream: ReceiverStream = new ReceiverStream((items) => this.take(items));
  private readonly source: Source;
  private readonly reporter: HealthReporter;
  private readonly stopping: AbortController = new AbortController();
  private readonly waiting: Set<() => void> = new Set();
  private ending: Ending = { exitCode: 0, reason: 'its input has ended' };
  private readonly sensors: MachineSensors;
  private hasInputEnded: boolean = false;
  private keptAtMs: number = -Infinity;
  /** The numbers of the latest records that decode as epochs; undefined once a hub has decoded one. */
  private witnesses: number[] | undefined = [];

  private constructor(
    private readonly options: SiteOptions,
    private readonly spool: Spool,
    private readonly unlock: () => void,
  ) {
    this.config = options.config;
    this.log = options.log;
    this.intake = new Intake(this.config.receiver);
    this.connection = new Connection(this.config, spool, this.log, () => {
      options.notices.reported();
      return this.health();
    });
    this.reporter = new HealthReporter(this.log, () => this.connection.publishHealth());
    const { uplink, client, bursts, burstS = 0 } = this.connection;
    this.sensors = new MachineSensors(this.config.dataDir, '/sys', burstS * 1000);
    this.sensors.read();
    client.on('connect', () => this.reporter.forget());
    uplink.onProgress = (): void => this.wake();
    const hasRoom = (): boolean => uplink.ready || bursts !== undefined || this.stopped;
    this.source = options.createSource(this.stream, () => this.when(hasRoom));
    this.reachedHub = this.when(() => uplink.hubs.some((hub) => hub.present));
    const isDecoded = (): boolean => uplink.hubs.some((hub) => hub.hasDecodedEpoch(spool.run, this.witnesses ?? []));
    this.deliveredEpoch = this.when(isDecoded).then((): void => {
      this.witnesses = undefined;
    });
  }

  /** Locks the data folder and opens the spool. Nothing is read or sent before `run`. */
  static async open(options: SiteOptions): Promise<Site> {
    const { config, log, notices } = options;
    let site: Site | undefined;
    const unlock = await lockFolder(config.dataDir, () => (site ? encodeHealth(site.health()) : ''));
    try {
      const spool = await Spool.open({
        folder: join(config.dataDir, 'spool'),
        maxBytes: config.spool.maxMb * 1e6,
        log,
        notices,
      });
      site = new Site(options, spool, unlock);
      return site;
    } catch (error) {
      unlock();
      throw error;
    }
  }

  /** It connects in `run`, with a clean session: subscribe on every `connect`. */
  get client(): MqttClient {
    return this.connection.client;
  }

  /** Runs until `stop`, or until piped input has ended and every hub has it all. */
  async run(): Promise<Ending> {
    const { config, log, spool } = this;
    const { uplink } = this.connection;
    log.info(`groundwatch ${this.options.version}, site ${config.station} of ${config.network}`);
    const watchdog = new Watchdog();
    let seconds = 0;
    const timer = setInterval(() => {
      this.tick(++seconds);
      if (this.source.progressed()) watchdog.feed();
    }, 1000);
    this.client.connect();
    watchdog.ready();
    try {
      await this.source.run(this.stopping.signal);
      this.hasInputEnded = true;
      spool.seal();
      if (!this.stopped) uplink.ask();
      await this.when(() => this.stopped || uplink.backlog.depth === 0);
    } finally {
      clearInterval(timer);
      spool.seal();
      await Promise.all([spool.settled(), this.connection.close(`the site was stopped: ${this.ending.reason}`)]);
      this.unlock();
    }
    log.info(`stopped: ${this.ending.reason}`);
    return this.ending;
  }

  stop(exitCode: number, reason: string): void {
    if (!this.stopped) this.ending = { exitCode, reason };
    this.stopping.abort();
    this.wake();
  }

  health(): Health {
    return {
      ...this.judge(),
      version: this.options.version,
      uptimeS: Math.round(process.uptime()),
      spoolDepth: this.connection.uplink.backlog.depth,
      spoolMb: Math.round(this.spool.bytes / 1e5) / 10,
      lostEpochs: this.spool.losses.epochs,
    };
  }

  /** Throws if there is no receiver to reset. It is set up again by itself. */
  resetReceiver(start: Start): Promise<void> {
    return this.source.reset(start);
  }

  /** Sends again the epochs between two times that the spool still has, and gives their number. */
  async resend(fromGpsMs: GpsMs, toGpsMs: GpsMs): Promise<number> {
    const epochs = await this.connection.uplink.backlog.resend(fromGpsMs, toGpsMs);
    this.connection.uplink.drain();
    return epochs;
  }

  /** The last epoch's time plus its age. The system clock has no part in it. */
  receiverGpsMs(): GpsMs | undefined {
    const { epoch } = this.stream;
    return epoch && epoch.gpsMs + Math.round(performance.now() - epoch.atMs);
  }

  /** This machine's system clock, and those of the hubs that tell theirs. Any of them may be wrong. */
  otherClocksGpsMs(): GpsMs[] {
    const offsetsMs = this.connection.uplink.hubs.flatMap(({ clockOffsetMs }) => clockOffsetMs ?? []);
    return [unixMsToGps(Date.now()), ...offsetsMs.map((offsetMs) => offsetMs + performance.now())];
  }

  private get stopped(): boolean {
    return this.stopping.signal.aborted;
  }

  private judge(): Health {
    const { stream, source, keptAtMs } = this;
    const { burstS } = this.connection;
    const intervalMs = (this.config.receiver.intervalSeconds ?? 0) * 1000;
    const problems = [...this.spool.problems, ...this.connection.problems, ...this.options.notices.problems];
    const machine = this.sensors.state;
    return judgeHealth({ nowMs: performance.now(), stream, source, intervalMs, burstS, keptAtMs, machine, problems });
  }

  private take(items: readonly Item[]): void {
    const records = items.flatMap((item) => this.intake.take(item) ?? []);
    if (records.length === 0) return;
    if (!records.every(isEphemeris)) this.keptAtMs = performance.now();
    if (this.witnesses) {
      const numbers = records.flatMap((record, index) =>
        attempt(() => decodeRecord(record).kind) === 'epoch' ? this.spool.next + index : [],
      );
      this.witnesses = [...this.witnesses, ...numbers].slice(-WITNESS_EPOCHS);
    }
    this.connection.uplink.add(records);
  }

  private tick(seconds: number): void {
    const nowMs = performance.now();
    this.connection.uplink.tick();
    if (seconds % SYNC_EVERY_S === 0) void this.spool.sync();
    if (seconds % MACHINE_EVERY_S === 0) {
      this.sensors.read(nowMs);
      void this.spool.adoptFiles();
    } else this.sensors.watchSupply(nowMs);
    if (seconds % HOUSEKEEPING.everyS === HOUSEKEEPING.firstS) this.keepHouse();
    this.reporter.report(this.judge(), nowMs);
    const isStarting = seconds < FIRST_EPOCH_S && this.keptAtMs === -Infinity;
    this.connection.bursts?.tick(nowMs, this.receiverGpsMs(), isStarting || this.hasInputEnded || this.isLinkNeeded());
    this.wake();
  }

  /** Frees what every hub has had for long enough; on a disk that is nearly full, all that they have. */
  private keepHouse(): void {
    const nowGpsMs = this.receiverGpsMs() ?? Math.max(0, ...this.spool.segments.map(({ lastGpsMs }) => lastGpsMs));
    const crowded = (this.sensors.state.diskFreeMb ?? Infinity) < 2 * LOW_DISK_MB;
    const untilGpsMs = crowded ? nowGpsMs : nowGpsMs - this.config.spool.keepHours * MS_PER_HOUR;
    const bytes = this.spool.trim(untilGpsMs);
    if (bytes > 0)
      this.log.info(`freed ${(bytes / 1e6).toFixed(1)} MB acknowledged up to ${formatGpsTime(untilGpsMs)}`);
  }

  private when(condition: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      const check = (): void => {
        if (!condition()) return;
        this.waiting.delete(check);
        resolve();
      };
      this.waiting.add(check);
      check();
    });
  }

  private wake(): void {
    for (const check of this.waiting) check();
  }
}
