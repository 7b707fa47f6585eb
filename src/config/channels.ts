// The services that a notification route can use, as network.yaml describes them.
import { z } from 'zod';
import { pathIn } from './fields.js';
import { suggest } from './forgive.js';
import { optionalSecret, requiredSecret, type Secret, tokenSchema, webAddressSchema } from './secret.js';

export interface EmailConfig {
  kind: 'email';
  host: string;
  port: number;
  /** TLS from the first byte. Otherwise STARTTLS is used where the server offers it. */
  secure: boolean;
  login?: { username: string; password: Secret };
  ca?: string;
  from: string;
  to: string[];
}

export interface TelegramConfig {
  kind: 'telegram';
  url: string;
  token: Secret;
  chat: string;
}

/** A service that needs only an address, which is itself a secret, and perhaps a bearer token. */
export interface HookConfig {
  kind: 'slack' | 'discord' | 'teams' | 'ntfy' | 'webhook';
  url: Secret;
  token?: Secret;
}

/** A request of the user's own. Its address, form and body may hold placeholders. */
export interface TemplateConfig {
  kind: 'http';
  url: string;
  method: 'GET' | 'POST' | 'PUT';
  headers: ReadonlyMap<string, string>;
  token?: Secret;
  login?: { username: string; password: Secret };
  form?: ReadonlyMap<string, string>;
  body?: string;
  /** The most characters of `{{text}}`. */
  maxLength: number;
  /** What the answer must hold, for gateways that answer 200 whatever happened. */
  expect?: string;
}

export type ChannelConfig = EmailConfig | TelegramConfig | HookConfig | TemplateConfig;

export const PLACEHOLDER: RegExp = /\{\{\s*(\w+)\s*\}\}/g;
const PLACEHOLDERS: readonly string[] = ['text', 'title', 'level', 'station', 'network', 'link', 'id'];

const MAILBOX: string = String.raw`[^\s@<>,;"]+@[^\s@<>,;"]+`;
const addressSchema: z.ZodType<string, string> = z
  .string()
  .trim()
  .max(254)
  .regex(
    new RegExp(String.raw`^(${MAILBOX}|[^\p{C}<>@]*<${MAILBOX}>)$`, 'u'),
    'give an address such as duty@example.org, or "Duty <duty@example.org>"',
  );

/** A list, or addresses with commas or semicolons between them as a mail program writes them. */
const addressesSchema: z.ZodType<string[]> = z
  .array(z.string())
  .transform((entries) => entries.flatMap((entry) => entry.match(/(?:"[^"]*"|[^,;])+/g) ?? []))
  .transform((entries) => entries.filter((entry) => entry.trim() !== ''))
  .pipe(z.array(addressSchema).min(1).max(100));

interface TypedLogin {
  username?: string;
  password?: string;
  passwordFile?: string;
}

function loginFields(folder: string): { [Key in keyof TypedLogin]-?: z.ZodOptional<z.ZodType<string>> } {
  return { username: z.string().optional(), password: z.string().optional(), passwordFile: pathIn(folder).optional() };
}

function loginOf({ username, password, passwordFile }: TypedLogin, context: z.RefinementCtx): EmailConfig['login'] {
  if (username !== undefined)
    return { username, password: requiredSecret('password', password, passwordFile, context) };
  if ((password ?? passwordFile) !== undefined) context.addIssue('a password needs a username');
  return undefined;
}

function emailSchema(folder: string): z.ZodType<EmailConfig> {
  return z
    .object({
      server: z.string(),
      ...loginFields(folder),
      ca: pathIn(folder).optional(),
      from: addressSchema,
      to: addressesSchema,
    })
    .transform(({ server, ca, from, to, ...login }, context): EmailConfig => {
      const match = /^(?:(smtps?):\/\/)?(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?\/?$/i.exec(server.trim());
      if (!match || Number(match[4]) > 65_535) {
        const message = 'give smtp://host:587 or smtps://host:465, with the login under username and password';
        context.addIssue({ code: 'custom', path: ['server'], message });
        return z.NEVER;
      }
      const [, scheme, ipv6, name, typedPort] = match;
      const secure = scheme ? scheme.toLowerCase() === 'smtps' : typedPort === '465';
      const port = Number(typedPort ?? (secure ? 465 : 587));
      return { kind: 'email', host: ipv6 ?? name, port, secure, login: loginOf(login, context), ca, from, to };
    });
}

function telegramSchema(folder: string): z.ZodType<TelegramConfig> {
  return z
    .object({
      token: tokenSchema.optional(),
      tokenFile: pathIn(folder).optional(),
      chat: z
        .string()
        .trim()
        .regex(/^([-−–]?\d{1,20}|@\w{1,64})$/, 'give the number of the chat, such as -1001234567890, or "@channel"'),
      url: webAddressSchema.default('https://api.telegram.org'),
    })
    .transform(({ token, tokenFile, chat, url }, context) => ({
      kind: 'telegram',
      url,
      token: requiredSecret('token', token, tokenFile, context),
      chat: chat.replace(/^[−–]/, '-'),
    }));
}

export function hookSchema(kind: HookConfig['kind'], folder: string): z.ZodType<HookConfig> {
  return z.union([
    webAddressSchema.transform((url): HookConfig => ({ kind, url: { text: url } })),
    z
      .object({
        url: webAddressSchema.optional(),
        urlFile: pathIn(folder).optional(),
        token: tokenSchema.optional(),
        tokenFile: pathIn(folder).optional(),
      })
      .transform(
        ({ url, urlFile, token, tokenFile }, context): HookConfig => ({
          kind,
          url: requiredSecret('url', url, urlFile, context),
          token: optionalSecret('token', token, tokenFile, context),
        }),
      ),
  ]);
}

function templateSchema(folder: string): z.ZodType<TemplateConfig> {
  return z
    .object({
      url: webAddressSchema.refine((url) => !/^[^/]*\/\/[^/?]*\{\{/.test(url), 'the host may hold no placeholder'),
      method: z.enum(['GET', 'POST', 'PUT']).optional(),
      headers: z
        .map(
          z.string().regex(/^[\w-]+$/, 'a header is named with letters, digits and "-"'),
          z.string().regex(/^[\x20-\x7e]*$/, 'a header holds one line of ASCII'),
        )
        .default(new Map()),
      token: tokenSchema.optional(),
      tokenFile: pathIn(folder).optional(),
      ...loginFields(folder),
      form: z.map(z.string(), z.string({ error: 'must be text; put a placeholder in quotes' })).optional(),
      body: z.string({ error: 'must be text; put it in single quotes' }).optional(),
      maxLength: z.int().min(70).max(100_000).default(306),
      expect: z.string().min(1).optional(),
    })
    .transform(({ url, method, headers, token, tokenFile, form, body, maxLength, expect, ...login }, context) => {
      const used = [...[url, body, ...(form?.values() ?? [])].join(' ').matchAll(PLACEHOLDER)].map(([, name]) => name);
      const stray = used.find((name) => !PLACEHOLDERS.includes(name));
      if (stray) context.addIssue(`there is no placeholder {{${stray.slice(0, 40)}}}; ${suggest(stray, PLACEHOLDERS)}`);
      else if (used.length === 0) context.addIssue('put {{text}} where the message belongs: in url, form or body');
      const hasContent = (form ?? body) !== undefined;
      if (form && body !== undefined) context.addIssue('give form or body, not both');
      if (hasContent && method === 'GET') context.addIssue('a GET has no form or body; put {{text}} in the url');
      return {
        kind: 'http',
        url,
        method: method ?? (hasContent ? 'POST' : 'GET'),
        headers,
        token: optionalSecret('token', token, tokenFile, context),
        login: loginOf(login, context),
        form,
        body,
        maxLength,
        expect,
      };
    });
}

/** A route has exactly one of these keys. */
export function channelFields(folder: string): Record<ChannelConfig['kind'], z.ZodOptional<z.ZodType<ChannelConfig>>> {
  return {
    email: emailSchema(folder).optional(),
    telegram: telegramSchema(folder).optional(),
    slack: hookSchema('slack', folder).optional(),
    discord: hookSchema('discord', folder).optional(),
    teams: hookSchema('teams', folder).optional(),
    ntfy: hookSchema('ntfy', folder).optional(),
    http: templateSchema(folder).optional(),
    webhook: hookSchema('webhook', folder).optional(),
  };
}
