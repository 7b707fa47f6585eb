// `npm test [-- PART...]` runs every test file whose path holds a PART, each in a process of its own.
// uvu alone exits 0 when a hook throws or no test ran, and has no time-out, so its totals are checked here.
import { spawn } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { build, install, root } from './setup.mjs';

const FILE_TIMEOUT_MS = 300_000;
const parts = process.argv.slice(2);
const files = readdirSync(join(root, 'test'), { recursive: true })
  .map((file) => join('test', file))
  .filter((file) => file.endsWith('.test.ts') && (parts.length === 0 || parts.some((part) => file.includes(part))))
  .sort();

install();
// The whole suite tests the built program; a part of it runs the sources, which is quicker while editing.
if (parts.length === 0) {
  build();
  process.env.GROUNDWATCH_BUILD = join(root, 'dist');
}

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
    const child = spawn(process.execPath, ['--import', 'tsx', file], {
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
async function work(queue) {
  for (const file of queue) {
    const started = performance.now();
    const { code, output } = await runFile(file);
    const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map((label) =>
      Number(output.match(new RegExp(`^\\s*${label}:\\s+(\\d+)`, 'm'))?.[1] ?? 0),
    );
    const good = code === 0 && passed === total && total + skipped > 0;
    totals.passed += passed;
    totals.skipped += skipped;
    if (!good) totals.failed += Math.max(1, total - passed);
    console.log(
      `${good ? 'ok  ' : 'FAIL'} ${file} (${passed}, ${((performance.now() - started) / 1000).toFixed(1)} s)`,
    );
    for (const line of good ? (output.match(/^skipped: .*/gm) ?? []) : [output]) console.log(`     ${line}`);
  }
}

const queue = files.values();
await Promise.all(Array.from({ length: Math.min(4, availableParallelism()) }, () => work(queue)));
console.log(`\n${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exit(totals.failed === 0 && totals.passed + totals.skipped > 0 ? 0 : 1);
