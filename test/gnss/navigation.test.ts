import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Navigation } from '../../src/gnss/navigation.js';
import { MS_PER_HOUR, toGpsMs } from '../../src/gnss/time.js';
import { DEFAULT_START_MS, SimulatedNetwork } from '../../src/sim/network.js';

const hour = (hours) => DEFAULT_START_MS + hours * MS_PER_HOUR;
const RECORDS = [...new SimulatedNetwork({ durationS: 6 * 3600, startMs: hour(-2) }).ephemerides()];
const recordAt = (satellite, hours) =>
  RECORDS.find((each) => each.satellite === satellite && Math.abs(toGpsMs(each.toe) - hour(hours)) < 60_000);
/** A satellite of a system that is in view throughout. */
const steady = (system) =>
  RECORDS.find(
    ({ satellite }) =>
      satellite[0] === system &&
      [0, 2].every((hours) => recordAt(satellite, hours)) &&
      (system !== 'G' || recordAt(satellite, 4)),
  ).satellite;
const GPS = steady('G');
const message = (hours, issue, rest) => ({ ...recordAt(GPS, hours), issue, ...rest });
/** About 260 m along the track. */
const falsified = (ephemeris, turnRad = 1e-5) => ({ ...ephemeris, m0Rad: ephemeris.m0Rad + turnRad });

const [F1, F2] = ['F1', 'F2'].map((name) => ({ name, role: 'fiducial' }));
const [I1, I2] = ['I1', 'I2'].map((name) => ({ name, role: 'inner' }));

function holding(ephemerides) {
  const navigation = new Navigation();
  for (const ephemeris of ephemerides) navigation.add(ephemeris);
  return navigation;
}

/** What is chosen at an hour from pairs of ephemeris and origin, after checking that their order does not matter. */
function chosen(hours, ...given) {
  const choices = fc
    .sample(fc.shuffledSubarray(given, { minLength: given.length }), { seed: 1, numRuns: 20 })
    .map((order) => {
      const navigation = new Navigation();
      for (const [ephemeris, origin] of order) {
        navigation.add(ephemeris, origin);
        navigation.select(GPS, hour(hours));
      }
      return navigation.select(GPS, hour(hours));
    });
  for (const choice of choices) assert.equal(choice, choices[0]);
  return choices[0];
}

test('the nearest message serves, up to two hours from its time, whatever the order of arrival', () => {
  const messages = [message(0, 1), message(2, 2), message(2, 7), message(4, 3), message(4, 3)];
  const chooses = (shuffled) => {
    const navigation = holding(shuffled);
    const issues = [-2.01, -2, 0.9, 1, 1.1, 3.5, 6, 6.01].map((hours) => navigation.select(GPS, hour(hours))?.issue);
    assert.equal(issues, [undefined, 1, 1, 1, 2, 3, 3, undefined]);
    assert.is(navigation.all().length, 4);
  };
  fc.assert(fc.property(fc.shuffledSubarray(messages, { minLength: 5 }), chooses), { seed: 1 });
});

test('each system has its own limits of age, and a rough orbit serves for four hours', () => {
  for (const [system, before, after] of [
    ['E', 1, 3],
    ['C', 1.5, 2.5],
    ['J', 1.5, 1.5],
  ]) {
    const satellite = steady(system);
    const navigation = holding([recordAt(satellite, 0)]);
    const times = [-before - 0.02, -before + 0.02, after - 0.02, after + 0.02];
    const served = times.map((hours) => Boolean(navigation.select(satellite, hour(hours))));
    assert.equal(served, [false, true, true, false], system);
    assert.equal(
      [3.9, 4.1].map((hours) => Boolean(navigation.rough.select(satellite, hour(hours)))),
      [true, false],
    );
  }
});

test('a record that its neighbours in time contradict gives way to them', () => {
  const [before, right, after] = [0, 2, 4].map((hours) => recordAt(GPS, hours));
  assert.equal(chosen(1.9, [before], [falsified(right)], [after]), before);
  assert.equal(chosen(1.9, [before], [falsified(right)], [right]), right);
  assert.equal(chosen(1.9, [before], [{ ...right, af0S: right.af0S + 1e-6 }], [after]), before);
  assert.equal(chosen(1.9, [before], [{ ...right, iDotRadS: 1e-9 }], [after]), before);
});

test('no one station overrules the others, however many false records it sends', () => {
  const right = recordAt(GPS, 2);
  const lies = (origin) => [0, 2, 4].map((hours) => [falsified(recordAt(GPS, hours)), origin]);
  assert.equal(chosen(2, [right, F1], ...lies(I1)), right);
  assert.equal(chosen(2, [right, I2], [right, F2], ...lies(F1)), right);
  assert.equal(chosen(2, [right], ...lies(F1)), right);
  // Too small an error to count as a disagreement, in a record that is nearer in time.
  assert.equal(chosen(0.5, [right, F1], [falsified(recordAt(GPS, 0), 2e-7), I1]), right);
});

test('"unhealthy" is believed from a file, from two stations or from the only one, but not from one against the rest', () => {
  const right = recordAt(GPS, 2);
  const sick = { ...right, health: 63 };
  assert.equal(chosen(2, [right, F1], [sick, I1]), right);
  assert.equal(chosen(2, [right, I2], [right, I1], [sick, I1]), right);
  assert.equal(chosen(2, [right, F2], [sick, F1]), right);
  assert.equal(chosen(0.5, [right, F1], [message(0, 1, { health: 63 }), I1]), right);
  assert.is(chosen(2, [right, F1], [sick, I1], [sick, I2]), undefined);
  assert.is(chosen(2, [right, I1], [sick, I1]), undefined);
  assert.is(chosen(2, [right, F1], [sick]), undefined);
  // Nor does one inner station's nearer record bring back a satellite that the others call unhealthy.
  assert.is(chosen(0.5, [sick, F1], [sick, F2], [recordAt(GPS, 0), I1]), undefined);
});

test('copies of a message that differ by rounding are one record', () => {
  const right = recordAt(GPS, 2);
  const navigation = holding([right]);
  assert.is(navigation.add(falsified(right, 1e-12), F1), false);
  assert.is(navigation.add(falsified(right)), true);
  assert.is(navigation.all().length, 2);
  assert.ok(chosen(2, [right], [falsified(right, 1e-12)], [falsified(right, -1e-12)]));
});

test('a live hub, with only what has been on the air, chooses as a later run over whole files does', () => {
  const simulated = new SimulatedNetwork({ durationS: 8 * 3600, intervalS: 150 });
  const [live, whole] = [new Navigation(), simulated.navigation()];
  let compared = 0;
  for (const { gpsMs, stations, ephemerides } of simulated.epochs({ only: ['HKKT'] })) {
    for (const ephemeris of ephemerides) live.add(ephemeris);
    live.prune(gpsMs);
    for (const { satellite } of stations.get('HKKT').signals) {
      assert.ok(live.select(satellite, gpsMs), satellite);
      assert.equal(live.select(satellite, gpsMs), whole.select(satellite, gpsMs), `${satellite} at ${gpsMs}`);
      compared++;
    }
  }
  assert.ok(compared > 5000);
});

test('an unhealthy message is not passed over for a healthy one beside it', () => {
  const navigation = holding([message(0, 1), message(2, 2), message(2, 2, { health: 63 }), message(4, 3)]);
  assert.equal(
    [0, 2, 4].map((hours) => navigation.select(GPS, hour(hours))?.issue),
    [1, undefined, 3],
  );
});

test('QZSS is healthy whatever it says of signals other than L1 C/A', () => {
  const usable = (health) => Boolean(holding([message(0, 1, { satellite: 'J02', health })]).select('J02', hour(0)));
  assert.equal([0, 1, 15, 16, 32].map(usable), [true, true, true, false, false]);
});

test('an impossible orbit is refused', () => {
  for (const fault of [
    { sqrtA: 0 },
    { eccentricity: 0.9 },
    { m0Rad: Number.NaN },
    { toc: { week: Number.NaN, towS: 0 } },
  ])
    assert.is(new Navigation().add(message(0, 1, fault)), false, JSON.stringify(fault));
  assert.is(new Navigation().add(message(0, 1)), true);
});

test.run();
