import { createHash, timingSafeEqual } from 'node:crypto';
import type { Context, MiddlewareHandler } from 'hono';
import { getCookie, setCookie } from 'hono/cookie';
import { isLoopback } from '../../config/hub.js';
import { refuse } from './query.js';

const COOKIE_DAYS: number = 90;

const SIGN_IN_PAGE: string = `<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><title>groundwatch</title>
<body style="font: 17px system-ui, sans-serif; max-width: 22em; margin: 20vh auto; padding: 1em">
<h1>groundwatch</h1><form><p><label>This hub needs its token, as given under <code>hub.http</code> in network.yaml.<br><br>
<input name="token" type="password" required autofocus style="font: inherit"></label> <button style="font: inherit">Open</button>`;

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/**
 * Without a token, only requests addressed to this machine are answered: a page elsewhere could otherwise reach the
 * hub through the operator's browser, by pointing its own name at 127.0.0.1.
 */
export const localOnly: MiddlewareHandler = (context, next) => {
  const host = new URL(context.req.url).hostname.replace(/^\[|\]$/g, '');
  if (isLoopback(host) || host.endsWith('.localhost')) return next();
  return refuse(403, 'without a token this hub answers only to localhost; set hub.http.token to use another name');
};

/** Takes the token as a bearer, as `?token=`, or as the cookie that opening the dashboard with it sets. */
export function tokenOnly(token: string, network: string): MiddlewareHandler {
  const wanted = digest(token);
  const isRight = (given: string | undefined): boolean => given !== undefined && timingSafeEqual(digest(given), wanted);
  // Browsers share cookies among a host's ports, and so among its hubs.
  const cookie = `groundwatch-${network}`;
  return async (context: Context, next) => {
    const isPage = context.req.path === '/';
    const typed = context.req.query('token')?.trim();
    if (isPage && isRight(typed)) {
      const secure = context.req.header('x-forwarded-proto') === 'https';
      setCookie(context, cookie, token, { httpOnly: true, sameSite: 'Lax', secure, maxAge: COOKIE_DAYS * 86_400 });
      return context.redirect('./', 303);
    }
    const bearer = /^Bearer +(\S+)$/i.exec(context.req.header('authorization') ?? '')?.[1];
    if ([bearer, typed, getCookie(context, cookie)].some(isRight)) return next();
    context.header('WWW-Authenticate', 'Bearer realm="groundwatch"');
    if (isPage) return context.html(SIGN_IN_PAGE, 401);
    return context.json({ error: 'the token is missing or wrong; send "Authorization: Bearer TOKEN"' }, 401);
  };
}
