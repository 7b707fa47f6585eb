import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { compress } from 'hono/compress';
import { HTTPException } from 'hono/http-exception';
import { formatAddress, isLoopback } from '../../config/hub.js';
import { InputError, messageOf } from '../../errors.js';
import type { ReportMaker } from '../reports.js';
import { type Account, localOnly, tokenOnly } from './access.js';
import { apiRoutes } from './api.js';
import { metricsText } from './metrics.js';
import { nowJson } from './now.js';
import { Picture } from './picture.js';
import { plotRoutes } from './plot.js';
import { reportRoutes } from './report.js';
import { snapshotOf } from './state.js';
import type { Display, HubView } from './view.js';

/** Files served as they are, by their path. */
export type Assets = ReadonlyMap<string, { type: string; body: string }>;

export interface HttpOptions {
  view: HubView;
  host: string;
  /** 0 takes any free port. */
  port: number;
  /** With none, only this machine is answered. */
  accounts?: readonly Account[];
  display?: Display;
  makeReport?: ReportMaker;
  assets?: Assets;
  /** Told of a failure that is the hub's and not the client's. */
  onError(error: unknown): void;
}

export interface HttpServer {
  url: string;
  close(): Promise<void>;
}

const MAX_CONNECTIONS: number = 256;
/** A client that stops reading or writing is dropped after this long. */
const IDLE_MS: number = 60_000;

const HEADERS: Readonly<Record<string, string>> = {
  'Content-Security-Policy': "default-src 'self'; style-src 'self' 'unsafe-inline'; frame-ancestors 'self'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'no-referrer',
  'Cache-Control': 'no-store',
};

const LISTEN_CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use; stop what uses it, or choose another',
  EACCES: 'the port needs privileges; choose one above 1023',
  EADDRNOTAVAIL: 'this machine has no such address; choose one of its own, or 0.0.0.0',
  ENOTFOUND: 'there is no such host; give an address',
};

function routes({ view, accounts = [], display = { stations: [] }, makeReport, assets, onError }: HttpOptions): Hono {
  const picture = display.map && new Picture(display.map);
  const app = new Hono({ strict: false });
  app.use((context, next) => {
    for (const [name, value] of Object.entries(HEADERS)) context.header(name, value);
    return next();
  });
  app.use(accounts.length > 0 ? tokenOnly(accounts, view.name) : localOnly);
  app.use(compress());
  app.route('/api', apiRoutes(view, display));
  app.get('/plot/now', async (context) => context.json(await nowJson(context, view, display, picture)));
  if (picture) {
    const headers = { 'Content-Type': picture.type, 'Cache-Control': 'private, max-age=3600' };
    app.get('/assets/picture', (context) => context.body(new Uint8Array(picture.bytes), 200, headers));
  }
  app.route('/plot', plotRoutes(view));
  if (makeReport) app.route('/report', reportRoutes(makeReport));
  app.get('/metrics', async (context) => {
    const { text, type } = await metricsText(view, await snapshotOf(view));
    return context.body(text, 200, { 'Content-Type': type });
  });
  for (const [path, { type, body }] of assets ?? []) {
    app.get(path, (context) => context.body(body, 200, { 'Content-Type': type }));
  }
  app.notFound((context) => context.json({ error: 'there is no such route; docs/api.md lists them' }, 404));
  app.onError((error, context) => {
    if (error instanceof HTTPException) return context.json({ error: error.message }, error.status);
    onError(error);
    return context.json({ error: 'the hub failed to answer; its log says why' }, 500);
  });
  return app;
}

/** Serves the dashboard, the JSON API and the metrics. */
export async function serveHttp(options: HttpOptions): Promise<HttpServer> {
  const { host, port, accounts } = options;
  if (!accounts?.length && !isLoopback(host)) {
    throw new InputError('hub.http: beyond loopback the dashboard needs a token; add "token", or listen on 127.0.0.1');
  }
  const server = createServer(getRequestListener(routes(options).fetch, { overrideGlobalObjects: false }));
  server.maxConnections = MAX_CONNECTIONS;
  server.setTimeout(IDLE_MS);
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const cause = LISTEN_CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new InputError(`hub.http.listen: cannot listen on ${formatAddress({ host, port })}: ${cause}`);
  }
  server.on('error', options.onError);
  const reachable = ['0.0.0.0', '::'].includes(host) ? '127.0.0.1' : host;
  return {
    url: `http://${formatAddress({ host: reachable, port: (server.address() as AddressInfo).port })}`,
    close: (): Promise<void> =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
