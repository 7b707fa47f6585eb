// The paper's Table 2 for an inner baseline: its corrections from α, beside those computed from its own two bands.
import type { Epoch } from '../gnss/observation.js';
import type { ArcRules } from './arcs.js';
import { newBaseline } from './baseline/state.js';
import { newFeed, receive } from './feed.js';
import { type End, updateDual } from './fiducials.js';
import { firstHint } from './hints.js';
import type { InnerResult } from './inner.js';
import type { Station } from './network.js';
import { reported, residualsOf } from './residuals.js';
import type { SatelliteCorrection } from './results.js';
import type { StationState } from './state.js';
import type { NetworkView } from './view.js';

export function alphaCorrections({ links, applied }: InnerResult): SatelliteCorrection[] {
  const corrections: SatelliteCorrection[] = [];
  for (const [at, { sighting, uncorrectedM2 }] of links.entries()) {
    const valueM = applied?.atmosphereM[at] ?? Number.NaN;
    if (Number.isNaN(valueM)) continue;
    const elevationRad = Math.asin(sighting.towardsEnu[2]);
    corrections.push({
      satellite: sighting.satellite,
      elevationRad,
      valueM,
      sdM: Math.sqrt(uncorrectedM2),
      fixed: true,
    });
  }
  return corrections;
}

export interface DirectInput {
  station: Station;
  epoch: Epoch;
  base: End;
  view: NetworkView;
  rules: ArcRules;
  sinMask: number;
}

/** The station is solved as if it were a fiducial. Nothing of this enters its position. */
export function directCorrections(state: StationState, input: DirectInput): SatelliteCorrection[] {
  const { station, epoch, base, view, rules, sinMask } = input;
  if (!state.direct) {
    if (!epoch.signals.some(({ code, satellite }) => code[0] > (satellite[0] === 'C' ? '2' : '1'))) return [];
    const feed = { ...newFeed(), originEnuM: state.feed.originEnuM };
    state.direct = { feed, baseline: newBaseline({ dual: true, motion: 'still' }, [firstHint(station)]) };
  }
  const { feed, baseline } = state.direct;
  receive(feed, epoch, view.gpsMs, { ...rules, allBands: true });
  const outcome = updateDual(baseline, { station, sightings: view.latest(station, feed) }, base, view.gpsMs);
  return reported(residualsOf(outcome, baseline.fixed), outcome, sinMask);
}
