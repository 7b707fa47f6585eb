import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { norm, subtract } from '../../src/gnss/frames.js';
import { HONG_KONG } from '../../src/sim/layouts.js';
import { against, assertFixed, biasMm, levelsOf, meanM, misplaced, rmsMm, run, stepMm, within } from './runs.js';

const FIDUCIALS = ['HKKY', 'HKFN', 'HKSL'];
const INNER = ['HKKT', 'HKLT'];
const told = (network) => misplaced(network, { HKFN: [0.04, -0.03, 0.05], HKSL: [-0.03, 0.04, -0.04] });
/** Without the receivers' own noise, a step of millimetres shows. Two fiducials' coordinates are 6 and 7 cm off. */
const OPTIONS = { told, durationS: 3000, effects: { noise: 0.2, multipath: 0.2 } };
const lose = (outages, more) =>
  run({ ...OPTIONS, ...more, outages: outages.map(([station, fromS, toS]) => ({ station, fromS, toS })) });
const whole = lose([]);

function assertSeamless(outcome, { other = whole, ids = INNER, limitMm = 5 } = {}) {
  for (const id of ids) {
    const series = outcome.series(id, 300);
    assertFixed(series);
    within(stepMm(against(series, other.series(id))), limitMm, `${id}'s step`);
    within(biasMm(against(series.slice(-10), other.series(id))), limitMm, `${id}'s lasting offset`);
  }
  assert.equal(outcome.accused(), {});
}

for (const id of FIDUCIALS) {
  test(`losing and regaining ${id} makes no step and keeps the fix`, () => {
    const outcome = lose([[id, 900, 1800]]);
    assertSeamless(outcome);
    assert.equal(levelsOf(outcome.series('HKLT', 300, 900)), ['full']);
    assert.equal(levelsOf(outcome.series('HKLT', 900, 1800)), ['partial']);
    assert.equal(levelsOf(outcome.series('HKLT', 2400)), ['full']);
    const absent = outcome.at(900).fiducials.filter(({ present }) => !present);
    assert.equal(absent, [{ station: id, present: false, fixedSatellites: 0, movedEnuM: undefined }]);
  });

  test(`${id} absent from the start makes no step when it comes`, () => {
    const outcome = lose([[id, 0, 1500]]);
    for (const inner of INNER) {
      assertFixed(outcome.series(inner, 600));
      within(stepMm(outcome.series(inner, 600)), 10, `${inner}'s step`);
      const [before, after] = [outcome.series(inner, 1200, 1500), outcome.series(inner, 2400)].map(meanM);
      within(1000 * norm(subtract(before, after)), 15, `${inner}'s lasting offset`);
    }
    assert.equal(levelsOf(outcome.series('HKLT', 600, 1500)), ['partial']);
    assert.equal(levelsOf(outcome.series('HKLT', 2100)), ['full']);
  });
}

test('goes on with one fiducial, which is not the reference, and says that it has no corrections', () => {
  const outcome = lose([
    ['HKKY', 600, 1800],
    ['HKSL', 1200, 1800],
  ]);
  assertSeamless(outcome, { limitMm: 8 });
  assert.equal(levelsOf(outcome.series('HKLT', 600)), ['partial', 'none', 'full']);
  assert.equal(levelsOf(outcome.series('HKLT', 1200, 1800)), ['none']);
});

test('fiducials that each drop single epochs make no step', () => {
  const edit = ({ stations }, seconds) => stations.delete(FIDUCIALS[(seconds / 30) % 7]);
  assertSeamless(lose([], { edit }));
});

test('with all fiducials silent there is no position, and afterwards the same as before', () => {
  const outcome = lose(FIDUCIALS.map((id, at) => [id, 900, 1800 - 150 * at]));
  const dark = outcome.series('HKLT', 900, 1500);
  assert.equal(
    dark.map(({ status, correction, reason }) => [status, correction, reason]),
    Array(20).fill(['none', 'none', 'no base data']),
  );
  for (const id of INNER) {
    assertFixed(outcome.series(id, 2100));
    within(biasMm(against(outcome.series(id, 2400), whole.series(id))), 5, `${id}'s lasting offset`);
  }
});

test('a fiducial that returns just as the others fail carries on, and no fix is wrong', () => {
  const outcome = lose([
    ['HKKY', 600, 1200],
    ['HKFN', 1200, 1800],
    ['HKSL', 1200, 1800],
  ]);
  for (const id of INNER) {
    const series = against(outcome.series(id, 1200), whole.series(id));
    assertFixed(series.slice(-15));
    within(rmsMm(series.filter(({ status }) => status === 'fixed')), 15, id);
  }
});

test('an inner reference (equation 6) is corrected, and outlives all fiducials', () => {
  const more = { reference: 'HKKT' };
  const other = lose([], more);
  assert.equal(other.series('HKKT'), []);
  assert.equal(levelsOf(other.series('HKLT', 300)), ['full']);
  const outcome = lose(
    FIDUCIALS.map((id, at) => [id, 600 + 300 * at, 1800]),
    more,
  );
  assertSeamless(outcome, { other, ids: ['HKLT'] });
  assert.equal(levelsOf(outcome.series('HKLT', 900, 1800)), ['none']);
});

test('an inner reference gives the baseline between the two stations that a fiducial one gives', () => {
  const options = { durationS: 1800, preset: 'active' };
  const [series, other] = [run({ ...options, reference: 'HKKT' }).series('HKLT', 600), run(options)];
  assertFixed(series);
  within(rmsMm(against(series, against(other.series('HKLT'), other.series('HKKT')))), 10);
});

for (const [count, level] of [
  [2, 'partial'],
  [1, 'none'],
  [0, 'none'],
]) {
  test(`a network with ${count} fiducials is solved, with the correction "${level}"`, () => {
    const stations = [...HONG_KONG.slice(3 - count, 3).reverse(), ...HONG_KONG.slice(3)];
    const series = run({ stations, durationS: 1200 }).series('HKLT', 600);
    assertFixed(series);
    assert.equal(levelsOf(series), [level]);
    within(rmsMm(series), 25);
  });
}

test.run();
