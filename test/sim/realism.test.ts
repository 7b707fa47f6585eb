import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { trueCorrections } from '../../scripts/bench/true-corrections.js';
import { SPEED_OF_LIGHT_M_S } from '../../src/gnss/constants.js';
import { L1_HZ, wavelengthM } from '../../src/gnss/signals.js';
import { VOLCANO } from '../../src/sim/layouts.js';
import { DEFAULT_START_MS, SimulatedNetwork } from '../../src/sim/network.js';
import { L5_BANDS } from '../../src/sim/signals.js';
import { Troposphere } from '../../src/sim/troposphere.js';

const HOUR_MS = 3_600_000;
const SIDEREAL_DAY_MS = 86_164_000;

const within = (value, least, most, what) =>
  assert.ok(value >= least && value <= most, `${what} is ${value}, not from ${least} to ${most}`);
const rms = (values) => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);
const equatorial = (options) =>
  new SimulatedNetwork({ preset: 'equatorial', systems: 'G', durationS: 86_400, intervalS: 120, ...options });

/** The least and the greatest standard deviation of the three days in the paper's Table 2. */
const TABLE_2_SD_M = { HKFN: [0.322, 0.424], HKSL: [0.183, 0.235], HKKT: [0.255, 0.333], HKLT: [0.23, 0.262] };

for (const seed of [1, 2, 3]) {
  test(`equatorial day ${seed}: corrections vary within 5 % of Table 2's range, and interpolation leaves 14-21 mm`, () => {
    const { baselines, leftovers } = trueCorrections(equatorial({ seed }));
    for (const [id, [leastM, mostM]] of Object.entries(TABLE_2_SD_M)) {
      const { sdM, minM, maxM } = baselines.get(id);
      within(sdM, 0.95 * leastM, 1.05 * mostM, `the deviation at ${id}`);
      within(Math.max(-minM, maxM), 0.57, 2.49, `the extreme at ${id}`);
    }
    for (const id of ['HKKT', 'HKLT']) within(leftovers.get(id).rmsM, 0.014, 0.021, `what is left at ${id}`);
  });
}

test('interpolation leaves 14-21 mm with all four systems too', () => {
  const { leftovers } = trueCorrections(equatorial({ systems: 'GECJ', intervalS: 300 }));
  for (const id of ['HKKT', 'HKLT']) within(leftovers.get(id).rmsM, 0.014, 0.021, `what is left at ${id}`);
});

test('the ionosphere is furthest from a plane after sunset, when signals also fade and slip', () => {
  // The start is at 07:36 solar time.
  const [morning, evening] = [0, 12.5].map((afterH) => {
    const startMs = DEFAULT_START_MS + afterH * HOUR_MS;
    const simulated = equatorial({ startMs, durationS: 10_800, intervalS: 30, effects: { gapsPerDay: 0 } });
    const second = [...simulated.epochs({ only: ['HKKY'] })]
      .flatMap(({ stations }) => stations.get('HKKY').signals)
      .filter(({ code }) => code === '2L');
    return {
      leftM: trueCorrections(simulated, ({ ionosphereM }) => ionosphereM).leftovers.get('HKKT').rmsM,
      lost: second.filter(({ phaseCycles }) => phaseCycles === undefined).length,
      weakestDbHz: Math.min(...second.map(({ cn0DbHz }) => cn0DbHz)),
    };
  });
  assert.ok(evening.leftM > 3 * morning.leftM, `${evening.leftM} against ${morning.leftM}`);
  assert.is(morning.lost, 0);
  assert.ok(evening.lost > 10 && evening.weakestDbHz < morning.weakestDbHz - 3, JSON.stringify(evening));
});

test('the ionosphere delays the code and advances the phase, as the inverse square of the frequency', () => {
  const [clear, charged] = [0, 50].map((electronsTecu) => {
    const overrides = { HKKY: { secondBands: L5_BANDS } };
    const [epoch] = new SimulatedNetwork({ preset: 'ideal', effects: { electronsTecu }, overrides }).epochs();
    return epoch.stations.get('HKKY').signals;
  });
  const onL1M = new Map();
  charged.forEach(({ satellite, code, rangeM, phaseCycles }, index) => {
    const lengthM = wavelengthM(satellite[0], code);
    const delayM = rangeM - clear[index].rangeM;
    within(delayM + (phaseCycles - clear[index].phaseCycles) * lengthM, -1e-6, 1e-6, 'code plus phase');
    const scaledM = delayM * (SPEED_OF_LIGHT_M_S / lengthM / L1_HZ) ** 2;
    within(scaledM, 1, 25, 'the delay on L1');
    within(scaledM - (onL1M.get(satellite) ?? scaledM), -1e-6, 1e-6, 'the second band against the first');
    onL1M.set(satellite, scaledM);
  });
  assert.ok(charged.length > 1.5 * onL1M.size);
});

test('GPS multipath comes back after a sidereal day, and not after a solar one', () => {
  const [first, sidereal, solar] = [0, SIDEREAL_DAY_MS, 24 * HOUR_MS].map((afterMs) => {
    const errors = new Map();
    const startMs = DEFAULT_START_MS + afterMs;
    const onError = ({ gpsMs, satellite, multipathM }) => errors.set(`${gpsMs - startMs} ${satellite}`, multipathM);
    Array.from(new SimulatedNetwork({ systems: 'G', startMs }).epochs({ only: ['HKKT'], onError }));
    return errors;
  });
  const change = (later) => rms([...first].flatMap(([key, valueM]) => (later.has(key) ? later.get(key) - valueM : [])));
  const sizeM = rms([...first.values()]);
  within(sizeM, 0.003, 0.008, 'multipath');
  within(change(sidereal) / sizeM, 0.001, 0.35, 'its change over a sidereal day');
  within(change(solar) / sizeM, 0.6, 2, 'its change over a solar day');
});

test("the air between a volcano's foot and its peak delays by 0.55-0.8 m, and that changes by centimetres", () => {
  const air = new Troposphere(1, 1);
  const differencesM = Array.from({ length: 72 }, (_, hour) => {
    air.moveTo(DEFAULT_START_MS / 1000 + hour * 3600);
    const [foot, peak] = [420, 2540].map((heightM) => air.column(0, 0, heightM));
    return foot.dryZenithM + foot.wetZenithM - peak.dryZenithM - peak.wetZenithM;
  });
  for (const differenceM of differencesM) within(differenceM, 0.55, 0.8, 'the difference');
  within(Math.max(...differencesM) - Math.min(...differencesM), 0.02, 0.12, 'its range');
  assert.is(new SimulatedNetwork({ stations: VOLCANO }).network.reference, 'FOOT');
});

test('an obstacle across north hides its part of the sky and no other', () => {
  const seen = (obstacles) => {
    const directions = [];
    const simulated = new SimulatedNetwork({ intervalS: 600, overrides: { HKKT: { obstacles } } });
    Array.from(simulated.epochs({ only: ['HKKT'], onError: ({ towardsEnu }) => directions.push(towardsEnu) }));
    return directions;
  };
  const open = seen([]);
  const kept = open.filter(([, north, up]) => north < 0 || up > 0.5);
  assert.ok(kept.length < open.length);
  assert.equal(seen([{ fromDeg: 270, toDeg: 90, elevationDeg: 30 }]), kept);
});

test('slips are whole cycles, flagged or not in the stated share, and half cycles are always flagged', () => {
  const phases = (effects) =>
    [...new SimulatedNetwork({ preset: 'ideal', effects, durationS: 7200 }).epochs({ only: ['HKKT'] })].flatMap(
      ({ stations }) => stations.get('HKKT').signals,
    );
  const clean = phases({});
  const offsets = new Map();
  const counts = { flagged: 0, silent: 0, halves: 0 };
  phases({ slipsPerHour: 4, unflaggedShare: 0.25, halfCycleS: 60 }).forEach((signal, index) => {
    const halves = 2 * (signal.phaseCycles - clean[index].phaseCycles);
    within(halves - Math.round(halves), -1e-5, 1e-5, 'the fraction');
    const odd = Math.round(halves) % 2 !== 0;
    assert.ok(signal.halfCycle || !odd);
    const cycles = Math.floor(Math.round(halves) / 2);
    if (odd) counts.halves++;
    if (cycles !== (offsets.get(signal.satellite) ?? cycles)) counts[signal.slip ? 'flagged' : 'silent']++;
    offsets.set(signal.satellite, cycles);
  });
  assert.ok(counts.halves > 50);
  within(counts.silent / (counts.silent + counts.flagged), 0.18, 0.32, 'the unflagged share');
});

test('a jumping clock moves every code by a millisecond, and the phase with it or not', () => {
  for (const [clock, phaseJumps] of [
    ['jumping', 1],
    ['code-jumping', 0],
  ]) {
    const simulated = new SimulatedNetwork({ preset: 'ideal', durationS: 12_000, overrides: { HKKT: { clock } } });
    const geo = [...simulated.epochs({ only: ['HKKT'] })].map(({ stations }) =>
      stations.get('HKKT').signals.find(({ satellite }) => satellite === 'C01'),
    );
    const inMs = (lengthM) => Math.abs(Math.round((1000 * lengthM) / SPEED_OF_LIGHT_M_S));
    const at = geo.findIndex(({ rangeM }, index) => index > 0 && inMs(rangeM - geo[index - 1].rangeM) === 1);
    assert.is(inMs((geo[at].phaseCycles - geo[at - 1].phaseCycles) * wavelengthM('C', '2I')), phaseJumps);
  }
});

test('random gaps come at about the stated rate', () => {
  const simulated = equatorial({ systems: 'J', durationS: 10 * 86_400, effects: { gapsPerDay: 6 } });
  const present = [...simulated.epochs({ only: ['HKFN'] })].map(({ stations }) => stations.has('HKFN'));
  within(present.filter((here, index) => !here && present[index - 1]).length, 40, 75, 'the count in ten days');
});

test.run();
