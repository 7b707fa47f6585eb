import type { KeyObject } from 'node:crypto';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { nameSchema } from '../../config/fields.js';
import { type BrokerConfig, brokerSchema } from '../../config/site.js';
import { loadYaml } from '../../config/yaml.js';
import { InputError } from '../../errors.js';
import { parsePrivateKey } from '../signatures.js';

export interface Operator {
  path: string;
  network: string;
  broker: BrokerConfig;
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
  const schema = z.object({
    network: nameSchema,
    broker: brokerSchema(dirname(resolve(path))),
    key: z.string().transform((pem, context): KeyObject => {
      const key = parsePrivateKey(pem);
      if (!key) context.addIssue('is no Ed25519 private key; use the file that `groundwatch provision` wrote');
      return key ?? z.NEVER;
    }),
  });
  return { path, ...loadYaml(path, schema) };
}
