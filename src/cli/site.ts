import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';

/** V8 trades memory for speed, which a site on a small Pi has to spare. These must be set before much is loaded. */
const LEAN_FLAGS: readonly string[] = ['--semi-space-growth-factor=1', '--optimize-for-size'];

export function define(command: Command): void {
  command.argument('<site.yaml>', "the site's configuration").action(async (path: string): Promise<void> => {
    for (const flag of LEAN_FLAGS) setFlagsFromString(flag);
    const { runSite } = await import('./site/run.js');
    await runSite(path, command.parent?.version() ?? '');
  });
}
