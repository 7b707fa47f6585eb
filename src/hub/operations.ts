// What operators do at a running hub, and the settings that follow from it.
import { InputError } from '../errors.js';
import type { GpsMs } from '../gnss/time.js';
import type { AlarmEvent } from '../monitor/alarms.js';
import { type MonitorSettings, type OffsetEvent, type WatchedNetwork, zeroSettingOf } from '../monitor/settings.js';
import type { Announcer } from './announcer.js';
import type { ActionRequest, OperatorAction } from './store/actions.js';
import type { Store } from './store/store.js';

/** The settings of network.yaml with the operators' zeros and events. An event that the file has too counts once. */
export function settingsWith(file: MonitorSettings, actions: readonly OperatorAction[]): MonitorSettings {
  const zeros = new Map(file.zero.stations);
  const events: OffsetEvent[] = [...file.events];
  for (const action of actions) {
    if (action.kind === 'zero') {
      for (const [station, replaced] of Object.entries(action.replaces ?? {})) {
        const given = zeroSettingOf(file, station);
        if (JSON.stringify(given) === replaced)
          zeros.set(station, { fromMs: action.fromMs, durationMs: action.durationMs ?? given.durationMs });
      }
    } else if (action.kind === 'event') {
      const { station, atMs: gpsMs, offsetEnuM, comment: note } = action;
      const isSame = (event: OffsetEvent): boolean => event.station === station && event.gpsMs === gpsMs;
      if (file.events.some(isSame)) continue;
      // A later entry for the same instant corrects an earlier one.
      const at = events.findIndex(isSame);
      events.splice(at < 0 ? events.length : at, 1, { station, gpsMs, offsetEnuM, note });
    }
  }
  if (events.length > file.events.length) events.sort((a, b) => a.gpsMs - b.gpsMs);
  return { ...file, zero: { ...file.zero, stations: zeros }, events };
}

export interface OperationsParts {
  config: WatchedNetwork & { monitor: MonitorSettings };
  store: Store;
  announcer: Announcer;
  /** The data's present time. */
  nowMs(): GpsMs;
  onSettings(settings: MonitorSettings): void;
}

export class Operations {
  private current: MonitorSettings;

  constructor(private readonly parts: OperationsParts) {
    this.current = settingsWith(parts.config.monitor, parts.store.actions.list());
  }

  /** Those in force. */
  get settings(): MonitorSettings {
    return this.current;
  }

  /** Undefined if that alarm is not raised. */
  acknowledge(station: string, rule: string, by: string, comment?: string): AlarmEvent | undefined {
    const { announcer, nowMs } = this.parts;
    const before = announcer.all().find((event) => event.station === station && event.rule === rule);
    const event = announcer.acknowledge(station, rule, by, nowMs(), comment);
    if (event && event !== before) this.record({ kind: 'acknowledge', station, rule, by, comment });
    return event;
  }

  /** Stores an action and carries it out. Throws an `InputError` for an unknown station, or an alarm that is not raised. */
  act(request: ActionRequest): OperatorAction {
    const { config, store, announcer, nowMs, onSettings } = this.parts;
    const ids = config.stations.map(({ id }) => id).filter((id) => id === (request.station ?? id));
    if (ids.length === 0) throw new InputError(`there is no station ${request.station}`);
    if (request.kind === 'acknowledge') {
      const { station, rule, by, comment } = request;
      if (!announcer.acknowledge(station, rule, by, nowMs(), comment))
        throw new InputError(`the alarm ${rule} is not raised at ${station}`);
    }
    const replaces = Object.fromEntries(ids.map((id) => [id, JSON.stringify(zeroSettingOf(config.monitor, id))]));
    const action = this.record(request, request.kind === 'zero' ? { replaces } : {});
    if (request.kind === 'zero' || request.kind === 'event') {
      this.current = settingsWith(config.monitor, store.actions.list());
      onSettings(this.current);
    }
    return action;
  }

  private record(request: ActionRequest, more: Pick<OperatorAction, 'replaces'> = {}): OperatorAction {
    const action = { ...request, ...more, gpsMs: this.parts.nowMs(), unixMs: Date.now() };
    this.parts.store.actions.add(action);
    return action;
  }
}
