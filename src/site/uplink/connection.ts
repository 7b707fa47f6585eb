import type { MqttClient } from 'mqtt';
import type { SiteConfig } from '../../config/site.js';
import { messageOf } from '../../errors.js';
import { clientIdFor } from '../../link/access.js';
import { encodeHealth, type Health, offlineHealth } from '../../link/health.js';
import { ackTopic, dataTopic, healthTopic } from '../../link/topics.js';
import { type Ack, decodeAck } from '../../link/wire.js';
import type { Log } from '../log.js';
import type { Spool } from '../spool/spool.js';
import { createClient, explainBrokerError } from './broker.js';
import { Uplink } from './uplink.js';

/** Each failed attempt on a metered link costs a handshake, so the pause doubles from the first to the last. */
const FIRST_RETRY_MS: number = 1000;
const LAST_RETRY_MS: number = 8000;
const GOODBYE_MS: number = 3000;

export function absentHub(network: string, station: string): string {
  return `the hub of ${network} does not answer; check that it runs and lists the station ${station}`;
}

/** A site's one MQTT session, with the uplink that runs over it. */
export class Connection {
  readonly client: MqttClient;
  readonly uplink: Uplink;
  private failure: string | undefined;

  constructor(
    private readonly config: SiteConfig,
    spool: Spool,
    private readonly log: Log,
  ) {
    const { broker, network, station } = config;
    const topic = dataTopic(config);
    // Sites may share one login on an outside broker, and must not share an id.
    const secret = `${broker.password}\n${network}\n${station}`;
    this.client = createClient(broker, {
      // With the same id, a broker ends a dead session at once, so its last will cannot overwrite a later report.
      clientId: broker.username ? clientIdFor(broker.username, secret) : `site.${network}.${station}`,
      reconnectPeriod: FIRST_RETRY_MS,
      will: {
        topic: healthTopic(config),
        payload: Buffer.from(encodeHealth(offlineHealth('the site has lost its link or its power'))),
        retain: true,
        qos: 1,
      },
    });
    this.uplink = new Uplink(spool, [network, ...config.alsoServes], {
      send: (message) => void this.client.publish(topic, message),
      waitingBytes: () => this.client.stream.writableLength,
    });
    this.listen();
  }

  get problems(): string[] {
    if (!this.client.connected)
      return [`the broker ${this.config.broker.url} is not connected: ${this.failure ?? 'trying'}`];
    const away = this.uplink.hubs.filter((hub) => !hub.present);
    return away.map(({ network }) => absentHub(network, this.config.station));
  }

  /** Gives whether the report went out. */
  publishHealth(health: () => Health): boolean {
    if (this.client.connected) this.client.publish(healthTopic(this.config), encodeHealth(health()), { retain: true });
    return this.client.connected;
  }

  /** Leaves the reason as the retained report, unless the link is too bad for that. */
  async close(reason: string): Promise<void> {
    this.uplink.disconnect();
    this.client.options.reconnectPeriod = 0;
    const connected = this.publishHealth(() => offlineHealth(reason));
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, connected ? GOODBYE_MS : 0);
      this.client.end(!connected, () => {
        clearTimeout(timer);
        resolve();
      });
    });
    this.client.stream?.destroy();
  }

  private listen(): void {
    const { client, uplink, log } = this;
    const hubsByTopic = new Map(uplink.hubs.map(({ network }) => [ackTopic(this.config, network), network]));
    client.on('connect', () => {
      log.info(`connected to ${this.config.broker.url}`);
      this.failure = 'the link was lost';
      client.options.reconnectPeriod = FIRST_RETRY_MS;
      client.subscribe([...hubsByTopic.keys()], (error) => {
        if (error && client.connected) log.warn("the broker refuses us the hub's answers; check this site's account");
        if (client.connected) uplink.connect();
      });
    });
    client.on('reconnect', () => {
      client.options.reconnectPeriod = Math.min(LAST_RETRY_MS, 2 * (client.options.reconnectPeriod ?? FIRST_RETRY_MS));
    });
    client.on('close', () => uplink.disconnect());
    client.on('error', (error) => {
      this.failure = explainBrokerError(error);
    });
    client.on('message', (topic, payload, packet) => {
      const network = hubsByTopic.get(topic);
      // A retained acknowledgement is no hub's doing, and may be stale.
      if (network !== undefined && !packet.retain) this.hear(network, payload);
    });
  }

  private hear(network: string, payload: Buffer): void {
    let ack: Ack;
    try {
      ack = decodeAck(payload);
    } catch (error) {
      this.log.warn(`refused an acknowledgement from the hub of ${network}: ${messageOf(error)}`);
      return;
    }
    this.uplink.hear(network, ack);
  }
}
