import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { connect, type IClientOptions, type MqttClient } from 'mqtt';
import { fileError } from '../../config/file-error.js';
import type { BrokerConfig } from '../../config/site.js';
import { InputError, messageOf } from '../../errors.js';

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

/**
 * A client that connects when told to, so that handlers can be attached first. It queues nothing: the spool does that.
 * It has a random id unless `options` gives one.
 */
export function createClient(broker: BrokerConfig, options: IClientOptions): MqttClient {
  return connect(broker.url, {
    manualConnect: true,
    protocolVersion: 4,
    clientId: `groundwatch-${randomBytes(5).toString('hex')}`,
    username: broker.username,
    password: broker.password,
    ca: broker.ca && readAuthority(broker.ca),
    keepalive: broker.keepaliveSeconds,
    connectTimeout: Math.min(30, Math.max(5, broker.keepaliveSeconds)) * 1000,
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
  const text = `${(error as NodeJS.ErrnoException).code} ${messageOf(error)}`;
  return CAUSES.find(([pattern]) => pattern.test(text))?.[1] ?? messageOf(error);
}
