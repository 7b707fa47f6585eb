import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { durationMs, settingChanges, stationsOf, timeRange } from '../../src/cli/ctl/arguments.js';
import { parseGpsTime } from '../../src/gnss/time.js';
import { stateOf } from '../../src/link/operator/follow.js';
import { nowGpsMs } from '../../src/link/operator/session.js';
import { agedHealth, statusText } from '../../src/link/operator/status.js';
import { generatePrivateKey } from '../../src/link/signatures.js';
import { onBench } from '../site/maintenance/workbench.js';
import { freePort, runCli, scratch } from '../support/cli.js';

function operatorFile(url, key = generatePrivateKey()) {
  const path = join(scratch(), 'operator.yaml');
  writeFileSync(path, JSON.stringify({ network: 'net', broker: { url }, key }));
  return path;
}

test('times, settings and stations are read as people type them', () => {
  assert.equal(
    ['0', '90s', '1,5 H', '2 days', '10min'].map((text) => durationMs('--wait', text)),
    [0, 90e3, 5400e3, 172_800e3, 600e3],
  );
  for (const text of ['10', '', 'soon', '-1h', '400d', '5ms'])
    assert.throws(() => durationMs('--wait', text), /--wait: cannot read/);
  const { fromGpsMs, toGpsMs } = timeRange('2025-03-01', '2025-03-01T00:00Z');
  assert.is(toGpsMs - fromGpsMs, 18_000);
  assert.throws(() => timeRange('2025-03-02', '2025-03-01'), /is not after/);
  assert.equal(settingChanges(['broker.password=a=b'], true), { 'broker.password': 'a=b' });
  assert.throws(() => settingChanges(['a.b=1', 'my secret'], true), /^setting 2: give one such as/);

  const warnings = [];
  const read = (text) => stationsOf(text, ['ROVR', '0759'], (message) => warnings.push(message));
  assert.equal([read('ALL'), read('rovr, 0759,ROVR'), read('RVOR')], [['ROVR', '0759'], ['ROVR', '0759'], ['RVOR']]);
  assert.equal(warnings, ['Warning: RVOR has never reported to this broker; did you mean "ROVR"?']);
  assert.throws(() => read('#'), /no station's name/);
});

test('an old report is not shown as healthy, nor an old command as waiting', () => {
  const health = { v: 1, state: 'ok', problems: [], gpsTime: '2025-03-01T00:00:00', epochAgeS: 1, nextS: 60 };
  const after = (seconds) => agedHealth(health, parseGpsTime(health.gpsTime) + 1000 * seconds).state;
  assert.equal([after(100), after(600)], ['ok', 'offline']);
  const command = { expiresGpsMs: nowGpsMs() - 3_600_000, action: { kind: 'update' } };
  assert.equal(
    [stateOf({ command }).state, stateOf({ command, report: { state: 'running' } }).state],
    ['expired', 'running'],
  );
});

test("a site's words cannot drive the terminal or forge a row", () => {
  const health = new Map([['ROVR', { v: 1, state: 'fault', problems: ['\x1b[2J\nBASE  ok'] }]]);
  assert.match(statusText({ health, tickets: new Map() }), /^SITE.*\nROVR +fault .*\?\[2J BASE {2}ok$/);
});

test(
  'a command can be left, listed and taken back; waiting for it in vain is a failure',
  onBench(async (bench) => {
    const env = { ...process.env, GROUNDWATCH_OPERATOR: operatorFile(bench.url) };
    const ctl = (...args) => runCli(['ctl', ...args], { env });
    const left = await ctl('reset', 'ROVR', '--start', 'cold', '--wait', '1s');
    assert.is(left.code, 1);
    const [, id] = left.stderr.match(/ROVR is offline. Command (\w+) waits/);
    assert.equal(await ctl('cancel', id), { code: 0, stdout: `ROVR: command ${id} is taken back\n`, stderr: '' });
    const again = await ctl('wait', id);
    assert.equal([again.code, /holds no command/.test(again.stderr)], [2, true]);
  }),
);

test(
  'status --check fails unless every site, or every one that is named, is ok',
  onBench(async (bench) => {
    const check = async (...sites) => {
      const { code, stderr } = await runCli(['ctl', '--as', operatorFile(bench.url), 'status', '--check', ...sites]);
      return [code, stderr.trim().split('\n').at(-1)];
    };
    assert.equal(await check(), [1, 'Not ok: no site has reported.']);
    for (const [station, state] of Object.entries({ ROVR: 'ok', BASE: 'degraded' })) {
      const health = JSON.stringify({ v: 1, state, problems: [] });
      await bench.raw.publishAsync(`groundwatch/v1/net/site/${station}/health`, health, { qos: 1, retain: true });
    }
    assert.equal(await Promise.all([check(), check('rovr'), check('ROVR,HEAD')]), [
      [1, 'Not ok: BASE (degraded).'],
      [0, ''],
      [1, 'Not ok: HEAD (never reported).'],
    ]);
  }),
);

test('an absent broker, a bad key and a folder with no build are each named, with no stack trace', async () => {
  const url = `mqtt://127.0.0.1:${await freePort()}`;
  const cases = [
    [['status', '--as', operatorFile(url)], 1, /cannot reach the broker at 127.0.0.1/],
    [['status', '--as', operatorFile(url, 'not-a-key')], 2, /key: is no Ed25519 private key/],
    [['update', 'ROVR', '--from', scratch(), '--as', operatorFile(url)], 2, /holds no built groundwatch/],
  ];
  for (const [args, code, message] of cases) {
    const result = await runCli(['ctl', ...args]);
    assert.is(result.code, code);
    assert.match(result.stderr, message);
    assert.not.match(result.stderr, /\n\s+at |not-a-key/);
  }
});

test.run();
