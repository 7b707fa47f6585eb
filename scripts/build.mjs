// Compiles src/ into dist/, and copies beside it what is not TypeScript (the dashboard's page and styles).
import { chmodSync, cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './setup.mjs';

const dist = join(root, 'dist');
rmSync(dist, { recursive: true, force: true });
run(process.execPath, ['node_modules/typescript/bin/tsc', ...process.argv.slice(2)]);
cpSync(join(root, 'src'), dist, { recursive: true, filter: (path) => !path.endsWith('.ts') });
chmodSync(join(dist, 'cli/main.js'), 0o755);
