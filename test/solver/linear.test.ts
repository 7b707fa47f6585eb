import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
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

test.run();
