import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { draftNetwork } from '../../src/files/network/draft.js';
import { HONG_KONG, stationAt } from '../../src/sim/layouts.js';
import { against, assertFixed, biasMm, run, within } from './runs.js';

const CLOSE = [
  stationAt('REFE', 'fiducial', 22.3, 114.1, 50),
  stationAt('WEST', 'fiducial', 22.31, 114.085, 60),
  stationAt('EAST', 'fiducial', 22.315, 114.11, 70),
  stationAt('SITE', 'inner', 22.303, 114.099, 55),
];

/** Tells the solver of a calibration that the antenna lacks, which is the same as the reverse: 40 mm on L1, 20 on L2. */
const oddAntenna = (id) => (network) => {
  const pattern = (carrierHz, upM) => ({
    carrierHz,
    offsetEnuM: [0, 0, upM],
    firstZenithRad: 0,
    zenithStepRad: Math.PI / 6,
    variationM: [[0, -0.008, -0.008, 0.012]],
  });
  const antenna = { type: 'ODD', patterns: [pattern(1575.42e6, 0.04), pattern(1227.6e6, 0.02)] };
  return { ...network, stations: network.stations.map((each) => (each.id === id ? { ...each, antenna } : each)) };
};

/** How much the odd antenna changes the inner station from one hour to the next. Unless it is learnt, by 12 to 26 mm. */
function stepMm(stations, id, inner, outage) {
  const options = { stations, durationS: 7200, intervalS: 60, outages: [{ station: id, ...outage }] };
  const [odd, plain] = [run({ ...options, told: oddAntenna(id) }), run(options)];
  assert.equal(odd.accused(), {});
  assertFixed(odd.series(inner, 1200));
  const [before, after] = [
    [1800, 3600],
    [5400, 7200],
  ].map((span) => against(odd.series(inner, ...span), plain.series(inner)));
  const shifted = after.map((point, at) => ({ ...point, gpsMs: before[at].gpsMs }));
  return biasMm(against(shifted, before));
}

for (const [name, stations, id, inner] of [
  ['the reference, 300 m away,', CLOSE, 'REFE', 'SITE'],
  ['a fiducial 9 km away', HONG_KONG.filter(({ id }) => id !== 'HKKT'), 'HKSL', 'HKLT'],
]) {
  test(`${name} joins and leaves with an odd antenna, and makes no step`, () => {
    within(stepMm(stations, id, inner, { fromS: 0, toS: 3600 }), 9, 'the step as it joins');
    within(stepMm(stations, id, inner, { fromS: 3600, toS: 7200 }), 9, 'the step as it leaves');
  });
}

test('antennas of different models with no calibration are named, and a radome or an unknown one is not', async () => {
  const warningsOf = async (...types) => {
    const warnings = [];
    const stations = types.map((antennaType, at) => ({ id: `S${at}`, antennaType }));
    await draftNetwork({ stations, antex: [] }, () => undefined, warnings.push.bind(warnings));
    return warnings;
  };
  assert.equal(await warningsOf('TRM55971.00     NONE', 'trm55971.00 SCIT', 'Unknown', undefined), []);
  assert.match(
    (await warningsOf('TRM55971.00 NONE', 'LEIAR25.R4 LEIT'))[0],
    /differ \(TRM55971.00, LEIAR25.R4\).*"antex"/,
  );
});

test.run();
