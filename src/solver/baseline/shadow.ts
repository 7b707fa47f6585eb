// A second opinion on the held integers. Once held, a wrong set drags the position along and every new satellite fixes
// to match it, so the residuals stay small. The shadow is the same baseline, never fixed and solved only every few
// minutes: its floats converge on the truth as the satellites move, whatever is held.
import type { GpsMs } from '../../gnss/time.js';
import { Innovation } from '../algebra/innovation.js';
import { covarianceOf } from '../algebra/kalman.js';
import { searchIntegers } from '../algebra/lambda.js';
import { chiSquareBound } from '../algebra/statistics.js';
import { Link } from '../reduction/difference.js';
import { distanceTo, type Floats } from './floats.js';
import { predict } from './noise.js';
import { screenCodes } from './screen.js';
import { type Baseline, HELD, type Noise, newBaseline, type Track } from './state.js';
import { codeRows, follow, isHeld, phaseRows, type View } from './tracks.js';

/** Twice this for a fixed baseline, once it has settled. */
const INTERVAL_MS: number = 120_000;
const SETTLED_S: number = 1800;
/** Twice the logarithm of the odds by which another set must beat the held one. */
const MARGIN: number = 12;

/** With more satellites than this, the audit of residuals finds a wrong set, and the shadow's own biases would outvote a right one. */
const MOST_SATELLITES: number = 18;

/** Updates the shadow if it is due, and says whether it was. */
export function updateShadow(baseline: Baseline, noise: Noise, views: readonly View[], gpsMs: GpsMs): boolean {
  if (views.length > (baseline.shadow ? MOST_SATELLITES : MOST_SATELLITES - 2)) {
    baseline.shadow = undefined;
    return false;
  }
  baseline.shadow ??= newBaseline({ dual: baseline.dual, motion: baseline.motion === 'still' ? 'still' : 'free' }, []);
  const { shadow } = baseline;
  if (gpsMs < shadow.dueMs) return false;
  const stepS = (gpsMs - (shadow.gpsMs ?? gpsMs)) / 1000;
  // Baselines that start together are spread over the interval, by a number that differs between them.
  const spread = shadow.gpsMs === undefined ? ((views[0]?.tracks[0]?.arc ?? 0) * 0.618) % 1 : 1;
  shadow.gpsMs = gpsMs;
  shadow.dueMs = gpsMs + spread * INTERVAL_MS * (baseline.fixed && noise.ageS > SETTLED_S ? 2 : 1);
  const links = views.map(({ link, satellite }) => {
    const copy = new Link(link.sighting, link.differences, link.weakness);
    copy.uncorrectedM2 = link.uncorrectedM2;
    copy.roughness = Math.max(link.roughness, satellite.roughness);
    return copy;
  });
  const own = follow(shadow, links, gpsMs);
  predict(shadow, noise, own, stepS);
  const innovation = new Innovation(shadow.aided, phaseRows(own, 2 * noise.whiteM2));
  if (innovation.chiSquare > chiSquareBound(innovation.count + 1, 5)) {
    // A slip that went unseen, or a storm: its floats would mislead.
    baseline.shadow = undefined;
    return false;
  }
  innovation.apply();
  screenCodes(shadow.aided, codeRows(own, noise.codeM2), 1).apply();
  return true;
}

/** The shadow's floats less the held integers, as double differences in cycles. */
function misfitsOf(shadow: Baseline, tracks: Baseline['tracks']): Floats {
  const { aided } = shadow;
  const pivots: (readonly [held: Track, float: Track])[] = [];
  const terms: { state: number; pivot: number; unitM: number }[] = [];
  const cycles: number[] = [];
  const misfitM = ([held, float]: readonly [Track, Track]): number =>
    float.biasM + (isHeld(float) ? 0 : aided.mean[float.state]) - held.biasM;
  for (const held of tracks.values()) {
    const float = shadow.tracks.get(held.key);
    if (!float || !isHeld(held) || held.seenMs !== shadow.gpsMs) continue;
    const pivot = pivots[held.band.index];
    if (!pivot) pivots[held.band.index] = [held, float];
    else {
      const unitM = held.band.wavelengthM / (held.halfCycle || pivot[0].halfCycle ? 2 : 1);
      terms.push({ state: float.state, pivot: pivot[1].state, unitM });
      cycles.push((misfitM([held, float]) - misfitM(pivot)) / unitM);
    }
  }
  const at = (i: number, j: number): number => (i === HELD || j === HELD ? 0 : covarianceOf(aided, i, j));
  const n = terms.length;
  const covariance = new Array<number>(n * n).fill(0);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      const [a, b] = [terms[i], terms[j]];
      const sumM2 = at(a.state, b.state) - at(a.state, b.pivot) - at(a.pivot, b.state) + at(a.pivot, b.pivot);
      covariance[i * n + j] = sumM2 / (a.unitM * b.unitM);
    }
  }
  return { cycles, covariance };
}

/** Whether another set of integers fits the shadow far better than the held one. */
export function isContradicted({ shadow, tracks }: Baseline): boolean {
  if (!shadow) return false;
  const floats = misfitsOf(shadow, tracks);
  const n = floats.cycles.length;
  const distance = distanceTo(floats, new Array<number>(n).fill(0));
  if (distance < MARGIN + n / 2) return false;
  const rival = searchIntegers(floats.cycles, floats.covariance);
  return rival !== undefined && distance - rival.bestDistance > MARGIN * Math.max(1, rival.bestDistance / n);
}

/** Gives up every held integer, and goes on from the shadow's floats. */
export function adoptShadow(baseline: Baseline): void {
  if (!baseline.shadow) return;
  const { aided, owners, tracks, satellites } = structuredClone(baseline.shadow);
  const free = baseline.free && structuredClone(aided);
  Object.assign(baseline, { aided, free, owners, tracks, satellites, fixed: false, doubtS: 0 });
  baseline.hints.length = 1;
}
