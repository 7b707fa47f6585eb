import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { L1_HZ, wavelengthM } from '../../src/gnss/signals.js';
import { slide, step } from '../../src/sim/motion.js';
import { isHeld } from '../../src/solver/baseline/tracks.js';
import { Engine } from '../../src/solver/engine.js';
import { against, assertFixed, biasMm, misplaced, outcomeOf, run, simulate, within, worstMm } from './runs.js';

const SHORT = { durationS: 1800 };
const still = run(SHORT);
const signalsOf = (epoch, id) => epoch.stations.get(id)?.signals ?? [];
const highest = still
  .at(900)
  .sky.toSorted((a, b) => b.elevationRad - a.elevationRad)
  .map(({ satellite }) => satellite);

const DUAL = { overrides: { HKKT: { bands: 'all' }, HKLT: { bands: 'all' } } };
for (const [name, options] of Object.entries({ 'two systems': {}, 'GPS alone': { systems: 'G' }, 'two bands': DUAL })) {
  test(`follows a slide of 5 m a day and a drop of 0.4 m within 2 mm, and stays fixed, with ${name}`, () => {
    const motion = { HKKT: slide(1200, [4, -2, -2.3]), HKLT: step(1800, [0, 0, -0.4]) };
    const [moved, unmoved] = [run({ ...options, motion }), run(options)];
    for (const id of ['HKKT', 'HKLT']) {
      assertFixed(moved.series(id, 900));
      within(worstMm(against(moved.series(id, 900), unmoved.series(id))), 2, id);
    }
  });
}

test('does not hide a jump of one wavelength', () => {
  const moved = run({ ...SHORT, motion: { HKKT: step(900, [0.1903, 0, 0]), HKLT: step(900, [0, 0, 0.1903]) } });
  for (const id of ['HKKT', 'HKLT']) {
    assertFixed(moved.series(id, 300));
    within(worstMm(against(moved.series(id, 300), still.series(id))), 2, id);
  }
});

function assertUnharmed(outcome, limitMm, warning) {
  for (const id of ['HKKT', 'HKLT']) {
    assertFixed(outcome.series(id, 300));
    within(worstMm(against(outcome.series(id, 300), still.series(id))), limitMm, id);
  }
  assert.equal(
    outcome.warnings.map((text) => warning?.test(text) ?? text),
    warning ? [true] : [],
  );
}

for (const id of ['HKLT', 'HKKY', 'HKSL']) {
  test(`slips at ${id} that no flag announces move nothing, be they one cycle, many, or two at once`, () => {
    const slips = [
      [600, highest[0], 1],
      [900, highest[1], -1],
      [1200, highest[2], 1000],
      [1500, highest[3], 1],
      [1500, highest[4], -2],
    ];
    const edit = (epoch, seconds) => {
      for (const signal of signalsOf(epoch, id)) {
        for (const [fromS, satellite, cycles] of slips)
          if (seconds >= fromS && signal.satellite === satellite) signal.phaseCycles += cycles;
      }
    };
    assertUnharmed(run({ ...SHORT, edit }), 10);
  });
}

test('half a cycle moves nothing: in doubt and then resolved, or never flagged', () => {
  const edit = (epoch, seconds) => {
    for (const signal of signalsOf(epoch, 'HKLT')) {
      const doubted = highest.slice(0, 2).includes(signal.satellite) && seconds >= 600 && seconds < 1200;
      if (doubted) signal.halfCycle = true;
      if (doubted && signal.satellite === highest[0]) signal.phaseCycles += 0.5;
      if (signal.satellite === highest[2] && seconds >= 1500) signal.phaseCycles += 0.5;
    }
  };
  assertUnharmed(run({ ...SHORT, edit }), 8);
});

test('one epoch of a wild phase or code moves nothing', () => {
  const edit = (epoch, seconds) => {
    const signal = signalsOf(epoch, 'HKLT').find(({ satellite }) => satellite === highest[0]);
    if (seconds === 600) signal.phaseCycles += 0.35;
    if (seconds === 900) signal.rangeM += 80;
    if (seconds === 1200) signal.rangeM += 299_792.458;
  };
  assertUnharmed(run({ ...SHORT, edit }), 8);
});

for (const clock of ['drifting', 'jumping', 'code-jumping']) {
  test(`${clock} clocks at every station give the positions of steered ones`, () => {
    const withClocks = (kind) => {
      const overrides = Object.fromEntries(simulate().stations.map(({ id }) => [id, { clock: kind }]));
      return { overrides, durationS: 3600, intervalS: 60 };
    };
    const [tags, steps, last] = [new Set(), [], new Map()];
    const edit = ({ stations }) => {
      for (const [id, { time, signals }] of stations) {
        tags.add(Math.round((time.towS % 1) * 1000));
        const { satellite, rangeM, dopplerHz, code } = signals[0];
        const before = last.get(id + satellite);
        if (before) steps.push(Math.abs(rangeM - before + 60 * dopplerHz * wavelengthM(satellite[0], code)));
        last.set(id + satellite, rangeM);
      }
    };
    const [own, steered] = [run({ ...withClocks(clock), edit }), run(withClocks('steered'))];
    assert.ok(clock === 'drifting' ? tags.size > 3 : Math.max(...steps) > 250_000, 'the clocks did nothing');
    assertFixed(own.series('HKLT', 300));
    within(worstMm(against(own.series('HKLT', 300), steered.series('HKLT'))), 0.5);
  });
}

/** Goes on from a checkpoint, taken at 900 s, in which `spoil` has changed some held integers. */
function spoiled(spoil) {
  const simulated = simulate();
  const navigation = simulated.navigation();
  let engine = new Engine(simulated.network, navigation);
  const results = [];
  for (const epoch of simulated.epochs()) {
    if (epoch.gpsMs === simulated.startMs + 900_000) {
      const checkpoint = engine.checkpoint();
      spoil(checkpoint);
      engine = new Engine(simulated.network, navigation, {}, checkpoint);
    }
    results.push(engine.solve(epoch));
  }
  return outcomeOf(simulated, results);
}
const heldOf = ({ tracks, gpsMs }) => [...tracks.values()].filter((track) => isHeld(track) && track.seenMs === gpsMs);

test('one wrong integer, at an inner station or a fiducial, is mended before it shows', () => {
  const outcome = spoiled(({ stations, fiducials }) => {
    for (const { baseline } of [stations.get('HKLT').inner, fiducials.members.get('HKFN')]) {
      const track = heldOf(baseline)[2];
      track.biasM += track.band.wavelengthM;
    }
  });
  for (const id of ['HKKT', 'HKLT']) {
    assertFixed(outcome.series(id, 300));
    within(worstMm(against(outcome.series(id, 900, 1800), still.series(id))), 6, id);
  }
});

test('a whole set of wrong integers, which mimics a shift of half a metre, is given up', () => {
  const outcome = spoiled(({ stations }) => {
    const { feed, inner } = stations.get('HKLT');
    const slots = new Map(feed.latest.satellites.map(({ slot, satellite }) => [slot, satellite]));
    for (const track of heldOf(inner.baseline)) {
      const seen = still.at(870).sky.find(({ satellite }) => satellite === slots.get(Math.floor(track.key / 10)));
      const eastM = 0.5 * Math.sin(seen.azimuthRad) * Math.cos(seen.elevationRad);
      track.biasM += Math.round(eastM / track.band.wavelengthM) * track.band.wavelengthM;
    }
  });
  assertFixed(outcome.series('HKLT', 1500));
  within(worstMm(outcome.series('HKLT', 900).filter(({ status }) => status === 'fixed')), 30);
});

for (const [name, offEnuM, warning] of [
  ['metres', [2, -3, 1], /^HKLT stands 3\.7 m from its position/],
  ['tens of metres', [40, -50, 30], /^HKLT stands 70\.7 m from its position/],
  ['kilometres', [3000, -2000, 500], /^HKLT's position is 4 km from where its receiver sees itself/],
]) {
  test(`a station ${name} from its position is fixed all the same, with one warning`, () => {
    const outcome = run({ ...SHORT, told: (network) => misplaced(network, { HKLT: offEnuM }) });
    const series = against(outcome.series('HKLT', 900), still.series('HKLT'));
    assertFixed(series);
    within(Math.abs(biasMm(series) - 1000 * Math.hypot(...offEnuM)), 10, 'the distance');
    within(worstMm(against(outcome.series('HKKT', 900), still.series('HKKT'))), 3, 'its neighbour');
    assert.is(outcome.warnings.length, 1);
    assert.match(outcome.warnings[0], warning);
  });
}

test('a station that slides away from a right position earns no warning', () => {
  assert.equal(run({ durationS: 900, motion: { HKLT: slide(300, [300, 0, 0]) } }).warnings, []);
});

test('empty, tiny and broken epochs give no position and no NaN, and the fix comes back', () => {
  const spoil = (id, values) => (epoch) => {
    for (const signal of signalsOf(epoch, id)) Object.assign(signal, values);
  };
  const cut = (count, only) => (epoch) => {
    for (const id of only ?? epoch.stations.keys()) signalsOf(epoch, id).splice(count);
  };
  const damage = {
    600: (epoch) => epoch.stations.clear(),
    630: cut(0, ['HKLT']),
    660: cut(1, ['HKLT']),
    690: cut(3, ['HKLT']),
    720: spoil('HKLT', { phaseCycles: undefined }),
    750: spoil('HKLT', { rangeM: Number.NaN }),
    780: cut(0),
    810: cut(2),
    900: spoil('HKSL', { phaseCycles: Infinity }),
    930: cut(2, ['HKKY']),
    960: (epoch) => signalsOf(epoch, 'HKLT').push(...signalsOf(epoch, 'HKLT')),
  };
  const outcome = run({ ...SHORT, edit: (epoch, seconds) => damage[seconds]?.(epoch) });
  const dark = outcome.series('HKLT', 600, 840);
  assert.equal(
    dark.map(({ status, position, reason }) => [status, position, reason !== undefined]),
    Array(7).fill(['none', undefined, true]),
  );
  assertFixed(outcome.series('HKLT', 840));
  within(worstMm(against(outcome.series('HKLT', 840), still.series('HKLT'))), 12);
  assert.equal(outcome.accused(), {});
});

test('a base that keeps its codes but loses its phases hands over to another fiducial', () => {
  const edit = (epoch, seconds) => {
    if (seconds >= 900) for (const signal of signalsOf(epoch, 'HKKY')) signal.phaseCycles = undefined;
  };
  const outcome = run({ ...SHORT, edit });
  assertUnharmed(outcome, 6, /^the reference HKKY is silent or has too few phases; the baselines run from HK(FN|SL)/);
  assert.is(outcome.at(1200).fiducials[0].present, false);
});

test('an antenna calibration takes out a phase centre that is 8 cm high and varies with elevation', () => {
  const [offsetEnuM, swellM] = [[0.004, -0.006, 0.08], 0.012];
  const variationM = [Array.from({ length: 19 }, (_, at) => swellM * Math.sin((at * Math.PI) / 18))];
  const pattern = { carrierHz: L1_HZ, offsetEnuM, firstZenithRad: 0, zenithStepRad: Math.PI / 36, variationM };
  const edit = (epoch, seconds) => {
    for (const { satellite, elevationRad } of still.at(seconds).sky) {
      const signal = signalsOf(epoch, 'HKLT').find((each) => each.satellite === satellite);
      if (signal) signal.phaseCycles += (swellM * Math.sin(2 * elevationRad)) / wavelengthM(satellite[0], signal.code);
    }
  };
  const told = (network) => ({
    ...network,
    stations: network.stations.map((each) =>
      each.id === 'HKLT' ? { ...each, antenna: { type: 'TEST', patterns: [pattern] } } : each,
    ),
  });
  const outcome = run({ ...SHORT, edit, told, motion: { HKLT: () => offsetEnuM } });
  const series = outcome.series('HKLT', 300).map((point) => ({ ...point, errorM: point.position.enuM }));
  within(worstMm(against(series, still.series('HKLT'))), 0.5);
});

test('refuses epochs out of order', () => {
  const simulated = simulate({ durationS: 60 });
  const engine = new Engine(simulated.network, simulated.navigation());
  const [first, second] = simulated.epochs();
  engine.solve(second);
  assert.throws(() => engine.solve(first), /rising time/);
});

test.run();
