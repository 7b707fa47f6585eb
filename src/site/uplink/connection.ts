import type { MqttClient } from 'mqtt';
import type { SiteConfig } from '../../config/site.js';
import { messageOf } from '../../errors.js';
import { clientIdFor } from '../../link/access.js';
import { createClient, explainBrokerError } from '../../link/client.js';
import { encodeHealth, type Health, offlineHealth } from '../../link/health.js';
import { ackTopic, dataTopic, healthTopic } from '../../link/topics.js';
import { type Ack, decodeAck } from '../../link/wire.js';
import type { Log } from '../log.js';
import type { Spool } from '../spool/spool.js';
import { type BurstLink, Bursts } from './bursts.js';
import { Uplink } from './uplink.js';

/** Each failed attempt on a metered link costs a handshake, so the pause doubles from the first to the last. */
const FIRST_RETRY_MS: number = 1000;
const LAST_RETRY_MS: number = 8000;
/** Two round trips of a slow link. */
const GOODBYE_MS: number = 5000;

export function absentHub(network: string, station: string): string {
  return `the hub of ${network} does not answer; check that it runs and lists the station ${station}`;
}

/** A site's one MQTT session, with the uplink that runs over it. */
export class Connection {
  readonly client: MqttClient;
  readonly uplink: Uplink;
  /** Undefined for a site that stays connected. */
  readonly bursts: Bursts | undefined;
  private failure: string | undefined;
  /** What was wrong when the last burst ended; undefined before that. */
  private burstProblems: string[] | undefined;
  /** The number of the first record that came after the link did. */
  private firstLive: number = 0;

  constructor(
    private readonly config: SiteConfig,
    private readonly spool: Spool,
    private readonly log: Log,
    private readonly health: () => Health,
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
        payload: Buffer.from(encodeHealth(this.offline('the site has lost its link or its power'))),
        retain: true,
        qos: 1,
      },
    });
    this.uplink = new Uplink(spool, [network, ...config.alsoServes], {
      send: (message) => void this.client.publish(topic, message),
      waitingBytes: () => this.client.stream.writableLength,
    });
    const link: BurstLink = {
      connect: () => this.reconnect(),
      hangUp: () => this.endBurst(),
      owed: () => (this.linkProblems().length > 0 ? undefined : this.uplink.backlog.depthBefore(this.firstLive)),
      progressAtMs: () => this.uplink.backlogLandedAtMs,
    };
    this.bursts = this.burstS === undefined ? undefined : new Bursts(this.burstS * 1000, link, performance.now());
    this.listen();
  }

  get burstS(): number | undefined {
    return this.config.burstMinutes === undefined ? undefined : Math.round(this.config.burstMinutes * 60);
  }

  /** Between bursts, and at the start of one after one that went well, a link that is down is no problem. */
  get problems(): string[] {
    const { burstProblems } = this;
    return burstProblems && (this.bursts?.asleep || burstProblems.length === 0) ? burstProblems : this.linkProblems();
  }

  /** Gives whether the report went out. */
  publishHealth(health: () => Health = this.health): boolean {
    const { client } = this;
    const isUp = client.connected && !client.disconnecting;
    if (isUp) client.publish(healthTopic(this.config), encodeHealth(health()), { retain: true });
    return isUp;
  }

  /** Leaves the reason as the retained report, unless the link is too bad for that. */
  close(reason: string): Promise<void> {
    return this.hangUp(() => this.offline(reason));
  }

  private offline(reason: string): Health {
    return { ...offlineHealth(reason), burstS: this.burstS };
  }

  private linkProblems(): string[] {
    if (!this.client.connected)
      return [`the broker ${this.config.broker.url} is not connected: ${this.failure ?? 'trying'}`];
    const away = this.uplink.hubs.filter((hub) => !hub.present);
    return away.map(({ network }) => absentHub(network, this.config.station));
  }

  private endBurst(): void {
    this.burstProblems = this.linkProblems();
    void this.hangUp(this.health);
  }

  private reconnect(): void {
    this.failure = undefined;
    this.client.options.reconnectPeriod = FIRST_RETRY_MS;
    this.client.reconnect();
  }

  /** A proper goodbye keeps the broker from publishing the last will over the last report. */
  private async hangUp(lastReport: () => Health): Promise<void> {
    const { client } = this;
    const { stream } = client;
    const isUp = this.publishHealth(lastReport);
    this.uplink.disconnect();
    client.options.reconnectPeriod = 0;
    // The client would wait for the answers to these before it says goodbye, and for ever if the link is dead.
    for (const id of Object.keys(client.outgoing)) client.removeOutgoingMessage(Number(id));
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, isUp ? GOODBYE_MS : 0);
      client.end(!isUp, () => {
        clearTimeout(timer);
        resolve();
      });
    });
    stream?.destroy();
  }

  private listen(): void {
    const { client, uplink, log } = this;
    const hubsByTopic = new Map(uplink.hubs.map(({ network }) => [ackTopic(this.config, network), network]));
    client.on('connect', () => {
      // Bursts that go well would crowd all else out of the log.
      if (this.burstProblems?.length !== 0) log.info(`connected to ${this.config.broker.url}`);
      this.failure = 'the link was lost';
      this.firstLive = this.spool.next;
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
