/**
 * A private authority and the broker's certificate, as X.509 v3 (RFC 5280) with P-256 keys. They hold from 1970 to
 * 9999: a Pi that boots with no time must still connect, and nobody should walk to a site because a date has passed.
 */
import { createPublicKey, generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';

/** PEM. */
export interface Identity {
  cert: string;
  key: string;
}

const AUTHORITY_NAME: string = 'groundwatch authority';

/** Object identifiers, in DER. */
const OID: Readonly<Record<string, string>> = {
  ecdsaWithSha256: '2a8648ce3d040302',
  commonName: '550403',
  keyUsage: '551d0f',
  subjectAltName: '551d11',
  basicConstraints: '551d13',
  extendedKeyUsage: '551d25',
  serverAuth: '2b06010505070301',
};

/** One DER element of under 64 KiB (X.690, 8.1). */
function der(tag: number, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  const { length } = body;
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts: Uint8Array[]): Buffer => der(0x30, ...parts);
const oid = (name: string): Buffer => der(0x06, Buffer.from(OID[name], 'hex'));
const TRUE: Buffer = der(0x01, Buffer.of(0xff));
const commonName = (name: string): Buffer =>
  sequence(der(0x31, sequence(oid('commonName'), der(0x0c, Buffer.from(name)))));
const extension = (name: string, critical: boolean, value: Buffer): Buffer =>
  sequence(oid(name), ...(critical ? [TRUE] : []), der(0x04, value));

function issue(name: string, extensions: Buffer[], authorityKey?: string): Identity {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const algorithm = sequence(oid('ecdsaWithSha256'));
  const body = sequence(
    der(0xa0, der(0x02, Buffer.of(2))),
    der(0x02, Buffer.of(1), randomBytes(15)),
    algorithm,
    commonName(AUTHORITY_NAME),
    sequence(der(0x17, Buffer.from('700101000000Z')), der(0x18, Buffer.from('99991231235959Z'))),
    commonName(name),
    createPublicKey(privateKey).export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(...extensions)),
  );
  const signature = der(0x03, Buffer.of(0), sign('sha256', body, authorityKey ?? privateKey));
  return {
    cert: new X509Certificate(sequence(body, algorithm, signature)).toString(),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}

export function createAuthority(): Identity {
  const signsCertificates = der(0x03, Buffer.of(2, 0x04));
  return issue(AUTHORITY_NAME, [
    extension('basicConstraints', true, sequence(TRUE)),
    extension('keyUsage', true, signsCertificates),
  ]);
}

function addressBytes(address: string): Buffer {
  if (isIP(address) === 4) return Buffer.from(address.split('.').map(Number));
  const [head, tail = []] = address.split('::').map((half) => half.split(':').filter((group) => group !== ''));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return Buffer.from(groups.map((group) => group.padStart(4, '0')).join(''), 'hex');
}

/** `hosts` are the names and addresses by which clients reach the broker. */
export function issueBrokerCertificate(hosts: readonly string[], authorityKey: string): Identity {
  const names = hosts.map((host) => (isIP(host) ? der(0x87, addressBytes(host)) : der(0x82, Buffer.from(host))));
  const extensions = [
    extension('subjectAltName', false, sequence(...names)),
    extension('extendedKeyUsage', false, sequence(oid('serverAuth'))),
  ];
  return issue('groundwatch broker', extensions, authorityKey);
}

export function hostsOf(cert: string): string[] {
  const names = new X509Certificate(cert).subjectAltName?.split(', ') ?? [];
  return names.map((name) => name.slice(name.indexOf(':') + 1));
}

export function covers(cert: string, host: string): boolean {
  const parsed = new X509Certificate(cert);
  return (isIP(host) ? parsed.checkIP(host) : parsed.checkHost(host)) !== undefined;
}
