import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { HONG_KONG } from '../../src/sim/layouts.ts';
import { assertAgree, readRows } from '../hub/field.ts';
import { runCli, scratch, startCli, until } from '../support/cli.ts';
import { needs } from '../support/needs.ts';
import { realNetwork, runProcess, simulatedFolder } from '../support/networks.ts';

/** Runs with a temporary folder of its own, by which its processes and leavings can be found. */
function startAlone(args) {
  const temporary = scratch();
  const run = startCli(args, { env: { ...process.env, TMPDIR: temporary, DISPLAY: '', WAYLAND_DISPLAY: '' } });
  const commandOf = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    } catch {
      return '';
    }
  };
  const children = () =>
    (existsSync('/proc') ? readdirSync('/proc') : []).filter((pid) => commandOf(pid).includes(temporary));
  return { ...run, children, leavings: () => readdirSync(temporary).filter((name) => name.startsWith('groundwatch')) };
}

async function assertReplayAgrees(config, station, ...flags) {
  const out = join(scratch(), 'out');
  const run = startAlone(['replay', config, '--out', out, ...flags]);
  const [replayed, processed] = await Promise.all([run.exited, runProcess(config)]);
  assert.is(replayed.code, 0, replayed.stderr);
  assert.equal(readdirSync(out).sort(), readdirSync(processed.out).sort());
  assertAgree(readRows(join(out, `${station}.csv`)), processed.rows(`${station}.csv`));
  assert.equal([run.children(), run.leavings()], [[], []]);
}

needs(test, 'data')('replay of paris agrees with process at every epoch', () =>
  assertReplayAgrees(realNetwork('paris'), 'MLVL'),
);

needs(test, 'data')('so does replay of raw UBX with a lossy base and a surveyed rover', () =>
  assertReplayAgrees(realNetwork('galway'), 'ROVR'),
);

test('replay keeps to --speed, with all four systems and an outage', async () => {
  const outages = [
    { station: 'HKLT', fromS: 0, toS: 120 },
    { station: 'HKKT', fromS: 600, toS: 700 },
  ];
  const { config } = await simulatedFolder({ systems: 'GECJ', stations: HONG_KONG.slice(3), outages });
  const startedAtMs = performance.now();
  await assertReplayAgrees(config, 'HKLT', '--speed', '300');
  assert.ok(performance.now() - startedAtMs > 3900);
  const { code, stderr } = await runCli(['replay', config, '--out', scratch(), '--speed', 'fast']);
  assert.equal([code, /Give a number above 0/.test(stderr)], [2, true]);
});

needs(test, 'ps')('sites and workers end with a replay that is killed', async () => {
  const { config } = await simulatedFolder({ stations: HONG_KONG.slice(3) });
  const run = startAlone(['replay', config, '--out', scratch(), '--speed', '1']);
  await until('two sites and a worker', () => run.children().length >= 3);
  await run.stop('SIGKILL');
  await until('them to end', () => run.children().length === 0);
});

test('the demo shows a slide and its alarm although its port is taken, and leaves nothing behind', async () => {
  // If this fails, another program has the port, which serves as well.
  const squatter = createServer().listen(8080, '127.0.0.1');
  await once(squatter, 'listening').catch(() => {});
  const run = startAlone(['demo']);
  const [, url] = await until('the dashboard', () => run.output.stdout.match(/Dashboard: (\S+)/), 120_000);
  assert.not.match(url, ':8080');
  assert.match(await (await fetch(url)).text(), '<html');
  await until('the alarm', () => /HKLT +ALARM "slide" raised/.test(run.output.stdout), 180_000);
  await until('its message', () => /phone on duty: WARNING .*Toe of the slope/.test(run.output.stdout));
  const { code, stdout } = await run.stop('SIGINT');
  squatter.close();
  assert.is(code, 0);
  assert.not.match(stdout, /HKKT +ALARM/);
  const [east, north, , trueEast, trueNorth] = stdout
    .match(/HKLT +fixed.*/g)
    .at(-1)
    .split(/ +/)
    .slice(2)
    .map(Number);
  assert.ok(trueEast > 10 && Math.hypot(east - trueEast, north - trueNorth) < 12);
  assert.equal([run.children(), run.leavings()], [[], []]);
});

test('the demo stops by itself after --seconds', async () => {
  const run = startAlone(['demo', '--seconds', '1', '--no-open']);
  const { code, stdout } = await run.exited;
  assert.equal([code, /Dashboard: http/.test(stdout), run.children(), run.leavings()], [0, true, [], []]);
});

test.run();
