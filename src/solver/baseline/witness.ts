// Movement needs a witness. When a fixed position leaves the station's place, either the ground has moved, or some
// phases have crept through whole cycles, as shaded ones do. The phases' fractions tell which, with no integers at all:
// after real motion they no longer fit the old place, and after a slip they fit it as well as ever.
import { dot, type Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import { departure, ERROR_TIME_S, followPlace, isMostlyShaded, movePlace, returnTo } from './place.js';
import { learnScatter } from './scatter.js';
import { type Baseline, positionOf, type Track, ZENITH } from './state.js';
import { holdDatums, isHeld, isShaded, release, type View } from './tracks.js';

/** A χ² with three degrees of freedom that a still station passes about once in a hundred times. */
const DEPARTED: number = 11;
/** By how much a position that was fitted to the phases is expected to fit them better, in log likelihood. */
const OVERFIT: number = 4;
/** The log likelihood, summed over independent samples, at which the station counts as moved. */
const PROOF: number = 15;
/** The same in shade, whose errors last for hours. */
const SHADED_PROOF: number = 45;
/**
 * Shaded phases also seem to jump together, as satellites come and go. So the fractions must bear a jump out, and where
 * shade is usual it must leave the place by this χ² (tibet-may).
 */
const SHADED_JUMP: number = 75;
/** Shade leaves its errors in the integers and the place for a while after it has passed. */
const SHADE_MEMORY_S: number = 1800;
/** One wrong cycle can move a position this far across, or twice that in height. Unproved, such a departure is no fix. */
const FAR_M: number = 0.075;
/** The share of phases that fit no position. */
const STRAY_SHARE: number = 0.05;

/** One phase, less its ambiguity's whole cycles and the atmosphere. */
interface Fraction {
  track: Track;
  partials: Vector3;
  valueM: number;
  unitM: number;
  varianceM2: number;
}

function fractionsOf({ estimate: { mean }, noise }: Baseline, views: readonly View[]): Fraction[][] {
  const bands = new Map<number, Fraction[]>();
  for (const { link, satellite, tracks, phases } of views) {
    const { common, ionosphere, multipaths } = satellite;
    const { partials, wetMapping } = link.sighting;
    for (const [at, track] of tracks.entries()) {
      const { band, key, biasM, halfCycle } = track;
      const airM = wetMapping * mean[ZENITH] - (ionosphere ? band.dispersion * mean[ionosphere.state] : 0);
      const varianceM2 = common.priorM2 + (multipaths?.get(key)?.priorM2 ?? 0) + (noise?.whiteM2 ?? 0) * link.obliquity;
      const fractions = bands.get(band.index) ?? [];
      bands.set(band.index, fractions);
      fractions.push({
        track,
        partials,
        valueM: phases[at].phaseM - biasM - airM,
        unitM: band.wavelengthM / (halfCycle ? 2 : 1),
        varianceM2,
      });
    }
  }
  return [...bands.values()];
}

/** One band's residuals at a position, about the clock that suits their fractions best, and their log likelihood. */
function fitAt(fractions: readonly Fraction[], enuM: Vector3): { residualsM: number[]; logLikelihood: number } {
  const rangesM = fractions.map(({ valueM, partials }) => valueM - dot(partials, enuM));
  const wrapped = (at: number, clockM: number): number => {
    const { unitM } = fractions[at];
    return rangesM[at] - clockM - unitM * Math.round((rangesM[at] - clockM) / unitM);
  };
  const likelihoodOf = (clockM: number): number =>
    fractions.reduce((sum, { unitM, varianceM2 }, at) => {
      const nearM = Math.abs(wrapped(at, clockM));
      const density = Math.exp(-(nearM ** 2) / (2 * varianceM2)) + Math.exp(-((unitM - nearM) ** 2) / (2 * varianceM2));
      return sum + Math.log(STRAY_SHARE + ((1 - STRAY_SHARE) * density * unitM) / Math.sqrt(2 * Math.PI * varianceM2));
    }, 0);
  const refined = (clockM: number): number => {
    let [sumM, weights] = [0, 0];
    for (const [at, { varianceM2 }] of fractions.entries()) {
      sumM += wrapped(at, clockM) / varianceM2;
      weights += 1 / varianceM2;
    }
    return clockM + sumM / weights;
  };
  const starts = fractions.map((_, at) => at).sort((a, b) => fractions[a].varianceM2 - fractions[b].varianceM2);
  const [best] = starts
    .slice(0, 3)
    .map((at) => refined(rangesM[at]))
    .map((clockM) => ({ clockM, logLikelihood: likelihoodOf(clockM) }))
    .sort((a, b) => b.logLikelihood - a.logLikelihood);
  return { residualsM: rangesM.map((rangeM) => rangeM - best.clockM), logLikelihood: best.logLikelihood };
}

/** The held tracks whose integers differ, at that position, from those of most of their band. */
function slippedAt(fractions: readonly Fraction[], residualsM: readonly number[]): Track[] {
  const held = fractions.flatMap(({ track, unitM, varianceM2 }, at) =>
    isHeld(track) ? [{ track, varianceM2, offM: unitM * Math.round(residualsM[at] / unitM) }] : [],
  );
  const supportOf = (offM: number): number =>
    held.reduce((sum, other) => sum + (Math.abs(other.offM - offM) < 0.01 ? 1 / other.varianceM2 : 0), 0);
  const [usual] = held.toSorted((a, b) => supportOf(b.offM) - supportOf(a.offM));
  return held.filter(({ offM }) => Math.abs(offM - usual.offM) >= 0.01).map(({ track }) => track);
}

/**
 * By how much, in log likelihood, the fractions prefer the estimate's position to the place; and the held tracks that
 * must have slipped if the station is still there.
 */
function testimony(baseline: Baseline, views: readonly View[]): { lead: number; slipped: Track[] } {
  const bands = fractionsOf(baseline, views);
  const [east, north, up] = baseline.place.enuM;
  const fits = bands.map((fractions) => fitAt(fractions, [east, north, up]));
  const gain = bands.reduce(
    (sum, fractions, at) =>
      sum + fitAt(fractions, positionOf(baseline.estimate)).logLikelihood - fits[at].logLikelihood,
    0,
  );
  return {
    // One satellite's bands err together, and count as one witness.
    lead: (gain * views.length) / Math.max(1, views.length, bands.flat().length) - OVERFIT,
    slipped: bands.flatMap((fractions, at) => slippedAt(fractions, fits[at].residualsM)),
  };
}

/** Keeps the place up to date with a fixed position, or lets the integers go that have led away from it. */
export function watchPlace(baseline: Baseline, views: readonly View[], gpsMs: GpsMs, seemsJumped: boolean): void {
  const { estimate, place } = baseline;
  const stepS = Math.min(60, Math.abs(gpsMs - (place.gpsMs ?? 0)) / 1000);
  const misfit = departure(place, estimate, gpsMs);
  const shadedNow = isShaded(views);
  place.shadedShare += ((Number(shadedNow) - place.shadedShare) * stepS) / SHADE_MEMORY_S;
  const mostlyShaded = isMostlyShaded(place);
  const shaded = mostlyShaded || shadedNow;
  const mayHaveJumped = seemsJumped && (!mostlyShaded || misfit > SHADED_JUMP);
  const heard = mayHaveJumped && shaded ? testimony(baseline, views) : undefined;
  const jumped = heard ? heard.lead > OVERFIT : mayHaveJumped;
  if (returnTo(place, estimate, gpsMs, misfit, jumped)) return;
  if (!jumped) learnScatter(baseline.scatter, place, estimate, stepS);
  const [eastM, northM, upM] = place.enuM.map((valueM, axis) => estimate.mean[axis] - valueM);
  const offM = baseline.still || jumped ? 0 : Math.hypot(eastM, northM, upM / 2);
  // Shade can lead phases through whole cycles, and a wave in the ionosphere can lead them as far with the right integers.
  // So a gradual departure must build its case, which clear phases on a short baseline do in one epoch.
  baseline.contested = offM > FAR_M && misfit > DEPARTED / 2;
  if (misfit < DEPARTED || baseline.still) {
    place.against = Math.max(0, place.against - stepS / ERROR_TIME_S);
    followPlace(place, estimate, gpsMs);
    return;
  }
  place.gpsMs = gpsMs;
  const { lead, slipped } = heard ?? testimony(baseline, views);
  place.against = Math.max(0, place.against + (2 * lead * stepS) / ERROR_TIME_S);
  if (place.against > (shaded ? SHADED_PROOF : PROOF)) {
    movePlace(place, estimate, gpsMs);
    baseline.contested = false;
    return;
  }
  if (lead > PROOF && !shaded) baseline.contested = false;
  if (lead > 0) return;
  for (const track of slipped) release(baseline, track, gpsMs);
  holdDatums(baseline, views);
}
