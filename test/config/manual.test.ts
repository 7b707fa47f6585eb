import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadNetworkConfig, networkSchema } from '../../src/config/network.js';
import { SESSION_HEADER } from '../../src/formats/results/csv.js';
import { scratch } from '../support/cli.js';

const pageOf = (name) => readFileSync(new URL(`../../docs/${name}.md`, import.meta.url), 'utf8');

/** Every key that a schema takes, at any depth. */
function keysOf({ def }) {
  const inner = [def.innerType, def.in, def.out, def.element, def.valueType, def.options].flat().filter(Boolean);
  const shape = def.shape ?? {};
  return [...Object.keys(shape), ...[...inner, ...Object.values(shape)].flatMap(keysOf)];
}

test('the reference page names every key of network.yaml', () => {
  const code = pageOf('configuration').match(/```[\s\S]*?```|`.*?`/g);
  const named = new Set(code.join(' ').match(/\w+/g));
  const keys = keysOf(networkSchema('network.yaml'));
  assert.ok(keys.includes('passwordFile') && keys.includes('horizontalMmPerDay'));
  assert.equal(
    keys.filter((key) => !named.has(key)),
    [],
  );
});

test("the reference page's examples make a configuration", () => {
  const path = join(scratch(), 'network.yaml');
  const examples = [...pageOf('configuration').matchAll(/```yaml\n([\s\S]*?)```/g)].map(([, text]) => text);
  writeFileSync(path, examples.join(''));
  const { stations, monitor } = loadNetworkConfig(path);
  assert.equal([stations.length, monitor.alarms.length, monitor.events.length], [4, 1, 1]);
});

test('the page of files names every column of the series', () => {
  const columns = SESSION_HEADER.trim().split(',');
  assert.equal(
    columns.filter((name) => !pageOf('files').includes(`\`${name}\``)),
    [],
  );
});

test.run();
