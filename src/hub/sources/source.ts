import { setTimeout as sleep } from 'node:timers/promises';
import type { StationConfig } from '../../config/network.js';
import { describeSource, type SourceConfig } from '../../config/source.js';
import type { Item } from '../../formats/decoder.js';
import type { GpsMs } from '../../gnss/time.js';
import type { Log } from '../log.js';
import { NtripClient } from './ntrip.js';
import { problemOf, SourceProblem } from './problem.js';
import { readSerial } from './serial.js';
import { openSocket } from './socket.js';
import { StreamDecoder } from './stream-decoder.js';

export interface Timing {
  firstRetryMs: number;
  longestRetryMs: number;
  /** A connection that gives no byte for this long, or no epoch for twice as long, is made anew. */
  silenceMs: number;
}

/** The silence allows for a stream of one epoch a minute. */
const TIMING: Timing = { firstRetryMs: 1000, longestRetryMs: 60_000, silenceMs: 75_000 };
/** How much longer the waits grow after a refused login and the like. */
const LASTING_FACTOR: number = 10;
/** A connection that has served for this many first retries starts the back-off afresh. */
const STEADY_FACTOR: number = 10;

export interface SourceOptions {
  onItems(items: Item[]): void;
  log: Log;
  /** The present by other stations' data. It dates RTCM 3 that has no ephemerides where the system's clock is wrong. */
  nowGpsMs?: () => GpsMs | undefined;
  timing?: Timing;
}

export interface SourceStatus {
  /** Without the login. */
  address: string;
  /** Epochs have come over the present connection. */
  receiving: boolean;
  /** Why the last connection ended; absent while receiving. */
  problem?: string;
  connections: number;
  bytes: number;
}

type Opener = (signal: AbortSignal) => AsyncIterable<Uint8Array>;

function openerOf(source: SourceConfig, { markerEcefM }: Pick<StationConfig, 'markerEcefM'>): Opener {
  if (source.kind === 'tcp') return (signal: AbortSignal) => openSocket(source, signal);
  if (source.kind === 'serial') return (signal: AbortSignal) => readSerial(source.path, source.baud, signal);
  const client = new NtripClient(source, source.sendPosition ? markerEcefM : undefined);
  return (signal: AbortSignal) => client.read(signal);
}

/** Keeps one station's stream flowing: connects, decodes, and connects again after ever longer waits. */
export class Source {
  readonly status: SourceStatus;
  private readonly name: string;
  private readonly open: Opener;
  private readonly timing: Timing;
  private readonly stopping: AbortController = new AbortController();
  private connection: AbortController | undefined;
  private running: Promise<void> | undefined;
  /** It outlives a short break, so that lock times tell whether the receiver kept lock meanwhile. */
  private decoder: StreamDecoder | undefined;
  private lastEpochAtMs: number = 0;

  /** Throws an `InputError` if a file that the source names is of no use. */
  constructor(
    station: Pick<StationConfig, 'id' | 'markerEcefM'>,
    source: SourceConfig,
    private readonly options: SourceOptions,
  ) {
    this.status = { address: describeSource(source), receiving: false, connections: 0, bytes: 0 };
    this.name = `${station.id}: ${this.status.address}`;
    this.open = openerOf(source, station);
    this.timing = options.timing ?? TIMING;
  }

  start(): void {
    this.running ??= this.run();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.connection?.abort();
    await this.running;
  }

  private async run(): Promise<void> {
    const { firstRetryMs, longestRetryMs } = this.timing;
    const { signal } = this.stopping;
    for (let retryMs = firstRetryMs; !signal.aborted; retryMs = Math.min(2 * retryMs, longestRetryMs)) {
      const startedAtMs = performance.now();
      const { message, lasting } = await this.connect();
      if (this.status.receiving && performance.now() - startedAtMs > STEADY_FACTOR * firstRetryMs)
        retryMs = firstRetryMs;
      this.status.receiving = false;
      if (signal.aborted) return;
      if (message !== this.status.problem) this.options.log.warn(`${this.name}: ${message}`);
      this.status.problem = message;
      // Chance keeps the stations of one caster from all coming back at once.
      const waitMs = retryMs * (lasting ? LASTING_FACTOR : 1) * (1 + Math.random() / 4);
      await sleep(waitMs, undefined, { signal }).catch(() => {});
    }
  }

  /** Reads one connection to its end, and tells why it ended. */
  private async connect(): Promise<SourceProblem> {
    const { silenceMs } = this.timing;
    const connection = new AbortController();
    this.connection = connection;
    this.status.connections++;
    const giveUp = (why: string): void => connection.abort(new SourceProblem(why));
    const silent = setTimeout(() => giveUp(`it has sent nothing for ${silenceMs / 1000} s`), silenceMs);
    const barren = setTimeout(() => {
      giveUp(this.decoder?.lack ?? 'it sends no observations');
      this.decoder = undefined;
    }, 2 * silenceMs);
    if (performance.now() - this.lastEpochAtMs > 10 * silenceMs) this.decoder = undefined;
    try {
      for await (const chunk of this.open(connection.signal)) {
        silent.refresh();
        if (this.take(chunk)) barren.refresh();
      }
      return new SourceProblem('the other end closed the connection');
    } catch (error) {
      return problemOf(connection.signal.aborted ? connection.signal.reason : error);
    } finally {
      clearTimeout(silent);
      clearTimeout(barren);
      connection.abort();
    }
  }

  /** Returns whether the bytes completed an epoch. */
  private take(chunk: Uint8Array): boolean {
    if (chunk.length === 0) return false;
    const { onItems, log, nowGpsMs } = this.options;
    this.status.bytes += chunk.length;
    this.decoder ??= new StreamDecoder(nowGpsMs);
    const items = this.decoder.push(chunk);
    if (items.length > 0) onItems(items);
    if (!items.some(({ kind }) => kind === 'epoch')) return false;
    if (!this.status.receiving) log.info(`${this.name}: receiving`);
    this.status.receiving = true;
    this.status.problem = undefined;
    this.lastEpochAtMs = performance.now();
    return true;
  }
}
