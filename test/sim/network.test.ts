import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { EARTH_ROTATION_RAD_S, SPEED_OF_LIGHT_M_S } from '../../src/gnss/constants.js';
import { displaced, dot, ecefToGeodetic, localFrame, norm, subtract } from '../../src/gnss/frames.js';
import { satelliteState } from '../../src/gnss/orbit.js';
import { wavelengthM } from '../../src/gnss/signals.js';
import { addSeconds, nominalMs } from '../../src/gnss/time.js';
import { dryMapping, troposphereAt, wetMapping } from '../../src/gnss/troposphere.js';
import { creep, slide, step } from '../../src/sim/motion.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { alphaWeights } from '../../src/solver/corrections/alpha.js';

/** Phase minus the textbook model, in cycles, by satellite and code. It uses the solver's orbits and air. */
function misclosures(simulated, navigation, { gpsMs, stations }, id) {
  const { markerEcefM } = simulated.stations.find((plan) => plan.id === id);
  const antennaM = displaced(markerEcefM, simulated.truthEnuM(id, gpsMs));
  const place = ecefToGeodetic(antennaM);
  const air = troposphereAt(place, gpsMs);
  const { time, signals } = stations.get(id);
  const result = new Map();
  for (const { satellite, code, rangeM, phaseCycles } of signals) {
    const ephemeris = navigation.select(satellite, gpsMs);
    const bySatellite = addSeconds(time, -rangeM / SPEED_OF_LIGHT_M_S);
    const sent = addSeconds(bySatellite, -satelliteState(ephemeris, bySatellite).clockS);
    const { ecefM, clockS } = satelliteState(ephemeris, sent);
    const pathM = subtract(ecefM, antennaM);
    const sine = dot(pathM, localFrame(place).up) / norm(pathM);
    if (sine < 0.26) continue;
    const sagnacM = (EARTH_ROTATION_RAD_S * (ecefM[0] * antennaM[1] - ecefM[1] * antennaM[0])) / SPEED_OF_LIGHT_M_S;
    const airM = air.dryZenithM * dryMapping(air, sine) + 0.12 * wetMapping(air, sine);
    const modelM = norm(pathM) + sagnacM + airM - clockS * SPEED_OF_LIGHT_M_S;
    const lengthM = wavelengthM(satellite[0], code);
    result.set(`${satellite} ${code}`, { cycles: phaseCycles - modelM / lengthM, lengthM, codeM: rangeM - modelM });
  }
  return result;
}

for (const clock of ['steered', 'drifting', 'jumping', 'code-jumping']) {
  test(`with no errors and a ${clock} clock, double differences close on integers within 2 mm`, () => {
    const simulated = new SimulatedNetwork({
      preset: 'ideal',
      receivers: 'geodetic',
      effects: { tides: 0 },
      durationS: 86_400,
      intervalS: 1800,
      overrides: { HKLT: { clock, bands: 'all' } },
      motion: { HKLT: slide(0, [3, -4, 0]) },
    });
    const navigation = simulated.navigation();
    const kinds = new Set();
    for (const epoch of simulated.epochs()) {
      assert.is(nominalMs(epoch.stations.get('HKLT').time), epoch.gpsMs);
      const [base, rover] = ['HKKY', 'HKLT'].map((id) => misclosures(simulated, navigation, epoch, id));
      const pivots = new Map();
      for (const [name, { cycles, lengthM }] of rover) {
        if (!base.has(name)) continue;
        const kind = name[0] + name.slice(3);
        const single = cycles - base.get(name).cycles;
        if (!pivots.has(kind)) pivots.set(kind, single);
        const double = single - pivots.get(kind);
        const missM = Math.abs(double - Math.round(double)) * lengthM;
        assert.ok(missM < 0.002, `${name} misses by ${missM} m`);
        assert.ok(Math.abs(base.get(name).codeM) < 15, `${name} has a code error of ${base.get(name).codeM} m`);
        kinds.add(kind);
      }
    }
    assert.is([...kinds].sort().join(), 'C 2I,C 6I,E 1C,E 7Q,G 1C,G 2L,J 1C,J 2L');
  });
}

const run = (options, runOptions) => [...new SimulatedNetwork({ durationS: 600, ...options }).epochs(runOptions)];
const epochsOf = (epochs, id) => epochs.map(({ stations }) => stations.get(id));

test('a seed gives the same values each time, also for one station alone, and another seed gives others', () => {
  const whole = epochsOf(run({ preset: 'equatorial' }), 'HKKT');
  assert.equal(epochsOf(run({ preset: 'equatorial' }, { only: ['HKKT'] }), 'HKKT'), whole);
  assert.not.equal(epochsOf(run({ preset: 'equatorial', seed: 2 }), 'HKKT'), whole);
});

test('a station is absent through an outage, and comes back flagged unless it kept lock', () => {
  for (const keepsLock of [false, true]) {
    const epochs = epochsOf(run({ outages: [{ station: 'HKFN', fromS: 60, toS: 150, keepsLock }] }), 'HKFN');
    assert.equal(epochs.slice(0, 6).map(Boolean), [true, true, false, false, false, true]);
    const seenBefore = ({ satellite }) => epochs[1].signals.some((signal) => signal.satellite === satellite);
    assert.ok(epochs[5].signals.filter(seenBefore).every(({ slip }) => slip === !keepsLock));
  }
});

test('the ephemerides that come with the epochs are those of the whole run', () => {
  const simulated = new SimulatedNetwork({ durationS: 3 * 3600, intervalS: 300 });
  assert.equal(
    [...simulated.epochs({ only: [] })].flatMap(({ ephemerides }) => ephemerides),
    [...simulated.ephemerides()],
  );
});

test('generated inner stations lie within the triangle', () => {
  const { network } = new SimulatedNetwork({ innerCount: 200 });
  assert.is(network.stations.length, 203);
  assert.equal(alphaWeights(network).warnings, []);
});

test('a step shows at its epoch, and creep has an inverse velocity that falls in a line to the failure', () => {
  assert.equal([59, 60].map(step(60, [0, 0, -0.4])), [
    [0, 0, 0],
    [0, 0, -0.4],
  ]);
  const motion = creep(0, [0.01, 0, 0], 100_000);
  const daysPerM = (atS) => 2 / (motion(atS + 1)[0] - motion(atS - 1)[0]) / 86_400;
  assert.equal(
    [10_000, 50_000, 90_000].map((atS) => Math.round(daysPerM(atS))),
    [90, 50, 10],
  );
});

test('a station that is not in the network is refused by name', () => {
  assert.throws(() => new SimulatedNetwork({ motion: { NONE: step(0, [0, 0, 0]) } }), /no station NONE/);
});

test.run();
