// The stations' table, which is cards on a phone, and the panel of the chosen station.
import type { VelocityJson } from '../../hub/http/json.js';
import type { DisplacementJson, RuleJson, StationJson } from '../../hub/http/state.js';
import { type Content, html, type Markup, millimetres, signed, table } from './markup.js';
import { term } from './terms.js';
import { lengthOfTime } from './timeline.js';
import { shownTime, zonedTime } from './zone.js';

const TONES: Readonly<Record<StationJson['state'], string>> = {
  alarm: 'critical',
  unwatched: 'unwatched',
  'over limit': 'warning',
  attention: 'warning',
  muted: 'faint',
  asleep: 'faint',
  ok: 'good',
};
const LEVELS: readonly (string | undefined)[] = ['critical', 'warning', 'info', undefined];

export function isSolved({ role, reference }: StationJson): boolean {
  return role === 'inner' && !reference;
}

export function titleOf({ id, label }: StationJson): string {
  return label && label !== id ? `${label} (${id})` : id;
}

/** The class that colours a station. Only one that is watched and has nothing amiss is green. */
export function toneOf({ state, level }: StationJson): string {
  return level ?? TONES[state];
}

/** How far its nearest limit is used up. */
function shareOfLimit({ rules, alarms }: StationJson): number {
  return Math.max(0, ...rules.map(({ rule, now }) => (now && alarms.includes(rule) ? now.value / now.limit : 0)));
}

/** The gravest first. Among equals, those that can move come first, in the configuration's order. */
export function worstFirst(stations: readonly StationJson[]): StationJson[] {
  const order = Object.keys(TONES);
  return [...stations].sort(
    (one, other) =>
      order.indexOf(one.state) - order.indexOf(other.state) ||
      LEVELS.indexOf(one.level) - LEVELS.indexOf(other.level) ||
      shareOfLimit(other) - shareOfLimit(one) ||
      Number(isSolved(other)) - Number(isSolved(one)),
  );
}

function statePill(station: StationJson): Markup {
  const { state, level, muted, watched } = station;
  const word = { alarm: `${level} alarm`, unwatched: 'not watched' }[state as string] ?? state;
  const more = [state === 'alarm' && !watched && 'not watched', muted && state !== 'muted' && 'muted'].filter(Boolean);
  return html`<span class="pill ${toneOf(station)}">${[word, ...more].join(' · ')}</span>`;
}

function solutionCell(station: StationJson): Content {
  const { solution, fiducial, health } = station;
  const satellites = solution?.satellites ?? fiducial?.fixedSatellites ?? health?.satellites;
  if (!solution && isSolved(station)) return 'none yet';
  const correction =
    solution && { full: '', partial: ', partly corrected', none: ', uncorrected' }[solution.correction];
  const tone = solution && solution.status !== 'fixed' && 'warning';
  return html`<span class="${tone}">${term(solution?.status ?? 'held')}</span> <small>${satellites !== undefined && `${satellites} sat.`}${correction}</small>`;
}

function speedCell({ enuMmPerDay, sdEnuMmPerDay }: VelocityJson): Markup {
  const speed = Math.hypot(...enuMmPerDay);
  const sd = Math.hypot(...enuMmPerDay.map((part, axis) => part * sdEnuMmPerDay[axis])) / (speed || 1);
  const decimals = sd < 10 ? 1 : 0;
  return html`${speed.toFixed(decimals)} <small>± ${sd.toFixed(decimals)}</small>`;
}

function averagedText({ averaged }: DisplacementJson): string {
  if (!averaged) return '';
  return averaged.epochs === 1 ? '1 epoch' : `${averaged.epochs} epochs, ${lengthOfTime(averaged.spanS)}`;
}

function healthFacts({ health }: StationJson): string {
  const { batteryV, cn0DbHz, spoolDepth, diskFreeMb, temperatureC, version } = health ?? {};
  const facts = [
    batteryV !== undefined && `${batteryV.toFixed(1)} V`,
    cn0DbHz !== undefined && `${Math.round(cn0DbHz)} dB-Hz`,
    spoolDepth !== undefined && `${spoolDepth} unsent`,
    diskFreeMb !== undefined && `${(diskFreeMb / 1000).toFixed(1)} GB free`,
    temperatureC !== undefined && `${Math.round(temperatureC)} °C`,
    version && `v${version}`,
  ];
  return facts.filter(Boolean).join(' · ');
}

function stationRow(station: StationJson, isChosen: boolean): Markup {
  const { id, label, role, reference, displacement: moved, velocity, reasons, lastEpoch, stale } = station;
  const batteryV = station.health?.batteryV;
  const amount = (name: string, valueM?: number, sdM?: number): Markup =>
    html`<td class="number amount" data-label="${name} mm">${valueM !== undefined && html`<b>${millimetres(valueM)}</b> <small>± ${millimetres(sdM)}</small>`}</td>`;
  // A displacement that is not of the present must not pass for it.
  const isOld = moved && (stale || station.solution?.status !== 'fixed');
  const basis = moved
    ? html`${averagedText(moved)}${isOld && html` <span class="warning">until ${shownTime(moved.gpsTime)}</span>`}`
    : stale && (lastEpoch ? `last data ${shownTime(lastEpoch.gpsTime)}` : 'no data yet');
  const along =
    moved?.alongM !== undefined && html`<small>${millimetres(moved.alongM)} mm along ${station.bearingDeg}°</small> `;
  return html`<tr class="${isChosen && 'chosen'} ${isOld && 'old'}" data-station="${id}" tabindex="0">
<td class="who"><b>${label ?? id}</b> <small>${label && `${id} · `}${reference ? 'reference' : role}</small></td><td class="state">${statePill(station)}</td>
${amount('East', moved?.eastM, moved?.sdEastM)}${amount('North', moved?.northM, moved?.sdNorthM)}${amount('Up', moved?.upM, moved?.sdUpM)}
<td class="number amount" data-label="mm/day">${velocity && speedCell(velocity)}</td><td class="basis"><small>${basis}</small></td><td class="solution">${solutionCell(station)}</td>
<td class="prose remarks">${reasons.map((reason) => html`<div>${reason}</div>`)}${along}${batteryV !== undefined && html`<small>battery ${batteryV.toFixed(1)} V</small>`}</td></tr>`;
}

export function stationTable(stations: readonly StationJson[], chosenId: string | undefined): Markup {
  const numbers = ['East mm', 'North mm', 'Up mm', 'mm/day'].map((heading) => html`<th class="number">${heading}</th>`);
  return html`<table><thead><tr><th>Station</th><th>State</th>${numbers}<th>Mean of</th><th>Solution</th><th>Remarks</th></tr></thead>
<tbody>${stations.map((station) => stationRow(station, station.id === chosenId))}</tbody></table>`;
}

function ruleRows({ rule, level, unit = '', limits, now, detectable, learning }: RuleJson): Content[][] {
  return limits.map(({ direction, limit }, index) => {
    const found = detectable.find((each) => each.direction === direction && each.limit === limit);
    const steps = found && [found.tenMinutes, found.hour, found.day].map((value) => value?.toFixed(1) ?? '–');
    const smallest = found?.window === undefined ? steps?.join(' / ') : `${found.window.toFixed(1)} over its window`;
    const isNow = now ? now.direction === direction && now.limit === limit : index === 0;
    return [
      index === 0 && html`<b>${rule}</b> <small>${level}</small>`,
      `${direction} ${signed(limit)} ${unit}`,
      isNow &&
        (now
          ? html`${signed(now.value.toFixed(1))}${now.sd !== undefined && html` <small>± ${now.sd.toFixed(1)}</small>`}`
          : html`<span class="unwatched">not judged</span>`),
      html`<span class="${found?.warning && 'warning'}">${smallest}</span>${found && learning && html` <small>still learning its noise</small>`}${found?.warning && html`<div class="warning"><small>${found.warning}</small></div>`}`,
    ];
  });
}

/** `mayAct` is false for a token that only reads. */
export function stationHead(station: StationJson, mayAct: boolean): Markup {
  const button = (action: string, text: string): Markup =>
    html`<button type="button" data-action="${action}" data-of="${station.id}">${text}</button>`;
  const buttons = [
    isSolved(station) && [button('zero', 'Set a new zero'), button('event', 'Record an event')],
    station.muted ? button('unmute', 'End the mute') : button('mute', 'Mute'),
  ];
  return html`<h2>${titleOf(station)}</h2><div class="buttons">${mayAct && buttons}</div>`;
}

export function stationDetail(station: StationJson): Markup {
  const { note, muted, rules, zero, zeroMaturing, lastEpoch } = station;
  const headings = ['Rule', 'Limit', '#Now', '~Smallest detectable, in 10 min / an hour / a day'];
  const facts = [
    lastEpoch && `last epoch ${zonedTime(lastEpoch.gpsTime)}`,
    healthFacts(station),
    isSolved(station) && (zero ? zeroMaturing && 'its zero still improves' : 'it has no zero yet'),
  ];
  return html`${note && html`<p class="note">${note}</p>`}
${muted && html`<p class="warning">Muted by ${muted.by} until ${zonedTime(muted.until.gpsTime)}${muted.comment && `: ${muted.comment}`}. Nothing is sent of it.</p>`}
${rules.length > 0 && html`<div class="scrolls">${table(headings, rules.flatMap(ruleRows))}</div>`}
<p><small>${facts.filter(Boolean).join(' · ')}</small></p>`;
}
