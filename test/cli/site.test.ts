import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { UbxDecoder } from '../../src/formats/ubx/decoder.ts';
import { nominalMs } from '../../src/gnss/time.ts';
import { decodeHealth } from '../../src/link/health.ts';
import { askHolder } from '../../src/site/lock.ts';
import { openPty, plugReceiver } from '../site/pty.ts';
import { span, startBroker, startHub, startLink, ubxOf, writeSite } from '../site/rig.ts';
import { runCli, scratch, startCli, until } from '../support/cli.ts';
import { needs, sharedData } from '../support/needs.ts';

const withPty = needs(test, 'socat');
const cleanups = [];
test.after.each(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

async function network() {
  const broker = await startBroker();
  const [hub, link] = [await startHub(broker), await startLink(broker)];
  cleanups.push(broker.close, link.close, hub.close);
  return { broker, hub, link, port: join(scratch(), 'gnss') };
}

function startSite(path, options = {}) {
  const site = startCli(['site', path], { stdio: 'pipe', ...options });
  cleanups.push(() => site.stop('SIGKILL'));
  return site;
}

const logged = (site, words) => until(words, () => site.output.stderr.includes(words));
const healthOf = async (path) => decodeHealth(await askHolder(join(dirname(path), 'data')));

needs(test, 'data')(
  'a real capture on standard input reaches the hub whole and in order, and the site exits',
  async () => {
    const { hub, link } = await network();
    const bytes = gunzipSync(readFileSync(sharedData('formats/ubx/F9T-L2-5min.ubx.gz')));
    const site = startSite(writeSite(link.url, { port: '-' }));
    site.child.stdin.end(bytes);
    assert.is((await site.exited).code, 0);
    const times = new UbxDecoder().push(bytes).flatMap(({ epoch }) => (epoch ? nominalMs(epoch.time) : []));
    assert.ok(times.length > 200);
    assert.equal(
      hub.store.of('epoch').map(({ time }) => nominalMs(time)),
      times,
    );
  },
);

test('standard input is not read while no hub answers', async () => {
  const { broker, hub, link } = await network();
  await hub.close();
  const path = writeSite(link.url, { port: '-' });
  const site = startSite(path);
  site.child.stdin.end(ubxOf(span(0, 5000)));
  await logged(site, 'does not answer');
  assert.is((await healthOf(path)).spoolDepth, 0);
  const late = await startHub(broker);
  cleanups.push(late.close);
  assert.is((await site.exited).code, 0);
  assert.equal(late.store.seconds, span(0, 5000));
});

test('20 signals an epoch, each epoch sent alone, take at most 16 bytes a signal with all that MQTT adds', async () => {
  const { hub, link } = await network();
  const site = startSite(writeSite(link.url, { port: '-' }));
  let arrived = () => {};
  hub.store.keep = () => arrived();
  for (const second of span(0, 300)) {
    await new Promise((resolve) => {
      arrived = resolve;
      site.child.stdin.write(ubxOf([second], 20));
    });
  }
  site.child.stdin.end();
  await site.exited;
  assert.ok(link.bytes / (300 * 20) <= 16, `${link.bytes / 6000} bytes a signal`);
});

withPty(
  'a receiver that comes late, is unplugged mid-frame and comes back is set up each time, as health tells',
  async () => {
    const { hub, link, port } = await network();
    const site = startSite(writeSite(link.url, { port }));
    await until('the first fault', () => hub.health.problems[0].includes('does not exist'));
    for (const [model, firstSecond] of [
      ['ZED-F9P', 0],
      ['NEO-M8T', 10_000],
    ]) {
      const plugged = await plugReceiver(port, { model }, firstSecond);
      cleanups.push(plugged.unplug);
      await until(
        'green',
        () =>
          hub.health.state !== 'fault' &&
          hub.health.receiver?.includes(model) &&
          hub.store.seconds.at(-1) > firstSecond,
      );
      assert.is(plugged.pty.baud(), 115_200);
      plugged.pty.input.write(ubxOf([9999]).subarray(0, 100));
      await plugged.unplug();
      await until('the fault', () => hub.health.state === 'fault');
      assert.match(hub.health.problems[0], `the port ${port}`);
    }
    assert.is((await site.stop()).code, 0);
    await until('the farewell', () => hub.health.problems[0] === 'the site was stopped: it got SIGTERM');
  },
);

withPty(
  'killed in an outage with its last record torn, under a clock in 1970, a site delivers all the rest once',
  async () => {
    const { hub, link, port } = await network();
    const pty = await openPty(port);
    cleanups.push(pty.remove);
    const path = writeSite(link.url, { port, configure: false });
    const clock = join(scratch(), 'offset');
    writeFileSync(clock, String(5000 - Date.now()));
    const preload = new URL('../support/stepped-clock.mjs', import.meta.url);
    const env = { ...process.env, NODE_OPTIONS: `--import=${preload}`, CLOCK_OFFSET_FILE: clock };
    const first = startSite(path, { env });
    await logged(first, 'opened');
    pty.input.write(ubxOf(span(0, 50)));
    await until('delivery', async () => hub.store.seconds.length === 50 && (await healthOf(path)).spoolDepth === 0);
    writeFileSync(clock, '0');
    link.swallowing = true;
    pty.input.write(ubxOf(span(50, 100)));
    await until('the spool', async () => (await healthOf(path)).spoolDepth === 50);
    await first.stop('SIGKILL');
    const spool = join(dirname(path), 'data/spool');
    const [file] = readdirSync(spool).map((name) => join(spool, name));
    truncateSync(file, statSync(file).size - 3);

    link.swallowing = false;
    const second = startSite(path, { env });
    await logged(second, 'opened');
    pty.input.write(ubxOf(span(100, 110)));
    await until('all', () => hub.store.seconds.length === 109 && hub.health.state !== 'offline');
    assert.equal(hub.store.seconds, [...span(0, 99), ...span(100, 110)]);
    await second.stop('SIGKILL');
    await until('the last will', () => hub.health.problems[0] === 'the site has lost its link or its power');
  },
);

test('a link that swallows bytes without closing is given up on the keepalive, and nothing is lost', async () => {
  const { hub, link } = await network();
  const site = startSite(writeSite(link.url, { port: '-' }, { broker: { keepaliveSeconds: 1 } }));
  site.child.stdin.write(ubxOf(span(0, 20)));
  await until('data', () => hub.store.seconds.length === 20);
  const { connections } = link;
  link.swallowing = true;
  // It goes on publishing, which must not pass for a sign of life.
  let second = 20;
  await until('a new connection', () => {
    site.child.stdin.write(ubxOf([second++]));
    return link.connections > connections;
  });
  site.child.stdin.end();
  link.swallowing = false;
  assert.is((await site.exited).code, 0);
  assert.equal(hub.store.seconds, span(0, second));
});

test('a second site on one data folder, or a folder that cannot be made, exits 2 and says why', async () => {
  const { link } = await network();
  const path = writeSite(link.url, { port: 'absent' });
  await logged(startSite(path), 'does not exist');
  const [twice, misplaced] = await Promise.all([
    runCli(['site', path]),
    runCli(['site', writeSite(link.url, { port: 'absent' }, { dataDir: join(path, 'data') })]),
  ]);
  assert.equal([twice.code, misplaced.code], [2, 2]);
  assert.match(twice.stderr, 'is in use by another groundwatch');
  assert.match(misplaced.stderr, 'a file stands where a folder is needed');
});

test.run();
