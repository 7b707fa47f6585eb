import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { MqttClient } from 'mqtt';
import { InputError, messageOf } from '../../errors.js';
import { type GpsMs, unixMsToGps } from '../../gnss/time.js';
import { createClient, explainBrokerError } from '../client.js';
import {
  type Action,
  CHUNK_BYTES,
  COMMAND_ID_PATTERN,
  type Command,
  chunkTopic,
  commandTopic,
  parseCommand,
  parseReport,
  type Report,
  reportTopic,
  TIME_LEVEL,
} from '../commands.js';
import { decodeHealth, type Health } from '../health.js';
import type { Release } from '../release.js';
import { MAX_ENVELOPE_BYTES, readEnvelope, seal } from '../signatures.js';
import { everySiteFilter, networkTopic, parseSiteTopic, type SiteAddress } from '../topics.js';
import type { Operator } from './account.js';

/** MQTT marks no end to the retained messages; this much silence after a subscription is taken for it. */
const QUIET_MS: number = 400;
const LONGEST_GATHER_MS: number = 60_000;
const ANSWER_TIMEOUT_MS: number = 120_000;

/** A command on the broker, or its report, or both. */
export interface Ticket {
  readonly station: string;
  readonly id: string;
  command?: Command;
  report?: Report;
}

/** A failure that is neither bad input nor a fault of the program: exit 1, with no stack trace. */
export class BrokerError extends Error {}

export const nowGpsMs = (): GpsMs => unixMsToGps(Date.now());

/** An operator's connection, and what the broker holds of the network's sites. */
export class OperatorSession {
  readonly health: Map<string, Health> = new Map();
  readonly tickets: Map<string, Ticket> = new Map();
  /** Hears each report as it comes, since the next may replace it at once. */
  onReport: (ticket: Ticket) => void = (): void => {};
  private readonly chunkTopics: Set<string> = new Set();
  private readonly client: MqttClient;
  private lastRetainedMs: number = 0;

  private constructor(private readonly operator: Operator) {
    // With `manualConnect`, a client that has been ended connects again, and the command would never exit.
    this.client = createClient(operator.broker, { resubscribe: true, manualConnect: false });
    this.client.on('message', (topic, payload, packet): void => {
      if (packet.retain) this.lastRetainedMs = performance.now();
      this.hear(topic, payload);
    });
    // After the first connection the client tries again by itself.
    this.client.on('error', (): void => {});
  }

  static async open(operator: Operator): Promise<OperatorSession> {
    const session = new OperatorSession(operator);
    try {
      await session.connected();
      const { network } = operator;
      await session.gather([
        everySiteFilter(network, 'health'),
        ...['command', 'report'].map((kind) => `${everySiteFilter(network, kind)}/+`),
      ]);
      return session;
    } catch (error) {
      session.client.end(true);
      throw error;
    }
  }

  private connected(): Promise<void> {
    const { path, broker } = this.operator;
    const { host } = new URL(broker.url);
    return new Promise((resolve, reject): void => {
      this.client.once('connect', () => resolve());
      this.client.once('close', () =>
        reject(new BrokerError(`the broker at ${host} hung up; check mqtt:// or mqtts:// in ${path}`)),
      );
      this.client.once('error', (error: Error & { code?: unknown }): void => {
        // CONNACK's codes for a bad login and for no authority.
        if (error.code === 4 || error.code === 5) {
          reject(
            new InputError(
              `${path}: the broker at ${host} refuses this login; give it the latest files of \`groundwatch provision\``,
            ),
          );
        } else reject(new BrokerError(`cannot reach the broker at ${host}: ${explainBrokerError(error)}`));
      });
    });
  }

  private async gather(filters: string[]): Promise<void> {
    const startMs = performance.now();
    await answered(this.client.subscribeAsync(filters, { qos: 0 }));
    this.lastRetainedMs = performance.now();
    const quietMs = QUIET_MS + this.lastRetainedMs - startMs;
    do {
      await sleep(quietMs / 2);
      // The answer queues behind whatever a slow link is still carrying.
      await answered(this.client.unsubscribeAsync(networkTopic(this.operator.network, 'none')));
    } while (performance.now() - this.lastRetainedMs < quietMs && performance.now() - startMs < LONGEST_GATHER_MS);
  }

  private hear(topic: string, payload: Buffer): void {
    const address = parseSiteTopic(topic);
    if (!address) return void (payload.length > 0 && this.chunkTopics.add(topic));
    const { station, levels } = address;
    const [kind, id] = levels;
    if (kind === 'health') {
      const health = decodeHealth(payload);
      if (health) this.health.set(station, health);
    } else if (payload.length > 0 && COMMAND_ID_PATTERN.test(id)) {
      const ticket = this.ticket(station, id);
      if (kind === 'command') ticket.command ??= commandIn(payload);
      else this.takeReport(ticket, parseReport(payload));
    }
  }

  private takeReport(ticket: Ticket, report: Report): void {
    ticket.report = report;
    if (report.challenge) {
      const site = this.address(ticket.station);
      const proof = JSON.stringify({ challenge: report.challenge, gpsMs: nowGpsMs() });
      this.client.publish(commandTopic(site, TIME_LEVEL), seal(proof, site, this.operator.key), { qos: 1 });
    }
    this.onReport(ticket);
  }

  private ticket(station: string, id: string): Ticket {
    const ticket = this.tickets.get(`${station}/${id}`) ?? { station, id };
    this.tickets.set(`${station}/${id}`, ticket);
    return ticket;
  }

  private address(station: string): SiteAddress {
    return { network: this.operator.network, station };
  }

  private async retain(topic: string, payload: string | Buffer): Promise<void> {
    await answered(this.client.publishAsync(topic, payload, { qos: 1, retain: true }));
  }

  /** Leaves a command with the broker, where it stays until the site has finished it. */
  async send(station: string, action: Action, lifeMs: number): Promise<Ticket> {
    const issuedGpsMs = nowGpsMs();
    const command: Command = {
      id: randomBytes(6).toString('hex'),
      issuedGpsMs,
      expiresGpsMs: issuedGpsMs + lifeMs,
      action,
    };
    const site = this.address(station);
    const ticket = Object.assign(this.ticket(station, command.id), { command });
    const envelope = seal(JSON.stringify(command), site, this.operator.key);
    if (Buffer.byteLength(envelope) > MAX_ENVELOPE_BYTES) {
      throw new InputError(
        `a command holds at most ${MAX_ENVELOPE_BYTES} bytes; set fewer or shorter values at a time`,
      );
    }
    await this.retain(commandTopic(site, command.id), envelope);
    return ticket;
  }

  /** Takes a command and its report off the broker. */
  async clear({ station, id }: Ticket): Promise<void> {
    await this.retain(commandTopic(this.address(station), id), '');
    await this.retain(reportTopic(this.address(station), id), '');
  }

  /** Puts a release on the broker, and removes older ones unless a site may still want them. */
  async upload(release: Release): Promise<void> {
    const { network } = this.operator;
    const filter = `${networkTopic(network, 'update')}/#`;
    await this.gather([filter]);
    await answered(this.client.unsubscribeAsync(filter));
    const stale = new Set(this.chunkTopics);
    for (const [sha256, blob] of release.blobs) {
      for (let index = 0; index * CHUNK_BYTES < blob.length; index++) {
        const topic = chunkTopic(network, sha256, index);
        stale.delete(topic);
        // Also where it is there already, so that sending an update again mends a damaged chunk.
        await this.retain(topic, blob.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES));
      }
    }
    const wanted = [...this.tickets.values()].some(({ command }) => command?.action.kind === 'update');
    if (!wanted) for (const topic of stale) await this.retain(topic, '');
  }

  /** Waits a moment for what is still to be sent, such as a proof of the time. */
  async close(): Promise<void> {
    await Promise.race([this.client.endAsync(), sleep(5000, undefined, { ref: false })]);
    this.client.stream?.destroy();
  }
}

/** The client would try again for ever. */
async function answered(request: Promise<unknown>): Promise<void> {
  const late = sleep(ANSWER_TIMEOUT_MS, undefined, { ref: false }).then(() => Promise.reject(new Error('no answer')));
  await Promise.race([request, late]).catch((error) => {
    throw new BrokerError(`the broker did not take a request (${messageOf(error)}); check the link and the account`);
  });
}

/** For showing only, so the signature is not checked. */
function commandIn(payload: Buffer): Command | undefined {
  try {
    return parseCommand(readEnvelope(payload).body);
  } catch {
    return undefined;
  }
}
