// Floats take up any ionosphere that stands still, so an unfixed two-band baseline cannot learn its size from residuals.
// It is guessed from how far the bands drift apart in some minutes.
import type { GpsMs } from '../../gnss/time.js';
import { resetState } from '../algebra/kalman.js';
import { median } from '../algebra/statistics.js';
import type { Link } from '../reduction/difference.js';
import { shellObliquity } from '../reduction/reduce.js';
import { type Baseline, errorsOf, estimatesOf, type Noise, type Storm, UNKNOWN_M2 } from './state.js';
import { dropTrack } from './tracks.js';

/** The ionosphere's size over its rate. */
const STORM_TIME_S: number = 1200;
/** The drift is judged every minute, and counted afresh after five. */
const [INTERVAL_S, SPAN_S]: number[] = [60, 300];
/** Noise and multipath alone part the bands by about this much. */
const NOISE_M: number = 0.005;
/** Floats gathered under a variance this many times too small are biased for hours, and are better begun again. */
const MISJUDGED: number = 4;

/** By the arcs that it rests on: each satellite's L1 delay, up to a constant. */
function delaysOf(links: readonly Link[]): Map<string, { delayM: number; slant: number }> {
  const delays = new Map<string, { delayM: number; slant: number }>();
  for (const { differences, sighting } of links) {
    const [first] = differences;
    const second = differences.find(({ band, phaseM }) => !band.upper && !Number.isNaN(phaseM));
    if (!second || !first.band.upper || Number.isNaN(first.phaseM)) continue;
    const delayM = (first.phaseM - second.phaseM) / (second.band.dispersion - first.band.dispersion);
    const slant = Math.sqrt(shellObliquity(sighting.towardsEnu[2]));
    delays.set([first.key, first.arc, first.baseArc, second.arc, second.baseArc].join(), { delayM, slant });
  }
  return delays;
}

function measure(storm: Storm, links: readonly Link[], gpsMs: GpsMs, mostM2: number): void {
  const delays = delaysOf(links);
  const spanS = (gpsMs - storm.sinceMs) / 1000;
  const changes = [...delays].flatMap(([arcs, { delayM, slant }]) => {
    const beforeM = storm.delaysM.get(arcs);
    return beforeM === undefined ? [] : [{ changeM: delayM - beforeM, slant }];
  });
  if (changes.length >= 4 && spanS <= 2 * SPAN_S) {
    // What all satellites share is the receivers' own drift.
    const sharedM = median(changes.map(({ changeM }) => changeM));
    // A mean square, since the few satellites that drift most are those that mimic whole cycles.
    const squaresM2 = changes.reduce((sum, { changeM, slant }) => sum + ((changeM - sharedM) / slant) ** 2, 0);
    const driftM2 = Math.max(0, squaresM2 / (changes.length - 1) - NOISE_M ** 2);
    const levelM2 = Math.min(mostM2, driftM2 * (STORM_TIME_S / Math.max(spanS, 2 * INTERVAL_S)) ** 2);
    if (spanS >= SPAN_S) storm.lastingM2 = Math.max(levelM2, storm.lastingM2 * Math.exp(-spanS / STORM_TIME_S));
    storm.levelM2 = Math.max(levelM2, storm.lastingM2);
  }
  if (changes.length >= 4 && spanS < SPAN_S) return;
  storm.sinceMs = gpsMs;
  storm.delaysM = new Map([...delays].map(([arcs, { delayM }]) => [arcs, delayM]));
}

export function watchStorm(
  baseline: Baseline,
  noise: Noise,
  links: readonly Link[],
  gpsMs: GpsMs,
  mostM2: number,
): void {
  const { ionosphere } = noise;
  if (baseline.fixed) {
    noise.storm = undefined;
    return;
  }
  noise.storm ??= {
    delaysM: new Map(),
    sinceMs: gpsMs,
    dueMs: gpsMs,
    assumedM2: ionosphere.levelM2,
    levelM2: 0,
    lastingM2: 0,
  };
  const { storm } = noise;
  if (gpsMs < storm.dueMs) return;
  storm.dueMs = gpsMs + 1000 * INTERVAL_S;
  measure(storm, links, gpsMs, mostM2);
  if (storm.levelM2 < MISJUDGED * storm.assumedM2) return;
  storm.assumedM2 = storm.levelM2;
  ionosphere.levelM2 = storm.levelM2;
  ionosphere.rateM2S = Math.max(ionosphere.rateM2S, (storm.levelM2 / STORM_TIME_S ** 2) * INTERVAL_S);
  baseline.shadow = undefined;
  for (const key of [...baseline.tracks.keys()]) dropTrack(baseline, key);
  for (const satellite of baseline.satellites.values()) for (const error of errorsOf(satellite)) error.priorM2 = 0;
  for (const estimate of estimatesOf(baseline)) {
    for (let axis = 0; axis < 3; axis++) resetState(estimate, axis, estimate.mean[axis], UNKNOWN_M2);
  }
}
