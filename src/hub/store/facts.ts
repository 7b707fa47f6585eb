import type { Vector3 } from '../../gnss/frames.js';
import type { StationDescription } from '../../gnss/observation.js';
import type { GpsMs } from '../../gnss/time.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import type { StationRecord } from '../../monitor/records.js';
import type { OffsetEvent, ZeroSetting } from '../../monitor/settings.js';
import type { Network, SurveyedPosition } from '../../solver/network.js';

export interface KeptSurvey extends SurveyedPosition {
  /** False while more data may still improve it. */
  final: boolean;
  /** The reference, as it stood in the survey. */
  against: { station: string; markerEcefM: Vector3 };
}

/** By station: a name for all that fixes the point from which results count. */
export type Places = Record<string, string>;

/** A station's zero and the state of its alarms, with the places of it and of the bases under which they hold. */
export interface KeptRecord extends StationRecord {
  places: Places;
}

/** Results that lack data which have since come. */
export interface StaleRecord {
  /** From this time on, every station's. */
  allFromMs?: GpsMs;
  stations: [station: string, fromMs: GpsMs][];
  /** These have been solved station by station, and wait for the joint adjustment. */
  unadjusted: [fromMs: GpsMs, toMs: GpsMs][];
}

/** A station whose position has changed. */
export interface Move {
  /** Its results before this count from the old position for good. */
  validFromMs: GpsMs;
  /** The later ones have yet to be solved again. */
  pending: boolean;
}

/** A base whose stream has described another place or antenna. Its epochs are set aside until that is `accepted`. */
export interface ChangedBase {
  description: StationDescription;
  /** In words. */
  change: string;
  accepted?: boolean;
  /** What an operator last accepted, which takes the place of the first description. */
  standard?: StationDescription;
}

/** A damaged file from which rows are still being copied. */
export interface SalvageRecord {
  /** Its name in the data folder. */
  file: string;
  /** All rows from this time on were copied at once. */
  recentFromMs: GpsMs;
  /** The copying goes on with this run of rows, at this time. */
  next: { run: number; fromMs: GpsMs };
  losses: Loss[];
}

/** Rows that could not be read. */
export interface Loss {
  kind: string;
  station?: string;
  fromMs?: GpsMs;
  toMs?: GpsMs;
}

/** The small things that a hub must remember, each kept as JSON. A change of shape needs a step in migrations.ts. */
export interface Facts {
  /** The name of the network that the store belongs to. */
  name: string;
  /** The positions from which the stored results count. */
  network: Network;
  /** The zeros and events of the network.yaml that the hub last ran with. */
  origins: { zero: ZeroSetting; zeros: [station: string, zero: ZeroSetting][]; events: OffsetEvent[] };
  /** What the stations' streams first said of them. */
  descriptions: [station: string, description: StationDescription][];
  changedBases: [station: string, changed: ChangedBase][];
  /** The bases whose ranges have fitted their positions, and those positions. */
  confirmedBases: [station: string, markerEcefM: Vector3][];
  surveyed: KeptSurvey[];
  moves: [station: string, move: Move][];
  /** The newest time on which the stations have agreed. */
  agreedMs: GpsMs;
  /** Every epoch before this has had its turn in the live pass. */
  solvedBeforeMs: GpsMs;
  stale: StaleRecord;
  /** By inner station, and under '' for the fiducials: the sessions hold the epochs before this. */
  sessionsBeforeMs: [part: string, beforeMs: GpsMs][];
  /** The epochs after which a station gave up its live integers, because a session contradicted them. */
  overrulings: [station: string, afterMs: GpsMs][];
  /** Observations before this have been removed, so the results before it are final. */
  prunedBeforeMs: GpsMs;
  /** What the disk guard has removed ahead of its time. */
  evicted: { epochs: number; solutions: number };
  /** The last word that went out about each alarm. */
  announced: AlarmEvent[];
  /** The first day whose RINEX files are missing or lack late data. */
  rinexFromMs: GpsMs;
  salvage: SalvageRecord;
}
