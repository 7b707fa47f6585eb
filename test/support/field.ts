/** For maintenance end to end: `ctl`, a broker with TLS and logins, a hub, and a site on a pty under its launcher. */
import { appendFileSync, cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { UbxEncoder } from '../../src/formats/ubx/encoder.js';
import { nowGpsMs } from '../../src/link/operator/session.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { builtPackage } from './built.js';
import { scratch, start, until } from './cli.js';
import { logIn, provisioned, startMosquitto } from './secured.js';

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

export function inTheField(kind, body) {
  return async () => {
    const [software, net] = await Promise.all([installed(), provisioned(kind)]);
    const groundwatch = (...args) => start(process.execPath, [join(software, 'dist/cli/main.js'), ...args]);
    const at = (name) => join(net.folder, name);
    const text = readFileSync(net.path('net/sites/ROVR.yaml'), 'utf8')
      .replace('port: /dev/gnss', 'port: gnss')
      .replace('baud: auto', 'baud: 115200')
      .replace('configure: true', 'configure: false')
      .replace('./data', './spool');
    writeFileSync(at('site.yaml'), `${text}  trialSeconds: 60\n`);
    const stopReceiver = await startReceiver(at('gnss'));
    const field = {
      at,
      listening: () => until('the hub', () => field.hub.output.stderr.includes('hub of net')),
      password: net.yaml('sites/ROVR').broker.password,
      broker: kind === 'mosquitto' ? await startMosquitto(net.path('mosquitto')) : undefined,
      hub: groundwatch('hub', net.network),
      site: undefined,
      startHub: () => groundwatch('hub', net.network),
      // The request for a reboot is a file in the scratch folder, for which nothing watches.
      startSite: () =>
        start('bash', [join(software, 'scripts/launch-site.sh'), at('site.yaml'), at('launcher')], {
          env: { ...process.env, GROUNDWATCH_REBOOT_FILE: at('reboot') },
        }),
      ctl: (...args) => groundwatch('ctl', '--as', net.path('net/operators/main.yaml'), ...args).exited,
      /** Waits until the site's health says that this version gives data. */
      flowing: async (number) => {
        const watcher = await until('the broker', () => logIn(net.yaml('operators/main').broker));
        await watcher.subscribeAsync('groundwatch/v1/net/site/ROVR/health');
        const flows = ({ state, version }) => ['ok', 'degraded'].includes(state) && version === number;
        await until(`data from version ${number}`, () => flows(JSON.parse(watcher.heard.at(-1).text))).finally(() =>
          watcher.end(true),
        );
      },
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

export function check(result, code, pattern) {
  assert.is(result.code, code, result.stdout + result.stderr);
  assert.match(result.stdout, pattern);
  return result;
}

export async function goodAndBrokenUpdate(field) {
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
}
