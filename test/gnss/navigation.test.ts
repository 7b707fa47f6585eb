import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Navigation } from '../../src/gnss/navigation.js';
import { fromGpsMs, MS_PER_HOUR } from '../../src/gnss/time.js';
import { DEFAULT_START_MS, SimulatedNetwork } from '../../src/sim/network.js';

const [TEMPLATE] = new SimulatedNetwork().broadcast(DEFAULT_START_MS);
const hour = (hours) => DEFAULT_START_MS + hours * MS_PER_HOUR;
const message = (hours, issue, rest) => ({
  ...TEMPLATE,
  satellite: 'G05',
  toe: fromGpsMs(hour(hours)),
  issue,
  ...rest,
});

function holding(ephemerides) {
  const navigation = new Navigation();
  for (const ephemeris of ephemerides) navigation.add(ephemeris);
  return navigation;
}

test('the nearest message serves, up to four hours from its time, whatever the order of arrival', () => {
  const messages = [message(0, 1), message(2, 2), message(2, 7), message(4, 3), message(4, 3)];
  const chooses = (shuffled) => {
    const navigation = holding(shuffled);
    const issues = [-4.01, -4, 0.9, 1, 1.1, 3.5, 8, 8.01].map((hours) => navigation.select('G05', hour(hours))?.issue);
    assert.equal(issues, [undefined, 1, 1, 1, 2, 3, 3, undefined]);
    assert.is(navigation.all().length, 4);
  };
  fc.assert(fc.property(fc.shuffledSubarray(messages, { minLength: 5 }), chooses), { seed: 1 });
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
    [0, 2, 4].map((hours) => navigation.select('G05', hour(hours))?.issue),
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
