// A satellite that the base cannot see still joins the inner stations that can. One of them, with its own position and
// clock taken out, stands in for the base; the joint adjustment then treats the signal's term as unknown.
import { dot } from '../../gnss/frames.js';
import { median } from '../algebra/statistics.js';
import { positionOf, ZENITH } from '../baseline/state.js';
import { clocksOf, type Outcome } from '../baseline/update.js';
import type { Reading } from '../reduction/arcs.js';
import { type Link, linksBetween } from '../reduction/difference.js';
import { type Sighting, shifted } from '../reduction/reduce.js';
import type { Phase } from './adjustment.js';

export interface Loan {
  /** As the base would have made them. */
  sightings: Sighting[];
  /** The lender's own part in the joint adjustment. */
  phases: Phase[];
}

/**
 * Whatever is wrong at the lender passes into what it lends. So a borrower allows each such satellite a slow error of this
 * variance, and no station can lead another away.
 */
const LENT_M2: number = 0.05 ** 2;

export function distrustLent(links: readonly Link[], base: readonly Sighting[]): void {
  const lent = missingFrom(
    base,
    links.map(({ sighting }) => sighting),
  );
  for (const link of links) if (lent.includes(link.sighting)) link.uncorrectedM2 += LENT_M2;
}

export function missingFrom(base: readonly Sighting[], sightings: readonly Sighting[]): Sighting[] {
  let at = 0;
  return sightings.filter(({ slot }) => {
    while (at < base.length && base[at].slot < slot) at++;
    return at === base.length || base[at].slot !== slot;
  });
}

/** Each inner station numbers its own arcs, so a lent one is renamed: unlike any of the base's, or of another lender. */
function lentArc(lender: string, arc: number): number {
  let hash = arc;
  for (let at = 0; at < lender.length; at++) hash = Math.imul(hash, 16_777_619) ^ lender.charCodeAt(at);
  return hash | -(2 ** 30);
}

/** `correct` subtracts the lender's corrections from links. */
export function lend(
  lender: string,
  missing: readonly Sighting[],
  outcome: Outcome,
  whiteM2: number,
  correct: (links: Link[]) => void,
): Loan {
  const { estimate, rows, views } = outcome;
  const clocksM = clocksOf(outcome);
  const codeClockM = median(views.map(({ link }) => link.differences[0].rangeM).filter(Number.isFinite));
  // Against themselves they differ by nothing, so these links come to hold the corrections alone.
  const links = linksBetween(missing, missing);
  correct(links);
  const loan: Loan = { sightings: [], phases: [] };
  for (const { sighting, differences, obliquity, weakness } of links) {
    const { partials, wetMapping } = sighting;
    const positionM = dot(partials, positionOf(estimate));
    const ownM = positionM + wetMapping * estimate.mean[ZENITH];
    const readings: Reading[] = [];
    for (const [at, { band, key, phaseM, rangeM }] of differences.entries()) {
      if (Number.isNaN(phaseM) || !rows.some(({ group }) => group === band.index)) continue;
      const clockM = clocksM[band.index];
      const reading = shifted(sighting.readings[at], phaseM - ownM - clockM, rangeM - ownM - codeClockM);
      reading.arc = lentArc(lender, reading.arc);
      readings.push(reading);
      const varianceM2 = whiteM2 * obliquity * weakness;
      loan.phases.push({ key, group: band.index, partials, valueM: positionM + clockM, varianceM2 });
    }
    if (readings.length > 0) loan.sightings.push({ ...sighting, readings });
  }
  return loan;
}
