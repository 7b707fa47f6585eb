// Sudden steps at a station whose position wanders by as much as the step.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { stepOf } from '../../src/monitor/steps.js';
import { HOUR, MINUTE, monitorWith, results, watch } from './series.js';

const RULE = 'alarms: [{ name: step, displacement: { horizontalMm: 15 } }]';
const STEP_S = 14 * HOUR;
const wanderM = (elapsedS, phase) =>
  [23, 61, 170].reduce((sum, minutes) => sum + 0.007 * Math.sin((2 * Math.PI * elapsedS) / (60 * minutes) + phase), 0);
const restated = (solution) => ({
  ...solution,
  position: { enuM: solution.position.enuM, covarianceM2: [0.01 ** 2, 0.01 ** 2, 0.02 ** 2, 0, 0, 0] },
});

/** `addedM` gives the movement east by the seconds since `STEP_S`. */
function wandering(addedM, seed = 1, change = (solution, _elapsedS) => solution) {
  const motion = (elapsedS) => [
    wanderM(elapsedS, seed) + (elapsedS >= STEP_S ? addedM(elapsedS - STEP_S) : 0),
    wanderM(elapsedS, 2 + seed),
    0,
  ];
  return [
    ...results(STEP_S + 2 * HOUR, {
      seed,
      motion,
      stations: ['SLIP'],
      change: (solution, elapsedS) => change(restated(solution), elapsedS),
    }),
  ];
}

test('a step too small for any mean to prove is raised by its suddenness, and the wander alone is not', () => {
  for (const seed of [1, 2, 3]) {
    const still = monitorWith(RULE);
    assert.equal(
      watch(
        still,
        wandering(() => 0, seed),
      ).changes,
      [],
    );
    const [{ tenMinutes, gradual, warning }] = still.overview().movements.get('SLIP').rules[0].detectable;
    assert.ok(tenMinutes < 36 && tenMinutes < 1.5 * gradual, `${tenMinutes} and ${gradual} mm`);
    assert.match(warning, /lies inside the noise/);
    const { alarms, timesS } = watch(
      monitorWith(RULE),
      wandering(() => 0.036, seed),
    );
    assert.is(alarms.length, 1);
    assert.ok(timesS[0] > STEP_S && timesS[0] <= STEP_S + 10 * MINUTE, `after ${timesS[0] - STEP_S} s`);
    assert.match(alarms[0].message, /in a sudden step, which has lasted \d+ min$/);
    assert.ok(Math.abs(alarms[0].reading.value - 36) < 3 * alarms[0].reading.sd, alarms[0].message);
  }
});

test('a jump that comes with another satellite and fades raises nothing', () => {
  const more = (solution, elapsedS) => ({ ...solution, satellites: elapsedS < STEP_S ? 9 : 10 });
  for (const seed of [1, 2, 3]) {
    const epochs = wandering((sinceS) => 0.028 * Math.exp(-sinceS / (5 * MINUTE)), seed, more);
    assert.equal(watch(monitorWith(RULE), epochs).changes, []);
  }
});

test('steps in quick succession add up, and one that is taken back comes to nought', () => {
  for (const [secondM, sumM] of [
    [0.04, 0.09],
    [-0.05, 0],
  ]) {
    const monitor = monitorWith(RULE);
    watch(
      monitor,
      wandering((sinceS) => 0.05 + (sinceS >= 60 ? secondM : 0)),
    );
    const { steps, noise } = monitor.checkpoint().stations.get('SLIP').movement;
    const { enu, covariance } = stepOf(steps, noise);
    assert.ok(Math.abs(enu[0] - sumM) < 3 * Math.sqrt(covariance[0]) && covariance[0] < 0.01 ** 2, `${enu[0]} m`);
  }
});

test('a step that an event or a given zero accounts for is not raised again', () => {
  const epochs = wandering(() => 0.036);
  const cut = (STEP_S + MINUTE) / 30 - 1;
  const time = new Date(Date.UTC(1980, 0, 6) + epochs[STEP_S / 30].gpsMs).toISOString().slice(0, 19);
  for (const lines of [
    `events: [{ station: SLIP, time: ${time}, offsetMm: [36, 0, 0] }]`,
    'zero: { stations: { SLIP: { offsetMm: [36, 0, 0] } } }',
  ]) {
    const before = monitorWith(RULE);
    watch(before, epochs.slice(0, cut));
    const after = watch(monitorWith(`${RULE}\n${lines}`, before.checkpoint()), epochs.slice(cut));
    assert.equal(
      after.alarms.filter(({ message }) => message.includes('sudden')),
      [],
      lines,
    );
  }
});

test.run();
