// npm runs this before it packs the project, and when it installs it from a git URL.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { build, install, root } from './setup.mjs';

// A package takes its dependencies from node_modules, so before packing they must be the locked ones.
const isPacking = ['pack', 'publish'].includes(process.env.npm_command);
if (isPacking || !existsSync(join(root, 'node_modules/typescript'))) {
  // The outer command's flags reach an inner npm through the environment.
  for (const name of Object.keys(process.env)) {
    if (/^npm_config_(global|location|prefix|dry_run|omit|pack_destination)$/i.test(name)) delete process.env[name];
  }
  install();
}
build();
