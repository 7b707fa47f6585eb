import { createPrivateKey } from 'node:crypto';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { NAME_PATTERN } from '../../config/fields.js';
import { suggest } from '../../config/forgive.js';
import { isLoopback } from '../../config/hub.js';
import { loadNetworkConfig, type NetworkConfig } from '../../config/network.js';
import { InputError } from '../../errors.js';
import { type Account, usernameOf } from '../access.js';
import { mosquittoFiles } from '../mosquitto.js';
import { generatePrivateKey, publicKeyOf } from '../signatures.js';
import { AccountBook, DEFAULT_NAME, fileOf } from './accounts.js';
import { type BrokerAddress, brokerAddress, CERT, hubAdvice, KEY, prepareBroker } from './broker.js';
import { writeAccountFile } from './files.js';
import { SecretsFolder } from './folder.js';
import { nextSteps } from './next-steps.js';

export interface ProvisionOptions {
  broker?: string;
  ca?: string;
  out?: string;
  port?: string;
  operator?: string;
  viewer?: string;
  renew?: boolean;
  revoke?: boolean;
}

export interface Provisioned {
  /** The paths of the files that have changed. */
  written: string[];
  /** For the user, in order. The last says what to do next. */
  messages: string[];
}

/** Writes the accounts, certificates and configurations that a network's sites, hub and operators need. */
export function provision(path: string, stations: string[], options: ProvisionOptions): Provisioned {
  const messages: string[] = [];
  const say = (text: string): void => void messages.push(text);
  const config = loadNetworkConfig(path);
  const folder = new SecretsFolder(options.out ?? join(dirname(path), 'secrets'));
  const book = new AccountBook(folder);
  const named = namedAccounts(config, book, stations, options);
  const isNewFolder = !existsSync(folder.root);
  const address = brokerAddress(options.broker, config, folder);
  const ca = prepareBroker(address, options.ca, folder);
  const keysBefore = operatorKeys(book, config.name);
  if (isNewFolder) folder.write('.gitignore', '*\n');

  if (options.revoke) for (const account of named) book.revoke(account);
  else {
    admitHub(config, book, folder);
    for (const account of wantedAccounts(config, book, named)) {
      const warning = admit(
        account,
        book,
        folder,
        { ...options, renew: options.renew && named.includes(account) },
        { url: address.url, ca },
      );
      if (warning) say(warning);
    }
  }
  refreshSites(book, folder);
  book.save();
  writeMosquitto(book, folder, address);

  if (folder.written.length === 0) say('Nothing has changed.');
  const keys = operatorKeys(book, config.name);
  if (keysBefore.length > 0 && keys.length > 0 && keys.join() !== keysBefore.join()) {
    say(
      `Tell the sites in the field of the new operators:\n  groundwatch ctl config set all 'maintenance.operatorKeys=[${keys.join(', ')}]'`,
    );
  }
  if (!address.tls && !isLoopback(address.host))
    say('Warning: mqtt:// sends passwords in the clear; use mqtts:// outside a VPN.');
  const advice = hubAdvice(address, config, folder);
  if (advice) say(`For the hub, put this in ${path}:\n\n${advice}\n`);
  const steps = nextSteps(path, folder, keysBefore.length === 0);
  // After the lines for network.yaml they are comments, so that all may be pasted together.
  if (steps.length > 0) say(['Next:', ...steps].map((line) => (advice ? `# ${line}` : line)).join('\n'));
  return { written: [...new Set(folder.written)].map((name) => folder.path(name)), messages };
}

function namedAccounts(
  config: NetworkConfig,
  book: AccountBook,
  stations: string[],
  options: ProvisionOptions,
): Account[] {
  const network = config.name;
  const ids = options.revoke ? book.of(network, 'site').map(({ name }) => name) : config.stations.map(({ id }) => id);
  const named = stations.map((typed): Account => {
    const name = ids.find((id) => id.toLowerCase() === typed.toLowerCase());
    if (!name) throw new InputError(`${config.path}: there is no site "${typed}"; ${suggest(typed, ids)}`);
    const owner = config.hub.shares.get(name);
    if (owner && !options.revoke)
      throw new InputError(`${name} is shared from the network ${owner}; provision it there`);
    return { role: 'site', network, name };
  });
  for (const role of ['operator', 'viewer'] as const) {
    const name = options[role];
    if (name === undefined) continue;
    if (!NAME_PATTERN.test(name)) throw new InputError(`--${role}: a name has 1 to 32 of A-Z, a-z, 0-9, "_" and "-"`);
    if (options.revoke && !book.of(network, role).some((account) => account.name === name)) {
      throw new InputError(`--${role}: the network ${network} has no ${role} "${name}"; check the name`);
    }
    named.push({ role, network, name });
  }
  if (options.renew && options.revoke) throw new InputError('give --renew or --revoke, not both');
  if ((options.renew || options.revoke) && named.length === 0) {
    throw new InputError('--renew and --revoke cut their holders off, so name the stations, --operator or --viewer');
  }
  return named;
}

/** Those named, or else every site; and an operator, if the network has none. */
function wantedAccounts(config: NetworkConfig, book: AccountBook, named: readonly Account[]): Account[] {
  const network = config.name;
  const sites = config.stations
    .filter(({ id, source }) => !source && !config.hub.shares.has(id))
    .map(({ id }): Account => ({ role: 'site', network, name: id }));
  const wanted = named.length > 0 ? [...named] : [...sites, ...book.of(network, 'operator')];
  if (![...wanted, ...book.of(network, 'operator')].some(({ role }) => role === 'operator')) {
    wanted.push({ role: 'operator', network, name: DEFAULT_NAME });
  }
  return wanted;
}

function admitHub(config: NetworkConfig, book: AccountBook, folder: SecretsFolder): void {
  const shares = [...config.hub.shares].map(([station, network]) => ({ network, station }));
  const hub: Account = { role: 'hub', network: config.name, name: DEFAULT_NAME, shares };
  const password = book.admit(hub, folder.read(fileOf(hub)) === undefined);
  if (password) folder.write(fileOf(hub), `${password}\n`);
}

/** Gives a warning, if there is one. */
function admit(
  account: Account,
  book: AccountBook,
  folder: SecretsFolder,
  options: ProvisionOptions,
  broker: { url: string; ca?: string },
): string | undefined {
  const isNew = folder.read(fileOf(account)) === undefined;
  const password = book.admit(account, options.renew === true);
  if (!password && isNew) {
    return `${usernameOf(account)} keeps its password, but ${folder.path(fileOf(account))} is gone; --renew makes another.`;
  }
  // An operator's key outlives a new password, since every site in the field trusts it.
  const key = account.role === 'operator' && isNew ? generatePrivateKey() : undefined;
  if (key) book.admit({ ...account, publicKey: publicKeyOf(createPrivateKey(key)) }, false);
  writeAccountFile(folder, account, {
    'receiver.port': account.role === 'site' ? options.port : undefined,
    'broker.url': isNew || options.broker ? broker.url : undefined,
    'broker.username': usernameOf(account),
    'broker.password': password,
    'broker.ca': broker.ca,
    key,
  });
  return undefined;
}

function operatorKeys(book: AccountBook, network: string): string[] {
  return book.of(network, 'operator').flatMap(({ publicKey }) => publicKey ?? []);
}

/** Gives every site's file its network's operators, and the other hubs that it serves. */
function refreshSites(book: AccountBook, folder: SecretsFolder): void {
  for (const site of book.all.filter(({ role }) => role === 'site')) {
    const text = folder.read(fileOf(site));
    if (text === undefined) continue;
    const served = book.all
      .filter(({ shares }) => shares?.some(({ network, station }) => network === site.network && station === site.name))
      .map(({ network }) => network);
    writeAccountFile(folder, site, {
      alsoServes: served.length > 0 || /^alsoServes:/m.test(text) ? served : undefined,
      'maintenance.operatorKeys': operatorKeys(book, site.network),
    });
  }
}

function writeMosquitto(book: AccountBook, folder: SecretsFolder, { host, port, tls }: BrokerAddress): void {
  const [cert, key] = [folder.read(CERT), folder.read(KEY)];
  const listener = {
    port,
    host: isLoopback(host) ? host : undefined,
    tls,
    identity: cert && key ? { cert, key } : undefined,
  };
  for (const [name, content] of Object.entries(mosquittoFiles(book.all, listener)))
    folder.write(`mosquitto/${name}`, content);
}
