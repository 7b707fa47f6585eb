import type { NetworkConfig } from '../config/network.js';
import { messageOf } from '../errors.js';
import { ackTopic, dataTopic, everySiteFilter, healthTopic, parseSiteTopic, type SiteAddress } from '../link/topics.js';
import { acknowledge, type Batch, decodeBatch, drawIdentity, encodeAck, MAX_MESSAGE_BYTES } from '../link/wire.js';
import { type Admission, LOCAL_RUN } from './admission/admission.js';
import type { Bus } from './broker/bus.js';
import type { Healths } from './healths.js';
import { Inbox, type Letter } from './inbox.js';
import { monotonicMs } from './log.js';
import type { Refusals } from './refusals.js';
import { SLICE_MS } from './scheduler.js';
import type { Store } from './store/store.js';

export interface IngestParts {
  config: NetworkConfig;
  store: Store;
  bus: Bus;
  healths: Healths;
  refusals: Refusals;
  admission: Admission;
  /** Whether a live epoch is at its worker. */
  isSolvingLive(): boolean;
}

/** The least time between commits while the hub keeps up, since each costs the disk a flush. */
const GATHER_MS: number = 20;
/** The live batches of so many stations are worth a flush at once. */
const GATHERED_STATIONS: number = 20;
/** A backlog waits while a live epoch is solved, so that the results go out at once; but no longer than this. */
const GIVE_WAY_MS: number = 150;

/** Takes the sites' messages, passes each record to admission once, and acknowledges only what is on disk. */
export class Ingest {
  private boot: number = drawIdentity();
  /** By station: the last run of which an epoch was decoded. A site's update on trial waits for that. */
  private readonly decodedRuns: Map<string, number> = new Map();
  private readonly inbox: Inbox = new Inbox();
  private readonly sites: Map<string, SiteAddress>;
  private dueAtMs: number = 0;
  private backlogAtMs: number = 0;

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

  /** Makes every site send again all that it still has, since some of what was acknowledged has been lost. */
  askForAll(): void {
    this.parts.store.observations.forgetHeld();
    this.boot = drawIdentity();
    this.greet();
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
  drain(atOnce: boolean = false): number {
    if (this.inbox.isEmpty) return Number.POSITIVE_INFINITY;
    const isGathered = this.inbox.liveStations >= GATHERED_STATIONS;
    if (!atOnce && !isGathered && monotonicMs() < this.dueAtMs) return Math.max(1, this.dueAtMs - monotonicMs());
    const { admission, bus, config } = this.parts;
    const liveOnly = !atOnce && this.parts.isSolvingLive() && monotonicMs() < this.backlogAtMs + GIVE_WAY_MS;
    if (!liveOnly) this.backlogAtMs = monotonicMs();
    const untilMs = monotonicMs() + 2 * SLICE_MS;
    const answers: [topic: string, payload: Buffer][] = [];
    const take = (): Letter | undefined => this.inbox.take(liveOnly);
    let isIdle = true;
    admission.transaction((): void => {
      for (let next = take(); next; next = monotonicMs() < untilMs ? take() : undefined) {
        isIdle = false;
        const answer = this.storeBatch(next.station, next.batch);
        const site = this.sites.get(next.station);
        if (answer && site) answers.push([ackTopic(site, config.name), answer]);
      }
    });
    for (const [topic, payload] of answers) bus.publish(topic, payload);
    if (this.inbox.isEmpty) this.dueAtMs = monotonicMs() + GATHER_MS;
    return isIdle ? SLICE_MS : 0;
  }

  private hasRoom(station: string): boolean {
    const room = this.inbox.hasRoom(station);
    if (!room) this.parts.refusals.add('flooding', `${station} sends faster than it can be stored`);
    return room;
  }

  private storeBatch(station: string, batch: Batch): Buffer | undefined {
    const { store, admission } = this.parts;
    const { run, live } = batch;
    const state = store.observations.runState(station, run);
    let changed = false;
    for (const [index, bytes] of batch.records.entries()) {
      const number = batch.first + index;
      if (state.held.around(number)) continue;
      const outcome = admission.take({ station, run, state, live }, bytes);
      if (outcome === 'epoch') this.decodedRuns.set(station, run);
      if (outcome === 'left') continue;
      state.held.add(number, number + 1);
      changed = true;
    }
    if (changed && run !== LOCAL_RUN) store.observations.setRunState(station, run, state);
    if (changed) admission.review();
    if (!batch.wantsAck) return undefined;
    return acknowledge(
      this.boot,
      batch,
      state.held,
      this.decodedRuns.get(station) === run || state.firstMs !== undefined,
    );
  }
}
