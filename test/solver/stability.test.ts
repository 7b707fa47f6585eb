import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadNetworkConfig } from '../../src/config/network.js';
import { NetworkReader } from '../../src/files/network/reader.js';
import { norm, subtract } from '../../src/gnss/frames.js';
import { Navigation } from '../../src/gnss/navigation.js';
import { HONG_KONG } from '../../src/sim/layouts.js';
import { slide, step } from '../../src/sim/motion.js';
import { Engine } from '../../src/solver/engine.js';
import { needs, sharedData } from '../support/needs.js';
import { against, assertFixed, biasMm, misplaced, run, stepMm, within, worstMm } from './runs.js';

// HKLT takes two thirds of its corrections from HKSL, and so would take two thirds of its motion.
const OPTIONS = { stations: HONG_KONG.filter(({ id }) => id !== 'HKKT'), durationS: 7200, intervalS: 60 };

function assertNamed(outcome, fromS, toS) {
  const { HKSL, ...others } = outcome.accused();
  assert.equal(others, {});
  assert.ok(HKSL >= fromS && HKSL <= toS, `named at ${HKSL} s`);
  assert.is(outcome.warnings.length, 1);
  assert.match(outcome.warnings[0], /^fiducial HKSL has moved by/);
  assertFixed(outcome.series('HKLT', 600));
}

for (const [name, reference] of [
  ['an ordinary fiducial', 'HKKY'],
  ['the reference', 'HKSL'],
]) {
  const still = run({ ...OPTIONS, reference }).series('HKLT');

  test(`a step of ${name}, 5 cm sideways or 10 cm down, is named at once and kept out of the results`, () => {
    for (const enuM of [
      [0.04, -0.03, 0],
      [0, 0, -0.1],
    ]) {
      const outcome = run({ ...OPTIONS, reference, durationS: 3600, motion: { HKSL: step(2400, enuM) } });
      assertNamed(outcome, 2400, 2400);
      const { movedEnuM } = outcome.at(3540).fiducials.find(({ station }) => station === 'HKSL');
      within(1000 * norm(subtract(movedEnuM, enuM)), 20, 'the error of the motion');
      within(worstMm(against(outcome.series('HKLT', 600), still)), 12);
    }
  });

  test(`a slide of ${name} is named before it passes 40 mm, with no step, and then kept out`, () => {
    const outcome = run({ ...OPTIONS, reference, motion: { HKSL: slide(2400, [0.8, -0.6, 0]) } });
    assertNamed(outcome, 2400, 2400 + 0.04 * 86_400);
    const series = against(outcome.series('HKLT', 600), still);
    within(worstMm(series), 20);
    within(stepMm(series), 10, 'the step');
    within(biasMm(series.slice(-15)), 8, 'what is left of 55 mm');
  });
}

test('a fiducial that has moved while it was silent is named when it returns', () => {
  const outages = [{ station: 'HKSL', fromS: 1800, toS: 2400 }];
  const options = { ...OPTIONS, durationS: 3600, outages };
  const outcome = run({ ...options, motion: { HKSL: step(2000, [0.2, 0.1, -0.1]) } });
  assertNamed(outcome, 2400, 3000);
  within(worstMm(against(outcome.series('HKLT', 600), run(options).series('HKLT'))), 18);
});

test('a fiducial whose coordinates are decimetres off, the reference too, is said to be so and not to have moved', () => {
  for (const id of ['HKFN', 'HKKY']) {
    const outcome = run({ ...OPTIONS, durationS: 1200, told: (network) => misplaced(network, { [id]: [0.3, 0, 0] }) });
    assert.equal(outcome.accused(), {});
    assert.is(outcome.warnings.length, 1);
    assert.match(outcome.warnings[0], new RegExp(`^fiducial ${id} stands -(29|30)\\d/`));
  }
});

test('a fiducial first found far from its position, and then at it, is taken to have been wrongly fixed', () => {
  const motion = { HKSL: (seconds) => (seconds < 1200 ? [0.17, 0.09, -0.1] : [0, 0, 0]) };
  const outcome = run({ ...OPTIONS, durationS: 2400, motion, outages: [{ station: 'HKSL', fromS: 1140, toS: 1260 }] });
  assert.equal(outcome.accused(), {});
  within(biasMm(outcome.series('HKLT', 1800)), 15);
});

test('a wrong integer that drags a fiducial away while its phases show no step does not accuse it', () => {
  const options = { preset: 'equatorial', seed: 2, systems: 'G', durationS: 12_000 };
  assert.equal(run({ ...options, stations: HONG_KONG.slice(0, 3) }).accused(), {});
});

test('none is accused from an equatorial morning to midnight', () => {
  const outcome = run({ durationS: 16 * 3600, intervalS: 120, preset: 'equatorial', stations: HONG_KONG.slice(0, 3) });
  const fixed = outcome.results.filter(({ fiducials }) =>
    fiducials.every(({ fixedSatellites }) => fixedSatellites > 0),
  );
  assert.ok(fixed.length > 0.8 * outcome.results.length);
  assert.equal(outcome.accused(), {});
});

for (const name of ['paris', 'netherlands']) {
  needs(test, 'data')(`none is accused in ${name}, where all stood still`, async () => {
    const reader = await NetworkReader.open(await loadNetworkConfig(sharedData('networks', name, 'network.yaml')));
    const { reference, stations } = (await reader.survey()).network;
    const navigation = new Navigation();
    const engine = new Engine({ reference, stations: stations.filter(({ role }) => role === 'fiducial') }, navigation);
    let fixed = 0;
    for await (const epoch of reader.epochs(navigation)) {
      const { fiducials } = engine.solve(epoch);
      assert.not.ok(fiducials.some(({ movedEnuM }) => movedEnuM));
      if (fiducials.every(({ fixedSatellites }) => fixedSatellites > 0)) fixed++;
    }
    assert.ok(fixed > 100);
  });
}

test.run();
