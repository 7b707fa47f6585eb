import { randomBytes } from 'node:crypto';
import mqtt, { type MqttClient } from 'mqtt';
import type { ExternalBrokerConfig } from '../../config/hub.js';
import { messageOf } from '../../errors.js';
import type { Log } from '../log.js';
import { readSecret } from '../secrets.js';
import type { Bus, Subscriber } from './bus.js';

const KEEPALIVE_S: number = 10;
/** Past this much unsent, the broker is not keeping up, and more would only fill the hub's memory. */
const MAX_UNSENT_BYTES: number = 4 * 1024 * 1024;

/** A client of another broker. Its session is clean: the sites keep whatever the hub has not acknowledged. */
export class ExternalBroker implements Bus {
  readonly url: string;
  problem: string | undefined;
  private readonly client: MqttClient;

  constructor(
    config: ExternalBrokerConfig,
    private readonly will: { topic: string; payload: string },
    private readonly log: Log,
    keepaliveS: number = KEEPALIVE_S,
  ) {
    const { protocol, host } = new URL(config.url);
    const password = config.passwordFile ? readSecret(config.passwordFile) : config.password;
    this.url = `${protocol}//${host}`;
    this.problem = `the broker at ${this.url} has not answered yet`;
    this.client = mqtt.connect(config.url, {
      ...(config.username !== undefined && { username: config.username }),
      ...(password !== undefined && { password }),
      ...(config.ca && { ca: readSecret(config.ca) }),
      // Unguessable, since a broker drops a client when another takes its id.
      clientId: `hub-${randomBytes(9).toString('hex')}`,
      protocolVersion: 4,
      keepalive: keepaliveS,
      // On a slow link the name, a dead first address, TCP, TLS and the login take up to 15 s together.
      connectTimeout: 2 * KEEPALIVE_S * 1000,
      // Otherwise traffic that only goes out would put off the ping that finds a dead link.
      reschedulePings: false,
      reconnectOnConnackError: true,
      resubscribe: false,
      queueQoSZero: false,
      manualConnect: true,
      will: { topic: will.topic, payload: Buffer.from(will.payload), qos: 1, retain: true },
    });
    this.client.on('error', (error) => this.complain(messageOf(error) || 'no connection'));
    this.client.on('offline', () => this.problem ?? this.complain('the connection was lost'));
  }

  /** Returns at once: a hub serves what it holds even while its broker is away. */
  async subscribe({ filters, onMessage, onConnect }: Subscriber): Promise<void> {
    this.client.on('message', onMessage);
    this.client.on('connect', (): void => {
      (this.client.stream as { setNoDelay?(on: boolean): void }).setNoDelay?.(true);
      this.client.subscribe([...filters], { qos: 0 }, (error): void => {
        if (error) {
          this.complain(`it refused the hub's subscriptions (${messageOf(error)}); check its access rules`);
          this.client.stream.destroy();
          return;
        }
        this.problem = undefined;
        this.log.info(`connected to the broker at ${this.url}`);
        onConnect();
      });
    });
    this.client.connect();
  }

  publish(topic: string, payload: string | Buffer, options?: { retain: boolean }): void {
    if (!this.client.connected) return;
    const retain = options?.retain ?? false;
    if (retain || this.client.stream.writableLength < MAX_UNSENT_BYTES) {
      this.client.publish(topic, payload, { retain, qos: retain ? 1 : 0 });
    }
  }

  async close(): Promise<void> {
    // A polite goodbye cancels the will, and would wait for ever on a dead link.
    this.publish(this.will.topic, this.will.payload, { retain: true });
    const impatience = setTimeout(() => this.client.stream?.destroy(), 1000);
    if (this.client.connected) {
      await new Promise<void>((resolve) => this.client.once('close', resolve).end(false));
    } else if (this.client.stream) this.client.end(true);
    clearTimeout(impatience);
  }

  private complain(cause: string): void {
    const problem = `cannot use the broker at ${this.url}: ${cause}`;
    if (problem !== this.problem) this.log.warn(problem);
    this.problem = problem;
  }
}
