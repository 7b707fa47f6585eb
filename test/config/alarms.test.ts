import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../src/errors.js';
import { parseGpsTime } from '../../src/gnss/time.js';
import { RULE_DEFAULTS } from '../../src/monitor/settings.js';
import { configWith } from '../monitor/series.js';

const ruleOf = (text) => configWith(`alarms:\n  - { name: a, ${text} }`).monitor.alarms[0];

test('a rule needs only a name and a limit', () => {
  const condition = { kind: 'displacement', limits: { horizontal: 20 } };
  assert.equal(ruleOf('displacement: { horizontalMm: 20 }'), {
    ...RULE_DEFAULTS,
    name: 'a',
    condition,
    stations: undefined,
  });
});

test('rules are read as people type them', () => {
  const rule = ruleOf('Level: CRITICAL, stations: slip, Velocity: { horizontal_mm_per_day: "2,5", window: 2 Days }');
  assert.equal([rule.level, rule.stations], ['critical', ['SLIP']]);
  assert.equal(rule.condition, { kind: 'velocity', limits: { horizontal: 2.5 }, windowMs: 172_800_000 });
  for (const typed of ['90min', '90 m', '1.5h', '"1,5 hours"', '5400s']) {
    assert.is(ruleOf(`silence: ${typed}`).condition.afterMs, 5_400_000);
  }
});

test('events and zeros are read in millimetres and GPS time, or UTC where marked', () => {
  const { events, zero } = configWith(`events:
  - { station: rock, time: 2024-03-01T12:00:00Z, offsetMm: [1, -2, 50], note: new antenna }
zero: { duration: 1h, stations: { slip: { from: 2024-03-02 } } }`).monitor;
  const gpsMs = parseGpsTime('2024-03-01T12:00:18');
  assert.equal(events, [{ station: 'ROCK', gpsMs, offsetEnuM: [0.001, -0.002, 0.05], note: 'new antenna' }]);
  assert.equal(zero.stations.get('SLIP'), {
    enuM: undefined,
    fromMs: parseGpsTime('2024-03-02'),
    durationMs: 3_600_000,
  });
});

test('a rate of false alarms sets `sigmas`, and stations have bearings and schedules', () => {
  const sigmasOf = (rate) => ruleOf(`displacement: { totalMm: 5 }, falseAlarmsPerYear: ${rate}`).sigmas.toFixed(1);
  assert.equal([1, 0.1, 0.01].map(sigmasOf), ['5.0', '5.4', '5.9']);
  const { bearingsDeg, sleepsMs } = configWith(
    '',
    'bearing_deg: "135,5", Schedule: { every: 1 day, awake: 1h }',
  ).monitor;
  assert.equal([[...bearingsDeg], [...sleepsMs]], [[['SLIP', 135.5]], [['SLIP', 23 * 3_600_000]]]);
  assert.throws(() => configWith('', 'schedule: { every: 10min, awake: 1h }'), /"awake" must be shorter/);
  assert.throws(() => configWith('', 'bearingDeg: 400'), /360/);
});

const REFUSED = {
  'alarms: [{ name: a, displacement: { alongMm: 5 } }]': /give "bearingDeg" to SLIP, ROCK/,
  'alarms: [{ name: a, displacement: { upMm: [2,5] } }]': /one on each side/,
  'alarms: [{ name: a, displacement: { upMm: 0 } }]': /other than 0/,
  'alarms: [{ name: a, displacement: { upMm: 9 }, sigmas: 6, falseAlarmsPerYear: 1 }]': /not both/,
  'alarms: [{ name: a }]': /alarms\[1\]: give one of displacement, velocity/,
  'alarms: [{ displacement: { totalMm: 1 } }]': /name: is missing/,
  'alarms: [{ name: a, silence: 1h, noFix: 1h }]': /give only one of/,
  'alarms: [{ name: a, silence: 10 }]': /silence: cannot read "10"; give a number and a unit/,
  'alarms: [{ name: a, silence: 0s }]': /must be from 1s to 365d/,
  'alarms: [{ name: a, silence: 1h, persistence: { epochs: 2 } }]': /takes no persistence/,
  'alarms: [{ name: a, displacement: {} }]': /give a limit: horizontalMm/,
  'alarms: [{ name: a, displacement: { horizontal: 20 } }]': /did you mean "horizontalMm"/,
  'alarms: [{ name: a, displacement: { horizontalMm: 20mm } }]': /must be a number/,
  'alarms: [{ name: a, displacement: { horizontalMm: -1 } }]': /must be more than 0/,
  'alarms: [{ name: a, velocity: { totalMmPerDay: 1, window: 1min } }]': /must be from 10min/,
  'alarms: [{ name: a, noFix: 1h, stations: [SLIPP] }]': /no station "SLIPP"; did you mean "SLIP"/,
  'alarms: [{ name: a, noFix: 1h, stations: [WEST] }]': /WEST is held fixed/,
  'alarms: [{ name: a, fiducialMoved: { totalMm: 9 }, stations: [SLIP] }]': /SLIP is no fiducial/,
  'alarms: [{ name: a, noFix: 1h }, { name: A, silence: 1h }]': /two rules have this name/,
  'alarms: [{ name: "..", noFix: 1h }]': /a letter or a digit/,
  'events: [{ station: SLIP, time: 01/02/2024, offsetMm: [0, 0, 1] }]': /time: cannot read/,
  'events: [{ station: SLIP, time: 2024-02-01, offsetMm: [0, 0, 1,5] }]': /three values/,
  'zero: { stations: { SLIP: { from: 2024-02-01, offsetMm: [0, 0, 0] } } }': /not both/,
};

for (const [lines, expected] of Object.entries(REFUSED)) {
  test(`${lines} is refused with its line and the mend`, () => {
    assert.throws(
      () => configWith(lines),
      (error) =>
        error instanceof InputError && /network\.yaml, line 8: /.test(error.message) && expected.test(error.message),
    );
  });
}

test.run();
