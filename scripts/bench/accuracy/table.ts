import type { Vector3 } from '../../../src/gnss/frames.js';
import { formatMm, type Score } from '../score.js';
import { DEVIATION_FACTOR, MOST_WRONG_SHARE, type Target } from './cases.js';

export const AXES: readonly string[] = ['east', 'north', 'up'];

export const SCORE_COLUMNS: readonly string[] = [
  'case',
  'solver',
  'fixed',
  'scatter, mm',
  'when fixed',
  'real ÷ stated',
  'wrong',
  'over 5 sd',
  'worst fix, mm',
  'offset, mm',
];

export function printRow(cells: readonly string[]): void {
  console.log(`| ${cells.join(' | ')} |`);
}

export function printHead(columns: readonly string[]): void {
  printRow(columns);
  console.log(`|${'---|'.repeat(columns.length)}`);
}

export function percent(share: number): string {
  return `${(100 * share).toFixed(1)} %`;
}

function realOverStated({ fixedScatterM, statedM }: Score): number[] {
  return fixedScatterM.map((realM, axis) => realM / statedM[axis]);
}

export function printScore(title: string, solver: string, result: Score, offsetM: Vector3 | undefined): void {
  const { epochs, fixed, wrong, surprising } = result;
  const ratios = realOverStated(result).map((ratio) => ratio.toFixed(2));
  const ofFixes = [
    formatMm(result.fixedScatterM),
    ratios.join('/'),
    `${wrong}`,
    `${surprising}`,
    formatMm([result.worstM]),
  ];
  printRow([
    title,
    solver,
    `${percent(fixed / epochs)} of ${epochs}`,
    formatMm(result.scatterM),
    ...ofFixes.map((cell) => (fixed > 0 ? cell : '-')),
    offsetM ? formatMm(offsetM) : '-',
  ]);
}

/** The targets that a result misses, in words. A figure that is not a number misses. */
export function shortfalls(result: Score, { fixedShare, scatterMm }: Target): string[] {
  const { epochs, fixed, wrong, scatterM } = result;
  const misses: string[] = [];
  if (fixedShare && !(fixed / epochs >= fixedShare))
    misses.push(`${percent(fixed / epochs)} fixed, under ${percent(fixedShare)}`);
  scatterMm?.forEach((mostMm, axis) => {
    const realMm = 1000 * scatterM[axis];
    if (!(realMm <= mostMm)) misses.push(`${AXES[axis]} scatters by ${realMm.toFixed(2)} mm, over ${mostMm}`);
  });
  if (fixed === 0) return misses;
  if (wrong >= MOST_WRONG_SHARE * fixed) misses.push(`${wrong} of ${fixed} fixes are wrong`);
  realOverStated(result).forEach((ratio, axis) => {
    if (ratio <= DEVIATION_FACTOR && ratio >= 1 / DEVIATION_FACTOR) return;
    misses.push(`${AXES[axis]} scatters by ${ratio.toFixed(2)} of its stated deviation`);
  });
  return misses;
}
