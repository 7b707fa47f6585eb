import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratch, start, startCli, until } from '../support/cli.ts';
import { needs } from '../support/needs.ts';
import { startBroker, writeSite } from './rig.ts';

needs(
  test,
  'socat',
  'systemd-notify',
)('a site with no receiver tells systemd that it is ready, and feeds the watchdog', async () => {
  const socket = join(scratch(), 'notify');
  const systemd = start('socat', ['-u', `UNIX-RECV:${socket}`, 'STDOUT']);
  await until('the socket', () => existsSync(socket));
  const broker = await startBroker();
  const env = { ...process.env, NOTIFY_SOCKET: socket, WATCHDOG_USEC: '2000000' };
  const site = startCli(['site', writeSite(broker.url, { port: 'absent' })], { env });
  try {
    await until('two feeds', () => systemd.output.stdout.split('WATCHDOG=1').length > 2);
    assert.match(systemd.output.stdout, 'READY=1');
  } finally {
    await Promise.all([site.stop(), systemd.stop()]);
    broker.close();
  }
});

test.run();
