// The fiducials' sessions all count from one of them, the anchor, whichever is the live solver's master at the time.
import { add, scale, type Vector3 } from '../../gnss/frames.js';
import { mixed } from '../algebra/covariance.js';
import type { BaselineEpoch } from '../baseline/observed.js';
import type { Network } from '../network.js';
import { type Difference, Link } from '../reduction/difference.js';
import type { Session } from './session.js';

/** The reference if that is a fiducial, or else the first fiducial. */
export function anchorOf({ reference, stations }: Network): string | undefined {
  const fiducials = stations.filter(({ role }) => role === 'fiducial');
  return (fiducials.find(({ id }) => id === reference) ?? fiducials[0])?.id;
}

/** Every inner station but the reference, and the fiducials where there are two or more. */
export function stationsWithSessions({ reference, stations }: Network): string[] {
  const several = stations.filter(({ role }) => role === 'fiducial').length > 1;
  return stations.filter(({ id, role }) => (role === 'fiducial' ? several : id !== reference)).map(({ id }) => id);
}

/** One fiducial's baseline from the anchor, out of those from the master. */
export function fromAnchor(
  station: string,
  anchor: string,
  baselines: ReadonlyMap<string, BaselineEpoch>,
): BaselineEpoch | undefined {
  const [own, via] = [baselines.get(station), baselines.get(anchor)];
  if (own?.base === anchor) return own;
  if (!via || (own ? own.base !== via.base || own.gpsMs !== via.gpsMs : via.base !== station)) return undefined;
  const links = via.links.flatMap((link) => {
    const first = own?.links.find(({ sighting }) => sighting.slot === link.sighting.slot);
    if (own && !first) return [];
    const differences = link.differences.flatMap((less) => {
      const from = first ? first.differences.find(({ key }) => key === less.key) : noDifference(less);
      return from ? [subtracted(from, less)] : [];
    });
    return [new Link((first ?? link).sighting, differences, Math.max(link.weakness, first?.weakness ?? 1))];
  });
  const expected = own && own.expected.distanceM > via.expected.distanceM ? own.expected : via.expected;
  return { station, base: anchor, gpsMs: via.gpsMs, links, originEnuM: own?.originEnuM ?? [0, 0, 0], expected };
}

/** The master's own signal, less itself. */
function noDifference(other: Difference): Difference {
  return { ...other, phaseM: 0, rangeM: 0, arc: other.baseArc, halfCycle: false };
}

function subtracted(from: Difference, less: Difference): Difference {
  const halfCycle = from.halfCycle || less.halfCycle;
  return {
    ...from,
    phaseM: from.phaseM - less.phaseM,
    rangeM: from.rangeM - less.rangeM,
    baseArc: less.arc,
    halfCycle,
  };
}

/** The anchor's own session, against the mean of the other fiducials. Undefined unless all have one: the mean would step. */
export function anchorSession(anchor: string, others: readonly Session[], count: number): Session | undefined {
  if (count === 0 || others.length < count) return undefined;
  const reversed = (pick: (session: Session) => Vector3): Vector3 => scale(others.map(pick).reduce(add), -1 / count);
  const { step: _, ...first } = others[0];
  // Half of a baseline's variance is the anchor's own, which no number of others takes away.
  const share = (1 + 1 / count) / 2 / count;
  return {
    ...first,
    station: anchor,
    status: others.every(({ status }) => status === 'fixed') ? 'fixed' : 'float',
    enuM: reversed(({ enuM }) => enuM),
    covarianceM2: mixed(
      others.map(({ covarianceM2 }) => covarianceM2).reduce((a, b) => mixed(a, 1, b, 1)),
      share,
    ),
    lowestEnuM: reversed(({ highestEnuM }) => highestEnuM),
    highestEnuM: reversed(({ lowestEnuM }) => lowestEnuM),
  };
}
