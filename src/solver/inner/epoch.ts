// The inner network at one epoch: each baseline finds its integers, and then all are adjusted together.
import { add, dot, type Vector3 } from '../../gnss/frames.js';
import { type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import { predicted } from '../algebra/innovation.js';
import { covarianceOf } from '../algebra/kalman.js';
import { newActivity, unseenM2, watchActivity } from '../baseline/activity.js';
import { type Misfit, misfitsOf } from '../baseline/misfits.js';
import type { Expectation } from '../baseline/noise.js';
import { scatterFactor } from '../baseline/scatter.js';
import { type Baseline, newBaseline, positionOf, spreadM2 } from '../baseline/state.js';
import { countDifferences, isHeld, isShaded } from '../baseline/tracks.js';
import { type Outcome, updateBaseline } from '../baseline/update.js';
import type { Applied } from '../corrections/corrections.js';
import { type Link, linksBetween } from '../reduction/difference.js';
import type { Sighting } from '../reduction/reduce.js';
import type { Covariance, Solution } from '../results.js';
import { adjust, adjustAlone, type Phase } from './adjustment.js';
import { distrustLent, lend, missingFrom } from './lending.js';
import { learnMultipath, type Multipath, removeMultipath } from './multipath/model.js';

export interface InnerStation {
  id: string;
  baseline: Baseline;
  multipath: Multipath | undefined;
  sightings: readonly Sighting[];
  /** The point that `sightings` are reduced to. */
  originEnuM: Vector3;
  expected: Expectation;
  /** Subtracts the fiducials' corrections. */
  correct(links: readonly Link[]): Applied | undefined;
}

export interface InnerResult {
  solution: Solution;
  links: Link[];
  applied: Applied | undefined;
  misfits: Misfit[];
}

interface Joined {
  solution: Solution;
  originEnuM: Vector3;
  phases: Phase[];
}

/**
 * East, north and up. Under three such deviations make half an L1 wavelength across, or a whole one in height. Beyond that,
 * right integers give no better a position than wrong ones, and the epoch is called float.
 */
const MAX_FIXED_SD_M: Vector3 = [0.035, 0.035, 0.076];
/**
 * Neighbouring satellites share their ionosphere, so beyond about twenty, more do not average it down. These are the least
 * variances east, north and up, as multiples of its variance at the zenith.
 */
const LEAST_SHARES: Vector3 = [0.8, 0.8, 5.5];
/** The ionosphere that leaves no residual is only guessed at, so against that limit it counts this many times more. */
const UNSEEN_CAUTION: number = 2;
/** Shaded phases err with heavy tails, so against that limit their variances count this many times. */
const SHADE_CAUTIONS: Vector3 = [1.35, 1.35, 1];
/** Floats take up errors that last longer than the filter supposes, and come out with about this many times its variance. */
const FLOAT_CAUTION: number = 2;

export function solveInner(
  stations: readonly InnerStation[],
  base: readonly Sighting[],
  gpsMs: GpsMs,
  joint: boolean,
): { results: InnerResult[]; differences: number } {
  const joined: Joined[] = [];
  let sky = base;
  const results = stations.map((station, index): InnerResult => {
    const { baseline, multipath, sightings, originEnuM } = station;
    const links = linksBetween(sightings, sky);
    const applied = station.correct(links);
    if (applied) restartIfFirstCorrected(baseline, links, applied, gpsMs);
    if (sky !== base) distrustLent(links, base);
    const removedM = multipath && removeMultipath(multipath, links, gpsMs);
    const extraM2 = baseline.dual ? 0 : ionosphereM2(station, base, applied, gpsMs);
    const outcome = updateBaseline(baseline, links, gpsMs, station.expected);
    const solution = solutionOf(station, outcome, { applied, extraM2, gpsMs });
    const result = { solution, links, applied, misfits: misfitsOf(outcome.views) };
    if (solution.status !== 'fixed') return result;
    if (multipath && removedM) learnMultipath(multipath, outcome, removedM, gpsMs);
    if (!joint || stations.length === 1) return result;
    const phases = cleanedPhases(outcome);
    joined.push({ solution, originEnuM, phases });
    const missing = index < stations.length - 1 ? missingFrom(sky, sightings) : [];
    if (missing.length > 0 && baseline.noise) {
      const loan = lend(station.id, missing, outcome, baseline.noise.whiteM2, station.correct);
      phases.push(...loan.phases);
      sky = [...sky, ...loan.sightings].sort((a, b) => a.slot - b.slot);
    }
    return result;
  });
  return { results, differences: joined.length > 1 ? adjustTogether(joined, base) : 0 };
}

/** Floats gathered before the fiducials could correct them have taken up a strong ionosphere, and would keep it for hours. */
function restartIfFirstCorrected(baseline: Baseline, links: readonly Link[], { level }: Applied, gpsMs: GpsMs): void {
  if (level === 'none' || links.filter(({ uncorrectedM2 }) => uncorrectedM2 === 0).length <= links.length / 2) return;
  if (!baseline.fixed && gpsMs - baseline.correctedMs > MS_PER_HOUR)
    Object.assign(baseline, newBaseline(baseline, baseline.place));
  baseline.correctedMs = gpsMs;
}

function ionosphereM2(
  { baseline, expected }: InnerStation,
  base: readonly Sighting[],
  applied: Applied | undefined,
  gpsMs: GpsMs,
): number {
  baseline.activity ??= newActivity();
  if (applied?.level === 'full') baseline.activity.correctedMs = gpsMs;
  else watchActivity(baseline.activity, base, gpsMs);
  return unseenM2(baseline.activity, expected.distanceM, gpsMs);
}

interface Circumstances {
  applied: Applied | undefined;
  extraM2: number;
  gpsMs: GpsMs;
}

function solutionOf(station: InnerStation, outcome: Outcome, { applied, extraM2, gpsMs }: Circumstances): Solution {
  const { views, estimate } = outcome;
  const correction = applied?.level ?? 'none';
  const satellites = views.filter(({ tracks }) => tracks.length > 0).length;
  if (countDifferences(views, () => true) < 3 || !(spreadM2(estimate) < 10 ** 2)) {
    return { station: station.id, gpsMs, correction, satellites, status: 'none', reason: 'too few satellites' };
  }
  const element = (i: number, j: number): number => covarianceOf(estimate, i, j);
  const { noise } = station.baseline;
  const sharedM2 = noise ? noise.common.levelM2 * noise.ionosphereShare : 0;
  const { scatter, fixed } = station.baseline;
  const shaded = isShaded(views);
  const scales = [0, 1, 2].map((axis) => Math.sqrt(scatterFactor(scatter, axis, shaded) * (fixed ? 1 : FLOAT_CAUTION)));
  const scaled = (i: number, j: number): number => element(i, j) * scales[i] * scales[j];
  const variance = (axis: number): number => Math.max(scaled(axis, axis), LEAST_SHARES[axis] * sharedM2);
  const covarianceM2: Covariance = [
    variance(0) + extraM2,
    variance(1) + extraM2,
    variance(2) + 2 * extraM2,
    scaled(0, 1),
    scaled(0, 2),
    scaled(1, 2),
  ];
  const judgedM2 = (axis: number): number => {
    if (shaded) return covarianceM2[axis] * SHADE_CAUTIONS[axis];
    // Under a clear sky the learnt scatter is the ionosphere's, and casts no doubt on the integers.
    return covarianceM2[axis] - variance(axis) + Math.max(element(axis, axis), LEAST_SHARES[axis] * sharedM2);
  };
  const enuM = add(station.originEnuM, positionOf(estimate));
  if (
    !station.baseline.fixed ||
    station.baseline.contested ||
    MAX_FIXED_SD_M.some((sdM, axis) => judgedM2(axis) + UNSEEN_CAUTION * extraM2 > sdM * sdM)
  ) {
    return { station: station.id, gpsMs, correction, satellites, status: 'float', position: { enuM, covarianceM2 } };
  }
  const uncorrectedEnuM =
    applied && correction !== 'none' ? add(station.originEnuM, uncorrected(outcome, applied)) : undefined;
  return {
    station: station.id,
    gpsMs,
    correction,
    satellites,
    status: 'fixed',
    position: { enuM, covarianceM2, uncorrectedEnuM },
  };
}

/** The paper's Table 4: this epoch's first band by plain least squares, with the same integers and no corrections. */
function uncorrected({ views }: Outcome, { valuesM }: Applied): Vector3 {
  const phases: Phase[] = [];
  for (const [at, { link, tracks, phases: differences }] of views.entries()) {
    if (tracks.length === 0 || !isHeld(tracks[0])) continue;
    const { key, band, phaseM } = differences[0];
    const valueM = phaseM + valuesM[at] - tracks[0].biasM;
    phases.push({ key, group: band.index, partials: link.sighting.partials, valueM, varianceM2: link.obliquity });
  }
  return adjustAlone(phases);
}

/** The phases less their ambiguities and slow errors, as estimated: position, clock and noise are left. */
function cleanedPhases({ views, rows, estimate }: Outcome): Phase[] {
  const enuM = positionOf(estimate);
  const phases: Phase[] = [];
  for (const { link, phases: differences } of views) {
    const { partials } = link.sighting;
    for (const { key } of differences) {
      const row = rows[phases.length];
      const valueM = row.valueM - predicted(estimate, row) + dot(partials, enuM);
      phases.push({ key, group: row.group, partials, valueM, varianceM2: row.varianceM2 });
    }
  }
  return phases;
}

/** Half of the quietest station's noise on each signal is taken to be the base's, which all baselines share. */
function adjustTogether(joined: readonly Joined[], base: readonly Sighting[]): number {
  const baseM2 = new Map<number, number>();
  for (const { readings } of base) for (const { key } of readings) baseM2.set(key, Infinity);
  for (const { phases } of joined) {
    for (const { key, varianceM2 } of phases)
      if (varianceM2 / 2 < (baseM2.get(key) ?? 0)) baseM2.set(key, varianceM2 / 2);
  }
  for (const { phases } of joined)
    for (const phase of phases) phase.varianceM2 -= baseM2.get(phase.key) ?? phase.varianceM2 / 2;
  const { positionsM, differences } = adjust(
    joined.map(({ phases }) => phases),
    baseM2,
  );
  for (const [at, { solution, originEnuM }] of joined.entries()) {
    if (solution.position) solution.position.enuM = add(originEnuM, positionsM[at]);
  }
  return differences;
}
