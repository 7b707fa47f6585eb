import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Utm, { LatLon } from 'geodesy/utm.js';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { RAD_PER_DEG } from '../../../src/gnss/constants.js';
import { geodeticToEcef } from '../../../src/gnss/frames.js';
import { Picture } from '../../../src/hub/http/picture.js';
import { scratch } from '../../support/cli.js';

/** The start of a JPEG of 800 by 600 pixels. */
const JPEG = Buffer.from('ffd8ffe000044a46ffc2001108025803200301', 'hex');
const stationAt = (latitudeDeg, longitudeDeg) => [
  {
    id: 'A',
    markerEcefM: geodeticToEcef({
      latitudeRad: latitudeDeg * RAD_PER_DEG,
      longitudeRad: longitudeDeg * RAD_PER_DEG,
      heightM: 0,
    }),
  },
];

function pictureWith(world, more = {}, bytes = JPEG) {
  const folder = scratch();
  writeFileSync(join(folder, 'site.jpg'), bytes);
  if (world) writeFileSync(join(folder, 'site.jgw'), world);
  return new Picture({ image: join(folder, 'site.jpg'), ...more });
}

function assertCorners({ corners }, expected, toleranceM) {
  for (const [index, place] of expected.entries()) {
    const offM = 111_000 * Math.hypot(corners[index][0] - place[0], corners[index][1] - place[1]);
    assert.ok(offM < toleranceM, `corner ${index} is ${offM} m off`);
  }
}

test("a world file in UTM puts the corners where the geodesy package does, in either hemisphere and the next zone's grid", () => {
  for (const [latitude, longitude, zone] of [
    [46.27, 12.33, 33],
    [-39.42, -71.94, 19],
    [45.1, 11.9, 33],
  ]) {
    const { easting, northing, hemisphere } = new LatLon(latitude, longitude).toUtm(zone);
    const [left, top] = [easting - 300, northing + 200];
    const picture = pictureWith([1, 0, 0, -1, left + 0.5, top - 0.5].join('\n'));
    const expected = [
      [0, 0],
      [800, 0],
      [0, 600],
    ].map(([x, y]) => new Utm(zone, hemisphere, left + x, top - y).toLatLon());
    assertCorners(
      picture.cornersAmong(stationAt(latitude, longitude)),
      expected.map(({ lat, lon }) => [lat, lon]),
      0.2,
    );
  }
});

test('a world file in degrees may have decimal commas and Windows line ends; one of another place is said to be', () => {
  const picture = pictureWith('\ufeff0,00001\r\n0\r\n0\r\n-0,00001\r\n12,330005\r\n46,269995\r\n');
  assert.match(picture.cornersAmong(stationAt(10, 10)).problem, 'no station lies on it');
  assertCorners(
    picture.cornersAmong(stationAt(46.268, 12.333)),
    [
      [46.27, 12.33],
      [46.27, 12.338],
      [46.264, 12.33],
    ],
    0.01,
  );
  assert.is(picture.cornersAmong([{ id: 'A' }]), undefined);
});

test('two points turn and scale a picture', () => {
  // Its top edge runs north, so its left edge runs east.
  const points = [
    { pixel: [0, 0], station: 'A' },
    { pixel: [800, 0], at: [0.008, 30] },
  ];
  assertCorners(
    pictureWith('', { points }).cornersAmong(stationAt(0, 30)),
    [
      [0, 30],
      [0.008, 30],
      [0, 30.006],
    ],
    0.01,
  );
});

test('a file that is no picture, or has no sound world file, stops the start with the mend', () => {
  assert.throws(() => pictureWith('1 0 0 -1 0 0', {}, Buffer.from('II*\0')), /no PNG or JPEG/);
  assert.throws(() => pictureWith(''), /has no world file, such as .*site\.jgw/);
  assert.throws(() => pictureWith('1 0 0'), /six numbers/);
});

test.run();
