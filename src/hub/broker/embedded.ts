import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { Aedes } from 'aedes';
import { type EmbeddedBrokerConfig, formatAddress, isLoopback } from '../../config/hub.js';
import { InputError, messageOf } from '../../errors.js';
import { Credentials } from '../../link/credentials.js';
import type { Log } from '../log.js';
import type { Refusals } from '../refusals.js';
import { readSecret } from '../secrets.js';
import type { Database } from '../store/database.js';
import type { Bus, Subscriber } from './bus.js';
import { GuardedConnection } from './guard.js';
import { Retained } from './retained.js';
import { BrokerRules } from './rules.js';

const MAX_CONNECTIONS: number = 4096;
const LOGIN_TIMEOUT_MS: number = 20_000;
const REVIEW_EVERY_MS: number = 2000;

const LISTEN_MENDS: Readonly<Record<string, string>> = {
  EADDRINUSE:
    'another program has that port; choose another in hub.mqtt.listen, or use that broker through hub.mqtt.url',
  EACCES: 'that port needs privileges; choose one above 1023 in hub.mqtt.listen',
};

export interface BrokerParts {
  database: Database;
  refusals: Refusals;
  log: Log;
}

/** An MQTT broker within the hub. The hub itself reaches it with no socket. */
export class EmbeddedBroker implements Bus {
  readonly problem: undefined = undefined;
  url: string = '';
  private readonly aedes: Aedes;
  private readonly server: Server;
  private readonly rules: BrokerRules;
  private readonly retained: Retained;
  private readonly sockets: Set<Socket> = new Set();
  private review?: NodeJS.Timeout;

  constructor(
    private readonly config: EmbeddedBrokerConfig,
    private readonly parts: BrokerParts,
  ) {
    const { refusals, log } = parts;
    this.retained = new Retained(parts.database);
    this.rules = new BrokerRules(openCredentials(config, log), this.retained, refusals);
    this.aedes = new Aedes({ ...this.rules.options(), connectTimeout: LOGIN_TIMEOUT_MS });
    this.server = createListener(config, (socket): void => {
      const from = `the client at ${socket.remoteAddress}`;
      this.aedes.handle(new GuardedConnection(socket, (kind, what) => refusals.add(kind, `${from}: ${what}`)));
    });
    this.server.maxConnections = MAX_CONNECTIONS;
    this.server.on('connection', (socket): void => {
      this.sockets.add(socket.on('close', () => this.sockets.delete(socket)));
    });
  }

  /** The port opens only now, so that no message comes before the hub hears. */
  async subscribe({ filters, onMessage, onConnect }: Subscriber): Promise<void> {
    await this.aedes.listen();
    const deliver: Parameters<Aedes['subscribe']>[1] = ({ topic, payload }, done): void => {
      onMessage(topic, payload as Buffer);
      done();
    };
    for (const filter of filters) await new Promise<void>((done) => this.aedes.subscribe(filter, deliver, done));
    for (const { topic, payload } of this.retained.load()) this.publish(topic, payload, { retain: true });
    const { listen, tls } = this.config;
    try {
      await once(this.server.listen(listen.port, listen.host), 'listening');
    } catch (error) {
      const mend =
        LISTEN_MENDS[(error as NodeJS.ErrnoException).code ?? ''] ??
        "give one of this machine's addresses in hub.mqtt.listen";
      throw new InputError(`the broker cannot listen on ${formatAddress(listen)}: ${mend}`);
    }
    this.server.on('error', (error) => this.parts.log.warn(`the broker could not take a client: ${messageOf(error)}`));
    const { port } = this.server.address() as AddressInfo;
    this.url = `${tls ? 'mqtts' : 'mqtt'}://${formatAddress({ host: listen.host, port })}`;
    this.review = setInterval(() => this.rules.review(), REVIEW_EVERY_MS);
    onConnect();
  }

  publish(topic: string, payload: string | Buffer, options?: { retain: boolean }): void {
    if (this.aedes.closed) return;
    const retain = options?.retain ?? false;
    const packet = { cmd: 'publish', topic, payload: Buffer.from(payload), retain, qos: 0, dup: false } as const;
    this.aedes.publish(packet, (): void => {});
  }

  async close(): Promise<void> {
    clearInterval(this.review);
    this.server.close();
    await new Promise<void>((done) => this.aedes.close(done));
    for (const socket of this.sockets) socket.destroy();
  }
}

function openCredentials({ credentials: path, listen, tls }: EmbeddedBrokerConfig, log: Log): Credentials | undefined {
  if (path === undefined) return undefined;
  const credentials = new Credentials(path, (message) => log.warn(message));
  if (credentials.size === 0)
    log.warn(`${path} holds no account, so no site can connect; run \`groundwatch provision\``);
  if (!tls && !isLoopback(listen.host))
    log.warn('without hub.mqtt.tls, passwords and data cross the network in the clear');
  return credentials;
}

function createListener({ tls }: EmbeddedBrokerConfig, accept: (socket: Socket) => void): Server {
  const tcp = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 600_000 };
  if (!tls) return createServer(tcp, accept);
  const [cert, key] = [tls.cert, tls.key].map(readSecret);
  try {
    return createTlsServer({ ...tcp, cert, key, handshakeTimeout: LOGIN_TIMEOUT_MS }, accept);
  } catch (error) {
    const cause = messageOf(error);
    throw new InputError(
      `${tls.cert} and ${tls.key} are no certificate and its key (${cause}); give both as PEM files`,
    );
  }
}
