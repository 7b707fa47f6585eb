// Floats take up any ionosphere that stands still, so an unfixed two-band baseline cannot learn its size from residuals.
// It is guessed from how fast the bands drift apart.
import type { GpsMs } from '../../gnss/time.js';
import { resetState } from '../algebra/kalman.js';
import type { Link } from '../reduction/difference.js';
import { newActivity, watchActivity } from './activity.js';
import { type Baseline, estimatesOf, type Noise, UNKNOWN_M2 } from './state.js';
import { dropTrack } from './tracks.js';

/** The ionosphere's size over its rate. */
const STORM_TIME_S: number = 1500;
/** Noise and multipath alone part the bands by about 3 mm in a minute. */
const NOISE_M_S: number = 0.00005;
/** Floats gathered under a variance this many times too small are biased for hours, and are better begun again. */
const MISJUDGED: number = 4;

export function watchStorm(baseline: Baseline, noise: Noise, links: readonly Link[], gpsMs: GpsMs): void {
  const { ionosphere } = noise;
  if (baseline.fixed) {
    noise.storm = undefined;
    return;
  }
  noise.storm ??= { activity: newActivity(0), assumedM2: ionosphere.levelM2, levelM2: 0 };
  const { storm } = noise;
  const paths = links.map(({ differences, sighting }) => ({ readings: differences, towardsEnu: sighting.towardsEnu }));
  watchActivity(storm.activity, paths, gpsMs);
  storm.levelM2 = Math.max(0, storm.activity.rateMS ** 2 - NOISE_M_S ** 2) * STORM_TIME_S ** 2;
  if (storm.levelM2 < MISJUDGED * storm.assumedM2) return;
  storm.assumedM2 = storm.levelM2;
  ionosphere.levelM2 = storm.levelM2;
  ionosphere.rateM2S = Math.max(ionosphere.rateM2S, storm.activity.rateMS ** 2 * 60);
  baseline.shadow = undefined;
  for (const key of [...baseline.tracks.keys()]) dropTrack(baseline, key);
  for (const satellite of baseline.satellites.values()) {
    satellite.common.priorM2 = 0;
    if (satellite.ionosphere) satellite.ionosphere.priorM2 = 0;
  }
  for (const estimate of estimatesOf(baseline)) {
    for (let axis = 0; axis < 3; axis++) resetState(estimate, axis, estimate.mean[axis], UNKNOWN_M2);
  }
}
