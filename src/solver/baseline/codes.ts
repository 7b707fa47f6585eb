// The codes, which place a station until its phases can. Among trees or walls they are often tens of metres off, all
// to one side and for minutes, so they are trusted the less the more they disagree and the longer they have been heard.
import { Innovation, type Row } from '../algebra/innovation.js';
import { estimatesOf, type Filter, type Noise } from './state.js';
import { COMMON_TERM, rowOf, type View } from './tracks.js';

/** Code multipath lasts about this long, so codes that come faster say no more. */
export const CODE_TIME_S: number = 60;
/**
 * Part of it lasts as long as the arc, so that time grows by this share of the arc's age. Fiducials have better sites
 * and antennas, and in a storm only their codes can tell them the wide lanes.
 */
const [LASTING_SHARE, FIDUCIAL_LASTING_SHARE]: number[] = [0.2, 0.01];
/** A shaded code's variance grows as this power of its shade: at Tibet, from under a metre to ten. */
const SHADE_POWER: number = 1.3;
/** A code further out than this is weighted down until it lies at half as many deviations. */
const SIGMAS: number = 3;

/** Updates the filter. Returns the codes' mean square in units of their variance, if enough of them could tell. */
export function useCodes(filter: Filter, views: readonly View[], noise: Noise, stepS: number): number | undefined {
  const rows: Row[] = [];
  const inflations: number[] = [];
  const lastingShare = filter.still ? FIDUCIAL_LASTING_SHARE : LASTING_SHARE;
  for (const view of views) {
    const ageS = view.tracks.length > 0 ? (view.tracks[0].seenMs - view.tracks[0].sinceMs) / 1000 : 0;
    for (const difference of view.link.differences) {
      if (Number.isNaN(difference.rangeM)) continue;
      const row = rowOf(view, difference, 1);
      row.valueM = difference.rangeM;
      // One band's common error is partly ionosphere, which delays a code by as much as it advances the phase.
      row.weights[COMMON_TERM] = 1 - 2 * noise.ionosphereShare;
      row.varianceM2 = noise.codeM2 * view.link.obliquity * (1 + difference.shade) ** SHADE_POWER;
      rows.push(row);
      inflations.push(stepS > 0 ? Math.max(1, (CODE_TIME_S + lastingShare * ageS) / stepS) : 1);
    }
  }
  let innovation = new Innovation(filter.estimate, rows);
  for (let round = 0; round < rows.length && innovation.count >= 2 && innovation.peak() > (SIGMAS - 1) ** 2; round++) {
    const scores = rows.map((_, index) => innovation.test(index, [1]));
    const worst = scores.reduce((most, { explained }, index) => (explained > scores[most].explained ? index : most), 0);
    if (!(scores[worst].explained > SIGMAS ** 2)) break;
    rows[worst].varianceM2 += ((scores[worst].size * 2) / SIGMAS) ** 2;
    innovation = new Innovation(filter.estimate, rows);
  }
  const meanSquare = innovation.count >= 4 ? innovation.chiSquare / innovation.count : undefined;
  for (const [index, row] of rows.entries()) row.varianceM2 *= inflations[index];
  for (const estimate of estimatesOf(filter)) new Innovation(estimate, rows).apply();
  return meanSquare;
}
