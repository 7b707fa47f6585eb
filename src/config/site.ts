import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { nameSchema, pathIn, systemsSchema } from './fields.js';
import { parseNumber } from './forgive.js';
import { loadYaml } from './yaml.js';

/** As `receiver.port`, it names standard input. */
export const STANDARD_INPUT: string = '-';

/** What u-blox receivers offer, likeliest first: ours, then the factory speeds of F9 and M8. */
export const BAUD_RATES: readonly number[] = [115_200, 38_400, 9600, 460_800, 230_400, 57_600, 19_200, 921_600, 4800];

export interface ReceiverConfig {
  port: string;
  baud: number | 'auto';
  configure: boolean;
  /** Without it, every epoch that comes is kept. */
  intervalSeconds?: number;
  /** Without it, every signal that comes is kept. */
  systems?: string;
  /** `L1` keeps the upper band alone. Without it, all are kept. */
  bands?: 'L1' | 'all';
}

export interface BrokerConfig {
  /** Never holds a login, so it is safe to show. */
  url: string;
  username?: string;
  password?: string;
  /** PEM text, or the absolute path of a PEM file. */
  ca?: string;
  keepaliveSeconds: number;
}

export interface SpoolConfig {
  maxMb: number;
  /** How long acknowledged data stay, for `resend` and for a hub that is restored from a backup. */
  keepHours: number;
}

export interface SiteConfig {
  /** The file as the user named it, for messages. */
  path: string;
  network: string;
  station: string;
  /** Other networks whose hubs must acknowledge this site's data too. */
  alsoServes: string[];
  dataDir: string;
  /** The site connects once in this time, and hangs up when it has delivered. Without it, it stays connected. */
  burstMinutes?: number;
  receiver: ReceiverConfig;
  broker: BrokerConfig;
  spool: SpoolConfig;
  maintenance: { operatorKeys: string[]; trialSeconds: number };
}

/** Each divides an hour, so that all stations with the same interval keep the same epochs. */
function isInterval(seconds: number): boolean {
  return [0.1, 0.2, 0.25, 0.5].includes(seconds) || (Number.isInteger(seconds) && seconds > 0 && 3600 % seconds === 0);
}

function readBaud(text: string, context: z.RefinementCtx): number | 'auto' {
  const baud = text.trim().toLowerCase() === 'auto' ? 'auto' : parseNumber(text.replace(/[\s_,.](?=\d{3}\b)/g, ''));
  if (baud === 'auto' || (baud !== undefined && BAUD_RATES.includes(baud))) return baud;
  context.addIssue(`give auto, or one of ${BAUD_RATES.toSorted((a, b) => a - b).join(', ')}`);
  return z.NEVER;
}

function receiverSchema(folder: string): z.ZodType<ReceiverConfig> {
  return z
    .object({
      port: z.string().trim().min(1),
      baud: z.string().transform(readBaud).default('auto'),
      configure: z.boolean().optional(),
      intervalSeconds: z
        .number()
        .refine(isInterval, 'give 0.1, 0.2, 0.25, 0.5, or whole seconds that divide an hour, such as 1, 5 or 30')
        .optional(),
      systems: systemsSchema.optional(),
      bands: z.enum(['L1', 'all']).optional(),
    })
    .transform(({ port, configure, ...rest }): ReceiverConfig => {
      if (port === STANDARD_INPUT) return { ...rest, port, configure: false };
      const path = /^COM\d+$/i.test(port) ? port : pathIn(folder).parse(port);
      if (configure === false) return { ...rest, port: path, configure };
      return { ...rest, port: path, configure: true, intervalSeconds: rest.intervalSeconds ?? 1 };
    });
}

/** Splits a login off the URL. Undefined unless it is an MQTT URL; a bare `host:port` is one. */
function readBrokerUrl(text: string): Pick<BrokerConfig, 'url' | 'username' | 'password'> | undefined {
  try {
    const url = new URL(text.includes('://') ? text : `mqtt://${text}`);
    // A password with a bare / ? or # would pass for a port and a path.
    const isCut = `${url.pathname}${url.search}${url.hash}`.includes('@');
    if (!/^mqtts?:$/.test(url.protocol) || url.hostname === '' || isCut) return undefined;
    const [username, password] = [url.username, url.password].map((part) => decodeURIComponent(part) || undefined);
    return { url: `${url.protocol}//${url.host}`, username, password };
  } catch {
    return undefined;
  }
}

export function brokerSchema(folder: string): z.ZodType<BrokerConfig> {
  return z
    .object({
      url: z.string().trim(),
      username: z.string().optional(),
      password: z.string().optional(),
      ca: z.string().trim().min(1).optional(),
      keepaliveSeconds: z.number().int().min(1).max(3600).default(30),
    })
    .transform(({ url, ca, ...rest }, context): BrokerConfig => {
      const complain = (key: string, message: string): void =>
        context.addIssue({ code: 'custom', path: [key], message });
      const address = readBrokerUrl(url);
      if (!address) {
        complain('url', 'give mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS');
        return z.NEVER;
      }
      const [username, password] = [rest.username ?? address.username, rest.password ?? address.password];
      if (password !== undefined && username === undefined) complain('password', 'give a username with it');
      if (ca && !address.url.startsWith('mqtts:')) complain('ca', 'this URL uses no TLS; start it with mqtts://');
      const authority = ca === undefined || ca.startsWith('-----BEGIN') ? ca : pathIn(folder).parse(ca);
      return { ...rest, url: address.url, username, password, ca: authority };
    });
}

export function siteSchema(path: string): z.ZodType<SiteConfig> {
  const folder = dirname(resolve(path));
  const operatorKey = z.string().regex(/^ed25519:[\w-]{43}$/, 'give a key as "groundwatch provision" wrote it');
  return z
    .object({
      network: nameSchema,
      station: nameSchema,
      alsoServes: z.array(nameSchema).max(8).default([]),
      dataDir: pathIn(folder).prefault('./data'),
      burstMinutes: z
        .number()
        .refine(
          (minutes) => minutes === 0 || (minutes >= 0.1 && minutes <= 1440),
          'give 0.1 to 1440, or 0 for no bursts',
        )
        .transform((minutes) => minutes || undefined)
        .optional(),
      receiver: receiverSchema(folder),
      broker: brokerSchema(folder),
      spool: z
        .object({
          maxMb: z.number().min(1).max(16_000).default(2000),
          keepHours: z.number().min(0).max(8760).default(48),
        })
        .prefault({}),
      maintenance: z
        .object({
          operatorKeys: z.array(operatorKey).default([]),
          trialSeconds: z.number().int().min(1).max(86_400).default(600),
        })
        .prefault({}),
    })
    .transform((config): SiteConfig => ({ ...config, path }));
}

/** Reads and checks a site.yaml. The port and the files that it names are not opened. */
export function loadSiteConfig(path: string): SiteConfig {
  return loadYaml(path, siteSchema(path));
}
