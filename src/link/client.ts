import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext } from 'node:tls';
import { type IClientOptions, MqttClient } from 'mqtt';
import { fileError } from '../config/file-error.js';
import type { BrokerConfig } from '../config/site.js';
import { InputError, messageOf } from '../errors.js';

/** On a round trip of 2 s, the name, a dead first address, TCP, TLS and the login take up to 15 s together. */
const SHORTEST_CONNECT_MS: number = 20_000;
const LONGEST_CONNECT_MS: number = 60_000;

function readAuthority(ca: string): string {
  let pem = ca;
  try {
    if (!ca.startsWith('-----BEGIN')) pem = readFileSync(ca, 'latin1');
  } catch (error) {
    throw fileError(ca, 'read', error);
  }
  const start = pem.indexOf('-----BEGIN CERTIFICATE');
  if (start < 0) throw new InputError("broker.ca holds no certificate; give the broker's authority in PEM form");
  return pem.slice(start);
}

/** mqtt's own `connect` would load WebSocket and SOCKS clients too, which take megabytes. */
function dialler({ url, ca }: BrokerConfig): () => Socket {
  const { protocol, hostname, port } = new URL(url);
  const host = hostname.replace(/^\[(.*)\]$/, '$1');
  if (protocol === 'mqtt:') return (): Socket => connectTcp({ host, port: Number(port || 1883), noDelay: true });
  const secureContext = createSecureContext({ ca: ca && readAuthority(ca) });
  const servername = isIP(host) ? undefined : host;
  return (): Socket => connectTls({ host, port: Number(port || 8883), servername, secureContext }).setNoDelay();
}

/**
 * A client that connects when told to, so that handlers can be attached first. It queues nothing: the spool does that.
 * It has a random id unless `options` gives one.
 */
export function createClient(broker: BrokerConfig, options: IClientOptions): MqttClient {
  return new MqttClient(dialler(broker), {
    manualConnect: true,
    protocolVersion: 4,
    clientId: `groundwatch-${randomBytes(5).toString('hex')}`,
    username: broker.username,
    password: broker.password,
    keepalive: broker.keepaliveSeconds,
    connectTimeout: Math.min(LONGEST_CONNECT_MS, Math.max(SHORTEST_CONNECT_MS, 2000 * broker.keepaliveSeconds)),
    reconnectOnConnackError: true,
    resubscribe: false,
    queueQoSZero: false,
    // The cache of all 65,536 two-byte numbers takes megabytes.
    writeCache: false,
    ...options,
  });
}

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/^(4|5|134|135) /, 'it refuses the login; check broker.username and broker.password'],
  [/ECONNREFUSED/, 'nothing listens there; check that the hub or broker runs, and the port in broker.url'],
  [/ENOTFOUND|EAI_AGAIN/, 'its name cannot be looked up; check the link and broker.url'],
  [/UNREACH|ETIMEDOUT|timeout/i, 'it does not answer; check the link'],
  [/CERT_NOT_YET_VALID|CERT_HAS_EXPIRED/, "its certificate is not valid at this machine's date; check both"],
  [/ALTNAME/, 'its certificate is for another host name; check broker.url'],
  [/CERT|SIGNATURE/, 'its certificate is not trusted; check broker.ca'],
  [/EPROTO|WRONG_VERSION|secure TLS/, 'it does not speak TLS on that port; check broker.url'],
];

/** Why a connection failed, and the mend. */
export function explainBrokerError(error: unknown): string {
  // A name with several addresses gives an error for each, and no message of its own.
  const causes: unknown[] = error instanceof AggregateError ? error.errors : [error];
  const text = causes.map((cause) => `${(cause as NodeJS.ErrnoException).code} ${messageOf(cause)}`).join('; ');
  return CAUSES.find(([pattern]) => pattern.test(text))?.[1] ?? causes.map(messageOf).join('; ');
}
