// npm ignores the lock file of a package that it installs from a tarball or a git URL. So the package carries its
// dependencies in it, but for those with a binary for each machine, whose versions must be exact all the way down.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';

const read = (name) => JSON.parse(readFileSync(new URL(`../../${name}`, import.meta.url), 'utf8'));
const { dependencies, bundleDependencies } = read('package.json');
const { packages } = read('package-lock.json');

/** For npm, `^0.0.4` allows that version alone. */
const isExact = (range) => /^(\d+\.\d+\.\d+|\^0\.0\.\d+)$/.test(range);

function loose(name, range) {
  const { dependencies, optionalDependencies } = packages[`node_modules/${name}`] ?? {};
  const below = Object.entries({ ...dependencies, ...optionalDependencies }).flatMap((entry) => loose(...entry));
  return isExact(range) ? below : [`${name}@${range}`, ...below];
}

test('every dependency is in bundleDependencies, or is pinned exactly', () => {
  const fetched = Object.entries(dependencies).filter(([name]) => !bundleDependencies.includes(name));
  assert.equal(
    fetched.flatMap((entry) => loose(...entry)),
    [],
  );
});

test('nothing that is bundled is built for one kind of machine', () => {
  const bundled = Object.entries(packages).filter(([, { inBundle }]) => inBundle);
  assert.ok(bundled.length > bundleDependencies.length);
  assert.equal(
    bundled.filter(([, { cpu, os }]) => cpu || os).map(([path]) => path),
    [],
  );
});

test.run();
