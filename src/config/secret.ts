import { z } from 'zod';

/** Typed into the configuration, or kept in a file of its own. */
export type Secret = { text: string } | { path: string };

/** An HTTP header holds no other characters. */
export const tokenSchema: z.ZodString = z
  .string()
  .regex(/^[\x21-\x7e]{1,1000}$/, 'a token has only ASCII letters, digits and punctuation, with no spaces');

export function isWebAddress(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}

/** The message never quotes the address, which may hold a secret. */
export const webAddressSchema: z.ZodType<string> = z
  .string()
  .refine(isWebAddress, 'give an address that starts http:// or https://');

/** From the keys `<key>` and `<key>File`, of which at most one may be given. */
export function optionalSecret(
  key: string,
  text: string | undefined,
  path: string | undefined,
  context: z.RefinementCtx,
): Secret | undefined {
  if (text !== undefined && path !== undefined) context.addIssue(`give ${key} or ${key}File, not both`);
  if (text !== undefined) return { text };
  return path === undefined ? undefined : { path };
}

export function requiredSecret(...[key, text, path, context]: Parameters<typeof optionalSecret>): Secret {
  const secret = optionalSecret(key, text, path, context);
  if (!secret) context.addIssue(`give ${key} or ${key}File`);
  return secret ?? z.NEVER;
}
