import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Innovation } from '../../src/solver/algebra/innovation.js';
import { appendState, newEstimate, resetState } from '../../src/solver/algebra/kalman.js';
import { cholesky, solve } from '../../src/solver/algebra/linear.js';

test('the Cholesky factor and its solves agree with another library at every size, and pass over a rank defect', () => {
  for (let n = 2; n <= 30; n++) {
    const root = Matrix.from1DArray(
      n,
      n,
      Array.from({ length: n * n }, (_, at) => Math.sin(at * at + n)),
    );
    const matrix = root.mmul(root.transpose()).add(Matrix.eye(n));
    const right = Array.from({ length: n }, (_, at) => Math.cos(at));
    for (const idle of [-1, n >> 1]) {
      const kept = [...right.keys()].filter((at) => at !== idle);
      const factor = Float64Array.from(matrix.to1DArray(), (value, at) =>
        at % n === idle || Math.floor(at / n) === idle ? 0 : value,
      );
      assert.is(cholesky(factor, n), kept.length);
      const found = solve(factor, n, right);
      const expected = new CholeskyDecomposition(matrix.selection(kept, kept)).solve(
        Matrix.columnVector(kept.map((at) => right[at])),
      );
      assert.ok(
        kept.every((at, row) => Math.abs(found[at] - expected.get(row, 0)) < 1e-10),
        `size ${n}`,
      );
    }
  }
});

test('an update with the position set free equals that of an estimate which has forgotten its position', () => {
  const rowsAt = (epoch) =>
    Array.from({ length: 9 }, (_, at) => ({
      group: at % 2,
      states: [0, 1, 2, 3, 4 + at, 0, 0, 0],
      weights: [...[1, 2, 3].map((axis) => Math.sin(axis * at * at + axis + epoch / 50)), 1 + at / 9, 1, 0, 0, 0],
      valueM: 0.01 * Math.cos(7 * at + epoch) + 0.1 * epoch * Math.sin(at * at + 1),
      varianceM2: 0.002 ** 2,
    }));
  const carried = newEstimate();
  for (let state = 0; state < 13; state++) appendState(carried, state < 3 ? 1 : 0.005 ** 2);
  new Innovation(carried, rowsAt(0)).apply();
  const forgetful = structuredClone(carried);
  for (const axis of [0, 1, 2]) resetState(forgetful, axis, 0, 10 ** 2);
  const chiSquares = [
    new Innovation(carried, rowsAt(1)).applyWithFreePosition(),
    new Innovation(forgetful, rowsAt(1)).apply(),
  ];
  assert.ok(Math.abs(chiSquares[0] - chiSquares[1]) < 1e-3, String(chiSquares));
  assert.ok(carried.mean.every((valueM, at) => Math.abs(valueM - forgetful.mean[at]) < 1e-6));
  assert.ok(carried.covariance.every((valueM2, at) => Math.abs(valueM2 - forgetful.covariance[at]) < 1e-9));
});

test.run();
