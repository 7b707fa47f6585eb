import { deserialize, serialize } from 'node:v8';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { step } from '../../src/sim/motion.js';
import { CHECKPOINT_VERSION, Engine } from '../../src/solver/engine.js';
import { simulate } from './runs.js';

const simulated = simulate({
  preset: 'active',
  durationS: 1800,
  overrides: { HKKT: { bands: 'all' } },
  outages: [{ station: 'HKKY', fromS: 600, toS: 900 }],
  motion: { HKFN: step(1200, [0.1, 0, 0]) },
});
const [navigation, epochs] = [simulated.navigation(), [...simulated.epochs()]];
const engineOf = (network, checkpoint) => new Engine(network, navigation, { innerCorrections: true }, checkpoint);
const solveAll = (engine, some) => some.map((epoch) => engine.solve(epoch));
const stored = (engine) => deserialize(serialize(engine.checkpoint()));
const without = (id) => ({
  ...simulated.network,
  stations: simulated.network.stations.filter((each) => each.id !== id),
});

test('a restart from a stored checkpoint, through losses and motion, changes no bit of any result', () => {
  const expected = solveAll(engineOf(simulated.network), epochs);
  let engine = engineOf(simulated.network);
  for (const [at, epoch] of epochs.entries()) {
    if (at % 3 === 0) engine = engineOf(simulated.network, stored(engine));
    assert.equal(engine.solve(epoch), expected[at]);
  }
});

test('a checkpoint is not changed by the engine that gave it or by one that took it', () => {
  const engine = engineOf(simulated.network);
  solveAll(engine, epochs.slice(0, 10));
  const checkpoint = engine.checkpoint();
  const expected = solveAll(engine, epochs.slice(10, 15));
  for (let again = 0; again < 2; again++)
    assert.equal(solveAll(engineOf(simulated.network, checkpoint), epochs.slice(10, 15)), expected);
});

test('a station that is added costs the others nothing, and is soon fixed', () => {
  const engine = engineOf(without('HKLT'));
  solveAll(engine, epochs.slice(0, 35));
  const grown = solveAll(engineOf(simulated.network, stored(engine)), epochs.slice(35));
  const alone = solveAll(engine, epochs.slice(35));
  const joined = grown.findIndex(({ solutions }) => solutions[1].status === 'fixed');
  assert.ok(joined >= 0 && joined < 10, `fixed after ${joined} epochs`);
  for (const [at, { solutions, fiducials }] of grown.entries()) {
    assert.equal(fiducials, alone[at].fiducials);
    // Once both are fixed they are adjusted together.
    if (at < joined) assert.equal(solutions[0], alone[at].solutions[0]);
    else assert.equal(solutions[0].position.covarianceM2, alone[at].solutions[0].position.covarianceM2);
  }
});

test('without the joint adjustment, a station solved by itself can be put back among the others', () => {
  const alone = (network, checkpoint) => new Engine(network, navigation, { joint: false }, checkpoint);
  const expected = solveAll(alone(simulated.network), epochs);
  const whole = alone(simulated.network);
  solveAll(whole, epochs.slice(0, 10));
  const late = alone(without('HKLT'), stored(whole));
  const found = solveAll(late, epochs.slice(10, 45)).map(({ solutions }) => solutions[0]);
  assert.equal(
    found,
    expected.slice(10, 45).map(({ solutions }) => solutions[0]),
  );
  const withoutLate = ({ gpsMs, stations }) => ({
    gpsMs,
    stations: new Map([...stations].filter(([id]) => id !== 'HKKT')),
  });
  solveAll(whole, epochs.slice(10, 45).map(withoutLate));
  whole.adopt('HKKT', late);
  assert.equal(solveAll(whole, epochs.slice(45)), expected.slice(45));
});

test('a checkpoint of another version, or of other fiducials, is ignored', () => {
  const engine = engineOf(simulated.network);
  solveAll(engine, epochs.slice(0, 5));
  for (const [network, version] of [
    [simulated.network, CHECKPOINT_VERSION + 1],
    [without('HKFN'), CHECKPOINT_VERSION],
  ]) {
    const restored = engineOf(network, { ...stored(engine), version });
    assert.equal(restored.solve(epochs[5]), engineOf(network).solve(epochs[5]));
  }
});

test.run();
