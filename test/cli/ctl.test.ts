/** Remote maintenance end to end: `ctl`, a broker with TLS and logins, a hub, and a site on a pty under its launcher. */
import { appendFileSync, cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { nowGpsMs } from '../../src/cli/ctl/desk.js';
import { UbxEncoder } from '../../src/formats/ubx/encoder.js';
import { formatGpsTime } from '../../src/gnss/time.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { builtPackage } from '../support/built.js';
import { scratch, start, until } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { provisioned, startMosquitto } from '../support/secured.js';

let building: Promise<string> | undefined;
const installed = () => {
  building ??= builtPackage();
  return building;
};

/** A copy of the package with another version, and some code added to the site. */
async function version(number, addition) {
  const root = scratch();
  cpSync(await installed(), root, { recursive: true });
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  writeFileSync(join(root, 'package.json'), JSON.stringify({ ...manifest, version: number }));
  appendFileSync(join(root, 'dist/site/site.js'), addition);
  return root;
}

/** A receiver that gives the present second's epoch, whether or not anybody reads. */
async function startReceiver(port) {
  const pty = start('socat', ['-u', '-', `pty,raw,echo=0,link=${port}`], { stdio: ['pipe', 'pipe', 'pipe'] });
  await until('the pty', () => existsSync(port));
  const epochs = new SimulatedNetwork({
    seed: 1,
    startMs: Math.ceil(nowGpsMs() / 1000) * 1000,
    durationS: 3600,
    intervalS: 1,
    systems: 'G',
  }).epochs({ only: ['HKKT'] });
  const encoder = new UbxEncoder();
  let next = epochs.next().value;
  const timer = setInterval(() => {
    for (; next.gpsMs <= nowGpsMs(); next = epochs.next().value)
      pty.child.stdin.write(encoder.epoch(next.stations.get('HKKT')));
  }, 200);
  return () => {
    clearInterval(timer);
    return pty.stop();
  };
}

function inTheField(kind, body) {
  return async () => {
    const [software, net] = await Promise.all([installed(), provisioned(kind)]);
    const groundwatch = (...args) => start(process.execPath, [join(software, 'dist/cli/main.js'), ...args]);
    const at = (name) => join(net.folder, name);
    const text = readFileSync(net.path('net/sites/ROVR.yaml'), 'utf8')
      .replace('port: /dev/gnss', 'port: gnss')
      .replace('baud: auto', 'baud: 115200')
      .replace('configure: true', 'configure: false')
      .replace('./data', './spool');
    writeFileSync(at('site.yaml'), `${text}  trialSeconds: 40\n`);
    const stopReceiver = await startReceiver(at('gnss'));
    const field = {
      at,
      password: net.yaml('sites/ROVR').broker.password,
      broker: kind === 'mosquitto' ? await startMosquitto(net.path('mosquitto')) : undefined,
      hub: groundwatch('hub', net.network),
      site: undefined,
      startHub: () => groundwatch('hub', net.network),
      // The request for a reboot is a file in the scratch folder, for which nothing watches.
      startSite: (env = {}) =>
        start('bash', [join(software, 'scripts/launch-site.sh'), at('site.yaml'), at('launcher')], {
          env: { ...process.env, GROUNDWATCH_REBOOT_FILE: at('reboot'), ...env },
        }),
      ctl: (...args) => groundwatch('ctl', '--as', net.path('net/operators/main.yaml'), ...args).exited,
      status: async () => JSON.parse((await field.ctl('status', '--json')).stdout),
      flowing: (number) =>
        until(`data from version ${number}`, async () => {
          const [site] = (await field.status()).sites;
          return ['ok', 'degraded'].includes(site.state) && site.version === number;
        }),
      version: JSON.parse(readFileSync(join(software, 'package.json'), 'utf8')).version,
    };
    try {
      await body(field);
    } catch (error) {
      error.message += `\nsite:\n${field.site?.output.stderr}\nhub:\n${field.hub.output.stderr}`;
      throw error;
    } finally {
      await field.site?.stop();
      await Promise.all([field.hub.stop(), field.broker?.stop(), stopReceiver()]);
    }
  };
}

function check(result, code, pattern) {
  assert.is(result.code, code, result.stdout + result.stderr);
  assert.match(result.stdout, pattern);
  return result;
}

async function goodAndBrokenUpdate(field) {
  const good = await version('9.0.0', '// changed\n');
  const { stderr } = check(
    await field.ctl('update', 'ROVR', '--from', good),
    0,
    /ROVR update \w+: done: now runs version 9.0.0/,
  );
  assert.match(stderr, /running: has [\d.]+ kB of/);
  assert.ok(Number(stderr.match(/a download of ([\d.]+) kB/)[1]) < 50, 'the unchanged packages stayed where they were');
  await field.flowing('9.0.0');

  const broken = await version('9.0.1', "throw new Error('a slip of the pen');\n");
  const why = /rolled-back: back on version 9.0.0, since it ended with exit code 1\n[\s\S]*a slip of the pen/;
  check(await field.ctl('update', 'all', '--from', broken), 1, why);
  await field.flowing('9.0.0');
  assert.is(readdirSync(field.at('launcher/releases')).length, 1);
  assert.equal((await field.status()).commands, []);
}

needs(
  test,
  'socat',
  'systemctl',
)(
  'on the embedded broker a command outwaits the site and a restart of the hub; a good update holds, a broken one rolls back',
  inTheField('embedded', async (field) => {
    await until('the broker', field.status);
    const left = check(await field.ctl('config', 'get', 'ROVR', '--wait', '0'), 0, /waiting/);
    assert.match(left.stderr, 'ROVR has never reported');
    await field.hub.stop();
    field.hub = field.startHub();
    field.site = field.startSite();
    await field.flowing(field.version);
    check(await field.ctl('wait'), 0, /done: its settings\n[\s\S]*broker.password=\(hidden\)/);

    await goodAndBrokenUpdate(field);

    const range = [nowGpsMs() - 3_600_000, nowGpsMs()].map(formatGpsTime);
    check(await field.ctl('resend', 'rovr', ...range), 0, /done: sending [1-9]\d* epochs again/);
    await field.ctl('reboot', 'ROVR', '--wait', '0');
    await until('the request to reboot', () => existsSync(field.at('reboot')));
    check(await field.ctl('logs', 'ROVR'), 0, /groundwatch 9.0.0, site ROVR[\s\S]*rebooting/);
    check(await field.ctl('status'), 0, /^SITE +STATE.*\nROVR +(ok|degraded) .* 9\.0\.0[\s\S]*reboot \w+: running/);
    assert.not.match(field.site.output.stderr + field.hub.output.stderr, field.password);
  }),
);

needs(
  test,
  'socat',
  'systemctl',
  'mosquitto',
)(
  'on Mosquitto the same updates; then good settings hold, and ones that cannot reach the hub roll back',
  inTheField('mosquitto', async (field) => {
    field.site = field.startSite();
    await field.flowing(field.version);
    await goodAndBrokenUpdate(field);

    check(await field.ctl('config', 'set', 'ROVR', 'maintenance.trialSeconds=5'), 0, /done: the settings hold/);
    const why = /rolled-back: back on the earlier settings, since it did not reach the hub and prove itself within 5 s/;
    const { stdout } = check(await field.ctl('config', 'set', 'ROVR', 'broker.password=mistyped-secret'), 1, why);
    assert.not.match(stdout + field.site.output.stderr, 'mistyped-secret');
    check(await field.ctl('restart', 'ROVR'), 0, /done: restarted/);
    check(await field.ctl('config', 'get', 'ROVR'), 0, /password=\(hidden\)\n[\s\S]*trialSeconds=5 {2}# set from afar/);
    await field.flowing('9.0.0');
  }),
);

test.run();
