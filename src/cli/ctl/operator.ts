import type { KeyObject } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { nameSchema } from '../../config/fields.js';
import { fileError } from '../../config/file-error.js';
import { loadYaml } from '../../config/yaml.js';
import { InputError } from '../../errors.js';
import { parsePrivateKey } from '../../link/signatures.js';

export interface Operator {
  path: string;
  network: string;
  broker: { url: string; username?: string; password?: string; ca?: string };
  key: KeyObject;
}

export const USUAL_PLACE: string = '~/.config/groundwatch/operator.yaml';

/** An operator's file, as `provision` writes it. No message quotes a value, since most are secrets. */
export function loadOperator(given: string | undefined): Operator {
  const path = given ?? join(homedir(), USUAL_PLACE.slice(1));
  if (!given && !existsSync(path)) {
    throw new InputError(
      `there is no ${path}; copy there the operator's file that \`groundwatch provision\` wrote, or give --as FILE`,
    );
  }
  const isBrokerUrl = (text: string): boolean => /^(mqtt|ws)s?:\/\/./.test(text) && URL.canParse(text);
  const schema = z.object({
    network: nameSchema,
    broker: z.object({
      url: z.string().refine(isBrokerUrl, 'give a URL such as "mqtts://hub.example.org:8883"'),
      username: z.string().optional(),
      password: z.string().optional(),
      ca: z.string().optional(),
    }),
    key: z.string().transform((pem, context): KeyObject => {
      const key = parsePrivateKey(pem);
      if (!key) context.addIssue('is no Ed25519 private key; use the file that `groundwatch provision` wrote');
      return key ?? z.NEVER;
    }),
  });
  const { network, broker, key } = loadYaml(path, schema);
  return { path, network, key, broker: { ...broker, ca: broker.ca && pemOf(broker.ca, dirname(path)) } };
}

function pemOf(textOrPath: string, folder: string): string {
  if (textOrPath.startsWith('-----BEGIN')) return textOrPath;
  try {
    return readFileSync(resolve(folder, textOrPath), 'utf8');
  } catch (error) {
    throw fileError(resolve(folder, textOrPath), 'read', error);
  }
}
