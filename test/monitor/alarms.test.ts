import { deserialize, serialize } from 'node:v8';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatGpsTime } from '../../src/gnss/time.js';
import { creep, slide, step } from '../../src/sim/motion.js';
import { at, DAY, HOUR, MINUTE, monitorWith, results, watch } from './series.js';

const STEP = 'alarms: [{ name: step, displacement: { horizontalMm: 20 } }]';
const ALL = `alarms:
  - { name: step, displacement: { horizontalMm: 5, verticalMm: 10 } }
  - { name: creep, velocity: { totalMmPerDay: 2 } }
  - { name: quick, velocity: { horizontalMmPerDay: 20, window: 1h } }
  - { name: runaway, acceleration: { totalMmPerDay2: 2 } }`;

const run = (lines, seconds, options?) => watch(monitorWith(lines), results(seconds, options));
const between = (fromS, toS, enuM) => (elapsedS) => (elapsedS >= fromS && elapsedS < toS ? enuM : undefined);
const float = (solution, sdM) => ({
  ...solution,
  status: 'float',
  position: { ...solution.position, covarianceM2: [sdM ** 2, sdM ** 2, sdM ** 2, 0, 0, 0] },
});

test('a step raises one alarm at its third epoch, in any direction, and only at its station', () => {
  for (let seed = 0; seed < 8; seed++) {
    const motion = step(30 * MINUTE, [0.035 * Math.sin(seed), 0.035 * Math.cos(seed), 0]);
    const { changes, timesS, alarms } = run(STEP, 3 * HOUR, { seed, motion });
    assert.equal([changes, timesS], [['SLIP step raised'], [31 * MINUTE]]);
    assert.match(
      alarms[0].message,
      /^horizontal displacement of [\d.]+ ± [\d.]+ mm \(limit 20 mm\) in the last epoch, .*; no other inner/,
    );
  }
});

test('a limit watches its own direction', () => {
  const lines = `${STEP.slice(0, -1)}, { name: sink, displacement: { verticalMm: 40 } }, { name: any, displacement: { totalMm: 60 } }]`;
  const { changes } = run(lines, HOUR, { motion: step(30 * MINUTE, [0, 0, -0.09]) });
  assert.equal(changes, ['SLIP sink raised', 'SLIP any raised']);
});

test('still days raise nothing, even with limits inside the noise', () => {
  assert.equal(run(ALL, 10 * DAY, { intervalS: 60 }).changes, []);
});

test('one wild epoch, or a jump of seconds that returns, raises nothing', () => {
  assert.equal(run(ALL, 3 * HOUR, { motion: between(HOUR, HOUR + 30, [5, 0, 0]) }).changes, []);
  assert.equal(run(ALL, HOUR, { intervalS: 1, motion: between(1790, 1810, [0.19, 0, 0]) }).changes, []);
});

test('a storm raises nothing, whether the solver states it or only the scatter shows it', () => {
  const storm = (elapsedS) => 1 + 3 * Math.max(0, Math.sin((Math.PI * (elapsedS - 6 * HOUR)) / (6 * HOUR)));
  const stated = (solution, elapsedS) => {
    const covarianceM2 = solution.position.covarianceM2.map((value) => value * storm(elapsedS) ** 2);
    return { ...solution, position: { ...solution.position, covarianceM2 } };
  };
  for (const change of [stated, undefined]) {
    const options = { noise: storm, change, stations: ['SLIP'] };
    assert.equal(run(STEP, 14 * HOUR, options).changes, []);
    assert.ok(
      run(STEP.replace('} }', '}, sigmas: 0 }'), 14 * HOUR, options).changes.length > 0,
      'a bare limit is passed',
    );
  }
});

test('a move that no single epoch shows is found by the longer means', () => {
  const lines = 'alarms: [{ name: step, displacement: { horizontalMm: 5 } }]';
  const { changes, timesS } = run(lines, 3 * DAY, { intervalS: 60, motion: step(1.5 * DAY, [0.01, 0, 0]) });
  assert.equal(changes, ['SLIP step raised']);
  assert.ok(timesS[0] > 1.5 * DAY);
});

test('an alarm holds while the station hovers at the limit, and clears ten minutes after it is back', () => {
  const motion = (s) => between(HOUR, 2 * HOUR, [0.04, 0, 0])(s) ?? between(2 * HOUR, 8 * HOUR, [0.02, 0, 0])(s);
  const { changes, timesS } = run(STEP, 12 * HOUR, { motion });
  assert.equal(changes, ['SLIP step raised', 'SLIP step cleared']);
  assert.ok(timesS[1] >= 8 * HOUR + 10 * MINUTE && timesS[1] < 9 * HOUR, String(timesS));
});

test('an alarm whose limit lies far inside the noise clears too, once the movement is over', () => {
  const lines = `alarms:
  - { name: step, displacement: { horizontalMm: 0.1 } }
  - { name: sliding, velocity: { totalMmPerDay: 1, window: 1h } }`;
  const motion = (s) => (s < 6 * HOUR ? slide(4 * HOUR, [2, 0, 0])(s) : undefined);
  const { changes, alarms } = run(lines, 10 * HOUR, { motion, stations: ['SLIP'] });
  const last = (rule) => changes.findLast((change) => change.includes(rule));
  assert.equal(['step', 'sliding'].map(last), ['SLIP step cleared', 'SLIP sliding cleared']);
  assert.match(alarms.at(-1).message, /\(limit [^)]*\), which can no longer be told from noise$/);
});

test('persistence counts epochs and time', () => {
  const motion = step(HOUR, [0.1, 0, 0]);
  const delayS = (persistence) =>
    run(STEP.replace('} }', `}, persistence: ${persistence} }`), 2 * HOUR, { motion }).timesS[0] - HOUR;
  assert.equal(['{ epochs: 1 }', '{ epochs: 5 }', '{ duration: 20min }'].map(delayS), [0, 120, 1200]);
});

test('losing the fix neither raises nor clears an alarm, but a float solution shows a large slide', () => {
  const lost = (solution, elapsedS) => (elapsedS >= HOUR ? float(solution, 0.05) : solution);
  assert.equal(run(STEP, 3 * HOUR, { change: lost, motion: step(HOUR, [0.2, 0, 0]) }).changes, []);
  assert.equal(run(STEP, 3 * HOUR, { change: lost, motion: between(1800, HOUR, [0.05, 0, 0]) }).changes, [
    'SLIP step raised',
  ]);
  assert.equal(run(STEP, 3 * HOUR, { change: lost, motion: step(HOUR, [3, 0, 0]) }).changes, ['SLIP step raised']);
});

test('steady creep raises the velocity alarm and not the acceleration one, and it clears when the creep stops', () => {
  const lines = `alarms:
  - { name: creep, velocity: { horizontalMmPerDay: 10 } }
  - { name: runaway, acceleration: { horizontalMmPerDay2: 5 } }`;
  const motion = (elapsedS) => slide(0, [0.03, 0, 0])(Math.min(elapsedS, 3 * DAY));
  const { changes, alarms } = run(lines, 5 * DAY, { intervalS: 120, motion });
  assert.equal(changes, ['SLIP creep raised', 'SLIP creep cleared']);
  assert.ok(Math.abs(alarms[0].reading.value - 30) < 3 * alarms[0].reading.sd, alarms[0].message);
});

test('a slope that gathers speed raises the acceleration alarm before it fails', () => {
  const lines = 'alarms: [{ name: runaway, level: critical, acceleration: { totalMmPerDay2: 20 } }]';
  const { alarms, timesS } = run(lines, 4 * DAY, { intervalS: 120, motion: creep(0, [0.03, 0, 0], 4 * DAY) });
  assert.equal(
    alarms.map(({ station, level }) => [station, level]),
    [['SLIP', 'critical']],
  );
  assert.ok(timesS[0] > 2 * DAY && timesS[0] < 3.8 * DAY, String(timesS));
});

test('silence is raised when it has lasted, and cleared by the next epoch', () => {
  const change = (solution, elapsedS) => (elapsedS > HOUR && elapsedS < 2 * HOUR ? undefined : solution);
  const { changes, timesS } = run('alarms: [{ name: quiet, silence: 10min }]', 3 * HOUR, { change });
  assert.equal(
    [changes, timesS],
    [
      ['SLIP quiet raised', 'SLIP quiet cleared'],
      [HOUR + 600, 2 * HOUR],
    ],
  );
});

test("the clock tells of a whole network's silence, and a backlog that ends it is marked as not live", () => {
  const monitor = monitorWith('alarms: [{ name: quiet, silence: 10min, stations: [base] }]');
  const epochs = [...results(HOUR)];
  watch(monitor, epochs.slice(0, 10));
  assert.equal(
    [500, 1000, 2000].map((seconds) => monitor.tick(at(seconds)).alarms.length),
    [0, 1, 0],
  );
  const { alarms, timesS } = watch(monitor, epochs.slice(10), { live: false });
  assert.equal([alarms.map(({ state, live }) => [state, live]), timesS], [[['cleared', false]], [870]]);
});

test('a long loss of fix is raised; a gap in the data is none', () => {
  const lines = 'alarms: [{ name: lost, noFix: 30min }]';
  const lost = (solution, elapsedS) => (elapsedS > HOUR && elapsedS < 2 * HOUR ? float(solution, 0.1) : solution);
  const { changes, timesS } = run(lines, 3 * HOUR, { change: lost });
  assert.equal(
    [changes, timesS],
    [
      ['SLIP lost raised', 'SLIP lost cleared'],
      [HOUR + 1830, 2 * HOUR + 600],
    ],
  );
  const slower = (solution, elapsedS) => (elapsedS % 30 === 0 ? lost(solution, elapsedS) : undefined);
  assert.equal(run(lines, 3 * HOUR, { intervalS: 5, change: slower }).timesS, timesS, 'beside a faster station');
  const away = ({ gpsMs }) => gpsMs <= at(HOUR) || gpsMs > at(2 * HOUR - 300);
  assert.equal(watch(monitorWith(lines), [...results(3 * HOUR, { change: lost })].filter(away)).changes, []);
});

test('a fiducial that has moved is named', () => {
  const epochs = [...results(HOUR)].map((result, index) => ({
    ...result,
    fiducials: result.fiducials.map((each) =>
      index >= 60 && each.station === 'WEST' ? { ...each, movedEnuM: [0.03, 0, 0.04] } : each,
    ),
  }));
  const { changes, alarms } = watch(monitorWith('alarms: [{ name: datum, fiducialMoved: { totalMm: 20 } }]'), epochs);
  assert.equal([changes, alarms[0].reading.value], [['WEST datum raised'], 50]);
});

test('a restart at any epoch changes no alarm and no session', () => {
  const epochs = [...results(30 * HOUR, { intervalS: 60, motion: creep(HOUR, [0.05, 0, 0], 31 * HOUR) })];
  const whole = watch(monitorWith(ALL), epochs);
  assert.ok(whole.alarms.length >= 3);
  for (const cut of [3, 61, 444, 1439]) {
    const first = monitorWith(ALL);
    const before = watch(first, epochs.slice(0, cut));
    const after = watch(monitorWith(ALL, deserialize(serialize(first.checkpoint()))), epochs.slice(cut - 2));
    assert.equal([...before.alarms, ...after.alarms], whole.alarms);
    assert.equal([...before.sessions, ...after.sessions], whole.sessions);
  }
});

test('the state stays the same size however long it runs', () => {
  const monitor = monitorWith(ALL);
  const epochs = [...results(20 * DAY, { intervalS: 600 })];
  const [early, late] = [epochs.slice(0, 1440), epochs.slice(1440)].map((part) => {
    watch(monitor, part);
    return serialize(monitor.checkpoint()).length;
  });
  assert.ok(late <= 1.01 * early, `${early} and then ${late} bytes`);
});

test('the zero is the first five minutes, or a stated period, or a stated offset', () => {
  const motion = step(HOUR, [0.1, 0, 0]);
  const eastMm = (lines) => {
    const monitor = monitorWith(lines);
    watch(monitor, results(3 * HOUR, { motion, noise: () => 0 }));
    return Math.round(1000 * monitor.zero('SLIP')[0]);
  };
  assert.is(eastMm(''), 0);
  assert.is(eastMm('zero: { duration: 2h }'), 50);
  assert.is(eastMm(`zero: { stations: { SLIP: { from: ${formatGpsTime(at(2 * HOUR))} } } }`), 100);
  assert.is(eastMm('zero: { stations: { SLIP: { offsetMm: [7, 0, 0] } } }'), 7);
});

test('a new zero is gathered from stored solutions, and clears the alarm', () => {
  const epochs = [...results(4 * HOUR, { motion: step(HOUR, [0.1, 0, 0]) })];
  const first = monitorWith(STEP);
  assert.equal(watch(first, epochs.slice(0, 360)).changes, ['SLIP step raised']);
  const second = monitorWith(`${STEP}\nzero: { from: ${formatGpsTime(at(2 * HOUR))} }`, first.checkpoint());
  const stored = epochs.slice(0, 360).flatMap(({ solutions }) => solutions);
  second.recallZeros((id, fromMs) => stored.filter(({ station, gpsMs }) => station === id && gpsMs >= fromMs));
  assert.ok(Math.abs(second.zero('SLIP')[0] - 0.1) < 0.01);
  assert.equal(watch(second, epochs.slice(360)).changes, ['SLIP step cleared']);
});

test('an event takes its offset out, also when it is written down afterwards, and leaves the sessions as measured', () => {
  const event = `events: [{ station: SLIP, time: ${formatGpsTime(at(2.5 * HOUR))}, offsetMm: [60, 0, -30] }]`;
  const epochs = [...results(8 * HOUR, { motion: step(2.5 * HOUR, [0.06, 0, -0.03]) })];
  const known = watch(monitorWith(`${ALL}\n${event}`), epochs);
  assert.equal(known.changes, []);
  const last = known.sessions.findLast(({ station }) => station === 'SLIP');
  assert.ok(Math.abs(last.enuM[0] - 0.06) < 0.006 && Math.abs(last.fromZeroEnuM[0]) < 0.01);
  const first = monitorWith(STEP);
  assert.equal(watch(first, epochs.slice(0, 500)).changes, ['SLIP step raised']);
  const second = monitorWith(`${STEP}\n${event}`, first.checkpoint());
  assert.equal(watch(second, epochs.slice(500)).changes, ['SLIP step cleared']);
});

test.run();
