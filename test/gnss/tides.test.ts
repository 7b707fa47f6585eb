import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { dot, norm, subtract } from '../../src/gnss/frames.js';
import { sunAndMoon } from '../../src/gnss/sun-moon.js';
import { solidTideEcefM } from '../../src/gnss/tides.js';
import { unixMsToGps } from '../../src/gnss/time.js';

const at = (utc) => sunAndMoon(unixMsToGps(Date.parse(utc)));
const degrees = (rad) => (rad * 180) / Math.PI;
const apartDeg = (one, other) => degrees(Math.acos(dot(one, other) / norm(one) / norm(other)));

/** The test cases of the IERS routine DEHANTTIDEINEL, which is given its Sun and Moon. */
const IERS_CASES = [
  {
    utc: '2009-04-13T00:00Z',
    ecefM: [4075578.385, 931852.89, 4801570.154],
    sunEcefM: [137859926952.015, 54228127881.435, 23509422341.696],
    moonEcefM: [-179996231.920342, -312468450.131567, -169288918.59216],
    tideM: [0.0770042, 0.0630406, 0.0551657],
  },
  {
    utc: '2012-07-13T00:00Z',
    ecefM: [1112189.66, -4842955.026, 3985352.284],
    sunEcefM: [-54537460436.2357, 130244288385.279, 56463429031.5996],
    moonEcefM: [300396716.912, 243238281.451, 120548075.939],
    tideM: [-0.0203683, 0.0565825, -0.0759768],
  },
];

test("the tide is that of the IERS's test cases, within a millimetre", () => {
  for (const { utc, ecefM, sunEcefM, moonEcefM, tideM } of IERS_CASES) {
    const offM = norm(subtract(solidTideEcefM({ ...at(utc), sunEcefM, moonEcefM }, ecefM), tideM));
    assert.ok(offM < 0.001, `${utc}: ${offM} m off`);
  }
});

test("the Sun and the Moon are where the IERS's first test case has them, in its frame that does not turn", () => {
  const { utc, sunEcefM, moonEcefM } = IERS_CASES[0];
  const own = at(utc);
  const [cos, sin] = [Math.cos(own.siderealRad), Math.sin(own.siderealRad)];
  for (const [[x, y, z], given] of [
    [own.sunEcefM, sunEcefM],
    [own.moonEcefM, moonEcefM],
  ]) {
    const still = [x * cos - y * sin, x * sin + y * cos, z];
    assert.ok(apartDeg(still, given) < 0.25, `${apartDeg(still, given)}° off`);
    assert.ok(Math.abs(norm(still) / norm(given) - 1) < 0.002);
  }
});

test('at the eclipse of 8 April 2024 the Moon covers the Sun, overhead at 7.6° N, 93.9° W', () => {
  const { sunEcefM, moonEcefM } = at('2024-04-08T18:17:20Z');
  // The shadow's axis passed 0.343 Earth radii from the centre, which is 0.35° at the Moon's distance.
  assert.ok(Math.abs(apartDeg(sunEcefM, moonEcefM) - 0.35) < 0.05);
  assert.is(degrees(Math.asin(sunEcefM[2] / norm(sunEcefM))).toFixed(1), '7.6');
  assert.is(degrees(Math.atan2(sunEcefM[1], sunEcefM[0])).toFixed(1), '-93.9');
});

test.run();
