import { SPEED_OF_LIGHT_M_S } from '../../gnss/constants.js';
import type { Signal } from '../../gnss/observation.js';
import { type SatelliteId, satelliteId, wavelengthM } from '../../gnss/signals.js';
import { BitReader } from '../binary/bits.js';
import { type Cell, type ObservationHeader, orAbsent, readMeasured } from './header.js';
import { glonassChannelOf, MSM_CODES, satelliteOffset } from './signals.js';

export const LIGHT_MS_M: number = SPEED_OF_LIGHT_M_S / 1000;
export const MAX_CELLS: number = 64;
export const RATE_STEP_M_S: number = 1e-4;
const MASKS_START_BIT: number = 73;
const MASK_STEP_BITS: number = 16;
const NO_WHOLE_MS: number = 255;

/** The widths and steps of a cell's fields. */
export interface Resolution {
  rangeBits: number;
  rangeStepM: number;
  phaseBits: number;
  phaseStepM: number;
  lockBits: number;
  /** The shortest lock time for each indicator. */
  locksMs: readonly number[];
  strengthBits: number;
  strengthStepDbHz: number;
}

const STANDARD: Resolution = {
  rangeBits: 15,
  rangeStepM: 2 ** -24 * LIGHT_MS_M,
  phaseBits: 22,
  phaseStepM: 2 ** -29 * LIGHT_MS_M,
  lockBits: 4,
  locksMs: Array.from({ length: 16 }, (_, indicator) => (indicator === 0 ? 0 : 16 << indicator)),
  strengthBits: 6,
  strengthStepDbHz: 1,
};

const EXTENDED: Resolution = {
  rangeBits: 20,
  rangeStepM: 2 ** -29 * LIGHT_MS_M,
  phaseBits: 24,
  phaseStepM: 2 ** -31 * LIGHT_MS_M,
  lockBits: 10,
  // The step is 1 ms up to indicator 64, and doubles with every 32 after it.
  locksMs: Array.from({ length: 705 }, (_, indicator) => {
    const doublings = Math.max(0, (indicator >> 5) - 1);
    return (indicator - 32 * doublings) << doublings;
  }),
  strengthBits: 10,
  strengthStepDbHz: 2 ** -4,
};

/** MSM6 and MSM7 are finer than MSM4 and MSM5. The odd two add Doppler. */
export function resolutionOf(kind: number): Resolution {
  return kind >= 6 ? EXTENDED : STANDARD;
}

/** The places of a mask's set bits, counting from 1. */
function readMask(reader: BitReader, width: number): number[] {
  const places: number[] = [];
  for (let done = 0; done < width; done += MASK_STEP_BITS) {
    const count = Math.min(MASK_STEP_BITS, width - done);
    const bits = reader.unsigned(count);
    for (let place = 1; place <= count; place++) if ((bits >> (count - place)) & 1) places.push(done + place);
  }
  return places;
}

/** What all of a satellite's signals share. */
interface Rough {
  satellite: SatelliteId;
  rangeM: number;
  rateMS: number;
  glonassChannel: number | undefined;
}

function readRough(reader: BitReader, places: number[], { type, system }: ObservationHeader): Rough[] {
  const count = places.length;
  const withRates = type % 2 === 1 ? count : 0;
  const wholes = reader.split(8 * count);
  const extras = reader.split(4 * withRates);
  const fractions = reader.split(10 * count);
  const rates = reader.split(14 * withRates);
  const roughs: Rough[] = [];
  for (const place of places) {
    roughs.push({
      satellite: satelliteId(system, place + satelliteOffset(system)),
      // Some encoders mark an unknown range with zero.
      rangeM: ((wholes.unsigned(8) % NO_WHOLE_MS || Number.NaN) + fractions.unsigned(10) / 1024) * LIGHT_MS_M,
      rateMS: withRates ? readMeasured(rates, 14, 1) : Number.NaN,
      glonassChannel: system === 'R' && withRates ? glonassChannelOf(extras.unsigned(4)) : undefined,
    });
  }
  return roughs;
}

/**
 * The cells of an MSM4 to MSM7, or undefined if it is malformed. A GLONASS phase needs its satellite's frequency
 * channel, from this message or from `channels`.
 */
export function readMsm(
  payload: Uint8Array,
  header: ObservationHeader,
  channels: ReadonlyMap<SatelliteId, number>,
  counts: { unknownSignals: number },
): Cell[] | undefined {
  const { system, type } = header;
  const resolution = resolutionOf(type % 10);
  const reader = new BitReader(payload, MASKS_START_BIT);
  const satellites = readMask(reader, 64);
  const codes = readMask(reader, 32).map((place) => MSM_CODES[system][place]);
  const places = readMask(reader, satellites.length * codes.length);
  const roughs = readRough(reader, satellites, header);
  const count = places.length;
  const ranges = reader.split(count * resolution.rangeBits);
  const phases = reader.split(count * resolution.phaseBits);
  const locks = reader.split(count * resolution.lockBits);
  const halfCycles = reader.split(count);
  const strengths = reader.split(count * resolution.strengthBits);
  const rates = type % 2 === 1 ? reader.split(count * 15) : undefined;
  if (reader.overrun) return undefined;

  const cells: Cell[] = [];
  for (let index = 0; index < count; index++) {
    const rangeM = readMeasured(ranges, resolution.rangeBits, resolution.rangeStepM);
    const phaseM = readMeasured(phases, resolution.phaseBits, resolution.phaseStepM);
    const lock = Math.min(locks.unsigned(resolution.lockBits), resolution.locksMs.length - 1);
    const halfCycle = halfCycles.unsigned(1) === 1;
    const strengthDbHz = strengths.unsigned(resolution.strengthBits) * resolution.strengthStepDbHz;
    const rateMS = rates ? readMeasured(rates, 15, RATE_STEP_M_S) : Number.NaN;
    const rough = roughs[Math.floor((places[index] - 1) / codes.length)];
    const code = codes[(places[index] - 1) % codes.length];
    if (!code) {
      counts.unknownSignals++;
      continue;
    }
    const channel = system === 'R' ? (rough.glonassChannel ?? channels.get(rough.satellite)) : 0;
    const cycleM = wavelengthM(system, code, channel ?? Number.NaN) ?? Number.NaN;
    const phaseCycles = orAbsent((rough.rangeM + phaseM) / cycleM);
    const signal: Signal = {
      satellite: rough.satellite,
      code,
      rangeM: orAbsent(rough.rangeM + rangeM),
      phaseCycles,
      dopplerHz: orAbsent(-(rough.rateMS + rateMS) / cycleM),
      cn0DbHz: strengthDbHz || undefined,
      slip: false,
      halfCycle: phaseCycles !== undefined && halfCycle,
    };
    if (system === 'R' && channel !== undefined) signal.glonassChannel = channel;
    const lockBelowMs = resolution.locksMs[lock + 1] ?? Number.POSITIVE_INFINITY;
    cells.push({ signal, lockMs: resolution.locksMs[lock], lockBelowMs, grade: type % 10 });
  }
  return cells;
}
