import { deserialize, serialize } from 'node:v8';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { add, norm, scale, subtract } from '../../../src/gnss/frames.js';
import { HONG_KONG } from '../../../src/sim/layouts.js';
import { slide, step } from '../../../src/sim/motion.js';
import { SimulatedNetwork } from '../../../src/sim/network.js';
import { Engine } from '../../../src/solver/engine.js';
import { finalSolutions, SessionSolver } from '../../../src/solver/sessions/solver.js';

const PAIR = { stations: HONG_KONG.slice(3), systems: 'GE', durationS: 7200 };

function observe(options) {
  const simulated = new SimulatedNetwork({ ...PAIR, ...options });
  const engine = new Engine(simulated.network, simulated.navigation(), { baselines: true });
  return { simulated, results: [...simulated.epochs()].map((epoch) => engine.solve(epoch)) };
}

function solve({ simulated, results }, options, restoreEvery = Infinity) {
  let solver = new SessionSolver(simulated.network, options);
  const outputs = results.map((result, at) => {
    if (at % restoreEvery === 1)
      solver = new SessionSolver(simulated.network, options, deserialize(serialize(solver.checkpoint())));
    return solver.add(result);
  });
  outputs.push(solver.finish());
  const errorOf = ({ station, gpsMs, position }) => subtract(position.enuM, simulated.truthEnuM(station, gpsMs));
  const finals = outputs.flatMap(({ finals }) => finals.flatMap((batch) => [...finalSolutions(batch)]));
  return {
    sessions: outputs.flatMap(({ sessions }) => sessions),
    overruled: outputs.flatMap(({ overruled }) => overruled),
    finals: finals.map((solution) => ({ ...solution, errorM: solution.position && errorOf(solution) })),
  };
}

const near = (a, b, limitM) => assert.ok(norm(subtract(a, b)) <= limitM, `${a} is not within ${limitM} m of ${b}`);
const observed = observe({ intervalS: 15 });
const still = solve(observed);

test('every epoch comes once and fixed, the first too; hours and the day close in order', () => {
  assert.equal(
    still.finals.map(({ gpsMs, status }) => [gpsMs, status]),
    observed.results.map(({ gpsMs }) => [gpsMs, 'fixed']),
  );
  assert.equal(
    still.sessions.map(({ span, status, epochs }) => `${span} ${status} ${epochs}`),
    ['hourly fixed 240', 'hourly fixed 240', 'daily fixed 480'],
  );
  for (const { enuM, covarianceM2 } of still.sessions) {
    for (const axis of [0, 1, 2]) assert.ok(Math.abs(enuM[axis]) < Math.min(0.03, 4 * Math.sqrt(covarianceM2[axis])));
  }
  assert.equal(still.overruled, []);
});

test('a slide and a step between two frames come out at their own epochs, and the sessions give the mean', () => {
  const [sliding, stepping] = [slide(0, [0.8, -0.5, -0.3]), step(5415, [0.08, 0, -0.06])];
  const motion = (elapsedS) => add(sliding(elapsedS), stepping(elapsedS));
  const moving = solve(observe({ intervalS: 15, motion: { HKLT: motion } }));
  for (const [at, { errorM }] of moving.finals.entries()) near(errorM, still.finals[at].errorM, 0.002);
  const [first, second] = moving.sessions;
  near(subtract(first.enuM, sliding(1792)), still.sessions[0].enuM, 0.003);
  near(subtract(second.enuM, add(sliding(5392), scale(stepping(7200), 0.495))), still.sessions[1].enuM, 0.006);
  near(second.step.enuM, stepping(7200), 0.025);
  assert.is(first.step, undefined);
});

test('a station that moves by a wavelength in a gap is fixed where it now stands', () => {
  const outages = [{ station: 'HKLT', fromS: 2400, toS: 3000 }];
  const { finals } = solve(observe({ outages, motion: { HKLT: step(2700, [0.19, 0, -0.19]) } }));
  assert.is(finals.filter(({ status }) => status === 'fixed').length, 220);
  for (const { errorM } of finals) near(errorM, [0, 0, 0], 0.09);
});

test('a known change of the antenna is taken out of its window', () => {
  const offsetEnuM = [0, 0.05, 0.1];
  const moved = observe({ intervalS: 15, motion: { HKLT: step(1800, offsetEnuM) } });
  const events = [{ station: 'HKLT', gpsMs: moved.simulated.startMs + 1_800_000, offsetEnuM }];
  const [first, second] = solve(moved, { events }).sessions;
  near(first.enuM, still.sessions[0].enuM, 0.002);
  near(second.enuM, add(still.sessions[1].enuM, offsetEnuM), 0.002);
});

test('wrong live integers are overruled, and change nothing', () => {
  const misled = (solution) => ({
    ...solution,
    status: 'fixed',
    position: { ...solution.position, enuM: [0.2, 0, 0.1] },
  });
  const results = observed.results.map((result, at) =>
    at < 400 ? result : { ...result, solutions: result.solutions.map(misled) },
  );
  const { overruled, finals } = solve({ ...observed, results });
  assert.equal(
    overruled.map(({ fromMs, epochs, ongoing }) => [fromMs, epochs, ongoing]),
    [[results[400].gpsMs, 80, true]],
  );
  for (const [at, { errorM }] of finals.entries()) near(errorM, still.finals[at].errorM, 0.001);
});

test('checkpoints change no number', () => assert.equal(solve(observed, {}, 97), still));

test('a fiducial that has moved shows it, also while the reference is not the master', () => {
  const [{ id: reference }, { id: moved }] = HONG_KONG;
  const outages = [{ station: reference, fromS: 300, toS: 600 }];
  const options = { stations: HONG_KONG.slice(0, 4), outages, motion: { [moved]: step(3600, [0.025, 0, 0]) } };
  const { sessions } = solve(observe(options));
  const changeOf = (id) => {
    const [first, second] = sessions.filter(({ station, span }) => station === id && span === 'hourly');
    assert.equal([first.status, second.status], ['fixed', 'fixed']);
    return [second.enuM[0] - first.enuM[0], second.enuM[1] - first.enuM[1], 0];
  };
  near(changeOf(moved), [0.025, 0, 0], 0.01);
  near(changeOf(HONG_KONG[2].id), [0, 0, 0], 0.01);
  near(changeOf(reference), [-0.0125, 0, 0], 0.008);
});

test.run();
