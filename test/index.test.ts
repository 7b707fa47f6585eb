import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as library from '../src/index.js';
import { start } from './support/cli.js';
import { simulatedFolder } from './support/networks.js';

const page = readFileSync(new URL('../docs/library.md', import.meta.url), 'utf8');

test('the library exports what its page lists, and nothing more', () => {
  const listed = [...page.matchAll(/^\| `(?:new )?(\w+)[(`]/gm)].map(([, name]) => name);
  assert.equal(Object.keys(library).sort(), listed.sort());
});

test("the page's examples run", async () => {
  const { folder } = await simulatedFolder({}, 'ubx');
  const outputs = [];
  for (const [, code] of page.matchAll(/```js\n([\s\S]*?)```/g)) {
    const path = join(folder, 'example.mjs');
    writeFileSync(path, code.replace("'groundwatch'", `'${new URL('../src/index.ts', import.meta.url)}'`));
    const args = ['--import', import.meta.resolve('tsx'), path];
    outputs.push(await start(process.execPath, args, { cwd: folder }).exited);
  }
  const [solving, reading] = outputs;
  assert.match(solving.stdout, /^2024-10-11T00:19:30 HKLT fixed (-?0\.0\d+ ?){3}$/m, solving.stderr);
  assert.match(reading.stdout, /^2024-10-11T00:19:30 \d+ signals$/m, reading.stderr);
});

test.run();
