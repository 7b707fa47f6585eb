import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MS_PER_HOUR } from '../../../src/gnss/time.js';
import { Extension } from '../../../src/solver/sessions/extension.js';
import { trendOf } from '../../../src/solver/sessions/trend.js';

const places = (eastsM) =>
  eastsM.map((eastM, hour) => ({
    gpsMs: hour * MS_PER_HOUR,
    enuM: [eastM, 0, 0],
    covarianceM2: [1e-5, 1e-5, 4e-5, 0, 0, 0],
  }));

test('a trend is a steady slide or none, and a step is neither', () => {
  assert.is(trendOf(places([0, 0.04, 0.08, 0.12])).trendEnuM[0].toFixed(3), '0.960');
  assert.is(trendOf(places([0, 0.003, -0.002, 0.001])).trendEnuM, undefined);
  assert.is(trendOf(places([0, 0, 0, 0.1])), undefined);
  assert.is(trendOf(places([0, 0, 0.1, 0.1, 0.1])).trendEnuM, undefined);
});

const L1 = { wavelengthM: 0.19029, dispersion: 1 };
const L2 = { wavelengthM: 0.24421, dispersion: 1.6469 };

function extended(bands, { delayM, sharedM2 }) {
  const ambiguities = new Map();
  const extension = new Extension(ambiguities);
  extension.add(
    bands.map((band, arc) => {
      const valueM = (7 - 10 * arc) * band.wavelengthM - delayM * band.dispersion;
      return { arc, band, group: arc, halfCycle: false, valueM, localM2: 0.003 ** 2, sharedM2, ionosphereM2: 0.1 ** 2 };
    }),
  );
  extension.fix();
  return [...ambiguities].map(([arc, { valueM }]) => Math.round(valueM / bands[arc].wavelengthM));
}

test('two bands fix an arc under most of a cycle of ionosphere, where one band or a doubtful range cannot', () => {
  assert.equal(extended([L1, L2], { delayM: 0.13, sharedM2: 0.01 ** 2 }), [7, -3]);
  assert.equal(extended([L1], { delayM: 0.13, sharedM2: 0.01 ** 2 }), []);
  assert.equal(extended([L1, L2], { delayM: 0.13, sharedM2: 0.08 ** 2 }), []);
});

test.run();
