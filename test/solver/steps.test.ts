import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { recorded, solved } from '../../scripts/bench/models/recorded.js';
import { accused, stepTrial } from '../../scripts/bench/models/steps.js';
import { add, norm, subtract } from '../../src/gnss/frames.js';
import { HONG_KONG, stationAt } from '../../src/sim/layouts.js';
import { step } from '../../src/sim/motion.js';
import { needs } from '../support/needs.js';
import { against, assertFixed, biasMm, run, within, worstMm } from './runs.js';

// HKLT takes two thirds of its corrections from HKSL, and so would take two thirds of its motion.
const OPTIONS = { stations: HONG_KONG.filter(({ id }) => id !== 'HKKT'), durationS: 1800 };
const still = run(OPTIONS).series('HKLT');
const statusOf = (outcome, id) => outcome.results.at(-1).fiducials.find(({ station }) => station === id);
const leak = (outcome, fromS = 1320, other = still) => against(outcome.series('HKLT', fromS), other);

for (const id of ['HKKY', 'HKSL']) {
  test(`a step of 20 mm of ${id} is named within a minute, measured, and kept out of the results`, () => {
    const outcome = run({ ...OPTIONS, motion: { [id]: step(1200, [0.012, -0.016, 0]) } });
    assert.equal(Object.keys(outcome.accused()), [id]);
    within(outcome.accused()[id] - 1200, 60, 'the delay');
    assert.is(outcome.warnings.length, 1);
    assert.match(outcome.warnings[0], new RegExp(`^fiducial ${id} has moved by 1\\d/-1\\d/0 mm`));
    within(worstMm(leak(outcome)), 3);
  });
}

test('a fiducial that steps twice is named twice, and one that steps back is cleared', () => {
  const twice = (second) => (seconds) => add(step(600, [0.03, 0, 0])(seconds), step(1500, second)(seconds));
  const onwards = run({ ...OPTIONS, motion: { HKSL: twice([0, 0.03, 0]) } });
  assert.is(onwards.warnings.length, 2);
  within(1000 * norm(subtract(statusOf(onwards, 'HKSL').movedEnuM, [0.03, 0.03, 0])), 6, 'the error of the motion');
  const back = run({ ...OPTIONS, motion: { HKSL: twice([-0.03, 0, 0]) } });
  assert.is(statusOf(back, 'HKSL').movedEnuM, undefined);
  within(worstMm(leak(back, 1620)), 1);
});

test('no step is found in a slip that no flag announces, nor in one wild epoch of a satellite', () => {
  const edit = ({ stations }, seconds) => {
    const { signals } = stations.get('HKSL');
    const [one, other] = signals.filter(({ code, cn0DbHz }) => code === '2L' && cn0DbHz > 38);
    edit.satellites ??= [one.satellite, other.satellite];
    for (const signal of signals) {
      // Nine cycles of L1 and seven of L2 are the same length, as a step would be.
      if (signal.satellite === edit.satellites[0] && seconds >= 600) signal.phaseCycles += signal.code === '1C' ? 9 : 7;
      if (signal.satellite === edit.satellites[1] && seconds === 900) signal.phaseCycles += 0.3;
    }
  };
  assert.equal(run({ ...OPTIONS, durationS: 1200, edit }).accused(), {});
});

test('a disturbance that looks like a step, and is gone after a minute, accuses nobody', () => {
  const motion = { HKSL: (seconds) => (seconds >= 600 && seconds < 660 ? [0.012, -0.016, 0] : [0, 0, 0]) };
  assert.equal(run({ ...OPTIONS, durationS: 900, motion }).accused(), {});
});

const QUAKE = {
  HKKY: step(1200, [0.1, 0.05, 0]),
  HKFN: step(1200, [0.16, 0.02, -0.03]),
  HKSL: step(1200, [0.05, 0.09, 0.02]),
  HKLT: step(1200, [0.08, 0.08, 0]),
};

test('when an earthquake moves them all, the frame is said to have changed, and results count from the reference', () => {
  const silence = ['HKFN', 'HKSL'].map((station) => ({ station, fromS: 1170, toS: 1260 }));
  for (const [outages, limitMm] of [
    [[], 6],
    // Across a silence only the positions tell, whose heights wander by centimetres in their first hour.
    [silence, 35],
  ]) {
    const options = { ...OPTIONS, durationS: 2400, outages };
    const outcome = run({ ...options, motion: QUAKE });
    const frame = outcome.warnings.filter((warning) => warning.startsWith('the frame has changed'));
    assert.is(frame.length, 1);
    assert.match(frame[0], 'now count from HKKY alone');
    assert.equal([statusOf(outcome, 'HKKY').datum, statusOf(outcome, 'HKKY').movedEnuM], [true, undefined]);
    within(1000 * norm(subtract(statusOf(outcome, 'HKFN').movedEnuM, [0.06, -0.03, -0.03])), 2 * limitMm, 'HKFN');
    assertFixed(outcome.series('HKLT', 1800));
    const fromReference = leak(outcome, 1800, run(options).series('HKLT')).map((point) => ({
      errorM: add(point.errorM, [0.1, 0.05, 0]),
    }));
    within(biasMm(fromReference), limitMm);
  }
});

test('two of five that step together are outvoted, and the frame stays', () => {
  const more = [stationAt('EAST', 'fiducial', 22.38, 114.2, 60), stationAt('NORTH', 'fiducial', 22.52, 113.98, 40)];
  const motion = { HKKY: step(600, [0.04, 0, 0]), EAST: step(600, [0, -0.05, 0]) };
  const outcome = run({ stations: [...OPTIONS.stations, ...more], durationS: 900, motion });
  assert.equal(outcome.accused(), { HKKY: 600, EAST: 600 });
  assert.is(outcome.warnings.length, 2);
});

test('with two fiducials, the warning says that it may be either, and the reference is held', () => {
  const stations = OPTIONS.stations.filter(({ id }) => id !== 'HKFN');
  const { warnings } = run({ stations, durationS: 900, motion: { HKKY: step(600, [0.04, 0, 0]) } });
  assert.is(warnings.length, 1);
  assert.match(warnings[0], /^fiducial HKSL has moved by -[34]\d\/.* which two fiducials cannot tell/);
});

needs(test, 'data')('a step of 20 mm of any Paris fiducial at half time is named, and leaks under 2 mm', async () => {
  const paris = await recorded('paris');
  const asItWas = solved(paris);
  for (const station of ['CT54', 'CT55', 'SMNE']) {
    const { namedAfterS, blamed, leakM } = stepTrial(paris, asItWas, {
      station,
      afterS: 1800,
      enuM: [0.012, 0.016, 0],
    });
    assert.equal([namedAfterS, blamed], [60, []]);
    within(1000 * leakM, 2, `the leak of ${station}`);
  }
});

needs(test, 'data')('unlike antennas, whose heights drift apart by 5 cm, accuse no fiducial at La Jolla', async () => {
  const data = await recorded('lajolla');
  const stations = data.network.stations.map((station) => ({ ...station, role: 'fiducial' }));
  const epochs = data.epochs.filter((_, at) => at % 2 === 0);
  assert.equal(accused(solved({ ...data, epochs, network: { ...data.network, stations } })), []);
});

test.run();
