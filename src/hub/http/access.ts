import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { Context, MiddlewareHandler } from 'hono';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import { type HubConfig, isLoopback } from '../../config/hub.js';
import type { AccessRole } from '../../config/tokens.js';
import { InputError } from '../../errors.js';
import { MS_PER_DAY } from '../../gnss/time.js';
import { readSecret, secretOf } from '../secrets.js';
import { refuse } from './query.js';

export interface Account {
  /** Absent for `hub.http.token`, which everybody shares. */
  name?: string;
  role: AccessRole;
  token: string;
}

/** Who is asking. */
export interface Visitor {
  name?: string;
  role: AccessRole;
  /** False on a hub with no token. */
  signedIn: boolean;
  weakToken: boolean;
}

declare module 'hono' {
  interface ContextVariableMap {
    visitor: Visitor;
  }
}

const COOKIE_DAYS: number = 90;
const STRONG: Readonly<{ length: number; distinct: number }> = { length: 16, distinct: 8 };
const MAX_FORM_BYTES: number = 4096;

function signInPage(isRefused: boolean): string {
  return `<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><title>groundwatch</title>
<body style="font: 17px system-ui, sans-serif; max-width: 22em; margin: 20vh auto; padding: 1em">
<h1>groundwatch</h1>${isRefused ? '<p role="alert" style="color: #c4262e">That token is not known here.</p>' : ''}
<form method="post"><p><label>This hub needs your token, as given under <code>hub.http</code> in network.yaml.<br><br>
<input name="token" type="password" required autofocus style="font: inherit"></label> <button style="font: inherit">Open</button>`;
}

function isWeak(token: string): boolean {
  return token.length < STRONG.length || new Set(token).size < STRONG.distinct;
}

/** Reads the tokens' files, and warns of any that could be guessed. */
export function accountsOf(
  { token, tokenFile, tokens = [] }: HubConfig['http'],
  warn: (text: string) => void,
): Account[] {
  const shared = tokenFile ? readSecret(tokenFile) : token;
  const accounts: Account[] = tokens.map(({ name, role, token: secret }) => ({ name, role, token: secretOf(secret) }));
  if (shared) accounts.push({ role: 'act', token: shared });
  const keyOf = ({ name }: Account): string => (name ? `hub.http.tokens.${name}` : 'hub.http.token');
  for (const account of accounts) {
    const first = accounts.find((each) => each.token === account.token) ?? account;
    if (first !== account) throw new InputError(`${keyOf(account)} is the same as ${keyOf(first)}; give each its own`);
    if (isWeak(account.token)) warn(`${keyOf(account)} is weak; make a long one, as with "openssl rand -hex 16"`);
  }
  return accounts;
}

function isSame(given: string, wanted: string): boolean {
  const [one, other] = [given, wanted].map((text) => createHash('sha256').update(text).digest());
  return timingSafeEqual(one, other);
}

/** A cookie that holds its own end, signed with the token. It outlasts a restart, and dies with the token. */
function sessionOf({ token }: Account, network: string, untilUnixMs: number): string {
  return `${untilUnixMs}.${createHmac('sha256', token).update(`${network} ${untilUnixMs}`).digest('base64url')}`;
}

/**
 * Without a token, only requests addressed to this machine are answered: a page elsewhere could otherwise reach the
 * hub through the operator's browser, by pointing its own name at 127.0.0.1.
 */
export const localOnly: MiddlewareHandler = (context, next) => {
  const host = new URL(context.req.url).hostname.replace(/^\[|\]$/g, '');
  context.set('visitor', { role: 'act', signedIn: false, weakToken: false });
  if (isLoopback(host) || host.endsWith('.localhost')) return next();
  return refuse(403, 'without a token this hub answers only to localhost; set hub.http.token to use another name');
};

async function typedToken({ req }: Context): Promise<string | undefined> {
  const isForm = req.method === 'POST' && req.path === '/' && Number(req.header('content-length')) <= MAX_FORM_BYTES;
  return (isForm ? new URLSearchParams(await req.text()).get('token') : req.query('token'))?.trim();
}

/** Takes a token as a bearer or as `?token=`, or the cookie that signing in with one sets. */
export function tokenOnly(accounts: readonly Account[], network: string): MiddlewareHandler {
  // Browsers share cookies among a host's ports, and so among its hubs.
  const cookie = `groundwatch-${network}`;
  const byToken = (given: string | undefined): Account | undefined =>
    given === undefined ? undefined : accounts.find(({ token }) => isSame(given, token));
  const bySession = (given: string = ''): Account | undefined => {
    const untilUnixMs = Number.parseInt(given, 10);
    if (!(untilUnixMs > Date.now())) return undefined;
    return accounts.find((account) => isSame(given, sessionOf(account, network, untilUnixMs)));
  };
  const signIn = (context: Context, account: Account): void => {
    const secure = context.req.header('x-forwarded-proto') === 'https';
    const session = sessionOf(account, network, Date.now() + COOKIE_DAYS * MS_PER_DAY);
    setCookie(context, cookie, session, { httpOnly: true, sameSite: 'Lax', secure, maxAge: COOKIE_DAYS * 86_400 });
  };
  return async (context, next) => {
    const { req } = context;
    const isPage = req.path === '/';
    const typed = await typedToken(context);
    const ofTyped = byToken(typed);
    if (isPage && ofTyped) {
      signIn(context, ofTyped);
      return context.redirect('./', 303);
    }
    // The first release kept the token itself in the cookie. Such a cookie is replaced when it is seen.
    const ofOldCookie = byToken(getCookie(context, cookie));
    if (ofOldCookie) signIn(context, ofOldCookie);
    const bearer = /^Bearer +(\S+)$/i.exec(req.header('authorization') ?? '')?.[1];
    const account = byToken(bearer) ?? ofTyped ?? ofOldCookie ?? bySession(getCookie(context, cookie));
    if (account && req.method === 'POST' && req.path === '/sign-out') {
      deleteCookie(context, cookie);
      return context.json({});
    }
    if (account && !(isPage && req.method === 'POST')) {
      const { name, role, token } = account;
      context.set('visitor', { name, role, signedIn: true, weakToken: isWeak(token) });
      return next();
    }
    context.header('WWW-Authenticate', 'Bearer realm="groundwatch"');
    if (isPage) return context.html(signInPage(typed !== undefined), 401);
    return context.json({ error: 'the token is missing or wrong; send "Authorization: Bearer TOKEN"' }, 401);
  };
}
