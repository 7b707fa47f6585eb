// Zeros, part-time stations, axes, neighbours, sessions, and rules that cannot be judged.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatGpsTime } from '../../src/gnss/time.js';
import { slide, step } from '../../src/sim/motion.js';
import { at, DAY, HOUR, MINUTE, monitorWith, results, watch } from './series.js';

const STEP = 'alarms: [{ name: step, displacement: { horizontalMm: 20 } }]';
const alone = (seconds, options?) => [...results(seconds, { stations: ['SLIP'], ...options })];
const awake = (epochs, everyS, awakeS) => epochs.filter(({ gpsMs }) => ((gpsMs - at(0)) / 1000) % everyS < awakeS);
const float = (solution) => ({
  ...solution,
  status: 'float',
  position: { enuM: [0, 0, 0], covarianceM2: [1, 1, 1, 0, 0, 0] },
});
const problemsOf = (monitor, nowS?) => monitor.problems(nowS && at(nowS)).filter(({ station }) => station === 'SLIP');

function after(lines, epochs) {
  const monitor = monitorWith(lines);
  return { monitor, ...watch(monitor, epochs), movement: monitor.overview().movements.get('SLIP') };
}

test('the zero serves from its fifth minute, outgrows a poor start, and is settled after a day', () => {
  const epochs = alone(26 * HOUR, { motion: (s) => (s < 300 ? [0.008, 0, 0] : undefined) });
  assert.is(after('', epochs.slice(0, 10)).movement.zeroEnuM, undefined);
  const early = after('', epochs.slice(0, 11)).movement;
  assert.ok(early.zeroMaturing && early.zeroEnuM[0] > 0.004);
  const { monitor, movement } = after('', epochs.slice(0, 2900));
  assert.ok(!movement.zeroMaturing && Math.hypot(movement.zeroEnuM[0], movement.zeroEnuM[1]) < 0.002);
  watch(monitor, epochs.slice(2900));
  assert.equal(monitor.zero('SLIP'), movement.zeroEnuM);
});

test('the zero holds only the time before the station moved, with or without a rule', () => {
  for (const lines of ['', STEP]) {
    for (const motion of [
      step(20 * MINUTE, [0.04, 0, 0]),
      step(7.3 * HOUR, [0.03, 0, 0]),
      slide(2 * HOUR, [0.1, 0, 0]),
    ]) {
      const { movement, changes } = after(lines, alone(25 * HOUR, { intervalS: 60, motion }));
      assert.ok(Math.abs(movement.zeroEnuM[0]) < 0.007, String(movement.zeroEnuM));
      assert.equal(changes, lines ? ['SLIP step raised'] : []);
    }
  }
});

test('a zero that lies in the future clears no alarm, and is a problem at once', () => {
  const epochs = alone(4 * HOUR, { motion: step(HOUR, [0.1, 0, 0]) });
  const first = after(STEP, epochs.slice(0, 240)).monitor;
  const second = monitorWith(`${STEP}\nzero: { from: ${formatGpsTime(at(10 * HOUR))} }`, first.checkpoint());
  assert.equal(watch(second, epochs.slice(240)).changes, []);
  assert.is(second.alarms()[0].state, 'raised');
  const [{ cause, lasting, message }] = problemsOf(second);
  assert.equal([cause, lasting], ['no zero', true]);
  assert.match(message, /^SLIP is not watched by "step" until 2024-10-11T10:00:00 GPS time/);
});

test('too few data, no fix and no data are problems while they hold, and lasting ones in time', () => {
  const lines = 'alarms: [{ name: creep, velocity: { totalMmPerDay: 500, window: 2h } }]';
  const epochs = alone(6 * HOUR, {
    change: (solution, s) => (s >= 3 * HOUR && s < 5 * HOUR ? float(solution) : solution),
  });
  const causes = (hours, nowS?) =>
    problemsOf(after(lines, epochs.slice(0, hours * 120)).monitor, nowS).map(({ cause, lasting }) => [cause, lasting]);
  assert.equal(
    [1, 2, 3.5, 4.5, 6].map((hours) => causes(hours)),
    [[['too little data', false]], [], [['no fix', false]], [['no fix', true]], []],
  );
  assert.equal(causes(6, 8 * HOUR), [['no data', true]]);
  assert.match(after(lines, epochs.slice(0, 120)).monitor.warnings()[0], /^SLIP is not watched by "creep"/);
});

test('a network that wakes for an hour a day raises a creep of 40 mm a day on its third day, and none when still', () => {
  for (const window of ['1d', '3d']) {
    const lines = `alarms: [{ name: creep, velocity: { horizontalMmPerDay: 3, window: ${window} } }]`;
    const run = (motion?) => after(lines, awake(alone(5 * DAY, { intervalS: 120, motion }), DAY, HOUR));
    const { changes, timesS, movement } = run(slide(0, [0.04, 0, 0]));
    assert.equal([changes, run().changes], [['SLIP creep raised'], []]);
    assert.ok(timesS[0] < 3 * DAY && Math.abs(movement.velocity.enu[0] - 0.04) < 0.005);
  }
});

test('a station that wakes for ten minutes an hour has steps and slides raised, and its stated sleep is no silence', () => {
  const lines = `${STEP.slice(0, -1)}, { name: sliding, velocity: { totalMmPerDay: 200, window: 1h } }, { name: quiet, silence: 30min, stations: SLIP }]`;
  const run = (motion?, keys = 'schedule: { every: 1h, awake: 10min }') => {
    const monitor = monitorWith(lines, undefined, undefined, keys);
    return { monitor, ...watch(monitor, awake(alone(12 * HOUR, { motion }), HOUR, 600)) };
  };
  const { monitor, changes } = run();
  assert.equal([changes, problemsOf(monitor, 12 * HOUR)], [[], []]);
  assert.equal(
    [12.4, 12.6].map((hours) => monitor.tick(at(hours * HOUR)).alarms.length),
    [0, 1],
  );
  assert.is(run(undefined, '').changes[0], 'SLIP quiet raised');
  const stepped = run(step(8.5 * HOUR, [0.06, 0, 0]));
  assert.ok(stepped.timesS[stepped.changes.indexOf('SLIP step raised')] < 9 * HOUR + 600);
  assert.ok(run(slide(8 * HOUR, [1, 0, 0])).changes.includes('SLIP sliding raised'));
});

test("limits with a sign watch one side of the station's own axes", () => {
  const lines = `alarms:
  - { name: down, stations: SLIP, displacement: { alongMm: 20 } }
  - { name: back, stations: SLIP, displacement: { alongMm: -20 } }
  - { name: side, stations: SLIP, displacement: { acrossMm: [-20, 20] } }
  - { name: sink, stations: SLIP, displacement: { upMm: -40 } }`;
  const raised = (enuM) =>
    watch(monitorWith(lines, undefined, undefined, 'bearingDeg: 135'), alone(2 * HOUR, { motion: step(HOUR, enuM) }))
      .alarms;
  const moves = [
    [0.04, -0.04, 0],
    [-0.04, 0.04, 0],
    [-0.04, -0.04, 0],
    [0.04, 0.04, 0.1],
    [0, 0, -0.1],
  ];
  assert.equal(
    moves.map((enuM) => raised(enuM).map(({ rule, reading }) => [rule, Math.sign(reading.value), reading.limit])),
    [[['down', 1, 20]], [['back', -1, -20]], [['side', 1, 20]], [['side', -1, -20]], [['sink', -1, -40]]],
  );
  assert.match(raised(moves[0])[0].message, /^displacement of \+[\d.]+ ± [\d.]+ mm along its bearing \(limit 20 mm\)/);
});

test('what all inner stations show at once is raised at each, and points to the reference', () => {
  const shift = (solution) => ({
    ...solution,
    position: { ...solution.position, enuM: solution.position.enuM.with(0, solution.position.enuM[0] + 0.06) },
  });
  const epochs = [...results(2 * HOUR)].map((result, index) =>
    index < 120 ? result : { ...result, solutions: result.solutions.map(shift) },
  );
  const { changes, alarms } = after(STEP, epochs);
  assert.equal(changes, ['SLIP step raised', 'ROCK step raised']);
  for (const { message } of alarms) assert.match(message, /all 2 inner stations .* the reference or the sky/);
});

test("every message's value passes its limit, and is `sigmas` times its deviation", () => {
  const lines = `alarms:
  - { name: a, displacement: { totalMm: 4 } }
  - { name: b, velocity: { totalMmPerDay: 20, window: 1h } }
  - { name: c, velocity: { horizontalMmPerDay: 3, window: 2d } }
  - { name: d, acceleration: { totalMmPerDay2: 20, window: 6h } }`;
  const motion = (s) => [0.02 * Math.max(0, s / DAY - 0.7) ** 2 + (s > 30 * HOUR ? 0.06 : 0), 0, 0];
  const raised = after(lines, alone(2 * DAY, { intervalS: 60, motion })).alarms.filter(
    ({ state }) => state === 'raised',
  );
  assert.is(new Set(raised.map(({ rule }) => rule)).size, 4);
  for (const { message, reading } of raised) {
    const [value, sd] = message
      .match(/([\d.]+) ± ([\d.]+)/)
      .slice(1)
      .map(Number);
    assert.ok(reading.value > reading.limit && reading.value >= 5 * reading.sd && value + 0.05 >= 5 * sd, message);
  }
});

test('the current position follows a jump within three epochs, and says what it averages', () => {
  const epochs = alone(2 * HOUR, { motion: step(HOUR, [0.05, 0, 0]) });
  const [before, jumped, later] = [120, 123, 140].map((count) => after(STEP, epochs.slice(0, count)).movement);
  assert.equal(
    [before, jumped, later].map(({ displacement }) => displacement.epochs),
    [10, 3, 10],
  );
  assert.ok(Math.abs(jumped.displacement.enu[0] - 0.05) < 0.008 && Math.abs(later.rules[0].now.value - 50) < 8);
});

test('sessions watch a station that has no live fix: they give its zero, raise an alarm and clear it', () => {
  const monitor = monitorWith(STEP);
  const found = alone(30 * HOUR, { intervalS: 300, change: float }).flatMap((result, index) => {
    const hour = index / 12 - 1;
    const gpsMs = at(hour * HOUR);
    const enuM = [
      0.002 * Math.sin(hour * hour) + (hour >= 12 && hour < 20 ? 0.06 : 0),
      0.002 * Math.cos(hour * hour),
      0,
    ];
    const covarianceM2 = [4e-6, 4e-6, 2e-5, 0, 0, 0];
    const session = {
      station: 'SLIP',
      span: 'hourly',
      status: 'fixed',
      gpsMs,
      firstMs: gpsMs,
      lastMs: gpsMs + 3_300_000,
      epochs: 12,
      enuM,
      covarianceM2,
    };
    return monitor.add(result, { sessions: hour >= 0 && index % 12 === 0 ? [session] : [] }).alarms;
  });
  assert.equal(
    found.map(({ state, gpsMs }) => [state, Math.floor((gpsMs - at(0)) / 3_600_000)]),
    [
      ['raised', 13],
      ['cleared', 22],
    ],
  );
});

test('a session overrules an hour of wrong fixes', () => {
  const lines = 'alarms: [{ name: creep, velocity: { horizontalMmPerDay: 9999 } }]';
  const epochs = alone(20 * HOUR, { intervalS: 120, motion: (s) => (s >= 9 * HOUR ? [0.19, 0, 0] : undefined) });
  const { monitor, movement } = after(lines, epochs);
  const { sessions } = after(lines, alone(20 * HOUR, { intervalS: 120 }));
  monitor.addSessions(sessions);
  assert.ok(movement.rules[0].now.value > 200 && monitor.overview().movements.get('SLIP').rules[0].now.value < 20);
});

test.run();
