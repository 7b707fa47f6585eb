import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import type { Assets } from '../hub/http/server.js';

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

const CLIENT: URL = new URL('client/', import.meta.url);

/** Every file of the dashboard, by its path. All come from the package, since hubs are often offline. */
export async function dashboardAssets(): Promise<Assets> {
  const assets = new Map<string, { type: string; body: string }>();
  const put = (name: string, body: string): void => {
    assets.set(name === 'index.html' ? '/' : `/assets/${name}`, { type: TYPES[extname(name)], body });
  };
  for (const name of readdirSync(CLIENT)) {
    const read = (): string => readFileSync(new URL(name, CLIENT), 'utf8');
    if (extname(name) in TYPES) put(name, read());
    else if (/(?<!\.d)\.ts$/.test(name)) put(name.replace(/ts$/, 'js'), await withoutTypes(read()));
  }
  // A browser would otherwise learn of each module only from the one that imports it, a round trip later.
  const links = [...assets.keys()].flatMap((path) =>
    path.endsWith('.js') ? `<link rel="modulepreload" href="${path.slice(1)}">` : [],
  );
  put('index.html', assets.get('/')?.body.replace('</head>', `${links.join('')}</head>`) ?? '');
  for (const name of ['uPlot.iife.min.js', 'uPlot.min.css']) {
    put(name, readFileSync(createRequire(import.meta.url).resolve(`uplot/dist/${name}`), 'utf8'));
  }
  return assets;
}

/** Only a run from the sources needs this: the build holds JavaScript. */
async function withoutTypes(source: string): Promise<string> {
  const { transform } = await import('esbuild');
  return (await transform(source, { loader: 'ts', target: 'es2022' })).code;
}
