// engine.v8.gz was made by release ad47961 from a simulated calm sky: its checkpoint after twenty minutes, the next five
// epochs with their ephemerides, and the solutions that it gave for them.
import { readFileSync } from 'node:fs';
import { deserialize } from 'node:v8';
import { gunzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Engine, Navigation } from '../../src/index.js';

const released = deserialize(gunzipSync(readFileSync(new URL('../fixtures/ad47961/engine.v8.gz', import.meta.url))));

test('an engine goes on from a checkpoint of ad47961, fixed at once and with no step', () => {
  const navigation = new Navigation();
  for (const ephemeris of released.ephemerides) navigation.add(ephemeris);
  const engine = new Engine(released.network, navigation, {}, released.checkpoint);
  for (const [at, epoch] of released.epochs.entries()) {
    const { solutions } = engine.solve(epoch);
    assert.is(solutions.length, 2);
    for (const [index, { status, correction, position }] of solutions.entries()) {
      const before = released.solutions[at][index].position;
      assert.equal([status, correction], ['fixed', 'full']);
      for (let axis = 0; axis < 3; axis++) {
        const stepM = Math.abs(position.enuM[axis] - before.enuM[axis]);
        assert.ok(stepM < Math.sqrt(before.covarianceM2[axis]), `a step of ${stepM} m`);
      }
    }
  }
});

test.run();
