// The opening of a report: what moved, what was not watched, and what was taken out.
import { RAD_PER_DEG } from '../../gnss/constants.js';
import { MS_PER_MINUTE } from '../../gnss/time.js';
import { toAxes } from '../../monitor/axes.js';
import type { Overview } from '../../monitor/overview.js';
import { isMovementRule, zeroSettingOf } from '../../monitor/settings.js';
import { html, type Markup, millimetres, signed, table } from '../client/markup.js';
import { lengthOfTime } from '../client/timeline.js';
import type { Change } from './change.js';
import { changeOf, type Gathered, type StationRecord, timeText, titleOf } from './gathered.js';

export interface Outcome {
  id: string;
  isHeld: boolean;
  change?: Change;
  /** The rules that were raised. */
  raised: string[];
  /** When and why it was not watched, in words. */
  unwatched: string[];
}

/** A shorter loss of fix, such as that of the first minutes, is routine. */
const NOTABLE_LOSS_MS: number = 10 * MS_PER_MINUTE;
const MOST_NAMED: number = 6;
const FINDINGS: readonly (string | undefined)[] = ['moved', 'may have moved', undefined, 'still'];

function unwatchedOf(gathered: Gathered, id: string, record: StationRecord, { movements }: Overview): string[] {
  const { settings, firstMs, lastMs } = gathered;
  const rules = settings.alarms.filter((rule) => isMovementRule(rule) && (rule.stations?.includes(id) ?? true));
  const { fromMs: zeroFromMs = 0 } = zeroSettingOf(settings, id);
  const losses = record.coverage.losses();
  const isNotable = losses.reduce((sum, { totalMs }) => sum + totalMs, 0) > NOTABLE_LOSS_MS;
  const lossTexts = losses.map(({ totalMs, longest: { cause, fromMs, toMs } }) => {
    const share = Math.max(0.1, Math.min(100, (100 * totalMs) / (lastMs - firstMs))).toFixed(1);
    const when = `${totalMs > toMs - fromMs ? 'longest ' : ''}from ${timeText(gathered, fromMs)} to ${timeText(gathered, toMs)}`;
    return `${cause} for ${lengthOfTime(totalMs / 1000)} (${share} %), ${when}`;
  });
  const needsZero = rules.some(({ condition }) => condition.kind === 'displacement');
  const lacksZero = needsZero && !movements.get(id)?.zeroEnuM;
  const zeroStart = `its zero starts at ${timeText(gathered, zeroFromMs)}`;
  return [
    ...(rules.length === 0 && settings.alarms.length > 0 ? ['no rule of movement covers it'] : []),
    ...(lacksZero ? [zeroFromMs > firstMs ? `it has no zero: ${zeroStart}` : 'it has no zero'] : []),
    ...(isNotable ? lossTexts : []),
  ];
}

/** The monitor knows a station's noise better than two ends can, so a displacement that it raised and still holds is a movement. */
function withAlarms(
  change: Change | undefined,
  id: string,
  { firstMs }: Gathered,
  { alarms }: Overview,
): Change | undefined {
  const isRaised = alarms.some(
    ({ station, kind, state, gpsMs }) =>
      station === id && kind === 'displacement' && state === 'raised' && gpsMs >= firstMs,
  );
  return change && isRaised ? { ...change, finding: 'moved' } : change;
}

/** Those that moved first, the farthest at the top. */
export function outcomesOf(gathered: Gathered, overview: Overview): Outcome[] {
  const outcomes = [...gathered.stations].map(
    ([id, record]): Outcome => ({
      id,
      isHeld: record.isHeld,
      change: withAlarms(changeOf(gathered, id, record), id, gathered, overview),
      raised: [...(gathered.raised.get(id) ?? [])],
      unwatched: record.isHeld ? [] : unwatchedOf(gathered, id, record, overview),
    }),
  );
  const rank = ({ change }: Outcome): number => FINDINGS.indexOf(change?.finding);
  const sizeM = ({ change }: Outcome): number =>
    change && change.finding !== 'still' ? Math.hypot(...change.enuM) : 0;
  return outcomes
    .filter(({ isHeld, change }) => !isHeld || change)
    .sort(
      (one, other) => rank(one) - rank(other) || sizeM(other) - sizeM(one) || Number(one.isHeld) - Number(other.isHeld),
    );
}

/** Such as `52.1 mm towards 135°, and 8.0 mm down`. */
function movementText({ enuM: [east, north, up] }: Change): string {
  const bearingDeg = Math.round(Math.atan2(east, north) / RAD_PER_DEG + 360) % 360;
  return `${millimetres(Math.hypot(east, north))} mm towards ${bearingDeg}°, and ${millimetres(Math.abs(up))} mm ${up < 0 ? 'down' : 'up'}`;
}

function listed(items: readonly string[], separator: string = ', '): string {
  return (
    items.slice(0, MOST_NAMED).join(separator) +
    (items.length > MOST_NAMED ? ` and ${items.length - MOST_NAMED} more` : '')
  );
}

/** The verdict in a few sentences, each with the class that colours it. */
export function verdictLines(gathered: Gathered, outcomes: readonly Outcome[]): { tone: string; text: string }[] {
  const { settings, raised, firstMs, lastMs } = gathered;
  const name = ({ id }: { id: string }): string => titleOf(gathered, id);
  const found = (finding: Change['finding']): string[] =>
    outcomes.flatMap((each) =>
      each.change?.finding === finding ? `${name(each)} ${finding} ${movementText(each.change)}` : [],
    );
  const [moved, doubtful] = [found('moved'), found('may have moved')];
  const inner = outcomes.filter(({ isHeld }) => !isHeld);
  const unmeasured = inner.filter(({ change }) => !change);
  const unwatched = inner.filter((each) => each.unwatched.length > 0);
  const still = inner.filter(({ change }) => change?.finding === 'still').length;
  const alarms = [...raised].map(([id, rules]) => `${[...rules].join(', ')} at ${name({ id })}`);
  const events = settings.events.filter(({ gpsMs }) => gpsMs >= firstMs && gpsMs <= lastMs);
  const isCalm = still === inner.length && unwatched.length + alarms.length + moved.length === 0;
  const lines: [tone: string, text: string | false][] = [
    ['critical', moved.length > 0 && `${listed(moved, '; ')}.`],
    ['warning', doubtful.length > 0 && `${listed(doubtful, '; ')}.`],
    [
      isCalm ? 'good' : '',
      still > 0 &&
        `No movement beyond the noise at ${still} of ${inner.length} inner station${inner.length === 1 ? '' : 's'}.`,
    ],
    [
      'unwatched',
      unmeasured.length > 0 && `Nothing can be said of ${listed(unmeasured.map(name))}, for want of fixed solutions.`,
    ],
    ['critical', alarms.length > 0 && `Alarms: ${listed(alarms, '; ')}.`],
    ['', alarms.length === 0 && (settings.alarms.length > 0 ? 'No alarm was raised.' : 'No alarm rules are set.')],
    ['unwatched', unwatched.length > 0 && `Not watched for all or part of the period: ${listed(unwatched.map(name))}.`],
    [
      '',
      events.length > 0 &&
        `Events were taken out at ${listed([...new Set(events.map(({ station }) => name({ id: station })))])}.`,
    ],
  ];
  return lines.flatMap(([tone, text]) => (text ? { tone, text } : []));
}

export function changeTable(gathered: Gathered, outcomes: readonly Outcome[]): Markup {
  const rows = outcomes.map(({ id, isHeld, change }) => {
    const name = html`${titleOf(gathered, id)}${isHeld && html` <small>fiducial</small>`}`;
    if (!change) return [name, html`<span class="unwatched">not measured</span>`, '', '', '', '', ''];
    const { finding, enuM, sdM, sigmas, start, end } = change;
    const bearingDeg = gathered.settings.bearingsDeg?.get(id);
    const [along, across] = bearingDeg === undefined ? [] : toAxes(enuM, bearingDeg).map(millimetres);
    return [
      name,
      html`<b class="${{ moved: 'critical', 'may have moved': 'warning', still: 'faint' }[finding]}">${finding}</b>`,
      ...enuM.map((valueM, axis) => html`${millimetres(valueM)} <small>± ${millimetres(sdM[axis])}</small>`),
      sigmas.toFixed(sigmas < 10 ? 1 : 0),
      html`<small>${timeText(gathered, start.gpsMs)} to ${timeText(gathered, end.gpsMs)}${along && `; ${along} mm along ${bearingDeg}°, ${across} mm across`}</small>`,
    ];
  });
  return table(['Station', 'Finding', '#East mm', '#North mm', '#Up mm', '#σ', '~Between'], rows);
}

export function unwatchedTable(gathered: Gathered, outcomes: readonly Outcome[]): Markup | undefined {
  const rows = outcomes.flatMap(({ id, unwatched }) =>
    unwatched.map((why, index) => [index === 0 && titleOf(gathered, id), why]),
  );
  return rows.length > 0 ? table(['Station', '~When, and why'], rows) : undefined;
}

/** Earlier events are applied too, since the zero may lie before them. */
export function eventTable(gathered: Gathered): Markup | undefined {
  const rows = gathered.settings.events
    .filter(({ gpsMs }) => gpsMs <= gathered.lastMs)
    .map(({ gpsMs, station, offsetEnuM, note }) => [
      html`${timeText(gathered, gpsMs)}${gpsMs < gathered.firstMs && html` <small>before the period</small>`}`,
      titleOf(gathered, station),
      ...offsetEnuM.map(millimetres),
      note,
    ]);
  return rows.length > 0 ? table(['Time', 'Station', '#East mm', '#North mm', '#Up mm', '~Note'], rows) : undefined;
}

export function detectableTable(gathered: Gathered, { movements }: Overview): Markup | undefined {
  const rows = [...movements].flatMap(([id, { rules = [] }]) =>
    rules.flatMap(({ rule, unit, detectable, learning }) => {
      const name = [titleOf(gathered, id), rule];
      if (detectable.length === 0)
        return [[...name, '', '', '', '', '', html`<span class="unwatched">cannot be judged</span>`]];
      return detectable.map(({ direction, limit, tenMinutes, hour, day, window, warning }) => [
        ...name,
        `${direction} ${signed(limit)} ${unit}`,
        ...[tenMinutes, hour, day, window].map((value) => value?.toFixed(1)),
        warning ? html`<span class="warning">the limit lies below this</span>` : learning && 'still learning its noise',
      ]);
    }),
  );
  return rows.length > 0
    ? table(['Station', 'Rule', 'Limit', '#In 10 min', '#In an hour', '#In a day', '#Over its window', ''], rows)
    : undefined;
}
