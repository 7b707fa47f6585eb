import type { NetworkConfig } from '../config/network.js';
import { messageOf } from '../errors.js';
import type { Ephemeris } from '../gnss/ephemeris.js';
import { formatGpsTime, type GpsMs, nominalMs } from '../gnss/time.js';
import { decodeRecord, type SiteRecord } from '../link/records.js';
import { ackTopic, dataTopic, everySiteFilter, healthTopic, parseSiteTopic, type SiteAddress } from '../link/topics.js';
import { acknowledge, type Batch, decodeBatch, drawIdentity, encodeAck, MAX_MESSAGE_BYTES } from '../link/wire.js';
import type { Bus } from './broker/bus.js';
import type { Healths } from './healths.js';
import { Inbox } from './inbox.js';
import { type Log, monotonicMs } from './log.js';
import type { Refusals } from './refusals.js';
import { SLICE_MS } from './scheduler.js';
import { END_OF_TIME_MS } from './store/observations.js';
import type { Store } from './store/store.js';

/** What one batch added to the store. */
export interface Arrival {
  station: string;
  live: boolean;
  epochsMs: GpsMs[];
  ephemerides: Ephemeris[];
}

export interface IngestParts {
  config: NetworkConfig;
  store: Store;
  bus: Bus;
  healths: Healths;
  refusals: Refusals;
  log: Log;
  /** Called within the transaction, so that what it writes is stored with the records or not at all. */
  onArrival(arrival: Arrival): void;
}

/** The run of batches that come from a source within the hub. They have no numbers, and nobody waits for an answer. */
const LOCAL_RUN: number = -1;

/** The least time between commits while the hub keeps up, since each costs the disk a flush. */
const GATHER_MS: number = 20;

/** Takes the sites' messages, stores each record once, and acknowledges only what is on disk. */
export class Ingest {
  private readonly boot: number = drawIdentity();
  private readonly inbox: Inbox = new Inbox();
  private readonly sites: Map<string, SiteAddress>;
  private dueAtMs: number = 0;

  constructor(private readonly parts: IngestParts) {
    const { name, stations, hub } = parts.config;
    this.sites = new Map(stations.map(({ id }) => [id, { network: hub.shares.get(id) ?? name, station: id }]));
  }

  get filters(): string[] {
    const { name } = this.parts.config;
    const shared = [...this.sites.values()].filter(({ network }) => network !== name);
    const own = ['data', 'health'].map((kind) => everySiteFilter(name, kind));
    return [...own, ...shared.flatMap((site) => [dataTopic(site), healthTopic(site)])];
  }

  /** Tells every site that the hub is there, so that none waits for its next try. */
  greet(): void {
    const hello = encodeAck({ boot: this.boot, run: 0, ranges: [] });
    for (const site of this.sites.values()) this.parts.bus.publish(ackTopic(site, this.parts.config.name), hello);
  }

  receive(topic: string, payload: Buffer): void {
    const { refusals, healths, config } = this.parts;
    const from = parseSiteTopic(topic);
    if (!from || this.sites.get(from.station)?.network !== from.network) {
      if (payload.length > 0)
        refusals.add('unknown station', `${topic}: ${config.path} has no such station; names are case-sensitive`);
    } else if (payload.length > MAX_MESSAGE_BYTES) {
      refusals.add('oversized', `${payload.length} bytes from ${from.station}`);
    } else if (from.levels[0] === 'health') {
      if (!healths.receive(from.station, payload)) refusals.add('malformed', `a health report from ${from.station}`);
    } else if (this.hasRoom(from.station)) {
      try {
        this.inbox.put(from.station, decodeBatch(payload), payload.length);
      } catch (error) {
        refusals.add('malformed', `a batch from ${from.station}: ${messageOf(error)}`);
      }
    }
  }

  /** Takes the records of a station whose stream the hub reads by itself. */
  receiveLocal(station: string, records: Uint8Array[]): void {
    if (records.length === 0 || !this.hasRoom(station)) return;
    const bytes = records.reduce((sum, record) => sum + record.length, 0);
    this.inbox.put(station, { run: LOCAL_RUN, first: 0, live: true, wantsAck: false, records }, bytes);
  }

  /** A `Job`: stores what waits, in one transaction. If that fails, the sites send it again. */
  drain(): number {
    if (this.inbox.isEmpty) return Number.POSITIVE_INFINITY;
    if (monotonicMs() < this.dueAtMs) return Math.max(1, this.dueAtMs - monotonicMs());
    const { store, bus, config } = this.parts;
    const untilMs = monotonicMs() + 2 * SLICE_MS;
    const answers: [topic: string, payload: Buffer][] = [];
    store.transaction((): void => {
      for (let next = this.inbox.take(); next; next = monotonicMs() < untilMs ? this.inbox.take() : undefined) {
        const answer = this.storeBatch(next.station, next.batch);
        const site = this.sites.get(next.station);
        if (answer && site) answers.push([ackTopic(site, config.name), answer]);
      }
    });
    for (const [topic, payload] of answers) bus.publish(topic, payload);
    if (this.inbox.isEmpty) this.dueAtMs = monotonicMs() + GATHER_MS;
    return 0;
  }

  private hasRoom(station: string): boolean {
    const room = this.inbox.hasRoom(station);
    if (!room) this.parts.refusals.add('flooding', `${station} sends faster than it can be stored`);
    return room;
  }

  /** A record of a newer layout is not acknowledged, so its site keeps it. A damaged one would only come again. */
  private storeBatch(station: string, batch: Batch): Buffer | undefined {
    const { store } = this.parts;
    const held = store.observations.held(station, batch.run);
    const arrival: Arrival = { station, live: batch.live, epochsMs: [], ephemerides: [] };
    let changed = false;
    for (const [index, bytes] of batch.records.entries()) {
      const number = batch.first + index;
      if (held.around(number)) continue;
      const record = this.read(station, bytes);
      if (record === 'newer') continue;
      if (record !== 'damaged') this.storeRecord(record, bytes, arrival);
      held.add(number, number + 1);
      changed = true;
    }
    if (changed && batch.run !== LOCAL_RUN) store.observations.hold(station, batch.run, held);
    store.stations.count(station, arrival.epochsMs);
    if (changed) this.parts.onArrival(arrival);
    return batch.wantsAck ? acknowledge(this.boot, batch, held) : undefined;
  }

  private read(station: string, bytes: Uint8Array): SiteRecord | 'newer' | 'damaged' {
    try {
      return decodeRecord(bytes);
    } catch (error) {
      this.parts.refusals.add('malformed', `a record from ${station}: ${messageOf(error)}`);
      return messageOf(error).startsWith('record layout') ? 'newer' : 'damaged';
    }
  }

  private storeRecord(record: SiteRecord, bytes: Uint8Array, arrival: Arrival): void {
    const { observations, stations } = this.parts.store;
    if (record.kind === 'epoch') {
      const gpsMs = nominalMs(record.epoch.time);
      if (observations.addEpoch(arrival.station, gpsMs, bytes)) arrival.epochsMs.push(gpsMs);
    } else if (record.kind === 'ephemeris') {
      if (observations.addEphemeris(record.ephemeris)) arrival.ephemerides.push(record.ephemeris);
    } else if (stations.addLoss(arrival.station, record.loss)) {
      const { epochs, firstGpsMs, lastGpsMs } = record.loss;
      const [from, to] = [firstGpsMs, lastGpsMs].map((ms) => formatGpsTime(Math.min(ms, END_OF_TIME_MS)));
      this.parts.log.warn(`${arrival.station} gave up ${epochs} epochs, from ${from} to ${to} GPS time`);
    }
  }
}
