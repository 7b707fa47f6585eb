import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { RAD_PER_DEG } from '../../src/gnss/constants.js';
import { parseGpsTime } from '../../src/gnss/time.js';
import { dryMapping, troposphereAt, wetMapping } from '../../src/gnss/troposphere.js';

const near = (value, expected, tolerance) =>
  assert.ok(Math.abs(value - expected) <= tolerance, `${value} is not within ${tolerance} of ${expected}`);
const at = (latitudeDeg, heightM, date = '2020-01-28') =>
  troposphereAt({ latitudeRad: latitudeDeg * RAD_PER_DEG, longitudeRad: 0, heightM }, parseGpsTime(date));
const sine = (elevationDeg) => Math.sin(elevationDeg * RAD_PER_DEG);

test("Niell's functions at 5° give the values for Le Mans that Orekit's tests quote", () => {
  const air = at(48, 68, '1994-01-01');
  near(dryMapping(air, sine(5)), 10.16, 0.01);
  near(wetMapping(air, sine(5)), 10.75, 0.01);
});

test("they lie within 0.1 % of the IERS Conventions' test case for the Global Mapping Function", () => {
  const air = at(0.6708665767 / RAD_PER_DEG, 844.715, '2009-08-12');
  near(dryMapping(air, Math.cos(1.278564131)), 3.425246, 0.0034);
  near(wetMapping(air, Math.cos(1.278564131)), 3.449589, 0.0034);
});

test('both are 1 at the zenith, and the south has the seasons of the north half a year later', () => {
  for (const latitudeDeg of [-90, -20, 0, 45, 90]) {
    near(dryMapping(at(latitudeDeg, 3000), 1), 1, 1e-12);
    near(wetMapping(at(latitudeDeg, 3000), 1), 1, 1e-12);
  }
  const [winter, summer] = ['2020-01-28', '2020-07-29'].map((date) => dryMapping(at(60, 0, date), sine(5)));
  assert.ok(winter > summer + 0.03, 'cold air is shallower, so its function is nearer to a flat layer');
  near(dryMapping(at(-60, 0, '2020-07-29'), sine(5)), winter, 1e-4);
});

test("the dry delay is 2.277 mm a hectopascal of the International Standard Atmosphere's pressure", () => {
  // The model's sea level has that atmosphere's 15 °C at this latitude.
  for (const [heightM, pressureHpa] of [
    [0, 1013.25],
    [1000, 898.75],
    [2000, 794.95],
    [4000, 616.4],
  ])
    near(at(37.5, heightM).dryZenithM, 0.002277 * pressureHpa, 0.003);
});

test('the wet delay falls from the tropics to the poles and with height, at the stated rate', () => {
  near(at(0, 0).wetZenithM, 0.26, 0.05);
  near(at(80, 0).wetZenithM, 0.04, 0.02);
  assert.ok(at(0, 4000).wetZenithM < at(0, 0).wetZenithM / 3);
  const zenithM = ({ dryZenithM, wetZenithM }) => dryZenithM + wetZenithM;
  near(at(19, 1000).zenithPerHeight, (zenithM(at(19, 1050)) - zenithM(at(19, 950))) / 100, 1e-7);
});

test.run();
