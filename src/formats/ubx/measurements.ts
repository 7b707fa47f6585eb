import type { Epoch, Signal } from '../../gnss/observation.js';
import { type GpsTime, gpsTime, SECONDS_PER_WEEK, toGpsMs } from '../../gnss/time.js';
import { viewOf } from '../binary/bits.js';
import { codeOf, legacySatelliteOf, phaseOffsetCycles, satelliteOf, signalIdOf } from './signals.js';

const HEADER_SIZE: number = 16;
const BLOCK_SIZE: number = 32;

/** Bits of trkStat. */
const RANGE_VALID: number = 1;
const PHASE_VALID: number = 2;
const HALF_CYCLE_RESOLVED: number = 4;
const HALF_CYCLE_SUBTRACTED: number = 8;

/** The lock time counts no further. */
const MAX_LOCK_MS: number = 64_500;
/** Lock times are coarse: one may fall this far short of the time for which lock was really held. */
const LOCK_SLACK_MS: number = 500;
/** The cpStdev index, and the phase, by which a receiver says that it has none. */
const NO_DEVIATION: number = 15;
const NO_PHASE_CYCLES: number = -0.5;
/** The freqId of GLONASS channel 0, and one that names no channel. */
const CENTRE_FREQ_ID: number = 7;
const NO_FREQ_ID: number = 255;

/** A signal's state at its last valid phase, and whether lock was lost since. */
interface Track {
  gpsMs: number;
  lockMs: number;
  subtracted: number;
  slipHeld: boolean;
}

export interface MeasurementCounts {
  malformedMessages: number;
  /** Sent before the receiver knew the time, or with nothing measured. */
  emptyEpochs: number;
  unknownSignals: number;
}

/** Reads RXM-RAWX and the legacy RXM-RAW. It keeps each signal's lock history, from which slips follow. */
export class MeasurementReader {
  private readonly tracks: Map<number, Track> = new Map();
  private readonly legacySlips: Set<number> = new Set();

  constructor(private readonly counts: MeasurementCounts) {}

  rawx(payload: Uint8Array): Epoch | undefined {
    if (!this.hasSize(payload, HEADER_SIZE + BLOCK_SIZE * payload[11])) return undefined;
    const view = viewOf(payload);
    const time = validTime(view.getUint16(8, true), view.getFloat64(0, true));
    const signals: Signal[] = [];
    if (time) {
      const gpsMs = toGpsMs(time);
      for (let at = HEADER_SIZE; at < payload.length; at += BLOCK_SIZE) {
        const signal = this.rawxSignal(view, at, gpsMs);
        if (signal) signals.push(signal);
      }
    }
    return this.epochOf(time, signals);
  }

  raw(payload: Uint8Array): Epoch | undefined {
    if (!this.hasSize(payload, 8 + 24 * payload[6])) return undefined;
    const view = viewOf(payload);
    const signals: Signal[] = [];
    for (let at = 8; at < payload.length; at += 24) {
      const signal = this.rawSignal(view, at);
      if (signal) signals.push(signal);
    }
    return this.epochOf(validTime(view.getInt16(4, true), view.getInt32(0, true) / 1000), signals);
  }

  private hasSize(payload: Uint8Array, size: number): boolean {
    if (payload.length !== size) this.counts.malformedMessages++;
    return payload.length === size;
  }

  private epochOf(time: GpsTime | undefined, signals: Signal[]): Epoch | undefined {
    if (time && signals.length > 0) return { time, signals };
    this.counts.emptyEpochs++;
    return undefined;
  }

  private rawxSignal(view: DataView, at: number, gpsMs: number): Signal | undefined {
    const gnssId = view.getUint8(at + 20);
    const svId = view.getUint8(at + 21);
    // Version 0 of the message has no sigId.
    const sigId = view.getUint8(13) === 0 ? 0 : view.getUint8(at + 22);
    const satellite = satelliteOf(gnssId, svId);
    const code = codeOf(gnssId, sigId);
    if (!satellite || !code) {
      this.counts.unknownSignals++;
      return undefined;
    }
    const status = view.getUint8(at + 30);
    const phase = view.getFloat64(at + 8, true);
    const untracked = (view.getUint8(at + 28) & 15) === NO_DEVIATION;
    const hasPhase = (status & PHASE_VALID) !== 0 && !untracked && phase !== NO_PHASE_CYCLES && Number.isFinite(phase);
    const key = (gnssId << 16) | (svId << 8) | sigId;
    const lockMs = untracked ? 0 : view.getUint16(at + 24, true);
    const signal: Signal = {
      satellite,
      code,
      rangeM: status & RANGE_VALID ? measured(view.getFloat64(at, true)) : undefined,
      phaseCycles: hasPhase ? phase + phaseOffsetCycles(satellite, code) : undefined,
      dopplerHz: measured(view.getFloat32(at + 16, true)),
      cn0DbHz: measured(view.getUint8(at + 26)),
      slip: hasPhase && this.slipped(key, gpsMs, lockMs, status & HALF_CYCLE_SUBTRACTED),
      halfCycle: hasPhase && (status & HALF_CYCLE_RESOLVED) === 0,
    };
    if (!hasPhase) this.holdSlip(key, lockMs);
    const freqId = view.getUint8(at + 23);
    if (satellite[0] === 'R' && freqId < 2 * CENTRE_FREQ_ID) signal.glonassChannel = freqId - CENTRE_FREQ_ID;
    return hasPhase || signal.rangeM !== undefined ? signal : undefined;
  }

  /**
   * Lock was lost if its time fell, or is shorter than the time since the last phase. A signal's first phase follows
   * an unknown past, such as a restart of this program, so only a full lock time clears it. A full lock time after a
   * longer gap proves nothing, and is left to the solver's own tests.
   */
  private slipped(key: number, gpsMs: number, lockMs: number, subtracted: number): boolean {
    const track = this.tracks.get(key);
    if (!track) {
      this.tracks.set(key, { gpsMs, lockMs, subtracted, slipHeld: false });
      return lockMs < MAX_LOCK_MS;
    }
    const tooShort = lockMs < Math.max(1, track.lockMs, Math.min(gpsMs - track.gpsMs - LOCK_SLACK_MS, MAX_LOCK_MS));
    // Subtracting half a cycle moves the phase without resetting the lock time.
    const slip = track.slipHeld || tooShort || subtracted !== track.subtracted;
    track.gpsMs = gpsMs;
    track.lockMs = lockMs;
    track.subtracted = subtracted;
    track.slipHeld = false;
    return slip;
  }

  private holdSlip(key: number, lockMs: number): void {
    const track = this.tracks.get(key);
    if (track && lockMs < Math.max(1, track.lockMs)) track.slipHeld = true;
  }

  private rawSignal(view: DataView, at: number): Signal | undefined {
    const prn = view.getUint8(at + 20);
    const satellite = legacySatelliteOf(prn);
    if (!satellite) {
      this.counts.unknownSignals++;
      return undefined;
    }
    const phaseCycles = measured(view.getFloat64(at, true));
    const rangeM = measured(view.getFloat64(at + 8, true));
    const lossOfLock = view.getUint8(at + 23);
    if (lossOfLock & 1) this.legacySlips.add(prn);
    if (phaseCycles === undefined && rangeM === undefined) return undefined;
    return {
      satellite,
      code: '1C',
      rangeM,
      phaseCycles,
      dopplerHz: measured(view.getFloat32(at + 16, true)),
      cn0DbHz: measured(view.getInt8(at + 22)),
      slip: phaseCycles !== undefined && this.legacySlips.delete(prn),
      halfCycle: phaseCycles !== undefined && (lossOfLock & 2) !== 0,
    };
  }
}

/** A receiver writes zero for what it did not measure. */
function measured(value: number): number | undefined {
  return value !== 0 && Number.isFinite(value) ? value : undefined;
}

/** Week 0 means that the receiver does not know the time yet. A tag may lie just outside its week. */
function validTime(week: number, towS: number): GpsTime | undefined {
  return week > 0 && towS > -1 && towS < SECONDS_PER_WEEK + 1 ? gpsTime(week, towS) : undefined;
}

/**
 * The payload of an RXM-RAWX. The lock time is zero at a slip and full otherwise, so that a reader finds exactly the
 * given slips at any interval, and wherever it joins the stream.
 */
export function encodeRawx({ time, signals }: Epoch): Uint8Array {
  const payload = new Uint8Array(HEADER_SIZE + BLOCK_SIZE * Math.min(signals.length, 255));
  const view = viewOf(payload);
  let at = HEADER_SIZE;
  for (const signal of signals) {
    if (at < payload.length && writeSignal(view, at, signal)) at += BLOCK_SIZE;
  }
  view.setFloat64(0, time.towS, true);
  view.setUint16(8, time.week, true);
  view.setUint8(11, (at - HEADER_SIZE) / BLOCK_SIZE);
  view.setUint8(13, 1);
  return payload.subarray(0, at);
}

function writeSignal(view: DataView, at: number, signal: Signal): boolean {
  const { satellite, code, rangeM, phaseCycles, glonassChannel } = signal;
  const id = signalIdOf(satellite, code);
  if (!id) return false;
  const phaseStatus = signal.halfCycle ? PHASE_VALID : PHASE_VALID | HALF_CYCLE_RESOLVED;
  view.setFloat64(at, rangeM ?? 0, true);
  view.setFloat64(at + 8, phaseCycles === undefined ? 0 : phaseCycles - phaseOffsetCycles(satellite, code), true);
  view.setFloat32(at + 16, signal.dopplerHz ?? 0, true);
  view.setUint8(at + 20, id.gnssId);
  view.setUint8(at + 21, id.svId);
  view.setUint8(at + 22, id.sigId);
  if (satellite[0] === 'R') {
    view.setUint8(at + 23, glonassChannel === undefined ? NO_FREQ_ID : glonassChannel + CENTRE_FREQ_ID);
  }
  view.setUint16(at + 24, signal.slip ? 0 : MAX_LOCK_MS, true);
  view.setUint8(at + 26, Math.max(0, Math.min(255, Math.round(signal.cn0DbHz ?? 0))));
  // The deviations of range, phase and Doppler that a receiver states under an open sky.
  view.setUint8(at + 27, 5);
  view.setUint8(at + 28, 1);
  view.setUint8(at + 29, 6);
  view.setUint8(at + 30, (rangeM === undefined ? 0 : RANGE_VALID) | (phaseCycles === undefined ? 0 : phaseStatus));
  return true;
}
