import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { expandPaths } from '../../src/files/wildcards.js';
import { scratch } from '../support/cli.js';

const root = join(scratch(), 'survey [2024]');
const decomposed = 'crête.obs'.normalize('NFD');
for (const name of ['a1.18d', 'a2.18d', 'ab.18n', '._a1.18d', '021/a3.18d', '022/x/a4.18d', decomposed]) {
  mkdirSync(dirname(join(root, name)), { recursive: true });
  writeFileSync(join(root, name), '');
}
const expand = (...patterns) =>
  expandPaths(
    patterns.map((pattern) => join(root, pattern)),
    'station A',
  ).map((path) => relative(root, path));

test('wildcards match as in a shell, and leave hidden files out', () => {
  assert.equal(expand('*.18d'), ['a1.18d', 'a2.18d']);
  assert.equal(expand('a?.18[m-o]'), ['ab.18n']);
  assert.equal(expand('a[!1b].*'), ['a2.18d']);
  assert.equal(expand('*/*.18d'), ['021/a3.18d']);
  assert.equal(expand('**/a*.18d'), ['a1.18d', 'a2.18d', '021/a3.18d', '022/x/a4.18d']);
});

test('a file that is named twice is given once', () => assert.equal(expand('a2.18d', 'a*d'), ['a2.18d', 'a1.18d']));

test('an accent is found however it is stored', () => assert.equal(expand('crête.obs'), [decomposed]));

test('what matches nothing is refused, with the nearest name', () => {
  assert.throws(() => expand('*.19d'), /station A: no file matches .*\*\.19d/);
  assert.throws(() => expand('A1.18D'), /no such file .*did you mean "a1\.18d"/);
  assert.throws(() => expand('a1.18d/x'), /no such file/);
  assert.throws(() => expand('021'), /is a folder; name its files, as in "021\/\*"/);
});

test.run();
