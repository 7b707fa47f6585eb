// What a chosen network can and cannot do, in words.

import { ecefToGeodetic, norm, subtract } from '../../gnss/frames.js';
import { type AlphaWeights, alphaWeights } from '../../solver/corrections/alpha.js';
import type { Role, Station } from '../../solver/network.js';
import { table } from '../plain-text.js';
import { overlapMs, type Scan } from '../recordings/scan.js';
import { coverageOf, percent } from './coverage.js';
import { distanceM, type Roles } from './roles.js';
import type { FoundStation } from './stations.js';

/** Within this both ends of a baseline see the same air, and corrections add little. */
const SHORT_BASELINE_M: number = 1000;
/** Beyond this the ionosphere between two stations outgrows what one band can fix without corrections. */
const LONG_BASELINE_M: number = 10_000;
/** Beyond this the ionosphere over a triangle is far from a plane. */
const WIDE_SIDE_M: number = 100_000;
const HIGH_STEP_M: number = 300;
const POOR_COVERAGE: number = 0.8;
/** Headers and code positions are better than this. */
const TABLE_OFF_M: number = 20;

function formatDistance(metres: number): string {
  return metres < 1000 ? `${Math.round(metres)} m` : `${(metres / 1000).toFixed(1)} km`;
}

/** Of the stations whose position is known; none if that of a fiducial is not. */
function weightsOf({ fiducials, inner, reference }: Roles): AlphaWeights | undefined {
  if (fiducials.length === 0 || fiducials.some(({ ecefM }) => !ecefM)) return undefined;
  const as = (role: Role, found: readonly FoundStation[]): Station[] =>
    found.flatMap(({ id, ecefM }) =>
      ecefM ? { id, role, bands: 'all', markerEcefM: ecefM, antennaOffsetEnuM: [0, 0, 0] } : [],
    );
  return alphaWeights({ reference: reference.id, stations: [...as('fiducial', fiducials), ...as('inner', inner)] });
}

/** Each inner station's α weights and its distance from the reference; empty where there are none. */
export function weightTable(roles: Roles): string[] {
  const alpha = weightsOf(roles);
  if (!alpha) return [];
  const rows = roles.inner.flatMap((station) => {
    const weights = alpha.weights.get(station.id)?.map((weight) => weight.toFixed(3));
    return weights ? [[station.id, ...weights, formatDistance(distanceM(station, roles.reference))]] : [];
  });
  return table([['', ...alpha.fiducials, `from ${roles.reference.id}`], ...rows]);
}

export function weaknesses(roles: Roles, scans: readonly Scan[]): string[] {
  return [...dataWeaknesses(roles, scans), ...(weightsOf(roles)?.warnings ?? []), ...shapeWeaknesses(roles)];
}

/** The sentence about these stations, if there are any. */
function about(stations: readonly FoundStation[], sentence: (ids: string) => string): string[] {
  const ids = stations.slice(0, 8).map(({ id }) => id);
  const more = stations.length > ids.length ? ` and ${stations.length - ids.length} more` : '';
  return ids.length > 0 ? [sentence(ids.join(', ') + more)] : [];
}

function dataWeaknesses({ fiducials, inner, reference }: Roles, scans: readonly Scan[]): string[] {
  const all = [...fiducials, ...inner];
  const antennas = new Set(all.flatMap(({ scans: [first] }) => first.station.antennaType?.split(' ')[0] ?? []));
  return [
    ...about(
      all.filter(({ span }) => !scans.some(({ ephemerisSpan }) => overlapMs(span, ephemerisSpan) >= 0)),
      (ids) => `no ephemerides cover the data of ${ids}; add a RINEX navigation file of that day under "navigation"`,
    ),
    ...about(
      all.filter(({ span }) => overlapMs(span, reference.span) < 0),
      (ids) => `the data of ${ids} do not overlap in time with those of ${reference.id}`,
    ),
    ...[...new Set([reference, ...fiducials])].flatMap((station) => {
      const coverage = coverageOf(station, inner);
      const lost =
        station === reference && fiducials.length < 2 ? 'there are no positions' : 'the corrections go without it';
      return coverage < POOR_COVERAGE
        ? `${station.id} has data for only ${percent(coverage)} of the inner stations' period; for the rest ${lost}`
        : [];
    }),
    ...about(
      all.filter(({ ecefM, ownEcefM }) => ecefM && ownEcefM && norm(subtract(ecefM, ownEcefM)) > TABLE_OFF_M),
      (ids) =>
        `the table puts ${ids} over ${TABLE_OFF_M} m from where the recordings do; check its datum, and that its heights are above the ellipsoid and not above sea level`,
    ),
    ...about(
      all.filter(({ ecefM }) => !ecefM),
      (ids) => `no position was found for ${ids}, so the geometry is not fully known`,
    ),
    ...(antennas.size > 1
      ? ['the antennas differ, so heights are off by centimetres unless "antex" names their calibrations']
      : []),
  ];
}

function shapeWeaknesses({ fiducials, inner, reference }: Roles): string[] {
  const sideM = Math.max(0, ...fiducials.flatMap((a) => fiducials.map((b) => distanceM(a, b))));
  const heightM = ({ ecefM }: FoundStation): number => (ecefM ? ecefToGeodetic(ecefM).heightM : Number.NaN);
  const close = inner.every((one) => one.ecefM && distanceM(one, reference) < SHORT_BASELINE_M);
  const few = [
    'no station has two bands, so there is no fiducial and no correction; that is harmless within a kilometre',
    'one fiducial gives no correction for distance; three around the inner stations do',
    'two fiducials correct only along the line between them; a third, to the side, corrects across it',
  ][fiducials.length];
  return [
    ...(few && (fiducials.length === 0 || !close) ? [few] : []),
    ...about(
      inner.filter((one) => fiducials.length < 3 && !one.twoBands && distanceM(one, reference) > LONG_BASELINE_M),
      (ids) => `${ids}: one band over more than ${LONG_BASELINE_M / 1000} km will often stay "float"`,
    ),
    ...(sideM > WIDE_SIDE_M ? [`the fiducials are up to ${formatDistance(sideM)} apart, so expect centimetres`] : []),
    ...about(
      inner.filter((one) => Math.abs(heightM(one) - heightM(reference)) > HIGH_STEP_M),
      (ids) =>
        `${ids}: more than ${HIGH_STEP_M} m above or below ${reference.id}, so the weather will show in the height`,
    ),
  ];
}
