import { SPEED_OF_LIGHT_M_S } from '../gnss/constants.js';
import {
  type Epoch,
  PHASE_STEPS_PER_CYCLE,
  RANGE_STEPS_PER_M,
  type Signal,
  TAG_STEPS_PER_S,
} from '../gnss/observation.js';
import {
  carrierHz,
  numberOf,
  type SatelliteId,
  type SignalCode,
  type System,
  satelliteId,
  systemOf,
} from '../gnss/signals.js';
import { type GpsTime, SECONDS_PER_WEEK } from '../gnss/time.js';
import { type BitReader, type BitWriter, type Column, WireError } from './bits.js';

/** Twice what a RAWX frame can hold. */
const MAX_SIGNALS: number = 511;
const SYSTEMS: string = 'GECJRSI';
const NO_STRENGTH: number = 127;
const NEW_CODE: number = 15;
const TAG_STEPS_PER_MS: number = TAG_STEPS_PER_S / 1000;
/** Amid the ranges of satellites in medium orbits. */
const USUAL_RANGE_STEPS: number = 23_500_000 * RANGE_STEPS_PER_M;
/** Far past anything that a RINEX field can hold (1e10), and small enough that every difference is exact. */
const MAX_RANGE_STEPS: number = 2 ** 41;
const MAX_PHASE_STEPS: number = 2 ** 50;

/**
 * What the signals before, in the same epoch, let both ends expect of the next. Nothing carries over from another
 * epoch, so that a record can be sent, stored and read by itself.
 */
class Context {
  system: System = 'G';
  code: SignalCode = '1C';
  readonly codes: SignalCode[] = ['1C'];
  readonly rangeSteps: Map<SatelliteId, number> = new Map();
  readonly phase: Column = { width: 0 };
  private readonly firstRange: Column = { width: 30 };
  private readonly furtherRange: Column = { width: 11 };

  rangeColumn(satellite: SatelliteId): Column {
    return this.rangeSteps.has(satellite) ? this.furtherRange : this.firstRange;
  }

  expectedRange(satellite: SatelliteId): number {
    return this.rangeSteps.get(satellite) ?? USUAL_RANGE_STEPS;
  }

  /** Receivers start a phase near the range. One that does not costs more bits and is kept just as exactly. */
  expectedPhase(satellite: SatelliteId, glonassChannel: number | undefined): number {
    const hz = carrierHz(this.system, this.code, glonassChannel) ?? 0;
    const scale = (hz / SPEED_OF_LIGHT_M_S) * (PHASE_STEPS_PER_CYCLE / RANGE_STEPS_PER_M);
    return Math.round((this.rangeSteps.get(satellite) ?? 0) * scale);
  }
}

function toSteps(value: number | undefined, stepsPerUnit: number, limit: number): number | undefined {
  const steps = Math.round((value ?? Number.NaN) * stepsPerUnit);
  return Math.abs(steps) < limit ? steps : undefined;
}

export function writeSatelliteSystem(writer: BitWriter, system: System): void {
  writer.unsigned(SYSTEMS.indexOf(system), 3);
}

export function readSatelliteSystem(reader: BitReader): System {
  const system: string | undefined = SYSTEMS[reader.unsigned(3)];
  if (!system) throw new WireError('it names an unknown satellite system');
  return system as System;
}

export function readSatellite(reader: BitReader, system: System): SatelliteId {
  const number = reader.unsigned(7);
  if (number > 99) throw new WireError('it names an impossible satellite');
  return satelliteId(system, number);
}

/** A record holds the weeks from 1 to 16,383, which reach into the year 2294. */
export function fitsRecord(time: GpsTime): boolean {
  return time.week > 0 && time.week < 2 ** 14;
}

function writeTag(writer: BitWriter, time: GpsTime): void {
  const steps = Math.round(time.towS * TAG_STEPS_PER_S);
  const rest = steps % TAG_STEPS_PER_MS;
  writer.unsigned(time.week, 14);
  writer.unsigned((steps - rest) / TAG_STEPS_PER_MS, 30);
  if (writer.flag(rest !== 0)) writer.unsigned(rest, 20);
}

export function readTag(reader: BitReader): GpsTime {
  const week = reader.unsigned(14);
  const steps = reader.unsigned(30) * TAG_STEPS_PER_MS + (reader.flag() ? reader.unsigned(20) : 0);
  if (week === 0 || steps > SECONDS_PER_WEEK * TAG_STEPS_PER_S) throw new WireError('its time is impossible');
  return { week, towS: steps / TAG_STEPS_PER_S };
}

function writeCode(writer: BitWriter, code: SignalCode, context: Context): void {
  if (!writer.flag(code !== context.code)) return;
  context.code = code;
  const index = context.codes.indexOf(code);
  const known = index >= 0 && index < NEW_CODE;
  writer.unsigned(known ? index : NEW_CODE, 4);
  if (known) return;
  context.codes.push(code);
  writer.unsigned(code.charCodeAt(0) * 128 + code.charCodeAt(1), 14);
}

function readCode(reader: BitReader, context: Context): SignalCode {
  if (!reader.flag()) return context.code;
  const index = reader.unsigned(4);
  if (index === NEW_CODE) context.codes.push(String.fromCharCode(reader.unsigned(7), reader.unsigned(7)));
  context.code = context.codes[index === NEW_CODE ? context.codes.length - 1 : index];
  if (!/^\d[A-Z]$/.test(context.code ?? '')) throw new WireError('it names an impossible signal');
  return context.code;
}

function writeSignal(writer: BitWriter, signal: Signal, context: Context): void {
  const { satellite } = signal;
  const system = systemOf(satellite);
  if (writer.flag(system !== context.system)) writeSatelliteSystem(writer, system);
  context.system = system;
  writer.unsigned(numberOf(satellite), 7);
  const sent = system === 'R' && Math.abs(signal.glonassChannel ?? Number.NaN) <= 7;
  const channel = sent ? signal.glonassChannel : undefined;
  if (system === 'R') writer.unsigned(channel === undefined ? 0 : channel + 8, 4);
  writeCode(writer, signal.code, context);
  const strength = Math.max(0, toSteps(signal.cn0DbHz, 1, NO_STRENGTH) ?? NO_STRENGTH);
  const range = toSteps(signal.rangeM, RANGE_STEPS_PER_M, MAX_RANGE_STEPS);
  // Four fields in one write, which is quicker; `readSignal` takes them one by one.
  writer.unsigned(
    (signal.slip ? 512 : 0) | (signal.halfCycle ? 256 : 0) | (strength << 1) | (range === undefined ? 0 : 1),
    10,
  );
  if (range !== undefined) {
    writer.signed(range - context.expectedRange(satellite), context.rangeColumn(satellite));
    context.rangeSteps.set(satellite, range);
  }
  const phase = toSteps(signal.phaseCycles, PHASE_STEPS_PER_CYCLE, MAX_PHASE_STEPS);
  writer.flag(phase !== undefined);
  if (phase !== undefined) writer.signed(phase - context.expectedPhase(satellite, channel), context.phase);
}

function readSignal(reader: BitReader, context: Context): Signal {
  if (reader.flag()) context.system = readSatelliteSystem(reader);
  const satellite = readSatellite(reader, context.system);
  const channel = context.system === 'R' ? reader.unsigned(4) : 0;
  const code = readCode(reader, context);
  const slip = reader.flag();
  const halfCycle = reader.flag();
  const strength = reader.unsigned(7);
  const signal: Signal = {
    satellite,
    code,
    rangeM: undefined,
    phaseCycles: undefined,
    dopplerHz: undefined,
    cn0DbHz: strength === NO_STRENGTH ? undefined : strength,
    slip,
    halfCycle,
  };
  if (channel !== 0) signal.glonassChannel = channel - 8;
  if (reader.flag()) {
    const range = context.expectedRange(satellite) + reader.signed(context.rangeColumn(satellite));
    context.rangeSteps.set(satellite, range);
    signal.rangeM = range / RANGE_STEPS_PER_M;
  }
  if (reader.flag()) {
    const phase = context.expectedPhase(satellite, signal.glonassChannel) + reader.signed(context.phase);
    signal.phaseCycles = phase / PHASE_STEPS_PER_CYCLE;
  }
  return signal;
}

/** Keeps the signals' order and all but Doppler, at the resolution stated in gnss/observation.ts. */
export function writeEpoch(writer: BitWriter, epoch: Epoch): void {
  const signals = epoch.signals.slice(0, MAX_SIGNALS);
  const context = new Context();
  writeTag(writer, epoch.time);
  writer.unsigned(signals.length, 9);
  for (const signal of signals) writeSignal(writer, signal, context);
}

export function readEpoch(reader: BitReader): Epoch {
  const time = readTag(reader);
  const context = new Context();
  const signals: Signal[] = [];
  for (let left = reader.unsigned(9); left > 0; left--) signals.push(readSignal(reader, context));
  return { time, signals };
}
