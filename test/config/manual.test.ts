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

test('the reference pages name every key of network.yaml', () => {
  const code = (pageOf('configuration') + pageOf('alarms') + pageOf('notifications')).match(/```[\s\S]*?```|`.*?`/g);
  const named = new Set(code.join(' ').match(/\w+/g));
  const keys = keysOf(networkSchema('network.yaml'));
  assert.ok(keys.includes('passwordFile') && keys.includes('horizontalMmPerDay'));
  assert.equal(
    keys.filter((key) => !named.has(key)),
    [],
  );
});

const examplesOf = (name) => [...pageOf(name).matchAll(/```yaml\n([\s\S]*?)```/g)].map(([, text]) => text);

test("the reference pages' examples make a configuration", () => {
  const path = join(scratch(), 'network.yaml');
  const [network] = examplesOf('configuration');
  writeFileSync(path, network);
  assert.is(loadNetworkConfig(path).stations.length, 4);
  writeFileSync(path, network.replace(/alarms:[\s\S]*/, '  ROCK: { role: inner }\n') + examplesOf('alarms').join(''));
  const { monitor } = loadNetworkConfig(path);
  assert.equal([monitor.alarms.length, monitor.events.length], [7, 1]);
});

test('the page of files names every column of the series', () => {
  const columns = SESSION_HEADER.trim().split(',');
  assert.equal(
    columns.filter((name) => !pageOf('files').includes(`\`${name}\``)),
    [],
  );
});

test.run();
