import type { Signal } from '../../gnss/observation.js';
import type { System } from '../../gnss/signals.js';
import { BitReader } from '../binary/bits.js';
import type { Rtcm3Frame } from './frame.js';
import { MSM_SYSTEMS } from './signals.js';

/** How every observation message starts. */
export interface ObservationHeader {
  type: number;
  system: System;
  /** One of 1001 to 1004 and 1009 to 1012, and no MSM. */
  legacy: boolean;
  /** Milliseconds of the week on the system's own time scale; for GLONASS, of the day in Moscow. */
  timeMs: number;
  /** GLONASS only, where it is sent: 0 is Sunday. */
  dayOfWeek?: number;
  /** More messages of this epoch are announced. */
  more: boolean;
}

/** A signal as one message gives it. Its `slip` is set later, from its lock times. */
export interface Cell {
  signal: Signal;
  /** Lock has been held for at least this long, and for less than `lockBelowMs`. */
  lockMs: number;
  lockBelowMs: number;
  /** The kind of MSM, 4 to 7; or 0 for a legacy message. Of two cells for one signal, the higher grade is kept. */
  grade: number;
  /** A legacy message's phase minus its range, which wraps around. */
  leadCycles?: number;
}

const UNKNOWN_DAY: number = 7;

/** Undefined if the frame holds no observations. */
export function readHeader({ type, payload }: Rtcm3Frame): ObservationHeader | undefined {
  const legacy = (type >= 1001 && type <= 1004) || (type >= 1009 && type <= 1012);
  const isMsm = type % 10 >= 1 && type % 10 <= 7;
  if (!legacy && type < 1070) return undefined;
  const system: System | undefined = MSM_SYSTEMS[legacy ? Number(type >= 1009) : Math.floor(type / 10) - 107];
  if (!system || !(legacy || isMsm) || payload.length < 7) return undefined;
  const reader = new BitReader(payload, 24);
  const day = system === 'R' && !legacy ? reader.unsigned(3) : UNKNOWN_DAY;
  const timeMs = reader.unsigned(system === 'R' ? 27 : 30);
  const more = reader.unsigned(1) === 1;
  return { type, system, legacy, timeMs, dayOfWeek: day === UNKNOWN_DAY ? undefined : day, more };
}

/** MSM1 to MSM3 and the odd legacy messages leave out the whole milliseconds of each range. */
export function hasWholeRanges({ type, legacy }: ObservationHeader): boolean {
  return legacy ? type % 2 === 0 : type % 10 >= 4;
}

/** A signed field, scaled. Its lowest value says that nothing was measured, and gives NaN. */
export function readMeasured(reader: BitReader, width: number, step: number): number {
  const value = reader.signed(width);
  return value === -(1 << (width - 1)) ? Number.NaN : value * step;
}

export function orAbsent(value: number): number | undefined {
  return Number.isNaN(value) ? undefined : value;
}
