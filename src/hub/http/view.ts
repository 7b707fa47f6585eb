import type { StationLabels } from '../../config/display.js';
import type { NetworkConfig } from '../../config/network.js';
import type { Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import type { Health } from '../../link/health.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import type { Overview } from '../../monitor/overview.js';
import type { MonitorSettings } from '../../monitor/settings.js';
import type { Role } from '../../solver/network.js';
import type { EpochResult, Solution } from '../../solver/results.js';
import type { Session, Span } from '../../solver/sessions/session.js';
import type { ActionRequest, OperatorAction } from '../store/actions.js';
import type { BatteryReading } from '../store/stations.js';
import type { Warning } from '../store/warnings.js';

type Later<Value> = Value | Promise<Value>;

/** Rows with `fromMs <= gpsMs < toMs`, oldest first, and at most `limit` of them. All three are whole numbers. */
export interface Range {
  fromMs: GpsMs;
  toMs: GpsMs;
  limit: number;
}

export interface StationView {
  id: string;
  role: Role;
  /** Absent until it has been surveyed. */
  markerEcefM?: Vector3;
  epochsStored: number;
  /** The newest stored epoch. */
  lastEpochMs?: GpsMs;
  /** The site's last report, or an offline one once that is overdue. */
  health?: Health;
  /** The newest solution. */
  solution?: Solution;
}

export interface HubStatus {
  /** The newest epoch solved. */
  latest?: Pick<EpochResult, 'gpsMs' | 'fiducials' | 'sky'>;
  /** Seconds by the monotonic clock since it was solved, or since the hub started if that is later. */
  ageS: number;
  /** The usual time between epochs, once it is known. */
  intervalMs?: number;
  /** False while the newest results come from a backlog, or from before a restart. */
  live: boolean;
  /** What an operator should know, in plain words: a survey under way, a full disk, a broker out of reach. */
  problems: string[];
  /** For Prometheus, as `groundwatch_<name>`. Names that end `_total` are counters, and the rest gauges. */
  metrics: readonly { name: string; help: string; value: number; labels?: Readonly<Record<string, string>> }[];
}

/** All that HTTP knows of the hub. It asks for at most a few thousand rows at a time, and yields between. */
export interface HubView {
  readonly name: string;
  readonly reference: string;
  /** Those in force: network.yaml's, with the operators' zeros and events. */
  readonly settings: MonitorSettings;
  status(): Later<HubStatus>;
  /** In the configuration's order. */
  stations(): Later<StationView[]>;
  overview(): Later<Overview>;
  solutions(station: string, range: Range): Later<Solution[]>;
  /** The final series. */
  finals(station: string, range: Range): Later<Solution[]>;
  /** At most one reading in five minutes. */
  batteries(station: string, range: Range): Later<BatteryReading[]>;
  sessions(station: string, span: Span, range: Range): Later<Session[]>;
  /** The fiducial baselines' corrections, at those epochs for which they are kept. */
  corrections(range: Range): Later<Pick<EpochResult, 'gpsMs' | 'corrections'>[]>;
  /** Every change of an alarm. Where `limit` cuts the range, the newest are kept. */
  alarmLog(range: Range): Later<AlarmEvent[]>;
  /** Where `limit` cuts the range, the newest are kept. */
  warnings(range: Range): Later<Warning[]>;
  /** In the order in which they were done. Where `limit` cuts the range, the newest are kept. */
  actions(range: Range): Later<OperatorAction[]>;
  /** Undefined if that alarm is not raised. The first acknowledgement is also among the actions. */
  acknowledge(station: string, rule: string, by: string, comment?: string): Later<AlarmEvent | undefined>;
  /** Stores an action and carries it out. Throws an `InputError` for an unknown station, or an alarm that is not raised. */
  act(request: ActionRequest): Later<OperatorAction>;
}

/** What network.yaml says of how things are shown. */
export type Display = Pick<NetworkConfig, 'timeZone' | 'map'> & {
  stations: readonly ({ id: string } & StationLabels)[];
};
