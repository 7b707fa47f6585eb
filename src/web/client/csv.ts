import type { DisplacementPlot } from '../../hub/http/plot.js';
import { timeOf } from './timeline.js';
import { utcTimeOf, zonedTime } from './zone.js';

/** The points that the displacement plots show, a row each. Stations' names hold nothing that a spreadsheet would run. */
export function plotCsv(plots: ReadonlyMap<string, DisplacementPlot>, axisNames: readonly string[]): string {
  const columns = axisNames.flatMap((name) => ['', '_low', '_high'].map((end) => `${name}${end}_mm`));
  const rows = [...plots].flatMap(([station, { seconds, axes }]) =>
    seconds.flatMap((atS, index) => {
      const isFixed = axes[0].fixed[index] !== null;
      if (!isFixed && axes[0].float[index] === null) return [];
      const values = axes.flatMap(({ fixed, float, low, high }) => [
        (isFixed ? fixed : float)[index],
        low[index],
        high[index],
      ]);
      return [
        station,
        timeOf(atS),
        utcTimeOf(atS),
        zonedTime(timeOf(atS)),
        isFixed ? 'fixed' : 'float',
        ...values,
      ].join(',');
    }),
  );
  return `${[['station', 'gps_time', 'utc_time', 'shown_time', 'status', ...columns].join(','), ...rows].join('\n')}\n`;
}

export function download(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: 'text/csv' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
