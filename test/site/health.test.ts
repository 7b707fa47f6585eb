import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { UbxEncoder } from '../../src/formats/ubx/encoder.ts';
import { nmeaSentence } from '../../src/sim/receiver-messages.ts';
import { judgeHealth } from '../../src/site/health.ts';
import { Log } from '../../src/site/log.ts';
import { MachineSensors } from '../../src/site/machine.ts';
import { Notices } from '../../src/site/notices.ts';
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

test('a receiver that stops measuring is not told to turn on what is on', () => {
  const nmea = nmeaSentence('GNGGA,,,,,,0,00,99.99,,,,,,');
  assert.match(judged(nmea).problems[0], 'receiver.configure turns them on');
  const { problems } = judged(nmea, { source: { problems: [], configures: true } });
  assert.equal([problems[0].includes('being set up'), problems[0].includes('configure')], [true, false]);
});

/** Writes files as the kernel shows them under /sys/class. */
function sysWith(files, sys = scratch()) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(sys, 'class', name)), { recursive: true });
    writeFileSync(join(sys, 'class', name), `${text}\n`);
  }
  return sys;
}
const readMachine = (sys) => new MachineSensors(sys, sys).read();

test("a poor sky, and a Pi's heat and low voltage, degrade it", () => {
  const sys = sysWith({
    'thermal/thermal_zone0/temp': 81234,
    'hwmon/hwmon0/name': 'cpu_thermal',
    'hwmon/hwmon1/name': 'rpi_volt',
    'hwmon/hwmon1/in0_lcrit_alarm': 1,
  });
  const health = judged(ubxOf([0], 3), { machine: { ...readMachine(sys), diskFreeMb: 12 } });
  assert.equal([health.state, health.temperatureC, health.underVoltage], ['degraded', 81, true]);
  assert.match(health.problems.join('|'), /only 3 satellites.*\|only 12 MB.*\|.*81 °C.*\|.*voltage/);
  assert.is(readMachine(scratch()).underVoltage, undefined);
});

test('dips of two seconds between the readings are counted, and shown for ten minutes', () => {
  const sys = sysWith({ 'hwmon/hwmon1/name': 'rpi_volt', 'hwmon/hwmon1/in0_lcrit_alarm': 0 });
  const sensors = new MachineSensors(sys, sys);
  sensors.read(0);
  for (let second = 1; second < 10; second++) {
    sysWith({ 'hwmon/hwmon1/in0_lcrit_alarm': Number([2, 3, 6, 7].includes(second)) }, sys);
    sensors.watchSupply(second * 1000);
  }
  const supply = ({ underVoltage, underVoltageCount }) => [underVoltage, underVoltageCount];
  assert.equal(supply(sensors.read(600_000)), [true, 2]);
  assert.equal(supply(sensors.read(610_000)), [false, 2]);
});

test("the battery's voltage comes from an INA219's bus or a battery's driver, and from no other sensor", () => {
  const others = {
    'hwmon/hwmon0/name': 'rp1_adc',
    'hwmon/hwmon0/in1_input': 1480,
    'power_supply/ac/type': 'Mains',
    'power_supply/ac/voltage_now': 5_100_000,
  };
  const ina = { 'hwmon/hwmon2/name': 'ina219', 'hwmon/hwmon2/in0_input': 21, 'hwmon/hwmon2/in1_input': 12_648 };
  const battery = { 'power_supply/battery/type': 'Battery', 'power_supply/battery/voltage_now': 3_912_000 };
  assert.equal(
    [{}, ina, battery, { 'hwmon/hwmon2/name': 'ina219' }].map(
      (more) => readMachine(sysWith({ ...others, ...more })).batteryV,
    ),
    [undefined, 12.65, 3.91, undefined],
  );
});

test('a notice stays until an hour after it was first reported, and a lasting one for ever', () => {
  let nowMs = 0;
  const notices = new Notices(() => nowMs);
  notices.add('restored');
  notices.addLasting('still damaged');
  nowMs += 86_400_000;
  notices.reported();
  nowMs += 3_599_000;
  notices.reported();
  assert.equal(notices.problems, ['restored', 'still damaged']);
  nowMs += 1000;
  assert.equal(notices.problems, ['still damaged']);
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
