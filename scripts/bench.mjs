// `npm run bench [-- NAME [ARGUMENTS]]` runs scripts/bench/NAME.bench.ts against a fresh build; with no name, the speed set.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { build, install, root, run } from './setup.mjs';

const SPEED = ['process', 'solver', 'memory', 'hub', 'site'];
const known = readdirSync(join(root, 'scripts/bench')).flatMap((file) => file.match(/^(.*)\.bench\.ts$/)?.[1] ?? []);
const [name, ...args] = process.argv.slice(2);
if (name && !known.includes(name)) {
  console.error(`There is no benchmark "${name}". Choose from: ${known.join(', ')}.`);
  process.exit(2);
}
install();
build();
process.env.GROUNDWATCH_BUILD = join(root, 'dist');
for (const each of name ? [name] : SPEED) {
  console.log(`\n## ${each}\n`);
  run(process.execPath, ['--import', 'tsx', `scripts/bench/${each}.bench.ts`, ...args]);
}
