import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { antennaDelayM } from '../../src/gnss/antenna.js';
import { RAD_PER_DEG } from '../../src/gnss/constants.js';
import { norm, scale, subtract } from '../../src/gnss/frames.js';
import { L1_HZ } from '../../src/gnss/signals.js';

const near = (valueM, expectedM) => assert.ok(Math.abs(valueM - expectedM) < 1e-7, `${valueM} is not ${expectedM}`);

function towards(azimuthDeg, elevationDeg) {
  const [azimuth, elevation] = [azimuthDeg * RAD_PER_DEG, elevationDeg * RAD_PER_DEG];
  return [Math.sin(azimuth) * Math.cos(elevation), Math.cos(azimuth) * Math.cos(elevation), Math.sin(elevation)];
}

const PLAIN = {
  carrierHz: L1_HZ,
  offsetEnuM: [0, 0, 0],
  firstZenithRad: 0,
  zenithStepRad: 40 * RAD_PER_DEG,
  variationM: [],
};
const antenna = (...patterns) => ({ type: 'TEST', patterns: patterns.map((pattern) => ({ ...PLAIN, ...pattern })) });

test('an offset changes the range as moving the antenna there would', () => {
  const offsetEnuM = [0.002, -0.003, 0.09];
  for (const direction of [towards(0, 90), towards(70, 10), towards(200, 45)]) {
    const expectedM = norm(subtract(scale(direction, 2e7), offsetEnuM)) - 2e7;
    near(antennaDelayM(antenna({ offsetEnuM }), L1_HZ, direction), expectedM);
  }
});

test('variations are added, as ANTEX defines them: by zenith angle, and by azimuth clockwise from north', () => {
  const variationM = [
    [0, 1, 2],
    [0, 3, 4],
    [0, 5, 6],
    [0, 7, 8],
    [0, 1, 2],
  ].map((row) => row.map((mm) => mm / 1000));
  for (const [azimuthDeg, elevationDeg, expectedMm] of [
    [0, 50, 1],
    [90, 50, 3],
    [270, 10, 8],
    [315, 30, 4.5],
    [45, 70, 1],
    [180, 2, 6],
  ])
    near(antennaDelayM(antenna({ variationM }), L1_HZ, towards(azimuthDeg, elevationDeg)), expectedMm / 1000);
  near(antennaDelayM(antenna({ variationM: [variationM[1]] }), L1_HZ, towards(222, 30)), 0.0035);
});

test('a band with no calibration takes the nearest, and an antenna with none adds nothing', () => {
  const twoBands = antenna({ offsetEnuM: [0, 0, 0.06] }, { carrierHz: 1227.6e6, offsetEnuM: [0, 0, 0.05] });
  near(antennaDelayM(twoBands, 1561.098e6, [0, 0, 1]), -0.06);
  near(antennaDelayM(twoBands, 1176.45e6, [0, 0, 1]), -0.05);
  near(antennaDelayM(antenna(), L1_HZ, [0, 0, 1]), 0);
});

test.run();
