import type { Vector3 } from './frames.js';
import type { SatelliteId, SignalCode } from './signals.js';
import type { GpsMs, GpsTime } from './time.js';

/** What a receiver measured on one signal. A value that is missing or marked invalid is `undefined`. */
export interface Signal {
  satellite: SatelliteId;
  code: SignalCode;
  rangeM: number | undefined;
  /** Grows with the range, as in RINEX. */
  phaseCycles: number | undefined;
  dopplerHz: number | undefined;
  cn0DbHz: number | undefined;
  /** Lock was lost since this signal's last phase in the same stream (RINEX loss-of-lock bit 0). */
  slip: boolean;
  /** The phase may be half a cycle off (RINEX loss-of-lock bit 1). */
  halfCycle: boolean;
  /** GLONASS frequency channel, -7 to 6, where the source gives it. */
  glonassChannel?: number;
}

/** One receiver's measurements at one instant. */
export interface Epoch {
  /** The receiver's own time tag, unrounded, on the GPS time scale. */
  time: GpsTime;
  signals: Signal[];
}

/** The epochs of several stations that share a `nominalMs`. Silent stations are absent. */
export interface NetworkEpoch {
  gpsMs: GpsMs;
  stations: Map<string, Epoch>;
}

/** What a file header or a stream says about its station. */
export interface StationDescription {
  name?: string;
  markerEcefM?: Vector3;
  /** From the marker to the antenna reference point. */
  antennaOffsetEnuM?: Vector3;
  /** The IGS name with its radome, such as `TRM55971.00     NONE`. */
  antennaType?: string;
  receiverType?: string;
}

/**
 * The resolution that the link and the store keep. The solver rounds its input to it too, so that a file and the same
 * data sent live give the same numbers. Signal strength is kept in whole dB-Hz; the solver does not use Doppler.
 */
export const PHASE_STEPS_PER_CYCLE: number = 4000;
export const RANGE_STEPS_PER_M: number = 100;
export const TAG_STEPS_PER_S: number = 1e9;
