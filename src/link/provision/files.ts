/** The YAML files of sites, operators and viewers. What a user has changed in one stays, but for the keys set here. */
import { type Document, isMap, parseDocument } from 'yaml';
import { fold } from '../../config/forgive.js';
import { InputError } from '../../errors.js';
import type { Account } from '../access.js';
import { fileOf } from './accounts.js';
import type { SecretsFolder } from './folder.js';

function template({ role, network, name }: Account): string {
  const head = `# Written by \`groundwatch provision\`. Keep it private: it lets its holder act as the ${role} ${name}.\nnetwork: ${network}\n`;
  if (role !== 'site') return head;
  return `${head}station: ${name}
dataDir: ./data
receiver:
  # /dev/gnss is the u-blox receiver on USB; the header's UART is /dev/serial0, or /dev/ttyAMA0 on a Pi 5.
  port: /dev/gnss
  baud: auto
  configure: true
  intervalSeconds: 1
`;
}

/** Sets values by dotted key; undefined ones are left as they are. */
export function writeAccountFile(folder: SecretsFolder, account: Account, values: Record<string, unknown>): void {
  const name = fileOf(account);
  const document: Document = parseDocument(folder.read(name) ?? template(account), { schema: 'failsafe' });
  if (document.errors.length > 0 || !isMap(document.contents)) {
    throw new InputError(`${folder.path(name)}: is not valid YAML; mend it, or remove it and give --renew`);
  }
  for (const [key, value] of Object.entries(values)) {
    if (value !== undefined) document.setIn(asTyped(document, key.split('.')), value);
  }
  folder.write(name, document.toString({ lineWidth: 0 }));
}

/** A path of keys in the file's own spelling. */
function asTyped(document: Document, keys: readonly string[]): string[] {
  const path: string[] = [];
  for (const key of keys) {
    const node = document.getIn(path);
    const typed = isMap(node) ? node.items.map((pair) => String(pair.key)) : [];
    path.push(typed.find((other) => fold(other) === fold(key)) ?? key);
  }
  return path;
}
