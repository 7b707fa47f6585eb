// All that the dashboard shows outside its plots, in one answer and so of one moment.
import type { Context } from 'hono';
import { formatLocalTime } from '../../config/zone.js';
import type { Level } from '../../monitor/settings.js';
import { END_OF_TIME_MS } from '../store/observations.js';
import type { Visitor } from './access.js';
import { type AlarmJson, alarmJson, alarmNowJson, type Instant, instant } from './json.js';
import { actionText } from './operators.js';
import type { Picture, PictureCorners } from './picture.js';
import { type StationJson, type StatusJson, snapshotOf, stationsJson, statusJson } from './state.js';
import type { Display, HubView } from './view.js';

/** A change of an alarm, an operator's action, or a warning of the hub's. */
export interface LogEntry extends Instant {
  station?: string;
  what: string;
  tone: Level | 'good' | 'faint';
  text: string;
}

export interface NowJson {
  status: StatusJson;
  stations: StationJson[];
  raised: AlarmJson[];
  /** The newest first. */
  log: LogEntry[];
  visitor: Visitor;
  picture?: PictureCorners;
}

const LOG_ENTRIES: number = 50;
const WARNING_ENTRIES: number = 10;

async function logOf(view: HubView, { timeZone = 'UTC' }: Display): Promise<LogEntry[]> {
  const range = { fromMs: 0, toMs: END_OF_TIME_MS, limit: LOG_ENTRIES };
  const [alarms, actions, warnings] = await Promise.all([
    view.alarmLog(range),
    view.actions(range),
    view.warnings({ ...range, limit: WARNING_ENTRIES }),
  ]);
  const entries = [
    ...alarms.map((event): LogEntry => {
      const { gpsTime, utcTime, station, rule, state, level, message, live } = alarmJson(event);
      const text = live ? message : `${message} (found in late data)`;
      return { gpsTime, utcTime, station, what: `${rule} ${state}`, tone: state === 'raised' ? level : 'good', text };
    }),
    ...actions.map((action): LogEntry => {
      const text = actionText(action, (unixMs) => formatLocalTime(timeZone, unixMs));
      return { ...instant(action.gpsMs), station: action.station, what: action.kind, tone: 'info', text };
    }),
    ...warnings.map(({ gpsMs, message, count }): LogEntry => {
      return {
        ...instant(gpsMs),
        what: 'warning',
        tone: 'faint',
        text: count > 1 ? `${message} (${count} times)` : message,
      };
    }),
  ];
  return entries.sort((one, other) => one.gpsTime.localeCompare(other.gpsTime)).reverse();
}

export async function nowJson(context: Context, view: HubView, display: Display, picture?: Picture): Promise<NowJson> {
  const [snapshot, log] = await Promise.all([snapshotOf(view), logOf(view, display)]);
  const { alarms, movements } = snapshot.overview;
  return {
    status: { ...statusJson(view, snapshot.status), timeZone: display.timeZone },
    stations: stationsJson(view, snapshot, display),
    raised: alarms.filter(({ state }) => state === 'raised').map((event) => alarmNowJson(event, movements)),
    log,
    visitor: context.get('visitor'),
    picture: picture?.cornersAmong(snapshot.stations),
  };
}
