// The paper's Table 2 for an inner baseline: its corrections from α, beside those computed from its own two bands.
import type { NetworkEpoch } from '../gnss/observation.js';
import { firstPlace } from './baseline/place.js';
import { newBaseline } from './baseline/state.js';
import { type End, updateDual } from './fiducials/network.js';
import { reported, residualsOf } from './fiducials/residuals.js';
import type { InnerResult } from './inner/epoch.js';
import type { Station } from './network.js';
import { newFeed, receive } from './reduction/feed.js';
import type { NetworkView } from './reduction/view.js';
import type { BaselineCorrections, SatelliteCorrection } from './results.js';
import type { Stations } from './stations.js';

export interface ComparisonInput {
  stations: Stations;
  epoch: NetworkEpoch;
  base: End;
  view: NetworkView;
  sinMask: number;
}

export function compare(station: Station, inner: InnerResult, input: ComparisonInput): BaselineCorrections[] {
  const ends = { from: input.base.station.id, to: station.id };
  const both: BaselineCorrections[] = [
    { ...ends, kind: 'alpha', satellites: alphaCorrections(inner) },
    { ...ends, kind: 'direct', satellites: directCorrections(station, input) },
  ];
  return both.filter(({ satellites }) => satellites.length > 0);
}

function alphaCorrections({ links, applied }: InnerResult): SatelliteCorrection[] {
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

/** The station is solved as if it were a fiducial. Nothing of this enters its position. */
function directCorrections(station: Station, input: ComparisonInput): SatelliteCorrection[] {
  const { stations, base, view, sinMask } = input;
  const epoch = input.epoch.stations.get(station.id);
  if (!epoch || stations.feedOf(base.station).latest?.gpsMs !== view.gpsMs) return [];
  const state = stations.stateOf(station);
  if (!state.direct) {
    if (!epoch.signals.some(({ code, satellite }) => code[0] > (satellite[0] === 'C' ? '2' : '1'))) return [];
    const feed = { ...newFeed(), originEnuM: state.feed.originEnuM };
    state.direct = { feed, baseline: newBaseline({ dual: true, still: true }, firstPlace(station)) };
  }
  const { feed, baseline } = state.direct;
  receive(feed, epoch, view.gpsMs, { ...stations.rulesOf(station), allBands: true });
  const outcome = updateDual(baseline, { station, sightings: view.latest(station, feed) }, base, view.gpsMs);
  return reported(residualsOf(outcome, baseline.fixed), outcome, sinMask);
}
