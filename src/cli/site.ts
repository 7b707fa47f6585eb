import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';

/**
 * V8 spends memory on speed that a site does not need. These keep the young heap small, collect early, and keep the
 * optimiser's work small. V8 reads them as it goes, so they may be set in a running process; not every flag may.
 */
const LEAN_FLAGS: readonly string[] = ['--semi-space-growth-factor=1', '--optimize-for-size', '--no-turbo-inlining'];

async function runLean(path: string, version: string): Promise<void> {
  // The optimiser waits until the modules are loaded: its work on the loader would be wasted, and its memory kept.
  for (const flag of [...LEAN_FLAGS, '--no-opt']) setFlagsFromString(flag);
  const { runSite } = await import('./site/run.js');
  setFlagsFromString('--opt');
  await runSite(path, version);
}

export function define(command: Command): void {
  command
    .argument('<site.yaml>', "the site's configuration")
    .action((path: string) => runLean(path, command.parent?.version() ?? ''));
}
