import { copyFileSync, existsSync, mkdirSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Slots } from '../../src/site/maintenance/slots.js';
import { packageWith } from '../site/maintenance/workbench.js';
import { scratch, start, until } from '../support/cli.js';
import { needs } from '../support/needs.js';

const onLinux = needs(test, 'bash', 'systemctl');
const TELL = "console.log('installed:', process.env.GROUNDWATCH_ROLLBACK);";

/** The launcher, with one program as the installed site and maybe another as the version to try. */
function arrange(installed, next?) {
  const root = packageWith('1.0.0', { 'dist/cli/main.js': installed, 'scripts/launch-site.sh': '' });
  copyFileSync(new URL('../../scripts/launch-site.sh', import.meta.url), join(root, 'scripts/launch-site.sh'));
  const state = join(scratch(), 'a state');
  mkdirSync(join(state, 'releases'), { recursive: true });
  const slots = Slots.of({ GROUNDWATCH_STATE: state });
  if (next !== undefined) {
    symlinkSync(packageWith('2.0.0', { 'dist/cli/main.js': next }), slots.releaseFolder('two'));
    slots.stage('two', { release: 'two' }, 2);
  }
  return { state, slots, launch: () => start('bash', [join(root, 'scripts/launch-site.sh'), 'site.yaml', state]) };
}

onLinux('a version that hangs is ended when its time is up, and the old one is told why', async () => {
  const { state, launch } = arrange(TELL, 'for (;;);');
  assert.match((await launch().exited).stdout, 'installed: it did not reach the hub and prove itself within 2 s');
  assert.not.ok(existsSync(join(state, 'trial')) || existsSync(join(state, 'current')));
});

onLinux('a trial that a power cut interrupted is not tried again', async () => {
  const { state, launch } = arrange(TELL, "console.log('new');");
  renameSync(join(state, 'next'), join(state, 'trial'));
  assert.match((await launch().exited).stdout, /^installed: its trial was cut short/);
});

onLinux('a crash ends the launcher with the same code, and its last lines are kept for the operator', async () => {
  const { slots, launch } = arrange("console.error('the last words'); process.exit(3);");
  assert.equal(await launch().exited, { code: 3, stdout: '', stderr: 'the last words\n' });
  assert.equal(slots.crashLog(), ['the last words', 'An earlier run ended here, with exit code 3.']);
});

onLinux('a stop reaches the site, which is given time to finish', async () => {
  const site =
    "process.on('SIGTERM', () => setTimeout(() => process.exit(console.error('flushed')), 300)); console.error('up'); setInterval(() => {}, 1000);";
  const launcher = arrange(site).launch();
  await until('the site', () => launcher.output.stderr.includes('up'));
  assert.equal(await launcher.stop(), { code: 0, stdout: '', stderr: 'up\nflushed\n' });
});

onLinux('a proven version that no longer starts gives way to the installed one, which is told why', async () => {
  for (const [program, code] of [
    ['', 0],
    ['\0\0\0', 1],
  ]) {
    const { state, launch } = arrange('console.log(process.env.GROUNDWATCH_FALLBACK);', program);
    renameSync(join(state, 'next'), join(state, 'current'));
    assert.is((await launch().exited).stdout, `the updated one ended at its start, with exit code ${code}\n`);
  }
});

test.run();
