import { deviations } from '../../formats/results/series.js';
import type { Summary } from '../../formats/results/summary.js';
import { norm, subtract } from '../../gnss/frames.js';
import { type LineEnd, lengthChange } from '../../monitor/motion.js';
import type { Overview } from '../../monitor/overview.js';
import type { Estimate } from '../../monitor/trend.js';
import { type Content, html, type Markup, millimetres, table } from '../client/markup.js';
import { type Gathered, timeText, titleOf } from './gathered.js';

/** With more stations than this, each is paired only with its nearest neighbour. */
const MOST_FOR_ALL_PAIRS: number = 10;
const AXES: readonly number[] = [0, 1, 2];

export const KIND_NAMES: Readonly<Record<string, string>> = {
  fiducial: 'fiducial',
  alpha: 'from α',
  direct: 'direct, from two bands',
};

function withDeviations(estimate: Estimate | undefined): Content[] {
  const sd = estimate && deviations(estimate.covariance);
  return AXES.map(
    (axis) => estimate && html`${millimetres(estimate.enu[axis])} <small>± ${millimetres(sd?.[axis])}</small>`,
  );
}

export function movementTable({ baselines }: Summary, { movements }: Overview, gathered: Gathered): Markup {
  const rows = baselines.map(({ to, fixedPercent }) => {
    const { displacement, velocity } = movements.get(to) ?? {};
    return [
      titleOf(gathered, to),
      fixedPercent.toFixed(1),
      displacement && timeText(gathered, displacement.gpsMs),
      ...withDeviations(displacement),
      ...withDeviations(velocity),
    ];
  });
  const units = ['mm', 'mm/day'].flatMap((unit) => ['East', 'North', 'Up'].map((axis) => `#${axis} ${unit}`));
  return table(['Station', '#Fixed %', 'At', ...units], rows);
}

export function lengthTable({ stations, baselines }: Summary, { movements }: Overview): Markup {
  const ends = stations.flatMap(({ id, xyz }): (LineEnd & { id: string })[] => {
    const moved = movements.get(id)?.displacement;
    const isHeld = !baselines.some(({ to }) => to === id);
    return moved || isHeld
      ? [{ id, markerEcefM: xyz, displacementEnuM: moved?.enu, covarianceM2: moved?.covariance }]
      : [];
  });
  const rows = ends.flatMap((to, index) => {
    if (!to.displacementEnuM) return [];
    const apart = (from: LineEnd): number =>
      from === to ? Number.POSITIVE_INFINITY : norm(subtract(from.markerEcefM, to.markerEcefM));
    const partners =
      ends.length <= MOST_FOR_ALL_PAIRS
        ? ends.filter((from, at) => at < index || !from.displacementEnuM)
        : [ends.reduce((best, from) => (apart(from) < apart(best) ? from : best))];
    return partners.map((from) => {
      const { lengthM, changeM, sdM } = lengthChange(from, to);
      return [
        `${from.id}–${to.id}`,
        lengthM.toFixed(3),
        html`${millimetres(changeM)} <small>± ${millimetres(sdM)}</small>`,
      ];
    });
  });
  return table(['Line', '#Length m', '#Change mm'], rows);
}

export function alarmTable(gathered: Gathered): Markup {
  const rows = gathered.alarms.map(({ gpsMs, station, rule, state, level, message }) => [
    timeText(gathered, gpsMs),
    titleOf(gathered, station),
    rule,
    html`<span class="${state === 'raised' ? level : 'good'}">${state}</span>`,
    message,
  ]);
  return table(['Time', 'Station', 'Rule', 'State', '~Why'], rows);
}

/** As in the paper's Table 1. */
function sexagesimal(degrees: number, hemispheres: string): string {
  const steps = Math.round(Math.abs(degrees) * 3600e4);
  const [whole, minutes] = [Math.floor(steps / 3600e4), Math.floor(steps / 60e4) % 60];
  const seconds = ((steps % 60e4) / 1e4).toFixed(4).padStart(7, '0');
  return `${whole}° ${String(minutes).padStart(2, '0')}′ ${seconds}″ ${hemispheres[Number(degrees < 0)]}`;
}

export function coordinateTable({ stations, reference }: Summary): Markup {
  const rows = stations.map(({ id, role, llh, survey }) => [
    id,
    id === reference ? `${role}, reference` : role,
    sexagesimal(llh[0], 'NS'),
    sexagesimal(llh[1], 'EW'),
    llh[2].toFixed(3),
    survey ? `surveyed (${survey.method}), ± ${survey.sdM.toFixed(3)} m` : 'given',
  ]);
  return table(['Station', 'Role', '#Latitude', '#Longitude', '#Height m', 'Position'], rows);
}

export function correctionTable({ corrections }: Summary): Markup {
  const rows = corrections.map((row) => [
    `${row.from}–${row.to}`,
    KIND_NAMES[row.kind],
    row.lengthKm.toFixed(1),
    ...[row.minM, row.maxM, row.meanM, row.sdM].map((valueM) => valueM.toFixed(4)),
    row.doubleDifferences,
    row.rmsAgainstAlphaM?.toFixed(4),
  ]);
  return table(['Baseline', 'Kind', '#km', '#Min m', '#Max m', '#Mean m', '#SD m', '#Count', '#RMS from α m'], rows);
}

export function alphaTable({ alpha, stations }: Summary): Markup {
  const fiducials = stations.filter(({ role }) => role === 'fiducial').map(({ id }) => id);
  const rows = Object.entries(alpha).map(([id, weights]) => [
    id,
    ...fiducials.map((each) => weights[each]?.toFixed(6)),
  ]);
  return table(['Station', ...fiducials.map((id) => `#α of ${id}`)], rows);
}

export function scatterTable({ baselines }: Summary): Markup {
  const rows = baselines.flatMap(({ from, to, lengthKm, comparison, scatterEnuM }) =>
    (
      [
        ['fixed, no corrections', comparison?.uncorrectedEnuM],
        ['fixed, corrected', comparison?.correctedEnuM],
        ['all with a position', scatterEnuM],
      ] as const
    ).flatMap(([name, sdEnuM]) =>
      sdEnuM ? [[`${from}–${to}`, lengthKm.toFixed(1), name, ...sdEnuM.map(millimetres)]] : [],
    ),
  );
  return table(['Baseline', '#km', 'Epochs', '#East mm', '#North mm', '#Up mm'], rows);
}

export function improvementTable({ baselines }: Summary): Markup {
  const gains = baselines.flatMap(({ from, to, comparison }) =>
    comparison ? { name: `${from}–${to}`, percent: [...comparison.improvementPercent] } : [],
  );
  const average = AXES.map((axis) => gains.reduce((sum, { percent }) => sum + percent[axis], 0) / gains.length);
  const rows = [...gains, ...(gains.length > 1 ? [{ name: 'Average', percent: average }] : [])];
  return table(
    ['Baseline', '#East %', '#North %', '#Up %'],
    rows.map(({ name, percent }) => [name, ...percent.map((each) => each.toFixed(1))]),
  );
}
