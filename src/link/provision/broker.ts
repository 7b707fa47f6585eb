import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { domainToASCII } from 'node:url';
import { fileError } from '../../config/file-error.js';
import { formatAddress, isLoopback } from '../../config/hub.js';
import type { NetworkConfig } from '../../config/network.js';
import { InputError } from '../../errors.js';
import { decodeText } from '../../formats/text.js';
import { covers, createAuthority, hostsOf, issueBrokerCertificate } from '../certificates.js';
import type { SecretsFolder } from './folder.js';

export const ACCOUNTS: string = 'broker/credentials.json';
export const CERT: string = 'broker/cert.pem';
export const KEY: string = 'broker/key.pem';
const CA: string = 'broker/ca.pem';
const LAST_URL: string = 'broker/url';
const AUTHORITY_KEY: string = 'authority.key';

/** The broker as sites and operators reach it. */
export interface BrokerAddress {
  url: string;
  host: string;
  port: number;
  tls: boolean;
}

/** The address given now, or else the last time, or else the one that network.yaml implies. */
export function brokerAddress(given: string | undefined, config: NetworkConfig, folder: SecretsFolder): BrokerAddress {
  const text = (given ?? folder.read(LAST_URL) ?? impliedUrl(config)).trim();
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const host = url?.hostname.replace(/^\[(.*)\]$/, '$1') ?? '';
  const asciiHost = host.includes(':') ? host : domainToASCII(host);
  if (!url || !/^mqtts?:$/.test(url.protocol) || asciiHost === '' || /^(0\.0\.0\.0|::)$/.test(asciiHost)) {
    throw new InputError('give --broker, the address by which sites reach the broker, such as mqtts://hub.example.org');
  }
  const tls = url.protocol === 'mqtts:';
  const port = Number(url.port || (tls ? 8883 : 1883));
  return { url: `${url.protocol}//${formatAddress({ host: asciiHost, port })}`, host: asciiHost, port, tls };
}

function impliedUrl({ hub: { mqtt } }: NetworkConfig): string {
  return mqtt.kind === 'external' ? mqtt.url : `${mqtt.tls ? 'mqtts' : 'mqtt'}://${formatAddress(mqtt.listen)}`;
}

/** Sees to the broker's certificate, unless it has one from elsewhere. Returns the certificate that clients trust. */
export function prepareBroker(
  address: BrokerAddress,
  caFile: string | undefined,
  folder: SecretsFolder,
): string | undefined {
  if (caFile && !address.tls) throw new InputError('--ca is for TLS; give --broker an mqtts:// address');
  if (caFile) folder.write(CA, readCertificate(caFile));
  folder.write(LAST_URL, `${address.url}\n`);
  if (!address.tls) return undefined;
  if (folder.read(CA) === undefined) {
    const authority = createAuthority();
    folder.write(AUTHORITY_KEY, authority.key);
    folder.write(CA, authority.cert);
    folder.remove(CERT);
  }
  const [authorityKey, cert] = [folder.read(AUTHORITY_KEY), folder.read(CERT)];
  if (!caFile && !(cert && covers(cert, address.host))) {
    if (authorityKey) {
      const hosts = new Set([...(cert ? hostsOf(cert) : ['localhost', '127.0.0.1']), address.host]);
      const identity = issueBrokerCertificate([...hosts], authorityKey);
      folder.write(KEY, identity.key);
      folder.write(CERT, identity.cert);
    } else if (cert) {
      throw new InputError(`${folder.path(AUTHORITY_KEY)}: is needed to certify ${address.host}; put it back`);
    }
  }
  return folder.read(CA);
}

function readCertificate(path: string): string {
  let text: string;
  try {
    text = decodeText(readFileSync(path));
  } catch (error) {
    throw fileError(path, 'read', error);
  }
  // Only the certificates: a private key in the same file must not travel to every site.
  const blocks = text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [text];
  try {
    return blocks.map((block) => new X509Certificate(block).toString()).join('');
  } catch {
    throw new InputError(`${path}: is no PEM certificate; give that of the authority that signed the broker's`);
  }
}

/** What network.yaml still lacks for the hub to use these secrets, as lines for it; undefined if nothing. */
export function hubAdvice(address: BrokerAddress, config: NetworkConfig, folder: SecretsFolder): string | undefined {
  const { mqtt } = config.hub;
  const path = (name: string): string => JSON.stringify(relative(dirname(config.path), folder.path(name)));
  const block = (lines: (string | false)[]): string =>
    ['hub:', '  mqtt:', ...lines.filter(Boolean).map((line) => `    ${line}`)].join('\n');
  if (mqtt.kind === 'external') {
    if (mqtt.username) return undefined;
    const login = [`username: hub.${config.name}.main`, `passwordFile: ${path(hubPasswordFile(config.name))}`];
    return block([`url: "${address.url}"`, ...login, address.tls && `ca: ${path(CA)}`]);
  }
  const reachable = isLoopback(address.host) || !isLoopback(mqtt.listen.host);
  if (mqtt.credentials && reachable && address.tls === (mqtt.tls !== undefined)) return undefined;
  const host = isLoopback(address.host) ? address.host : address.host.includes(':') ? '::' : '0.0.0.0';
  return block([
    `listen: "${formatAddress({ host, port: address.port })}"`,
    `credentials: ${path(ACCOUNTS)}`,
    address.tls && `tls: { cert: ${path(CERT)}, key: ${path(KEY)} }`,
  ]);
}

export function hubPasswordFile(network: string): string {
  return `${network}/hub.password`;
}
