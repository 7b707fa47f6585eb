import { flushLeft } from '../../files/plain-text.js';
import { type GpsMs, parseGpsTime } from '../../gnss/time.js';
import type { Health } from '../health.js';
import { lineOf, printable, stateOf } from './follow.js';
import { nowGpsMs, type OperatorSession } from './session.js';

const CLOCK_SLACK_S: number = 60;

/** A retained report stays green for ever if the broker itself died before it could send the last will. */
export function agedHealth(health: Health, nowMs: GpsMs): Health {
  const lastEpochMs = parseGpsTime(health.gpsTime ?? '');
  if (lastEpochMs === undefined || health.nextS === undefined) return health;
  const ageS = (nowMs - lastEpochMs) / 1000 - (health.epochAgeS ?? 0);
  if (ageS <= 2 * health.nextS + CLOCK_SLACK_S) return health;
  const problem = `its last report is ${Math.round(ageS / 60)} minutes old by this computer's clock`;
  return { ...health, state: 'offline', problems: [problem, ...health.problems] };
}

const withUnit = (value: number | undefined, unit: string): string | undefined =>
  value === undefined ? undefined : `${Math.round(value)} ${unit}`;

const COLUMNS: Readonly<Record<string, (health: Health) => string | number | undefined>> = {
  STATE: (health) => health.state,
  'LAST EPOCH (GPS)': (health) => health.gpsTime,
  SATS: (health) => health.satellites,
  SIGNAL: (health) => withUnit(health.cn0DbHz, 'dB-Hz'),
  SPOOL: (health) => health.spoolDepth,
  DISK: (health) => withUnit(health.diskFreeMb, 'MB'),
  TEMP: (health) => withUnit(health.temperatureC, 'C'),
  BATTERY: (health) => (health.batteryV === undefined ? undefined : `${health.batteryV.toFixed(1)} V`),
  VERSION: (health) => health.version,
  PROBLEMS: (health) => health.problems.join('; '),
};

function sitesOf(session: OperatorSession): [station: string, health: Health][] {
  return [...session.health]
    .sort(([one], [other]) => one.localeCompare(other, 'en', { numeric: true }))
    .map(([station, health]) => [station, agedHealth(health, nowGpsMs())]);
}

/** Names those of the stations that are not `ok`; undefined if all are. A network with no site is not well either. */
export function whyNotOk(
  session: OperatorSession,
  stations: readonly string[] = [...session.health.keys()],
): string | undefined {
  if (stations.length === 0) return 'Not ok: no site has reported.';
  const healths = new Map(sitesOf(session));
  const states = stations.map((station) => [station, healths.get(station)?.state ?? 'never reported']);
  const unwell = states.filter(([, state]) => state !== 'ok').map(([station, state]) => `${station} (${state})`);
  return unwell.length > 0 ? printable(`Not ok: ${unwell.join(', ')}.`) : undefined;
}

export function statusText(session: OperatorSession): string {
  const rows = sitesOf(session).map(([station, health]) =>
    [station, ...Object.values(COLUMNS).map((cell) => cell(health) ?? '-')].map((cell) =>
      printable(String(cell)).replace(/\s/g, ' '),
    ),
  );
  const lines = flushLeft([['SITE', ...Object.keys(COLUMNS)], ...rows]);
  const commands = [...session.tickets.values()].map(lineOf);
  return [
    ...(rows.length > 0 ? lines : ['No site has reported to this broker.']),
    ...(commands.length > 0
      ? ['', 'Commands (`groundwatch ctl wait` shows and clears their results):', ...commands]
      : []),
  ].join('\n');
}

export function statusJson(session: OperatorSession): string {
  const sites = sitesOf(session).map(([station, { v: _, ...health }]) => ({ station, ...health }));
  const commands = [...session.tickets.values()].map((ticket) => {
    const { kind, state, message } = stateOf(ticket);
    return { station: ticket.station, id: ticket.id, kind, state, message };
  });
  return JSON.stringify({ sites, commands }, null, 2);
}
