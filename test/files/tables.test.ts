import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CorrectionTable } from '../../src/files/results/correction-table.js';
import { ScatterTable } from '../../src/files/results/scatter-table.js';

const seen = (satellite, elevationRad, valueM, fixed = true) => ({
  satellite,
  elevationRad,
  valueM,
  sdM: 0.003,
  fixed,
});

test('corrections are differenced within a system against its highest fixed satellite, every 30 s', () => {
  const table = new CorrectionTable();
  const satellites = [
    ...[seen('G01', 0.5, 7.1), seen('G02', 1, 7), seen('G03', 1.5, 9, false)],
    ...[seen('E01', 1, -3), seen('E02', 0.5, -3.3), seen('C01', 1, 5)],
  ];
  const baselines = [{ from: 'A', to: 'B', kind: 'fiducial', satellites }];
  assert.equal(table.add(0, 'T', baselines).split('\n'), [
    'T,A,B,fiducial,G01,G02,28.6,0.1000,0.0042,fixed',
    'T,A,B,fiducial,G03,G02,85.9,2.0000,0.0042,float',
    'T,A,B,fiducial,E02,E01,28.6,-0.3000,0.0042,fixed',
    '',
  ]);
  assert.is(table.add(29_000, 'T', baselines), '');
  const [{ minM, maxM, meanM, sdM, doubleDifferences }] = table.summary(() => 1);
  assert.equal([minM, maxM, meanM, sdM, doubleDifferences], [-0.3, 0.1, -0.1, 0.28284, 2]);
});

test('direct corrections are compared with the α-derived ones on the satellites that both have', () => {
  const table = new CorrectionTable();
  table.add(0, 'T', [
    { from: 'A', to: 'X', kind: 'alpha', satellites: [seen('G01', 1, 0), seen('G02', 0.5, 0.1)] },
    {
      from: 'A',
      to: 'X',
      kind: 'direct',
      satellites: [seen('G01', 1, 5), seen('G02', 0.5, 5.104), seen('G03', 1.5, 8)],
    },
  ]);
  assert.equal(
    table.summary(() => 1).map(({ kind, rmsAgainstAlphaM }) => [kind, rmsAgainstAlphaM]),
    [
      ['direct', 0.004],
      ['alpha', undefined],
    ],
  );
});

test('scatter leaves out the first ten minutes, and compares the same epochs with and without corrections', () => {
  const table = new ScatterTable();
  for (let minute = 0; minute < 30; minute++) {
    const valueM = minute < 10 ? 5 : 1 + (-1) ** minute * 0.002;
    const position = { enuM: [valueM, valueM, valueM], uncorrectedEnuM: [valueM, 2 * valueM, 4 * valueM] };
    table.add({ gpsMs: minute * 60_000, status: minute < 10 ? 'float' : 'fixed', position });
  }
  const { epochs, fixedPercent, meanEnuM, scatterEnuM, comparison } = table.summary(true);
  assert.equal([epochs, fixedPercent, meanEnuM], [{ fixed: 20, float: 10, none: 0 }, 100, [1, 1, 1]]);
  assert.equal([scatterEnuM[0], comparison.improvementPercent], [0.00205, [0, 50, 75]]);
});

test.run();
