import type { Signal } from '../../gnss/observation.js';
import { type SatelliteId, type SignalCode, satelliteId, systemOf, wavelengthM } from '../../gnss/signals.js';
import { BitReader } from '../binary/bits.js';
import { type Cell, type ObservationHeader, orAbsent, readMeasured } from './header.js';
import { LIGHT_MS_M } from './msm.js';
import { glonassChannelOf } from './signals.js';

const RANGE_STEP_M: number = 0.02;
const PHASE_STEP_M: number = 0.0005;
const STRENGTH_STEP_DB_HZ: number = 0.25;
/** In GPS messages, numbers from 40 stand for SBAS from PRN 120. */
const FIRST_SBAS: number = 40;

const GPS_L2_CODES: readonly SignalCode[] = ['2X', '2P', '2D', '2W'];
const GLONASS_L2_CODES: readonly SignalCode[] = ['2C', '2P', '2P', '2P'];

/** The step is 1 s at first, and doubles with every 24 indicators. The last stands for 937 s or more. */
const LOCKS_MS: readonly number[] = Array.from({ length: 128 }, (_, indicator) => {
  const factor = 1 << Math.floor(indicator / 24);
  return 1000 * Math.min(937, factor * (indicator % 24) + 24 * (factor - 1));
});

interface Band {
  code: SignalCode;
  /** Each minus the range on L1. */
  rangeLeadM: number;
  phaseLeadM: number;
  lock: number;
  strength: number;
}

/** The cells of a 1002 or 1004 (GPS) or a 1010 or 1012 (GLONASS), or undefined if it is malformed. */
export function readLegacy(payload: Uint8Array, { type, system }: ObservationHeader): Cell[] | undefined {
  const glonass = system === 'R';
  const reader = new BitReader(payload, glonass ? 52 : 55);
  const count = reader.unsigned(5);
  reader.skip(4);
  const cells: Cell[] = [];
  for (let index = 0; index < count; index++) {
    const number = reader.unsigned(6);
    const code = reader.unsigned(1) ? '1P' : '1C';
    const channel = glonass ? glonassChannelOf(reader.unsigned(5)) : 0;
    const restM = reader.unsigned(glonass ? 25 : 24) * RANGE_STEP_M;
    const phaseLeadM = readMeasured(reader, 20, PHASE_STEP_M);
    const lock = reader.unsigned(7);
    const rangeM = restM + LIGHT_MS_M * (glonass ? 2 * reader.unsigned(7) : reader.unsigned(8));
    const bands: Band[] = [{ code, rangeLeadM: 0, phaseLeadM, lock, strength: reader.unsigned(8) }];
    if (type % 4 === 0) bands.push(readSecondBand(reader, glonass ? GLONASS_L2_CODES : GPS_L2_CODES));
    if (number === 0 || rangeM === 0) continue;
    const satellite = !glonass && number >= FIRST_SBAS ? satelliteId('S', number - 20) : satelliteId(system, number);
    for (const band of satellite[0] === 'S' ? bands.slice(0, 1) : bands)
      cells.push(cellOf(satellite, channel, rangeM, band));
  }
  return reader.overrun ? undefined : cells;
}

function readSecondBand(reader: BitReader, codes: readonly SignalCode[]): Band {
  return {
    code: codes[reader.unsigned(2)],
    rangeLeadM: readMeasured(reader, 14, RANGE_STEP_M),
    phaseLeadM: readMeasured(reader, 20, PHASE_STEP_M),
    lock: reader.unsigned(7),
    strength: reader.unsigned(8),
  };
}

function cellOf(satellite: SatelliteId, channel: number | undefined, rangeM: number, band: Band): Cell {
  const cycleM = wavelengthM(systemOf(satellite), band.code, channel ?? Number.NaN) ?? Number.NaN;
  const signal: Signal = {
    satellite,
    code: band.code,
    rangeM: orAbsent(rangeM + band.rangeLeadM),
    phaseCycles: orAbsent((rangeM + band.phaseLeadM) / cycleM),
    dopplerHz: undefined,
    cn0DbHz: band.strength * STRENGTH_STEP_DB_HZ || undefined,
    slip: false,
    halfCycle: false,
  };
  if (satellite[0] === 'R' && channel !== undefined) signal.glonassChannel = channel;
  const lockBelowMs = LOCKS_MS[band.lock + 1] ?? Number.POSITIVE_INFINITY;
  return { signal, lockMs: LOCKS_MS[band.lock], lockBelowMs, grade: 0, leadCycles: band.phaseLeadM / cycleM };
}
