import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkPort } from '../../src/site/doctor/system.ts';
import { openPty, plugReceiver } from '../site/pty.ts';
import { startBroker, startHub, writeSite } from '../site/rig.ts';
import { freePort, runCli, scratch, startCli, until } from '../support/cli.ts';
import { needs } from '../support/needs.ts';

const withPty = needs(test, 'socat');
const cleanups = [];
test.after.each(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

withPty('a sound site passes, and once it runs it is asked and not disturbed', async () => {
  const broker = await startBroker();
  const hub = await startHub(broker);
  const port = join(scratch(), 'gnss');
  const plugged = await plugReceiver(port, { model: 'ZED-F9P' });
  cleanups.push(broker.close, hub.close, plugged.unplug);
  const path = writeSite(broker.url, { port });
  const before = await runCli(['doctor', path]);
  assert.is(before.code, 0, before.stdout);
  assert.match(before.stdout, /ok +receiver +ZED-F9P HPG 1.50: 8 satellites at 45 dB-Hz/);
  assert.match(before.stdout, /ok +hub +the hub of paris answers/);

  const site = startCli(['site', path]);
  cleanups.push(site.stop);
  await until('data', () => hub.health.satellites > 0);
  const during = await runCli(['doctor', path]);
  assert.match(during.stdout, /ok +running site +ZED-F9P/);
  assert.is(site.output.stderr.split('connected to').length, 2);
});

withPty('a module with no raw data and a refused login are faults, and the password is not shown', async () => {
  const broker = await startBroker({ authenticate: (_client, _name, _password, done) => done(null, false) });
  const port = join(scratch(), 'gnss');
  cleanups.push(broker.close, (await plugReceiver(port, { model: 'NEO-M9N', port: 3 })).unplug);
  const { code, stdout } = await runCli(['doctor', writeSite(broker.url.replace('//', '//me:hunter2@'), { port })]);
  assert.is(code, 1);
  assert.match(stdout, /fault +receiver +the NEO-M9N gives no raw data/);
  assert.match(stdout, /fault +broker +.*refuses the login/);
  assert.not.match(stdout, 'hunter2');
});

test('a missing port and an absent broker are both told', async () => {
  const { code, stdout } = await runCli([
    'doctor',
    writeSite(`mqtt://127.0.0.1:${await freePort()}`, { port: 'absent' }),
  ]);
  assert.is(code, 1);
  assert.match(stdout, /fault +port +.*absent does not exist/);
  assert.match(stdout, /fault +broker +.*nothing listens there/);
});

withPty('a login console on the port and gpsd are found', async () => {
  const root = scratch();
  const place = (name) => {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    return join(root, name);
  };
  const port = place('dev/serial0');
  cleanups.push((await openPty(port)).remove);
  const verdicts = () => Object.fromEntries(checkPort(port, root).map(({ subject, verdict }) => [subject, verdict]));
  writeFileSync(place('proc/cmdline'), 'console=tty1 rootwait');
  assert.equal(verdicts(), { port: 'ok', permissions: 'ok', console: 'ok', gpsd: 'ok' });
  writeFileSync(place('proc/cmdline'), 'console=serial0,115200 console=tty1 rootwait');
  writeFileSync(place('etc/default/gpsd'), 'USBAUTO="true"\n');
  assert.equal(verdicts(), { port: 'ok', permissions: 'ok', console: 'fault', gpsd: 'warning' });
  writeFileSync(place('proc/77/comm'), 'gpsd\n');
  symlinkSync(realpathSync(port), place('proc/77/fd/3'));
  assert.is(verdicts().gpsd, 'fault');
});

test.run();
