// One word for how a station stands. The page, the API and the metrics all take it from here.

import type { Overview } from '../../monitor/overview.js';
import { type AlarmRule, applies, type Level } from '../../monitor/settings.js';
import { stationsNamedIn } from '../station-names.js';
import type { Mute } from './operators.js';
import type { HubStatus, HubView, StationView } from './view.js';

/** The hub at one moment. */
export interface Snapshot {
  status: HubStatus;
  stations: StationView[];
  overview: Overview;
  /** By station. */
  mutes: ReadonlyMap<string, Mute>;
}

/** The gravest first. */
export type WatchState = 'alarm' | 'unwatched' | 'over limit' | 'attention' | 'muted' | 'asleep' | 'ok';

export interface Watch {
  state: WatchState;
  /** Of the gravest raised alarm. */
  level?: Level;
  /** Whether a movement of the station would raise an alarm now; for one that is held fixed, whether its data come. */
  watched: boolean;
  /** Why the state is not `ok`, other than the alarms. */
  reasons: string[];
}

const LEVELS: readonly Level[] = ['critical', 'warning', 'info'];
const MOVEMENTS: readonly string[] = ['displacement', 'velocity', 'acceleration'];

export function rulesOf(
  view: Pick<HubView, 'settings' | 'reference'>,
  station: Pick<StationView, 'id' | 'role'>,
): AlarmRule[] {
  return view.settings.alarms.filter(
    ({ condition, stations }) =>
      applies(condition.kind, station, view.reference) && (stations?.includes(station.id) ?? true),
  );
}

/** Why a movement would not be noticed now. */
function blindnessOf(view: HubView, { overview }: Snapshot, station: StationView, isSilent: boolean): string[] {
  const { health, solution } = station;
  if (isSilent) {
    const isDown = health?.state === 'offline' || health?.state === 'fault';
    return [isDown ? `its site is ${health.state === 'fault' ? 'getting no data' : 'offline'}` : 'no recent results'];
  }
  if (!applies('displacement', station, view.reference)) return [];
  const rules = rulesOf(view, station).filter(({ condition }) => MOVEMENTS.includes(condition.kind));
  if (rules.length === 0) return ['no rule of movement covers it'];
  if (!solution?.position) return [`no position${solution?.reason ? `: ${solution.reason}` : ''}`];
  const movement = overview.movements.get(station.id);
  const unjudged = movement?.rules?.filter(({ now }) => !now) ?? [];
  if (!movement?.zeroEnuM && rules.some(({ condition }) => condition.kind === 'displacement'))
    return ['it has no zero yet'];
  return unjudged.length === rules.length ? ['none of its rules can be judged yet'] : [];
}

/** For each station, in the snapshot's order. `isStale` says whether its results are out of date. */
export function watchesOf(view: HubView, snapshot: Snapshot, isStale: (station: StationView) => boolean): Watch[] {
  const { status, stations, overview, mutes } = snapshot;
  const ids = new Set(stations.map(({ id }) => id));
  const problems = new Map(stations.map(({ id }): [string, string[]] => [id, []]));
  for (const text of status.problems) for (const id of stationsNamedIn(text, ids)) problems.get(id)?.push(text);
  const raised = overview.alarms.filter(({ state }) => state === 'raised');
  return stations.map((station): Watch => {
    const { id, health, solution } = station;
    const own = raised.filter((event) => event.station === id);
    const level = LEVELS.find((each) => own.some((event) => event.level === each));
    const sleepMs = view.settings.sleepsMs?.get(id);
    const quietMs = (status.latest?.gpsMs ?? 0) + 1000 * status.ageS - (station.lastEpochMs ?? 0);
    const isAsleep = isStale(station) && sleepMs !== undefined && quietMs <= sleepMs;
    const blind = isAsleep ? [] : blindnessOf(view, snapshot, station, isStale(station));
    const standings = overview.movements.get(id)?.rules ?? [];
    const over = standings.filter(
      ({ rule, kind, now }) =>
        kind === 'displacement' && now && now.value / now.limit > 1 && !own.some((event) => event.rule === rule),
    );
    const doubts = [
      ...(problems.get(id) ?? []),
      ...(isAsleep ? [] : (health?.problems ?? [])),
      ...(solution?.status === 'float' ? ['its solution is float, and good to centimetres or worse'] : []),
      ...(status.latest?.fiducials.some((each) => each.station === id && each.movedEnuM) ? ['it has moved'] : []),
    ];
    const states: [WatchState, boolean][] = [
      ['alarm', level !== undefined],
      ['unwatched', blind.length > 0],
      ['over limit', over.length > 0],
      ['attention', doubts.length > 0 || (!isAsleep && (health?.state ?? 'ok') !== 'ok')],
      ['muted', mutes.has(id)],
      ['asleep', isAsleep],
    ];
    const pending = over.map(({ rule }) => `past the limit of ${rule}, but not yet for long or surely enough`);
    return {
      state: states.find(([, holds]) => holds)?.[0] ?? 'ok',
      level,
      watched: blind.length === 0,
      reasons: [...blind, ...pending, ...doubts],
    };
  });
}
