// Alarms at the end of the whole chain: observations in, alarms.csv out.
import { appendFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Monitor } from '../../src/monitor/monitor.js';
import { slide, step } from '../../src/sim/motion.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { Engine } from '../../src/solver/engine.js';
import { needs } from '../support/needs.js';
import { editedConfig, movedParis, realNetwork, runProcess } from '../support/networks.js';
import { configWith, watch } from './series.js';

const RULE = 'alarms:\n  - { name: step, displacement: { horizontalMm: 20 } }\n';
const real = needs(test, 'data');

async function alarmsOf(path) {
  appendFileSync(path, `\n${RULE}`);
  const run = await runProcess(path);
  assert.is(run.code, 0, run.stderr);
  return run.rows('alarms.csv');
}

for (const [direction, enuM] of Object.entries({ east: [0.03, 0, 0], north: [0, 0.03, 0] })) {
  real(`paris: a step of 30 mm ${direction} in MLVL's observations raises one alarm within five epochs`, async () => {
    const rows = await alarmsOf(await movedParis((index) => (index >= 60 ? enuM : [0, 0, 0])));
    assert.equal(
      rows.map(({ station, rule, state }) => [station, rule, state]),
      [['MLVL', 'step', 'raised']],
    );
    assert.ok(rows[0].gps_time >= '2018-01-21T21:30:00' && rows[0].gps_time <= '2018-01-21T21:32:00', rows[0].gps_time);
  });
}

for (const name of ['paris', 'hawaii']) {
  real(`${name}: the still recording raises no alarm`, async () => {
    assert.equal(await alarmsOf(editedConfig(realNetwork(name), (text) => text)), []);
  });
}

/** An hour of the paper's network through the solver, after `spoil` has had each of HKLT's epochs. */
function simulatedAlarms(motion, spoil = (_epoch, _index) => {}) {
  const simulated = new SimulatedNetwork({ systems: 'GE', motion: motion && { HKLT: motion } });
  const engine = new Engine(simulated.network, simulated.navigation());
  const results = [...simulated.epochs()].map((epoch, index) => {
    spoil(epoch.stations.get('HKLT'), index);
    return engine.solve(epoch);
  });
  return watch(new Monitor(simulated.network, configWith(RULE).monitor), results);
}

test('unflagged slips of one cycle raise no alarm', () => {
  let slipped = 0;
  const { changes } = simulatedAlarms(undefined, ({ signals }, index) => {
    for (const signal of signals) {
      if (index < 40 + 2 * Number(signal.satellite.slice(1)) || !signal.phaseCycles) continue;
      signal.phaseCycles += 1;
      slipped++;
    }
  });
  assert.ok(slipped > 100);
  assert.equal(changes, []);
});

test('a step of 5 cm and a ramp of 1 m a day each raise one', () => {
  const stepped = simulatedAlarms(step(1800, [0, -0.05, 0]));
  assert.equal([stepped.changes, stepped.timesS], [['HKLT step raised'], [1860]]);
  const { changes, timesS } = simulatedAlarms(slide(600, [1, 0, 0]));
  assert.equal(changes, ['HKLT step raised']);
  assert.ok(timesS[0] > 600 + 1200, 'not before the station is near the limit');
});

test.run();
