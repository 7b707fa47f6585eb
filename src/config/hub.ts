import { resolve } from 'node:path';
import { z } from 'zod';
import { MS_PER_DAY } from '../gnss/time.js';
import { duration } from './duration.js';
import { nameSchema, pathIn } from './fields.js';
import { type Notifications, notificationFields } from './notify.js';
import { tokenSchema } from './secret.js';
import { type NamedToken, namedTokensSchema } from './tokens.js';

export interface ListenAddress {
  host: string;
  /** 0 takes any free port. */
  port: number;
}

export interface EmbeddedBrokerConfig {
  kind: 'embedded';
  listen: ListenAddress;
  /** The path of the accounts that `provision` writes. With it, every client must log in. */
  credentials?: string;
  /** Paths of PEM files. With them, the listener speaks TLS only. */
  tls?: { cert: string; key: string };
}

export interface ExternalBrokerConfig {
  kind: 'external';
  url: string;
  username?: string;
  password?: string;
  passwordFile?: string;
  /** The path of the certificate that signed the broker's, where the system does not trust it. */
  ca?: string;
}

export interface HubConfig extends Notifications {
  dataDir: string;
  mqtt: EmbeddedBrokerConfig | ExternalBrokerConfig;
  http: { listen: ListenAddress; token?: string; tokenFile?: string; tokens?: NamedToken[] };
  /** How much longer than usual an epoch waits for a station. */
  deadlineSeconds: number;
  /** By station: the network that its site.yaml names, where that is another. */
  shares: ReadonlyMap<string, string>;
  retention: { observationDays: number; solutionDays: number; minFreeMb: number; asideMb: number };
  /** Scheduled backups. */
  backup?: { dir: string; everyMs: number; keep: number };
  rinex?: { dir: string; intervalSeconds: number };
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1)$/i.test(host);
}

export function formatAddress({ host, port }: ListenAddress): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** `host:port`, `[::1]:port`, or a port alone, which stays on loopback. */
function listenSchema(defaultPort: number): z.ZodType<ListenAddress, string> {
  return z.string().transform((text, context): ListenAddress => {
    const match = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]+)) ?: ?)?(\d{1,5})$/i.exec(text.trim());
    if (!match || Number(match[3]) > 65_535) {
      context.addIssue(`give an address and a port, such as "127.0.0.1:${defaultPort}" or "0.0.0.0:${defaultPort}"`);
      return z.NEVER;
    }
    return { host: match[1] ?? match[2] ?? '127.0.0.1', port: Number(match[3]) };
  });
}

/** The message never quotes the URL, which may hold a password. */
const urlSchema: z.ZodType<string, string> = z
  .string()
  .refine(
    (url) => /^(mqtt|ws)s?:\/\/[^/]/i.test(url) && URL.canParse(url),
    'give a URL such as "mqtts://broker.example.org:8883"',
  );

function mqttSchema(folder: string): z.ZodType<HubConfig['mqtt']> {
  return z
    .object({
      listen: listenSchema(1883).optional(),
      credentials: pathIn(folder).optional(),
      tls: z.object({ cert: pathIn(folder), key: pathIn(folder) }).optional(),
      url: urlSchema.optional(),
      username: z.string().optional(),
      password: z.string().optional(),
      passwordFile: pathIn(folder).optional(),
      ca: pathIn(folder).optional(),
    })
    .transform(({ listen, credentials, tls, url, ...login }, context): HubConfig['mqtt'] => {
      if (url === undefined) {
        const [stray] = Object.keys(login);
        if (stray) context.addIssue(`"${stray}" is for an external broker; give its url too, or remove "${stray}"`);
        if (listen && !isLoopback(listen.host) && !credentials) {
          context.addIssue(
            'beyond loopback the broker needs "credentials", a file that `groundwatch provision` writes; or listen on 127.0.0.1',
          );
        }
        return { kind: 'embedded', listen: listen ?? { host: '127.0.0.1', port: tls ? 8883 : 1883 }, credentials, tls };
      }
      if (listen || credentials || tls) {
        context.addIssue('listen, credentials and tls are for the embedded broker, and url for another; not both');
      }
      if (login.password !== undefined && login.passwordFile)
        context.addIssue('give password or passwordFile, not both');
      return { kind: 'external', url, ...login };
    });
}

/** The `hub` key of a network.yaml that lies in `folder`. Every part of it has a default. */
export function hubSchema(folder: string): z.ZodType<HubConfig> {
  return z
    .object({
      dataDir: pathIn(folder).default(resolve(folder, 'data')),
      mqtt: mqttSchema(folder).prefault({}),
      http: z
        .object({
          listen: listenSchema(8080).prefault('8080'),
          token: tokenSchema.optional(),
          tokenFile: pathIn(folder).optional(),
          tokens: namedTokensSchema(folder).optional(),
        })
        .refine(({ token, tokenFile }) => !(token && tokenFile), 'give token or tokenFile, not both')
        .refine(
          ({ listen, token, tokenFile, tokens }) =>
            isLoopback(listen.host) || (token ?? tokenFile ?? tokens?.[0]) !== undefined,
          'beyond loopback the dashboard needs a token; add "token", or listen on 127.0.0.1',
        )
        .prefault({}),
      ...notificationFields(folder),
      deadlineSeconds: z.number().min(0.05).max(60).default(2),
      shares: z.map(nameSchema, nameSchema).default(new Map()),
      retention: z
        .object({
          observationDays: z.int().min(2).default(30),
          solutionDays: z.int().min(2).default(400),
          minFreeMb: z.number().min(0).default(500),
          asideMb: z.number().min(0).max(100_000).default(200),
        })
        .prefault({}),
      backup: z
        .object({
          dir: pathIn(folder),
          every: duration('1min', '365d').default(MS_PER_DAY),
          keep: z.int().min(1).max(1000).default(7),
        })
        .transform(({ every, ...rest }) => ({ ...rest, everyMs: every }))
        .optional(),
      rinex: z.object({ dir: pathIn(folder), intervalSeconds: z.int().min(1).max(3600).default(30) }).optional(),
    })
    .prefault({});
}
