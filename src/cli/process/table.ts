import { table } from '../../files/plain-text.js';
import type { Summary } from '../../formats/results/summary.js';
import type { Vector3 } from '../../gnss/frames.js';

function millimetres(enuM: Vector3 | undefined): string {
  return enuM ? enuM.map((valueM) => (valueM * 1000).toFixed(1)).join('/') : '-';
}

/** What a run found, a line a station, for the terminal. */
export function summaryTable({ network, reference, firstGpsTime, lastGpsTime, baselines }: Summary): string {
  const rows = [
    ['station', 'km', 'epochs', 'fixed', 'scatter E/N/U, mm', 'when fixed', 'and uncorrected'],
    ...baselines.map(({ to, lengthKm, epochs, fixedPercent, scatterEnuM, comparison }) => [
      to,
      lengthKm.toFixed(lengthKm < 0.01 ? 4 : 3),
      String(epochs.fixed + epochs.float + epochs.none),
      `${fixedPercent.toFixed(1)} %`,
      millimetres(scatterEnuM),
      millimetres(comparison?.correctedEnuM),
      millimetres(comparison?.uncorrectedEnuM),
    ]),
  ];
  // With no corrections there is nothing to compare.
  if (!baselines.some(({ comparison }) => comparison)) for (const row of rows) row.splice(-2);
  return `${network} against ${reference}, ${firstGpsTime} to ${lastGpsTime} GPS\n${table(rows).join('\n')}\n`;
}
