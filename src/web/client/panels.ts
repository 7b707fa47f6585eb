// The banners at the top of the page, and the log.
import type { AlarmJson } from '../../hub/http/json.js';
import type { LogEntry, NowJson } from '../../hub/http/now.js';
import type { StationJson, StatusJson } from '../../hub/http/state.js';
import { html, type Markup, signed, table } from './markup.js';
import { isSolved, titleOf } from './stations.js';
import { lengthOfTime } from './timeline.js';
import { shownTime, zonedTime } from './zone.js';

const LEVELS: readonly string[] = ['critical', 'warning', 'info'];
const FEW_BANNERS: number = 3;
const MOST_NAMED: number = 8;

/** The gravest first; among equals the farthest past its limit, and then the newest. */
export function gravestFirst(raised: readonly AlarmJson[]): AlarmJson[] {
  const rank = ({ level }: AlarmJson): number => LEVELS.indexOf(level);
  const excess = (alarm: AlarmJson): number => {
    const { value = 0, limit = 1 } = alarm.now ?? (alarm.unit === 'min' ? {} : alarm);
    return value / limit;
  };
  return [...raised].sort((a, b) => rank(a) - rank(b) || excess(b) - excess(a) || b.gpsTime.localeCompare(a.gpsTime));
}

/** Why the page cannot be trusted to show the present, if it cannot. `unreachableS` counts from the last answer. */
export function staleness(status: StatusJson | undefined, unreachableS: number | undefined): string | undefined {
  const last = status?.latest ? ` The last result is of ${zonedTime(status.latest.gpsTime)}.` : '';
  if (!status || unreachableS !== undefined) {
    return `Stale: the hub has not answered for ${lengthOfTime(unreachableS ?? 0)}.${last}`;
  }
  if (!status.latest) return 'No results yet: the hub is waiting for data.';
  if (status.ageS > status.staleAfterS) return `Stale: no new results for ${lengthOfTime(status.ageS)}.${last}`;
  return status.stale ? `Not live: these results come from stored data.${last}` : undefined;
}

function notice(tone: string, title: string, text: string): Markup {
  return html`<p class="notice ${tone}"><b>${title}</b><span>${text}</span></p>`;
}

function alarmNotice(alarm: AlarmJson, { stations, visitor }: NowJson, isStale: boolean): Markup {
  const { station: id, rule, level, message, gpsTime, acknowledged, now } = alarm;
  const station = stations.find((each) => each.id === id);
  const when = isStale || station?.stale ? 'Last' : 'Now';
  const present =
    now &&
    html`<strong>${when} ${signed(now.value.toFixed(1))} ${now.unit}</strong> ${now.direction}, against a limit of ${signed(now.limit)}.`;
  const text = present
    ? html`${present} <small>Raised ${zonedTime(gpsTime)}, at ${signed(alarm.value?.toFixed(1) ?? '')} ${alarm.unit}</small>`
    : html`${message} <small>at ${zonedTime(gpsTime)}</small>`;
  const action = acknowledged
    ? html`<small>acknowledged by ${acknowledged.by}${acknowledged.comment && `: ${acknowledged.comment}`}</small>`
    : visitor.role === 'act' &&
      html`<button type="button" data-action="acknowledge" data-of="${id}" data-rule="${rule}">Acknowledge</button>`;
  return html`<p class="notice ${level}"><b data-station="${id}">${level.toUpperCase()} · ${station ? titleOf(station) : id} · ${rule}</b><span>${text}</span>${action}</p>`;
}

function named(stations: readonly StationJson[]): string {
  const more = stations.length - MOST_NAMED;
  return stations.slice(0, MOST_NAMED).map(titleOf).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** The answer to "is the ground moving?". It says that all is well only when it can know. */
export function verdict(hub: NowJson, isStale: boolean, showsAll: boolean): Markup {
  const { status, stations, raised, visitor } = hub;
  const inner = stations.filter(isSolved);
  const unwatched = stations.filter(({ watched }) => !watched);
  const muted = stations.filter((station) => station.muted);
  const count = `${inner.filter(({ watched }) => watched).length} of ${inner.length} inner ${inner.length === 1 ? 'station is' : 'stations are'} watched.`;
  const isWell = stations.every(({ state }) => state === 'ok' || state === 'asleep') && status.problems.length === 0;
  const hasRules = status.rules.length > 0;
  const calm = hasRules
    ? notice(isWell ? 'good' : 'faint', 'No alarm is raised', count)
    : notice('unwatched', 'No alarm rules', 'Nothing is watched. Add "alarms" to network.yaml to be told of movement.');
  const few = <Item>(items: readonly Item[]): readonly Item[] => (showsAll ? items : items.slice(0, FEW_BANNERS));
  const hidden = [raised, status.problems].map(({ length }) => Math.max(0, length - FEW_BANNERS));
  const more = [hidden[0] && `${hidden[0]} more alarms`, hidden[1] && `${hidden[1]} more problems`]
    .filter(Boolean)
    .join(' and ');
  return html`${few(raised).map((alarm) => alarmNotice(alarm, hub, isStale))}${raised.length === 0 && !isStale && calm}
${hasRules && !isStale && unwatched.length > 0 && notice('unwatched', 'Not watched', named(unwatched))}
${muted.length > 0 && notice('faint', 'Muted', named(muted))}
${few(status.problems).map((problem) => notice('warning', 'Problem', problem))}
${visitor.weakToken && notice('faint', 'Weak token', 'Yours could be guessed. Put a longer one in network.yaml.')}
${more && html`<button type="button" data-toggle="banners">${showsAll ? 'Show fewer' : `Show ${more}`}</button>`}`;
}

export function logTable(log: readonly LogEntry[]): Markup {
  if (log.length === 0) return html`<p class="faint">Nothing has happened yet.</p>`;
  const rows = log.map(({ gpsTime, station, what, tone, text }) => [
    shownTime(gpsTime),
    station,
    html`<span class="${tone === 'good' ? 'faint' : tone}">${what}</span>`,
    text,
  ]);
  return table(['Time', 'Station', 'What', '~Details'], rows);
}
