// Two fiducials' phases, watched for a step of one against the other. The noise is learnt from the innovations.
import { dot } from '../../../gnss/frames.js';
import type { GpsMs } from '../../../gnss/time.js';
import { clamp } from '../../algebra/statistics.js';
import { obliquity, type Sighting, shellObliquity } from '../../reduction/reduce.js';
import { type Arc, advance, correctForStep, type Levels, measure, newArc, Surprise, suspectStep } from './arc.js';
import { fitStep, inverted, type RangeStep, type StepFit } from './fit.js';

export interface Pair {
  /** By satellite slot. */
  arcs: Map<number, Arc>;
  /** At the zenith. */
  levels: Levels;
  /** How many innovations the levels rest on. */
  learnt: number;
  /**
   * How many times their stated variance the steps of a still pair show, sideways and in height. Weather moves the whole
   * sky's delays together, which the single arcs cannot tell.
   */
  scatter: [across: number, up: number];
}

/** One satellite's single differences, on one or two bands. */
interface Sample {
  sighting: Sighting;
  name: number;
  phasesM: number[];
  dispersions: number[];
}

interface Followed extends RangeStep {
  sample: Sample;
  arc: Arc;
  levels: Levels;
  surprise: Surprise;
}

/** After this long a silence the air has changed by as much as a step that matters. */
const LONGEST_GAP_MS: number = 600_000;
/** A slip of one cycle on both bands parts them by 54 mm, and any other small slip by more. A step does not part them. */
const SLIP_M: number = 0.03;
const SLIP_SIGMAS: number = 4;
/** The levels follow the last so many innovations: a few minutes of a full sky. */
const MEMORY: number = 100;
/** An arc's own roughness rests on this many, too few to be believed in full. */
const ROUGHNESS_MEMORY: number = 20;
const ROUGHNESS_SHARE: number = 0.7;
const SCATTER_MEMORY: number = 30;
/** No receiver or sky is quieter. */
const QUIETEST: Levels = { whiteM2: 0.0003 ** 2, commonM2S: 0.00003 ** 2, ionosphereM2S: 0.00003 ** 2 };

export function newPair(distanceKm: number): Pair {
  const levels = {
    whiteM2: 0.0012 ** 2,
    commonM2S: 0.0002 ** 2,
    ionosphereM2S: 0.00005 ** 2 * (1 + distanceKm),
  };
  return { arcs: new Map(), levels, learnt: 0, scatter: [1, 1] };
}

function samplesOf(own: readonly Sighting[], other: readonly Sighting[]): Sample[] {
  const samples: Sample[] = [];
  // Both are in the order of their slots.
  let at = 0;
  for (const sighting of own) {
    while (at < other.length && other[at].slot < sighting.slot) at++;
    if (other[at]?.slot !== sighting.slot) continue;
    const sample: Sample = { sighting, name: 0, phasesM: [], dispersions: [] };
    const there = other[at].readings;
    for (const { key, band, phaseM, arc } of sighting.readings) {
      const match = there.find((reading) => reading.key === key);
      // Two bands that lie close together tell nothing of the ionosphere.
      const isNew = sample.dispersions.every((dispersion) => Math.abs(dispersion - band.dispersion) > 0.3);
      if (!match || Number.isNaN(phaseM - match.phaseM) || !isNew) continue;
      sample.name += arc + match.arc;
      sample.phasesM.push(phaseM - match.phaseM);
      sample.dispersions.push(band.dispersion);
    }
    if (sample.phasesM.length > 0) samples.push(sample);
  }
  return samples;
}

function levelsFor({ whiteM2, commonM2S, ionosphereM2S }: Levels, sighting: Sighting): Levels {
  const slant = obliquity(sighting);
  return {
    whiteM2: whiteM2 * slant,
    commonM2S: commonM2S * slant,
    ionosphereM2S: ionosphereM2S * shellObliquity(sighting.towardsEnu[2]),
  };
}

/** Takes one epoch of both stations, and suspects a step of the first at it. */
export function updatePair(pair: Pair, own: readonly Sighting[], other: readonly Sighting[], gpsMs: GpsMs): void {
  const samples = samplesOf(own, other);
  const followed: Followed[] = [];
  for (const sample of samples) {
    const { sighting, phasesM } = sample;
    const arc = pair.arcs.get(sighting.slot);
    if (arc?.name !== sample.name || arc.dispersions.length !== phasesM.length || gpsMs - arc.gpsMs > LONGEST_GAP_MS)
      continue;
    const levels = levelsFor(pair.levels, sighting);
    advance(arc, gpsMs, levels);
    const surprise = new Surprise(arc, phasesM, levels.whiteM2);
    const apartM = surprise.valuesM[0] - surprise.valuesM[1];
    if (apartM * apartM > Math.max(SLIP_M ** 2, SLIP_SIGMAS ** 2 * surprise.apartM2)) continue;
    const { valueM, weightPerM2 } = surprise.along(1, 1);
    const { partials } = sighting;
    followed.push({
      partials,
      valueM,
      weightPerM2: weightPerM2 / Math.max(1, arc.roughness),
      sample,
      arc,
      levels,
      surprise,
    });
  }
  const fit = fitStep(followed);
  const kept = fit ? followed.filter((each) => !fit.outliers.includes(each)) : [];
  const clockM = kept.length > 0 ? weightedMean(kept) : 0;
  pair.arcs = new Map();
  let next = 0;
  for (const sample of samples) {
    const { sighting, name, dispersions, phasesM } = sample;
    for (let band = 0; band < phasesM.length; band++) phasesM[band] -= clockM;
    const known = kept[next]?.sample === sample ? kept[next++] : undefined;
    const { arc, levels } = known ?? {
      arc: newArc(name, gpsMs, phasesM, dispersions),
      levels: levelsFor(pair.levels, sighting),
    };
    if (known) suspectStep(arc, sighting.partials, excessOf(known, clockM, kept.length / (kept.length - 1)));
    else advance(arc, gpsMs, levels);
    measure(arc, phasesM, levels.whiteM2);
    pair.arcs.set(sighting.slot, arc);
  }
}

function weightedMean(rows: readonly RangeStep[]): number {
  let [sum, total] = [0, 0];
  for (const { valueM, weightPerM2 } of rows) {
    sum += valueM * weightPerM2;
    total += weightPerM2;
  }
  return sum / total;
}

/** `freedom` makes up for the share of the innovations that the clock took. One wild value counts as three deviations. */
function excessOf({ arc, surprise }: Followed, clockM: number, freedom: number): Levels {
  const along = (first: number, second: number): number => {
    const { valueM, weightPerM2 } = surprise.along(first, second, clockM);
    return Math.min(9, freedom * valueM * valueM * weightPerM2) - 1;
  };
  const [first, second = 0] = arc.dispersions;
  return { whiteM2: (along(1, 0) + along(0, 1)) / 2, commonM2S: along(1, 1), ionosphereM2S: along(first, second) };
}

/** The step of the first station at an instant, from all that has been seen since. */
export function stepAt(pair: Pair, gpsMs: GpsMs): StepFit | undefined {
  const fit = fitAt(pair, gpsMs);
  const across = Math.sqrt(Math.max(1, pair.scatter[0]));
  const up = Math.sqrt(Math.max(1, pair.scatter[1]));
  for (let at = 0; fit && at < 9; at++) fit.weightPerM2[at] /= (at % 3 < 2 ? across : up) * (at < 6 ? across : up);
  return fit;
}

function fitAt({ arcs }: Pair, gpsMs: GpsMs): StepFit | undefined {
  const rows: RangeStep[] = [];
  for (const { evidence, roughness } of arcs.values()) {
    const found = evidence.find((each) => each.gpsMs === gpsMs);
    if (!found) continue;
    const { partials, scorePerM, weightPerM2 } = found;
    const variance = 1 + ROUGHNESS_SHARE * (roughness - 1);
    rows.push({ partials, valueM: scorePerM / weightPerM2, weightPerM2: weightPerM2 / variance });
  }
  return fitStep(rows);
}

/** Takes a step out of the filters, so that it is not found again. */
export function acceptStep(pair: Pair, gpsMs: GpsMs): void {
  const fit = fitAt(pair, gpsMs);
  for (const [slot, arc] of pair.arcs) {
    const found = arc.evidence.find((each) => each.gpsMs === gpsMs);
    if (fit && found) correctForStep(arc, found, fit.clockM + dot(found.partials, fit.enuM));
    else pair.arcs.delete(slot);
  }
}

/**
 * Ends the suspicion of all instants up to this one. Only now do they count as noise, or a step would hide itself. Each
 * level rises while its innovations are larger than expected, and falls while they are smaller.
 */
export function acquit(pair: Pair, gpsMs: GpsMs): void {
  const { levels, scatter } = pair;
  const fit = fitAt(pair, gpsMs);
  const covarianceM2 = fit && inverted(fit.weightPerM2);
  if (fit && covarianceM2) {
    const [east, north, up] = fit.enuM.map((valueM, axis) => Math.min(9, (valueM * valueM) / covarianceM2[4 * axis]));
    scatter[0] += ((east + north) / 2 - scatter[0]) / SCATTER_MEMORY;
    scatter[1] += (up - scatter[1]) / SCATTER_MEMORY;
  }
  for (const arc of pair.arcs.values()) {
    for (; arc.evidence[0]?.gpsMs <= gpsMs; arc.evidence.shift()) {
      const { excess } = arc.evidence[0];
      arc.roughness += (excess.commonM2S + 1 - arc.roughness) / ROUGHNESS_MEMORY;
      if (arc.dispersions.length < 2) continue;
      const gain = 1 / Math.min(MEMORY, MEMORY / 5 + pair.learnt++);
      levels.whiteM2 = grown(levels.whiteM2, gain * excess.whiteM2, QUIETEST.whiteM2);
      levels.commonM2S = grown(levels.commonM2S, gain * excess.commonM2S, QUIETEST.commonM2S);
      levels.ionosphereM2S = grown(levels.ionosphereM2S, gain * excess.ionosphereM2S, QUIETEST.ionosphereM2S);
    }
  }
}

function grown(level: number, exponent: number, least: number): number {
  return clamp(level * Math.exp(exponent), least, 1e6 * least);
}
