import { deserialize, serialize } from 'node:v8';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Navigation } from '../../src/gnss/navigation.js';
import { wavelengthM } from '../../src/gnss/signals.js';
import { MS_PER_HOUR, toGpsMs } from '../../src/gnss/time.js';
import { HONG_KONG, stationAt } from '../../src/sim/layouts.js';
import { Engine } from '../../src/solver/engine.js';
import { against, assertFixed, misplaced, outcomeOf, simulate, within, worstMm } from './runs.js';

const FILE = { name: 'orbits.nav', role: 'file' };
const PAIR = [stationAt('BASE', 'fiducial', 22.3, 114.1, 50), stationAt('ROVR', 'inner', 22.301, 114.1, 60)];
const cache = new Map();

/** `orbits` maps each ephemeris to those given in its place, as pairs with an origin or alone. */
function solve({ orbits = (ephemeris) => [ephemeris], edit, told = (network) => network, restarts, ...options } = {}) {
  const key = JSON.stringify(options);
  if (!cache.has(key)) {
    const simulated = simulate({ durationS: 1500, intervalS: 60, stations: HONG_KONG.slice(0, 4), ...options });
    cache.set(key, { simulated, epochs: [...simulated.epochs()] });
  }
  const { simulated, epochs } = cache.get(key);
  const navigation = new Navigation();
  for (const given of [...simulated.ephemerides()].flatMap((each) => orbits(each, simulated))) {
    navigation.add(...(Array.isArray(given) ? given : [given, FILE]));
  }
  const network = told(simulated.network);
  let engine = new Engine(network, navigation);
  const results = (edit ? structuredClone(epochs) : epochs).map((epoch, at) => {
    edit?.(epoch.stations, at);
    if (restarts) engine = new Engine(network, navigation, {}, deserialize(serialize(engine.checkpoint())));
    return engine.solve(epoch);
  });
  const outcome = outcomeOf(simulated, results);
  return { ...outcome, engine, text: outcome.warnings.join('\n'), diagnosis: engine.diagnose().join('\n') };
}

const clean = solve();
const byHeight = clean.at(600).sky.toSorted((one, other) => other.elevationRad - one.elevationRad);
const [HIGH, SECOND] = byHeight.filter(({ satellite }) => satellite[0] === 'G').map(({ satellite }) => satellite);
const alongTrack = (ephemeris, offM) => ({ ...ephemeris, m0Rad: ephemeris.m0Rad + offM / ephemeris.sqrtA ** 2 });
const only = (satellite, change) => (ephemeris, simulated) =>
  ephemeris.satellite === satellite ? change(ephemeris, simulated) : [ephemeris];
const uses = (outcome, satellite, seconds) => outcome.at(seconds).sky.some((each) => each.satellite === satellite);

function assertLikeClean(outcome, limitMm, fromS = 600, other = clean) {
  assertFixed(outcome.series('HKKT', fromS));
  within(worstMm(against(outcome.series('HKKT', fromS), other.series('HKKT'))), limitMm);
}

test('sound input draws no warning, even on one band under an equatorial afternoon', () => {
  assert.equal([clean.text, clean.diagnosis], ['', '']);
  const startMs = clean.results[0].gpsMs + 7 * MS_PER_HOUR;
  const { text } = solve({ preset: 'equatorial', systems: 'GECJ', startMs, stations: HONG_KONG, reference: 'HKLT' });
  assert.not.match(text, /ephemeri|height|ranges|wrong sign/, text);
});

test('of two records with one issue number, the observations find the false one', () => {
  const orbits = only(HIGH, (ephemeris) => [alongTrack(ephemeris, 60), ephemeris]);
  const outcome = solve({ orbits });
  assert.match(outcome.text, new RegExp(`${HIGH} .* from orbits.nav is 6\\d m from another`));
  assert.equal([uses(outcome, HIGH, 0), uses(outcome, HIGH, 1200)], [false, true]);
  assertLikeClean(outcome, 10);
  assert.equal(solve({ orbits, restarts: true }).results, outcome.results);
});

test("a satellite's only record is left out if it is wrong, by 60 m or by half an orbit", () => {
  const without = solve({ orbits: only(HIGH, () => []) });
  for (const [change, fromS] of [
    [(ephemeris) => alongTrack(ephemeris, 60), 660],
    [(ephemeris) => ({ ...ephemeris, sqrtA: ephemeris.sqrtA + 0.01 }), 60],
    [(ephemeris) => alongTrack(ephemeris, 20_000), 0],
    [(ephemeris) => alongTrack(ephemeris, 8e7), 0],
  ]) {
    const outcome = solve({ orbits: only(HIGH, (ephemeris) => [change(ephemeris)]) });
    assert.match(outcome.warnings[0], new RegExp(`^the ephemeris of ${HIGH} .* the measured .* is left out`));
    assert.equal([uses(outcome, HIGH, fromS), uses(outcome, HIGH, 1440)], [false, false]);
    assert.is(outcome.at(1440).sky.length, clean.at(1440).sky.length - 1);
    assertLikeClean(outcome, 12, 1200, without);
  }
});

test("one inner station's false and unhealthy records change nothing, and it is named", () => {
  const [fiducial, liar] = [
    { name: 'HKKY', role: 'fiducial' },
    { name: 'HKKT', role: 'inner' },
  ];
  const lie = (ephemeris) => (ephemeris.satellite === HIGH ? alongTrack(ephemeris, 300) : { ...ephemeris, health: 63 });
  const outcome = solve({
    orbits: (ephemeris) => [
      [lie(ephemeris), liar],
      [ephemeris, fiducial],
    ],
  });
  assert.equal(outcome.series('HKKT'), clean.series('HKKT'));
  assert.match(outcome.text, new RegExp(`ephemeris of ${HIGH} .* from HKKT`));
  assert.match(outcome.text, new RegExp(`HKKT alone says that .*${SECOND}.* unhealthy`));
  assert.ok(outcome.warnings.length <= 4, outcome.text);
});

test('satellites and systems with no ephemeris are named', () => {
  const { text } = solve({ orbits: (each) => (each.satellite === HIGH || each.satellite[0] === 'E' ? [] : [each]) });
  assert.match(text, new RegExp(`^${HIGH} has no ephemeris`, 'm'));
  assert.match(text, /no ephemerides for Galileo, so it is left out \(E\d\d/);
});

test('an old ephemeris is named and left out, but still serves a pair too short to feel its error', () => {
  const orbits = only(HIGH, (_, { startMs }) => {
    const later = simulate({ startMs: startMs + 2 * MS_PER_HOUR, durationS: 60 });
    return [...later.ephemerides()].filter(({ satellite, toe }) => satellite === HIGH && toGpsMs(toe) > startMs);
  });
  const wide = solve({ orbits });
  assert.match(wide.text, new RegExp(`^${HIGH} has no ephemeris of the right hours`));
  assert.not.ok(uses(wide, HIGH, 1200));
  const short = solve({ orbits, stations: PAIR });
  assert.equal([short.text, uses(short, HIGH, 1200)], ['', true]);
});

test('heights above sea level and coordinates in another datum are named, and blamed on no satellite', () => {
  const everywhere = (errorEnuM) => (network) =>
    misplaced(network, Object.fromEntries(network.stations.map(({ id }) => [id, errorEnuM])));
  for (const [errorEnuM, pattern] of [
    [[0, 0, -44], /^HKKY's height is about 4\d m too low.*sea level/],
    [[0, 0, 20], /^HKKY's height is about (1[89]|2\d) m too high/],
    [[50, -30, 0], /^HKKY's own ranges put it -[45]\d\/[23]\d\/-?\d m .* local datum/],
  ]) {
    const { warnings, text } = solve({ told: everywhere(errorEnuM) });
    assert.match(warnings[0], pattern);
    assert.not.match(text, /ephemeri/);
  }
});

const eachSignal = (id, change) => (stations) => {
  for (const signal of stations.get(id).signals) change(signal);
};

test('negated phases are named and used, at a base too, and on one band of two', () => {
  for (const [id, isWrong, originCycles] of [
    ['HKKT', () => true, 1e8],
    ['HKKY', ({ code }) => code[0] !== '1', 0],
  ]) {
    const negate = (signal) => {
      if (isWrong(signal))
        signal.phaseCycles = originCycles * (Number(signal.satellite.slice(1)) % 7) - signal.phaseCycles;
    };
    const outcome = solve({ edit: eachSignal(id, negate) });
    assert.match(outcome.warnings[0], new RegExp(`^${id}'s phases on .* have the wrong sign`));
    assertLikeClean(outcome, 5);
  }
});

test('a station that cannot serve is named with the cause', () => {
  const without = (id, isGone) => (stations) => {
    stations.get(id).signals = stations.get(id).signals.filter((signal) => !isGone(signal));
  };
  const apart = (stations) => {
    without('BASE', ({ satellite }) => satellite[0] === 'E')(stations);
    without('ROVR', ({ satellite }) => satellite[0] === 'G')(stations);
  };
  for (const [edit, pattern] of [
    [
      (stations, at) => at % 4 > 0 && at % 7 > 0 && stations.delete('BASE'),
      /its base BASE has data for only 10 \(40 %\)/,
    ],
    [eachSignal('ROVR', (signal) => (signal.phaseCycles = undefined)), /no carrier phases .* from ROVR$/],
    [without('BASE', ({ code }) => code[0] === '1'), /no carrier phases .* from BASE$/],
    [apart, /no band in common .* ROVR tracks Galileo E1, and BASE GPS L1 and GPS L2$/],
    [without('ROVR', ({ satellite }) => ![HIGH, SECOND].includes(satellite)), /shares only \d\.\d usable satellites/],
  ]) {
    const { diagnosis, engine, text } = solve({ stations: PAIR, edit });
    assert.match(diagnosis, /^ROVR .* of its 25 epochs/);
    assert.match(diagnosis, pattern);
    assert.match(engine.diagnose('recent')[0], /^ROVR /);
    assert.match(text, /^ROVR /m);
  }
});

test('phases in metres, and a fiducial with little data, are named', () => {
  const inMetres = eachSignal(
    'ROVR',
    (signal) => (signal.phaseCycles *= wavelengthM(signal.satellite[0], signal.code)),
  );
  assert.match(solve({ stations: PAIR, edit: inMetres }).text, /ROVR's phases on GPS L1 .* must be in cycles/);
  const { diagnosis } = solve({ edit: (stations, at) => at >= 5 && stations.delete('HKSL') });
  assert.match(diagnosis, /^fiducial HKSL has data for only 20 %/);
});

test.run();
