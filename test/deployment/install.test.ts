import {
  appendFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { builtPackage, PROJECT } from '../support/built.js';
import { scratch, start, until } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { provisioned } from '../support/secured.js';

const withTools = needs(test, 'systemd-sysusers', 'systemctl', 'systemd-analyze');
const asRoot = process.getuid?.() === 0 ? withTools : needs(test, 'root, to own files');

const CMDLINE = 'console=serial0,115200 console=tty1 root=PARTUUID=1234-02 rootwait\n';

/** A scratch root with a Pi's boot files. An `npm` that links the project's packages stands in for the registry. */
async function newPi() {
  const [root, bin, software, net] = [scratch(), scratch(), await builtPackage(), await provisioned('embedded')];
  mkdirSync(join(root, 'boot/firmware'), { recursive: true });
  writeFileSync(join(root, 'boot/firmware/config.txt'), '[cm4]\notg_mode=1');
  writeFileSync(join(root, 'boot/firmware/cmdline.txt'), CMDLINE);
  writeFileSync(join(bin, 'npm'), `#!/bin/sh\n[ -z "$OFFLINE" ] && ln -s '${join(PROJECT, 'node_modules')}' .\n`, {
    mode: 0o755,
  });
  const install = (role, file, env = {}) =>
    start('bash', [join(software, `scripts/install-${role}.sh`), file, '--root', root], {
      env: { ...process.env, PATH: `${bin}:${process.env.PATH}`, ...env },
    }).exited;
  return {
    root,
    net,
    software,
    install,
    at: (path) => join(root, path),
    read: (path) => readFileSync(join(root, path), 'utf8'),
  };
}

/** Every file's inode, mode, owner and time of writing. */
function snapshot(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    const { ino, mode, uid, gid, mtimeMs } = lstatSync(path);
    if (entry.isDirectory()) return [`${path} ${mode} ${uid} ${gid}`, ...snapshot(path)];
    return entry.isSymbolicLink() ? `${path} ${readlinkSync(path)}` : `${path} ${ino} ${mode} ${uid} ${gid} ${mtimeMs}`;
  });
}

asRoot('a site and a hub install in one command each, a second run changes nothing, and the units verify', async () => {
  const { root, net, install, at, read } = await newPi();
  const siteFile = net.path('net/sites/ROVR.yaml');
  writeFileSync(siteFile, readFileSync(siteFile, 'utf8').replace('port: /dev/gnss', 'port: /dev/serial0'));
  const files = { site: siteFile, hub: net.network };
  for (const [role, file] of Object.entries(files)) {
    const { code, stderr } = await install(role, file);
    assert.is(code, 0, stderr);
    const [, , uid, gid] = read('etc/passwd').match(`groundwatch-${role}:.*`)[0].split(':').map(Number);
    const config = statSync(at(`etc/groundwatch-${role}/${role === 'hub' ? 'network' : 'site'}.yaml`));
    assert.equal([config.uid, config.gid, config.mode & 0o777], [0, gid, 0o640]);
    assert.is(realpathSync(at(`etc/groundwatch-${role}/data`)), at(`var/lib/groundwatch-${role}`));
    assert.ok(uid > 0 && statSync(at(`var/lib/groundwatch-${role}`)).uid === uid);
  }
  assert.match(read('etc/group'), /^dialout:.*groundwatch-site/m);
  assert.equal(readdirSync(at('etc/systemd/system/multi-user.target.wants')).sort(), [
    'groundwatch-hub.service',
    'groundwatch-reboot.path',
    'groundwatch-site.service',
  ]);
  assert.equal(readdirSync(at('etc/groundwatch-hub/secrets'), { recursive: true }).sort(), [
    'broker',
    'broker/cert.pem',
    'broker/credentials.json',
    'broker/key.pem',
  ]);
  assert.is(read('boot/firmware/cmdline.txt'), 'console=tty1 root=PARTUUID=1234-02 rootwait\n');
  assert.is(read('boot/firmware/cmdline.txt.before-groundwatch'), CMDLINE);
  assert.match(read('boot/firmware/config.txt'), /^\[cm4\]\notg_mode=1\n\n#.*\n\[all\]\nenable_uart=1\n/);
  assert.match((await start(at('usr/local/bin/groundwatch'), ['--version']).exited).stdout, /^\d+\.\d+/);

  const before = snapshot(root);
  for (const [role, file] of Object.entries(files)) {
    assert.match((await install(role, file, { OFFLINE: '1' })).stderr, /^No file has changed/);
  }
  assert.equal(snapshot(root), before);

  // `verify` looks for each program, so the copies that it reads point into the scratch root.
  const copies = scratch();
  const units = readdirSync(at('etc/systemd/system'))
    .filter((name) => name.startsWith('groundwatch'))
    .map((name) => join(copies, name));
  for (const unit of units)
    writeFileSync(unit, read(`etc/systemd/system/${basename(unit)}`).replaceAll('/opt/', at('opt/')));
  assert.is(units.length, 4);
  assert.equal(await start('systemd-analyze', ['verify', '--man=no', ...units]).exited, {
    code: 0,
    stdout: '',
    stderr: '',
  });
});

asRoot("a hub's installer copies every file that the hub reads, and no other", async () => {
  const { install, at } = await newPi();
  const folder = scratch();
  const named = 'anna bot caster hook igs.atx map.pgw map.png orbits.sp3 sms smtp smtp.pem stations.csv'.split(' ');
  for (const name of [...named, 'BASE.obs', 'operator.yaml']) writeFileSync(join(folder, name), name);
  writeFileSync(join(folder, 'stations.csv'), 'name,latitude,longitude,height\nBASE,46.69,9.58,1712\n');
  writeFileSync(
    join(folder, 'network.yaml'),
    `name: net
coordinates: stations.csv
antex: "*.atx"
navigation: ["*.sp3", absent.nav]
map: { image: map.png }
stations:
  BASE: { role: fiducial, files: BASE.obs, source: { url: "ntrip://localhost/BASE", username: a, passwordFile: caster } }
  ROVR: { role: inner }
hub:
  http: { tokens: { Anna: { tokenFile: anna } } }
  notify:
    routes:
      mail: { email: { server: localhost, username: a, passwordFile: smtp, ca: smtp.pem, from: a@b, to: a@b } }
      phone: { telegram: { tokenFile: bot, chat: "1" } }
      chat: { slack: { urlFile: hook } }
      sms: { http: { url: "http://localhost/?m={{text}}", username: a, passwordFile: sms } }
`,
  );
  const { code, stderr } = await install('hub', join(folder, 'network.yaml'));
  assert.is(code, 0, stderr);
  assert.equal(readdirSync(at('etc/groundwatch-hub')).sort(), [...named, 'data', 'network.yaml'].sort());
});

asRoot(
  'a bad file or a failed download leaves what runs alone, and a new version replaces one sent from afar',
  async () => {
    const { root, net, software, install, at, read } = await newPi();
    const siteFile = net.path('net/sites/ROVR.yaml');
    await install('site', siteFile);
    assert.is(read('boot/firmware/cmdline.txt'), CMDLINE);
    const slot = at('var/lib/groundwatch-site/launcher/current');
    mkdirSync(slot, { recursive: true });
    symlinkSync('.', join(slot, 'release'));
    writeFileSync(join(slot, 'settings.json'), '{}');
    appendFileSync(join(software, 'dist/cli/main.js'), '// newer\n');

    const before = snapshot(root);
    const bad = join(net.folder, 'bad.yaml');
    const cases = [
      ['site', readFileSync(siteFile, 'utf8').replace('baud:', 'buad:'), /bad.yaml, line \d+: receiver.buad/],
      ['site', readFileSync(siteFile, 'utf8').replace('./data', '/home/pi/data'), /can write only to/],
      ['hub', readFileSync(net.network, 'utf8').replace('key.pem', 'lost.pem'), /lost.pem, which is not there/],
    ];
    for (const [role, text, message] of cases) {
      writeFileSync(bad, text);
      const { code, stderr } = await install(role, bad);
      assert.is(code, 2);
      assert.match(stderr, message);
    }
    assert.is((await install('site', siteFile, { OFFLINE: '1' })).code, 1);
    assert.equal(snapshot(root), before);

    assert.is((await install('site', siteFile)).code, 0);
    assert.match(read('opt/groundwatch-site/dist/cli/main.js'), '// newer');
    assert.equal(
      ['release', 'settings.json'].map((name) => existsSync(join(slot, name))),
      [false, true],
    );
  },
);

asRoot(
  'a site whose installed software is damaged runs the spare and says so, and the installer mends it',
  async () => {
    const { net, install, at, read } = await newPi();
    const siteFile = net.path('net/sites/ROVR.yaml');
    writeFileSync(siteFile, readFileSync(siteFile, 'utf8').replace('port: /dev/gnss', 'port: absent'));
    await install('site', siteFile);
    const file = 'opt/groundwatch-site/dist/site/site.js';
    const sound = read(file);
    writeFileSync(at(file), '');
    const paths = [
      'opt/groundwatch-site/scripts/launch-site.sh',
      'etc/groundwatch-site/site.yaml',
      'var/lib/groundwatch-site/launcher',
    ];
    const site = start('bash', paths.map(at));
    await until('the warning', () => site.output.stderr.includes('warning: the installed software is damaged')).finally(
      site.stop,
    );
    assert.match((await install('site', siteFile)).stderr, 'Installed');
    assert.is(read(file), sound);
  },
);

needs(test, 'systemd-analyze')(
  'the services run without root, and systemd rates their exposure under 2.5 of 10',
  async () => {
    for (const name of ['site', 'hub']) {
      const unit = join(PROJECT, `systemd/groundwatch-${name}.service`);
      const { code, stdout } = await start('systemd-analyze', ['security', '--offline=true', '--threshold=25', unit])
        .exited;
      assert.is(code, 0, stdout);
      assert.match(stdout, 'runs under a static non-root user');
    }
  },
);

test.run();
