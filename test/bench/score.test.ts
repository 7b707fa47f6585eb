import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { shortfalls } from '../../scripts/bench/accuracy/table.js';
import { formatMm, score } from '../../scripts/bench/score.js';

const epochsMs = Array.from({ length: 120 }, (_, index) => index * 30_000);
const still = epochsMs.map((gpsMs, index) => {
  const sign = index % 2 ? 1 : -1;
  return { gpsMs, status: 'fixed', enuM: [0.002 * sign, 0.003 * sign, 1 + 0.006 * sign], sdM: [0.002, 0.003, 0.006] };
});
const changed = (changes) => still.map((row, index) => ({ ...row, ...changes[index] }));

test('the first ten minutes are left out, and an epoch with no row counts as not fixed', () => {
  const result = score(changed({ 19: { enuM: [9, 9, 9] } }).slice(0, 110), { epochsMs });
  assert.equal([result.epochs, result.fixed, result.wrong, formatMm(result.scatterM)], [100, 90, 0, '2.0/3.0/6.0']);
  assert.equal(shortfalls(result, { fixedShare: 0.9, scatterMm: [2.1, 3.1, 6.1] }), []);
  assert.equal(shortfalls(result, { fixedShare: 0.95 }), ['90.0 % fixed, under 95.0 %']);
});

test('a float epoch counts in the scatter, and is never wrong', () => {
  const { wrong, scatterM, fixedScatterM } = score(changed({ 50: { status: 'float', enuM: [1, 0, 1] } }));
  assert.ok(wrong === 0 && scatterM[0] > 0.09 && fixedScatterM[0] < 0.0021);
});

test('a fix is wrong past half a wavelength across or a whole one up, whatever deviation it states', () => {
  const sdM = [1, 1, 1];
  const rows = changed({
    50: { enuM: [0.08, 0.08, 1], sdM },
    51: { enuM: [0, 0, 1.21], sdM },
    52: { enuM: [0.05, 0, 1] },
  });
  const { wrong, surprising } = score(rows);
  assert.equal([wrong, surprising], [2, 1]);
  assert.is(score(still, { trueEnuM: [0, 0, 0] }).wrong, 100);
});

test('deviations stated too large or too small are a shortfall', () => {
  const rows = still.map((row) => ({ ...row, sdM: [0.001, 0.003, 0.012] }));
  assert.equal(shortfalls(score(rows), { honest: true }), [
    'east errs by 2.00 of its stated deviation',
    'up errs by 0.50 of its stated deviation',
  ]);
});

test.run();
