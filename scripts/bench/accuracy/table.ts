import type { Vector3 } from '../../../src/gnss/frames.js';
import { formatMm, type Score } from '../score.js';
import { HONEST, type Target } from './cases.js';

export const AXES: readonly string[] = ['east', 'north', 'up'];

export const SCORE_COLUMNS: readonly string[] = [
  'case',
  'solver',
  'fixed',
  'scatter, mm',
  'when fixed',
  'error ÷ stated',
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

export function printScore(title: string, solver: string, result: Score, offsetM: Vector3 | undefined): void {
  const { epochs, fixed, wrong, surprising } = result;
  const ratios = result.honesty.map((ratio) => ratio.toFixed(2));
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
export function shortfalls(result: Score, { fixedShare, scatterMm, wrongShare = 0, honest }: Target): string[] {
  const { epochs, fixed, wrong, scatterM } = result;
  const misses: string[] = [];
  if (fixedShare && !(fixed / epochs >= fixedShare))
    misses.push(`${percent(fixed / epochs)} fixed, under ${percent(fixedShare)}`);
  scatterMm?.forEach((mostMm, axis) => {
    const realMm = 1000 * scatterM[axis];
    if (!(realMm <= mostMm))
      misses.push(`${AXES[axis]} scatters by ${realMm.toFixed(2)} mm, over ${mostMm.toFixed(2)}`);
  });
  if (wrong > wrongShare * fixed) misses.push(`${wrong} of ${fixed} fixes are wrong`);
  result.honesty.forEach((ratio, axis) => {
    if (!honest || (ratio >= HONEST[0] && ratio <= HONEST[1])) return;
    misses.push(`${AXES[axis]} errs by ${ratio.toFixed(2)} of its stated deviation`);
  });
  return misses;
}
