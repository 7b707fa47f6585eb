// A site that was installed from release ad47961 and keeps its launcher, and the damage that its card may suffer.
import { execFileSync } from 'node:child_process';
import { createPrivateKey } from 'node:crypto';
import {
  cpSync,
  lstatSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { isFinal } from '../../src/link/commands.ts';
import { decodeHealth } from '../../src/link/health.ts';
import { OperatorSession } from '../../src/link/operator/session.ts';
import { packRelease } from '../../src/link/release.ts';
import { generatePrivateKey, publicKeyOf } from '../../src/link/signatures.ts';
import { askHolder } from '../../src/site/lock.ts';
import { Notices } from '../../src/site/notices.ts';
import { Losses } from '../../src/site/spool/losses.ts';
import { builtPackage, PROJECT } from '../support/built.ts';
import { scratch, start, until } from '../support/cli.ts';
import { openPty } from './pty.ts';
import { SITE, START_MS, Store, span, startBroker, startHub, ubxOf, writeSite } from './rig.ts';

const FIRST_RELEASE = 'ad47961';
const NEW_VERSION = '9.0.0';
const git = (...args) => execFileSync('git', args, { cwd: PROJECT, stdio: 'pipe', maxBuffer: 1e8 });

export function hasFirstRelease() {
  try {
    return Boolean(git('cat-file', '-t', FIRST_RELEASE));
  } catch {
    return false;
  }
}

async function buildFirstRelease() {
  const root = scratch();
  const input = git('archive', FIRST_RELEASE, 'package.json', 'tsconfig.json', 'scripts/launch-site.sh', 'src');
  execFileSync('tar', ['-x', '-C', root], { input });
  symlinkSync(join(PROJECT, 'node_modules'), join(root, 'node_modules'));
  await start(process.execPath, ['node_modules/typescript/bin/tsc', '--noCheck'], { cwd: root }).exited;
  return root;
}

async function packThisVersion() {
  const root = await builtPackage();
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  writeFileSync(join(root, 'package.json'), JSON.stringify({ ...manifest, version: NEW_VERSION }));
  return packRelease(root);
}

/** Each takes a file's bytes and a random number, and gives what the card makes of them. */
export const DAMAGES = {
  zeroed: (bytes) => bytes.fill(0),
  emptied: () => Buffer.alloc(0),
  flipped: (bytes, random) => {
    bytes[(random >> 3) % bytes.length] ^= 1 << (random & 7);
    return bytes;
  },
};

function filesUnder(folder, prefix = '') {
  return readdirSync(join(folder, prefix)).flatMap((name) => {
    const status = lstatSync(join(folder, prefix, name));
    if (status.isDirectory()) return filesUnder(folder, join(prefix, name));
    return status.isFile() ? join(prefix, name) : [];
  });
}

export class Veteran {
  folder = scratch();
  second = 0;

  static async install() {
    const veteran = new Veteran();
    const [installed, release, broker] = await Promise.all([buildFirstRelease(), packThisVersion(), startBroker()]);
    const key = createPrivateKey(generatePrivateKey());
    const port = join(scratch(), 'gnss');
    const maintenance = { operatorKeys: [publicKeyOf(key)], trialSeconds: 60 };
    writeSite(broker.url, { port, baud: 115_200, configure: false }, { maintenance }, veteran.folder);
    // A whole second, which `damage` can set again exactly.
    utimesSync(veteran.at('site.yaml'), 1e9, 1e9);
    const session = await OperatorSession.open({
      network: SITE.network,
      broker: { url: broker.url, keepaliveSeconds: 30 },
      key,
    });
    return Object.assign(veteran, { installed, release, broker, session, pty: await openPty(port) });
  }

  at = (name) => join(this.folder, name);
  health = async () => decodeHealth(await askHolder(this.at('data')));
  logged = (pattern) => until(pattern, () => pattern.test(this.site.output.stderr), 120_000);

  async start() {
    const launcher = join(this.installed, 'scripts/launch-site.sh');
    this.site = start('bash', [launcher, this.at('site.yaml'), this.at('launcher')]);
    await this.logged(/opened/);
  }

  async startHub(store = new Store()) {
    this.hub = await startHub(this.broker, { store });
    return store;
  }

  async stop(signal?) {
    if (signal)
      process.kill(
        Number(readFileSync(`/proc/${this.site.child.pid}/task/${this.site.child.pid}/children`, 'utf8')),
        signal,
      );
    await Promise.all([this.site?.stop(), this.hub?.close()]);
    this.hub = undefined;
  }

  measure(count) {
    this.pty.input.write(ubxOf(span(this.second, this.second + count)));
    this.second += count;
  }

  /** Measures, and waits until that is in the spool. */
  async spool(count) {
    const { spoolDepth } = await this.health();
    this.measure(count);
    await until('the spool', async () => (await this.health()).spoolDepth >= spoolDepth + count);
  }

  send = (action) => this.session.send(SITE.station, action, 600_000);

  async outcome(ticket) {
    await until('the last report', () => ticket.report && isFinal(ticket.report), 120_000);
    await this.session.clear(ticket);
    return ticket.report;
  }

  /** Measures throughout, as a trial needs. */
  async trial(ticket) {
    const timer = setInterval(() => this.measure(1), 200);
    const { state, message } = await this.outcome(ticket).finally(() => clearInterval(timer));
    assert.is(state, 'done', message);
    return message;
  }

  /**
   * The first release delivers to a hub of today and then spools through an outage. It is updated over MQTT, and the
   * new version proves itself to a hub of the first release. Gives what each hub stored.
   */
  async update() {
    await this.start();
    const before = await this.startHub();
    this.measure(20);
    await until('delivery', async () => before.seconds.length === 20 && (await this.health()).spoolDepth === 0);
    await this.hub.close();
    await this.spool(3000);
    await this.session.upload(this.release);
    const ticket = await this.send({ kind: 'update', version: NEW_VERSION, manifest: this.release.manifest });
    await this.logged(/on trial/);
    const after = await this.startHub(Object.assign(new Store(), { held: before.held, isOld: true }));
    assert.is(await this.trial(ticket), `now runs version ${NEW_VERSION}`);
    await until('the backlog', () => after.seconds.length > 3000 && after.seconds[2999] === 3019);
    return { before, after };
  }

  /** Gives the updated site a file of every kind, and keeps a copy of the card. Gives the files' names. */
  async fillCard() {
    await this.trial(await this.send({ kind: 'config-set', changes: { 'spool.keepHours': '72' } }));
    await this.stop();
    rmSync(this.at('data/spool'), { recursive: true });
    this.firstSecond = this.second += 100;
    for (const signal of [undefined, 'SIGKILL']) {
      await this.start();
      await this.spool(50);
      await this.stop(signal);
    }
    this.spooledUntil = this.second;
    const loss = { firstGpsMs: START_MS - 9000, lastGpsMs: START_MS - 3000, epochs: 7 };
    new Losses(this.at('data/spool/lost'), new Notices()).add(loss);
    writeFileSync(this.at('launcher/crash.log'), 'An earlier run ended here, with exit code 1.\n');
    this.copy = scratch();
    // The version's own files are left out, to save time. The site must put those right by itself.
    const filter = (path) => !path.endsWith('/releases');
    cpSync(this.folder, this.copy, { recursive: true, verbatimSymlinks: true, filter });
    return filesUnder(this.folder).sort();
  }

  /** Puts the card back as it was, damages one file as a card does, starts the site, and checks all that it owes. */
  async survive(name, damage, random) {
    for (const each of ['data', 'launcher/next']) rmSync(this.at(each), { recursive: true, force: true });
    for (const each of ['data', 'launcher/next'])
      cpSync(join(this.copy, each), this.at(each), { recursive: true, verbatimSymlinks: true });
    for (const each of filesUnder(this.copy)) writeFileSync(this.at(each), readFileSync(join(this.copy, each)));
    const { mtime } = statSync(this.at(name));
    const damaged = DAMAGES[damage](readFileSync(this.at(name)), random);
    // The first release links an update's unchanged files to the installed ones, which here are the project's own.
    rmSync(this.at(name));
    writeFileSync(this.at(name), damaged);
    utimesSync(this.at(name), mtime, mtime);
    utimesSync(this.at('site.yaml'), 1e9, 1e9);

    const store = await this.startHub();
    const ticket = await this.send({ kind: 'config-get' });
    try {
      await this.start();
      this.measure(10);
      assert.match((await this.outcome(ticket)).output, 'spool.keepHours=72');
      const spooled = () => store.seconds.filter((second) => second >= this.firstSecond && second < this.spooledUntil);
      await until(
        'delivery',
        () => store.seconds.at(-1) === this.second - 1 && spooled().length + store.lostEpochs >= 107,
      );
      const { version, problems, lostEpochs } = await this.health();
      assert.equal([version, spooled().length + lostEpochs, store.lostEpochs], [NEW_VERSION, 100, 7 + lostEpochs]);
      return { lostEpochs, told: problems.filter((problem) => /damage/.test(problem)) };
    } catch (error) {
      error.message += `\n${name} was ${damage}; the site said:\n${this.site.output.stderr}`;
      throw error;
    } finally {
      await this.stop();
    }
  }

  async close() {
    await this.stop();
    await Promise.all([this.session.close(), this.pty.remove()]);
    this.broker.close();
  }
}

/** Whether damage to a file must be among the problems. The others cost nothing, or are written afresh in silence. */
export const mustBeTold = (name) =>
  /^site\.yaml$|\/releases\/|\.(full|open|json)$|\/lost$/.test(name) && !name.includes('/guard/');
