import { chmodSync, cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { connectAsync } from 'mqtt';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatGpsTime } from '../../src/gnss/time.ts';
import { decodeBatch } from '../../src/link/wire.ts';
import { HONG_KONG } from '../../src/sim/layouts.ts';
import { receiverBytes, startHubCommand, writeSiteFile } from '../hub/field.ts';
import {
  assertSameSeries,
  listen,
  simulate,
  solvedInOrder,
  startPlainMosquitto,
  withHub,
  writeNetwork,
} from '../hub/rig.ts';
import { openPty } from '../site/pty.ts';
import { runCli, scratch, startCli, until } from '../support/cli.ts';
import { needs } from '../support/needs.ts';

const { simulated, epochs } = simulate({ durationS: 900, systems: 'GE', stations: HONG_KONG.slice(3) });

needs(
  test,
  'socat',
  'mosquitto',
)('bytes on a pty go through `site` and Mosquitto to `hub`, and come out as positions', async () => {
  const folder = scratch();
  const broker = await startPlainMosquitto();
  const heard = await listen(broker.url);
  const hub = await startHubCommand(writeNetwork(simulated, { hub: { mqtt: { url: broker.url } } }, folder));
  const sites = [];
  for (const station of ['HKKT', 'HKLT']) {
    const pty = await openPty(join(folder, `${station}.tty`));
    const receiver = { port: `${station}.tty`, baud: 115_200, configure: false };
    const run = startCli([
      'site',
      writeSiteFile(folder, { network: 'net', station, receiver, broker: { url: broker.url } }),
    ]);
    sites.push({ station, pty, run });
  }
  const stations = () => hub.get('/api/stations');
  // Opening a port discards what waited in it, so the first epoch is repeated until it has come through.
  await until('both ports to open', async () => {
    for (const { station, pty } of sites) pty.input.write(receiverBytes(epochs[0], station, []));
    return (await stations()).every(({ epochsStored }) => epochsStored === 1);
  });
  for (const epoch of epochs) for (const { station, pty } of sites) pty.input.write(receiverBytes(epoch, station));

  const lastTime = formatGpsTime(epochs.at(-1).gpsMs);
  const last = await until('the last solution', () =>
    heard.on('HKLT').findLast(({ gpsTime, status }) => gpsTime === lastTime && status === 'fixed'),
  );
  assert.ok(Math.hypot(last.eastM, last.northM, last.upM) < 0.08);
  assert.equal(
    (await stations()).map(({ id, epochsStored }) => [id, epochsStored]),
    [
      ['HKKT', 30],
      ['HKLT', 30],
    ],
  );

  await sites[1].run.stop('SIGKILL');
  await until('its last will', async () => (await stations())[1].health.state === 'offline');
  assert.is((await hub.stop()).code, 0);
  await until("the hub's goodbye", () => heard.on('hub').at(-1).state === 'offline');
  await Promise.all([sites[0].run.stop(), heard.close(), ...sites.map(({ pty }) => pty.remove())]);
  await broker.stop();
});

needs(test, 'mosquitto')('two hubs on one Mosquitto share fiducials that send their data once', async () => {
  const whole = simulate({ durationS: 900 });
  const broker = await startPlainMosquitto();
  const fiducials = ['HKKY', 'HKFN', 'HKSL'];
  const part = (inner) => ({
    ...whole.simulated.network,
    stations: whole.simulated.network.stations.filter(({ id }) => [...fiducials, inner].includes(id)),
  });
  const shares = Object.fromEntries(fiducials.map((id) => [id, 'north']));
  const north = writeNetwork({ network: part('HKKT') }, { name: 'north', hub: { mqtt: { url: broker.url } } });
  const south = writeNetwork({ network: part('HKLT') }, { name: 'south', hub: { mqtt: { url: broker.url }, shares } });
  const tap = await connectAsync(broker.url);
  const sent = [];
  tap.on('message', (_, message) =>
    sent.push(...decodeBatch(message).records.map((_, at) => decodeBatch(message).first + at)),
  );
  await tap.subscribeAsync('groundwatch/v1/north/site/HKFN/data');

  await withHub(north, (one) =>
    withHub(south, async (other) => {
      const folder = scratch();
      const sites = whole.ids.map((station) => {
        const names = {
          network: station === 'HKLT' ? 'south' : 'north',
          alsoServes: fiducials.includes(station) ? ['south'] : [],
        };
        const path = writeSiteFile(folder, { ...names, station, receiver: { port: '-' }, broker: { url: broker.url } });
        const run = startCli(['site', path], { stdio: 'pipe' });
        run.child.stdin.end(Buffer.concat(whole.epochs.map((epoch) => receiverBytes(epoch, station))));
        return run.exited;
      });
      for (const { code, stderr } of await Promise.all(sites)) assert.is(code, 0, stderr);
      for (const [rig, inner] of [
        [one, 'HKKT'],
        [other, 'HKLT'],
      ]) {
        await rig.settled(whole.epochs.at(-1).gpsMs);
        assertSameSeries(rig.solutions(inner), solvedInOrder(whole.simulated, whole.epochs, inner, part(inner)));
      }
    }),
  );
  await tap.endAsync();
  await broker.stop();
  assert.ok(sent.length > whole.epochs.length);
  assert.is(new Set(sent).size, sent.length);
});

test('the hub tells systemd that it is ready and alive, and a second one on its folder or port is refused', async () => {
  const tools = scratch();
  writeFileSync(join(tools, 'systemd-notify'), `#!/bin/sh\necho "$1" >> "${tools}/told"\n`);
  chmodSync(join(tools, 'systemd-notify'), 0o755);
  const env = {
    ...process.env,
    PATH: tools + delimiter + process.env.PATH,
    NOTIFY_SOCKET: join(tools, 'socket'),
    WATCHDOG_USEC: '400000',
  };
  const path = writeNetwork(simulated, { navigation: ['absent.nav'] });
  const hub = await startHubCommand(path, { env });
  await until('the watchdog', () => /READY=1\n(WATCHDOG=1\n){2}/.test(readFileSync(join(tools, 'told'), 'utf8')));
  assert.match(hub.output.stderr, /absent\.nav.*The hub goes on/);

  const listen = new URL(hub.brokerUrl).host;
  const [twin, rival] = await Promise.all([
    runCli(['hub', path]),
    runCli(['hub', writeNetwork(simulated, { hub: { mqtt: { listen } } })]),
  ]);
  assert.equal([twin.code, rival.code], [2, 2]);
  assert.match(twin.stderr, /another hub is using/);
  assert.match(rival.stderr, /cannot listen on 127\.0\.0\.1:\d+: another program has that port/);
  assert.is((await hub.stop()).code, 0);
});

test('a backup of a running hub is a store from which another goes on with no step, and replaces no file', async () => {
  const path = writeNetwork(simulated, { hub: { deadlineSeconds: 0.2 } });
  const copy = join(scratch(), "new folder's", 'hub é.db');
  await withHub(path, async (rig) => {
    rig.sites.send(epochs.slice(0, 25));
    await rig.settled(epochs[24].gpsMs);
    const { code, stderr } = await runCli(['backup', path, '--out', copy]);
    assert.is(code, 0, stderr);
  });
  const again = await runCli(['backup', path, '--out', copy]);
  assert.equal([again.code, /exists already/.test(again.stderr)], [2, true]);

  const restored = writeNetwork(simulated, { hub: { deadlineSeconds: 0.2 } });
  mkdirSync(join(dirname(restored), 'data'));
  cpSync(copy, join(dirname(restored), 'data', 'hub.db'));
  await withHub(restored, async (rig) => {
    rig.sites.send(epochs.slice(25));
    await rig.settled(epochs.at(-1).gpsMs);
    assertSameSeries(rig.solutions('HKLT'), solvedInOrder(simulated, epochs, 'HKLT'));
  });
});

test.run();
