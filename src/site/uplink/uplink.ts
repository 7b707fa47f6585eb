import type { SatelliteId } from '../../gnss/signals.js';
import { decodeRecord, isEphemeris } from '../../link/records.js';
import { type Ack, encodeBatch, MAX_BATCH_RECORDS } from '../../link/wire.js';
import { SpoolReadError } from '../spool/reader.js';
import type { Segment } from '../spool/segment.js';
import type { Spool } from '../spool/spool.js';
import { Backlog, type Stretch } from './backlog.js';
import { HubState } from './hub-state.js';
import { BacklogWindow } from './window.js';

const BATCH_BYTES: number = 32_768;
/** Live batches to an acknowledgement. */
const ACK_EVERY: number = 10;
const MAX_QUESTIONS: number = 32;
const MAX_LIVE_BYTES: number = 262_144;
/** With every hub away for this long, live data wait in the spool too, so as not to be paid for twice. */
const HUB_GRACE_MS: number = 60_000;

/** The way to the broker. */
export interface Channel {
  send(message: Buffer): void;
  /** Bytes that the socket has not taken yet. */
  waitingBytes(): number;
}

/** Gets every record to every hub, live ones first. link/wire.ts describes the protocol. */
export class Uplink {
  readonly hubs: readonly HubState[];
  readonly backlog: Backlog;
  /** Called when a hub has answered, or backlog has gone out. */
  onProgress: () => void = (): void => undefined;
  /** When a hub last acknowledged a batch of backlog. */
  backlogLandedAtMs: number = -Infinity;
  private connected: boolean = false;
  private window: BacklogWindow = new BacklogWindow();
  private draining: boolean = false;
  private behind: boolean = false;
  private cached: { segment: Segment; records: Uint8Array[] } | undefined;
  private unasked: number = 0;
  private liveAtMs: number = -Infinity;
  private liveStepMs: number = 0;
  /** Hubs that are back, and have yet to say what they hold of this run. */
  private readonly returned: Set<HubState> = new Set();
  private readonly ephemerides: Map<SatelliteId, { number: number; record: Uint8Array }> = new Map();

  constructor(
    private readonly spool: Spool,
    networks: readonly string[],
    private readonly channel: Channel,
    private readonly nowMs: () => number = (): number => performance.now(),
  ) {
    this.hubs = [...new Set(networks)].map((network) => new HubState(network, nowMs()));
    this.backlog = new Backlog(spool, this.hubs);
  }

  /** Whether more records would go out at once and in order. A source that can wait should wait for it. */
  get ready(): boolean {
    const present = this.hubs.filter((hub) => hub.present);
    const hasRoom = present.every((hub) => hub.bytesFlying(true) < MAX_LIVE_BYTES);
    return present.length > 0 && hasRoom && !this.behind && !this.congested;
  }

  connect(): void {
    this.connected = true;
    this.window = new BacklogWindow();
    this.ask();
  }

  disconnect(): void {
    this.connected = false;
    for (const hub of this.hubs) hub.lose();
  }

  /** Spools fresh records, and then sends them if the link will take them now. */
  add(records: readonly Uint8Array[]): void {
    const first = this.spool.append(records);
    for (const [index, record] of records.entries()) this.noteEphemeris(first + index, record);
    const nowMs = this.nowMs();
    const mayBeHeard = this.hubs.some((hub) => hub.present || nowMs - hub.heardAtMs < HUB_GRACE_MS);
    if (!this.connected || !mayBeHeard || this.congested) {
      this.behind = true;
      return;
    }
    for (let at = 0; at < records.length; ) {
      const batch = batchFrom(records, at, records.length, BATCH_BYTES);
      const large = batch.length > ACK_EVERY;
      this.send(this.spool.run, first + at, batch, true, large || ++this.unasked >= ACK_EVERY);
      at += batch.length;
    }
    if (records.every(isEphemeris)) return;
    this.liveStepMs = Number.isFinite(this.liveAtMs) ? Math.min(nowMs - this.liveAtMs, HUB_GRACE_MS) : 0;
    this.liveAtMs = nowMs;
  }

  hear(network: string, ack: Ack): void {
    const hub = this.hubs.find((each) => each.network === network);
    if (!hub || !this.connected) return;
    const nowMs = this.nowMs();
    if (!hub.present || ack.run === 0) this.returned.add(hub);
    for (const { live, bytes, sentAtMs } of hub.hear(ack, nowMs)) {
      if (!live) this.window.landed(bytes, nowMs - sentAtMs);
      if (!live && bytes > 0) this.backlogLandedAtMs = nowMs;
    }
    if (ack.run === 0) this.ask();
    if (ack.run === this.spool.run && this.returned.delete(hub)) this.sendEphemerides(hub);
    this.backlog.settle(ack.run);
    this.drain();
    this.onProgress();
  }

  /** Call about once a second. */
  tick(): void {
    if (!this.connected) return;
    const nowMs = this.nowMs();
    for (const hub of this.hubs) hub.expire(nowMs);
    const unheard = this.hubs.some((hub) => !hub.present && !hub.flights.some(({ wantsAck }) => wantsAck));
    const paused = nowMs - this.liveAtMs > 2 * this.liveStepMs + 1000;
    if (unheard || (this.unasked > 0 && paused)) this.ask();
    if (this.hubs.some((hub) => hub.present)) this.spool.losses.report((record) => this.add([record]));
    if (this.behind || this.hubs.some((hub) => hub.flights.length === 0)) this.drain();
  }

  /** Asks the hubs what they hold of this run. */
  ask(): void {
    if (this.connected) this.send(this.spool.run, this.spool.next, [], false, true);
  }

  /** Sends backlog for as long as the window allows. */
  drain(): void {
    if (this.draining) return;
    this.draining = true;
    void this.sendBacklog().then(() => this.onProgress());
  }

  private get congested(): boolean {
    return this.channel.waitingBytes() > MAX_LIVE_BYTES;
  }

  private async sendBacklog(): Promise<void> {
    try {
      while (this.connected) {
        this.behind = true;
        if (this.askOfUnknownRuns()) return;
        const stretch = this.backlog.next();
        if (!stretch) {
          [this.behind, this.cached] = [false, undefined];
          return;
        }
        if (this.congested || this.hubs.some((hub) => hub.present && hub.bytesFlying(false) >= this.window.bytes))
          return;
        if (this.sendCached(stretch)) continue;
        // The link and the hubs may change during the read, so what to send is chosen again after it.
        this.cached = undefined;
        try {
          this.cached = { segment: stretch.segment, records: await this.spool.read(stretch.segment) };
        } catch (error) {
          if (!(error instanceof SpoolReadError)) throw error;
        }
      }
    } finally {
      this.draining = false;
    }
  }

  /** Gives whether any answer is still to come. */
  private askOfUnknownRuns(): boolean {
    const runs = [...this.backlog.unknownRuns()].slice(0, MAX_QUESTIONS);
    for (const run of runs) {
      const unasked = (hub: HubState): boolean =>
        hub.present && !hub.knows(run) && !hub.flights.some((flight) => flight.run === run && flight.wantsAck);
      if (this.hubs.some(unasked)) this.send(run, 0, [], false, true);
    }
    return runs.length > 0;
  }

  private sendCached({ segment, run, from, to }: Stretch): boolean {
    const records = this.cached?.segment === segment ? this.cached.records : [];
    const end = Math.min(to - segment.first, records.length);
    const batch = batchFrom(records, from - segment.first, end, Math.min(BATCH_BYTES, this.window.bytes / 2));
    if (batch.length > 0) this.send(run, from, batch, false, true);
    return batch.length > 0;
  }

  private noteEphemeris(number: number, record: Uint8Array): void {
    const decoded = isEphemeris(record) ? decodeRecord(record) : undefined;
    if (decoded?.kind !== 'ephemeris') return;
    this.ephemerides.set(decoded.ephemeris.satellite, { number, record: new Uint8Array(record) });
  }

  /** Live epochs cannot be solved without the latest orbits, so those do not wait at the end of a backlog. */
  private sendEphemerides(hub: HubState): void {
    const { run } = this.spool;
    for (const { number, record } of this.ephemerides.values()) {
      if (hub.needs(run, number, number + 1)) this.send(run, number, [record], true, true);
    }
  }

  private send(run: number, first: number, records: Uint8Array[], live: boolean, wantsAck: boolean): void {
    const message = encodeBatch({ run, first, live, wantsAck, records });
    const bytes = records.length === 0 ? 0 : message.length;
    const flight = { run, from: first, to: first + records.length, bytes, live, wantsAck, sentAtMs: this.nowMs() };
    for (const hub of this.hubs) hub.expect(flight);
    if (wantsAck && run === this.spool.run) this.unasked = 0;
    this.channel.send(message);
  }
}

/** At least one record, if there is any. */
function batchFrom(records: readonly Uint8Array[], from: number, to: number, maxBytes: number): Uint8Array[] {
  let end = from;
  for (let bytes = 0; end < to && end - from < MAX_BATCH_RECORDS && bytes < maxBytes; end++)
    bytes += records[end].length;
  return records.slice(from, end);
}
