import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratch, start } from './cli.js';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));

/** The product as a package, in a folder of its own; from the build under test, or else compiled now. */
export async function builtPackage() {
  const root = scratch();
  const parts = ['package.json', 'LICENSE', 'hardware', 'scripts', 'systemd'];
  for (const part of parts) cpSync(join(PROJECT, part), join(root, part), { recursive: true });
  symlinkSync(join(PROJECT, 'node_modules'), join(root, 'node_modules'));
  const dist = join(root, 'dist');
  if (process.env.GROUNDWATCH_BUILD) cpSync(process.env.GROUNDWATCH_BUILD, dist, { recursive: true });
  else {
    const tsc = ['node_modules/typescript/bin/tsc', '--noCheck', '--outDir', dist];
    await start(process.execPath, tsc, { cwd: PROJECT }).exited;
    cpSync(join(PROJECT, 'src'), dist, { recursive: true, filter: (path) => !path.endsWith('.ts') });
  }
  return root;
}
