import { createHash } from 'node:crypto';
import {
  ackTopic,
  dataTopic,
  everySiteFilter,
  healthTopic,
  networkTopic,
  type SiteAddress,
  siteTopic,
} from './topics.js';

export type Role = 'site' | 'hub' | 'operator' | 'viewer';
export const ROLES: readonly Role[] = ['site', 'hub', 'operator', 'viewer'];

export interface Account {
  readonly role: Role;
  readonly network: string;
  /** A site's station, or the name of a person or program. */
  readonly name: string;
  /** For a hub: the sites of other networks that serve it too. */
  readonly shares?: readonly SiteAddress[];
}

/** Topic filters. `deny` overrides the others, as it does in Mosquitto. */
export interface Rules {
  readonly read: readonly string[];
  readonly write: readonly string[];
  readonly deny: readonly string[];
}

/** Names hold no dot, so no two accounts share a user name. */
export function usernameOf(account: Account): string {
  return `${account.role}.${account.network}.${account.name}`;
}

/**
 * A broker drops a client when another connects with its id, and Mosquitto lets anyone take any id.
 * This one stays the same across restarts, yet only the holder of the password can know it.
 */
export function clientIdFor(username: string, password: string): string {
  return `${username}.${createHash('sha256').update(`client id\n${password}`).digest('hex').slice(0, 16)}`;
}

/** The one statement of who may do what: the embedded broker enforces it, and Mosquitto's ACL file is written from it. */
export function rulesOf({ role, network, name, shares = [] }: Account): Rules {
  const everything = `${networkTopic(network)}/#`;
  const updates = `${networkTopic(network, 'update')}/#`;
  const maintenance = [updates, ...['command', 'report'].map((kind) => `${everySiteFilter(network, kind)}/+`)];
  switch (role) {
    case 'site': {
      const site = { network, station: name };
      const [acks, commands, reports] = ['ack', 'command', 'report'].map((kind) => `${siteTopic(site, kind)}/+`);
      // It writes to its command topics only to clear them; it cannot sign a command.
      return {
        read: [acks, commands, updates],
        write: [dataTopic(site), healthTopic(site), commands, reports],
        deny: [],
      };
    }
    case 'hub':
      return {
        read: [everything, ...shares.flatMap((site) => [dataTopic(site), healthTopic(site)])],
        write: [everything, ...shares.map((site) => ackTopic(site, network))],
        deny: maintenance,
      };
    case 'operator':
      return { read: [everything], write: maintenance, deny: [] };
    case 'viewer':
      return { read: [everything], write: [], deny: maintenance };
  }
}

/** Whether some topic matches both. Either may be a filter or a plain topic. */
function overlaps(first: readonly string[], second: readonly string[]): boolean {
  for (let level = 0; level < Math.max(first.length, second.length); level++) {
    const [a, b] = [first[level], second[level]];
    if (a === '#' || b === '#') return true;
    if (a === undefined || b === undefined || (a !== b && a !== '+' && b !== '+')) return false;
  }
  return true;
}

/** The rules split into levels, kept because the broker asks for every message. */
const splitRules: WeakMap<Account, Record<keyof Rules, string[][]>> = new WeakMap();

function touches(account: Account, kind: keyof Rules, topic: string): boolean {
  let rules = splitRules.get(account);
  if (!rules) {
    const { read, write, deny } = rulesOf(account);
    const split = (filters: readonly string[]): string[][] => filters.map((filter) => filter.split('/'));
    rules = { read: split(read), write: split(write), deny: split(deny) };
    splitRules.set(account, rules);
  }
  const levels = topic.split('/');
  return rules[kind].some((filter) => overlaps(filter, levels));
}

export function mayPublish(account: Account, topic: string): boolean {
  return !/[+#]/.test(topic) && touches(account, 'write', topic) && !touches(account, 'deny', topic);
}

export function mayReceive(account: Account, topic: string): boolean {
  return touches(account, 'read', topic) && !touches(account, 'deny', topic);
}

/** A filter may be wider than the account's rights, so every delivery must pass `mayReceive` as well. */
export function maySubscribe(account: Account, filter: string): boolean {
  return touches(account, 'read', filter);
}
