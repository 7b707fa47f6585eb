// One epoch of one baseline, fiducial or inner.
import type { GpsMs } from '../../gnss/time.js';
import { Innovation, predicted, type Row } from '../algebra/innovation.js';
import { copyEstimate, type Estimate } from '../algebra/kalman.js';
import { clamp } from '../algebra/statistics.js';
import { BAND_COUNT } from '../reduction/arcs.js';
import type { Link } from '../reduction/difference.js';
import { audit } from './audit.js';
import { isFixed, resolve } from './integers.js';
import { learnLevels, learnRates, snapshot } from './learning.js';
import { type Expectation, firstNoise, predict } from './noise.js';
import { degreesOf, isQuiet, type Screening, screenCodes, screenOutliers, screenSlips } from './screen.js';
import { adoptShadow, isContradicted, updateShadow } from './shadow.js';
import { type Baseline, type Noise, positionOf, spreadM2 } from './state.js';
import { watchStorm } from './storm.js';
import { codeRows, countDifferences, follow, isHeld, phaseRows, type View } from './tracks.js';

/** Code multipath lasts about this long, so codes that come faster say no more. */
const CODE_TIME_S: number = 60;
const STRONG_DIFFERENCES: number = 15;

export interface Outcome {
  views: View[];
  /** One for each track, in the order of the views, with the integers of this epoch taken out. */
  rows: Row[];
  /** The estimate that gives the result. */
  estimate: Estimate;
}

export function updateBaseline(
  baseline: Baseline,
  links: readonly Link[],
  gpsMs: GpsMs,
  expected: Expectation,
): Outcome {
  const stepS = baseline.gpsMs === undefined ? 0 : (gpsMs - baseline.gpsMs) / 1000;
  baseline.gpsMs = gpsMs;
  baseline.noise ??= firstNoise(baseline, expected);
  const { noise } = baseline;
  noise.ageS += Math.min(stepS, 60);
  if (baseline.dual) watchStorm(baseline, noise, links, gpsMs);
  let views = follow(baseline, links, gpsMs);
  const doubted = audit(baseline, views, gpsMs, stepS);
  predict(baseline, noise, views, stepS);

  const screening = { baseline, views, gpsMs, whiteM2: noise.whiteM2, rows: phaseRows(views, noise.whiteM2) };
  usePhases(screening, noise, stepS);
  const floating = views.some(({ tracks }) => !tracks.every(isHeld));
  // With enough integers held on one band, the phases say all that the codes could.
  if (!isFixed(baseline, views)) useCodes(baseline, noise, views, stepS);
  else if (floating && baseline.dual && gpsMs - baseline.codedMs >= 1000 * CODE_TIME_S) {
    baseline.codedMs = gpsMs;
    useCodes(baseline, noise, needingCodes(views), CODE_TIME_S);
  }
  const overruled = updateShadow(baseline, noise, views, gpsMs) && (doubted || isContradicted(baseline));
  if (overruled) {
    adoptShadow(baseline);
    views = follow(baseline, links, gpsMs);
  }
  const { aided, free } = baseline;
  if (floating || overruled) resolve(baseline, views, gpsMs);
  learnLevels(baseline, views, expected, stepS);

  baseline.fixed = isFixed(baseline, views);
  if (baseline.fixed)
    baseline.hints[1] = { enuM: positionOf(aided), varianceM2: spreadM2(aided) / 2, gpsMs, measured: true };
  return {
    views,
    rows: floating || overruled ? phaseRows(views, screening.whiteM2) : screening.rows,
    estimate: free ?? aided,
  };
}

function usePhases(screening: Screening, noise: Noise, stepS: number): void {
  const { baseline, views, rows } = screening;
  const { aided, free } = baseline;
  const estimate = free ?? aided;
  // Under a sky this full the last position adds nothing, unless something has happened that it must explain.
  const strong = free && countDifferences(views, isHeld) >= STRONG_DIFFERENCES ? new Innovation(free, rows) : undefined;
  const calm = strong && isQuiet(strong, degreesOf(screening) - 3) ? strong : undefined;
  const slipless = calm ?? screenSlips(screening);
  const screened = screening.rows;
  const innovation = calm ?? screenOutliers(screening, estimate, free ? undefined : slipless);
  const before = snapshot(estimate);
  innovation.apply();
  if (calm) copyEstimate(estimate, aided);
  else if (free) (screening.rows === screened ? slipless : new Innovation(aided, screening.rows)).apply();
  const degrees = degreesOf(screening) - (free ? 3 : 0);
  learnRates(noise, views, { estimate, before, chiSquare: innovation.chiSquare, degrees, stepS });
}

/** Once fixed, codes serve only the floats; a few high satellites give them a clock. */
function needingCodes(views: readonly View[]): View[] {
  const held = views.filter(({ tracks }) => tracks.every(isHeld));
  const idle = held.filter(({ link }) => {
    const system = link.sighting.satellite[0];
    return (
      held.filter((other) => other.link.sighting.satellite[0] === system && other.link.obliquity < link.obliquity)
        .length >= 2
    );
  });
  return views.filter((view) => !idle.includes(view));
}

function useCodes(baseline: Baseline, noise: Noise, views: readonly View[], stepS: number): void {
  const inflation = stepS > 0 ? Math.max(1, CODE_TIME_S / stepS) : 1;
  const rows = codeRows(views, noise.codeM2 * inflation);
  const innovation = screenCodes(baseline.free ?? baseline.aided, rows, inflation);
  innovation.apply();
  if (baseline.free) new Innovation(baseline.aided, rows).apply();
  if (innovation.count < 4) return;
  const excess = Math.min(4, (innovation.chiSquare * inflation) / innovation.count - 1);
  noise.codeM2 = clamp(noise.codeM2 * Math.exp(excess * clamp(stepS / 300, 0.02, 0.1)), 0.2 ** 2, 10 ** 2);
}

/** Each band's clock: the weighted mean of what the estimate leaves of its rows. */
export function clocksOf({ rows, estimate }: Outcome): number[] {
  const sums = new Array<number>(BAND_COUNT).fill(0);
  const weights = new Array<number>(BAND_COUNT).fill(0);
  for (const row of rows) {
    sums[row.group] += (row.valueM - predicted(estimate, row)) / row.varianceM2;
    weights[row.group] += 1 / row.varianceM2;
  }
  for (let group = 0; group < BAND_COUNT; group++) if (weights[group] > 0) sums[group] /= weights[group];
  return sums;
}
