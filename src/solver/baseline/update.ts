// One epoch of one baseline, fiducial or inner.
import type { GpsMs } from '../../gnss/time.js';
import { Innovation, predicted, type Row } from '../algebra/innovation.js';
import type { Estimate } from '../algebra/kalman.js';
import { clamp } from '../algebra/statistics.js';
import { BAND_COUNT } from '../reduction/arcs.js';
import type { Link } from '../reduction/difference.js';
import { audit } from './audit.js';
import { CODE_TIME_S, useCodes } from './codes.js';
import { isFixed, resolve } from './integers.js';
import { learnLevels, learnRates, snapshot } from './learning.js';
import { type Expectation, firstNoise, mostDispersionM2, predict } from './noise.js';
import { carryOver } from './place.js';
import { degreesOf, isQuiet, type Screening, screenOutliers, screenSlips } from './screen.js';
import { adoptShadow, contradicted, updateShadow } from './shadow.js';
import type { Baseline, Noise } from './state.js';
import { watchStorm } from './storm.js';
import {
  countDifferences,
  follow,
  freePosition,
  holdDatums,
  isHeld,
  phaseRows,
  restartSatellite,
  type View,
} from './tracks.js';
import { watchPlace } from './witness.js';

export interface Outcome {
  views: View[];
  /** One for each track, in the order of the views, with the integers of this epoch taken out. */
  rows: Row[];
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
  if (baseline.dual) watchStorm(baseline, noise, links, gpsMs, mostDispersionM2(expected.distanceM));
  let views = follow(baseline, links, gpsMs);
  const doubted = audit(baseline, views, gpsMs, stepS);
  if (!baseline.still && !isFixed(views)) baseline.aided ??= structuredClone(baseline.estimate);
  predict(baseline, noise, views, stepS);

  const screening = {
    jumped: false,
    baseline,
    views,
    gpsMs,
    stepS,
    whiteM2: noise.whiteM2,
    rows: phaseRows(views, noise.whiteM2),
  };
  usePhases(screening, noise);
  if (countDifferences(views, ({ sinceMs }) => sinceMs !== gpsMs) === 0) carryOver(baseline.place, gpsMs);
  const floating = views.some(({ tracks }) => !tracks.every(isHeld));
  // With enough integers held on one band, the phases say all that the codes could.
  if (!isFixed(views)) learnCodes(noise, useCodes(baseline, views, noise, stepS), stepS);
  else if (floating && baseline.dual && gpsMs - baseline.codedMs >= 1000 * CODE_TIME_S) {
    baseline.codedMs = gpsMs;
    learnCodes(noise, useCodes(baseline, needingCodes(views), noise, CODE_TIME_S), CODE_TIME_S);
  }
  const checked = updateShadow(baseline, noise, views, gpsMs);
  const wrong = checked ? contradicted(baseline, gpsMs) : [];
  const overruled = doubted || wrong.length > 0;
  if (overruled && (doubted || wrong.length > views.flatMap(({ tracks }) => tracks.filter(isHeld)).length / 4)) {
    adoptShadow(baseline);
    views = follow(baseline, links, gpsMs);
  } else if (overruled) {
    for (const view of views) {
      if (!view.tracks.some((track) => wrong.includes(track))) continue;
      restartSatellite(baseline, view, gpsMs);
    }
    holdDatums(baseline, views);
  }
  if (floating || overruled) resolve(baseline, views, gpsMs);
  learnLevels(baseline, views, expected, stepS);

  baseline.fixed = isFixed(views);
  baseline.contested = false;
  if (baseline.fixed) {
    watchPlace(baseline, views, gpsMs, screening.jumped || baseline.shakingM2 > 0.02 ** 2);
    baseline.aided = undefined;
    baseline.heldS += Math.min(stepS, 60);
  } else baseline.heldS *= Math.exp(-stepS / 300);
  return {
    views,
    rows:
      views.some(({ tracks }) => !tracks.every(isHeld)) || floating || overruled
        ? phaseRows(views, screening.whiteM2)
        : screening.rows,
    estimate: baseline.estimate,
  };
}

/** The last position helps to tell slips from motion, and is then forgotten. */
function usePhases(screening: Screening, noise: Noise): void {
  const { baseline, views, stepS } = screening;
  const { estimate, aided, still } = baseline;
  let innovation = screenSlips(screening);
  const isPlain = !still && isFixed(views) && isQuiet(innovation, degreesOf(screening));
  if (!isPlain) {
    freePosition(baseline);
    innovation = screenOutliers(screening, still ? innovation : undefined);
  }
  const before = snapshot(estimate);
  const chiSquare = isPlain ? innovation.applyWithFreePosition() : innovation.apply();
  if (aided) new Innovation(aided, screening.rows).apply();
  learnRates(noise, views, { estimate, before, chiSquare, degrees: degreesOf(screening) - (still ? 0 : 3), stepS });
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

function learnCodes(noise: Noise, meanSquare: number | undefined, stepS: number): void {
  if (meanSquare === undefined) return;
  const gain = clamp(stepS / 300, 0.02, 0.1);
  noise.codeM2 = clamp(noise.codeM2 * Math.exp(gain * Math.min(4, meanSquare - 1)), 0.2 ** 2, 10 ** 2);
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
