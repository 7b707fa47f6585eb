import { rulesOf, usernameOf } from './access.js';
import type { StoredAccount } from './credentials.js';

/** Above any message of the contract. Mosquitto drops a client that sends more. */
const MAX_PACKET_BYTES: number = 262_144;
const HEADER: string = '# Written by `groundwatch provision`, which overwrites it.';

/** What goes in /etc/mosquitto, by path, to give Mosquitto 2 the embedded broker's accounts and rules. */
export function mosquittoFiles(accounts: readonly StoredAccount[]): Record<string, string> {
  const acl = accounts.flatMap((account) => [
    '',
    `user ${usernameOf(account)}`,
    ...Object.entries(rulesOf(account)).flatMap(([access, filters]) =>
      filters.map((filter: string) => `topic ${access} ${filter}`),
    ),
  ]);
  const settings = [
    '# Give the listeners and their certificates in a file of your own.',
    'allow_anonymous false',
    'password_file /etc/mosquitto/groundwatch.passwords',
    'acl_file /etc/mosquitto/groundwatch.acl',
    `max_packet_size ${MAX_PACKET_BYTES}`,
    '# Commands and updates wait as retained messages, so they must outlive the broker.',
    'persistence true',
    'autosave_interval 60',
  ];
  const text = (lines: readonly string[]): string => `${lines.join('\n')}\n`;
  return {
    'groundwatch.passwords': text(accounts.map((account) => `${usernameOf(account)}:${account.passwordHash}`)),
    'groundwatch.acl': text([HEADER, ...acl]),
    'conf.d/groundwatch.conf': text([HEADER, ...settings]),
  };
}
