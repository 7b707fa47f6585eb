import { z } from 'zod';
import { pathIn } from './fields.js';

export interface NtripSource {
  kind: 'ntrip';
  host: string;
  port: number;
  tls: boolean;
  mountPoint: string;
  username?: string;
  password?: string;
  passwordFile?: string;
  /** The path of the certificate that signed the caster's, where the system does not trust it. */
  ca?: string;
  /** Whether the caster is told the station's position, without which some send nothing. */
  sendPosition: boolean;
}

/** A stream that the hub fetches itself, in place of a site's MQTT. */
export type SourceConfig =
  NtripSource | { kind: 'tcp'; host: string; port: number } | { kind: 'serial'; path: string; baud: number };

type Address = Omit<NtripSource, 'sendPosition'> | Extract<SourceConfig, { kind: 'tcp' }>;

/** Casters publish their addresses with `http` as often as with `ntrip`; `tcpcli` is RTKLIB's word. */
const SCHEMES: ReadonlyMap<string, { kind: 'ntrip' | 'tcp'; tls: boolean; port?: number }> = new Map([
  ['ntrip', { kind: 'ntrip', tls: false, port: 2101 }],
  ['ntrips', { kind: 'ntrip', tls: true, port: 443 }],
  ['http', { kind: 'ntrip', tls: false, port: 80 }],
  ['https', { kind: 'ntrip', tls: true, port: 443 }],
  ['tcp', { kind: 'tcp', tls: false }],
  ['tcpcli', { kind: 'tcp', tls: false }],
]);

/** The login runs to the last `@`, so that a password may hold `@`, `/` or `#` as it is. `URL` would cut it there. */
const URL_PARTS: RegExp =
  /^(\w+):\/\/(?:([^:]*)(?::(.*))?@)?(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?(?:\/+([^/]*)\/*)?$/i;
const DEFAULT_BAUD: number = 115_200;

function unescaped(text: string | undefined): string | undefined {
  try {
    return text && decodeURIComponent(text);
  } catch {
    // A percent sign that starts no escape is meant as it stands.
    return text;
  }
}

/** An address, or what is wrong with it. That never quotes the URL, which may hold a password. */
function parseAddress(url: string): Address | string {
  const [, name = '', username, password, ipv6, hostName, digits, mountPoint = ''] = URL_PARTS.exec(url.trim()) ?? [];
  const scheme = SCHEMES.get(name.toLowerCase());
  if (!scheme) {
    return 'give "ntrip://caster.example.org:2101/MOUNT" (ntrips:// for TLS), "tcp://host:5015", or { port: /dev/ttyUSB0 }';
  }
  const host = ipv6 ?? hostName;
  const port = Number(digits ?? scheme.port ?? 0);
  if (port < 1 || port > 65_535) return 'give a port from 1 to 65535 after the host, as in "tcp://host:5015"';
  if (scheme.kind === 'tcp') {
    const plain = username === undefined && mountPoint === '';
    return plain ? { kind: 'tcp', host, port } : 'plain TCP has no login or mount point; for a caster write ntrip://';
  }
  if (!/^[!-~]{1,100}$/.test(mountPoint)) {
    return 'end the URL with a mount point, which has no spaces or accents, as in "ntrip://caster.example.org:2101/MOUNT"';
  }
  const login = username === undefined ? {} : { username: unescaped(username), password: unescaped(password) };
  return { kind: 'ntrip', host, port, tls: scheme.tls, mountPoint, ...login };
}

interface Typed {
  url?: string;
  username?: string;
  password?: string;
  passwordFile?: string;
  ca?: string;
  sendPosition?: boolean;
  port?: string;
  baud?: number;
}

/** The source, or what is wrong with it. */
function toSource({ url, port, baud, ...ntrip }: Typed): SourceConfig | string {
  const [stray] = Object.keys(ntrip);
  const misplaced = stray && `"${stray}" is for an ntrip:// url; remove it`;
  if (url === undefined) {
    if (port === undefined) return 'give a url, or the port of a serial device';
    return misplaced || { kind: 'serial', path: port, baud: baud ?? DEFAULT_BAUD };
  }
  if (port !== undefined || baud !== undefined)
    return 'port and baud are for a serial device; put a TCP port in the url';
  const address = parseAddress(url);
  if (typeof address === 'string') return address;
  if (address.kind === 'tcp') return misplaced || address;
  const passwords = [address.password, ntrip.password, ntrip.passwordFile].filter((given) => given !== undefined);
  if (passwords.length > 1) return 'give the password once: in the url, as password, or in a passwordFile';
  if (address.username !== undefined && ntrip.username !== undefined) return 'give the username once';
  if (passwords.length > 0 && (address.username ?? ntrip.username) === undefined) return 'give a username too';
  if (ntrip.ca && !address.tls) return '"ca" is for TLS; write ntrips:// in the url, or remove it';
  return { sendPosition: false, ...address, ...ntrip };
}

/** A station's `source` in a network.yaml that lies in `folder`: a URL, a serial device, or keys that say more. */
export function sourceSchema(folder: string): z.ZodType<SourceConfig> {
  const keys = z.object({
    url: z.string().max(1000).optional(),
    username: z.string().optional(),
    password: z.string().optional(),
    passwordFile: pathIn(folder).optional(),
    ca: pathIn(folder).optional(),
    sendPosition: z.boolean().optional(),
    port: z.string().min(1).optional(),
    baud: z.int().min(1200).max(4_000_000).optional(),
  });
  return z.union([z.string().max(1000), keys]).transform((typed, context): SourceConfig => {
    const isDevice = typeof typed === 'string' && /^(\/|COM\d+$)/i.test(typed);
    const source = toSource(typeof typed !== 'string' ? typed : isDevice ? { port: typed } : { url: typed });
    if (typeof source !== 'string') return source;
    context.addIssue(source);
    return z.NEVER;
  });
}

/** Names a source for logs and pages, without its login. */
export function describeSource(source: SourceConfig): string {
  if (source.kind === 'serial') return source.path;
  const address = `${source.host.includes(':') ? `[${source.host}]` : source.host}:${source.port}`;
  return source.kind === 'tcp' ? `tcp://${address}` : `ntrip${source.tls ? 's' : ''}://${address}/${source.mountPoint}`;
}
