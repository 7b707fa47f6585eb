import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { score } from '../../../scripts/bench/score.js';
import { observe, solve } from '../../../scripts/bench/sessions/solve.js';
import { norm, scale, subtract } from '../../../src/gnss/frames.js';
import { MS_PER_DAY, MS_PER_HOUR } from '../../../src/gnss/time.js';
import { needs, sharedData } from '../../support/needs.js';

const [TIBET, HAWAII] = [
  sharedData('hard', 'tibet-may', 'network.yaml'),
  sharedData('networks', 'hawaii', 'network.yaml'),
];
const scored = (rows) => score(rows, { warmUpMs: 0 });
let firstDay: ReturnType<typeof observe> | undefined;
const tibet = () => (firstDay ??= observe(TIBET, { station: 'ROVR', multipath: false, hours: 24 }));

needs(test, 'data')(
  'in deep shade most hours are fixed and none wrongly, still or sliding by a metre a day',
  async () => {
    for (const speedM of [0, 1]) {
      const { hourly, finals } = solve(await tibet(), (ms) => scale([0.8, -0.48, -0.36], (speedM * ms) / MS_PER_DAY));
      assert.ok(scored(hourly).fixed >= 20, `${scored(hourly).fixed} hours are fixed`);
      assert.is(scored(hourly).wrong, 0);
      const { fixed, wrong } = scored(finals);
      assert.ok(fixed > 1400 && wrong === 0, `${wrong} of ${fixed} fixed epochs are wrong`);
    }
  },
);

needs(test, 'data')('a stretch that two windows hold does not confirm its own weak integers', async () => {
  const { finals } = solve(await tibet(), (ms) => (ms % MS_PER_HOUR < 3_000_000 ? [0, 0, 0] : undefined));
  const { fixed, worstM } = scored(finals);
  assert.ok(fixed > 150 && worstM < 0.15, `of ${fixed} fixed epochs, one is ${worstM} m off`);
});

needs(test, 'data')('two bands keep their integers through the ionosphere of a tropical dawn', async () => {
  const { finals } = solve(await observe(HAWAII, { station: 'AINP', multipath: false }));
  const { fixed, fixedScatterM } = scored(finals);
  assert.ok(fixed >= 2870, `${fixed} epochs are fixed`);
  assert.ok(fixedScatterM[0] < 0.009 && fixedScatterM[2] < 0.027, `they scatter by ${fixedScatterM} m`);
});

needs(test, 'data')('a slide of a metre a day changes no final position on one band by 2 mm', async () => {
  const observed = await observe(sharedData('networks', 'netherlands', 'network.yaml'), {
    station: 'ROVN',
    multipath: false,
    hours: 4,
  });
  const still = solve(observed).finals;
  const moved = solve(observed, (ms) => scale([0.8, -0.48, -0.36], ms / MS_PER_DAY)).finals;
  const changesM = moved.map(({ enuM }, at) => norm(subtract(enuM, still[at].enuM)));
  assert.ok(changesM.length === 480 && Math.max(...changesM) < 0.002, `one changes by ${Math.max(...changesM)} m`);
});

test.run();
