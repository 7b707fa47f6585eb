// `npm test [-- PART...]` runs every test file whose path holds a PART, each in a process of its own.
// uvu alone exits 0 when a hook throws or no test ran, and has no time-out, so its totals are checked here.
import { spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { compileTests } from './compile-tests.mjs';
import { build, install, root } from './setup.mjs';

const FILE_TIMEOUT_MS = 600_000;
/** These go first, so that no core is left idle at the end. */
const SLOWEST = ['hub/faults', 'damaged-card', 'ctl-', 'solver/', 'web/dashboard', 'cli/', 'hub/', 'site/'];
const CORES = Math.min(4, availableParallelism());
/** Many tests mostly wait, so further files start while a core is idle, up to this many in all. */
const MOST_AT_ONCE = CORES + 3;
const LOOK_MS = 250;
/** Node 20 optimises so early that a short run spends half its time compiling. The commands under test get this too. */
const COMPILER_FLAGS = process.version.startsWith('v20.') ? ['--interrupt-budget=500000'] : [];

const parts = process.argv.slice(2);
const rank = (file) => [...SLOWEST, ''].findIndex((part) => file.includes(part));
const files = readdirSync(join(root, 'test'), { recursive: true })
  .map((file) => join('test', file))
  .filter((file) => file.endsWith('.test.ts') && (parts.length === 0 || parts.some((part) => file.includes(part))))
  .sort((a, b) => rank(a) - rank(b) || a.localeCompare(b));

install();
// A part of the suite does not wait for the types to be checked, which is quicker while editing.
build(parts.length === 0 ? [] : ['--noCheck', '--declaration', 'false']);
process.env.GROUNDWATCH_BUILD = join(root, 'dist');
// It lies where the compiled tests find the project's packages.
const folder = mkdtempSync(join(root, 'node_modules/.tests-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const compiled = await compileTests(files, folder);

const running = new Set();
function endGroup(child) {
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch {
    // It left nothing behind.
  }
}
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    running.forEach(endGroup);
    process.exit(1);
  });
}

function runFile(file) {
  return new Promise((resolve) => {
    const child = spawn(process.execPath, [...COMPILER_FLAGS, '--enable-source-maps', compiled.get(file)], {
      cwd: root,
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
      env: { ...process.env, NODE_DISABLE_COLORS: '1' },
    });
    running.add(child);
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
    const timer = setTimeout(() => {
      output += `\nTimed out after ${FILE_TIMEOUT_MS / 1000} s.\n`;
      endGroup(child);
    }, FILE_TIMEOUT_MS);
    child.on('exit', () => endGroup(child));
    child.on('close', (code) => {
      clearTimeout(timer);
      running.delete(child);
      resolve({ code, output });
    });
  });
}

const totals = { passed: 0, failed: 0, skipped: 0 };
async function judge(file) {
  const started = performance.now();
  const { code, output } = await runFile(file);
  const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map((label) =>
    Number(output.match(new RegExp(`^\\s*${label}:\\s+(\\d+)`, 'm'))?.[1] ?? 0),
  );
  const good = code === 0 && passed === total && total + skipped > 0;
  totals.passed += passed;
  totals.skipped += skipped;
  if (!good) totals.failed += Math.max(1, total - passed);
  console.log(`${good ? 'ok  ' : 'FAIL'} ${file} (${passed}, ${((performance.now() - started) / 1000).toFixed(1)} s)`);
  for (const line of good ? (output.match(/^skipped: .*/gm) ?? []) : [output]) console.log(`     ${line}`);
}

const idleMs = () => cpus().reduce((sum, { times }) => sum + times.idle, 0);
const underWay = new Set();
async function room() {
  while (underWay.size >= CORES) {
    const [beforeMs, startedMs] = [idleMs(), performance.now()];
    await Promise.race([...underWay, sleep(LOOK_MS)]);
    const isIdle = idleMs() - beforeMs > Math.max(LOOK_MS, performance.now() - startedMs) / 3;
    if (isIdle && underWay.size < MOST_AT_ONCE) return;
  }
}

for (const file of files) {
  await room();
  const judged = judge(file).then(() => underWay.delete(judged));
  underWay.add(judged);
}
await Promise.all(underWay);
console.log(`\n${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exit(totals.failed === 0 && totals.passed + totals.skipped > 0 ? 0 : 1);
