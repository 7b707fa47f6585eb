import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { HONG_KONG, stationAt } from '../../src/sim/layouts.js';
import { alphaWeights } from '../../src/solver/corrections/alpha.js';

const weigh = (stations) => alphaWeights({ reference: stations[0].id, stations });
/** Fiducials F0, F1 and on, and the inner station I, from latitudes and longitudes. */
const layout = (corners, [latitude, longitude]) =>
  weigh([
    ...corners.map((corner, at) => stationAt(`F${at}`, 'fiducial', ...corner, 100)),
    stationAt('I', 'inner', latitude, longitude, 100),
  ]);

function assertNear(actual, expected, tolerance = 1e-9) {
  assert.is(actual.length, expected.length);
  assert.ok(
    actual.every((value, at) => Math.abs(value - expected[at]) <= tolerance),
    `${actual} is not ${expected}`,
  );
}

test("gives the paper's Table 3 from its Table 1, to all six decimals", () => {
  const { fiducials, weights, warnings } = weigh(HONG_KONG);
  assert.equal(fiducials, ['HKKY', 'HKFN', 'HKSL']);
  assertNear(weights.get('HKKT'), [1 - 0.627043 - 0.327184, 0.627043, 0.327184], 1e-6);
  assertNear(weights.get('HKLT'), [1 - 0.351097 - 0.68366, 0.351097, 0.68366], 1e-6);
  // Table 3's weights for HKLT add up to more than 1.
  assert.equal(warnings, [
    'HKLT lies outside the fiducial triangle HKKY, HKFN, HKSL, so its corrections are extrapolated',
  ]);
});

test('a triangle across the date line has the weights that it has anywhere', () => {
  for (const longitude of [10, 179.95, -180.1]) {
    const corners = [0, 0.2, 0.1].map((east, at) => [at === 2 ? -16.8 : -17, longitude + east]);
    const { weights, warnings } = layout(corners, [-16.95, longitude + 0.125]);
    assertNear(weights.get('I'), [0.25, 0.5, 0.25]);
    assert.equal(warnings, []);
  }
});

test('warns of a thin triangle, and keeps the weights of fiducials on a line small', () => {
  for (const northDeg of [0.015, 1e-6]) {
    const corners = [0, 0.2, 0.1].map((east, at) => [at === 2 ? northDeg : 0, east]);
    const { weights, warnings } = layout(corners, [0.005, 0.1]);
    assert.match(warnings[0], /triangle F0, F1, F2 is too thin to trust/);
    assertNear(weights.get('I'), [1 / 3, 1 / 3, 1 / 3], 1e-6);
  }
});

test('four fiducials share by least norm, two by distance, and one takes all', () => {
  const square = [0, 1, 2, 3].map((at) => [0.2 * (at >> 1), 0.2 * (at % 2)]);
  assertNear(layout(square, [0.1, 0.15]).weights.get('I'), [0.125, 0.375, 0.125, 0.375]);
  assert.equal(layout(square, [0.19, 0.19]).warnings, []);
  assert.match(layout(square, [0.1, 0.21]).warnings[0], /^I lies outside the fiducial polygon/);
  assertNear(layout(square.slice(0, 2), [0.05, 0.15]).weights.get('I'), [0.25, 0.75]);
  assertNear(layout(square.slice(0, 1), [0.05, 0.15]).weights.get('I'), [1]);
  assertNear(layout([], [0.05, 0.15]).weights.get('I'), []);
});

test.run();
