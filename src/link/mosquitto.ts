import { rulesOf, usernameOf } from './access.js';
import type { Identity } from './certificates.js';
import type { StoredAccount } from './credentials.js';

/** Above any message of the contract. Mosquitto drops a client that sends more. */
export const MAX_PACKET_BYTES: number = 262_144;
const HEADER: string = '# Written by `groundwatch provision`, which overwrites it.';
const FOLDER: string = '/etc/mosquitto';

export interface Listener {
  port: number;
  /** Without it, every address of the machine. */
  host?: string;
  tls: boolean;
  /** Without it, the user puts a certificate and its key under the same names. */
  identity?: Identity;
}

/** What goes in /etc/mosquitto, by path, to give Mosquitto 2 the embedded broker's accounts and rules. */
export function mosquittoFiles(accounts: readonly StoredAccount[], listener: Listener): Record<string, string> {
  const acl = accounts.flatMap((account) => [
    '',
    `user ${usernameOf(account)}`,
    ...Object.entries(rulesOf(account)).flatMap(([access, filters]) =>
      filters.map((filter: string) => `topic ${access} ${filter}`),
    ),
  ]);
  const settings = [
    'allow_anonymous false',
    `password_file ${FOLDER}/groundwatch.passwords`,
    `acl_file ${FOLDER}/groundwatch.acl`,
    `max_packet_size ${MAX_PACKET_BYTES}`,
    '# Commands and updates wait as retained messages, so they must outlive the broker.',
    'persistence true',
    'autosave_interval 60',
    `listener ${listener.port} ${listener.host ?? ''}`.trim(),
    ...(listener.tls ? [`certfile ${FOLDER}/groundwatch.cert`, `keyfile ${FOLDER}/groundwatch.key`] : []),
  ];
  const text = (lines: readonly string[]): string => `${lines.join('\n')}\n`;
  return {
    'groundwatch.passwords': text(accounts.map((account) => `${usernameOf(account)}:${account.passwordHash}`)),
    'groundwatch.acl': text([HEADER, ...acl]),
    'conf.d/groundwatch.conf': text([HEADER, ...settings]),
    ...(listener.identity && { 'groundwatch.cert': listener.identity.cert, 'groundwatch.key': listener.identity.key }),
  };
}
