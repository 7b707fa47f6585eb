import { createHash } from 'node:crypto';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { samplesOf, shadeFigures } from '../../scripts/bench/shade.js';
import { GORGE } from '../../src/sim/layouts.js';
import { step } from '../../src/sim/motion.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { knifeEdge } from '../../src/sim/shade.js';

/** How many satellites a station hears on each signal in a day, as `G1C`. */
function heard(options, id) {
  const satellites = {};
  for (const { stations } of new SimulatedNetwork({ durationS: 86_400, intervalS: 1800, ...options }).epochs({
    only: [id],
  })) {
    for (const { satellite, code } of stations.get(id).signals) {
      satellites[satellite[0] + code] = (satellites[satellite[0] + code] ?? new Set()).add(satellite);
    }
  }
  return Object.fromEntries(Object.entries(satellites).map(([signal, set]) => [signal, set.size]));
}

const FIRST_BANDS = { G1C: 31, E1C: 24, C2I: 30, J1C: 3 };

test('a ZED-F9P has L2C from 25 GPS satellites, and BeiDou on one band; an inner station has first bands alone', () => {
  assert.equal(heard({}, 'HKKY'), { ...FIRST_BANDS, G2L: 25, E7Q: 24, J2L: 3 });
  assert.equal(heard({}, 'HKKT'), FIRST_BANDS);
});

test("a NEO-F9P has L5 from 18 GPS satellites, and B2a from all of BeiDou's but the geostationary", () => {
  const options = { receivers: 'neo-f9p', overrides: { HKKT: { bands: 'all' } } };
  assert.equal(heard(options, 'HKKT'), { ...FIRST_BANDS, G5Q: 18, E5Q: 24, C5P: 27, J5Q: 3 });
});

test('geodetic receivers and no tides give the values that release ad47961 simulated', () => {
  const hash = createHash('sha256');
  const options = {
    receivers: 'geodetic',
    effects: { tides: 0 },
    preset: 'equatorial',
    durationS: 86_400,
    intervalS: 3600,
  };
  for (const { stations } of new SimulatedNetwork(options).epochs()) {
    for (const { signals } of stations.values()) {
      for (const { satellite, code, rangeM, phaseCycles, slip } of signals) {
        hash.update([satellite, code, rangeM.toFixed(1), phaseCycles?.toFixed(1), slip].join());
      }
    }
  }
  assert.is(hash.digest('hex').slice(0, 16), 'b6c9fe6040e783fc');
});

test("an edge takes 6 dB at grazing, and 13.9 dB at a Fresnel parameter of 1, as Fresnel's integral has it", () => {
  assert.is(knifeEdge(0, 0.19).lossDb.toFixed(1), '6.0');
  assert.is(knifeEdge(Math.sqrt(0.19 / 30), 0.19).lossDb.toFixed(1), '13.9');
  assert.equal(knifeEdge(-0.3, 0.19), { lossDb: 0, detourM: 0 });
});

const SHADED = { preset: 'shaded', stations: GORGE, systems: 'C', intervalS: 15 };

test('a shaded day lies near what was measured in Tibet', async () => {
  const simulated = new SimulatedNetwork({ ...SHADED, durationS: 43_200 });
  const figures = shadeFigures(await samplesOf(simulated.epochs(), simulated.navigation(), simulated.network.stations));
  // The means of the April and May recordings, from `npm run bench -- shade`.
  const tibet = {
    'under 3 dB: % of phases': 48,
    '6-10 dB: % of phases': 18,
    '3-6 dB: phase RMS, mm': 29,
    '10-15 dB: phase RMS, mm': 46,
    '10-15 dB: 99th percentile, m': 42,
    'flagged slips an hour of a signal': 8.1,
    'longest code error, m': 122,
    'phase correlation over 60 s': 0.45,
  };
  for (const [name, real] of Object.entries(tibet)) {
    assert.ok(Math.abs(Math.log2(figures[name] / real)) < 1, `${name}: ${figures[name]} against ${real}`);
  }
});

test('motion changes no error or slip at a shaded site', () => {
  const [still, moved] = [{}, { ROVR: step(0, [0.1, 0, -0.4]) }].map((motion) => {
    const errors = [];
    Array.from(new SimulatedNetwork({ ...SHADED, motion }).epochs({ onError: (error) => errors.push(error) }));
    return errors;
  });
  assert.equal(moved, still);
});

test.run();
