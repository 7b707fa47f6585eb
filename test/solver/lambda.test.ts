import { inverse, Matrix } from 'ml-matrix';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { mix, uniform } from '../../src/sim/random.js';
import { searchIntegers } from '../../src/solver/algebra/lambda.js';

/** Every integer vector in the box round the ellipsoid of this squared distance, nearest first. */
function bruteForce(floats, covariance, reach) {
  const weight = inverse(covariance).to2DArray();
  let vectors = [[]];
  for (const [at, value] of floats.entries()) {
    const half = Math.sqrt(reach * covariance.get(at, at));
    const low = Math.floor(value - half);
    const range = Array.from({ length: Math.ceil(value + half) - low + 1 }, (_, index) => low + index);
    vectors = vectors.flatMap((vector) => range.map((integer) => [...vector, integer]));
  }
  const distanceOf = (vector) => {
    let sum = 0;
    for (let i = 0; i < floats.length; i++)
      for (let j = 0; j < floats.length; j++) sum += (vector[i] - floats[i]) * weight[i][j] * (vector[j] - floats[j]);
    return sum;
  };
  return vectors.map((vector) => ({ vector, distance: distanceOf(vector) })).sort((a, b) => a.distance - b.distance);
}

test('finds the two nearest integer vectors that trying them all finds', () => {
  let unlikeRounding = 0;
  for (let trial = 0; trial < 100; trial++) {
    let draws = 0;
    const random = () => uniform(mix(7, trial), draws++, -1, 1);
    const n = 1 + (trial % 5);
    const shape = Matrix.rand(n, 2, { random });
    const covariance = shape.mmul(shape.transpose()).add(Matrix.eye(n).mul(0.02));
    const floats = Array.from({ length: n }, () => 1e5 * random());
    const found = searchIntegers(floats, covariance.to1DArray());
    const [best, second] = bruteForce(floats, covariance, found.secondDistance);
    assert.equal(found.best, best.vector);
    assert.ok(Math.abs(found.bestDistance - best.distance) < 1e-6);
    assert.ok(Math.abs(found.secondDistance - second.distance) < 1e-6);
    if (found.best.some((integer, at) => integer !== Math.round(floats[at]))) unlikeRounding++;
  }
  assert.ok(unlikeRounding > 30, 'the problems are too easy');
});

test('gives nothing for a model that is too weak or is no covariance', () => {
  assert.is(searchIntegers([0.1, 0.2], [1, 0, 0, 1], 0.1), undefined);
  assert.is(searchIntegers([0.1, 0.2], [1, 2, 2, 1]), undefined);
  assert.is(searchIntegers([0.1], [Number.NaN]), undefined);
});

test.run();
