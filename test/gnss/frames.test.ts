import fc from 'fast-check';
import LatLon from 'geodesy/latlon-ellipsoidal.js';
import NvectorLatLon from 'geodesy/latlon-nvector-ellipsoidal.js';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { RAD_PER_DEG } from '../../src/gnss/constants.js';
import { baselineEnu, displaced, ecefToGeodetic, geodeticToEcef, norm, subtract } from '../../src/gnss/frames.js';

const TOLERANCE_M = 1e-6;

const between = (least, most) => fc.integer({ min: least * 1e5, max: most * 1e5 }).map((steps) => steps / 1e5);
const places = fc.tuple(between(-90, 90), between(-180, 180), between(-500, 9000));
const EDGES = [
  [90, 0, 0],
  [-90, 45, 2835],
  [0, 0, 0],
  [0, 180, -400],
  [-16.8, -179.99999, 1200],
  [55, 10, 20_200_000],
];

const ours = ([latitudeDeg, longitudeDeg, heightM]) =>
  geodeticToEcef({ latitudeRad: latitudeDeg * RAD_PER_DEG, longitudeRad: longitudeDeg * RAD_PER_DEG, heightM });

function theirs(place) {
  const { x, y, z } = new LatLon(...place).toCartesian();
  return [x, y, z];
}

test('ECEF agrees with the geodesy package both ways, at the poles, the date line and in orbit too', () => {
  const agrees = (place) => {
    assert.ok(norm(subtract(ours(place), theirs(place))) < TOLERANCE_M);
    const back = ecefToGeodetic(theirs(place));
    assert.ok(Math.abs(back.heightM - place[2]) < TOLERANCE_M);
    assert.ok(norm(subtract(geodeticToEcef(back), theirs(place))) < TOLERANCE_M);
  };
  fc.assert(fc.property(places, agrees), { seed: 1, numRuns: 1000, examples: EDGES.map((edge) => [edge]) });
});

test("a baseline agrees with the geodesy package's north, east and down, and `displaced` undoes it", () => {
  const starts = fc.tuple(between(-88, 88), between(-180, 180), between(-500, 9000));
  const steps = fc.tuple(between(-1, 1), between(-1, 1), between(-400, 3000));
  const agrees = (from, step) => {
    const to = from.map((value, index) => value + step[index]);
    const { north, east, down } = new NvectorLatLon(...from).deltaTo(new NvectorLatLon(...to));
    assert.ok(norm(subtract(baselineEnu(ours(from), ours(to)), [east, north, -down])) < TOLERANCE_M);
    assert.ok(norm(subtract(displaced(ours(from), [east, north, -down]), ours(to))) < TOLERANCE_M);
  };
  fc.assert(fc.property(starts, steps, agrees), {
    seed: 1,
    numRuns: 500,
    examples: [
      [
        [-17, 179.9, 0],
        [0, 0.5, 0],
      ],
    ],
  });
});

test.run();
