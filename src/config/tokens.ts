import { z } from 'zod';
import { pathIn } from './fields.js';
import { requiredSecret, type Secret, tokenSchema } from './secret.js';

/** `read` sees everything. `act` may also acknowledge, set a zero, record an event and mute. */
export type AccessRole = 'read' | 'act';

export interface NamedToken {
  /** Stands in the record of whatever is done with the token. */
  name: string;
  role: AccessRole;
  token: Secret;
}

export function namedTokensSchema(folder: string): z.ZodType<NamedToken[]> {
  const entry = z
    .object({
      role: z.enum(['read', 'act']).default('read'),
      token: tokenSchema.optional(),
      tokenFile: pathIn(folder).optional(),
    })
    .transform(({ role, token, tokenFile }, context) => ({
      role,
      token: requiredSecret('token', token, tokenFile, context),
    }));
  return z
    .map(z.string().regex(/^\P{C}{1,60}$/u, 'a name is one line of at most 60 characters'), entry)
    .transform((entries) => [...entries].map(([name, rest]) => ({ name, ...rest })));
}
