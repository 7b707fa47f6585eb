import { readdirSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { Command } from 'commander';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { EXAMPLES } from '../../src/cli/help.js';
import { cliArguments, runCli } from '../support/cli.js';

const DOCS = new URL('../../docs/', import.meta.url);
const pages = readdirSync(DOCS).filter((name) => name.endsWith('.md'));
const manualFlags = new Set(
  pages.flatMap((name) => readFileSync(new URL(name, DOCS), 'utf8').match(/--\w[\w-]*/g) ?? []),
);

const withThoseBelow = (command, path) => [
  [path, command],
  ...command.commands.flatMap((below) => withThoseBelow(below, `${path} ${below.name()}`)),
];

test('every command describes its arguments, has its flags in the manual, and has an example that it accepts', async () => {
  const { stdout } = await runCli(['--help']);
  const names = [...stdout.matchAll(/^ {2}(\w+) {2,}/gm)].map(([, name]) => name);
  const paths = [];
  for (const name of names) {
    const top = new Command(name).exitOverride();
    (await import(new URL(`${name}.js`, pathToFileURL(cliArguments.at(-1))).href)).define(top);
    const commands = withThoseBelow(top, name);
    let accepted = 0;
    for (const [, command] of commands) command.action(() => void accepted++);
    for (const [path, command] of commands) {
      paths.push(path);
      for (const argument of command.registeredArguments) assert.ok(argument.description, `${path} ${argument.name()}`);
      for (const { long } of command.options) assert.ok(manualFlags.has(long), `${path} ${long}`);
      top.parse(`${path} ${EXAMPLES[path]}`.split(' ').slice(1), { from: 'user' });
    }
    assert.is(accepted, commands.length, name);
  }
  assert.equal(paths, Object.keys(EXAMPLES));
});

test('the help marks what is required, and ends with the example', async () => {
  const { stdout } = await runCli(['process', '--help']);
  assert.equal(
    stdout.split('\n').flatMap((line) => (line.endsWith('(required)') ? line.trim().split(' ')[0] : [])),
    ['network.yaml', '--out'],
  );
  assert.ok(stdout.endsWith('Example:\n  groundwatch process network.yaml --out results\n'));
});

test.run();
