import type { AlarmJson, VelocityJson } from '../../hub/http/json.js';
import type { StationJson, StatusJson } from '../../hub/http/state.js';
import type { MapStation } from './map.js';
import { type Content, html, type Markup, millimetres, table, tableParts } from './markup.js';
import { lengthOfTime, readable } from './timeline.js';

const LEVELS: readonly string[] = ['critical', 'warning', 'info'];

/** The gravest first, and the newest among equals. */
export function raisedAlarms(alarms: readonly AlarmJson[]): AlarmJson[] {
  const rank = ({ level }: AlarmJson): number => LEVELS.indexOf(level);
  return alarms
    .filter(({ state }) => state === 'raised')
    .sort((a, b) => rank(a) - rank(b) || b.gpsTime.localeCompare(a.gpsTime));
}

/** Why the page cannot be trusted to show the present, if it cannot. `unreachableS` counts from the last answer. */
export function staleness(status: StatusJson | undefined, unreachableS: number | undefined): string | undefined {
  const last = status?.latest ? ` The last result is of ${readable(status.latest.gpsTime)} GPS.` : '';
  if (!status || unreachableS !== undefined) {
    return `Stale: the hub has not answered for ${lengthOfTime(unreachableS ?? 0)}.${last}`;
  }
  if (!status.latest) return 'No results yet: the hub is waiting for data.';
  if (status.ageS > status.staleAfterS) return `Stale: no new results for ${lengthOfTime(status.ageS)}.${last}`;
  return status.stale ? `Not live: these results come from stored data.${last}` : undefined;
}

function alarmNotice({ station, rule, level, message, gpsTime, acknowledged }: AlarmJson): Markup {
  const action = acknowledged
    ? html`<small>acknowledged by ${acknowledged.by}</small>`
    : html`<button type="button" data-acknowledge="${station}/${encodeURIComponent(rule)}">Acknowledge</button>`;
  return html`<p class="notice ${level}"><b data-station="${station}">${level.toUpperCase()} · ${station} · ${rule}</b><span>${message} <small>at ${readable(gpsTime)} GPS</small></span>${action}</p>`;
}

/** The answer to "is the ground moving?". It says that all is well only when it can know. */
export function verdict(
  status: StatusJson,
  stations: readonly StationJson[],
  raised: readonly AlarmJson[],
  isStale: boolean,
): Markup {
  const notice = (tone: string, title: string, text: string): Markup =>
    html`<p class="notice ${tone}"><b>${title}</b><span>${text}</span></p>`;
  const inner = stations.filter(isSolved);
  const seen = inner.filter(({ stale, solution }) => !stale && solution?.status === 'fixed').length;
  const count = `${seen} of ${inner.length} inner ${inner.length === 1 ? 'station has' : 'stations have'} a fixed solution now.`;
  const calm =
    status.rules.length === 0
      ? notice('faint', 'No alarm rules', `${count} Add "alarms" to network.yaml to be told of movement.`)
      : notice(seen === inner.length ? 'good' : 'faint', 'No alarm is raised', count);
  return html`${raised.map(alarmNotice)}${raised.length === 0 && !isStale && calm}${status.problems.map((problem) => notice('warning', 'Hub', problem))}`;
}

export function isSolved({ role, reference }: StationJson): boolean {
  return role === 'inner' && !reference;
}

export function mapStations(stations: readonly StationJson[], raised: readonly AlarmJson[]): MapStation[] {
  return stations.flatMap(({ id, role, position, displacement, stale }) => {
    const tone = raised.find(({ station }) => station === id)?.level ?? (stale ? 'faint' : 'good');
    return position ? { id, role, ...position, tone, displacement } : [];
  });
}

function stateCell({ stale, health }: StationJson): Markup {
  const reported = health && health.state !== 'ok' ? health.state : undefined;
  const isDown = reported === 'offline' || reported === 'fault';
  const [tone, word] = isDown
    ? ['critical', reported]
    : stale
      ? ['critical', 'stale']
      : reported
        ? ['warning', reported]
        : ['good', 'ok'];
  return html`<span class="pill ${tone}">${word}</span>`;
}

function solutionCell({ solution, fiducial, stale }: StationJson): Content {
  if (fiducial?.moved) return html`<span class="critical">has moved</span>`;
  if (!solution) return html`<span class="faint">held</span>`;
  const tone = stale ? 'faint' : solution.status === 'fixed' ? 'good' : 'warning';
  const correction = { full: 'corrected', partial: 'partly corrected', none: 'uncorrected' }[solution.correction];
  return html`<span class="${tone}">${solution.status}</span> <small>${solution.reason ?? correction}</small>`;
}

function speedCell({ enuMmPerDay, sdEnuMmPerDay }: VelocityJson): Markup {
  const speed = Math.hypot(...enuMmPerDay);
  const sd = Math.hypot(...enuMmPerDay.map((part, axis) => part * sdEnuMmPerDay[axis])) / (speed || 1);
  const decimals = sd < 10 ? 1 : 0;
  return html`${speed.toFixed(decimals)} <small>± ${sd.toFixed(decimals)}</small>`;
}

function healthCell({ health }: StationJson): Content {
  if (!health) return undefined;
  const { cn0DbHz, spoolDepth, diskFreeMb, temperatureC, version } = health;
  const facts = [
    cn0DbHz !== undefined && `${Math.round(cn0DbHz)} dB-Hz`,
    spoolDepth !== undefined && `${spoolDepth} unsent`,
    diskFreeMb !== undefined && `${(diskFreeMb / 1000).toFixed(1)} GB free`,
    temperatureC !== undefined && `${Math.round(temperatureC)} °C`,
    version && `v${version}`,
  ];
  return html`${health.problems.map((problem) => html`<div class="warning">${problem}</div>`)}<small>${facts.filter(Boolean).join(' · ')}</small>`;
}

/** Stations in trouble come first. */
export function stationTable(stations: readonly StationJson[], chosenId: string | undefined): Markup {
  const headings = ['Station', 'State', 'Solution', '#East mm', '#North mm', '#Up mm', '#mm/day', '#Satellites'];
  const { head, cells } = tableParts([...headings, 'Last epoch, GPS', '~Site']);
  const trouble = ({ alarms, stale, health }: StationJson): number =>
    2 * Math.sign(alarms.length) + Number(stale || (health?.state ?? 'ok') !== 'ok');
  const rows = [...stations]
    .sort((a, b) => trouble(b) - trouble(a))
    .map((station) => {
      const { id, role, reference, solution, fiducial, displacement: moved, velocity, health, lastEpoch } = station;
      const amount = (valueM?: number, sdM?: number): Content =>
        moved && html`${millimetres(valueM)} <small>± ${millimetres(sdM)}</small>`;
      const row = [
        html`<b>${id}</b> <small>${reference ? 'reference' : role}</small>`,
        stateCell(station),
        (solution || !isSolved(station)) && solutionCell(station),
        amount(moved?.eastM, moved?.sdEastM),
        amount(moved?.northM, moved?.sdNorthM),
        amount(moved?.upM, moved?.sdUpM),
        velocity && speedCell(velocity),
        solution?.satellites ?? fiducial?.fixedSatellites ?? health?.satellites,
        lastEpoch ? readable(lastEpoch.gpsTime) : 'none yet',
        healthCell(station),
      ];
      return html`<tr class="${id === chosenId && 'chosen'}" data-station="${id}">${cells(row)}</tr>`;
    });
  return html`<table>${head}<tbody>${rows}</tbody></table>`;
}

export function alarmLog(log: readonly AlarmJson[]): Markup {
  if (log.length === 0) return html`<p class="faint">No alarm has been raised.</p>`;
  const rows = [...log]
    .reverse()
    .map(({ gpsTime, station, rule, state, level, message, live }) => [
      readable(gpsTime),
      station,
      rule,
      html`<span class="${state === 'raised' ? level : 'good'}">${state}</span>${!live && html` <small>in a backlog</small>`}`,
      message,
    ]);
  return table(['GPS time', 'Station', 'Rule', 'State', '~Why'], rows);
}
