import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { baselineEnu, displaced, norm, subtract } from '../../src/gnss/frames.js';
import { slide, step } from '../../src/sim/motion.js';
import { Survey } from '../../src/solver/survey.js';
import { simulate, within } from './runs.js';

const ALL = ['HKKY', 'HKFN', 'HKSL', 'HKKT', 'HKLT'];

/** Surveys the `unknown` stations, some with a guess that is so far off. */
function survey(unknown, { guessesEnuM = {}, ...options } = {}) {
  const simulated = simulate({ intervalS: 60, ...options });
  const { reference, stations } = simulated.network;
  const drafts = stations.map(({ markerEcefM, ...rest }) => {
    if (!unknown.includes(rest.id)) return { ...rest, markerEcefM };
    return { ...rest, guessEcefM: guessesEnuM[rest.id] && displaced(markerEcefM, guessesEnuM[rest.id]) };
  });
  const running = new Survey({ reference, stations: drafts }, simulated.navigation());
  for (const epoch of simulated.epochs()) if (!running.complete) running.add(epoch);
  const result = running.finish();
  const found = Object.fromEntries(result.surveyed.map((position) => [position.station, position]));
  /** Against where the marker stood at the survey's own date. */
  const errorM = (id) => {
    const { markerEcefM } = stations.find((each) => each.id === id);
    return subtract(found[id].markerEcefM, displaced(markerEcefM, simulated.truthEnuM(id, found[id].gpsMs)));
  };
  const assertFound = (ids, limitMm, frameM = [0, 0, 0]) => {
    for (const id of ids) {
      assert.is(found[id].method, 'fixed', `${id} is ${found[id].method}`);
      within(1000 * norm(subtract(errorM(id), frameM)), limitMm, id);
    }
  };
  return { ...result, found, errorM, assertFound, complete: running.complete };
}

test('has nothing to do when all positions are given', () => {
  const { complete, surveyed, network } = survey([], { durationS: 0 });
  assert.equal([complete, surveyed, network.stations.length], [true, [], 5]);
});

test('with no positions at all, the reference gets metres and the others millimetres against it', () => {
  const { found, errorM, assertFound, missing } = survey(ALL);
  assert.equal([found.HKKY.method, missing], ['code', []]);
  within(1000 * norm(errorM('HKKY')), 10_000, 'the reference');
  assertFound(ALL.slice(1), 30, errorM('HKKY'));
});

test('refines guesses that are metres off, and ignores one that is kilometres off', () => {
  const guessesEnuM = { HKFN: [3, -2, 5], HKSL: [-0.3, 0.2, 0.1], HKKT: [-8, 4, 12], HKLT: [5000, 0, 0] };
  survey(ALL.slice(1), { guessesEnuM, overrides: { HKKT: { antennaHeightM: 1.5 } } }).assertFound(ALL.slice(1), 30);
});

test('finds a reference that alone is unknown, fiducial or inner, from the others', () => {
  survey(['HKKY']).assertFound(['HKKY'], 30);
  survey(['HKKT'], { reference: 'HKKT' }).assertFound(['HKKT'], 15);
});

test('finds everything from one known inner station', () => {
  const unknown = ALL.filter((id) => id !== 'HKKT');
  survey(unknown).assertFound(unknown, 40);
});

test('finds a fiducial while the reference is silent', () => {
  survey(['HKFN'], { outages: [{ station: 'HKKY', fromS: 0, toS: 3300 }] }).assertFound(['HKFN'], 30);
});

test('waits for a station that starts late, and names one that never does', () => {
  const outages = [
    { station: 'HKLT', fromS: 0, toS: 4 * 3600 },
    { station: 'HKFN', fromS: 0, toS: Infinity },
  ];
  const { assertFound, missing, network } = survey(['HKFN', 'HKLT'], { outages, durationS: 5 * 3600, intervalS: 120 });
  assertFound(['HKLT'], 30);
  assert.equal(missing, ['HKFN']);
  assert.is(network.stations.length, 4);
});

test('puts a sliding station where it was at the start', () => {
  const motion = { HKKT: slide(0, [5, 0, -1]), HKLT: slide(1200, [0, 1, 0]) };
  survey(['HKKT', 'HKLT'], { motion }).assertFound(['HKKT', 'HKLT'], 25);
});

test('a step during the survey, of the one known station or of any other, leaves every position as at the start', () => {
  const unknown = ALL.filter((id) => id !== 'HKKT');
  const still = survey(unknown);
  for (const [id, stepM] of [
    ['HKKT', 0.02],
    ['HKLT', 0.02],
    ['HKFN', 0.06],
    ['HKKY', 0.06],
  ]) {
    const moved = survey(unknown, { motion: { [id]: step(1500, [0, stepM, 0]) } });
    for (const each of unknown) {
      const [east, north] = baselineEnu(still.found[each].markerEcefM, moved.found[each].markerEcefM);
      within(1000 * Math.hypot(east, north), 8, `${each} when ${id} steps`);
    }
  }
});

test('a survey that fixes no integers is named', () => {
  assert.equal(survey(['HKKT']).warnings, []);
  const { warnings } = survey(['HKKT'], { systems: 'G', durationS: 60, preset: 'active' });
  assert.match(warnings.join(), /^the survey of HKKT fixed no integers, so its position is good only to \d\.\d\d m/);
});

test.run();
