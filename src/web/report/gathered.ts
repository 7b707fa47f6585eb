// What a report is written from, whether it was gathered while solving or read from a hub's store.

import { stationTitle } from '../../config/display.js';
import { formatLocalTime, zoneOffsetMs } from '../../config/zone.js';
import { deviations } from '../../formats/results/series.js';
import type { Vector3 } from '../../gnss/frames.js';
import { formatGpsTime, type GpsMs, gpsToUnixMs, leapSeconds } from '../../gnss/time.js';
import type { Display } from '../../hub/http/view.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import type { SessionWithMotion } from '../../monitor/motion.js';
import { fromZero } from '../../monitor/offsets.js';
import type { MonitorSettings } from '../../monitor/settings.js';
import type { BaselineCorrections, Position } from '../../solver/results.js';
import { type Change, changeOver, type Point } from './change.js';
import type { Coverage } from './coverage.js';
import type { Frame } from './figure.js';
import type { Thinned } from './thinned.js';

export type Dot = Position & { gpsMs: GpsMs; fixed: boolean };

export interface StationRecord {
  /** A fiducial, which has sessions only. */
  isHeld: boolean;
  epochs: Thinned<Dot>;
  finals: Thinned<Dot>;
  hours: Thinned<SessionWithMotion>;
  days: Thinned<SessionWithMotion>;
  /** The first and the last five minutes of fixed epochs. */
  firstEpochs: Dot[];
  lastEpochs: Dot[];
  /** The first and the last 24 fixed hours. */
  firstHours: SessionWithMotion[];
  lastHours: SessionWithMotion[];
  coverage: Coverage;
}

export interface BaselineRecord extends Pick<BaselineCorrections, 'from' | 'to' | 'kind'> {
  epochs: Thinned<{ gpsMs: GpsMs; valuesM: number[] }>;
}

export interface Gathered {
  firstMs: GpsMs;
  lastMs: GpsMs;
  settings: MonitorSettings;
  display: Display;
  stations: Map<string, StationRecord>;
  baselines: Map<string, BaselineRecord>;
  /** The latest changes, and how many there were. */
  alarms: AlarmEvent[];
  alarmCount: number;
  /** By station: the rules that were raised in the period, or stood at its start. */
  raised: Map<string, Set<string>>;
  /** Of a hub: what its operators did, in words. */
  actions: { gpsMs: GpsMs; text: string }[];
  /** Of a hub, whose tables rest on a sample of the epochs: the time from one to the next. */
  sampledEveryMs?: number;
}

export function titleOf({ display }: Gathered, id: string): string {
  return stationTitle(display.stations.find((each) => each.id === id) ?? { id });
}

/** In the network's zone with its offset, or else as GPS time. */
export function timeText({ display: { timeZone } }: Gathered, gpsMs: GpsMs): string {
  const wholeMs = 1000 * Math.round(gpsMs / 1000);
  return timeZone ? formatLocalTime(timeZone, gpsToUnixMs(wholeMs)) : formatGpsTime(wholeMs).replace('T', ' ');
}

/** The time axis of every figure. */
export function timeAxisOf({
  firstMs,
  lastMs,
  display: { timeZone },
}: Gathered): Pick<Frame, 'fromMs' | 'toMs' | 'aheadMs'> {
  const aheadMs = timeZone ? zoneOffsetMs(timeZone, gpsToUnixMs(lastMs)) - 1000 * leapSeconds(lastMs) : 0;
  return { fromMs: firstMs, toMs: lastMs, aheadMs };
}

export function changeOf({ settings }: Gathered, id: string, record: StationRecord): Change | undefined {
  const events = settings.events.filter(({ station }) => station === id);
  const origin: Vector3 = [0, 0, 0];
  const ofEpoch = ({ gpsMs, enuM, covarianceM2 }: Position & { gpsMs: GpsMs }): Point => ({
    gpsMs,
    enuM: fromZero(enuM, gpsMs, origin, events),
    sdM: deviations(covarianceM2),
  });
  const ofHour = (hour: SessionWithMotion): Point => ({
    ...ofEpoch({ ...hour, gpsMs: hour.firstMs }),
    gpsMs: (hour.firstMs + hour.lastMs) / 2,
  });
  return changeOver({
    epochs: [record.firstEpochs.map(ofEpoch), record.lastEpochs.map(ofEpoch)],
    hours: [record.firstHours.map(ofHour), record.lastHours.map(ofHour)],
    sample: record.epochs.items.filter(({ fixed }) => fixed).map(ofEpoch),
  });
}
