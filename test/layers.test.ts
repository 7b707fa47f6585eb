import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';

const SRC = fileURLToPath(new URL('../src', import.meta.url));

/** A module may import from its own layer and from those before it. */
const LAYERS = 'errors gnss formats solver monitor threads config files link site hub web batch sim cli index'.split(
  ' ',
);
const PURE = LAYERS.slice(0, 5);
/** These compute, and reach nothing outside the process. */
const PURE_MODULES = ['node:buffer', 'node:zlib', 'node:stream', 'node:stream/promises', 'node:util'];
const IMPURE =
  /\b(Date\.now|new Date\(\)|performance\.|process\.(env|argv|exit|std|hrtime|cwd|on|uptime|nextTick)|console\.|fetch\(|setTimeout|setInterval|Math\.random|require\()/g;

const layerOf = (path) => path.split('/')[0].replace(/\.[jt]s$/, '');
const withoutComments = (text) => text.replace(/\/\*[\s\S]*?\*\/|^\s*\/\/.*$/gm, '');
const IMPORT = /(?:\bfrom |^import |\bimport\()'([^']+)'/gm;
const sourceFiles = () => readdirSync(SRC, { recursive: true }).filter((path) => path.endsWith('.ts'));
const importsOf = (path) =>
  [...withoutComments(readFileSync(join(SRC, path), 'utf8')).matchAll(IMPORT)].flatMap(([, name]) =>
    name.startsWith('.') ? join(dirname(path), name).replace(/\.js$/, '.ts') : [],
  );

function offences(path, text) {
  const code = withoutComments(text);
  const layer = layerOf(path);
  const pure = PURE.includes(layer);
  const found = LAYERS.includes(layer) ? [] : [`${path} lies in no layer`];
  for (const [, name] of code.matchAll(IMPORT)) {
    const allowed = name.startsWith('.')
      ? LAYERS.indexOf(layerOf(join(dirname(path), name))) <= LAYERS.indexOf(layer)
      : !pure || PURE_MODULES.includes(name);
    if (!allowed) found.push(`${path} imports ${name}`);
  }
  if (pure) for (const [use] of code.matchAll(IMPURE)) found.push(`${path} uses ${use}`);
  return found;
}

test('imports follow the order of the layers, and the first layers touch no port, clock, socket or disk', () => {
  const paths = sourceFiles();
  assert.ok(paths.includes('solver/engine.ts'));
  assert.equal(
    paths.flatMap((path) => offences(path, readFileSync(join(SRC, path), 'utf8'))),
    [],
  );
});

/** The paper's steps. The files beside these folders come after them, but for the plain types that all use. */
const STEPS = 'network results algebra reduction baseline fiducials corrections inner'.split(' ');

test("the solver's folders import only from earlier steps", () => {
  const inSolver = (paths) => paths.filter((path) => layerOf(path) === 'solver');
  const stepOf = (path) =>
    [...STEPS, undefined].findIndex((step) => !step || step === layerOf(path.slice('solver/'.length)));
  const backwards = inSolver(sourceFiles()).flatMap((path) =>
    inSolver(importsOf(path)).flatMap((name) => (stepOf(name) > stepOf(path) ? [`${path} imports ${name}`] : [])),
  );
  assert.equal(backwards, []);
});

/** The files that lie in a circle of imports. Imports of types count too. */
function inCircles(imports) {
  const left = new Map(imports);
  for (let size = 0; size !== left.size; ) {
    size = left.size;
    for (const [path, names] of left) if (!names.some((name) => left.has(name))) left.delete(path);
  }
  // What no other such file imports only leads to a circle.
  for (let size = 0; size !== left.size; ) {
    size = left.size;
    const imported = new Set([...left.values()].flat());
    for (const path of left.keys()) if (!imported.has(path)) left.delete(path);
  }
  return [...left.keys()];
}

test('no files import each other in a circle', () => {
  const imports = sourceFiles().map((path) => [path, importsOf(path)]);
  assert.ok(new Map(imports).get('solver/engine.ts').includes('solver/state.ts'));
  assert.equal(inCircles(imports), []);
  assert.equal(inCircles(Object.entries({ main: ['a'], a: ['b', 'leaf'], b: ['a'], leaf: [] })), ['a', 'b']);
});

test('the check sees each kind of offence', () => {
  const text = [
    "import type {\n  Store,\n} from '../hub/store/store.js';",
    "import { readFileSync } from 'node:fs';",
    "import { add } from '../gnss/frames.js';",
    "await import('../cli/main.js');",
    '// Date.now() would be wrong here.',
    'const now = Date.now();',
  ].join('\n');
  assert.equal(offences('solver/x.ts', text), [
    'solver/x.ts imports ../hub/store/store.js',
    'solver/x.ts imports node:fs',
    'solver/x.ts imports ../cli/main.js',
    'solver/x.ts uses Date.now',
  ]);
  assert.equal(offences('utils/x.ts', ''), ['utils/x.ts lies in no layer']);
});

test.run();
