import type { Ephemeris } from '../../gnss/ephemeris.js';
import type { Epoch, Signal, StationDescription } from '../../gnss/observation.js';
import { numberOf, SOLVED_SYSTEMS, type System, systemOf, wavelengthM } from '../../gnss/signals.js';
import { addSeconds, BEIDOU_LAG_S, fromGpsMs, toGpsMs } from '../../gnss/time.js';
import { BitWriter, concatBytes } from '../binary/bits.js';
import { writeEphemeris } from './ephemerides.js';
import { encodeFrame } from './frame.js';
import { LIGHT_MS_M, MAX_CELLS, RATE_STEP_M_S, type Resolution, resolutionOf } from './msm.js';
import { MSM_CODES, MSM_SYSTEMS } from './signals.js';
import { writeStation } from './station.js';

const ROUGH_STEP_M: number = LIGHT_MS_M / 1024;
/** A phase's field reaches 1171 m from the rough range. */
const MAX_PHASE_LEAD_M: number = 1100;

/** One satellite's part of a message. Missing values are NaN. */
interface Row {
  number: number;
  roughSteps: number;
  roughRateMS: number;
  cells: { place: number; signal: Signal; rangeM: number; phaseM: number; rateMS: number; slip: boolean }[];
}

/** Writes what a reference station would send for GPS, Galileo, BeiDou and QZSS: the inverse of `Rtcm3Decoder`. */
export class Rtcm3Encoder {
  /** The whole cycles taken off each phase to keep it near its range. */
  private readonly shiftsCycles: Map<string, number> = new Map();

  constructor(private readonly msm: 4 | 5 | 6 | 7 = 7) {}

  /**
   * The frames of one epoch, whose time is rounded to a millisecond. Codes that MSM lacks, and satellites with no
   * range, are left out. The lock time is zero at a slip and full otherwise.
   */
  epoch({ time, signals }: Epoch): Uint8Array {
    const parts = MSM_SYSTEMS.filter((system) => SOLVED_SYSTEMS.includes(system)).flatMap((system) => {
      const sent = signals.filter(({ satellite, code }) => satellite[0] === system && MSM_CODES[system].includes(code));
      const rows = [...new Set(sent.map(({ satellite }) => satellite))]
        .sort()
        .flatMap((id) => this.rowOf(sent.filter(({ satellite }) => satellite === id)));
      const size = Math.floor(MAX_CELLS / placesIn(rows).length);
      const count = Math.ceil(rows.length / size);
      return Array.from({ length: count }, (_, part) => ({ system, rows: rows.slice(part * size, (part + 1) * size) }));
    });
    const frames = parts.map(({ system, rows }, index) => {
      const { towS } = addSeconds(fromGpsMs(toGpsMs(time)), system === 'C' ? -BEIDOU_LAG_S : 0);
      const writer = this.header(system, Math.round(towS * 1000), index < parts.length - 1);
      writeMasks(writer, rows);
      writeRows(writer, rows, resolutionOf(this.msm), this.msm % 2 === 1);
      return encodeFrame(writer.written);
    });
    return concatBytes(frames);
  }

  ephemeris(ephemeris: Ephemeris): Uint8Array {
    const payload = writeEphemeris(ephemeris);
    return payload ? encodeFrame(payload) : new Uint8Array(0);
  }

  station(station: StationDescription): Uint8Array {
    return concatBytes(writeStation(station).map(encodeFrame));
  }

  private header(system: System, towMs: number, more: boolean): BitWriter {
    const type = 1070 + 10 * MSM_SYSTEMS.indexOf(system) + this.msm;
    return new BitWriter(1023).put(12, type).put(12, 0).put(30, towMs).put(1, Number(more)).put(18, 0);
  }

  private rowOf(signals: Signal[]): Row[] {
    const { satellite } = signals[0];
    const system = systemOf(satellite);
    const rangeM = signals.find((signal) => signal.rangeM !== undefined)?.rangeM;
    if (rangeM === undefined || numberOf(satellite) > 64) return [];
    const roughSteps = Math.round(rangeM / ROUGH_STEP_M);
    const roughM = roughSteps * ROUGH_STEP_M;
    const cells = signals.map((signal) => {
      const cycleM = wavelengthM(system, signal.code) ?? Number.NaN;
      const leadCycles = (signal.phaseCycles ?? Number.NaN) - roughM / cycleM;
      const key = satellite + signal.code;
      const strayed = Math.abs(leadCycles - (this.shiftsCycles.get(key) ?? 0)) * cycleM > MAX_PHASE_LEAD_M;
      if (strayed) this.shiftsCycles.set(key, Math.round(leadCycles));
      return {
        place: MSM_CODES[system].indexOf(signal.code),
        signal,
        rangeM: (signal.rangeM ?? Number.NaN) - roughM,
        phaseM: (leadCycles - (this.shiftsCycles.get(key) ?? 0)) * cycleM,
        rateMS: -(signal.dopplerHz ?? Number.NaN) * cycleM,
        slip: signal.slip || strayed,
      };
    });
    const roughRateMS = Math.round(cells.find(({ rateMS }) => !Number.isNaN(rateMS))?.rateMS ?? Number.NaN);
    cells.sort((one, other) => one.place - other.place);
    return [{ number: numberOf(satellite), roughSteps, roughRateMS, cells }];
  }
}

function placesIn(rows: readonly Row[]): number[] {
  return [...new Set(rows.flatMap(({ cells }) => cells.map(({ place }) => place)))].sort((one, other) => one - other);
}

function writeMasks(writer: BitWriter, rows: readonly Row[]): void {
  const places = placesIn(rows);
  for (let number = 1; number <= 64; number++) writer.put(1, Number(rows.some((row) => row.number === number)));
  for (let place = 1; place <= 32; place++) writer.put(1, Number(places.includes(place)));
  for (const { cells } of rows) {
    for (const place of places) writer.put(1, Number(cells.some((cell) => cell.place === place)));
  }
}

/** A value that is missing or does not fit is written as the field's lowest. */
function putMeasured(writer: BitWriter, width: number, steps: number): void {
  const limit = 1 << (width - 1);
  writer.put(width, Math.abs(Math.round(steps)) < limit ? Math.round(steps) : -limit);
}

function writeRows(writer: BitWriter, rows: readonly Row[], resolution: Resolution, withRates: boolean): void {
  const { rangeBits, rangeStepM, phaseBits, phaseStepM, lockBits, locksMs, strengthBits, strengthStepDbHz } =
    resolution;
  const rated = withRates ? rows : [];
  const cells = rows.flatMap((row) => row.cells);
  for (const { roughSteps } of rows) writer.put(8, roughSteps >> 10);
  writer.put(4 * rated.length, 0);
  for (const { roughSteps } of rows) writer.put(10, roughSteps);
  for (const { roughRateMS } of rated) putMeasured(writer, 14, roughRateMS);
  for (const { rangeM } of cells) putMeasured(writer, rangeBits, rangeM / rangeStepM);
  for (const { phaseM } of cells) putMeasured(writer, phaseBits, phaseM / phaseStepM);
  for (const { slip } of cells) writer.put(lockBits, slip ? 0 : locksMs.length - 1);
  for (const { signal } of cells) writer.put(1, Number(signal.halfCycle));
  for (const { signal } of cells) {
    writer.put(strengthBits, Math.min(Math.round((signal.cn0DbHz ?? 0) / strengthStepDbHz), (1 << strengthBits) - 1));
  }
  for (const row of rated) {
    for (const { rateMS } of row.cells) putMeasured(writer, 15, (rateMS - row.roughRateMS) / RATE_STEP_M_S);
  }
}
