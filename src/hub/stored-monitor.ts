// The monitor as a program beside the hub finds it in the store.

import type { NetworkConfig } from '../config/network.js';
import { InputError } from '../errors.js';
import type { GpsMs } from '../gnss/time.js';
import { Monitor } from '../monitor/monitor.js';
import type { MonitorSettings, WatchedNetwork } from '../monitor/settings.js';
import type { Network } from '../solver/network.js';
import { settingsWith } from './operations.js';
import { type PassState, StateParts } from './solving/pass-state.js';
import { hasMoved, innerOf } from './solving/terms.js';
import { faultOf } from './store/database.js';
import type { Store } from './store/store.js';

export function storedNetwork(store: Store, source: string): Network {
  const network = store.fact('network');
  if (!network) throw new InputError(`${source}: the hub has solved nothing yet; wait until its stations send data`);
  return network;
}

/** Lets a data folder be exported without its network.yaml. */
export function keepOrigins(store: Store, { zero, events }: MonitorSettings): void {
  try {
    store.setFact('origins', { zero: zero.all, zeros: [...zero.stations], events: [...events] });
  } catch (error) {
    // A full disk must not keep the hub from starting.
    if (faultOf(error) === undefined) throw error;
  }
}

/** The settings in force. Without a configuration, the zeros and events that the hub last ran with, and no rules. */
export function storedSettings(store: Store, config?: Pick<NetworkConfig, 'monitor'>): MonitorSettings {
  const { zero: all = {}, zeros = [], events = [] } = store.fact('origins') ?? {};
  const given = config?.monitor ?? { alarms: [], zero: { all, stations: new Map(zeros) }, events };
  return settingsWith(given, store.actions.list());
}

/** With the zeros of today. Given `atMs`, it also knows the stations' noise, from the last checkpoint up to then. */
export function storedMonitor(
  store: Store,
  watched: WatchedNetwork,
  network: Network,
  settings: MonitorSettings,
  atMs?: GpsMs,
): Monitor {
  const parts = new StateParts({ network, watched, solver: {}, monitor: settings });
  const inner = innerOf(watched);
  const records = inner
    .flatMap((id) => store.records.get(id) ?? [])
    .filter(({ places }) => !hasMoved(places, parts.places));
  const beforeMs = atMs === undefined ? undefined : store.checkpoints.times().findLast((each) => each <= atMs);
  const state: PassState | undefined = beforeMs === undefined ? undefined : store.checkpoints.load(beforeMs, inner);
  return new Monitor(watched, settings, state && parts.join(state, inner).monitor, records);
}
