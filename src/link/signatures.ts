import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject, sign, verify } from 'node:crypto';

/** A public key, as people see it, is this and its 32 bytes in base64url. */
const KEY_PREFIX: string = 'ed25519:';
const ENVELOPE_VERSION: number = 1;
export const MAX_ENVELOPE_BYTES: number = 8192;

/** The one site for which a signed message holds. */
export interface Addressee {
  readonly network: string;
  readonly station: string;
}

/** A new private key, as PKCS #8 PEM. */
export function generatePrivateKey(): string {
  return generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

/** Undefined unless the text is an Ed25519 private key. */
export function parsePrivateKey(pem: string): KeyObject | undefined {
  try {
    const key = createPrivateKey(pem);
    return key.asymmetricKeyType === 'ed25519' ? key : undefined;
  } catch {
    return undefined;
  }
}

export function publicKeyOf(privateKey: KeyObject): string {
  return KEY_PREFIX + createPublicKey(privateKey).export({ format: 'jwk' }).x;
}

/** The address is signed but not sent, so a message copied to another site or network fails there. */
function signedBytes(to: Addressee, body: string): Buffer {
  return Buffer.from(`groundwatch command ${ENVELOPE_VERSION}\n${to.network}\n${to.station}\n${body}`);
}

/** Signs a text for one site. The text travels as it was signed, so no canonical form of JSON is needed. */
export function seal(body: string, to: Addressee, privateKey: KeyObject): string {
  const signature = sign(null, signedBytes(to, body), privateKey).toString('base64url');
  return JSON.stringify({ v: ENVELOPE_VERSION, key: publicKeyOf(privateKey), signature, body });
}

export interface Envelope {
  readonly key: string;
  readonly signature: string;
  readonly body: string;
}

/** The parts of an envelope, NOT yet verified. Throws why it is none. */
export function readEnvelope(payload: Buffer): Envelope {
  if (payload.length > MAX_ENVELOPE_BYTES) throw new Error(`it is larger than ${MAX_ENVELOPE_BYTES} bytes`);
  let fields: Record<string, unknown>;
  try {
    fields = { ...JSON.parse(payload.toString()) };
  } catch {
    throw new Error('it is not JSON');
  }
  const { v, key, signature, body } = fields;
  if (typeof v === 'number' && v > ENVELOPE_VERSION) {
    throw new Error(`it has format ${v}, and this site knows ${ENVELOPE_VERSION}: send it with an older groundwatch`);
  }
  if (v !== ENVELOPE_VERSION || typeof key !== 'string' || typeof signature !== 'string' || typeof body !== 'string') {
    throw new Error('it is not signed');
  }
  return { key, signature, body };
}

/** The envelope, if one of the trusted keys signed it for this site. Throws why not. */
export function unseal(payload: Buffer, to: Addressee, trustedKeys: readonly string[]): Envelope {
  const envelope = readEnvelope(payload);
  if (!trustedKeys.includes(envelope.key)) throw new Error("its key is not among the site's maintenance.operatorKeys");
  const key = createPublicKey({
    key: { kty: 'OKP', crv: 'Ed25519', x: envelope.key.slice(KEY_PREFIX.length) },
    format: 'jwk',
  });
  if (!verify(null, signedBytes(to, envelope.body), key, Buffer.from(envelope.signature, 'base64url'))) {
    throw new Error('its signature is wrong, or was made for another site');
  }
  return envelope;
}
