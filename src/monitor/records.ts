// What the monitor knows that cannot be worked out again: each station's zero, and how its alarms stand.
import type { AlarmEvent } from './alarms.js';
import type { Mean } from './mean.js';
import { withOffsets } from './offsets.js';
import type { OffsetEvent, ZeroSetting } from './settings.js';

/** A zero as it was measured: like a solution, it holds the offsets of the events up to `firstMs`. */
export interface ZeroRecord extends Mean {
  /** What it was gathered under. Another setting asks for another zero. */
  setting: Partial<Pick<ZeroSetting, 'fromMs' | 'durationMs'>>;
  /** False while later solutions still improve it. */
  settled: boolean;
}

export interface StationRecord {
  station: string;
  /** Absent until it serves, and where network.yaml gives it as an offset. */
  zero?: ZeroRecord;
  /** The latest change of each alarm that has ever been raised. */
  alarms: AlarmEvent[];
}

/** Plain data that JSON keeps. Later releases may add fields, and change none. */
export type MonitorRecords = readonly StationRecord[];

/** The parts of a version 1 checkpoint that are still of use. */
interface FirstState {
  version: 1;
  stations: Map<
    string,
    {
      alarms: Map<string, { event?: AlarmEvent }>;
      movement?: { events: OffsetEvent[]; track: { hours: Mean[]; zero?: Mean; zeroKey: string; zeroMinutes: number } };
    }
  >;
}

/** The records in a checkpoint of version 1. Anything else, such as a damaged one, holds none. */
export function recordsOfVersion1(checkpoint: unknown): MonitorRecords {
  try {
    const { version, stations } = checkpoint as FirstState;
    if (version !== 1) return [];
    return [...stations].map(([station, { alarms, movement }]): StationRecord => {
      const record = { station, alarms: [...alarms.values()].flatMap(({ event }) => event ?? []) };
      if (!movement?.track.zero) return record;
      const { zero, zeroKey, zeroMinutes } = movement.track;
      const { fromMs, durationMs } = JSON.parse(zeroKey);
      const settled = zeroMinutes * 60_000 >= durationMs;
      return { ...record, zero: { ...withOffsets(zero, movement.events), setting: { fromMs, durationMs }, settled } };
    });
  } catch {
    return [];
  }
}

/** A station's hourly means in a checkpoint of version 1, as measured. With them its velocities go on after an upgrade. */
export function hoursOfVersion1(checkpoint: unknown, station: string): Mean[] {
  try {
    const { version, stations } = checkpoint as FirstState;
    const movement = version === 1 ? stations.get(station)?.movement : undefined;
    return movement?.track.hours.map((hour) => withOffsets(hour, movement.events)) ?? [];
  } catch {
    return [];
  }
}
