import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { displaced } from '../../src/gnss/frames.js';
import { HONG_KONG } from '../../src/sim/layouts.js';
import { cellOf, cellsAround, directionOf } from '../../src/solver/inner/multipath/sky-map.js';
import { against, rmsMm, run, within } from './runs.js';

const DAY_S = 86_400;
const [base, , , inner] = HONG_KONG;
const stations = [base, { ...inner, markerEcefM: displaced(base.markerEcefM, [300, 200, 20]) }];
const OPTIONS = { stations, systems: 'G', intervalS: 30, durationS: 2.5 * DAY_S };
const learnt = run(OPTIONS);

test('the map changes nothing on the first day, and takes a fifth off the third', () => {
  const plain = run({ ...OPTIONS, solver: { multipath: false } });
  within(rmsMm(against(learnt.series('HKKT', 0, DAY_S), plain.series('HKKT'))), 0);
  within(rmsMm(learnt.series('HKKT', 2 * DAY_S)), 0.8 * rmsMm(plain.series('HKKT', 2 * DAY_S)));
});

test('steps, a slide and a daily swing on earlier days are not played back on a still one', () => {
  const motion = (seconds) => {
    const movingS = Math.min(seconds, 2 * DAY_S);
    const steps = Math.floor((movingS + 1800) / (6 * 3600));
    return [0.04 * steps, (0.1 * movingS) / DAY_S, 0.02 * Math.sin((2 * Math.PI * movingS) / DAY_S)];
  };
  const moved = run({ ...OPTIONS, motion: { HKKT: motion } });
  within(rmsMm(moved.series('HKKT', 2 * DAY_S)), 1.15 * rmsMm(learnt.series('HKKT', 2 * DAY_S)));
});

test("a cell's centre lies in it, and takes all of the weight", () => {
  for (const cell of [0, 708, 709, 30_000, 68_000]) {
    assert.is(cellOf(directionOf(cell)), cell);
    const around = cellsAround(directionOf(cell));
    const at = around.findIndex((value, index) => index % 2 === 0 && value === cell);
    assert.ok(around[at + 1] > 0.999, `cell ${cell} has ${around}`);
  }
});

test.run();
