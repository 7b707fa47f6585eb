import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { UbxEncoder } from '../../src/formats/ubx/encoder.ts';
import { nmeaSentence } from '../../src/sim/receiver-messages.ts';
import { judgeHealth } from '../../src/site/health.ts';
import { Log } from '../../src/site/log.ts';
import { readMachine } from '../../src/site/machine.ts';
import { ReceiverStream } from '../../src/site/receiver/stream.ts';
import { HealthReporter } from '../../src/site/reporter.ts';
import { scratch } from '../support/cli.ts';
import { epochAt, ubxOf } from './rig.ts';

function judged(bytes, { ageMs = 0, ...more } = {}) {
  const stream = new ReceiverStream(() => {});
  if (bytes) stream.push(bytes);
  const keptAtMs = stream.epoch?.atMs ?? -Infinity;
  const nowMs = Math.max(0, stream.byteAtMs) + ageMs;
  return judgeHealth({
    nowMs,
    stream,
    source: { problems: [] },
    intervalMs: 1000,
    keptAtMs,
    machine: {},
    problems: [],
    ...more,
  });
}

test('with data flowing, health gives the sky, the age and the missed epochs', () => {
  const { state, satellites, cn0DbHz, gpsTime, epochAgeS, missedEpochs } = judged(ubxOf([0, 1, 2, 7]), { ageMs: 2000 });
  assert.equal(
    [state, satellites, cn0DbHz, gpsTime, epochAgeS, missedEpochs],
    ['ok', 8, 45, '2025-03-01T00:00:07', 2, 4],
  );
});

test('it is never green while no data flow, and says what does come', () => {
  const weekZero = new UbxEncoder().epoch({ ...epochAt(0), time: { week: 0, towS: 5 } });
  const cases = [
    [judged(undefined), 'nothing comes'],
    [judged(Buffer.from('noise')), 'not understood'],
    [judged(nmeaSentence('GNGGA,,,,,,0,00,99.99,,,,,,')), 'sends no raw data'],
    [judged(weekZero), 'no satellites or no time'],
    [judged(ubxOf([0, 1]), { ageMs: 11_000 }), 'nothing comes'],
    [judged(ubxOf([0, 1]), { keptAtMs: -Infinity }), 'none yet that fits'],
    [judged(ubxOf([0, 1]), { source: { fault: 'the port was unplugged', problems: [] } }), 'unplugged'],
  ];
  for (const [health, words] of cases) {
    assert.equal([health.state, health.satellites], ['fault', 0]);
    assert.match(health.problems[0], words);
  }
});

test('a stream of 30 s epochs is not a fault between them', () => {
  assert.is(judged(ubxOf([0, 30]), { ageMs: 31_000, intervalMs: 30_000 }).state, 'ok');
});

test("a poor sky, and a Pi's heat and low voltage, degrade it", () => {
  const sys = scratch();
  const files = {
    'thermal/thermal_zone0/temp': '81234\n',
    'hwmon/hwmon0/name': 'cpu_thermal\n',
    'hwmon/hwmon1/name': 'rpi_volt\n',
    'hwmon/hwmon1/in0_lcrit_alarm': '1\n',
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(sys, 'class', name)), { recursive: true });
    writeFileSync(join(sys, 'class', name), text);
  }
  const health = judged(ubxOf([0], 3), { machine: { ...readMachine(sys, sys), diskFreeMb: 12 } });
  assert.equal([health.state, health.temperatureC, health.underVoltage], ['degraded', 81, true]);
  assert.match(health.problems.join('|'), /only 3 satellites.*\|only 12 MB.*\|.*81 °C.*\|.*voltage/);
  assert.is(readMachine(sys, scratch()).underVoltage, undefined);
});

test('a report goes out at once on a change of state, and else once a minute; a problem is logged once', () => {
  const [log, sent] = [new Log(() => {}), []];
  let second = 0;
  const reporter = new HealthReporter(log, () => sent.push(second) > 0);
  for (; second < 140; second++) {
    const problems = second < 70 ? [] : [`only ${200 - second} MB of the disk are free`];
    reporter.report({ state: second < 70 ? 'ok' : 'degraded', problems, nextS: 60 }, second * 1000);
  }
  assert.equal(sent, [0, 60, 70, 130]);
  assert.is(log.recent(10).length, 2);
});

test.run();
