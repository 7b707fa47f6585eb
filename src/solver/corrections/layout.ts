// What the places of the stations decide, once: which fiducials serve, and how each inner baseline depends on them.
import { InputError } from '../../errors.js';
import { heightKm, separationOf } from '../baseline/structure.js';
import type { Network, Station } from '../network.js';
import { alphaWeights } from './alpha.js';
import type { Weighting } from './corrections.js';

export interface InnerLayout extends Weighting {
  station: Station;
  /** How much atmosphere the corrected baseline keeps, as a `separation`. */
  apart: number;
}

export interface Layout {
  reference: Station;
  /** Those that give corrections: two or more, or none. */
  fiducials: Station[];
  inner: InnerLayout[];
  /** The α of each fiducial's own place. With four or more they differ from the fiducial by the plane's misfit. */
  ownAlphas: number[][];
}

export function layoutOf(network: Network, corrections: boolean): Layout {
  const reference = network.stations.find(({ id }) => id === network.reference);
  if (!reference) throw new InputError(`the reference ${network.reference} is not among the network's stations`);
  const all = network.stations.filter(({ role }) => role === 'fiducial');
  const fiducials = corrections && all.length > 1 ? all : [];
  const inner = network.stations.filter((station) => station.role === 'inner' && station !== reference);
  const alphasOf = (stations: readonly Station[]): number[][] => {
    const places = stations.map((station, at): Station => ({ ...station, id: String(at), role: 'inner' }));
    return [...alphaWeights({ ...network, stations: [...fiducials, ...places] }).weights.values()];
  };
  // Equation 6 has an inner station for its base. Equation 2 has the fiducials' own weighted mean.
  const hasBase = reference.role === 'inner' || fiducials.length === 0;
  const [referenceAlphas] = alphasOf([reference]);
  return {
    reference,
    fiducials,
    ownAlphas: alphasOf(fiducials),
    inner: alphasOf(inner).map((own, at): InnerLayout => {
      const alphas = hasBase ? own.map((alpha, index) => alpha - referenceAlphas[index]) : own;
      const terms = fiducials.map((fiducial, index): [Station, number] => [fiducial, -alphas[index]]);
      terms.push([inner[at], 1], [reference, hasBase ? -1 : 0]);
      const riseKm = terms.reduce((sum, [station, weight]) => sum + weight * heightKm(station), 0);
      return { station: inner[at], alphas, riseKm, apart: separationOf(terms) };
    }),
  };
}
